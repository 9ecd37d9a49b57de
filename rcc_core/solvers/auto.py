"""The default solver, which picks the fastest one that can take each local problem."""

from collections.abc import Sequence

from rcc_core.constraints import Constraint, HalfSpace
from rcc_core.errors import SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.solvers import Solver, get_solver
from rcc_core.solvers.cuts import OuterCuts
from rcc_core.solvers.geometric import GeometricSolver
from rcc_core.solvers.simplex import SimplexSolver

MAX_VARIABLES = 20
MAX_INTEGERS = 8
MAX_CUT_VARIABLES = 6
"""Outer cuts slow down quickly with the dimension; above this SCS takes over."""


class AutoSolver:
    def __init__(self) -> None:
        self._geometric = GeometricSolver()
        self._small = OuterCuts(SimplexSolver(), precision=1e-9)

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float:
        return self._pick(problem, constraints).tolerance(problem, constraints)

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        solver = self._pick(problem, constraints)
        try:
            return solver.solve(problem, constraints)
        except SolverError:
            if solver is not self._small:
                raise
        return get_solver("highs").solve(problem, constraints)

    def _pick(self, problem: Problem, constraints: Sequence[Constraint]) -> Solver:
        if self._geometric.accepts(problem, constraints):
            return self._geometric
        large = not problem.integers and problem.dimension > MAX_CUT_VARIABLES
        if large and set(map(type, constraints)) - {HalfSpace}:
            return get_solver("scs")
        if problem.dimension <= MAX_VARIABLES and len(problem.integers) <= MAX_INTEGERS:
            return self._small
        return get_solver("highs")
