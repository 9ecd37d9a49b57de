"""Boxes and places, in plain coordinates and on the globe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import add, le
from typing import ClassVar

from rcc_core.spatial import Point


@dataclass(frozen=True, slots=True)
class Box:
    """An axis-aligned box from the corner `min` to the corner `max`, edges included.

    `point in box` says whether it holds a point. Coordinates are in the scenario's unit.

    Examples:
        >>> (1, 2) in Box((0, 0), (3, 4)), Box((0, 0), (3, 4)).diagonal
        (True, 5.0)
    """

    min: Point
    max: Point

    @property
    def center(self) -> Point:
        """The point halfway between the two corners."""
        return tuple([total / 2 for total in map(add, self.min, self.max)])

    @property
    def diagonal(self) -> float:
        """The distance between the two corners."""
        return math.dist(self.min, self.max)

    def __contains__(self, point: Sequence[float]) -> bool:
        return all(map(le, self.min, point)) and all(map(le, point, self.max))


@dataclass(frozen=True, slots=True)
class GeoBounds:
    """Degrees of WGS 84. Across the date line, `west` is greater than `east`.

    In 3-D it also has the altitudes `bottom` and `top`, in the scenario's unit. Otherwise they are
    None.
    """

    south: float
    west: float
    north: float
    east: float
    bottom: ClassVar[float | None] = None
    top: ClassVar[float | None] = None


@dataclass(frozen=True, slots=True)
class GeoBounds3D(GeoBounds):
    """Degrees of WGS 84, and altitudes above its ellipsoid in the scenario's unit."""

    bottom: float = field()  # type: ignore[misc]
    top: float = field()  # type: ignore[misc]


@dataclass(frozen=True, slots=True)
class LatLon:
    """A place on the globe, in degrees of WGS 84."""

    lat: float
    lon: float
