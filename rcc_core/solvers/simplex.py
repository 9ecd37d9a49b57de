"""The exact solver for small mixed-integer linear programs."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from rcc_core.constraints import Array, Constraint, HalfSpace, Point, as_table
from rcc_core.errors import InputError, SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.solvers import simplex_kernel as kernel

_POINT_BITS = 42


class SimplexSolver:
    """Takes half-spaces, with real and integer variables."""

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float:
        return kernel.TOLERANCE

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        return problem.solution(*self._run(problem, constraints, minimal=True))

    def optimum(self, problem: Problem, constraints: Sequence[Constraint]) -> Point | None:
        return self._run(problem, constraints, minimal=False)[0]

    def _run(
        self, problem: Problem, constraints: Sequence[Constraint], *, minimal: bool
    ) -> tuple[Point | None, list[Constraint]]:
        if problem.max_outliers or set(map(type, constraints)) - {HalfSpace}:
            raise InputError("the simplex solver takes only half-spaces, and no outliers")
        table = as_table(constraints, problem.dimension)
        outcome, point, basis = kernel.optimum_and_basis(
            table, *_arrays(problem), problem.scale, minimal
        )
        if outcome == kernel.TOO_HARD:
            raise SolverError("branch and bound ran out of its budget; try the solver 'highs'")
        rows = list(compress(constraints, basis.tolist()))
        return _rounded(problem, point.tolist()) if outcome == kernel.FOUND else None, rows


@lru_cache(maxsize=16)
def _arrays(problem: Problem) -> tuple[Array, Array, kernel.Indices]:
    objective = np.array(problem.objective) / (math.hypot(*problem.objective) or 1.0)
    return np.array([problem.lower, problem.upper]), objective, np.array(problem.integers, np.int64)


def _rounded(problem: Problem, point: list[float]) -> Point:
    """Drop the last bits, which depend on the pivots taken, so that equal optima compare equal."""
    grain = math.ldexp(1, math.frexp(problem.magnitude(point))[1] - _POINT_BITS)
    return tuple(
        float(round(value)) if axis in problem.integers else round(value / grain) * grain
        for axis, value in enumerate(point)
    )
