"""For applications that lay out a network, or run a node under a clock and a radio of their own."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from rcc_core.consensus import MAX_ROUNDS as MAX_ROUNDS
from rcc_core.constraints import Constraint
from rcc_core.halting import Neighbourhood
from rcc_core.node import Node
from rcc_core.problem import Problem
from rcc_core.runtimes.impairments import Impairments
from rcc_core.runtimes.job import Runtime as Runtime
from rcc_core.runtimes.mpi import mpi as mpi
from rcc_core.runtimes.mpi import on_all_ranks as on_all_ranks
from rcc_core.solvers.protocol import Solver
from rcc_core.topology import Links
from rcc_core.topology import Topology as Topology
from rcc_core.transceiver import Transceiver as Transceiver
from rcc_core.uncertain import NodeConstraints as NodeConstraints
from rcc_core.verification import Policy as Policy
from rcc_core.verification import Verification as Verification
from rcc_core.verification import Verifier as Verifier
from rcc_core.wire import Channel
from rcc_core.wire import topic_of as topic_of

if TYPE_CHECKING:
    pass


def hosted_node(
    address: int,
    problem: Problem,
    constraints: Sequence[Constraint | Verifier],
    solver: Solver,
    *,
    channel: str,
    senders: Collection[int],
    hops: int,
    nodes: int,
    period: float,
    two_way: bool,
) -> Transceiver:
    """A node that speaks in frames. `hops` and `nodes` need only be upper bounds."""
    around = Neighbourhood(senders, hops, nodes, counted=False)
    node = Node(address, problem, constraints, solver, around)
    return Transceiver(node, Channel(channel, problem), period, two_way=two_way)


def ether(impairments: Impairments, listeners: Links, seed: Sequence[int]) -> "RadioMedium[Any]":
    """The asynchronous runtime's radio, for stations of the caller's own. It loads SimPy."""
    from rcc_core.runtimes.medium import RadioMedium

    return RadioMedium(impairments, listeners, seed)
