"""What a local solver must do."""

from collections.abc import Sequence
from typing import Protocol

from rcc_core.constraints import Constraint, Point
from rcc_core.problem import Problem, Solution
from rcc_core.tolerance import Tolerance


class Solver(Protocol):
    """Finds the lexicographic optimum of a few constraints, and a minimal basis for it."""

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float | Tolerance:
        """The excess, relative to `Problem.magnitude`, up to which a point fits a constraint.

        The engine's own solvers give a `Tolerance`, which judges each one on its own scale.
        """

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Raises `InputError` for a kind of problem that it cannot take."""


def tolerance_at(
    point: Point, solver: Solver, problem: Problem, constraints: Sequence[Constraint]
) -> Tolerance:
    stated = solver.tolerance(problem, constraints)
    if isinstance(stated, Tolerance):
        return stated
    return Tolerance(0, 0, stated * problem.magnitude(point))
