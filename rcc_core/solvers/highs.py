"""HiGHS, the general back end for mixed-integer linear programs."""

from collections.abc import Sequence

import highspy
import numpy as np

from rcc_core.constraints import Array, Constraint, HalfSpace, as_table
from rcc_core.errors import InputError, SolverError
from rcc_core.problem import Problem
from rcc_core.solvers.general import GeneralSolver, Pin

_OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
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


class HighsSolver(GeneralSolver):
    """Takes half-spaces, with any number of real and integer variables."""

    def minimize(
        self, problem: Problem, constraints: Sequence[Constraint], goal: Array, pins: list[Pin]
    ) -> tuple[Array, bool] | None:
        if problem.max_outliers or set(map(type, constraints)) - {HalfSpace}:
            raise InputError("HiGHS takes only half-spaces, and no outliers")
        size = problem.dimension
        table = as_table([*constraints, *(HalfSpace(*pin) for pin in pins)], size)
        count, columns = len(table), np.arange(size, dtype=np.int32)
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.addVars(size, np.array(problem.lower), np.array(problem.upper))
        highs.changeColsCost(size, columns, goal)
        for index in problem.integers:
            highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
        starts, entries = np.arange(count, dtype=np.int32) * size, np.tile(columns, count)
        lows, values = np.full(count, -highspy.kHighsInf), table[:, 3:].ravel()
        highs.addRows(count, lows, table[:, 2].copy(), values.size, starts, entries, values)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value), False
        if status == highspy.HighsModelStatus.kInfeasible or pins:
            return None
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
