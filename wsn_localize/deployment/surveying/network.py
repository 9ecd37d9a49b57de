"""The nodes of a self-survey as cooperating sensors, each within limits that fix the frame."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.distributed.cooperation.mesh import Mesh
from wsn_localize.distributed.cooperation.outcome import rows_of
from wsn_localize.distributed.cooperation.rounds import in_rounds
from wsn_localize.distributed.options import Options
from wsn_localize.measurements import KINDS, Geometry, ResolvedObservations
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.site import Site
from wsn_localize.results import Status
from wsn_localize.scenario.errors import listed, note, show
from wsn_localize.scenario.records import Area, Inherited, Target, field_names
from wsn_localize.scenario.table import Table


class Layout(NamedTuple):
    """Where the nodes are in one frame. Each array has a row for each node.

    Attributes:
        points: the most likely positions.
        errors: each true position is within this distance of its point.
        limits: the corners of a box that holds it too, in shape (nodes, 2, dimension).
        mesh: the links.
    """

    points: Array
    errors: Array
    limits: Array
    mesh: Mesh


class Links(NamedTuple):
    """The pairs of nodes that have a range, each once, with the least and greatest distance."""

    first: Indices
    second: Indices
    near: Array
    far: Array


class ContradictionError(InputError):
    """No layout fits the ranges."""


class RangingNetwork:
    """The ranges of a scenario, with none of its nodes at a known place.

    Attributes:
        nodes: their ids in sorted order, which is that of all arrays.
        max_outliers: how many of each node's ranges may be wrong.
    """

    def __init__(self, scenario: Scenario) -> None:
        resolved = ResolvedObservations.of(scenario)
        _check_kinds(resolved)
        rows = scenario.observations
        if scenario.anchors:
            note("the positions of the listed anchors go unused, as the survey finds them anew")
            own = set(field_names(Inherited)) & resolved.anchors.columns.keys()
            rows = rows.changed(**{name: resolved.own(name) for name in own})
        loops = rows.column("target") == rows.column("anchor")
        if (rows.column("range")[loops] > 0).any():
            raise InputError(f"{show(rows.column('target')[loops][0])} has a range to itself")
        rows = rows.take(np.flatnonzero(~loops)).changed(time=None)
        named = rows.numbered("target")[0], rows.numbered("anchor")[0]
        unmeasured = [anchor.id for anchor in scenario.anchors], scenario.targets.numbered("id")[0]
        self.nodes: list[str] = sorted({name for ids in (*named, *unmeasured) for name in ids})
        self.max_outliers = scenario.max_outliers
        defaults = replace(scenario.defaults, position_error=None, max_speed=None)
        settings = {key: getattr(scenario, key) for key in ("unit", "bad_readings", "max_outliers")}
        self._scenario = Scenario.model_construct(
            cooperative=True, observations=rows, defaults=defaults, **settings
        )

    def locate(self, limits: Array) -> Layout:
        """Return the layout within the nodes' limits. Raises `InputError` if there is none."""
        mesh = self._mesh(limits)
        options = replace(Options.central(mesh.site.scenario, self.max_outliers), best=True)
        state = in_rounds(mesh, options, lambda done, total: None)
        table = rows_of(state, np.arange(len(limits)), options).table
        if (failed := table.has_status(Status.INCONSISTENT)).any():
            node = failed.argmax()
            others = listed(list(map(show, table.conflict[node]))) or "its neighbours"
            raise ContradictionError(
                f"no place for {show(self.nodes[node])} fits its ranges to {others}. Check those, "
                "any heights and areas, and the error bound; for spikes, give bad_readings, "
                "and for wrong ranges max_outliers"
            )
        if (lost := np.isnan(table.low[:, 0])).any():
            names = listed(list(map(show, table.id[lost][:5])))
            raise InputError(f"no chain of ranges with an upper limit leads to {names}")

        coords = mesh.contractor.coords
        corners = coords.origin + coords.unit[0] * mesh.contractor.template.corners(state.supports)
        to_polygon = lengths(corners - table.best[:, None]).max(axis=1)
        to_box = lengths(np.maximum(table.best - table.low, table.high - table.best))
        boxes = np.stack([table.low, table.high], axis=1)
        return Layout(table.best, np.minimum(to_polygon, to_box) * (1 + 1e-9), boxes, mesh)

    def links(self) -> Links:
        """Return what the ranges say of each two nodes."""
        mesh = self._mesh(np.tile([[-np.inf] * 2, [np.inf] * 2], (len(self.nodes), 1, 1)))
        arcs = mesh.arcs
        unit = mesh.contractor.coords.unit[0]
        columns = arcs.node, arcs.neighbour, unit * arcs.near, unit * arcs.far
        return Links._make(column[arcs.node < arcs.neighbour] for column in columns)

    def trusting(self, pairs: Iterable[tuple[int, int]]) -> "RangingNetwork":
        """Return the network of only the ranges between some pairs, none of which may be wrong."""
        names = {frozenset(self.nodes[node] for node in pair) for pair in pairs}
        rows = self._scenario.observations
        ends = zip(rows.column("target"), rows.column("anchor"), strict=True)
        kept = np.flatnonzero([frozenset(pair) in names for pair in ends])
        changes = {"observations": rows.take(kept), "max_outliers": 0}
        return RangingNetwork(self._scenario.model_copy(update=changes))

    def _mesh(self, limits: Array) -> Mesh:
        areas = [Area(min=_open(low), max=_open(high)) for low, high in limits.tolist()]
        columns = {"id": np.array(self.nodes, object), "area": np.array(areas, object)}
        targets = Table(Target, len(areas), columns)
        site = Site.of(self._scenario.model_copy(update={"targets": targets}))
        return Mesh.of(site, self.max_outliers)


def _open(corner: list[float]) -> tuple[float | None, ...]:
    return tuple(x if math.isfinite(x) else None for x in corner)


def _check_kinds(resolved: ResolvedObservations) -> None:
    scenario = resolved.scenario
    if scenario.geographic or "anchor_position" in scenario.observations.columns:
        raise InputError(
            "a self-survey makes its own frame, so it takes no lat, lon or anchor_position"
        )
    for kind in KINDS:
        if (kind.GEOMETRY is not Geometry.DISTANCE or kind.HAS_SHEETS) and kind.is_usable(
            resolved
        ).any():
            raise InputError(f"a self-survey takes only distances, so leave out {kind.FIELD}")
    if not len(resolved):
        raise InputError("a self-survey needs observations: the ranges among the nodes")
