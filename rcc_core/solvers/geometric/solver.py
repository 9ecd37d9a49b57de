"""The exact solver for two or three real variables: the Python face of `kernel.py`."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from rcc_core.constraints import Array, Cone, Constraint, Point, Sheet, as_table
from rcc_core.errors import InputError, SolverError
from rcc_core.geometry.tangents import SHALLOW, TOLERANCE
from rcc_core.problem import Problem, Solution
from rcc_core.solvers.geometric import kernel, search
from rcc_core.solvers.geometric.sheets import MAX_CUTS
from rcc_core.solvers.geometric.surfaces import OWNER, Indices, X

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
        if not self.accepts(problem, constraints):
            raise InputError("the geometric solver needs 2 or 3 real variables and no cone")
        if Sheet in map(type, constraints):
            return _solve_with_sheets(problem, constraints)
        table = as_table(constraints, problem.dimension)
        point, used, outliers, _ = _solve_table(problem, table, kernel.NO_RECORD)
        return problem.solution(point, compress(constraints, used), outliers)


def _solve_table(
    problem: Problem, table: Array, cuts: Array
) -> tuple[Point | None, list[bool], list[int], int]:
    """Return the optimum, which rows are its basis, its outliers, and the number of cuts."""
    outcomes, points, used, outliers, recorded = kernel.lowest_points(
        table, *_layout(problem, len(table)), True, *kernel.NO_POLYGON_RANGES, cuts
    )
    outcome = outcomes.item()
    if outcome == search.TOO_HARD:
        raise SolverError(TOO_HARD)
    point = tuple(points.ravel().tolist()) if outcome == search.FOUND else None
    return point, used.tolist(), list(map(int, outliers.tolist())), recorded


def _solve_with_sheets(problem: Problem, constraints: Sequence[Constraint]) -> Solution:
    """Return an optimum whose basis has the sheets themselves, and none of their cuts."""
    rows = sorted(set(constraints))  # the same constraints then give the same cuts on every node
    width = X + problem.dimension
    table = np.zeros((len(rows), width + problem.dimension + 1))
    for place, row in enumerate(rows):
        table[place, : len(row)] = row
    cuts = np.empty((search.MAX_KEPT, width + kernel.RECORD_COLUMNS))
    point, used, outliers, recorded = _solve_table(problem, table, cuts)

    basis = [place for place, wanted in enumerate(used) if wanted]
    if recorded < MAX_CUTS // 2:  # more would take long to go through again
        plain = [place for place in basis if not isinstance(rows[place], Sheet)]
        stand_ins = np.vstack([table[plain, :width], cuts[:recorded, :width]])
        sources = np.vstack([np.column_stack([plain, plain]), cuts[:recorded, -2:]]).astype(int)
        for place in list(basis):
            others = (sources != place).all(axis=1)
            if _gives_optimum(problem, stand_ins[others], point, outliers):
                stand_ins = stand_ins[others]
                sources = sources[others]
                basis.remove(place)
    return problem.solution(point, [rows[place] for place in basis], outliers)


def _gives_optimum(
    problem: Problem, table: Array, point: Point | None, outliers: Sequence[int]
) -> bool:
    """Return whether these rows, none of them a sheet, are enough to give this optimum."""
    if not set(outliers) <= set(table[:, OWNER].tolist()):
        return False
    outcomes, points, *_ = kernel.lowest_points(
        table, *_layout(problem, len(table)), False, *kernel.NO_POLYGON_RANGES, kernel.NO_RECORD
    )
    if point is None or outcomes.item() != search.FOUND:
        return point is None and outcomes.item() == search.EMPTY
    return math.dist(points.ravel().tolist(), point) <= SHALLOW * problem.magnitude(point)


def _layout(problem: Problem, row_count: int) -> tuple[Indices, Array, Array, int]:
    """Return the kernel's `starts`, `domains`, `objectives` and `max_outliers` for one problem."""
    domain = _domain(problem.lower, problem.upper)
    return _starts(row_count), domain, _unit(problem.objective), problem.max_outliers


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
