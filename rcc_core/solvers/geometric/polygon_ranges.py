"""Cuts for ranges to polygons, which is how a cooperating sensor is limited by a neighbour.

Such a *range* holds the points that lie from `near` to `far` away from some point of a convex
polygon, or in space a polytope. The polytope is given twice: by corners, whose hull holds it, and
by how far it reaches against each objective. A cut that is no deeper than the range's `room` is not
made. No point meets a range whose `far` is negative.
"""

import math
from typing import NamedTuple

from rcc_core.geometry.tangents import BALL, EXTERIOR, HALF_SPACE, TOLERANCE, Cut
from rcc_core.geometry.vectors import ZERO, Vector, along, dot, square_between, square_to_chord
from rcc_core.jit.compiling import borrows
from .search import Search, count_excused, is_among, set_cut
from .surfaces import NONE, Table, Vertex, vector_in

PROBLEM, OWNER, POLYTOPE, NEAR, FAR, ROOM, DEPTH = range(7)
NEAREST, NEXT, FARTHEST, COLUMNS = range(7, 17, 3)
"""The columns of a range's row.

From DEPTH on, the search keeps there a bound on the depth of its cut, and three corners that were
decisive the last time.
"""
REFINEMENTS = 30
"""The most steps in which `face_before` turns its half-space towards the point."""
FLATTEST = 1e3
"""A ball this many times as wide as its range is long gives way to a half-space."""


class PolygonRanges(NamedTuple):
    """The kernel's arguments for ranges to polygons."""

    rows: Table
    corners: Table
    """Of shape (polytopes, corners, coordinates)."""
    supports: Table
    objectives: Table


@borrows
def cached_corner(rows: Table, index: int, column: int) -> Vector:
    """Return the corner that a range's row keeps from `column` on."""
    return rows[index, column], rows[index, column + 1], rows[index, column + 2]


@borrows
def cache_corner(rows: Table, index: int, column: int, corner: Vector) -> None:
    """Keep a corner in a range's row, from `column` on."""
    rows[index, column], rows[index, column + 1], rows[index, column + 2] = corner


@borrows
def circle_behind(corners: Table, corner: int, way: Vector, room: float) -> tuple[Vector, float]:
    """Return the centre and radius of a sphere around all corners, which nearly touches one.

    Its centre lies straight along `way` from that corner. It may miss the corner by an eighth of
    `room`, which keeps its radius finite.
    """
    start = vector_in(corners, corner)
    step = 0.0
    square = 0.0
    for other in range(len(corners)):
        chord = along(vector_in(corners, other), -1.0, start)
        step = max(step, dot(chord, chord) / (2 * max(dot(chord, way), 0.0) + room / 4))
    center = along(start, step, way)
    for other in range(len(corners)):
        square = max(square, square_between(vector_in(corners, other), center))
    return center, math.sqrt(square) * (1 + TOLERANCE)


@borrows
def too_near(ranges: PolygonRanges, index: int, point: Vector, room: float) -> Cut:
    """Return a ball exterior that cuts off `point`, if that is too near to the whole polygon.

    The ball is the largest one of such points that touches their edge close to `point`.
    """
    rows = ranges.rows
    corners = ranges.corners[int(ranges.rows[index, POLYTOPE])]
    farthest = 0
    most = -1.0
    for corner in range(len(corners)):
        square = square_between(vector_in(corners, corner), point)
        if square > most:
            farthest = corner
            most = square
    cache_corner(rows, index, FARTHEST, vector_in(corners, farthest))
    distance = math.sqrt(most)
    if distance >= rows[index, NEAR] - room:
        return EXTERIOR, 0.0, ZERO, 0.0
    way = along(ZERO, 1 / (distance + 1e-300), along(point, -1.0, vector_in(corners, farthest)))
    center, radius = circle_behind(corners, farthest, way, room)
    return EXTERIOR, rows[index, NEAR] - radius, center, rows[index, NEAR] - distance


@borrows
def face_before(
    ranges: PolygonRanges, polytope: int, point: Vector, room: float
) -> tuple[Vector, float]:
    """Return the normal and offset of a half-space that holds the polytope, far from `point`.

    It is a sum of the polytope's sides, so it holds however few steps refine it. Each step mixes in
    the side that the half-space's nearest point lies farthest beyond.
    """
    normal = ZERO
    offset = 0.0
    gap = 0.0
    for _ in range(REFINEMENTS):
        foot = along(point, -gap, normal)
        worst = NONE
        beyond = room / 4
        for side in range(len(ranges.objectives)):
            own = -dot(vector_in(ranges.objectives, side), foot) - ranges.supports[polytope, side]
            if own > beyond:
                worst = side
                beyond = own
        outward = along(ZERO, -1.0, vector_in(ranges.objectives, worst))
        cosine = dot(normal, outward)
        if worst == NONE or 1 - cosine * cosine < FLATTEST**-2:
            break
        weight = beyond / (1 - cosine * cosine)
        kept = max(gap - weight * cosine, 0.0)
        mixed = along(along(ZERO, kept, normal), weight, outward)
        length = math.sqrt(dot(mixed, mixed))
        normal = along(ZERO, 1 / length, mixed)
        offset = (kept * offset + weight * ranges.supports[polytope, worst]) / length
        gap = dot(normal, point) - offset
    return normal, offset


