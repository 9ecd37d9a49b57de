"""Algorithm 1 in lock-step rounds, compiled, for many networks whose nodes hold plain constraints.

This is `Node` under `Rounds`, step for step, with each node's state as a column of an array. A node
solves only over its own rows and the bases that its neighbours have sent, and every message is
counted when it is sent. `tests/engine/test_compiled_rounds.py` holds it to `Node`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rcc_core.geometry.tangents import SHEET
from rcc_core.geometry.vectors import ZERO, dot
from rcc_core.jit.compiling import borrows
from rcc_core.jit.kernel import kernel
from rcc_core.solvers.geometric.basis import Solve
from rcc_core.solvers.geometric.candidates import (
    Candidate,
    Side,
    allowance_at,
    compare,
    insert_sorted,
    is_listed,
    optimum,
    optimum_above,
    rejects,
)
from rcc_core.solvers.geometric.kernel import interpreted_seconds, lowest_points
from rcc_core.solvers.geometric.surfaces import KIND, NONE, OWNER, Indices, Table, vector_in

SIZE, DIAMETER, TWO_WAY, FIRST_NODE = range(4)
"""A network's row. FIRST_NODE is its place in `sender_starts`, or NONE if all hear all."""
ROUNDS, TRANSMISSIONS, VERIFICATIONS, MESSAGES, BYTES, UNFINISHED, GAVE_UP = range(7)
"""The counts of one network under one objective. The last two are 0 or 1."""
OPEN, FINAL, HALTED = range(3)
CANDIDATE, LEVEL, STAGE, SENT_CANDIDATE, SENT_RANK, SENT_LEVEL, SENT_STAGE, SENT_IN = range(8)
"""A node's state: what it holds, and its last report with the round in which it sent that."""
FRAME_OVERHEAD = 10
DIGEST_BYTES = 8


class Network(NamedTuple):
    """The links of one network, and each node's own rows.

    Attributes:
        sender_starts: where each node's senders start in `senders`. It is empty if all hear all.
        own_starts: where each node's rows start in `own_rows`.
    """

    size: int
    diameter: int
    two_way: bool
    sender_starts: Indices
    senders: Indices
    own_starts: Indices
    own_rows: Indices


class SharedSolve(NamedTuple):
    """The last solve over bases alone. The next node often hears the same ones, and shares it.

    Attributes:
        rivals: the candidates whose bases were solved over.
        pool: the rows of those bases, in rising order.
        optimum: its one entry is the candidate that came out.
    """

    rivals: list[int]
    pool: list[int]
    optimum: list[int]


def varint_length(value: int) -> int:
    """Return the number of bytes that a whole number takes in a frame."""
    length = 1
    while value >= 128:
        value >>= 7
        length += 1
    return length


def candidate_bytes(side: Side, number: int) -> int:
    """Return the bytes that a candidate takes in a frame, as `wire.frame_size` counts them."""
    candidate = side.candidates[number]
    dimension = side.domain.shape[2]
    size = 0
    for place in range(candidate.start, candidate.middle):
        row = side.items[place]
        size += varint_length(8 * int(side.rows[row, OWNER]))
        size += (
            1 + 8 * (2 * dimension + 2) if side.rows[row, KIND] == SHEET else 8 * (dimension + 1)
        )
    if candidate.cost < math.inf:
        has_own_cost = candidate.cost == dot(candidate.point, vector_in(side.objective, 0))
        size += 8 * dimension if has_own_cost else 8 * (dimension + 1)
    return size


def transmit(side: Side, network: Network, nodes: Indices, counts: Indices) -> None:
    """O1: let each node with news send its report, and count it."""
    for node in range(network.size):
        new_basis = nodes[SENT_CANDIDATE, node] != nodes[CANDIDATE, node]
        same_progress = (
            nodes[SENT_LEVEL, node] == nodes[LEVEL, node]
            and nodes[SENT_STAGE, node] == nodes[STAGE, node]
        )
        if not new_basis and (same_progress or nodes[SENT_STAGE, node] != OPEN):
            continue
        nodes[SENT_CANDIDATE, node] = nodes[CANDIDATE, node]
        nodes[SENT_RANK, node] = side.rank_classes[nodes[CANDIDATE, node]]
        nodes[SENT_LEVEL, node] = nodes[LEVEL, node]
        nodes[SENT_STAGE, node] = nodes[STAGE, node]
        nodes[SENT_IN, node] = counts[ROUNDS]
        counts[MESSAGES] += 1
        counts[BYTES] += (
            FRAME_OVERHEAD + varint_length(node) + varint_length(nodes[LEVEL, node] + 1)
        )
        if new_basis:
            counts[TRANSMISSIONS] += 1
        if new_basis or not network.two_way:
            counts[BYTES] += candidate_bytes(side, nodes[CANDIDATE, node])
        else:
            counts[BYTES] += DIGEST_BYTES


