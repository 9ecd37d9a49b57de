"""The compiled entries, each of which solves many problems for many objectives."""

import numpy as np

from rcc_core.solvers.geometric.search import (
    EMPTY,
    FOUND,
    MAX_KEPT,
    MAX_WORKING_SET,
    SPARE,
    TOO_HARD,
    WORKING,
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
from rcc_core.solvers.geometric.sheets import add_cut
from rcc_core.solvers.geometric.surfaces import NONE, Indices, Mask, Table, X
from rcc_core.solvers.geometric.vectors import ZERO
from rcc_core.solvers.jit import Kernel


@Kernel
def lowest_points(
    rows: Table,
    starts: Indices,
    domains: Table,
    objectives: Table,
    max_outliers: int,
    minimal: bool,
) -> tuple[Indices, Table, Mask, Table]:
    """Solve each problem, whose rows run from one of `starts` to the next, for each unit objective.

    Returns each problem's outcome and optima. If `minimal`, there must be one problem and one
    objective, and its basis and outliers are returned too.
    """
    problems, dimension, longest = len(domains), domains.shape[2], 0
    outcomes, points = (
        np.zeros(problems, np.int64),
        np.zeros((problems, len(objectives), dimension)),
    )
    for problem in range(problems):
        longest = max(longest, starts[problem + 1] - starts[problem])
    cutting = rows.shape[1] > X + dimension
    search = new_search(longest + MAX_KEPT * cutting, dimension, max_outliers, not minimal)
    best, objective = NONE, ZERO
    for problem in range(problems):
        start, stop = starts[problem], starts[problem + 1]
        scale = begin(search, rows, start, stop, domains[problem])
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
                row = most_violated(search, vertex, 2 * dimension + stop - start)
                if row == NONE and cutting and search.counts[WORKING] < limit - SPARE:
                    row = add_cut(search, rows, start, stop, vertex, scale)
                if row == NONE:
                    for axis in range(dimension):
                        points[problem, side, axis] = search.points[best, axis]
                    break
                if search.counts[WORKING] == limit:
                    outcomes[problem] = TOO_HARD
                else:
                    add_row(search, row, objective, scale)

    basis, count = np.zeros(longest, np.bool_), 0
    if minimal and outcomes[0] != TOO_HARD:
        shrink_to_basis(search, best, objective)
        for place in range(2 * dimension, search.counts[WORKING]):
            basis[search.work[place] - 2 * dimension] = search.used[place]
        count = count_outliers(search, vertex_of(search.points, best)) if best != NONE else 0
    return outcomes, points, basis, search.owners[:count]
