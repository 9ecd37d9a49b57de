"""Branch and bound over cells: each fix's point of least cost, and a box around its likely region.

The region is the points that cost at most a threshold more than that point. A cell is dropped only
if `cost_bounds` shows that it holds none of them, so the box never leaves one out.
"""

import heapq
import math
from typing import Any, TypeAlias

import numpy as np

from rcc_core.jit.kernel import kernel
from rcc_core.spatial import ZERO, Array, Indices, Mask, Vector, along, dot, largest
from .cells import halved, lower_of, trimmed, upper_of
from .costs import Costs, cost_bounds, no_costs, point_cost
from .paving import pave

Cell: TypeAlias = tuple[float, Vector, Vector]
"""The key by which a heap sorts a cell, the cell's centre, and its half-widths."""

COST_TOLERANCE = 0.2
"""No point costs this much less than the one found. A higher cost only widens the region."""
BOX_TOLERANCE = 0.0125
"""Each side of the box lies at most this share of the region's extent beyond the region."""
THINNEST = 0.1
"""For that tolerance, a region counts as at least this share of its length thick."""
MAX_CELLS = 30_000
"""After so many cells, a search takes the best point so far, or the side that it has reached."""
_POLISH_HALVINGS = 7
_POLISH_SWEEPS = 40


def _example() -> tuple[Any, ...]:
    table = np.zeros((0, 0))
    starts = np.zeros(1, np.int64)
    pixels = np.zeros((0, 0, 0), bool)
    return no_costs(), starts, starts, table, table, np.zeros(0), table, 0.0, pixels


@kernel(
    example=_example,
    interpreted_seconds=lambda everything, *_: 0.03 * len(everything.terms),
    worth_seconds=8,
)
def search_fixes(
    everything: Costs,
    term_starts: Indices,
    fence_starts: Indices,
    lower: Array,
    upper: Array,
    cores: Array,
    probes: Array,
    threshold: float,
    pixels: Mask,
) -> tuple[Array, Array, Array, Array, Array]:
    """Return each fix's best point with its cost, its box's corners, and its probe's cost.

    Points have shape (fixes, 3). With no term, or no point within its fences, a fix costs infinity.

    Args:
        everything: the terms and the fences of all fixes, in the order of the fixes.
        term_starts: where each fix's terms start, and then where the last one's end.
        fence_starts: the same for the fences.
        lower: the lower corner of each fix's domain.
        upper: its upper corner.
        cores: how far from the origin each fix is probably to be found. It only saves time.
        probes: a point for each fix whose cost is wanted, or no rows.
        threshold: by how much a point of the region may cost more than the best one. If it is
            negative, no box is wanted.
        pixels: for each fix, the array that `pave` fills in, or no rows.
    """
    count = len(lower)
    points = np.full((count, 3), np.nan)
    lows = np.full((count, 3), np.nan)
    highs = np.full((count, 3), np.nan)
    costs = np.full(count, np.inf)
    probed = np.full(count, np.inf)
    for place in range(count):
        fix = Costs(
            everything.terms[term_starts[place] : term_starts[place + 1]],
            everything.fences[fence_starts[place] : fence_starts[place + 1]],
            everything.densities,
            everything.max_outliers,
        )
        if len(fix.terms) == 0:
            continue
        floor = _row(lower, place)
        ceiling = _row(upper, place)
        point, cost, cells = _cheapest(fix, floor, ceiling, cores[place], threshold)
        _put(points, place, point)
        costs[place] = cost
        if len(probes):
            probed[place] = point_cost(fix, _row(probes, place))
        if threshold >= 0 and cost < math.inf:
            low, high = _box_around(fix, cost + threshold, point, cells)
            low = upper_of(low, floor)
            high = lower_of(high, ceiling)
            _put(lows, place, low)
            _put(highs, place, high)
            if len(pixels):
                pave(fix, cost + threshold, low, high, pixels[place])
    return points, costs, lows, highs, probed


def _cheapest(
    fix: Costs, floor: Vector, ceiling: Vector, core: float, threshold: float
) -> tuple[Vector, float, list[Cell]]:
    """Return the best point of a domain, its cost, and cells that cover the likely region.

    The cell with the lowest bound is cut next, until no cell can hold a much better point.
    """
    half = along(ZERO, 0.5, along(ceiling, -1.0, floor))
    best = along(floor, 1.0, half)
    least = math.inf
    stride = half
    cells = _first_cells(fix, floor, ceiling, core)
    for _ in range(MAX_CELLS):
        if not cells or cells[0][0] >= least - COST_TOLERANCE:
            break
        _, center, half = heapq.heappop(cells)
        cost = point_cost(fix, center)
        if cost < least:
            least = cost
            best = center
            stride = half
        half, step = halved(half)
        for way in (-1.0, 1.0):
            part = along(center, way, step)
            bound = cost_bounds(fix, part, half)[0]
            if bound < math.inf and bound <= least + max(threshold, 0.0):
                heapq.heappush(cells, (bound, part, half))
    best, least = _polished(fix, best, least, stride, floor, ceiling)
    return best, least, cells


