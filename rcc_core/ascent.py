"""The local solve, checked and made monotone in floating point.

In exact arithmetic, more constraints never give a lower optimum, and that is why the nodes agree.
Rounding breaks it at degenerate vertices and on flat faces. So a node only ever moves to a strictly
higher `Solution.rank`, and all end on the same bits.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from rcc_core import deadline
from rcc_core.constraints import Constraint
from rcc_core.errors import RoundingError
from rcc_core.problem import Problem, Solution
from rcc_core.solvers.protocol import Solver, tolerance_at
from rcc_core.tolerance import Tolerance

_ROOM = 20
"""Rounding may explain an excess of this many times the solver's tolerance."""
_GROSS = 1_000


def optimum(
    pool: Sequence[Constraint], problem: Problem, solver: Solver, start: Solution | None = None
) -> Solution:
    """The solver's answer. Raises `RoundingError` if that breaks a constraint of `pool`."""
    deadline.check()
    warm = start and getattr(solver, "solve_from", None)
    solution: Solution = warm(start, problem, pool) if warm else solver.solve(problem, pool)
    if point := solution.point:
        stated = solver.tolerance(problem, pool)
        if isinstance(stated, Tolerance):
            limit = stated.times(_ROOM)
        else:  # one figure for all rows says little, so only a gross excess counts
            sizes = [row.size(point) for row in solution.basis]
            share = _GROSS * stated
            limit = Tolerance(share, share, share * (problem.magnitude(point) + sum(sizes)))
        for row in limit.rejecting(pool, point, solution.outliers):
            raise RoundingError(f"its optimum breaks a constraint of node {row.owner}")
    return solution


def optimum_above(
    leader: Solution, pool: Sequence[Constraint], problem: Problem, solver: Solver
) -> Solution:
    """The optimum of `pool`, which holds the basis of `leader`. It never ranks below `leader`."""
    point = leader.point
    if point is None:
        return leader
    tolerance = tolerance_at(point, solver, problem, pool)
    if tolerance.accepts(pool, point, leader.outliers):
        return leader
    solution = optimum(pool, problem, solver, leader)
    if solution.rank > leader.rank or solution.point is None:
        return solution

    # Its cost is no higher. Either it is the leader but for rounding, or it has won a tie-break.
    room = tolerance.times(_ROOM)
    for row in room.rejecting(pool, point, leader.outliers):
        unavoidable = 0.0 if row.owner in solution.outliers else row.excess(solution.point)
        if row.excess(point) - unavoidable > room.allowance(row, point):
            return replace(solution, cost=math.nextafter(leader.cost, math.inf))
    return leader
