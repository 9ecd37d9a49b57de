"""The solvers by name. Each one's library is imported only when it is asked for."""

from functools import cache

from rcc_core.errors import InputError
from rcc_core.solvers.cuts import OuterCuts
from rcc_core.solvers.protocol import Solver


@cache
def get_solver(name: str) -> Solver:
    """Return the solver "auto", "highs", "scs" or "mosek". Raises `InputError` for any other."""
    if name == "auto":
        from rcc_core.solvers.auto import AutoSolver

        return AutoSolver()
    if name == "highs":
        from rcc_core.solvers.highs import ProvedHighs

        return OuterCuts(ProvedHighs())
    if name in ("scs", "mosek"):
        from rcc_core.solvers.conic import ConicSolver

        return ConicSolver(name.upper())
    raise InputError(f"unknown solver {name!r}: choose from auto, highs, scs, mosek")
