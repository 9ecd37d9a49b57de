"""Algorithm 1 in lock-step rounds, compiled, for many networks whose nodes hold plain constraints.

This is `Node` under `Rounds`, step for step, with each node's state as a column of an array. A node
solves only over its own rows and the bases that its neighbours have sent, and every message is
counted when it is sent. `tests/engine/test_compiled_rounds.py` holds it to `Node`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rcc_core.geometry.tangents import SHEET
from rcc_core.geometry.vectors import dot
from rcc_core.jit.compiling import borrows, borrows_when_called
from rcc_core.jit.kernel import kernel
from .basis import Solve
from .candidates import (
    CLASS_SIZE,
    IS_MARKED,
    RANK_CLASS,
    Side,
    allowance_at,
    candidate_of,
    compare,
    has_room,
    insert_sorted,
    optimum,
    optimum_above,
    rejects,
)
from .kernel import interpreted_seconds, lowest_points
from .surfaces import KIND, NONE, OWNER, Indices, Mask, Table, vector_in

SIZE, DIAMETER, TWO_WAY, FIRST_NODE = range(4)
"""A network's row. FIRST_NODE is its place in `sender_starts`, or NONE if all hear all."""
ROUNDS, TRANSMISSIONS, VERIFICATIONS, MESSAGES, BYTES, UNFINISHED, GAVE_UP = range(7)
"""The counts of one network under one objective. The last two are 0 or 1."""
OPEN, FINAL, HALTED = range(3)
CANDIDATE, LEVEL, STAGE, SENT_CANDIDATE, SENT_RANK, SENT_LEVEL, SENT_STAGE, SENT_IN = range(8)
"""A node's state: what it holds, and its last report with the round in which it sent that."""
TURN, HEARD, HEARD_STAGE, RIVALS, POOLED, JOINT = range(6)
"""Of the last step: its number, the size and stage of its inbox, and two sizes and an optimum."""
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


class Workspace(NamedTuple):
    """What the last node heard and solved. The next often hears the same, and shares that work.

    Attributes:
        inbox: the candidates that it had to act on.
        rivals: the distinct ones that were last solved over.
        pool: the rows of their bases, in rising order. `in_pool` is room to mark them.
        own_pool: room for those and one node's own rows.
        last: the numbers from TURN to JOINT.
    """

    inbox: Indices
    rivals: Indices
    pool: Indices
    in_pool: Mask
    own_pool: Indices
    last: Indices


@borrows
def varint_length(value: int) -> int:
    """Return the number of bytes that a whole number takes in a frame."""
    length = 1
    while value >= 128:
        value >>= 7
        length += 1
    return length


@borrows
def candidate_bytes(side: Side, number: int) -> int:
    """Return the bytes that a candidate takes in a frame, as `wire.frame_size` counts them."""
    candidate = candidate_of(side, number)
    dimension = side.domain.shape[2]
    size = 0
    for place in range(candidate.start, candidate.middle):
        row = side.items[place]
        size += varint_length(8 * int(side.rows[row, OWNER]))
        is_sheet = side.rows[row, KIND] == SHEET
        size += 1 + 8 * (2 * dimension + 2) if is_sheet else 8 * (dimension + 1)
    if candidate.cost < math.inf:
        has_own_cost = candidate.cost == dot(candidate.point, vector_in(side.objective, 0))
        size += 8 * dimension if has_own_cost else 8 * (dimension + 1)
    return size


@borrows
def transmit(side: Side, network: Network, nodes: Indices, counts: Indices) -> None:
    """O1: let each node with news send its report, and count it."""
    for node in range(network.size):
        new_basis = nodes[SENT_CANDIDATE, node] != nodes[CANDIDATE, node]
        same_level = nodes[SENT_LEVEL, node] == nodes[LEVEL, node]
        same_progress = same_level and nodes[SENT_STAGE, node] == nodes[STAGE, node]
        if not new_basis and (same_progress or nodes[SENT_STAGE, node] != OPEN):
            continue
        nodes[SENT_CANDIDATE, node] = nodes[CANDIDATE, node]
        nodes[SENT_RANK, node] = side.entries[nodes[CANDIDATE, node], RANK_CLASS]
        nodes[SENT_LEVEL, node] = nodes[LEVEL, node]
        nodes[SENT_STAGE, node] = nodes[STAGE, node]
        nodes[SENT_IN, node] = counts[ROUNDS]
        counts[MESSAGES] += 1
        counts[BYTES] += FRAME_OVERHEAD + varint_length(node)
        counts[BYTES] += varint_length(nodes[LEVEL, node] + 1)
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


