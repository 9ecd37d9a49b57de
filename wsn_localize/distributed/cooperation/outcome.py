"""A cooperative run from start to finish, and what its end means for each sensor."""

from collections.abc import Callable

import numpy as np

from rcc_core.spatial import Array, Indices
from wsn_localize.diagnostics import diagnosis
from wsn_localize.distributed.options import Options
from wsn_localize.distributed.support import check_cooperation
from wsn_localize.estimation.velocity import fill_in_velocities
from wsn_localize.regions.outlines import outlines
from wsn_localize.regions.regions import FixConstraints
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, Located, Status, objects
from wsn_localize.scenario.errors import listed
from .joint_fit import best_guesses
from .mesh import Mesh
from .rounds import go_on, in_rounds
from .simulation import on_a_radio
from .state import State

NO_PATH = "no chain of readings leads from it to an anchor"
CONFLICT = (
    "no point fits its links; check the readings to the nodes in conflict, or widen the error "
    "bounds"
)
CONFLICT_NEARBY = (
    "some error bound in this part of the network is wrong, as no point fits {}; the box may miss"
)
NO_MEMORY = (
    "the readings do not fit where the tracks' other fixes put the sensors, so the memory goes "
    "unused, and some boxes may miss; check max_speed and the error bounds"
)
_BATCH = 200


def cooperate(
    site: Site, fixes: Indices, options: Options, report: Callable[[int, int], None]
) -> Located:
    """Run a cooperative network, and return the result's rows for the sensors among `fixes`.

    All sensors take part, whichever are asked for. `report` gets the progress and its total.
    """
    check_cooperation(site, options)
    mesh = Mesh.of(site, options.max_outliers)
    state = (
        on_a_radio(mesh, options) if options.runtime.impaired else in_rounds(mesh, options, report)
    )
    if not (mesh.nodes.move and site.scenario.memory):
        return rows_of(state, fixes, options)
    remembered = go_on(state, mesh.with_memory(), options, report)
    is_dropped = (remembered.inconsistent != state.inconsistent).any()
    found = rows_of(state if is_dropped else remembered, fixes, options)
    for row in range(len(found.table) if is_dropped else 0):
        found.table.warnings[row] += (NO_MEMORY,)
    return found


def rows_of(state: State, fixes: Indices, options: Options) -> Located:
    """Return the result's rows for the sensors among `fixes`, from the end of a run."""
    mesh = state.mesh
    fixes = fixes[~mesh.is_anchor[mesh.nodes.of_fixes[fixes]]]
    low, high = mesh.boxes(np.arange(len(mesh)), state.supports)
    low[state.inconsistent | state.down | np.isinf(mesh.hops)] = np.nan
    best = best_guesses(mesh, low, high) if options.best else np.full_like(low, np.nan)
    starts = range(0, len(fixes) or 1, _BATCH)
    parts = [_rows(state, fixes[start : start + _BATCH], best, options) for start in starts]
    table = FixTable.join(parts)
    _warn_of_conflicts(state, mesh.nodes.of_fixes[fixes], table)
    if mesh.site.scenario.memory:
        fill_in_velocities(mesh.site, fixes, table, {})
    if mesh.site.scenario.zones and options.best:
        from wsn_localize.regions.zones.events import fill_in_events

        fill_in_events(mesh.site, fixes, table, {})
    return Located(table, {name: state.history[name] for name in table.id if name in state.history})


def _rows(state: State, fixes: Indices, best: Array, options: Options) -> FixTable:
    """Return the result's rows for some sensors. `best` has a point for every node."""
    mesh = state.mesh
    site = mesh.site
    nodes = mesh.nodes.of_fixes[fixes]
    names = np.array(mesh.names(nodes), object)
    table = FixTable.blank(names, site.fixes.time[fixes], site.dimension)
    table.stats.fill(state.stats)
    table.warnings.fill(diagnosis.general_warnings(site, options.max_outliers))
    table.low, table.high = mesh.boxes(nodes, state.supports[nodes])

    unreachable = np.isinf(mesh.hops[nodes])
    inconsistent = state.inconsistent[nodes]
    table.status.fill(state.stopped_early or Status.OK)
    if not state.stopped_early:
        table.set_status(np.isinf(table.high - table.low).any(axis=1), Status.UNBOUNDED)
    table.set_status(unreachable, Status.UNOBSERVED)
    table.set_status(inconsistent, Status.INCONSISTENT)
    no_box = unreachable | inconsistent | state.down[nodes]
    table.low[no_box] = np.nan
    table.high[no_box] = np.nan
    for fix in np.flatnonzero(unreachable).tolist():
        table.warnings[fix] += (NO_PATH,)

    regions = _regions(state, nodes, afresh=False)
    diagnosis.explain_boxes(site, regions, site.truth[fixes], table)
    table.best = regions.moved_inside(best[nodes], table.low, table.high)
    if options.region:
        table.region = objects(outlines(regions, table.low, table.high))
    if site.scenario.zones and options.best:
        from wsn_localize.regions.zones.verdicts import fill_in_zones

        fill_in_zones(site, regions, table)
    for fix in np.flatnonzero(inconsistent).tolist():
        table.conflict[fix] = tuple(site.anchors[node] for node in _conflict(state, nodes[fix]))
        table.warnings[fix] += (CONFLICT,)
    return table


def _conflict(state: State, node: int) -> list[int]:
    """Return the neighbours whose links leave an inconsistent sensor no point."""
    region = _regions(state, np.array([node]), afresh=True)
    if region.any_fits()[0]:
        # The conflict shows only with its earlier polygon, which came from all its links.
        return list(np.unique(region.constraints.owners).tolist())
    return diagnosis.conflict(region, 0)


def _regions(state: State, nodes: Indices, *, afresh: bool) -> FixConstraints:
    """Return the constraints that some sensors' neighbours put on them at the end of the run."""
    mesh = state.mesh
    heard = state.heard[mesh.arcs.into(nodes)]
    arcs = mesh.arcs.of_nodes(nodes)
    rows = mesh.contractor.constraints(state.supports[nodes], arcs, heard, afresh=afresh)
    coords = mesh.contractor.coords.repeated(len(nodes))
    return FixConstraints(coords, rows, mesh.contractor.max_outliers)


def _warn_of_conflicts(state: State, nodes: Indices, table: FixTable) -> None:
    """Warn each sensor that an inconsistent one can affect. `nodes` are the table's rows."""
    mesh = state.mesh
    failed = np.flatnonzero(state.inconsistent)
    for part in np.unique(mesh.parts[failed]).tolist():
        names = list(dict.fromkeys(mesh.names(failed[mesh.parts[failed] == part])))
        if len(names) > 3:
            names = [*names[:3], f"{len(names) - 3:,} more"]
        affected = (mesh.parts[nodes] == part) & ~state.inconsistent[nodes]
        for fix in np.flatnonzero(affected).tolist():
            table.warnings[fix] += (CONFLICT_NEARBY.format(listed(names)),)
