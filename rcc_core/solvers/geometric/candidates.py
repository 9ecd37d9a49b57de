"""A node's local solve on arrays: the compiled form of `bases.py` and `ascent.py`.

A constraint is the number of its row. A problem's rows are sorted and distinct, so their numbers
compare as the constraints do. Nothing here uses a list, and only the solve itself makes arrays:
counting references to them took two thirds of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from rcc_core.geometry.tangents import BALL, HALF_SPACE, SHALLOW, SHEET, TOLERANCE, tangent_cut
from rcc_core.geometry.vectors import ZERO, Vector, along, dot, largest, square_between
from rcc_core.jit.compiling import borrows, borrows_when_called
from rcc_core.tolerance import HUGE_RADIUS, LARGEST_GROWN_BASIS, ROOM_FOR_ROUNDING, SAME_COST
from .basis import Solve, copy_row, optimum_with_basis
from .search import FOUND, TOO_HARD
from .sheets import sheet_in
from .surfaces import BOUND, KIND, NONE, OWNER, Indices, Table, X, vector_in

START, MIDDLE, STOP, RANK_CLASS, CLASS_SIZE, IS_MARKED = range(6)
"""A candidate's row of `Side.entries`. Its rank class is the first candidate of equal rank."""
CANDIDATES, ITEMS = range(2)
CLEARLY = 1e-4
"""A share of a problem's size so far above rounding that the search would find no tie within it."""


class Candidate(NamedTuple):
    """A `Solution`. With no feasible point its cost is infinite.

    Its basis is `items[start:middle]` and its outliers are `items[middle:stop]`, both sorted.
    """

    cost: float
    point: Vector
    start: int
    middle: int
    stop: int


class Side(NamedTuple):
    """One problem under one objective, with all candidates that its nodes have had.

    Attributes:
        domain: of shape (1, 2, dimension).
        objective: of shape (1, dimension).
        scale: the problem's `Problem.scale`.
        optima: each candidate's cost, x, y and z.
        entries: each candidate's whole numbers, from START to IS_MARKED.
        items: the rows and the owners that the candidates refer to.
        used: how many CANDIDATES and ITEMS there are.
        solve: the kernel `lowest_points`.
    """

    rows: Table
    domain: Table
    objective: Table
    max_outliers: int
    scale: float
    optima: Table
    entries: Indices
    items: Indices
    used: Indices
    solve: Solve


@borrows
def has_room(side: Side) -> bool:
    """Return whether there is room for all that one node's step can add: four candidates."""
    longest = len(side.rows) + side.max_outliers + 1
    fits = side.used[CANDIDATES] + 4 <= len(side.optima)
    return bool(fits and side.used[ITEMS] + 4 * longest <= len(side.items))


@borrows
def candidate_of(side: Side, number: int) -> Candidate:
    """Return a candidate by its number."""
    optima = side.optima
    entries = side.entries
    point = optima[number, 1], optima[number, 2], optima[number, 3]
    start, middle, stop = entries[number, START], entries[number, MIDDLE], entries[number, STOP]
    return Candidate(optima[number, 0], point, start, middle, stop)


@borrows
def compare(side: Side, first: int, second: int) -> int:
    """Return -1, 0 or 1 as one candidate ranks below, equal to or above another."""
    a = candidate_of(side, first)
    b = candidate_of(side, second)
    if a.cost != b.cost:
        return -1 if a.cost < b.cost else 1
    if a.cost == math.inf:  # of two conflicts, the smaller ranks higher
        start_a, stop_a, start_b, stop_b, longer = a.start, a.middle, b.start, b.middle, -1
    else:
        for axis in range(3):
            if a.point[axis] != b.point[axis]:
                return -1 if a.point[axis] < b.point[axis] else 1
        start_a, stop_a, start_b, stop_b, longer = a.middle, a.stop, b.middle, b.stop, 1
    if stop_a - start_a != stop_b - start_b:
        return longer if stop_a - start_a > stop_b - start_b else -longer
    for place in range(stop_a - start_a):
        if side.items[start_a + place] != side.items[start_b + place]:
            return -1 if side.items[start_a + place] < side.items[start_b + place] else 1
    return 0


@borrows
def excess(rows: Table, row: int, point: Vector, dimension: int) -> float:
    """Return how far `point` lies outside a row, as `Constraint.excess` does."""
    kind = rows[row, KIND]
    if kind == SHEET:
        depth = tangent_cut(sheet_in(rows, row, dimension), point)[3]
        return depth - SHALLOW * (1 + largest(point))
    vector = rows[row, X], rows[row, X + 1], rows[row, X + 2] if dimension == 3 else 0.0
    if kind == HALF_SPACE:
        return float(dot(vector, point) - rows[row, BOUND])
    beyond = float(math.sqrt(square_between(point, vector)) - rows[row, BOUND])
    return beyond if kind == BALL else -beyond


