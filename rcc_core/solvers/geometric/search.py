"""The state of the geometric solver: a working set of constraints, and its vertices.

A *place* is a position in the working set, and a *row* one in the table of all constraints. The
domain's 2d walls come first in both.

Where no basis is wanted, the search is *pruning*: vertices that the working set rules out are
dropped, a new surface is met only with those that still have a vertex, and the working set serves
one objective after another.
"""

import math
from typing import NamedTuple

import numpy as np

from rcc_core.geometry.tangents import BALL, EXTERIOR, SHEET, TOLERANCE, Cut
from rcc_core.geometry.vectors import ZERO, Vector, dot, largest
from rcc_core.jit.compiling import borrows
from .surfaces import (
    BOUND,
    KIND,
    NONE,
    OWNER,
    SECOND_SOURCE,
    Indices,
    Mask,
    Table,
    Vertex,
    X,
    is_lower,
    meet,
    overshoot,
    vector_of,
)

FOUND, EMPTY, TOO_HARD = range(3)
MAX_WORKING_SET = 200
MAX_KEPT = 1_000
SPARE = 40
"""Cutting stops when the working set has only this much room left."""
VERTICES, WORKING, STAMP, WALLS, PRUNING = range(5)


class Search(NamedTuple):
    """The arrays that one search works on.

    Attributes:
        table: the walls, then the problem's constraints, and at the end the cuts.
        points: each vertex, as x, y, z and the magnitude of the numbers behind it.
        on: for each vertex, the places of the up to three surfaces that it lies on, latest first.
        work: the row at each place.
        used: which places count. The last entry stands for NONE, and is always True.
        stamps: for a place and one no later, when they were last found to share a vertex.
        owners: room for the owners that a vertex violates: one more than the allowed outliers.
        counts: the numbers that VERTICES, WORKING, STAMP, WALLS and PRUNING name.
    """

    table: Table
    points: Table
    on: Indices
    work: Indices
    used: Mask
    stamps: Indices
    owners: Table
    counts: Indices


@borrows
def vertex_of(points: Table, index: int) -> Vertex:
    """Return a listed vertex with its magnitude."""
    return (points[index, 0], points[index, 1], points[index, 2]), points[index, 3]


@borrows
def keep(search: Search, vertex: Vertex, a: int, b: int, c: int) -> None:
    """Add a vertex to the list, with the places of the surfaces that it lies on."""
    _, points, on, _, _, _, _, counts = search
    index = counts[VERTICES]
    points[index, 0], points[index, 1], points[index, 2] = vertex[0]
    points[index, 3] = vertex[1]
    on[index, 0] = a
    on[index, 1] = b
    on[index, 2] = c
    counts[VERTICES] += 1


@borrows
def count_outliers(search: Search, vertex: Vertex) -> int:
    """Write in `search.owners` the owners whose used rows `vertex` violates, and count them.

    It stops at one more than the allowed outliers.
    """
    table, _, _, work, used, _, owners, counts = search
    count = 0
    for place in range(counts[WORKING] - 1, counts[WALLS] - 1, -1):
        row = work[place]
        is_broken = used[place] and overshoot(table, row, vertex[0], vertex[1]) > 0
        if is_broken and not is_among(table[row, OWNER], owners, count):
            owners[count] = table[row, OWNER]
            count += 1
            if count == len(owners):
                break
    return count


@borrows
def count_excused(search: Search, vertex: Vertex) -> int:
    """Do as `count_outliers` for a vertex that is known to fit, which often needs no look."""
    return count_outliers(search, vertex) if len(search.owners) > 1 else 0


@borrows
def is_among(owner: float, owners: Table, count: int) -> bool:
    """Return whether `owner` is one of the first `count` entries of `owners`."""
    found = False
    for index in range(count):
        found = found or owners[index] == owner
    return found


@borrows
def can_be_optimum(search: Search, vertex: Vertex, a: int, b: int, c: int) -> bool:
    """Return whether a vertex of the rows at these places fits all but the allowed outliers.

    It must also fit the owners of its own rows, since an outlier's rows hold no optimum in place.
    """
    table, _, _, work, _, _, owners, counts = search
    count = count_outliers(search, vertex)
    if count == len(owners):
        return False
    for place in (a, b, c):
        if place >= counts[WALLS] and is_among(table[work[place], OWNER], owners, count):
            return False
    return True


@borrows
def is_within_walls(search: Search, vertex: Vertex) -> bool:
    """Return whether a vertex lies in the domain, but for rounding."""
    table = search.table
    x, y, z = vertex[0]
    rounding = TOLERANCE * vertex[1]
    beyond = max(
        -x - table[0, BOUND], x - table[1, BOUND], -y - table[2, BOUND], y - table[3, BOUND]
    )
    if search.counts[WALLS] == 6:
        beyond = max(beyond, -z - table[4, BOUND], z - table[5, BOUND])
    return bool(beyond <= rounding)


