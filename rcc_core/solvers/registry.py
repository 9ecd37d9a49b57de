"""The solvers by name. Each one's library is imported only when it is asked for."""

from functools import cache

from rcc_core.errors import InputError
from .cuts import OuterCuts
from .protocol import Solver


@cache
def get_solver(name: str) -> Solver:
    """Return the solver "auto", "highs", "scs" or "mosek". Raises `InputError` for any other."""
    if name == "auto":
        from .auto import AutoSolver

        return AutoSolver()
    if name == "highs":
        from .highs import ProvedHighs

        return OuterCuts(ProvedHighs())
    if name in ("scs", "mosek"):
        from .conic import ConicSolver

        return ConicSolver(name.upper())
    raise InputError(f"unknown solver {name!r}: choose from auto, highs, scs, mosek")