@borrows
def is_listed(items: Indices, start: int, stop: int, value: int) -> bool:
    """Return whether `items[start:stop]` has a value."""
    found = False
    for place in range(start, stop):
        found = found or items[place] == value
    return found


@borrows
def rejects(side: Side, row: int, candidate: Candidate, allowance: float) -> bool:
    """Return whether a row rejects a candidate's point, unless its owner is one of the outliers."""
    if excess(side.rows, row, candidate.point, side.domain.shape[2]) <= allowance:
        return False
    return not is_listed(side.items, candidate.middle, candidate.stop, int(side.rows[row, OWNER]))


@borrows
def allowance_at(side: Side, candidate: Candidate) -> float:
    """Return the excess up to which a candidate's point fits a row."""
    return TOLERANCE * (side.scale + largest(candidate.point))


@borrows_when_called
def optimum(side: Side, pool: Indices) -> int:
    """Solve over some rows, in rising order. Return the new candidate, or NONE if too hard."""
    rows, domain, objective, max_outliers, scale, _, _, items, used, solve = side
    start = used[ITEMS]
    ball, point = deciding_ball(side, pool)
    if ball == NONE:
        outcome, point, size, outliers = solve_over(
            rows, pool, domain, objective, max_outliers, scale, solve, items[start:]
        )
    else:
        items[start] = ball
        outcome, size, outliers = FOUND, 1, 0
    if outcome == TOO_HARD:
        return NONE
    cost = dot(point, vector_in(objective, 0)) if outcome == FOUND else math.inf
    return added(side, Candidate(cost, point, start, start + size, start + size + outliers))


@borrows
def deciding_ball(side: Side, pool: Indices) -> tuple[int, Vector]:
    """Return a first row that is a ball whose lowest point is clearly the optimum, and that point.

    Otherwise the row is NONE. This spares the search for most nodes' first solve, that of a ring.
    """
    rows = side.rows
    dimension = side.domain.shape[2]
    if side.max_outliers or len(pool) == 0 or rows[pool[0], KIND] != BALL or has_sheet(rows, pool):
        return NONE, ZERO
    ball = pool[0]
    radius = rows[ball, BOUND]
    center = rows[ball, X], rows[ball, X + 1], rows[ball, X + 2] if dimension == 3 else 0.0
    point = along(along(center, 1.0, ZERO), -radius, vector_in(side.objective, 0))
    margin = CLEARLY * (side.scale + abs(radius) + largest(point))
    is_clear = radius > margin
    for axis in range(dimension):
        low, high = side.domain[0, 0, axis], side.domain[0, 1, axis]
        is_clear = is_clear and low + margin < point[axis] < high - margin
    for place in range(1, len(pool)):
        is_clear = is_clear and excess(rows, pool[place], point, dimension) < -margin
    return (ball if is_clear else NONE), point


def solve_over(
    rows: Table,
    pool: Indices,
    domain: Table,
    objective: Table,
    max_outliers: int,
    scale: float,
    solve: Solve,
    found: Indices,
) -> tuple[int, Vector, int, int]:
    """Write in `found` the basis of some rows, and then its outliers.

    Returns the outcome, the optimum, and the sizes of those two.
    """
    table = np.empty((len(pool), rows.shape[1] if has_sheet(rows, pool) else X + domain.shape[2]))
    for place in range(len(pool)):
        copy_row(rows, pool[place], table, place)
    outcome, point, basis, outliers = optimum_with_basis(
        table, domain, objective, max_outliers, scale, solve
    )
    size = 0
    for place in range(len(pool)):
        if basis[place]:
            found[size] = pool[place]
            size += 1
    for index in range(len(outliers)):
        insert_sorted(found, size, size + index, int(outliers[index]))
    return outcome, point, size, len(outliers)


@borrows
def objects(side: Side, row: int, lead: Candidate, is_inexact: bool) -> bool:
    """Return whether a row rejects the leading candidate.

    That one's own basis has had its say, even if an inexact solve stopped short of one of its rows.
    """
    return rejects(side, row, lead, allowance_at(side, lead)) and not (
        is_inexact and is_listed(side.items, lead.start, lead.middle, row)
    )


