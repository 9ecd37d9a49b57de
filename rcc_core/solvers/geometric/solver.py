"""The exact solver for two or three real variables: the Python face of `kernel.py`."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from rcc_core.constraints import Array, Cone, Constraint, Point, Sheet, as_table
from rcc_core.errors import InputError, SolverError
from rcc_core.geometry.tangents import TOLERANCE
from rcc_core.problem import Problem, Solution
from . import search
from .basis import optimum_with_basis
from .kernel import lowest_points
from .surfaces import X

TOO_HARD = f"the optimum depends on more than {search.MAX_WORKING_SET} constraints"


class GeometricSolver:
    """Takes half-spaces, balls, ball exteriors and sheets, with or without outliers.

    With sheets, the optimum may be a little lower than the true one, and never higher.
    """

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float:
        """Return the excess up to which a point fits, as a share of `Problem.magnitude`."""
        return TOLERANCE

    @staticmethod
    def accepts(problem: Problem, constraints: Sequence[Constraint]) -> bool:
        """Return whether `solve` can take this problem."""
        small = problem.dimension in (2, 3) and not problem.integers
        return small and Cone not in map(type, constraints)

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Return the lowest point with its basis. Raises `SolverError` if that is too large."""
        kinds = set(map(type, constraints))
        if not self.accepts(problem, ()) or Cone in kinds:
            raise InputError("the geometric solver needs 2 or 3 real variables and no cone")
        rows = sorted(set(constraints))  # so that the same constraints always give the same basis
        tabulate = _with_sheets if Sheet in kinds else as_table
        table = tabulate(rows, problem.dimension)
        outcome, point, basis, outliers = optimum_with_basis(
            table,
            _domain(problem.lower, problem.upper),
            _unit(problem.objective),
            problem.max_outliers,
            problem.scale,
            lowest_points,
        )
        if outcome == search.TOO_HARD:
            raise SolverError(TOO_HARD)
        found = tuple(map(float, point[: problem.dimension])) if outcome == search.FOUND else None
        return problem.solution(found, compress(rows, basis.tolist()), map(int, outliers.tolist()))


def _with_sheets(rows: Sequence[Constraint], dimension: int) -> Array:
    """Return constraints as a table that is wide enough for the sheets among them."""
    table = np.zeros((len(rows), X + 2 * dimension + 1))
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    return table


@lru_cache(maxsize=16)
def _domain(lower: Point, upper: Point) -> Array:
    return np.array([[lower, upper]], float)


@lru_cache(maxsize=16)
def _unit(objective: Point) -> Array:
    length = math.hypot(*objective) or 1.0
    return np.array([[value / length for value in objective]])
