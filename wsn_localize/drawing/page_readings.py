"""What each anchor allows for each fix, as the solver merged it, for the page to draw and list."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Groups, Indices
from wsn_localize.distributed.cooperation.mesh import Mesh
from wsn_localize.measurements import Geometry, Readings, WithPartner
from wsn_localize.regions.regions import Regions
from wsn_localize.results import Status
from .scene import Scene

_MOST_ROWS = 500_000
"""With more, only an even spread of the fixes and the first `_MOST_FAILED` that failed have any."""
_MOST_FAILED = 1_000
_BATCH = 1_000


class PageReadings(NamedTuple):
    """Columns with one row for each fix, anchor, place and quantity, in the order of the fixes.

    Attributes:
        fix: the row of the scene's table.
        geometry: the value of the `Geometry` whose quantity lies from `low` to `high`. A distance
            is widened by how far the anchor and the target may have been from their places.
        drift: how far the target can have moved since or until the reading.
        repeats: how many readings it stands for.
        spikes: how many of those it rules out.
    """

    fix: Indices
    geometry: Indices
    anchor: Indices
    partner: Indices
    position: Array
    reference: Array
    low: Array
    high: Array
    drift: Array
    repeats: Indices
    spikes: Indices

    def at(self, rows: Indices) -> "PageReadings":
        """Return some of the rows."""
        return PageReadings._make(column[rows] for column in self)


def readings_of(scene: Scene) -> PageReadings:
    """Return the readings of a scene's fixes or, in a very long log, of some of them."""
    if scene.mesh:
        return _of_links(scene, scene.mesh)
    site = scene.site
    observations = site.fixes.stop[scene.fixes] - site.fixes.start[scene.fixes]
    step = 1 + np.minimum(observations, len(site.anchors)).sum() // _MOST_ROWS
    failed = np.flatnonzero(~scene.table.has_status(Status.OK))[:_MOST_FAILED]
    shown = np.union1d(np.arange(0, len(scene.fixes), step), failed)
    parts = []
    for rows in np.array_split(shown, 1 + len(shown) // _BATCH):
        regions = Regions.of(site, scene.fixes[rows], site.scenario.max_outliers)
        used = [*regions.merged, *(each.readings for each in regions.unmerged)]
        part = _summed_up(
            _columns(used, site.dimension), _columns(regions.readings, site.dimension)
        )
        parts.append(part._replace(fix=rows[part.fix]))
    return _joined(parts)


def _summed_up(used: PageReadings, taken: PageReadings) -> PageReadings:
    """Return one row for each quantity: the ring that all its rows allow, or else the nearest.

    `used` are the solver's readings, and `taken` those that it made them from.
    """
    both = _joined([used, taken])
    keys = np.column_stack([both.fix, both.anchor, both.geometry, both.partner, both.position])
    quantities = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    of_used, of_taken = np.split(quantities, [len(used.fix)])
    order = np.lexsort((used.drift, of_used))
    groups = Groups.of(of_used[order])
    shown = used.at(order[groups.starts])
    low = groups.greatest(used.low[order])
    high = -groups.greatest(-used.high[order])
    is_ring = (shown.geometry == Geometry.DISTANCE.value) & (low <= high)
    shown.low[is_ring] = low[is_ring]
    shown.high[is_ring] = high[is_ring]

    row_of_quantity = np.full(len(quantities), -1)
    row_of_quantity[of_used[order[groups.starts]]] = np.arange(len(low))
    counted = np.flatnonzero(row_of_quantity[of_taken] >= 0)
    rows = row_of_quantity[of_taken[counted]]
    is_outside = (taken.low[counted] > high[rows]) | (taken.high[counted] < low[rows])
    return shown._replace(
        repeats=np.bincount(rows, minlength=len(low)),
        spikes=np.bincount(rows[is_outside & is_ring[rows]], minlength=len(low)),
    )


def _columns(kinds: Iterable[Readings], dimension: int) -> PageReadings:
    """Return the readings of all kinds that the page can draw, one row each."""
    none = np.zeros(0, np.int64)
    points = np.zeros((0, dimension))
    parts = [PageReadings._make([*[none] * 4, points, points, *np.zeros((3, 0)), none, none])]
    for each in (each for each in kinds if each.GEOMETRY is not Geometry.OTHER):
        is_ring = each.GEOMETRY is Geometry.DISTANCE
        slack = each.error + each.drift
        ones = np.ones(len(each), np.int64)
        parts.append(
            PageReadings(
                fix=each.fix,
                geometry=ones * each.GEOMETRY.value,
                anchor=each.anchor,
                partner=each.partner if isinstance(each, WithPartner) else each.anchor,
                position=each.position,
                reference=each.reference,
                low=np.maximum(each.low - slack, 0) if is_ring else each.low,
                high=each.high + slack if is_ring else each.high,
                drift=each.drift,
                repeats=ones,
                spikes=0 * ones,
            )
        )
    return _joined(parts)


def _joined(parts: Sequence[PageReadings]) -> PageReadings:
    return PageReadings(*map(np.concatenate, zip(*parts, strict=True)))


def _of_links(scene: Scene, mesh: Mesh) -> PageReadings:
    """Return each sensor's distances to its neighbours, about the centres of their boxes."""
    arcs = mesh.arcs
    nodes = mesh.nodes.of_fixes[scene.fixes]
    centers = np.where(mesh.is_anchor[:, None], mesh.positions, np.nan)
    radii = scene.site.observers.errors[mesh.nodes.members]
    centers[nodes] = scene.table.centers
    radii[nodes] = scene.table.diagonals / 2
    fix_of_node = np.full(len(centers), -1)
    fix_of_node[nodes] = np.arange(len(nodes))
    shown = np.flatnonzero((fix_of_node[arcs.node] >= 0) & ~np.isnan(centers[arcs.neighbour, 0]))
    shown = shown[np.argsort(fix_of_node[arcs.node[shown]], kind="stable")]
    neighbours = arcs.neighbour[shown]
    unit = mesh.contractor.coords.unit[0]
    ones = np.ones(len(shown), np.int64)
    return PageReadings(
        fix=fix_of_node[arcs.node[shown]],
        geometry=ones * Geometry.DISTANCE.value,
        anchor=arcs.owner[shown],
        partner=arcs.owner[shown],
        position=centers[neighbours],
        reference=np.zeros_like(centers[neighbours]),
        low=np.maximum(arcs.near[shown] * unit - radii[neighbours], 0),
        high=arcs.far[shown] * unit + radii[neighbours],
        drift=np.zeros(len(shown)),
        repeats=ones,
        spikes=0 * ones,
    )