@borrows
def sender_range(network: Network, node: int) -> tuple[int, int]:
    """Return the stretch of `senders` that a node hears. If all hear all, it has the node too."""
    if len(network.sender_starts) == 0:
        return 0, network.size
    return network.sender_starts[node], network.sender_starts[node + 1]


def own_pool(network: Network, node: int) -> list[int]:
    """Return a node's own rows, in rising order."""
    return [
        network.own_rows[place]
        for place in range(network.own_starts[node], network.own_starts[node + 1])
    ]


def joint_optimum(side: Side, rivals: list[int], shared: SharedSolve) -> int:
    """Return the optimum of some candidates' bases, or NONE if it is too hard."""
    same = len(rivals) == len(shared.rivals)
    for place in range(len(rivals) if same else 0):
        same = same and rivals[place] == shared.rivals[place]
    if same:
        return shared.optimum[0]

    shared.rivals.clear()
    shared.pool.clear()
    in_pool = np.zeros(len(side.rows), np.bool_)
    leader = rivals[0]
    for rival in rivals:
        shared.rivals.append(rival)
        if compare(side, rival, leader) > 0:
            leader = rival
        for place in range(side.candidates[rival].start, side.candidates[rival].middle):
            in_pool[side.items[place]] = True
    for row in range(len(in_pool)):
        if in_pool[row]:
            shared.pool.append(row)
    shared.optimum[0] = optimum_above(side, leader, shared.pool)
    return shared.optimum[0]


def optimize(
    side: Side, network: Network, node: int, rivals: list[int], shared: SharedSolve
) -> int:
    """O2: return the optimum of a node's own rows and the rivals' bases, or NONE if too hard."""
    joint = joint_optimum(side, rivals, shared)
    if joint == NONE or side.candidates[joint].cost == math.inf:
        return joint
    candidate = side.candidates[joint]
    allowance = allowance_at(side, candidate)
    fits = True
    for place in range(network.own_starts[node], network.own_starts[node + 1]):
        fits = fits and not rejects(side, network.own_rows[place], candidate, allowance)
    if fits:
        return joint
    pool = [shared.pool[place] for place in range(len(shared.pool))]
    for row in own_pool(network, node):
        if not is_listed(shared.pool, 0, len(shared.pool), row):
            insert_sorted(pool, 0, row)
    return optimum_above(side, joint, pool)


@borrows
def next_level(network: Network, nodes: Indices, node: int, rank: int) -> int:
    """O3: return a node's level, which rises once all its senders have reported its `rank`."""
    level = nodes[LEVEL, node]
    least = network.diameter
    start, stop = sender_range(network, node)
    for place in range(start, stop):
        sender = network.senders[place]
        if sender != node:
            if nodes[SENT_LEVEL, sender] < level or nodes[SENT_RANK, sender] != rank:
                return int(level)
            least = min(least, nodes[SENT_LEVEL, sender])
    return int(least + 1)


@borrows
def acquire(
    network: Network, nodes: Indices, node: int, rank: int, now: int, inbox: Indices
) -> tuple[int, int]:
    """O1: write in `inbox` the candidates that a node has to act on in the round `now`.

    If some that it has heard are final, those are the ones. Otherwise they are its own, and those
    of another `rank`. Returns their number, which is 0 if it has heard nothing, and their stage.
    """
    own = nodes[CANDIDATE, node]
    count = 0
    stage = OPEN
    has_mail = has_own = False
    start, stop = sender_range(network, node)
    for place in range(start, stop):
        sender = network.senders[place]
        heard = sender != node and nodes[SENT_IN, sender] == now
        has_mail = has_mail or heard
        sent = own if sender == node else nodes[SENT_CANDIDATE, sender]
        is_final = heard and nodes[SENT_STAGE, sender] != OPEN
        if is_final and stage == OPEN:
            stage = FINAL
            count = 0
        # Its own candidate keeps its place among the senders, so that all get the same list.
        is_rival = sender == node or (heard and (sent == own or nodes[SENT_RANK, sender] != rank))
        if (is_final if stage == FINAL else is_rival) and (count == 0 or inbox[count - 1] != sent):
            inbox[count] = sent
            count += 1
            has_own = has_own or sent == own
    if stage == OPEN and not has_own:
        inbox[count] = own
        count += 1
    return (count if has_mail else 0), stage


