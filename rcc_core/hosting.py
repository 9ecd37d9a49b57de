"""For applications that lay out a network, or run a node under a clock and a radio of their own."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from rcc_core.consensus import MAX_ROUNDS
from rcc_core.constraints import Constraint
from rcc_core.halting import Neighbourhood
from rcc_core.node import Node
from rcc_core.problem import Problem
from rcc_core.runtimes.impairments import Impairments
from rcc_core.runtimes.job import Runtime
from rcc_core.runtimes.mpi import mpi, on_all_ranks
from rcc_core.runtimes.rounds import run_in_lock_step
from rcc_core.runtimes.stations import Broadcast
from rcc_core.solvers.precompile import compile_kernels, without_stalls
from rcc_core.solvers.protocol import Solver
from rcc_core.topology import Links, Topology
from rcc_core.transceiver import Transceiver
from rcc_core.uncertain import NodeConstraints
from rcc_core.verification import Policy, Verification, Verifier
from rcc_core.wire import Channel, topic_of

if TYPE_CHECKING:
    from rcc_core.runtimes.medium import RadioMedium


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
    """Return a node that talks in frames, for a host that owns the clock and the radio.

    Args:
        address: the node's number in the network.
        channel: a name for this run. Frames of any other channel are refused.
        senders: the addresses of the nodes that it hears.
        hops: at least the diameter of the network.
        nodes: at least the number of nodes.
        period: how often the host polls it, in the host's unit of time.
        two_way: whether every link works both ways.
    """
    around = Neighbourhood(senders, hops, nodes, counted=False)
    node = Node(address, problem, constraints, solver, around)
    return Transceiver(node, Channel(channel, problem), period, two_way=two_way)


def radio_medium(
    impairments: Impairments, listeners: Links, seed: Sequence[int]
) -> "RadioMedium[Any]":
    """Return a simulated radio for stations of the caller's own. This loads SimPy.

    `listeners` has, for each station, the stations that hear it.
    """
    from rcc_core.runtimes.medium import RadioMedium

    return RadioMedium(impairments, listeners, seed)
