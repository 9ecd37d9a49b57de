"""Local solvers: the paper's `SolveMIP` behind one protocol."""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

from rcc_core.constraints import Constraint
from rcc_core.errors import InputError
from rcc_core.problem import Problem, Solution


class Solver(Protocol):
    """Finds the lexicographic optimum of a few constraints, and a minimal basis for it."""

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float:
        """The excess, relative to `Problem.magnitude`, up to which a point fits a constraint."""

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Raises `InputError` for a kind of problem that it cannot take."""


@cache
def get_solver(name: str) -> Solver:
    """The solver for a name. Its library is imported only now."""
    if name == "auto":
        from rcc_core.solvers.auto import AutoSolver

        return AutoSolver()
    if name == "highs":
        from rcc_core.solvers.cuts import OuterCuts
        from rcc_core.solvers.highs import HighsSolver

        return OuterCuts(HighsSolver(), precision=1e-7)
    if name in ("scs", "mosek"):
        from rcc_core.solvers.conic import ConicSolver

        return ConicSolver(name.upper())
    raise InputError(f"unknown solver {name!r}: choose from auto, highs, scs, mosek")
