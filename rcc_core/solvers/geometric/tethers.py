"""Cuts for tethers.

A *tether* is the points that lie from `near` to `far` away from some point of a convex polytope.
The polytope is given twice: by corners, whose hull holds it, and by how far it reaches against each
objective. A cut that is no deeper than the tether's `room` is not made. No point meets a
tether whose `far` is negative.
"""

import math
from typing import NamedTuple

from rcc_core.geometry.tangents import BALL, EXTERIOR, HALF_SPACE, TOLERANCE, Cut
from rcc_core.geometry.vectors import (
    ZERO,
    Vector,
    along,
    dot,
    square_between,
    square_to_chord,
)
from rcc_core.solvers.geometric.search import Search, count_excused, is_among, set_cut
from rcc_core.solvers.geometric.surfaces import NONE, Table, Vertex
from rcc_core.solvers.jit import borrows

PROBLEM, OWNER, POLYTOPE, NEAR, FAR, ROOM, DOUBT = range(7)
NEAREST, NEXT, FARTHEST, COLUMNS = range(7, 17, 3)
"""A tether's row. From DOUBT on, it holds the search's own notes: a depth and three corners."""
REFINEMENTS = 30
FLATTEST = 1e3
"""A ball this many times as wide as its tether is long gives way to a half-space."""


class Tethers(NamedTuple):
    rows: Table
    corners: Table
    """Of shape (polytopes, corners, coordinates)."""
    supports: Table
    objectives: Table


@borrows
def vector_in(table: Table, row: int) -> Vector:
    return table[row, 0], table[row, 1], table[row, 2] if table.shape[1] == 3 else 0.0


@borrows
def noted(rows: Table, tether: int, note: int) -> Vector:
    return rows[tether, note], rows[tether, note + 1], rows[tether, note + 2]


@borrows
def take_note(rows: Table, tether: int, note: int, corner: Vector) -> None:
    rows[tether, note], rows[tether, note + 1], rows[tether, note + 2] = corner


@borrows
def circle_behind(corners: Table, corner: int, way: Vector, room: float) -> tuple[Vector, float]:
    """The least sphere around the corners whose centre lies straight along `way` from one of them.

    It may miss that corner by an eighth of `room`, which keeps its radius finite.
    """
    start, step, square = vector_in(corners, corner), 0.0, 0.0
    for other in range(len(corners)):
        chord = along(vector_in(corners, other), -1.0, start)
        step = max(step, dot(chord, chord) / (2 * max(dot(chord, way), 0.0) + room / 4))
    center = along(start, step, way)
    for other in range(len(corners)):
        square = max(square, square_between(vector_in(corners, other), center))
    return center, math.sqrt(square) * (1 + TOLERANCE)


@borrows
def too_near(tethers: Tethers, tether: int, point: Vector, room: float) -> Cut:
    """The largest ball of points that are too near which touches their edge by `point`."""
    rows, corners = tethers.rows, tethers.corners[int(tethers.rows[tether, POLYTOPE])]
    farthest, most = 0, -1.0
    for corner in range(len(corners)):
        square = square_between(vector_in(corners, corner), point)
        if square > most:
            farthest, most = corner, square
    take_note(rows, tether, FARTHEST, vector_in(corners, farthest))
    distance = math.sqrt(most)
    if distance >= rows[tether, NEAR] - room:
        return EXTERIOR, 0.0, ZERO, 0.0
    way = along(ZERO, 1 / (distance + 1e-300), along(point, -1.0, vector_in(corners, farthest)))
    center, radius = circle_behind(corners, farthest, way, room)
    return EXTERIOR, rows[tether, NEAR] - radius, center, rows[tether, NEAR] - distance


@borrows
def face_before(
    tethers: Tethers, polytope: int, point: Vector, room: float
) -> tuple[Vector, float]:
    """The normal and offset of a half-space that holds the polytope, far from `point`.

    It is a sum of the polytope's sides, so it holds however few steps refine it. Each step mixes in
    the side that the half-space's nearest point lies farthest beyond.
    """
    normal, offset, gap = ZERO, 0.0, 0.0
    for _ in range(REFINEMENTS):
        foot, worst, beyond = along(point, -gap, normal), NONE, room / 4
        for side in range(len(tethers.objectives)):
            own = -dot(vector_in(tethers.objectives, side), foot) - tethers.supports[polytope, side]
            if own > beyond:
                worst, beyond = side, own
        outward = along(ZERO, -1.0, vector_in(tethers.objectives, worst))
        cosine = dot(normal, outward)
        if worst == NONE or 1 - cosine * cosine < FLATTEST**-2:
            break
        weight = beyond / (1 - cosine * cosine)
        kept = max(gap - weight * cosine, 0.0)
        mixed = along(along(ZERO, kept, normal), weight, outward)
        length = math.sqrt(dot(mixed, mixed))
        normal = along(ZERO, 1 / length, mixed)
        offset = (kept * offset + weight * tethers.supports[polytope, worst]) / length
        gap = dot(normal, point) - offset
    return normal, offset


