"""SCS or MOSEK through cvxpy, with each ball in the paper's Schur-complement form."""

import io
import signal
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout, suppress
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np

from rcc_core.constraints import Array, Ball, BallExterior, Cone, Constraint, HalfSpace, as_table
from rcc_core.errors import InputError, SolverError, UnavailableError
from rcc_core.problem import Problem
from rcc_core.tolerance import Tolerance
from .general import GeneralSolver, Pin

_OPTIONS: dict[str, dict[str, Any]] = {"SCS": {"eps": 1e-9, "max_iters": 20_000}, "MOSEK": {}}
_PRECISION = 1e-7
_BINDING = 1e-5
"""A constraint whose dual value exceeds this holds the optimum in place."""
_NEAR = 1e3
"""A wall of the domain is far if it lies beyond this many times the constraints' numbers."""
_SCS_INTERRUPTED = -5
T = TypeVar("T")


class ConicSolver(GeneralSolver):
    """Takes half-spaces, balls and cones, with real variables.

    With `isotropic`, all variables are lengths of one kind, so one tolerance serves all rows.
    """

    def __init__(self, backend: str, *, isotropic: bool = False) -> None:
        if backend not in cp.installed_solvers():
            raise UnavailableError(
                f"the solver '{backend.lower()}' needs the package {backend.lower()}, which is not "
                "installed. MOSEK comes with this project's extra 'mosek' and needs a licence; "
                "the solver 'auto' needs neither"
            )
        self._backend = backend
        self._isotropic = isotropic

    def tolerance(self, problem: Problem, constraints: Sequence[Constraint]) -> float | Tolerance:
        """Return the excess up to which a point fits a constraint."""
        if self._isotropic:
            return _PRECISION
        return Tolerance(_PRECISION, _PRECISION, _PRECISION * problem.scale)

    def minimize(
        self, problem: Problem, constraints: Sequence[Constraint], goal: Array, pins: list[Pin]
    ) -> tuple[Array, bool] | None:
        """Return an optimum of `goal` and whether it is unique, or None if no point is feasible."""
        if problem.integers or problem.max_outliers or BallExterior in map(type, constraints):
            raise InputError(
                f"the solver '{self._backend.lower()}' takes only convex problems: no integer "
                "variables, ball exteriors or outliers. Use the solver 'auto'"
            )
        # The solver's tolerance is relative to the largest number that it sees, so far-off walls
        # of the domain would coarsen everything. They are left out unless the optimum needs them.
        axes = np.eye(problem.dimension)
        ends = np.array([problem.upper, np.negative(problem.lower)])
        walls = HalfSpace.rows(np.vstack([axes, -axes]), ends.ravel())
        reach = _NEAR * max([problem.scale, *(max(map(abs, row[2:])) for row in constraints)])
        if far := [wall for wall in walls if abs(wall.offset) > reach]:
            near = [wall for wall in walls if wall not in far]
            with suppress(SolverError):
                found = self._minimize([*constraints, *near], goal, pins)
                if found is None or all(wall.excess(found[0].tolist()) <= 0 for wall in far):
                    return found
        return self._minimize([*constraints, *walls], goal, pins)

    def _minimize(
        self, constraints: Sequence[Constraint], goal: Array, pins: list[Pin]
    ) -> tuple[Array, bool] | None:
        x = cp.Variable(len(goal))
        table = as_table([row for row in constraints if isinstance(row, HalfSpace)], x.size)
        normals = np.vstack([table[:, 3:], np.zeros(x.size)])  # 0 <= 1 keeps it from being empty
        offsets = np.append(table[:, 2], 1)
        linear = normals @ x <= offsets
        balls = [_schur_form(x, row) for row in constraints if isinstance(row, Ball)]
        cones = [_cone_form(x, row) for row in constraints if isinstance(row, Cone)]
        held = [direction @ x == value for direction, value in pins]
        program = cp.Problem(cp.Minimize(goal @ x), [linear, *balls, *cones, *held])
        self._run(program)
        if program.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            return None
        if x.value is None:
            raise SolverError(f"{self._backend} ended with: {program.status}")
        # A binding ball is strictly convex, and binding planes of full rank leave no freedom.
        binding = [*normals[linear.dual_value > _BINDING], *(direction for direction, _ in pins)]
        unique = any(np.trace(ball.dual_value) > _BINDING for ball in balls) or (
            len(binding) >= x.size and np.linalg.matrix_rank(binding) == x.size
        )
        return np.array(x.value), bool(unique)

    def _run(self, program: Any) -> None:
        options = dict(_OPTIONS[self._backend])
        try:
            # SCS prints its troubles, whatever it is told.
            with warnings.catch_warnings(), redirect_stdout(io.StringIO()):
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                data, chain, inverse = program.get_problem_data(self._backend, solver_opts=options)
                found = with_ctrl_c_held(
                    lambda: chain.solve_via_data(program, data, solver_opts=options)
                )
                if self._backend == "SCS" and found["info"]["status_val"] == _SCS_INTERRUPTED:
                    raise KeyboardInterrupt
                program.unpack_results(found, chain, inverse)
        except Exception as error:  # MOSEK raises its own type, which needs its package to name
            if "licen" in str(error).lower():
                raise UnavailableError(
                    f"{self._backend} has no valid licence; the solvers 'auto' and 'scs' need "
                    f"none. It says: {error}"
                ) from error
            raise SolverError(f"{self._backend} failed: {error}") from error


def _schur_form(x: Any, ball: Ball) -> Any:
    """[[r I, x - p], [(x - p)', r]] is positive semidefinite exactly if |x - p| <= r."""
    column = cp.reshape(x - np.array(ball.center), (x.size, 1), order="F")
    corner = np.array([[ball.radius]])
    return cp.bmat([[ball.radius * np.eye(x.size), column], [column.T, corner]]) >> 0


def _cone_form(x: Any, cone: Cone) -> Any:
    matrix, shift, slope, offset = cone.parts()
    return cp.SOC(slope @ x + offset, matrix @ x + shift)


def with_ctrl_c_held(work: Callable[[], T]) -> T:
    """Do `work` in a thread while this one waits for signals. Then pass on any Ctrl-C."""
    here = threading.current_thread()
    if here is not threading.main_thread() or not hasattr(signal, "sigwait"):
        return work()
    heard = set()
    wanted = {signal.SIGINT, signal.SIGURG}
    ident = threading.get_ident()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
    try:
        with ThreadPoolExecutor(1) as helper:
            outcome = helper.submit(work)
            outcome.add_done_callback(lambda _: signal.pthread_kill(ident, signal.SIGURG))
            while not outcome.done():
                heard.add(signal.sigwait(wanted))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if signal.SIGINT in heard:
        signal.raise_signal(signal.SIGINT)
    return outcome.result()