@borrows_when_called
def optimum_above(side: Side, leader: int, pool: Indices) -> int:
    """Return the optimum of `pool`, or `leader` if that is no higher, or NONE if it is too hard."""
    lead = candidate_of(side, leader)
    if lead.cost == math.inf:
        return leader
    is_inexact = has_inexact_row(side.rows, pool, side.scale + largest(lead.point))
    has_objection = False
    for place in range(len(pool)):
        has_objection = has_objection or objects(side, pool[place], lead, is_inexact)
    if not has_objection:
        return leader
    solved = optimum(side, pool)
    if solved == NONE:
        return NONE
    new = candidate_of(side, solved)
    if new.cost == math.inf or compare(side, solved, leader) > 0:
        return solved
    if is_inexact:
        return with_grown_basis(side, leader, solved, pool)

    # Its cost is no higher. Either it is the leader but for rounding, or it has won a tie-break.
    dimension = side.domain.shape[2]
    room = ROOM_FOR_ROUNDING * allowance_at(side, lead)
    for place in range(len(pool)):
        row = pool[place]
        own = excess(side.rows, row, lead.point, dimension)
        excused = is_listed(side.items, new.middle, new.stop, int(side.rows[row, OWNER]))
        unavoidable = 0.0 if excused else excess(side.rows, row, new.point, dimension)
        if own > room and own - unavoidable > room and objects(side, row, lead, False):
            just_above = np.nextafter(lead.cost, math.inf)
            return added(side, Candidate(just_above, new.point, new.start, new.middle, new.stop))
    return leader


@borrows
def with_grown_basis(side: Side, leader: int, solved: int, pool: Indices) -> int:
    """Return a candidate just above `leader`, with both bases and the rows that rejected it."""
    lead = candidate_of(side, leader)
    new = candidate_of(side, solved)
    items = side.items
    start = middle = side.used[ITEMS]
    for place in range(len(pool)):
        if objects(side, pool[place], lead, True):
            middle = insert_sorted(items, start, middle, pool[place])
    for candidate in (lead, new):
        for place in range(candidate.start, candidate.middle):
            middle = insert_sorted(items, start, middle, items[place])
    if middle - start > LARGEST_GROWN_BASIS:
        return leader
    far_lower = lead.cost - new.cost > SAME_COST * (side.scale + largest(lead.point))
    kept = lead if far_lower else new
    stop = middle
    for place in range(kept.middle, kept.stop):
        stop = insert_sorted(items, middle, stop, items[place])
    just_above = np.nextafter(lead.cost, math.inf)
    return added(side, Candidate(just_above, kept.point, start, middle, stop))


@borrows
def added(side: Side, candidate: Candidate) -> int:
    """Keep a candidate, whose items are in place already, and return its number."""
    _, _, _, _, _, optima, entries, _, used, _ = side
    number = int(used[CANDIDATES])
    used[CANDIDATES] += 1
    used[ITEMS] = max(used[ITEMS], candidate.stop)
    optima[number, 0] = candidate.cost
    optima[number, 1], optima[number, 2], optima[number, 3] = candidate.point
    entries[number, START] = candidate.start
    entries[number, MIDDLE] = candidate.middle
    entries[number, STOP] = candidate.stop
    entries[number, CLASS_SIZE] = entries[number, IS_MARKED] = 0
    first = 0
    while first < number and (optima[first, 0] != candidate.cost or compare(side, first, number)):
        first += 1
    entries[number, RANK_CLASS] = first
    entries[first, CLASS_SIZE] += 1
    return number


@borrows
def has_sheet(rows: Table, pool: Indices) -> bool:
    """Return whether one of some rows, in rising order, is a sheet. Sheets sort last."""
    return len(pool) > 0 and bool(rows[pool[-1], KIND] == SHEET)


@borrows
def has_inexact_row(rows: Table, pool: Indices, magnitude: float) -> bool:
    """Return whether one of some rows is a sheet or a huge sphere, which are met only nearly."""
    found = has_sheet(rows, pool)
    for place in range(len(pool)):
        row = pool[place]
        is_sphere = rows[row, KIND] != HALF_SPACE
        found = found or (is_sphere and rows[row, BOUND] > HUGE_RADIUS * magnitude)
    return found


@borrows
def insert_sorted(items: Indices, start: int, stop: int, value: int) -> int:
    """Add a value to the sorted `items[start:stop]` if it is not there, and return the new stop."""
    if is_listed(items, start, stop, value):
        return stop
    place = stop
    while place > start and items[place - 1] > value:
        items[place] = items[place - 1]
        place -= 1
    items[place] = value
    return stop + 1