@borrows
def take_rivals(side: Side, work: Workspace) -> bool:
    """Make the inbox's distinct candidates the rivals. Return whether they are the last ones."""
    inbox, rivals, _, _, _, last = work
    count = 0
    same = True
    for place in range(last[HEARD]):
        if not side.entries[inbox[place], IS_MARKED]:
            side.entries[inbox[place], IS_MARKED] = 1
            same = same and rivals[count] == inbox[place]
            rivals[count] = inbox[place]
            count += 1
    for place in range(count):
        side.entries[rivals[place], IS_MARKED] = 0
    same = same and count == last[RIVALS]
    last[RIVALS] = count
    return same


@borrows
def solve_jointly(side: Side, work: Workspace) -> None:
    """Find the optimum of the rivals' bases alone, which is NONE if it is too hard."""
    _, rivals, pool, in_pool, _, last = work
    leader = rivals[0]
    for index in range(last[RIVALS]):
        if compare(side, rivals[index], leader) > 0:
            leader = rivals[index]
        rival = candidate_of(side, rivals[index])
        for place in range(rival.start, rival.middle):
            in_pool[side.items[place]] = True
    size = 0
    for row in range(len(side.rows)):
        if in_pool[row]:
            in_pool[row] = False
            pool[size] = row
            size += 1
    last[POOLED] = size
    last[JOINT] = optimum_above(side, leader, pool[:size])


@borrows
def optimize(side: Side, network: Network, node: int, work: Workspace) -> int:
    """O2: return the optimum of a node's own rows and the rivals' bases, or NONE if too hard."""
    joint = int(work.last[JOINT])
    if joint == NONE or candidate_of(side, joint).cost == math.inf:
        return joint
    candidate = candidate_of(side, joint)
    allowance = allowance_at(side, candidate)
    own = network.own_rows[network.own_starts[node] : network.own_starts[node + 1]]
    fits = True
    for place in range(len(own)):
        fits = fits and not rejects(side, own[place], candidate, allowance)
    if fits:
        return joint
    size = work.last[POOLED]
    for place in range(size):
        work.own_pool[place] = work.pool[place]
    for place in range(len(own)):
        size = insert_sorted(work.own_pool, 0, size, own[place])
    return optimum_above(side, joint, work.own_pool[:size])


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


@borrows
def sent_the_same(nodes: Indices, node: int) -> bool:
    """Return whether a node's last report, and its round, are those of the node before it."""
    same = True
    for column in range(SENT_CANDIDATE, SENT_IN + 1):
        same = same and nodes[column, node] == nodes[column, node - 1]
    return same


@borrows
def sent_alone(side: Side, nodes: Indices, node: int, now: int) -> bool:
    """Return whether a node has just sent an open candidate, whose rank no other one has."""
    is_alone = side.entries[nodes[SENT_RANK, node], CLASS_SIZE] == 1
    return bool(is_alone and nodes[SENT_IN, node] == now and nodes[SENT_STAGE, node] == OPEN)


@borrows
def step(
    side: Side, network: Network, nodes: Indices, node: int, counts: Indices, work: Workspace
) -> None:
    """Do what `Node.step` does, for a node that has not halted.

    Where all hear all, a node usually gets the same inbox as the one before it. It is then not
    gathered again, so a round takes time in proportion to the nodes, and not to their pairs.
    """
    inbox, _, _, _, _, last = work
    now = counts[ROUNDS]
    current = nodes[CANDIDATE, node]
    rank = side.entries[current, RANK_CLASS]
    turn = now * (network.size + 1) + node
    follows = len(network.sender_starts) == 0 and last[TURN] == turn - 1
    last[TURN] = turn
    is_twin = follows and sent_the_same(nodes, node)
    same_inbox = is_twin or (
        follows and sent_alone(side, nodes, node, now) and sent_alone(side, nodes, node - 1, now)
    )
    if not same_inbox:
        last[HEARD], last[HEARD_STAGE] = acquire(network, nodes, node, rank, now, inbox)
    count = last[HEARD]
    if last[HEARD_STAGE] == FINAL:
        final = inbox[0]
        for place in range(1, count):
            if compare(side, inbox[place], final) > 0:
                final = inbox[place]
        if nodes[STAGE, node] == OPEN or compare(side, final, current) >= 0:
            if side.entries[final, RANK_CLASS] != rank:
                nodes[CANDIDATE, node] = final
            nodes[LEVEL, node] = network.diameter + 1
            nodes[STAGE, node] = HALTED
        return
    if nodes[STAGE, node] != OPEN or (count == 0 and network.size > 1):
        return

    if count > 1:
        if not same_inbox and not take_rivals(side, work):
            solve_jointly(side, work)
        best = optimize(side, network, node, work)
        if best == NONE:
            counts[GAVE_UP] = 1
            return
        if side.entries[best, RANK_CLASS] != rank:
            rank = side.entries[best, RANK_CLASS]
            nodes[CANDIDATE, node] = best
            nodes[LEVEL, node] = 0
            counts[VERIFICATIONS] += 1
    if is_twin and nodes[CANDIDATE, node] == nodes[CANDIDATE, node - 1]:
        nodes[LEVEL, node] = nodes[LEVEL, node - 1]
    else:
        nodes[LEVEL, node] = next_level(network, nodes, node, rank)
    if nodes[LEVEL, node] > network.diameter:
        nodes[STAGE, node] = FINAL if network.size > 1 else HALTED


