"""What a local solver must do."""

from collections.abc import Sequence
from typing import Protocol

from rcc_core.constraints import Constraint, Point
from rcc_core.problem import Problem, Solution
from rcc_core.tolerance import Tolerance


class Solver(Protocol):
    """A local solver: it finds the optimum of a few constraints, and a minimal basis for it.

    Ties go to the lowest first variable, then the second, and so on. Any object with these two
    methods can be given to `solve`.
    """

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float | Tolerance:
        """Return the excess up to which a point fits a constraint, as a share of
        `Problem.magnitude`.

        The engine's own solvers return a `Tolerance`, which judges each constraint on its own
        scale.
        """

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Return the optimum with its basis, as `Problem.solution` packages them.

        Raises `InputError` for a kind of problem that it cannot take.
        """


def tolerance_at(
    point: Point, solver: Solver, problem: Problem, constraints: Sequence[Constraint]
) -> Tolerance:
    """Return a solver's tolerance at `point` as a `Tolerance`, whichever form it states."""
    stated = solver.tolerance(problem, constraints)
    if isinstance(stated, Tolerance):
        return stated
    return Tolerance(0, 0, stated * problem.magnitude(point))
