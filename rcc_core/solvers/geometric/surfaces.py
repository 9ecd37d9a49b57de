"""Constraints as rows of a table, and the extreme points in which their surfaces meet.

A row is (kind, owner, bound, x, y, z). A plane problem is solved in space, at z = 0.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rcc_core.geometry.tangents import BALL, HALF_SPACE, TOLERANCE
from rcc_core.geometry.vectors import ZERO, Vector, across, along, dot
from rcc_core.jit.compiling import borrows

Table: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Vertex: TypeAlias = tuple[Vector, float]
"""A point, and the magnitude of the numbers behind it."""

KIND, OWNER, BOUND, X = range(4)
SOURCE = X + 3
SECOND_SOURCE = X + 4
"""In the search's own table: the places, among a problem's rows, of the sheets behind a cut."""
NONE = -1

TIE = 1e-13
"""Two vertices count as equally low if they differ by less than this share of their magnitude."""
PARALLEL = 1e-14
"""Two planes count as parallel if the sine of their angle is less than this."""


@borrows
def vector_of(table: Table, row: int) -> Vector:
    """Return the normal, centre or focus of a constraint's row."""
    return table[row, X], table[row, X + 1], table[row, X + 2]


@borrows
def vector_in(table: Table, row: int) -> Vector:
    """Return a row of a table of 2-D or 3-D vectors. In the plane, z is 0."""
    return table[row, 0], table[row, 1], table[row, 2] if table.shape[1] == 3 else 0.0


@borrows
def overshoot(table: Table, row: int, point: Vector, magnitude: float) -> float:
    """Return how far `point` violates a row, beyond what rounding at this `magnitude` explains."""
    bound = table[row, BOUND]
    if table[row, KIND] == HALF_SPACE:
        return float(dot(vector_of(table, row), point) - bound - TOLERANCE * magnitude)
    offset = along(point, -1.0, vector_of(table, row))
    beyond = math.sqrt(dot(offset, offset)) - bound
    excess = beyond if table[row, KIND] == BALL else -beyond
    return float(excess - TOLERANCE * (magnitude + abs(bound)))


def is_lower(a: Vertex, b: Vertex, objective: Vector) -> bool:
    """Return whether `a` comes before `b`: by the objective, then by x, y and z.

    Differences as small as rounding are ties.
    """
    gap = along(a[0], -1.0, b[0])
    tie = TIE * max(a[1], b[1])
    for difference in (dot(gap, objective), gap[0], gap[1], gap[2]):
        if abs(difference) > tie:
            return difference < 0
    return False


@borrows
def ordered(table: Table, a: int, b: int) -> tuple[int, int]:
    """Return two rows in an order set by their values alone: small spheres first, NONE last."""
    if a == NONE or b == NONE:
        return max(a, b), min(a, b)
    if (table[a, KIND] == HALF_SPACE) != (table[b, KIND] == HALF_SPACE):
        return (b, a) if table[a, KIND] == HALF_SPACE else (a, b)
    for column in range(BOUND, X + 3):
        if table[a, column] != table[b, column]:
            return (a, b) if table[a, column] < table[b, column] else (b, a)
    return a, b


@borrows
def plane_of(table: Table, row: int, center: Vector, radius: float) -> tuple[Vector, float]:
    """Return the normal and offset of the plane in which a row's surface meets a sphere.

    The offset counts from the sphere's centre.
    """
    vector = vector_of(table, row)
    bound = table[row, BOUND]
    if table[row, KIND] == HALF_SPACE:
        return vector, bound - dot(vector, center)
    apart = along(vector, -1.0, center)
    return apart, ((radius - bound) * (radius + bound) + dot(apart, apart)) / 2


@borrows
def meet(
    table: Table, a: int, b: int, c: int, dimension: int, objective: Vector
) -> tuple[int, Vector, Vector, float]:
    """Return the extreme points that the surfaces of up to three rows share.

    The result is their number from 0 to 2, the lower and the higher one, and the radius of the
    sphere that they lie on. An unused row is NONE. The rows are sorted first, so every node
    computes the same bits from the same surfaces.
    """
    a, b = ordered(table, a, b)
    b, c = ordered(table, b, c)
    a, b = ordered(table, a, b)
    curved = table[a, KIND] != HALF_SPACE
    center = vector_of(table, a) if curved else ZERO
    radius = table[a, BOUND] if curved else 0.0

    # Cut space down, plane by plane, to a flat through `foot` with normals `first` and `second`.
    foot = ZERO
    first = (0.0, 0.0, 1.0 if dimension == 2 else 0.0)
    second = ZERO
    freedom = dimension
    for row in (a, b, c):
        if row == NONE or (curved and row == a):
            continue
        normal, offset = plane_of(table, row, center, radius)
        fresh = across(normal, first, second)
        length = math.sqrt(dot(fresh, fresh))
        if length <= PARALLEL * math.sqrt(dot(normal, normal)):
            return 0, ZERO, ZERO, 0.0
        first, second = along(ZERO, 1 / length, fresh), first
        foot = along(foot, (offset - dot(normal, foot)) / length, first)
        freedom -= 1
    if not curved:
        return int(freedom == 0), foot, foot, 0.0

    depth = math.sqrt(dot(foot, foot))
    if depth > radius + TOLERANCE * (radius + math.sqrt(dot(center, center))):
        return 0, ZERO, ZERO, 0.0
    reach = math.sqrt(max(0.0, (radius - depth) * (radius + depth)))
    middle = along(center, 1.0, foot)
    leading = objective if freedom > 1 else (1.0, 0.0, 0.0)  # a line has only its two points
    for goal in (leading, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        slope = across(goal, first, second)
        length = math.sqrt(dot(slope, slope))
        if length > TIE:
            step = reach / length
            return 2, along(middle, -step, slope), along(middle, step, slope), radius
    return 0, ZERO, ZERO, 0.0