def _first_cells(fix: Costs, floor: Vector, ceiling: Vector, core: float) -> list[Cell]:
    """Return a domain as a heap of cells. Its parts far beyond `core` are cells of their own."""
    cells = [_cell(fix, floor, ceiling)]
    for axis, cut in enumerate(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))):
        if floor[axis] < -4 * core and ceiling[axis] > -core:
            cells.append(_cell(fix, floor, _moved(ceiling, cut, -core)))
            floor = _moved(floor, cut, -core)
        if ceiling[axis] > 4 * core and floor[axis] < core:
            cells.append(_cell(fix, _moved(floor, cut, core), ceiling))
            ceiling = _moved(ceiling, cut, core)
    cells[0] = _cell(fix, floor, ceiling)
    heapq.heapify(cells)
    return cells


def _cell(fix: Costs, low: Vector, high: Vector) -> Cell:
    half = along(ZERO, 0.5, along(high, -1.0, low))
    center = along(low, 1.0, half)
    return cost_bounds(fix, center, half)[0], center, half


def _moved(point: Vector, axis: Vector, place: float) -> Vector:
    """Return a point with `place` as its coordinate on an axis, which is given as a unit vector."""
    return along(along(point, -dot(point, axis), axis), place, axis)


def _polished(
    fix: Costs, point: Vector, cost: float, stride: Vector, floor: Vector, ceiling: Vector
) -> tuple[Vector, float]:
    """Return a point nearby that costs no more, and its cost, by steps along the axes."""
    halvings = 0
    for _ in range(_POLISH_SWEEPS):
        before = cost
        for step in ((stride[0], 0.0, 0.0), (0.0, stride[1], 0.0), (0.0, 0.0, stride[2])):
            for way in (-1.0, 1.0):
                trial = lower_of(upper_of(along(point, way, step), floor), ceiling)
                trial_cost = point_cost(fix, trial) if trial != point else cost
                if trial_cost < cost:
                    point = trial
                    cost = trial_cost
                    break
        if cost == before:
            halvings += 1
            if halvings == _POLISH_HALVINGS:
                break
            stride = along(ZERO, 0.5, stride)
    return point, cost


def _box_around(fix: Costs, limit: float, best: Vector, cells: list[Cell]) -> tuple[Vector, Vector]:
    """Return the corners of a box around the points of some cells that cost at most `limit`.

    An inner box grows around such points as they are found. For each side in turn, the cell that
    reaches farthest is cut, until it is within the tolerance of the inner box.
    """
    inner_low = best
    inner_high = best
    # The best point is a cell too, so one is always left.
    cells = [cell for cell in cells if cell[0] <= limit] + [(0.0, best, ZERO)]
    for side in range(6):
        axis = side % 3
        way = 1.0 if side < 3 else -1.0
        cells = [(-way * center[axis] - half[axis], center, half) for _, center, half in cells]
        heapq.heapify(cells)
        for _ in range(MAX_CELLS):
            extent = along(inner_high, -1.0, inner_low)
            tolerance = BOX_TOLERANCE * max(extent[axis], THINNEST * largest(extent))
            if -cells[0][0] <= max(way * inner_low[axis], way * inner_high[axis]) + tolerance:
                break
            _, center, half = heapq.heappop(cells)
            if point_cost(fix, center) <= limit:
                inner_low = lower_of(inner_low, center)
                inner_high = upper_of(inner_high, center)
            half, step = halved(half)
            for whole in (along(center, -1.0, step), along(center, 1.0, step)):
                bound, plane, tilt = cost_bounds(fix, whole, half)
                if bound <= limit:
                    part, size = trimmed(whole, half, tilt, limit - plane)
                    heapq.heappush(cells, (-way * part[axis] - size[axis], part, size))

    low = best
    high = best
    for _, center, half in cells:
        low = lower_of(low, along(center, -1.0, half))
        high = upper_of(high, along(center, 1.0, half))
    return low, high


def _row(table: Array, row: int) -> Vector:
    return table[row, 0], table[row, 1], table[row, 2]


def _put(table: Array, row: int, vector: Vector) -> None:
    for axis in range(3):
        table[row, axis] = vector[axis]
