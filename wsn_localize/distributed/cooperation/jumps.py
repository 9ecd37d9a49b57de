"""Single nodes of a joint fit that would fit better elsewhere in their boxes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.estimation.best import from_each_corner
from wsn_localize.estimation.robust_fit import TAIL
from wsn_localize.measurements.abilities import Noisy
from wsn_localize.measurements.readings import Geometry

_STRAINED = 2.5
"""A node may be stuck if one of its readings is off by so many standard deviations."""
_LEAST_GAIN = 0.5
"""A jump must lower a node's cost by so much, or it has only found the same minimum again."""


def jumps(readings: Sequence[Noisy], points: Array, low: Array, high: Array) -> Array | None:
    """Return the points with some nodes moved to a better fit, or None if none has one.

    Each strained node is fitted anew from the corners of its box, with the others held. Of two
    neighbours, only the one that gains more moves.
    """
    seen = [replace(each, position=points[each.anchor]) for each in _both_ways(readings)]
    costs = np.zeros(len(points))
    strained = np.zeros(len(points), bool)
    for each in seen:
        residuals, _ = each.residuals(points[each.fix] - each.position)
        costs += np.bincount(each.fix, np.log1p(residuals**2 / TAIL), len(points))
        strained[each.fix[np.abs(residuals) > _STRAINED]] = True
    nodes = np.flatnonzero(strained & (lengths(high - low) > 0))
    if not len(nodes):
        return None

    by_node = [each[np.argsort(each.fix, kind="stable")] for each in seen]
    found = from_each_corner(by_node, nodes, low[nodes], high[nodes])
    gains = np.zeros(len(points))
    gains[nodes] = costs[nodes] - found.costs
    moving = gains > _LEAST_GAIN
    for each in seen:
        moving[each.fix[gains[each.fix] < gains[each.anchor]]] = False
    moved = points.copy()
    moved[nodes[moving[nodes]]] = found.points[moving[nodes]]
    return moved if moving.any() else None


def _both_ways(readings: Sequence[Noisy]) -> list[Noisy]:
    """Return the readings, and the distances among them again with their two ends exchanged."""
    distances = [each for each in readings if each.GEOMETRY is Geometry.DISTANCE]
    return [*readings, *(replace(each, fix=each.anchor, anchor=each.fix) for each in distances)]
