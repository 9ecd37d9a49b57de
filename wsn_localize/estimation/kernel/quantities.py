"""What a reading would measure of a target in a cell: a value, and how it varies about that.

Each function takes the offset from the anchor to the cell's centre, and the cell's half-widths.
"""

import math
from typing import TypeAlias

from rcc_core.jit.compiling import borrows
from rcc_core.spatial import ZERO, Vector, along, dot

DISTANCE, DIFFERENCE, AZIMUTH, ELEVATION = range(4)
_LEAST_DISTANCE = 1e-12
_TINY = 1e-150
_DEGREES = 180 / math.pi

Variation: TypeAlias = tuple[float, float, Vector, float]
"""A quantity at the cell's centre, its *spread*, its gradient there, and its *bend*.

Within the cell, it differs by at most the spread from that value, and by at most the bend from its
tangent plane.
"""


@borrows
def quantity_in(geometry: float, offset: Vector, reference: Vector, half: Vector) -> Variation:
    """Return one of the four quantities that are numbered above. Angles are in degrees."""
    if geometry == DISTANCE:
        return distance_in(offset, half)
    if geometry == DIFFERENCE:
        return _difference_in(offset, along(offset, -1.0, reference), half)
    if geometry == AZIMUTH:
        return _azimuth_in(offset, reference, half)
    assert geometry == ELEVATION
    return _elevation_in(offset, half)


@borrows
def distance_in(offset: Vector, half: Vector) -> Variation:
    """Return the distance d from the anchor. At r from the centre, it bends by at most r² / 2d.

    For a cell that is large beside d, the value is the middle of its distances, with no gradient.
    """
    distance = math.sqrt(dot(offset, offset))
    square = dot(half, half)
    if 4 * square > distance * distance:
        apart = (abs(offset[0]), abs(offset[1]), abs(offset[2]))
        nearest = along(apart, -1.0, half)
        nearest = (max(nearest[0], 0.0), max(nearest[1], 0.0), max(nearest[2], 0.0))
        farthest = along(apart, 1.0, half)
        near = math.sqrt(dot(nearest, nearest))
        far = math.sqrt(dot(farthest, farthest))
        return (near + far) / 2, (far - near) / 2, ZERO, (far - near) / 2
    inverse = 1 / (distance + _TINY)
    gradient = along(ZERO, inverse, offset)
    bend = square / 2 * inverse
    return distance, min(reach(gradient, half) + bend, math.sqrt(square)), gradient, bend


@borrows
def logarithm_of(distance: Variation) -> Variation:
    """Return the natural logarithm of a distance. It falls faster than it rises.

    For a cell near the anchor, the value is the middle of its logarithms, with no gradient.
    """
    value, spread, gradient, bend = distance
    value = max(value, _LEAST_DISTANCE)
    if spread == 0:
        return math.log(value), 0.0, ZERO, 0.0
    nearest = max(value - spread, _LEAST_DISTANCE)
    if 2 * spread > value:
        widest = math.log((value + spread) / nearest) / 2
        return math.log(nearest) + widest, widest, ZERO, widest
    widest = math.log(max(value / nearest, 1 + spread / value))
    curvature = (spread / nearest) * (spread / nearest) / 2
    return math.log(value), widest, along(ZERO, 1 / value, gradient), bend / value + curvature


@borrows
def reach(vector: Vector, half: Vector) -> float:
    """Return the greatest dot product of a vector with a point of a cell about the origin."""
    return abs(vector[0]) * half[0] + abs(vector[1]) * half[1] + abs(vector[2]) * half[2]


@borrows
def from_local_vertical(vector: Vector, east: float, north: float) -> Vector:
    """Return a vector turned the shortest way from the z axis to a vertical with this x and y."""
    upright = math.sqrt(1 - east * east - north * north)
    ahead = vector[0] * east + vector[1] * north
    rise = vector[2] - ahead / (1 + upright)
    return vector[0] + east * rise, vector[1] + north * rise, upright * vector[2] - ahead


@borrows
def around_leaned(half: Vector, east: float, north: float) -> Vector:
    """Return the half-widths of a cell that holds one which `from_local_vertical` has turned."""
    return (
        reach(from_local_vertical((1.0, 0.0, 0.0), -east, -north), half),
        reach(from_local_vertical((0.0, 1.0, 0.0), -east, -north), half),
        reach(from_local_vertical((0.0, 0.0, 1.0), -east, -north), half),
    )


@borrows
def _difference_in(first: Vector, second: Vector, half: Vector) -> Variation:
    """Return the difference of two distances. Far away, their tangents nearly cancel."""
    to_first, first_spread, first_gradient, first_bend = distance_in(first, half)
    to_second, second_spread, second_gradient, second_bend = distance_in(second, half)
    gradient = along(first_gradient, -1.0, second_gradient)
    bend = first_bend + second_bend
    spread = min(reach(gradient, half) + bend, first_spread + second_spread)
    baseline = along(first, -1.0, second)
    if spread * spread > dot(baseline, baseline):  # no difference is longer than the baseline
        spread = math.sqrt(dot(baseline, baseline))
        return 0.0, spread, ZERO, spread
    return to_first - to_second, spread, gradient, bend


@borrows
def _azimuth_in(offset: Vector, ahead: Vector, half: Vector) -> Variation:
    """Return the level angle from `ahead`. At a level distance d, its curvature is 1 / d²."""
    east, north, _ = offset
    angle = math.atan2(ahead[0] * north - ahead[1] * east, ahead[0] * east + ahead[1] * north)
    level = math.sqrt(east * east + north * north)
    radius = math.sqrt(half[0] * half[0] + half[1] * half[1])
    if radius == 0:
        return angle * _DEGREES, 0.0, ZERO, 0.0
    if level <= radius:
        return angle * _DEGREES, 180.0, ZERO, 180.0
    gradient = along(ZERO, _DEGREES / level, (-north / level, east / level, 0.0))
    ratio = radius / (level - radius)
    bend = _DEGREES * ratio * ratio / 2
    spread = min(reach(gradient, half) + bend, _angle_filled(level, radius))
    return angle * _DEGREES, spread, gradient, bend


@borrows
def _elevation_in(offset: Vector, half: Vector) -> Variation:
    """Return the angle above the level plane. Its curvature is at most 1 / (distance · level)."""
    east, north, up = offset
    level = math.sqrt(east * east + north * north)
    distance = math.sqrt(dot(offset, offset))
    angle = math.atan2(up, level) * _DEGREES
    radius = math.sqrt(dot(half, half))
    if radius == 0:
        return angle, 0.0, ZERO, 0.0
    spread = _angle_filled(distance, radius) if distance > radius else 180.0
    if level <= radius:
        return angle, spread, ZERO, spread
    upward = (-up * east / level, -up * north / level, level)
    gradient = along(ZERO, _DEGREES / distance / distance, upward)
    bend = _DEGREES * radius / (distance - radius) * radius / (level - radius) / 2
    return angle, min(reach(gradient, half) + bend, spread), gradient, bend


@borrows
def _angle_filled(distance: float, radius: float) -> float:
    """Return at least the degrees from a ball's centre to its rim, as seen from outside it."""
    sine = radius / distance
    return min(sine / (math.sqrt(1 - sine * sine) + _TINY) * _DEGREES, 90.0)
