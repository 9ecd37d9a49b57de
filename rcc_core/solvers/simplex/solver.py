"""The exact solver for mixed-integer linear programs."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from operator import eq

import numpy as np

from rcc_core.constraints import Array, Constraint, HalfSpace, Point, as_table
from rcc_core.errors import InputError, RoundingError, SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.tolerance import EXACT, Tolerance
from .kernel import optimum_and_basis
from .program import TOO_HARD, UNSURE, Indices


class TreeTooLargeError(SolverError):
    """Branch and bound ran out of its budget. `best` is the best point that it had found."""

    def __init__(self, best: Point | None = None) -> None:
        super().__init__("branch and bound ran out of its budget")
        self.best = best


class SimplexSolver:
    """Takes half-spaces, with real and integer variables."""

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> Tolerance:
        """Return the excess up to which a point fits each constraint."""
        return EXACT

    def solve(
        self, problem: Problem, constraints: Sequence[Constraint], known: Point = ()
    ) -> Solution:
        """Return the optimum with its basis. A `known` feasible point shortens the search."""
        return self._run(problem, constraints, known=known)

    def solve_from(
        self, start: Solution, problem: Problem, constraints: Sequence[Constraint]
    ) -> Solution:
        """Return the optimum with its basis, going on from that of some of the constraints."""
        return self._run(problem, constraints, start=start)

    def optimum(self, problem: Problem, constraints: Sequence[Constraint]) -> Point | None:
        """Return the optimum, or None if no point is feasible. It skips the search for a basis."""
        return self._run(problem, constraints, minimal=False).point

    def _run(
        self,
        problem: Problem,
        constraints: Sequence[Constraint],
        *,
        start: Solution | None = None,
        known: Point = (),
        minimal: bool = True,
    ) -> Solution:
        if problem.max_outliers or set(map(type, constraints)) - {HalfSpace}:
            raise InputError("the simplex solver takes only half-spaces, and no outliers")
        rows = sorted(constraints)  # so that every node gets the same bits from the same basis
        hints = np.array(_active(start, problem, rows), np.int64), np.array(known, float)
        with np.errstate(all="ignore"):
            outcome, found, basis = optimum_and_basis(
                as_table(rows, problem.dimension), *_arrays(problem), *hints, minimal
            )
        point = None if math.isnan(found[0]) else _tidy(problem, found.tolist())
        if outcome == TOO_HARD:
            raise TreeTooLargeError(point)
        if outcome == UNSURE:
            raise RoundingError("the simplex method could not prove its optimum")
        return problem.solution(point, compress(rows, basis.tolist()))


@lru_cache(maxsize=16)
def _arrays(problem: Problem) -> tuple[Array, Array, Indices]:
    domain = np.array([problem.lower, problem.upper])
    integers = np.array(problem.integers, np.int64)
    domain[:, integers] = np.ceil(domain[0, integers]), np.floor(domain[1, integers])
    return domain, np.array(problem.objective), integers


def _active(start: Solution | None, problem: Problem, rows: list[Constraint]) -> list[int]:
    """Return the kernel's numbers for the walls and rows that meet at `start`, if there are d."""
    if not start or not start.point or problem.integers:
        return []
    size = problem.dimension
    walls = enumerate(map(eq, 2 * start.point, problem.upper + problem.lower))
    places = [bisect_left(rows, row) for row in start.basis]
    active = [wall for wall, meets in walls if meets] + [2 * size + place for place in places]
    return active if len(active) == size and max(places, default=-1) < len(rows) else []


def _tidy(problem: Problem, point: list[float]) -> Point:
    """Drop each coordinate's last digits, which are rounding: 22.5, not 22.499999999999996."""
    return tuple(
        [
            min(max(value if value.is_integer() else float(f"{value:.15g}"), low), high) + 0.0
            for value, low, high in zip(point, problem.lower, problem.upper, strict=True)
        ]
    )