def distinct(side: Side, inbox: Indices, count: int) -> list[int]:
    """Return the first `count` candidates of an inbox, each only once."""
    is_known = np.zeros(len(side.candidates), np.bool_)
    found = [NONE for _ in range(0)]  # empty, in a form from which numba infers its type
    for place in range(count):
        if not is_known[inbox[place]]:
            is_known[inbox[place]] = True
            found.append(inbox[place])
    return found


def step(
    side: Side,
    network: Network,
    nodes: Indices,
    node: int,
    counts: Indices,
    inbox: Indices,
    shared: SharedSolve,
) -> None:
    """Do what `Node.step` does, for a node that has not halted."""
    current = nodes[CANDIDATE, node]
    rank = side.rank_classes[current]
    count, stage = acquire(network, nodes, node, rank, counts[ROUNDS], inbox)
    if stage == FINAL:
        final = inbox[0]
        for place in range(1, count):
            if compare(side, inbox[place], final) > 0:
                final = inbox[place]
        if nodes[STAGE, node] == OPEN or compare(side, final, current) >= 0:
            if side.rank_classes[final] != rank:
                nodes[CANDIDATE, node] = final
            nodes[LEVEL, node] = network.diameter + 1
            nodes[STAGE, node] = HALTED
        return
    if nodes[STAGE, node] != OPEN or (count == 0 and network.size > 1):
        return

    if count > 1:
        best = optimize(side, network, node, distinct(side, inbox, count), shared)
        if best == NONE:
            counts[GAVE_UP] = 1
            return
        if side.rank_classes[best] != rank:
            rank = side.rank_classes[best]
            nodes[CANDIDATE, node] = best
            nodes[LEVEL, node] = 0
            counts[VERIFICATIONS] += 1
    nodes[LEVEL, node] = next_level(network, nodes, node, rank)
    if nodes[LEVEL, node] > network.diameter:
        nodes[STAGE, node] = FINAL if network.size > 1 else HALTED


def run_side(
    side: Side, network: Network, nodes: Indices, counts: Indices, max_rounds: int
) -> None:
    """Run one network under one objective, until all nodes have halted or the rounds are up."""
    for node in range(network.size):
        nodes[CANDIDATE, node] = optimum(side, own_pool(network, node))
        nodes[SENT_CANDIDATE, node] = NONE
        if nodes[CANDIDATE, node] == NONE:
            counts[GAVE_UP] = 1
            return
    counts[VERIFICATIONS] = network.size

    shared = SharedSolve([NONE], [NONE], [NONE])
    inbox = np.zeros(network.size + 1, np.int64)
    running = network.size
    while running > 0 and counts[ROUNDS] < max_rounds:
        counts[ROUNDS] += 1
        if network.size > 1:
            transmit(side, network, nodes, counts)
        for node in range(network.size):
            if nodes[STAGE, node] != HALTED:
                step(side, network, nodes, node, counts, inbox, shared)
                if counts[GAVE_UP]:
                    return
                if nodes[STAGE, node] == HALTED:
                    running -= 1

    first_rank = side.rank_classes[nodes[CANDIDATE, 0]]
    for node in range(network.size):
        if running > 0 or side.rank_classes[nodes[CANDIDATE, node]] != first_rank:
            counts[UNFINISHED] = 1


def rows_by_owner(rows: Table, size: int) -> tuple[Indices, Indices]:
    """Return where each of `size` owners' rows start, and the rows in the order of their owners."""
    starts = np.zeros(size + 2, np.int64)
    for row in range(len(rows)):
        starts[int(rows[row, OWNER]) + 2] += 1
    for owner in range(size):
        starts[owner + 2] += starts[owner + 1]
    ordered = np.zeros(len(rows), np.int64)
    for row in range(len(rows)):
        owner = int(rows[row, OWNER])
        ordered[starts[owner + 1]] = row
        starts[owner + 1] += 1
    return starts, ordered