@borrows
def too_far(ranges: PolygonRanges, index: int, point: Vector, room: float) -> Cut:
    """Return a cut for a `point` that may be too far from the whole polygon.

    It is a ball if the polygon's nearest point is a corner, and otherwise a half-space.
    """
    rows = ranges.rows
    polytope = int(ranges.rows[index, POLYTOPE])
    corners = ranges.corners[polytope]
    far = rows[index, FAR]
    nearest = 0
    least = math.inf
    for corner in range(len(corners)):
        square = square_between(vector_in(corners, corner), point)
        if square < least:
            nearest = corner
            least = square
    cache_corner(rows, index, NEAREST, vector_in(corners, nearest))
    distance = math.sqrt(least)
    if far < 0 or distance <= far + room:
        return BALL, far, vector_in(corners, nearest), distance - far
    way = along(ZERO, 1 / distance, along(vector_in(corners, nearest), -1.0, point))
    ahead = nearest
    gap = distance
    for corner in range(len(corners)):
        own = dot(along(vector_in(corners, corner), -1.0, point), way)
        if own < gap:
            ahead = corner
            gap = own
    cache_corner(rows, index, NEXT, vector_in(corners, ahead))
    if gap >= distance - room / 16:
        center, radius = circle_behind(corners, nearest, way, room)
        depth = math.sqrt(square_between(point, center)) - radius
        if radius < FLATTEST * distance and depth >= distance - room / 2:
            return BALL, far + radius, center, distance - far
    normal, offset = face_before(ranges, polytope, point, room)
    return HALF_SPACE, offset + far, normal, dot(normal, point) - offset - far


@borrows
def begin_ranges(ranges: PolygonRanges, start: int, problem: int) -> int:
    """Set up a problem's ranges, whose rows follow from `start`. Return the row after them."""
    rows = ranges.rows
    stop = start
    while stop < len(rows) and rows[stop, PROBLEM] == problem:
        corner = vector_in(ranges.corners[int(rows[stop, POLYTOPE])], 0)
        for column in (NEAREST, NEXT, FARTHEST):
            cache_corner(rows, stop, column, corner)
        stop += 1
    return stop


@borrows
def bound_depths(
    ranges: PolygonRanges, start: int, stop: int, point: Vector, rounding: float
) -> None:
    """Write in each range's row a quick bound on the depth of its cut at `point`.

    The bound comes from the cached corners. It is negative where the point may be too near, and 0
    where it fits.
    """
    rows = ranges.rows
    for index in range(start, stop):
        room = rows[index, ROOM] + rounding
        nearest = cached_corner(rows, index, NEAREST)
        near = max(rows[index, NEAR] - room, 0.0)
        far = rows[index, FAR] + room
        square = square_between(point, cached_corner(rows, index, FARTHEST))
        depth = 0.0
        if square < near * near:
            depth = math.sqrt(square) - near
        elif square_between(point, nearest) > far * abs(far):
            square = square_to_chord(point, nearest, cached_corner(rows, index, NEXT))
            depth = max(math.sqrt(square) - far, 0.0)
        rows[index, DEPTH] = depth


@borrows
def cut_ranges(search: Search, ranges: PolygonRanges, start: int, stop: int, vertex: Vertex) -> int:
    """Write in the search's table a deep cut that a range makes at `vertex`, and return its row.

    Ranges of owners that are excused as outliers make no cut. Returns NONE if no other does.
    """
    rows = ranges.rows
    point = vertex[0]
    excused = count_excused(search, vertex)
    rounding = 16 * TOLERANCE * vertex[1]
    bound_depths(ranges, start, stop, point, rounding)
    while True:
        index = NONE
        most = 0.0
        for other in range(start, stop):
            if abs(rows[other, DEPTH]) > most:
                index = other
                most = abs(rows[other, DEPTH])
        if index == NONE:
            return NONE
        inside = rows[index, DEPTH] < 0
        rows[index, DEPTH] = 0.0
        if is_among(rows[index, OWNER], search.owners, excused):
            continue
        room = rows[index, ROOM] + rounding
        cut = too_near(ranges, index, point, room) if inside else (BALL, 0.0, ZERO, 0.0)
        if cut[3] <= room:
            cut = too_far(ranges, index, point, room)
        if cut[3] > room + 4 * TOLERANCE * abs(cut[1]):
            return set_cut(search, rows[index, OWNER], cut)
