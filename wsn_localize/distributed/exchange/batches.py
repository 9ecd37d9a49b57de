"""The enclosing boxes of a batch of fixes, found centrally or by their anchors in lock-step rounds.

The whole batch runs in one compiled call. In rounds, the boxes and the counts are those that
`enclosing_box.py` gets from the engine's nodes, one fix at a time.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from rcc_core.hosting import Topology
from rcc_core.spatial import (
    ConstraintTable,
    Groups,
    Indices,
    Outcome,
    RoundsResult,
    box_objectives,
    pair_keys,
    run_rounds,
)
from wsn_localize.distributed.links import Network, check_links
from wsn_localize.distributed.options import Options
from wsn_localize.regions.regions import Regions
from wsn_localize.results import FixTable, Stats, Status, objects
from wsn_localize.scenario.table import Column
from .enclosing_box import smallest


class _Layout(NamedTuple):
    """The subnetworks of a batch. A fix has several if its observers are cut off from each other.

    Attributes:
        fix: each subnetwork's fix, in rising order.
        sizes: the number of its anchors.
        anchors: the anchors of all subnetworks in turn.
        topologies: each one's links, or None if everywhere all hear all.
    """

    fix: Indices
    sizes: Indices
    anchors: Indices
    topologies: list[Topology] | None

    @property
    def first_nodes(self) -> Indices:
        return np.asarray(self.sizes.cumsum() - self.sizes)


def enclose_in_rounds(
    regions: Regions, network: Network, options: Options, table: FixTable
) -> list[int]:
    """Fill in the box, the status and the stats of each observed fix, one row of `table` a fix.

    Returns the fixes for which a local problem was too hard. Their rows are to be overwritten.
    """
    layout = _layout(regions, network)
    if not len(layout.fix):
        return []
    coords = regions.coords[layout.fix]
    result = run_rounds(
        _by_node(regions.constraints, layout),
        layout.sizes,
        layout.topologies,
        (coords.lower, coords.upper),
        max_outliers=options.max_outliers,
        max_rounds=options.max_rounds,
    )

    groups = Groups.of(layout.fix)
    fixes = layout.fix[groups.starts]
    first_nodes = layout.first_nodes[groups.starts]
    table.stats[fixes] = _stats(result, layout.sizes, groups)
    own = coords if len(fixes) == len(coords) else regions.coords[fixes]
    table.low[fixes], table.high[fixes] = own.corners(result.points[first_nodes])
    table.set_status(fixes, Status.OK)
    table.set_status(np.isinf(table.high - table.low).any(axis=1), Status.UNBOUNDED)

    # One anchor's proof that no point fits is enough.
    infeasible = np.logical_or.reduceat(np.isnan(result.points[:, :, 0]).any(axis=1), first_nodes)
    partitioned = groups.counts > 1
    unfinished = np.logical_or.reduceat(result.unfinished.any(axis=1), groups.starts)
    if not (infeasible | partitioned | unfinished).any() and not result.gave_up.any():
        return []
    node_stops = np.append(first_nodes[1:], len(result.points))
    for place in np.flatnonzero((partitioned | unfinished) & ~infeasible).tolist():
        fix = fixes[place]
        own = regions.coords[[fix]]
        box = smallest(map(own.box, result.points[first_nodes[place] : node_stops[place]]))
        assert box
        table.low[fix] = box.min
        table.high[fix] = box.max
        table.status[fix] = Status.PARTITIONED if partitioned[place] else Status.NOT_CONVERGED
    table.set_status(fixes[infeasible], Status.INCONSISTENT)
    table.low[fixes[infeasible]] = np.nan
    table.high[fixes[infeasible]] = np.nan
    return list(np.unique(layout.fix[result.gave_up.any(axis=1)]).tolist())


def _layout(regions: Regions, network: Network) -> _Layout:
    observed = regions.observed.nonzero()[0]
    if network.all_hear_all:
        sizes = regions.observer_counts[observed]
        anchors = regions.fixes_and_anchors[1]
        if network.everyone_relays:
            sizes = np.full(len(observed), network.size)
            anchors = np.tile(np.arange(network.size), len(observed))
        largest = int(sizes.max(initial=0))
        check_links(largest * (largest - 1) // 2)
        return _Layout(observed, sizes, anchors, None)
    of_fixes = {fix: network.subnetworks(regions.observers(fix)) for fix in observed.tolist()}
    parts = [(fix, subnetwork) for fix, own in of_fixes.items() for subnetwork in own]
    return _Layout(
        np.array([fix for fix, _ in parts], np.int64),
        np.array([len(subnetwork.anchors) for _, subnetwork in parts], np.int64),
        np.fromiter(chain.from_iterable(subnetwork.anchors for _, subnetwork in parts), np.int64),
        [subnetwork.topology for _, subnetwork in parts],
    )


def _by_node(constraints: ConstraintTable, layout: _Layout) -> ConstraintTable:
    """Return the constraints with their subnetwork as the problem, and their node as the owner."""
    subnetworks = np.arange(len(layout.sizes)).repeat(layout.sizes)
    keys = pair_keys(layout.fix[subnetworks], layout.anchors)
    order = keys.argsort(kind="stable")
    wanted = pair_keys(constraints.problems, constraints.owners)
    places = order[keys[order].searchsorted(wanted)]
    nodes = places - layout.first_nodes[subnetworks[places]]
    return constraints.numbered(subnetworks[places]).owned_by(nodes)


def _stats(result: RoundsResult, sizes: Indices, groups: Groups) -> Column:
    """Return the stats of each fix, over all its subnetworks and sides. Equal ones are shared."""
    sides = result.rounds.shape[1]
    sums = np.array([result.transmissions, result.verifications, result.messages, result.bytes])
    nodes = np.add.reduceat(sizes, groups.starts).tolist()
    rounds = np.maximum.reduceat(result.rounds.max(axis=1), groups.starts).tolist()
    counts = np.add.reduceat(sums.sum(axis=2), groups.starts, axis=1).tolist()
    figures = list(zip(nodes, rounds, *counts, strict=True))
    distinct = {each: _stats_of(sides, *each) for each in set(figures)}
    return objects([distinct[each] for each in figures])


def _stats_of(
    sides: int, nodes: int, rounds: int, bases: int, candidates: int, messages: int, size: int
) -> Stats:
    transmissions = round(bases / (nodes * sides), 6)
    verifications = round(candidates / (nodes * sides), 6)
    return Stats(nodes, rounds, transmissions, verifications, messages, size)


def enclose_centrally(regions: Regions, table: FixTable) -> list[int]:
    """Fill in the box, the status and the stats of each observed fix, one row of `table` a fix.

    Returns the fixes whose problem was too hard. Their rows are to be overwritten.
    """
    coords = regions.coords
    outcomes, points = regions.sure.lowest_points(box_objectives(regions.constraints.dimension))
    found = np.flatnonzero(regions.observed & (outcomes == Outcome.FOUND))
    table.low[found], table.high[found] = coords[found].corners(points[found])
    counts, places = np.unique(regions.observer_counts, return_inverse=True)
    table.stats[:] = np.array([Stats(nodes=count) for count in counts.tolist()])[places]
    table.set_status(found, Status.OK)
    table.set_status(np.isinf(table.high - table.low).any(axis=1), Status.UNBOUNDED)
    table.set_status(outcomes == Outcome.EMPTY, Status.INCONSISTENT)
    return list(np.flatnonzero(outcomes == Outcome.TOO_HARD).tolist())
