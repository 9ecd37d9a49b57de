"""The half-space or ball exterior that touches a sheet, and so can stand in for it at one point."""

import math
from typing import TypeAlias

from .vectors import ZERO, Vector, along, dot

HALF_SPACE = 0
BALL = 1
EXTERIOR = 2
SHEET = 4
"""The kinds of constraint, as `Constraint.KIND` numbers them."""
TOLERANCE = 1e-12
"""A point fits a constraint if it misses by no more than this share of the numbers involved."""
SHALLOW = 1e-11
"""A cut no deeper than this share of the problem's size is not made."""
FLATTEST = 1e-5
"""A smaller positive slope counts as this one, which keeps the radius of a cut finite."""

Cut: TypeAlias = tuple[int, float, Vector, float]
"""A kind, a bound and a vector, and how deep the point lies that they cut off."""
SheetParts: TypeAlias = tuple[Vector, Vector, float, float]
"""A sheet's focus, axis, bound and slope."""
NO_CUT = (HALF_SPACE, 0.0, ZERO, 0.0)


def tangent_cut(sheet: SheetParts, point: Vector) -> Cut:
    """Return a cut that every point of the sheet meets, and that is exact at `point`.

    Its depth is 0 if the sheet holds the point.
    """
    focus, axis, bound, slope = sheet
    offset = along(point, -1.0, focus)
    distance = math.sqrt(dot(offset, offset))
    if dot(axis, offset) + bound <= slope * distance:
        return NO_CUT
    if slope <= 0:  # |y| is at least u·y, for any unit vector u
        normal = along(axis, -slope / distance, offset) if distance > 0 else axis
        length = max(math.sqrt(dot(normal, normal)), TOLERANCE)
        normal = along(ZERO, 1 / length, normal)
        reach = (TOLERANCE * (distance + abs(bound)) - bound) / length
        return HALF_SPACE, dot(normal, focus) + reach, normal, dot(normal, offset) - reach
    # |y| is at most (|y|² + r²) / 2r, for any r > 0. A steeper slope only lets more points in.
    slope = max(slope, FLATTEST)
    reach = max(distance, bound / (1 + slope)) / slope
    radius = math.sqrt(max(0.0, reach * (reach * (1 - slope) * (1 + slope) + 2 * bound)))
    radius -= TOLERANCE * reach
    from_center = along(offset, -reach, axis)
    depth = radius - math.sqrt(dot(from_center, from_center))
    return EXTERIOR, radius, along(focus, reach, axis), depth
