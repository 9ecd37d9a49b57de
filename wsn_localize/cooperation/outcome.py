"""A cooperative run from start to finish, and what its end means for each sensor."""

from collections.abc import Callable

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices
from wsn_localize.cooperation.gossiping import Gossip
from wsn_localize.cooperation.joint_fit import joint_fit
from wsn_localize.cooperation.mesh import Mesh
from wsn_localize.cooperation.repeating_node import Lossy
from wsn_localize.cooperation.rounds import in_rounds
from wsn_localize.cooperation.state import State
from wsn_localize.locating import diagnosis
from wsn_localize.locating.best import into_regions
from wsn_localize.locating.outlines import outlines
from wsn_localize.locating.regions import FixConstraints
from wsn_localize.locating.site import Site
from wsn_localize.model.errors import listed
from wsn_localize.network.options import Mode, Options, Runtime
from wsn_localize.results.fix import Status
from wsn_localize.results.fix_table import FixTable, filled, objects
from wsn_localize.results.result import Located

NO_PATH = "no chain of readings leads from it to an anchor"
CONFLICT = (
    "no point fits its links; check the readings to the nodes in conflict, or widen the error "
    "bounds"
)
TAINTED = (
    "some error bound in this part of the network is wrong, as no point fits {}; the box may miss"
)
_BATCH = 200


def cooperate(
    site: Site, fixes: Indices, options: Options, report: Callable[[int, int], None]
) -> Located:
    """All sensors take part, but only those among `fixes` are reported."""
    if options.mode is not Mode.ENCLOSING or options.solver != "auto":
        raise InputError(
            "cooperating sensors need the mode 'enclosing' and the solver 'auto': the robust box "
            "is about anchors whose positions are reported"
        )
    mesh = Mesh.of(site, options.max_outliers)
    if options.runtime is Runtime.GOSSIP:
        state = Gossip(mesh, options).run()
    elif options.runtime is Runtime.ASYNC:
        state = Lossy(mesh, options).run()
    else:
        state = in_rounds(mesh, options, report)
    fixes = fixes[~mesh.fixed[mesh.nodes[fixes]]]
    low, high = mesh.contractor.boxes(state.supports)
    low[state.inconsistent | state.down | np.isinf(mesh.hops)] = np.nan
    best = joint_fit(mesh, low, high) if options.best else np.nan * low
    parts = [
        _rows(state, fixes[start : start + _BATCH], best, options)
        for start in range(0, len(fixes) or 1, _BATCH)
    ]
    table = FixTable.join(parts)
    _warn_of_conflicts(state, mesh.nodes[fixes], table)
    return Located(table, {name: state.history[name] for name in table.id if name in state.history})


def _rows(state: State, fixes: Indices, best: Array, options: Options) -> FixTable:
    mesh = state.mesh
    site = state.mesh.site
    nodes = state.mesh.nodes[fixes]
    names = np.array([site.anchors[node] for node in nodes.tolist()], object)
    table = FixTable.blank(names, site.fixes.time[fixes], site.dimension)
    table.stats.fill(state.stats)
    table.warnings.fill(diagnosis.suspicions(site, options.max_outliers))
    table.low, table.high = mesh.contractor.boxes(state.supports[nodes])
    lost = np.isinf(mesh.hops[nodes])
    empty = state.inconsistent[nodes]
    table.status.fill(Status.OK)
    table.status[np.isinf(table.high - table.low).any(axis=1)] = filled(1, Status.UNBOUNDED)
    if state.stopped_early:
        table.status.fill(state.stopped_early)
    table.status[lost] = filled(1, Status.UNOBSERVED)
    table.status[empty] = filled(1, Status.INCONSISTENT)
    table.low[lost | empty | state.down[nodes]] = table.high[lost | empty | state.down[nodes]] = (
        np.nan
    )
    for fix in np.flatnonzero(lost).tolist():
        table.warnings[fix] += (NO_PATH,)

    shapes = _constrained(state, nodes, afresh=False)
    max_outliers = mesh.contractor.max_outliers
    diagnosis.explain_boxes(site, shapes, site.truth[fixes], table, max_outliers)
    table.best = into_regions(best[nodes], shapes, table.low, table.high, max_outliers)
    if options.region:
        table.region = objects(outlines(shapes, table.low, table.high, max_outliers))
    for fix in np.flatnonzero(empty).tolist():
        # Its own box came from its links too, so they alone are to blame if they can be.
        alone = _constrained(state, nodes[fix : fix + 1], afresh=True)
        if alone.constraints.any_fits(alone.coords.lower, alone.coords.upper, max_outliers)[0]:
            blamed = np.unique(alone.constraints.owners).tolist()
        else:
            blamed = diagnosis.conflict(alone, 0, max_outliers)
        table.conflict[fix] = tuple(site.anchors[node] for node in blamed)
        table.warnings[fix] += (CONFLICT,)
    return table


def _constrained(state: State, nodes: Indices, *, afresh: bool) -> FixConstraints:
    mesh = state.mesh
    arcs = mesh.arcs.of_nodes(nodes)
    heard = state.heard[mesh.arcs.into(nodes)]
    rows = mesh.contractor.constraints(state.supports[nodes], arcs, heard, afresh=afresh)
    return FixConstraints(mesh.contractor.coords[np.zeros_like(nodes)], rows)


def _warn_of_conflicts(state: State, nodes: Indices, table: FixTable) -> None:
    mesh = state.mesh
    failed = np.flatnonzero(state.inconsistent)
    for part in np.unique(mesh.parts[failed]).tolist():
        names = [mesh.site.anchors[node] for node in failed[mesh.parts[failed] == part].tolist()]
        names[3:] = [f"{len(names) - 3:,} more"] * (len(names) > 3)
        for fix in np.flatnonzero(
            (mesh.parts[nodes] == part) & ~state.inconsistent[nodes]
        ).tolist():
            table.warnings[fix] += (TAINTED.format(listed(names)),)
