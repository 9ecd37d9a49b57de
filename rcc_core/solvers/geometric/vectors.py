"""Vectors in space, as tuples, which cost a compiled kernel no allocation."""

from typing import TypeAlias

Vector: TypeAlias = tuple[float, float, float]
ZERO = (0.0, 0.0, 0.0)


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def largest(vector: Vector) -> float:
    return max(abs(vector[0]), abs(vector[1]), abs(vector[2]))


def along(start: Vector, step: float, direction: Vector) -> Vector:
    return (
        start[0] + step * direction[0],
        start[1] + step * direction[1],
        start[2] + step * direction[2],
    )


def across(vector: Vector, first: Vector, second: Vector) -> Vector:
    """The part of `vector` square to two orthonormal vectors. The second pass mends rounding."""
    for _ in range(2):
        vector = along(along(vector, -dot(vector, first), first), -dot(vector, second), second)
    return vector
