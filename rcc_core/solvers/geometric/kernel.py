"""The compiled entry of the geometric solver: many problems, each for many objectives."""

import math
from typing import Any

import numpy as np

from rcc_core.geometry.tangents import TOLERANCE
from rcc_core.geometry.vectors import ZERO, Vector, dot
from rcc_core.jit.compiling import borrows
from rcc_core.jit.kernel import kernel
from .polygon_ranges import PolygonRanges, begin_ranges, cut_ranges
from .search import (
    EMPTY,
    FOUND,
    MAX_KEPT,
    MAX_WORKING_SET,
    SPARE,
    TOO_HARD,
    WALLS,
    WORKING,
    Search,
    add_row,
    begin,
    count_outliers,
    enlarged,
    has_room,
    lowest,
    most_violated,
    new_search,
    shrink_to_basis,
    turn,
    vertex_of,
)
from .sheets import MAX_CUTS, MAX_CUTS_IN_THE_PLANE, cut_sheets
from .surfaces import NONE, SECOND_SOURCE, SOURCE, Indices, Mask, Table, Vertex, X

NO_POLYGON_RANGES = np.zeros((0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0))
"""The kernel's three arguments for ranges to polygons, for problems that have none."""
NO_RECORD = np.zeros((0, 0))
"""The kernel's last argument, if its cuts are not wanted."""
RECORD_COLUMNS = 3
"""A recorded cut's row goes on with its problem and with the places of its two sheets."""
MAX_SWEEPS = 60
"""How often the cutting of sheets may start afresh for one objective."""
STEADY_GAIN = 0.2
"""A sweep is still gaining if its later half brought this share of its rise in cost."""
RESTART_ABOVE = 60
"""With more rows in the working set, the next objective is quicker from a fresh start."""


@borrows
def record_cuts(search: Search, first_cut: int, problem: int, cuts: Table, count: int) -> int:
    """Append the working set's cuts to the `count` that `cuts` has, and return the new count."""
    table = search.table
    width = cuts.shape[1] - RECORD_COLUMNS
    for place in range(search.counts[WALLS], search.counts[WORKING]):
        row = search.work[place]
        if row >= first_cut:
            for column in range(width):
                cuts[count, column] = table[row, column]
            cuts[count, width] = problem
            cuts[count, width + 1] = table[row, SOURCE]
            cuts[count, width + 2] = table[row, SECOND_SOURCE]
            count += 1
    return count


@borrows
def mark_sources(search: Search, row: int, first_cut: int, basis: Mask) -> None:
    """Mark in `basis` a row of the search's table or, if that is a cut, the sheets behind it."""
    if row < first_cut:
        basis[row - search.counts[WALLS]] = True
    else:
        basis[int(search.table[row, SOURCE])] = True
        basis[int(search.table[row, SECOND_SOURCE])] = True


@borrows
def move_wall(domain: Table, objective: Vector, vertex: Vertex) -> bool:
    """Shrink the domain to the points that are no lower than `vertex`, the lowest that may fit.

    Returns False, and changes nothing, if no wall of the domain faces the objective.
    """
    margin = 8 * TOLERANCE * vertex[1]
    for axis in range(domain.shape[1]):
        if objective[axis] == 1:
            domain[0, axis] = max(domain[0, axis], vertex[0][axis] - margin)
            return True
        if objective[axis] == -1:
            domain[1, axis] = min(domain[1, axis], vertex[0][axis] + margin)
            return True
    return False


def interpreted_seconds(
    rows: Table, starts: Indices, domains: Table, objectives: Table, max_outliers: int, *rest: Any
) -> float:
    """Return roughly how long `lowest_points` takes for these arguments if it is not compiled."""
    dimension = domains.shape[2]
    polygon_ranges = len(rest[1]) if rest else 0
    solves = (len(starts) - 1) * len(objectives)
    vertices = ((1 + max_outliers) * 4) ** (dimension - 1)
    cuts = 10 if rows.shape[1] > X + dimension or polygon_ranges else 1
    if rows.shape[1] > X + dimension and dimension == 3:
        cuts = MAX_CUTS  # each brings many vertices here, and a thin region takes them all
    scans = 2e-5 * (len(rows) + polygon_ranges) * len(objectives)
    return float(cuts * (1e-4 * solves * vertices + scans))


def _example() -> tuple[Any, ...]:
    problems = np.zeros((0, X + 2)), np.zeros(1, np.int64), np.zeros((0, 2, 2))
    return *problems, np.zeros((0, 2)), 0, False, *NO_POLYGON_RANGES, NO_RECORD