@borrows
def too_far(tethers: Tethers, tether: int, point: Vector, room: float) -> Cut:
    """A ball if the polytope's nearest point is a corner, and otherwise a half-space."""
    rows, polytope = tethers.rows, int(tethers.rows[tether, POLYTOPE])
    corners, far, nearest, least = tethers.corners[polytope], rows[tether, FAR], 0, math.inf
    for corner in range(len(corners)):
        square = square_between(vector_in(corners, corner), point)
        if square < least:
            nearest, least = corner, square
    take_note(rows, tether, NEAREST, vector_in(corners, nearest))
    distance = math.sqrt(least)
    if far < 0 or distance <= far + room:
        return BALL, far, vector_in(corners, nearest), distance - far
    way = along(ZERO, 1 / distance, along(vector_in(corners, nearest), -1.0, point))
    ahead, gap = nearest, distance
    for corner in range(len(corners)):
        own = dot(along(vector_in(corners, corner), -1.0, point), way)
        if own < gap:
            ahead, gap = corner, own
    take_note(rows, tether, NEXT, vector_in(corners, ahead))
    if gap >= distance - room / 16:
        center, radius = circle_behind(corners, nearest, way, room)
        depth = math.sqrt(square_between(point, center)) - radius
        if radius < FLATTEST * distance and depth >= distance - room / 2:
            return BALL, far + radius, center, distance - far
    normal, offset = face_before(tethers, polytope, point, room)
    return HALF_SPACE, offset + far, normal, dot(normal, point) - offset - far


@borrows
def begin_tethers(tethers: Tethers, start: int, problem: int) -> int:
    """Take first notes for a problem's tethers, which follow from `start`. Return their end."""
    rows, stop = tethers.rows, start
    while stop < len(rows) and rows[stop, PROBLEM] == problem:
        corner = vector_in(tethers.corners[int(rows[stop, POLYTOPE])], 0)
        for note in (NEAREST, NEXT, FARTHEST):
            take_note(rows, stop, note, corner)
        stop += 1
    return stop


@borrows
def note_doubts(tethers: Tethers, start: int, stop: int, point: Vector, blur: float) -> None:
    """Bound each cut's depth, by the corners that were last the nearest and the farthest.

    The bound is negative where the point may be too near, and 0 where it fits.
    """
    rows = tethers.rows
    for tether in range(start, stop):
        room, nearest = rows[tether, ROOM] + blur, noted(rows, tether, NEAREST)
        near, far = max(rows[tether, NEAR] - room, 0.0), rows[tether, FAR] + room
        square, doubt = square_between(point, noted(rows, tether, FARTHEST)), 0.0
        if square < near * near:
            doubt = math.sqrt(square) - near
        elif square_between(point, nearest) > far * abs(far):
            square = square_to_chord(point, nearest, noted(rows, tether, NEXT))
            doubt = max(math.sqrt(square) - far, 0.0)
        rows[tether, DOUBT] = doubt


@borrows
def cut_tethers(search: Search, tethers: Tethers, start: int, stop: int, vertex: Vertex) -> int:
    """Put in the table a deep cut of the tethers of owners not yet excused. Return its row."""
    rows, point, excused = tethers.rows, vertex[0], count_excused(search, vertex)
    blur = 16 * TOLERANCE * vertex[1]
    note_doubts(tethers, start, stop, point, blur)
    while True:
        tether, most = NONE, 0.0
        for other in range(start, stop):
            if abs(rows[other, DOUBT]) > most:
                tether, most = other, abs(rows[other, DOUBT])
        if tether == NONE:
            return NONE
        inside, rows[tether, DOUBT] = rows[tether, DOUBT] < 0, 0.0
        if is_among(rows[tether, OWNER], search.owners, excused):
            continue
        room = rows[tether, ROOM] + blur
        cut = too_near(tethers, tether, point, room) if inside else (BALL, 0.0, ZERO, 0.0)
        if cut[3] <= room:
            cut = too_far(tethers, tether, point, room)
        if cut[3] > room + 4 * TOLERANCE * abs(cut[1]):
            return set_cut(search, rows[tether, OWNER], cut)
