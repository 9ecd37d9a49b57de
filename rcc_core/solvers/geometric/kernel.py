"""The compiled entry, which solves many problems for many objectives."""

import math

import numpy as np

from rcc_core.solvers.geometric.search import (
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
from rcc_core.solvers.geometric.sheets import cut_sheets
from rcc_core.solvers.geometric.surfaces import NONE, Indices, Mask, Table, X
from rcc_core.solvers.geometric.tethers import Tethers, begin_tethers, cut_tethers
from rcc_core.solvers.geometric.vectors import ZERO
from rcc_core.solvers.jit import Kernel, borrows

UNTETHERED = np.zeros((0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0)), np.zeros((0, 0))
"""The kernel's last arguments, for problems that have no tethers."""


@borrows
def record_cuts(search: Search, rows: int, problem: int, cuts: Table, count: int) -> int:
    """Copy the working set's cuts, each with its problem after it. Return how many there are."""
    for place in range(search.counts[WALLS], search.counts[WORKING]):
        if search.work[place] >= rows:
            for column in range(cuts.shape[1] - 1):
                cuts[count, column] = search.table[search.work[place], column]
            cuts[count, -1], count = problem, count + 1
    return count


@Kernel
def lowest_points(
    rows: Table,
    starts: Indices,
    domains: Table,
    objectives: Table,
    max_outliers: int,
    minimal: bool,
    tether_rows: Table,
    corners: Table,
    supports: Table,
    cuts: Table,
) -> tuple[Indices, Table, Mask, Table, int]:
    """Solve each problem, whose rows run from one of `starts` to the next, for each unit objective.

    Returns each problem's outcome and optima. If `minimal`, there must be one problem and one
    objective, and its basis and outliers are returned too. Unless `cuts` is empty, it must have
    MAX_KEPT rows for each problem; the cuts are put there, and their number is returned.
    """
    problems, dimension, longest = len(domains), domains.shape[2], 0
    outcomes, points = (
        np.zeros(problems, np.int64),
        np.zeros((problems, len(objectives), dimension)),
    )
    for problem in range(problems):
        longest = max(longest, starts[problem + 1] - starts[problem])
    sheets = rows.shape[1] > X + dimension
    tethers, cutting = (
        Tethers(tether_rows, corners, supports, objectives),
        sheets or len(tether_rows) > 0,
    )
    search = new_search(longest + MAX_KEPT * cutting, dimension, max_outliers, not minimal)
    best, objective, last, recorded = NONE, ZERO, 0, 0
    for problem in range(problems):
        start, stop = starts[problem], starts[problem + 1]
        scale = begin(search, rows, start, stop, domains[problem])
        first, last = last, begin_tethers(tethers, last, problem)
        fitted, end = (math.nan, 0.0, 0.0), 2 * dimension + stop - start
        for side in range(len(objectives)):
            height = objectives[side, 2] if dimension == 3 else 0.0
            objective, turning = (objectives[side, 0], objectives[side, 1], height), side > 0
            limit = min(search.counts[WORKING] + MAX_WORKING_SET, MAX_KEPT)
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
                row = NONE
                if vertex[0] != fitted:
                    row = most_violated(search, vertex, end)
                    if row == NONE and search.counts[WORKING] < limit - SPARE:
                        if sheets:
                            row = cut_sheets(search, rows, start, stop, vertex, scale)
                        elif last > first:
                            row = cut_tethers(search, tethers, first, last, vertex)
                if row == NONE:
                    fitted = vertex[0]
                    for axis in range(dimension):
                        points[problem, side, axis] = search.points[best, axis]
                    break
                if search.counts[WORKING] == limit:
                    outcomes[problem] = TOO_HARD
                else:
                    add_row(search, row, objective, scale)
        if len(cuts):
            recorded = record_cuts(search, end, problem, cuts, recorded)

    basis, count = np.zeros(longest, np.bool_), 0
    if minimal and outcomes[0] != TOO_HARD:
        shrink_to_basis(search, best, objective)
        for place in range(2 * dimension, search.counts[WORKING]):
            basis[search.work[place] - 2 * dimension] = search.used[place]
        count = count_outliers(search, vertex_of(search.points, best)) if best != NONE else 0
    return outcomes, points, basis, search.owners[:count], recorded
