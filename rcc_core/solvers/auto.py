"""The default solver, which picks the fastest one that can take each local problem."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from rcc_core.constraints import BallExterior, Constraint, HalfSpace, Point
from rcc_core.problem import Problem, Solution
from rcc_core.tolerance import EXACT, Tolerance
from .cuts import OuterCuts
from .geometric.solver import GeometricSolver
from .simplex.solver import SimplexSolver, TreeTooLargeError

_SWEEPS = 4
"""How often a point is projected onto the half-spaces that it misses by rounding."""
_ROUNDING = 1e-13


class AutoSolver:
    """Uses exact geometry for spheres in 2 or 3 variables, and otherwise the simplex method.

    If branch and bound grows too large, HiGHS takes over.
    """

    def __init__(self) -> None:
        self._geometric = GeometricSolver()
        self._simplex = SimplexSolver()
        self._general = OuterCuts(self._simplex)

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> Tolerance:
        """Return the excess up to which a point fits each constraint."""
        return self._general.tolerance(problem, constraints)

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Return the optimum with its basis, from the fastest solver that can take the problem."""
        kinds = set(map(type, constraints))
        convex = BallExterior not in kinds and not problem.max_outliers
        if (kinds - {HalfSpace} or not convex) and self._geometric.accepts(problem, constraints):
            solution = self._geometric.solve(problem, constraints)
            if solution.point is None:
                return solution
            kept = [row for row in constraints if row.owner not in solution.outliers]
            point = _onto_half_spaces(problem, solution.point, kept)
            if not convex or self.tolerance(problem, kept).accepts(kept, point):
                return replace(solution, point=point, cost=problem.cost(point))
        with suppress(TreeTooLargeError):
            return self._general.solve(problem, constraints)
        from .highs import ProvedHighs

        return OuterCuts(ProvedHighs()).solve(problem, constraints)

    def solve_from(
        self, start: Solution, problem: Problem, constraints: Sequence[Constraint]
    ) -> Solution:
        """Return the optimum with its basis, going on from `start` if the problem is a plain LP."""
        if problem.integers or problem.max_outliers or set(map(type, constraints)) - {HalfSpace}:
            return self.solve(problem, constraints)
        return self._simplex.solve_from(start, problem, constraints)


def _onto_half_spaces(problem: Problem, start: Point, rows: Sequence[Constraint]) -> Point:
    """Return `start` without the rounding that large spheres leave on a small coordinate."""
    flat = [row for row in rows if isinstance(row, HalfSpace)]
    point = start
    for _ in range(_SWEEPS):
        point = tuple(map(min, map(max, point, problem.lower), problem.upper))
        if EXACT.accepts(flat, point):
            break
        noise = _ROUNDING * max(row.size(start) for row in rows)
        point = tuple([x if abs(x) > noise / 100 else 0.0 for x in point])
        for row in flat:
            if 0 < (excess := row.excess(point)) <= noise:
                point = tuple([x - excess * n for x, n in zip(point, row.normal, strict=True)])
    return point
