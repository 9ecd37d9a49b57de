"""The shape of a likely region, as the pixels of its box that it may touch, seen from above.

Cells here are measured in pixels from the box's lower corner.
"""

import math

from rcc_core.jit.compiling import borrows
from rcc_core.spatial import ZERO, Mask, Vector, along, dot, largest
from .cells import halved, scaled
from .costs import Costs, cost_bounds, point_cost
from .quantities import reach

_LARGEST_CELL = 4.0
"""Up to this half-width in pixels, the plane under a cell's costs may stand in for them."""
_SMALLEST_CELL = 0.25
"""At this half-width, it always does."""
_TOLERANCE = 0.5
"""Between the two, it must move the region's edge out by at most so many pixels."""


def pave(fix: Costs, limit: float, low: Vector, high: Vector, pixels: Mask) -> None:
    """Mark each pixel over which a point of the box from `low` to `high` may cost at most `limit`.

    `pixels` is square, with a power of two as its side, and its first index is x.
    """
    middle = len(pixels) / 2
    pixel = along(ZERO, 1 / len(pixels), along(high, -1.0, low))
    height = middle if pixel[2] > 0 else 0.0
    cells = [((middle, middle, height), (middle, middle, height))]
    while cells:
        center, half = cells.pop()
        if _all_marked(pixels, center, half):
            continue
        point = along(low, 1.0, scaled(center, pixel))
        size = scaled(half, pixel)
        bound, plane, tilt = cost_bounds(fix, point, size)
        if bound > limit:
            continue

        slopes = scaled(tilt, pixel)
        room = limit - plane + abs(slopes[2]) * half[2]  # at the cheapest height
        level = (slopes[0], slopes[1], 0.0)
        gap = max(_TOLERANCE * math.sqrt(dot(level, level)), room - reach(level, half))
        if largest(half) <= _SMALLEST_CELL or (
            largest(half) <= _LARGEST_CELL and _stays_under(fix, point, size, plane + gap, tilt)
        ):
            _mark(pixels, center, half, level, room)
        else:
            half, step = halved(half)
            cells.append((along(center, -1.0, step), half))
            cells.append((along(center, 1.0, step), half))


@borrows
def _stays_under(fix: Costs, center: Vector, half: Vector, plane: float, tilt: Vector) -> bool:
    """Return whether nine points of a cell, at its cheapest height, cost no more than a plane."""
    for east in (-1.0, 1.0, 0.0):
        for north in (-1.0, 1.0, 0.0):
            offset = scaled(half, (east, north, -math.copysign(1.0, tilt[2])))
            if point_cost(fix, along(center, 1.0, offset)) > plane + dot(tilt, offset):
                return False
    return True


@borrows
def _all_marked(pixels: Mask, center: Vector, half: Vector) -> bool:
    for x in _under(center[0], half[0]):
        for y in _under(center[1], half[1]):
            if not pixels[x, y]:
                return False
    return True


@borrows
def _mark(pixels: Mask, center: Vector, half: Vector, level: Vector, room: float) -> None:
    """Mark the pixels under a cell in which a plane through its centre gets down to `room`."""
    lowest = room + reach(level, (0.5, 0.5, 0.0))
    for x in _under(center[0], half[0]):
        for y in _under(center[1], half[1]):
            if dot(level, along((x + 0.5, y + 0.5, 0.0), -1.0, center)) <= lowest:
                pixels[x, y] = True


@borrows
def _under(center: float, half: float) -> range:
    """Return the pixels on one axis that a cell lies over."""
    first = int(center - half)
    return range(first, first + max(int(2 * half), 1))