@borrows_when_called
def run_side(
    side: Side, network: Network, nodes: Indices, counts: Indices, work: Workspace, max_rounds: int
) -> bool:
    """Run one network under one objective, until all nodes have halted or the rounds are up.

    Returns False if `side` has run out of room first.
    """
    side.used[:] = 0
    counts[:] = 0
    work.last[:] = NONE
    for node in range(network.size):
        if not has_room(side):
            return False
        own = network.own_rows[network.own_starts[node] : network.own_starts[node + 1]]
        nodes[:, node] = 0
        nodes[CANDIDATE, node] = optimum(side, own)
        nodes[SENT_CANDIDATE, node] = NONE
        if nodes[CANDIDATE, node] == NONE:
            counts[GAVE_UP] = 1
            return True
    counts[VERIFICATIONS] = network.size

    running = network.size
    while running > 0 and counts[ROUNDS] < max_rounds:
        counts[ROUNDS] += 1
        if network.size > 1:
            transmit(side, network, nodes, counts)
        for node in range(network.size):
            if not has_room(side):
                return False
            if nodes[STAGE, node] != HALTED:
                step(side, network, nodes, node, counts, work)
                if counts[GAVE_UP]:
                    return True
                if nodes[STAGE, node] == HALTED:
                    running -= 1

    first_rank = side.entries[nodes[CANDIDATE, 0], RANK_CLASS]
    for node in range(network.size):
        if running > 0 or side.entries[nodes[CANDIDATE, node], RANK_CLASS] != first_rank:
            counts[UNFINISHED] = 1
    return True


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
    usual_size = float(networks[:, SIZE].mean()) if len(networks) else 0
    return 2 * usual_size * interpreted_seconds(*arguments[:5])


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
    total = most_nodes = most_rows = 0
    for problem in range(len(networks)):
        total += networks[problem, SIZE]
        most_nodes = max(most_nodes, networks[problem, SIZE])
        most_rows = max(most_rows, starts[problem + 1] - starts[problem])
    counts = np.zeros((len(networks), len(objectives), GAVE_UP + 1), np.int64)
    points = np.full((total, len(objectives), dimension), math.nan)
    bases = np.full((total, len(objectives), basis_room), NONE)
    nodes = np.zeros((SENT_IN + 1, most_nodes), np.int64)
    work = Workspace(
        np.zeros(most_nodes + 1, np.int64),
        np.zeros(most_nodes + 1, np.int64),
        np.zeros(most_rows, np.int64),
        np.zeros(most_rows, np.bool_),
        np.zeros(most_rows, np.int64),
        np.zeros(JOINT + 1, np.int64),
    )
    room = 8 * (most_nodes + 1)  # for candidates; a side that needs more is run again
    optima = np.zeros((room, 4))
    entries = np.zeros((room, IS_MARKED + 1), np.int64)
    items = np.zeros(8 * (room + most_rows + max_outliers), np.int64)
    used = np.zeros(2, np.int64)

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

        domain = domains[problem : problem + 1]
        for number in range(len(objectives)):
            goal = objectives[number : number + 1]
            while True:
                side = Side(
                    own_rows, domain, goal, max_outliers, scale, optima, entries, items, used, solve
                )
                if run_side(side, network, nodes, counts[problem, number], work, max_rounds):
                    break
                optima = np.zeros((2 * len(optima), 4))
                entries = np.zeros((len(optima), IS_MARKED + 1), np.int64)
                items = np.zeros(2 * len(items), np.int64)
            if counts[problem, number, GAVE_UP]:
                break
            for node in range(size):
                last = candidate_of(side, nodes[CANDIDATE, node])
                for axis in range(dimension if last.cost < math.inf else 0):
                    points[first_output + node, number, axis] = last.point[axis]
                for place in range(min(basis_room, last.middle - last.start)):
                    row = starts[problem] + items[last.start + place]
                    bases[first_output + node, number, place] = row
        first_output += size
    return counts, points, bases
