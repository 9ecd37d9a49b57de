"""HiGHS, the general back end for mixed-integer linear programs.

Its tolerances are absolute, so on badly scaled rows it can be wrong in either direction. The solver
'highs' therefore has our simplex method prove what it finds.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import highspy
import numpy as np

from rcc_core import deadline
from rcc_core.constraints import Array, Constraint, HalfSpace, Point, as_table
from rcc_core.errors import InputError, RoundingError, SolverError
from rcc_core.problem import Problem, Solution
from rcc_core.tolerance import EXACT, Tolerance
from .general import GeneralSolver, Pin
from .simplex.solver import SimplexSolver, TreeTooLargeError

_STOCK = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "small_matrix_value": 1e-12}
"""The library's own options, but silent, with no gap, and keeping small coefficients."""
_TUNED = _STOCK | {
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    # On problems this small, presolve and the heuristics cost more than the search.
    "presolve": "off",
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
_BRIEF = {"mip_max_nodes": 20_000}
"""For a search whose answer is only a hint."""
_SCALING_PASSES = 4
_WELL_SCALED = 6
"""Rows and columns that would be scaled by under 2 to this power are left as they are."""
_NEARLY_ACTIVE = Tolerance(-1e-6, 0, -1e-9)
"""A negative tolerance: it rejects the rows that a point breaks or only just meets."""
_SAME_COST = 1e-7
"""Costs count as equal if they differ by this share of the sum of their terms' sizes."""
_PIN_ROOM = 1e-9
"""The room on a pin. Its value may be so much too low, which would shut out true ties."""


class HighsSolver(GeneralSolver):
    """HiGHS alone. Takes half-spaces, with any number of real and integer variables."""

    def __init__(self, options: Mapping[str, object] = _TUNED) -> None:
        self._options = options

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> Tolerance:
        """Return the excess up to which a point fits each constraint."""
        return Tolerance(1e-9, 0, 1e-9 * problem.scale)

    def minimize(
        self, problem: Problem, constraints: Sequence[Constraint], goal: Array, pins: list[Pin]
    ) -> tuple[Array, bool] | None:
        """Return an optimum of `goal` and False, as it may not be unique; None if nothing fits.

        Each pin keeps an earlier goal at its optimum, while this one breaks the ties.
        """
        if problem.max_outliers or set(map(type, constraints)) - {HalfSpace}:
            raise InputError("HiGHS takes only half-spaces, and no outliers")
        size = problem.dimension
        kept = [HalfSpace(direction, value + _PIN_ROOM) for direction, value in pins]
        table = as_table([*constraints, *kept], size)
        offsets, normals = table[:, 2], table[:, 3:]  # a row says: normal @ x <= offset
        weights, units = _scales(normals, problem.integers)
        matrix = weights[:, None] * normals * units
        costs = goal * units
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(table)))
        limits = np.full(len(table), -highspy.kHighsInf), weights * offsets

        highs = highspy.Highs()
        for name, value in (*self._options.items(), ("time_limit", deadline.check())):
            highs.setOptionValue(name, value)
        statuses = [
            highs.addVars(size, problem.lower / units, problem.upper / units),
            highs.changeColsCost(size, np.arange(size), costs / (np.abs(costs).max() or 1)),
            *(
                highs.changeColIntegrality(i, highspy.HighsVarType.kInteger)
                for i in problem.integers
            ),
            highs.addRows(len(table), *limits, len(rows), starts, columns, matrix[rows, columns]),
        ]
        if set(statuses) != {highspy.HighsStatus.kOk}:
            raise RoundingError("HiGHS cannot hold numbers that differ so much in size")
        failed = highs.run() == highspy.HighsStatus.kError
        deadline.check()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal and not failed:
            return np.array(highs.getSolution().col_value) * units, False
        if status == highspy.HighsModelStatus.kInfeasible or pins:
            return None
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")


