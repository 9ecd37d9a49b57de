"""Lock-step rounds for many networks at once: the Python face of `solvers/geometric/rounds.py`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.arrays import Indices, Mask
from rcc_core.constraint_table import ConstraintTable, box_objectives
from rcc_core.constraints import Array, Constraint
from rcc_core.solvers.geometric import rounds
from rcc_core.solvers.geometric.kernel import lowest_points
from rcc_core.solvers.geometric.surfaces import NONE
from rcc_core.topology import Topology

_MOST_ROUNDS = np.iinfo(np.int64).max


class RoundsResult(NamedTuple):
    """How some networks' runs ended. The counts have shape (networks, objectives).

    Attributes:
        transmissions: the new bases that all nodes sent, and `verifications` their candidates.
        unfinished: the nodes had not all halted on one answer when the rounds were up.
        gave_up: a local problem was too hard. The network's other results then mean nothing.
        points: each node's last optimum, or NaN if it found that no point fits. The shape is
            (nodes, objectives, dimension), with the nodes of all networks in turn.
        bases: if asked for, each node's last basis for each objective.
    """

    rounds: Indices
    transmissions: Indices
    verifications: Indices
    messages: Indices
    bytes: Indices
    unfinished: Mask
    gave_up: Mask
    points: Array
    bases: list[list[list[Constraint]]]


def run_rounds(
    table: ConstraintTable,
    sizes: Indices,
    topologies: Sequence[Topology] | None,
    domains: tuple[Array, Array],
    *,
    max_outliers: int,
    max_rounds: int,
    with_bases: bool = False,
) -> RoundsResult:
    """Find each side of each problem's bounding box, as `solve` would with `Node`s in rounds.

    Args:
        table: a row's problem is its network, and its owner is the node there that holds it.
        sizes: the number of nodes in each network.
        topologies: each network's links, or None if in every network all hear all.
        domains: the lower and the upper corner for each network.
    """
    table = table.sorted_and_distinct()
    counts, points, basis_rows = rounds.lock_step_rounds(
        *table.kernel_arguments(box_objectives(table.dimension), *domains),
        max_outliers,
        *_links(sizes, topologies),
        min(max_rounds, _MOST_ROUNDS),
        len(table) if with_bases else 0,
        lowest_points,
    )
    bases = []
    if with_bases:
        rows = table.constraints()
        bases = [[[rows[row] for row in own if row != NONE] for own in node] for node in basis_rows]
    return RoundsResult(
        rounds=counts[..., rounds.ROUNDS],
        transmissions=counts[..., rounds.TRANSMISSIONS],
        verifications=counts[..., rounds.VERIFICATIONS],
        messages=counts[..., rounds.MESSAGES],
        bytes=counts[..., rounds.BYTES],
        unfinished=counts[..., rounds.UNFINISHED] == 1,
        gave_up=counts[..., rounds.GAVE_UP] == 1,
        points=points,
        bases=bases,
    )


def _links(
    sizes: Indices, topologies: Sequence[Topology] | None
) -> tuple[Indices, Indices, Indices]:
    """Return the kernel's `networks`, `sender_starts` and `senders`, each topology once."""
    networks = np.empty((len(sizes), 4), np.int64)
    networks[:, rounds.SIZE] = sizes
    networks[:, rounds.DIAMETER] = np.minimum(sizes - 1, 1)
    networks[:, rounds.TWO_WAY] = True
    networks[:, rounds.FIRST_NODE] = NONE
    senders = list(range(sizes.max(initial=0)))
    sender_starts = [len(senders)]
    first_nodes: dict[int, int] = {}
    for number, topology in enumerate(topologies or ()):
        if topology.diameter > 1:
            if id(topology) not in first_nodes:
                first_nodes[id(topology)] = len(sender_starts) - 1
                for own in topology.senders:
                    senders += own
                    sender_starts.append(len(senders))
            first_node = first_nodes[id(topology)]
            networks[number] = len(topology), topology.diameter, topology.two_way, first_node
    return networks, np.array(sender_starts, np.int64), np.array(senders, np.int64)
