"""The exact solver for two or three real variables."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from rcc_core.constraints import Array, Cone, Constraint, Point, as_table
from rcc_core.errors import InputError, SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.solvers.geometric import kernel, search
from rcc_core.solvers.geometric.surfaces import TOLERANCE, Indices

TOO_HARD = f"the optimum depends on more than {search.MAX_WORKING_SET} constraints"


class GeometricSolver:
    """Takes half-spaces, balls and ball exteriors, with or without outliers."""

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float:
        return TOLERANCE

    @staticmethod
    def accepts(problem: Problem, constraints: Sequence[Constraint]) -> bool:
        small = problem.dimension in (2, 3) and not problem.integers
        return small and Cone not in map(type, constraints)

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        if not self.accepts(problem, constraints):
            raise InputError("the geometric solver needs 2 or 3 real variables and no cone")
        outcomes, points, used, outliers, _ = kernel.lowest_points(
            as_table(constraints, problem.dimension),
            _starts(len(constraints)),
            _domain(problem.lower, problem.upper),
            _unit(problem.objective),
            problem.max_outliers,
            True,
            *kernel.UNTETHERED,
        )
        if (outcome := outcomes.item()) == search.TOO_HARD:
            raise SolverError(TOO_HARD)
        point = tuple(points.ravel().tolist()) if outcome == search.FOUND else None
        basis = compress(constraints, used.tolist())
        return problem.solution(point, basis, map(int, outliers.tolist()))


@lru_cache(maxsize=256)
def _starts(count: int) -> Indices:
    return np.array([0, count], np.int64)


@lru_cache(maxsize=16)
def _domain(lower: Point, upper: Point) -> Array:
    return np.array([[lower, upper]], float)


@lru_cache(maxsize=16)
def _unit(objective: Point) -> Array:
    length = math.hypot(*objective) or 1.0
    return np.array([[value / length for value in objective]])