class ProvedHighs:
    """HiGHS searches. The simplex method then proves the optimum, and finds the basis with it."""

    def __init__(self) -> None:
        self._simplex = SimplexSolver()

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> Tolerance:
        """Return the excess up to which a point fits each constraint."""
        return EXACT

    def optimum(self, problem: Problem, constraints: Sequence[Constraint]) -> Point | None:
        """Return the optimum, or None if no point is feasible."""
        return self.solve(problem, constraints).point

    def solve(self, problem: Problem, constraints: Sequence[Constraint]) -> Solution:
        """Return the optimum with its basis. Raises `RoundingError` if HiGHS is shown wrong."""
        hint = _hint(_TUNED, problem, constraints)
        if hint and not problem.integers:
            # The rows that are active at the hint usually decide the optimum alone.
            solution = self._simplex.solve(problem, [*_NEARLY_ACTIVE.rejecting(constraints, hint)])
            if solution.point is None or EXACT.accepts(constraints, solution.point):
                return solution
        incumbent = self._completed(hint, problem, constraints) if problem.integers else None
        try:
            return self._simplex.solve(problem, constraints, incumbent or ())
        except TreeTooLargeError as error:
            second = self._completed(_hint(_STOCK, problem, constraints), problem, constraints)
            return self._unproved(problem, constraints, [*filter(None, (error.best, second))])

    def _completed(
        self, hint: Point | None, problem: Problem, constraints: Sequence[Constraint]
    ) -> Point | None:
        """Return the best feasible point that has a hint's integers."""
        return hint and self._simplex.optimum(problem.fixed_at(hint), constraints)

    def _unproved(
        self, problem: Problem, constraints: Sequence[Constraint], rivals: list[Point]
    ) -> Solution:
        """Return HiGHS's integers with exact real variables, when a proof would take too long.

        `rivals` are feasible points found in other ways. Raises `RoundingError` if one is better.
        """
        draft = HighsSolver().solve(problem, constraints)
        if draft.point is None:
            if rivals:
                raise RoundingError("HiGHS finds no point, but there is one")
            return draft
        with_its_integers = problem.fixed_at(draft.point)
        exact = self._simplex.solve(with_its_integers, constraints)
        point = exact.point
        if point is None:
            raise RoundingError("HiGHS's integers are feasible only within its tolerance")
        least_cost = min(map(problem.cost, [draft.point, *rivals]))
        size_of_terms = problem.terms(point) + problem.terms(draft.point)
        if problem.cost(point) - least_cost > _SAME_COST * size_of_terms:
            raise RoundingError("HiGHS's integers are optimal only within its tolerance")
        # A basis that lacks a row would let the nodes pass cheaper points around for ever.
        cost_of_basis = self._simplex.solve(with_its_integers, draft.basis).cost
        basis_suffices = problem.cost(point) - cost_of_basis <= EXACT.flat * size_of_terms
        return problem.solution(point, {*draft.basis, *(() if basis_suffices else exact.basis)})


def _hint(
    options: Mapping[str, object], problem: Problem, constraints: Sequence[Constraint]
) -> Point | None:
    """Return a point that a brief search takes for the optimum, or None if it fails."""
    with suppress(SolverError):
        return HighsSolver({**options, **_BRIEF}).optimum(problem, constraints, break_ties=False)
    return None


def _scales(matrix: Array, integers: Sequence[int]) -> tuple[Array, Array]:
    """Return powers of two for the rows and the real columns that bring the entries near 1.

    Each pass sets the mean logarithm of every row's entries to 0, and then of every column's.
    """
    present = matrix != 0
    logs = np.log2(np.abs(matrix), where=present, out=np.zeros_like(matrix))
    rows = np.zeros(len(matrix))
    columns = np.zeros(matrix.shape[1])
    for _ in range(_SCALING_PASSES):
        rows = -((logs + columns) * present).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        columns = -((logs.T + rows) * present.T).sum(axis=1) / np.maximum(present.sum(axis=0), 1)
        columns[list(integers)] = 0
    if np.abs([*rows, *columns]).max() < _WELL_SCALED:  # HiGHS is then quicker left to itself
        return np.ones_like(rows), np.ones_like(columns)
    return 2 ** np.round(rows), 2 ** np.round(columns)