def _example() -> tuple[Any, ...]:
    numbers = np.zeros(0, np.int64)
    problems = np.zeros((0, 0)), numbers, np.zeros((0, 2, 2)), np.zeros((0, 2)), 0
    return *problems, np.zeros((0, 4), np.int64), numbers, numbers, 1, 0, lowest_points


def _interpreted_seconds(*arguments: Any) -> float:
    networks = arguments[5]
    return (
        2 * float(networks[:, SIZE].mean()) * interpreted_seconds(*arguments[:5])
        if len(networks)
        else 0
    )


@kernel(
    example=_example,
    interpreted_seconds=_interpreted_seconds,
    worth_seconds=25,
)
def lock_step_rounds(
    rows: Table,
    starts: Indices,
    domains: Table,
    objectives: Table,
    max_outliers: int,
    networks: Indices,
    sender_starts: Indices,
    senders: Indices,
    max_rounds: int,
    basis_room: int,
    solve: Solve,
) -> tuple[Indices, Table, Indices]:
    """Run each network, whose rows go from one of `starts` to the next, under each objective.

    Args:
        rows: each network's are sorted and distinct, and their owners are its nodes.
        domains: the lower and the upper corner for each network: shape (networks, 2, dimension).
        objectives: unit vectors along the axes, of shape (objectives, dimension).
        networks: a row of SIZE, DIAMETER, TWO_WAY and FIRST_NODE for each.
        sender_starts: where the senders of each node start in `senders`.
        senders: node numbers. They begin with 0, 1, 2, ... for the networks where all hear all.
        basis_room: how many rows of each node's last basis to return.
        solve: the kernel `lowest_points`.

    Returns:
        The counts, of shape (networks, objectives, 7). Then, for all networks' nodes in turn, the
            last candidates' points, of shape (nodes, objectives, dimension) and NaN if infeasible,
            and the rows of their bases, of shape (nodes, objectives, basis_room) and NONE where
            there are no more.
    """
    dimension = domains.shape[2]
    total = 0
    for problem in range(len(networks)):
        total += networks[problem, SIZE]
    counts = np.zeros((len(networks), len(objectives), GAVE_UP + 1), np.int64)
    points = np.full((total, len(objectives), dimension), math.nan)
    bases = np.full((total, len(objectives), basis_room), NONE)
    candidates = [Candidate(0.0, ZERO, 0, 0, 0)]
    items = [NONE]
    rank_classes = [NONE]

    first_output = 0
    for problem in range(len(networks)):
        own_rows = rows[starts[problem] : starts[problem + 1]]
        size = networks[problem, SIZE]
        first = networks[problem, FIRST_NODE]
        links = sender_starts[:0] if first == NONE else sender_starts[first : first + size + 1]
        own_starts, by_owner = rows_by_owner(own_rows, size)
        two_way = networks[problem, TWO_WAY] == 1
        network = Network(
            size, networks[problem, DIAMETER], two_way, links, senders, own_starts, by_owner
        )
        scale = 0.0
        for axis in range(dimension):
            scale = max(scale, min(1.0, domains[problem, 1, axis] - domains[problem, 0, axis]))

        for number in range(len(objectives)):
            candidates.clear()
            items.clear()
            rank_classes.clear()
            domain = domains[problem : problem + 1]
            side = Side(
                own_rows,
                domain,
                objectives[number : number + 1],
                max_outliers,
                scale,
                candidates,
                items,
                rank_classes,
                solve,
            )
            nodes = np.zeros((SENT_IN + 1, size), np.int64)
            run_side(side, network, nodes, counts[problem, number], max_rounds)
            if counts[problem, number, GAVE_UP]:
                break
            for node in range(size):
                last = candidates[nodes[CANDIDATE, node]]
                for axis in range(dimension if last.cost < math.inf else 0):
                    points[first_output + node, number, axis] = last.point[axis]
                for place in range(min(basis_room, last.middle - last.start)):
                    bases[first_output + node, number, place] = (
                        starts[problem] + items[last.start + place]
                    )
        first_output += size
    return counts, points, bases
