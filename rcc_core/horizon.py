"""Infinite bounds. Every candidate must be a point, so the nodes search within a horizon.

It starts near, because a far point has few digits left for the rest of the problem. An answer's
basis alone shows whether the horizon affected it; if so, the nodes run again with a wider one.
"""

from collections.abc import Callable
from dataclasses import replace

from rcc_core.constraints import HalfSpace
from rcc_core.deadline import OutOfTimeError
from rcc_core.problem import Problem, Solution
from rcc_core.result import Result, Status
from rcc_core.solvers.protocol import Solver

HORIZONS = (1e6, 1e9, 1e12, 1e15)
_NOISE = 1e-11
"""A difference below this share of the terms behind it may be rounding."""


def within_horizons(problem: Problem, solver: Solver, run: Callable[[Problem], Result]) -> Result:
    """Return the result of `run` for the first finite version of `problem` that is wide enough."""
    for horizon in HORIZONS:
        result = run(problem.within(horizon))
        answer = result.solution
        if not answer or result.status in (Status.NOT_CONVERGED, Status.PARTITIONED):
            return result
        horizon_mattered = _falls_beyond if answer.point else _fits_beyond
        try:
            if not horizon_mattered(problem, horizon, answer, solver):
                return result
        except OutOfTimeError:
            return replace(result, status=Status.NOT_CONVERGED)
    return replace(result, status=Status.UNBOUNDED) if result.point else result


def _falls_beyond(problem: Problem, horizon: float, answer: Solution, solver: Solver) -> bool:
    """Return whether the basis allows a lower cost further out. If not, nor do all constraints."""
    wider = solver.solve(problem.within(1e3 * horizon), answer.basis)
    points = [each.point for each in (answer, wider) if each.point]
    return answer.cost - wider.cost > _NOISE * sum(map(problem.terms, points)) / 100


def _fits_beyond(problem: Problem, _: float, conflict: Solution, solver: Solver) -> bool:
    """Return whether a conflict gives way further out, by more than rounding explains."""
    widest = problem.within(HORIZONS[-1])
    point = solver.solve(widest, conflict.basis).point
    if point is None:
        return False
    tightened = [
        HalfSpace(row.normal, row.offset - _NOISE * row.size(point))
        if isinstance(row, HalfSpace)
        else row
        for row in conflict.basis
    ]
    return solver.solve(widest, tightened).point is not None
