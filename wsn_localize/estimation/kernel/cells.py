"""Cutting cells in two or down to size, and boxes that grow around them."""

import math

from rcc_core.jit.compiling import borrows
from rcc_core.spatial import Vector, along, largest
from .quantities import reach


@borrows
def halved(half: Vector) -> tuple[Vector, Vector]:
    """Cut a cell across its longest side. Return the half-widths of its two parts, and a step.

    The parts' centres lie one step before and one after the cell's.
    """
    longest = largest(half)
    if half[0] == longest:
        step = (longest / 2, 0.0, 0.0)
    elif half[1] == longest:
        step = (0.0, longest / 2, 0.0)
    else:
        step = (0.0, 0.0, longest / 2)
    return along(half, -1.0, step), step


@borrows
def trimmed(center: Vector, half: Vector, tilt: Vector, room: float) -> tuple[Vector, Vector]:
    """Return the least cell around the part of a cell in which a plane is at most `room`.

    The plane is 0 at the centre, and `tilt` is its gradient. Some part must be left.
    """
    rise = room + reach(tilt, half)
    cut = (
        _cut(half[0], tilt[0], rise),
        _cut(half[1], tilt[1], rise),
        _cut(half[2], tilt[2], rise),
    )
    return along(center, -1.0, cut), along(half, -1.0, (abs(cut[0]), abs(cut[1]), abs(cut[2])))


@borrows
def _cut(half: float, slope: float, rise: float) -> float:
    """Return half of what is cut off one axis, with the sign of the end that it is cut from."""
    if 2 * half * abs(slope) <= rise or slope == 0:
        return 0.0
    return math.copysign(half - max(rise, 0.0) / abs(slope) / 2, slope)


@borrows
def lower_of(a: Vector, b: Vector) -> Vector:
    """Return the lower of two points' coordinates on each axis."""
    return min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2])


@borrows
def upper_of(a: Vector, b: Vector) -> Vector:
    """Return the higher of two points' coordinates on each axis."""
    return max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2])


@borrows
def scaled(vector: Vector, factors: Vector) -> Vector:
    """Return a vector with each coordinate multiplied by a factor of its own."""
    return vector[0] * factors[0], vector[1] * factors[1], vector[2] * factors[2]
