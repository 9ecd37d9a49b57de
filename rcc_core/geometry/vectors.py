"""Vectors in space, as tuples, which cost a compiled kernel no allocation."""

from typing import TypeAlias

Vector: TypeAlias = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


def dot(a: Vector, b: Vector) -> float:
    """Return the dot product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    """Return the cross product."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def largest(vector: Vector) -> float:
    """Return the largest absolute value among the coordinates."""
    return max(abs(vector[0]), abs(vector[1]), abs(vector[2]))


def along(start: Vector, step: float, direction: Vector) -> Vector:
    """Return `start + step * direction`."""
    x, y, z = start
    return x + step * direction[0], y + step * direction[1], z + step * direction[2]


def across(vector: Vector, first: Vector, second: Vector) -> Vector:
    """Return the part of `vector` that is perpendicular to two orthonormal vectors.

    It subtracts twice, as the second pass removes the rounding of the first.
    """
    for _ in range(2):
        vector = along(along(vector, -dot(vector, first), first), -dot(vector, second), second)
    return vector


def square_between(a: Vector, b: Vector) -> float:
    """Return the squared distance between two points."""
    offset = along(a, -1.0, b)
    return dot(offset, offset)


def square_to_chord(point: Vector, start: Vector, end: Vector) -> float:
    """Return the squared distance from a point to the segment from `start` to `end`."""
    chord = along(end, -1.0, start)
    offset = along(point, -1.0, start)
    share = min(max(dot(offset, chord) / (dot(chord, chord) + 1e-300), 0.0), 1.0)
    return square_between(offset, along(ZERO, share, chord))