@borrows
def add_meeting(search: Search, a: int, b: int, c: int, objective: Vector, scale: float) -> None:
    """List the vertices in the domain that the rows at up to three places share."""
    table, _, _, work, _, _, _, counts = search
    count, low, high, size = meet(table, work[a], work[b], work[c], counts[WALLS] // 2, objective)
    for which in range(count):
        point = high if which else low
        vertex = point, scale + size + largest(point)
        if is_within_walls(search, vertex) and (
            not counts[PRUNING] or can_be_optimum(search, vertex, a, b, c)
        ):
            keep(search, vertex, a, b, c)


@borrows
def clear_stamps(search: Search, place: int) -> None:
    """Forget which earlier places shared a vertex with this one."""
    for other in range(0 if search.counts[WALLS] == 6 else place, place + 1):
        search.stamps[place, other] = 0


@borrows
def stamp_vertices(search: Search) -> int:
    """Mark the places, and the pairs of them, that have a vertex now. Return the mark."""
    _, _, on, _, _, stamps, _, counts = search
    counts[STAMP] += 1
    for index in range(counts[VERTICES]):
        a = on[index, 0]
        b = on[index, 1]
        c = on[index, 2]
        stamps[a, a] = stamps[b, b] = counts[STAMP]
        if counts[WALLS] == 6:
            stamps[c, c] = stamps[a, b] = stamps[a, c] = stamps[b, c] = counts[STAMP]
    return int(counts[STAMP])


@borrows
def drop_vertices(search: Search, row: int) -> None:
    """Drop the vertices that a new row rules out or, with NONE, those that depend on the objective.

    The vertex of a lone exterior is never an optimum. It stays, to show that its surface counts.
    """
    table, points, on, work, _, _, owners, counts = search
    listed = counts[VERTICES]
    counts[VERTICES] = 0
    for index in range(listed):
        vertex = vertex_of(points, index)
        if row == NONE:
            stays = on[index, counts[WALLS] // 2 - 1] != NONE or (
                on[index, 1] == NONE and table[work[on[index, 0]], KIND] == EXTERIOR
            )
        else:
            stays = overshoot(table, row, vertex[0], vertex[1]) <= 0 or (
                len(owners) > 1
                and can_be_optimum(search, vertex, on[index, 0], on[index, 1], on[index, 2])
            )
        if stays and index == counts[VERTICES]:
            counts[VERTICES] += 1
        elif stays:
            keep(search, vertex, on[index, 0], on[index, 1], on[index, 2])


@borrows
def add_row(search: Search, row: int, objective: Vector, scale: float) -> None:
    """Take a row into the working set, with the vertices that it brings."""
    _, _, _, work, used, stamps, _, counts = search
    new = counts[WORKING]
    pruning = counts[PRUNING]
    work[new] = row
    used[new] = True
    counts[WORKING] = new + 1
    stamp = stamp_vertices(search) if pruning else 0
    if pruning:
        clear_stamps(search, new)
        drop_vertices(search, row)
    add_meeting(search, new, NONE, NONE, objective, scale)
    for b in range(new):
        if not pruning or stamps[b, b] == stamp:
            add_meeting(search, new, b, NONE, objective, scale)
            for c in range(b if counts[WALLS] == 6 else 0):
                if not pruning or stamps[b, c] == stamp:
                    add_meeting(search, new, b, c, objective, scale)


@borrows
def bottom_of(table: Table, row: int, objective: Vector, scale: float) -> tuple[float, float]:
    """Return two bounds on how low a ball reaches, with rounding taken off and added on."""
    if table[row, KIND] != BALL:
        return -math.inf, -math.inf
    center = vector_of(table, row)
    radius = table[row, BOUND]
    bottom = dot(center, objective) - radius
    rounding = 8 * TOLERANCE * (scale + radius + largest(center))
    return bottom - rounding, bottom + rounding


@borrows
def turn(search: Search, objective: Vector, scale: float) -> None:
    """Replace the vertices that were extreme only for the last objective.

    With no outliers, a ball's lowest point can fit only if no other ball's is higher.
    """
    table, _, _, work, _, stamps, owners, counts = search
    stamp = stamp_vertices(search)
    floor = -math.inf
    drop_vertices(search, NONE)
    for a in range(counts[WALLS], counts[WORKING] if len(owners) == 1 else 0):
        if stamps[a, a] == stamp:
            floor = max(floor, bottom_of(table, work[a], objective, scale)[0])
    for a in range(counts[WALLS], counts[WORKING]):
        if stamps[a, a] == stamp:
            if bottom_of(table, work[a], objective, scale)[1] > floor:
                add_meeting(search, a, NONE, NONE, objective, scale)
            for b in range(a if counts[WALLS] == 6 else 0):
                if stamps[a, b] == stamp:
                    add_meeting(search, a, b, NONE, objective, scale)


@borrows
def lowest(search: Search, objective: Vector) -> int:
    """Return the lowest vertex of the used rows that fits all but the allowed outliers, or NONE."""
    _, points, on, _, used, _, owners, counts = search
    best = NONE
    least = (ZERO, 0.0)
    for index in range(counts[VERTICES] - 1, -1, -1):
        if counts[PRUNING] or (used[on[index, 0]] and used[on[index, 1]] and used[on[index, 2]]):
            vertex = vertex_of(points, index)
            if (best == NONE or is_lower(vertex, least, objective)) and (
                counts[PRUNING] or count_outliers(search, vertex) < len(owners)
            ):
                best = index
                least = vertex
    return best


@borrows
def most_violated(search: Search, vertex: Vertex, rows: int) -> int:
    """Return the row before `rows` that `vertex` violates most, or NONE.

    Sheets do not count, nor do the rows of owners that are excused as outliers.
    """
    table = search.table
    owners = search.owners
    count = count_excused(search, vertex)
    worst = NONE
    depth = 0.0
    for row in range(search.counts[WALLS], rows):
        excess = overshoot(table, row, vertex[0], vertex[1]) if table[row, KIND] != SHEET else 0.0
        if excess > depth and not is_among(table[row, OWNER], owners, count):
            worst = row
            depth = excess
    return worst


@borrows
def set_cut(search: Search, owner: float, cut: Cut) -> int:
    """Write a cut in the table's row for the working set's next place. Return that row."""
    table = search.table
    row = len(search.table) - search.counts[WORKING]
    table[row, KIND] = cut[0]
    table[row, OWNER] = owner
    table[row, BOUND] = cut[1]
    table[row, X], table[row, X + 1], table[row, X + 2] = cut[2]
    return int(row)


@borrows
def begin(search: Search, rows: Table, start: int, stop: int, domain: Table) -> float:
    """Set out a problem, with its walls as the working set. Return the domain's scale."""
    table, _, _, work, used, _, _, counts = search
    dimension = domain.shape[1]
    scale = 0.0
    counts[VERTICES] = 0
    counts[WORKING] = 2 * dimension
    for axis in range(dimension):
        scale = max(scale, min(1.0, domain[1, axis] - domain[0, axis]))
        for side, sign in enumerate((-1.0, 1.0)):
            wall = 2 * axis + side
            table[wall, BOUND] = sign * domain[side, axis]
            table[wall, X + axis] = sign
            work[wall] = wall
            used[wall] = True
            if counts[PRUNING]:
                clear_stamps(search, wall)
    for row in range(start, stop):
        for column in range(X + dimension):
            table[2 * dimension + row - start, column] = rows[row, column]
    for corner in range(1 << dimension):
        # Each bit of the corner's number says whether it is at the upper end of one axis.
        a = corner & 1
        b = corner >> 1 & 1
        c = corner >> 2
        height = domain[c, 2] if dimension == 3 else 0.0
        point = domain[a, 0] + 0.0, domain[b, 1] + 0.0, height + 0.0
        walls = (4 + c, 2 + b, a) if dimension == 3 else (2 + b, a, NONE)
        keep(search, (point, scale + largest(point)), *walls)
    return scale


@borrows
def has_room(search: Search) -> bool:
    """Return whether the list has room for all vertices that one more row, or a turn, can bring."""
    working = search.counts[WORKING] + 1
    most = 2 * working + (working * working if search.counts[WALLS] == 6 else 0)
    return bool(search.counts[VERTICES] + most <= len(search.points))


def enlarged(search: Search) -> Search:
    """Return the same search with room for four times as many vertices."""
    table, points, on, work, used, stamps, owners, counts = search
    more = np.zeros((4 * len(points), 4))
    more_on = np.zeros((4 * len(points), 3), np.int64)
    larger = Search(table, more, more_on, work, used, stamps, owners, counts)
    listed = counts[VERTICES]
    counts[VERTICES] = 0
    for index in range(listed):
        keep(larger, vertex_of(points, index), on[index, 0], on[index, 1], on[index, 2])
    return larger


@borrows
def shrink_to_basis(search: Search, best: int, objective: Vector) -> None:
    """Leave used only the rows without which the optimum would fall, or have fewer outliers."""
    used = search.used
    counts = search.counts
    optimum = vertex_of(search.points, best)
    count = count_outliers(search, optimum)
    for place in range(counts[WALLS], counts[WORKING]):
        used[place] = False
        rival = lowest(search, objective)
        used[place] = rival != NONE and (
            best == NONE
            or is_lower(vertex_of(search.points, rival), optimum, objective)
            or count_outliers(search, optimum) < count
        )


def new_search(rows: int, dimension: int, max_outliers: int, pruning: bool) -> Search:
    """Return an empty search with room for problems of so many `rows`."""
    places = 2 * dimension + min(rows, MAX_KEPT) + 1
    work = np.full(places, NONE)
    counts = np.zeros(PRUNING + 1, np.int64)
    counts[WALLS] = 2 * dimension
    counts[PRUNING] = pruning
    stamped_places = places if pruning else 0
    return Search(
        np.zeros((2 * dimension + rows, SECOND_SOURCE + 1)),
        np.zeros((128, 4)),
        np.zeros((128, 3), np.int64),
        work,
        np.ones(places, np.bool_),
        np.empty((stamped_places, stamped_places), np.int64),
        np.zeros(max_outliers + 1),
        counts,
    )