@kernel(example=_example, interpreted_seconds=interpreted_seconds, worth_seconds=15)
def lowest_points(
    rows: Table,
    starts: Indices,
    domains: Table,
    objectives: Table,
    max_outliers: int,
    with_basis: bool,
    range_rows: Table,
    corners: Table,
    supports: Table,
    cuts: Table,
) -> tuple[Indices, Table, Mask, Table, int]:
    """Solve each problem, whose rows run from one of `starts` to the next, for each unit objective.

    Sheets are cut in *sweeps* of at most MAX_CUTS. If a sweep ends while the cost is still rising,
    the domain's wall moves up to that cost, and the next sweep starts with an empty working set.

    Args:
        domains: the lower and the upper corner of each problem: shape (problems, 2, dimension).
        with_basis: find the basis too. There must then be one problem and one objective.
        range_rows: the ranges to polygons, with those polygons' `corners` and `supports`.
        cuts: NO_RECORD, or a table with MAX_KEPT rows for each problem, to be filled with the
            cuts of the last working set.

    Returns:
        Each problem's outcome; its optima, of shape (problems, objectives, dimension); which rows
        are in the basis; the owners that the optimum violates; and the number of recorded cuts.
        With sheets, the basis has every row that played a part, and need not be minimal.
    """
    problems, _, dimension = domains.shape
    outcomes = np.zeros(problems, np.int64)
    points = np.zeros((problems, len(objectives), dimension))
    longest = 0
    for problem in range(problems):
        longest = max(longest, starts[problem + 1] - starts[problem])
    basis = np.zeros(longest, np.bool_)
    domain = np.zeros((2, dimension))

    sheets = rows.shape[1] > X + dimension
    ranges = PolygonRanges(range_rows, corners, supports, objectives)
    room_for_cuts = MAX_KEPT if sheets or len(range_rows) > 0 else 0
    minimal = with_basis and not sheets
    search = new_search(longest + room_for_cuts, dimension, max_outliers, not minimal)
    max_cuts = MAX_CUTS if dimension == 3 else MAX_CUTS_IN_THE_PLANE
    budget = max_cuts + SPARE if sheets else MAX_WORKING_SET

    best = NONE
    objective = ZERO
    ranges_stop = 0
    recorded = 0
    for problem in range(problems):
        start, stop = starts[problem], starts[problem + 1]
        first_cut = 2 * dimension + stop - start
        for axis in range(dimension):
            domain[0, axis] = domains[problem, 0, axis]
            domain[1, axis] = domains[problem, 1, axis]
        scale = begin(search, rows, start, stop, domain)
        ranges_start = ranges_stop
        ranges_stop = begin_ranges(ranges, ranges_start, problem)
        known_to_fit = (math.nan, 0.0, 0.0)

        for side in range(len(objectives)):
            height = objectives[side, 2] if dimension == 3 else 0.0
            objective = objectives[side, 0], objectives[side, 1], height
            turning = side > 0
            if sheets and search.counts[WORKING] > RESTART_ABOVE:
                begin(search, rows, start, stop, domain)
                turning = False
            limit = min(search.counts[WORKING] + budget, MAX_KEPT)
            sweeps = 1
            first_cost = halfway_cost = math.inf

            while outcomes[problem] == FOUND:
                while not has_room(search):
                    search = enlarged(search)
                if turning:
                    turn(search, objective, scale)
                    turning = False
                    continue
                best = lowest(search, objective)
                if best == NONE:
                    outcomes[problem] = EMPTY
                    break
                vertex = vertex_of(search.points, best)
                cuts_left = limit - SPARE - search.counts[WORKING]

                row = NONE
                if vertex[0] != known_to_fit:
                    row = most_violated(search, vertex, first_cut)
                    if row == NONE and cuts_left > 0:
                        if sheets:
                            row = cut_sheets(search, rows, start, stop, vertex, scale)
                        elif ranges_stop > ranges_start:
                            row = cut_ranges(search, ranges, ranges_start, ranges_stop, vertex)

                if sheets:
                    cost = dot(vertex[0], objective)
                    if cuts_left >= max_cuts * 3 // 4:
                        first_cost = cost
                    if cuts_left >= max_cuts // 2:
                        halfway_cost = cost
                    least_gain = max(STEADY_GAIN * (cost - first_cost), 1e-7 * vertex[1])
                    gaining = cost - halfway_cost > least_gain and sweeps < MAX_SWEEPS
                    ran_out = row == NONE and cuts_left <= 0
                    if ran_out and gaining and move_wall(domain, objective, vertex):
                        begin(search, rows, start, stop, domain)
                        limit = search.counts[WORKING] + budget
                        sweeps += 1
                        continue

                if row == NONE:
                    if cuts_left > 0 or not sheets:
                        known_to_fit = vertex[0]
                    for axis in range(dimension):
                        points[problem, side, axis] = search.points[best, axis]
                    break
                if search.counts[WORKING] == limit:
                    outcomes[problem] = TOO_HARD
                    break
                add_row(search, row, objective, scale)
                if with_basis and sheets:
                    mark_sources(search, row, first_cut, basis)
        if len(cuts):
            recorded = record_cuts(search, first_cut, problem, cuts, recorded)

    outliers = 0
    if with_basis and outcomes[0] != TOO_HARD:
        if minimal:
            shrink_to_basis(search, best, objective)
            for place in range(2 * dimension, search.counts[WORKING]):
                basis[search.work[place] - 2 * dimension] = search.used[place]
        if best != NONE:
            outliers = count_outliers(search, vertex_of(search.points, best))
    return outcomes, points, basis, search.owners[:outliers], recorded
