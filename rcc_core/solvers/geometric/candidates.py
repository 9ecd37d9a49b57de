"""A node's local solve as arrays and lists: the compiled form of `bases.py` and `ascent.py`.

A constraint is the number of its row. A problem's rows are sorted and distinct, so their numbers
compare as the constraints do.
"""

import math
from typing import NamedTuple

import numpy as np

from rcc_core.geometry.tangents import BALL, HALF_SPACE, SHALLOW, SHEET, TOLERANCE, tangent_cut
from rcc_core.geometry.vectors import Vector, dot, largest, square_between
from rcc_core.jit.compiling import borrows
from rcc_core.solvers.geometric.basis import Solve, copy_row, optimum_with_basis
from rcc_core.solvers.geometric.search import FOUND, TOO_HARD
from rcc_core.solvers.geometric.sheets import sheet_in
from rcc_core.solvers.geometric.surfaces import (
    BOUND,
    KIND,
    NONE,
    OWNER,
    Table,
    X,
    vector_in,
)
from rcc_core.tolerance import HUGE_RADIUS, LARGEST_GROWN_BASIS, ROOM_FOR_ROUNDING, SAME_COST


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
        items: the rows and the owners that the candidates refer to.
        rank_classes: for each candidate, the first one of equal rank.
        solve: the kernel `lowest_points`.
    """

    rows: Table
    domain: Table
    objective: Table
    max_outliers: int
    scale: float
    candidates: list[Candidate]
    items: list[int]
    rank_classes: list[int]
    solve: Solve


def compare(side: Side, first: int, second: int) -> int:
    """Return -1, 0 or 1 as one candidate ranks below, equal to or above another."""
    a = side.candidates[first]
    b = side.candidates[second]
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


def is_listed(items: list[int], start: int, stop: int, value: int) -> bool:
    """Return whether `items[start:stop]` has a value."""
    found = False
    for place in range(start, stop):
        found = found or items[place] == value
    return found


def rejects(side: Side, row: int, candidate: Candidate, allowance: float) -> bool:
    """Return whether a row rejects a candidate's point, unless its owner is one of the outliers."""
    if excess(side.rows, row, candidate.point, side.domain.shape[2]) <= allowance:
        return False
    return not is_listed(side.items, candidate.middle, candidate.stop, int(side.rows[row, OWNER]))


def allowance_at(side: Side, candidate: Candidate) -> float:
    """Return the excess up to which a candidate's point fits a row."""
    return TOLERANCE * (side.scale + largest(candidate.point))


def optimum(side: Side, pool: list[int]) -> int:
    """Solve over some rows, in rising order.

    Return the new candidate, or NONE if it is too hard.
    """
    rows = side.rows
    width = rows.shape[1] if has_sheet(rows, pool) else X + side.domain.shape[2]
    table = np.empty((len(pool), width))
    for place in range(len(pool)):
        copy_row(rows, pool[place], table, place)
    outcome, point, basis, outliers = optimum_with_basis(
        table, side.domain, side.objective, side.max_outliers, side.scale, side.solve
    )
    if outcome == TOO_HARD:
        return NONE

    items = side.items
    start = len(items)
    for place in range(len(pool)):
        if basis[place]:
            items.append(pool[place])
    middle = len(items)
    for index in range(len(outliers)):
        insert_sorted(items, middle, int(outliers[index]))
    cost = dot(point, vector_in(side.objective, 0)) if outcome == FOUND else math.inf
    return added(side, Candidate(cost, point, start, middle, len(items)))


def optimum_above(side: Side, leader: int, pool: list[int]) -> int:
    """Return the optimum of `pool`, or `leader` if that is no higher, or NONE if it is too hard."""
    lead = side.candidates[leader]
    if lead.cost == math.inf:
        return leader
    allowance = allowance_at(side, lead)
    is_inexact = has_inexact_row(side.rows, pool, side.scale + largest(lead.point))
    objections = [NONE for _ in range(0)]  # empty, in a form from which numba infers its type
    for row in pool:
        # The basis has had its say, even if the solver stopped short of one of its rows.
        if rejects(side, row, lead, allowance) and not (
            is_inexact and is_listed(side.items, lead.start, lead.middle, row)
        ):
            objections.append(row)
    if len(objections) == 0:
        return leader
    solved = optimum(side, pool)
    if solved == NONE:
        return NONE
    new = side.candidates[solved]
    if new.cost == math.inf or compare(side, solved, leader) > 0:
        return solved
    if is_inexact:
        return with_grown_basis(side, leader, solved, objections)

    # Its cost is no higher. Either it is the leader but for rounding, or it has won a tie-break.
    dimension = side.domain.shape[2]
    room = ROOM_FOR_ROUNDING * allowance
    for row in objections:
        own = excess(side.rows, row, lead.point, dimension)
        excused = is_listed(side.items, new.middle, new.stop, int(side.rows[row, OWNER]))
        unavoidable = 0.0 if excused else excess(side.rows, row, new.point, dimension)
        if own > room and own - unavoidable > room:
            just_above = np.nextafter(lead.cost, math.inf)
            return added(side, Candidate(just_above, new.point, new.start, new.middle, new.stop))
    return leader


def with_grown_basis(side: Side, leader: int, solved: int, objections: list[int]) -> int:
    """Return a candidate just above `leader`, with both bases and the rows that rejected it."""
    lead = side.candidates[leader]
    new = side.candidates[solved]
    items = side.items
    start = len(items)
    for row in objections:
        insert_sorted(items, start, row)
    for candidate in (lead, new):
        for place in range(candidate.start, candidate.middle):
            if not is_listed(items, start, len(items), items[place]):
                insert_sorted(items, start, items[place])
    middle = len(items)
    if middle - start > LARGEST_GROWN_BASIS:
        return leader
    far_lower = lead.cost - new.cost > SAME_COST * (side.scale + largest(lead.point))
    kept = lead if far_lower else new
    for place in range(kept.middle, kept.stop):
        items.append(items[place])
    return added(
        side, Candidate(np.nextafter(lead.cost, math.inf), kept.point, start, middle, len(items))
    )


def added(side: Side, candidate: Candidate) -> int:
    """Keep a candidate, and return its number."""
    candidates = side.candidates
    number = len(candidates)
    candidates.append(candidate)
    for other in range(number + 1):
        if candidates[other].cost == candidate.cost and (
            other == number
            or (
                (candidate.cost == math.inf or candidates[other].point == candidate.point)
                and compare(side, other, number) == 0
            )
        ):
            side.rank_classes.append(other)
            break
    return number


def has_sheet(rows: Table, pool: list[int]) -> bool:
    """Return whether one of some rows, in rising order, is a sheet. Sheets sort last."""
    return len(pool) > 0 and bool(rows[pool[-1], KIND] == SHEET)


def has_inexact_row(rows: Table, pool: list[int], magnitude: float) -> bool:
    """Return whether one of some rows is a sheet or a huge sphere, which are met only nearly."""
    found = has_sheet(rows, pool)
    for row in pool:
        is_sphere = rows[row, KIND] != HALF_SPACE
        found = found or (is_sphere and rows[row, BOUND] > HUGE_RADIUS * magnitude)
    return found


def insert_sorted(items: list[int], start: int, value: int) -> None:
    """Add a value to the sorted stretch of a list that runs from `start` to its end."""
    items.append(value)
    place = len(items) - 1
    while place > start and items[place - 1] > value:
        items[place] = items[place - 1]
        place -= 1
    items[place] = value
