"""The exact solver for two or three real variables."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import compress

import numpy as np

from rcc_core.constraints import Array, Cone, Constraint, Point, as_table
from rcc_core.errors import InputError, SolverError
from rcc_core.problem import Problem, Solution, least_magnitude
from rcc_core.solvers import geometric_kernel as kernel


class GeometricSolver:
    """Takes half-spaces, balls and ball exteriors, with or without outliers."""

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float:
        return kernel.TOLERANCE

    @staticmethod
    def accepts(problem: Problem, constraints: Sequence[Constraint]) -> bool:
        small = problem.dimension in (2, 3) and not problem.integers
        return small and Cone not in map(type, constraints)

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        if not self.accepts(problem, constraints):
            raise InputError("the geometric solver needs 2 or 3 real variables and no cone")
        outcome, points, used, outliers = kernel.lowest_points(
            as_table(constraints, problem.dimension),
            _domain(problem.lower, problem.upper)[0],
            _unit(problem.objective),
            problem.scale,
            problem.max_outliers,
            True,
        )
        point = tuple(points[0].tolist()) if _found(outcome) else None
        basis = compress(constraints, used.tolist())
        return problem.solution(point, basis, map(int, outliers.tolist()))


def extreme_points(
    constraints: Sequence[Constraint],
    lower: Point,
    upper: Point,
    max_outliers: int = 0,
    count: int = 6,
) -> list[list[float]] | None:
    """The feasible points with least x, greatest x, least y and so on; None if there are none.

    They are the optima that `GeometricSolver` finds for `sides`, in one call and with no basis.
    Only the first `count` are looked for.
    """
    dimension = len(lower)
    table, (domain, scale) = as_table(constraints, dimension), _domain(lower, upper)
    outcome, points, _, _ = kernel.lowest_points(
        table, domain, sides(dimension)[:count], scale, max_outliers, False
    )
    return points.tolist() if _found(outcome) else None


@cache
def sides(dimension: int) -> Array:
    """The objectives of a bounding box: +x, -x, +y, -y and so on."""
    return np.array([sign * axis + 0.0 for axis in np.eye(dimension) for sign in (1, -1)])


@lru_cache(maxsize=16)
def _domain(lower: Point, upper: Point) -> tuple[Array, float]:
    return np.array([lower, upper], float), least_magnitude(lower, upper)


@lru_cache(maxsize=16)
def _unit(objective: Point) -> Array:
    length = math.hypot(*objective) or 1.0
    return np.array([[value / length for value in objective]])


def _found(outcome: int) -> bool:
    if outcome == kernel.TOO_HARD:
        raise SolverError(f"the optimum depends on more than {kernel.MAX_WORKING_SET} constraints")
    return outcome == kernel.FOUND
