"""Balls and cones for a linear solver, by outer cuts (Kelley's method)."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from rcc_core.constraints import Array, Ball, BallExterior, Cone, Constraint, HalfSpace, Point
from rcc_core.errors import InputError, SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.solvers import Solver
from rcc_core.solvers.general import GeneralSolver, Pin

_MAX_CUTS = 5_000


class LinearSolver(Solver, Protocol):
    def optimum(self, problem: Problem, constraints: Sequence[Constraint]) -> Point | None: ...


class OuterCuts(GeneralSolver):
    """Replaces each curved constraint by the tangent planes that its linear solver runs into."""

    def __init__(self, linear: LinearSolver, precision: float) -> None:
        self._linear = linear
        self.precision = precision

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        kinds = set(map(type, constraints))
        if BallExterior in kinds or problem.max_outliers:
            raise InputError(
                "ball exteriors and outliers need the solver 'auto', 2 or 3 real variables, "
                "and no cone"
            )
        if kinds <= {HalfSpace}:
            return self._linear.solve(problem, constraints)
        return super().solve(problem, constraints)

    def minimize(
        self, problem: Problem, constraints: Sequence[Constraint], goal: Array, pins: list[Pin]
    ) -> tuple[Array, bool] | None:
        planes = [row for row in constraints if isinstance(row, HalfSpace)]
        curved = [row for row in constraints if isinstance(row, Ball | Cone)]
        while len(planes) < len(constraints) + _MAX_CUTS:
            point = self._linear.optimum(problem, planes)
            if point is None:
                return None
            slack = self.precision / 2 * problem.magnitude(point)
            cuts = [_tangent(row, point) for row in curved if row.excess(point) > slack]
            if not cuts:  # the linear solver has broken the ties already
                return np.array(point), True
            planes += cuts
        raise SolverError(f"{_MAX_CUTS} outer cuts were not enough")


def _tangent(constraint: Ball | Cone, point: Point) -> HalfSpace:
    """The half-space where the linearization of the excess at `point` is not positive."""
    x = np.array(point)
    if isinstance(constraint, Ball):
        offset = x - constraint.center
        gradient = offset / (np.linalg.norm(offset) or 1)
    else:
        matrix, shift, slope, _ = constraint.parts()
        image = matrix @ x + shift
        gradient = matrix.T @ image / (np.linalg.norm(image) or 1) - slope
    return HalfSpace(gradient, float(gradient @ x) - constraint.excess(point))
