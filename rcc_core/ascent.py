"""The local solve, made monotone in floating point.

In exact arithmetic, more constraints never give a lower optimum, and that is why the nodes agree.
Rounding breaks it at degenerate vertices and on flat faces. So a node only ever moves to a strictly
higher `Solution.rank`, and all end on the same bits.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from rcc_core.constraints import Constraint
from rcc_core.problem import Problem, Solution
from rcc_core.solvers import Solver

_TIE = 10
"""Points count as equal within this many times the solver's tolerance."""


def optimum_above(
    leader: Solution, pool: Sequence[Constraint], problem: Problem, solver: Solver
) -> Solution:
    """The optimum of `pool`, which holds the basis of `leader`. It never ranks below `leader`."""
    point = leader.point
    if point is None:
        return leader
    slack = solver.tolerance(problem, pool) * problem.magnitude(point)
    if all(row.excess(point) <= slack or row.owner in leader.outliers for row in pool):
        return leader
    solution = solver.solve(problem, pool)
    if solution.rank > leader.rank or solution.point is None:
        return solution

    # Its cost is no higher. Either it is the leader but for rounding, or it has won a tie-break.
    steps = [new - old for new, old in zip(solution.point, point, strict=True)]
    rise = problem.cost(steps) / (math.hypot(*problem.objective) or 1.0)
    excused = len(solution.outliers) - len(leader.outliers)
    if next((step for step in (rise, *steps) if abs(step) > _TIE * slack), excused) > 0:
        return replace(solution, cost=math.nextafter(leader.cost, math.inf))
    return leader
