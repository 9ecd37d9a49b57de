"""The local solve, checked and made monotone in floating point.

In exact arithmetic, more constraints never give a lower optimum, and that is why the nodes agree.
Rounding breaks it at degenerate vertices and on flat faces. So a node only ever moves to a strictly
higher `Solution.rank`, and all end on the same bits.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from rcc_core import deadline
from rcc_core.constraints import Constraint, Sheet, Sphere
from rcc_core.errors import RoundingError
from rcc_core.problem import Problem, Solution
from rcc_core.solvers.protocol import Solver, tolerance_at
from rcc_core.tolerance import (
    HUGE_RADIUS,
    LARGEST_GROWN_BASIS,
    ROOM_FOR_ROUNDING,
    SAME_COST,
    Tolerance,
)

_GROSS = 1_000
"""A solver that states one tolerance for all rows is doubted only beyond this many times it."""


def optimum(
    pool: Sequence[Constraint], problem: Problem, solver: Solver, start: Solution | None = None
) -> Solution:
    """Return the solver's optimum of the constraints in `pool`, after checking it against them.

    `start` may be the optimum of some of them, for a solver that can go on from there. Raises
    `RoundingError` if the answer breaks a constraint by more than rounding explains.
    """
    deadline.check()
    warm = start and getattr(solver, "solve_from", None)
    solution: Solution = warm(start, problem, pool) if warm else solver.solve(problem, pool)
    if point := solution.point:
        stated = solver.tolerance(problem, pool)
        if isinstance(stated, Tolerance):
            limit = stated.times(ROOM_FOR_ROUNDING)
        else:  # one figure for all rows says little, so only a gross excess counts
            sizes = [row.size(point) for row in solution.basis]
            share = _GROSS * stated
            limit = Tolerance(share, share, share * (problem.magnitude(point) + sum(sizes)))
        for row in limit.rejecting(pool, point, solution.outliers):
            if not isinstance(row, Sheet):  # the solver may stop before it has met a sheet
                raise RoundingError(f"its optimum breaks a constraint of node {row.owner}")
    return solution


def optimum_above(
    leader: Solution, pool: Sequence[Constraint], problem: Problem, solver: Solver
) -> Solution:
    """Return the optimum of `pool`, or `leader` if that is no higher.

    `leader` is the highest candidate known, and `pool` must hold its basis.
    """
    point = leader.point
    if point is None:
        return leader
    tolerance = tolerance_at(point, solver, problem, pool)
    objections = tolerance.rejecting(pool, point, leader.outliers)
    magnitude = problem.magnitude(point)
    is_inexact = any(_is_met_only_nearly(row, magnitude) for row in pool)
    if is_inexact:  # the basis has had its say, even if the solver stopped short of one of its rows
        objections = (row for row in objections if row not in leader.basis)
    objection = next(objections, None)
    if objection is None:
        return leader
    solution = optimum(pool, problem, solver, leader)
    if solution.rank > leader.rank or solution.point is None:
        return solution
    if is_inexact:
        return _with_grown_basis(leader, solution, [objection, *objections], problem)

    # Its cost is no higher. Either it is the leader but for rounding, or it has won a tie-break.
    room = tolerance.times(ROOM_FOR_ROUNDING)
    for row in room.rejecting(pool, point, leader.outliers):
        unavoidable = 0.0 if row.owner in solution.outliers else row.excess(solution.point)
        if row.excess(point) - unavoidable > room.allowance(row, point):
            return replace(solution, cost=math.nextafter(leader.cost, math.inf))
    return leader


def _is_met_only_nearly(row: Constraint, magnitude: float) -> bool:
    """Return whether the solver may miss a constraint by more than a node allows for rounding.

    That is so for a sheet, and for a sphere so large that its own rounding dwarfs the problem's,
    as the earth's does. Across such a sphere, far-apart points tie, and each can beat the other.
    """
    if isinstance(row, Sphere):
        return row.radius > HUGE_RADIUS * magnitude
    return isinstance(row, Sheet)


def _with_grown_basis(
    leader: Solution, solution: Solution, objections: list[Constraint], problem: Problem
) -> Solution:
    """Return a candidate just above `leader`, where more rows have given no higher optimum.

    Some rows are met only nearly, so on a flat face the new point may come out a little lower. It
    takes the lead all the same, with both bases and the rows that rejected the leader. The basis
    thus grows until the cost really rises, so the nodes cannot go round in a circle.
    """
    basis = {*leader.basis, *solution.basis, *objections}
    if len(basis) > LARGEST_GROWN_BASIS:
        return leader
    assert leader.point is not None
    far_lower = leader.cost - solution.cost > SAME_COST * problem.magnitude(leader.point)
    kept = leader if far_lower else solution
    return replace(kept, cost=math.nextafter(leader.cost, math.inf), basis=tuple(sorted(basis)))
