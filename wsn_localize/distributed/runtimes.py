"""The runtimes, each with what it can do. All checks and choices elsewhere read these fields."""

from collections.abc import Callable
from dataclasses import dataclass

from rcc_core.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Runtime:
    """One way for the nodes to compute a box.

    Attributes:
        name: as `--runtime` spells it.
        networked: each node holds only its own readings, and they talk. Such a run has traffic and
            a history.
        impaired: it simulates the scenario's `radio`: loss, delay, crashes and outages.
        gossips: its nodes gossip in frames of wire version 2, and do not run the paper's algorithm.
        limits_frames: it keeps to the radio's `max_frame`.
        needs_area: its anchors need an area with a limit on every side.
        robust_box: it can compute the robust box.
        general_solvers: it can use the solvers "scs" and "mosek".
        across_ranks: it runs under MPI, so only one of its processes reads and writes.
        compiled: it finds the enclosing boxes of many fixes in one compiled call.
    """

    name: str
    networked: bool = True
    impaired: bool = False
    gossips: bool = False
    limits_frames: bool = False
    needs_area: bool = False
    robust_box: bool = True
    general_solvers: bool = True
    across_ranks: bool = False
    compiled: bool = False


ROUNDS = Runtime(name="rounds", compiled=True)
ASYNC = Runtime(name="async", impaired=True)
GOSSIP = Runtime(
    name="gossip",
    impaired=True,
    gossips=True,
    limits_frames=True,
    needs_area=True,
    robust_box=False,
    general_solvers=False,
)
MPI = Runtime(name="mpi", across_ranks=True)
CENTRAL = Runtime(name="central", networked=False, compiled=True)
RUNTIMES = {runtime.name: runtime for runtime in (ROUNDS, ASYNC, GOSSIP, MPI, CENTRAL)}


def runtime_named(name: str) -> Runtime:
    """Return the runtime of a name. Raises `InputError` if there is none."""
    if not isinstance(name, str) or name not in RUNTIMES:
        raise InputError(f"unknown runtime {name!r}: choose from {', '.join(RUNTIMES)}")
    return RUNTIMES[name]


def runs_across_ranks(name: str | None) -> bool:
    """Return whether the runtime of this name runs under MPI. No default does."""
    return name is not None and runtime_named(name).across_ranks


def runtimes_that(can: Callable[[Runtime], bool]) -> str:
    """Return the names of the runtimes that can do something, for a message.

    >>> runtimes_that(lambda runtime: runtime.impaired)
    "'async' or 'gossip'"
    """
    return " or ".join(repr(runtime.name) for runtime in RUNTIMES.values() if can(runtime))
