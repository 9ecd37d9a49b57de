"""Verticals and altitudes on the globe, in a frame whose z axis is the vertical of its origin.

A vertical is given by its *tilt*: the x and y of its unit vector. A place's own axes are those of
the frame, turned the shortest way from z to that vertical.
"""

from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices
from .coordinates import LocalCoordinates

LEAST_RADIUS = 6_335_439.0
"""The ellipsoid's least radius of curvature in metres, b² / a, rounded down."""
_GREATEST_RADIUS = 6_399_594.0
"""Its greatest, a² / b, rounded up."""
_ROUNDING = 1e-5
"""In metres."""


class Verticals(NamedTuple):
    """What angles are measured against, at each of some places.

    Attributes:
        tilt: of shape (places, 2).
        north: the clockwise degrees from the place's own +y to true north.
        swing: the degrees by which north can differ between the reported place and the true one.
        turn: the radians by which the vertical can.
        span: no target is farther from any of the places.
    """

    tilt: Array
    north: Array
    swing: Array
    turn: Array
    span: float

    def at(self, places: Indices) -> "Verticals":
        """Return the verticals of some of the places."""
        columns = self.tilt, self.north, self.swing, self.turn
        tilt, north, swing, turn = (column[places] for column in columns)
        return Verticals(tilt, north, swing, turn, self.span)


def from_local_vertical(vectors: Array, tilts: Array) -> Array:
    """Return vectors, each given in the own axes of a place with some tilt, in the frame's.

    >>> from_local_vertical(np.array([[0.0, 0.0, 1.0]]), np.array([[0.6, 0.0]])).round(9).tolist()
    [[0.6, 0.0, 0.8]]
    """
    if not tilts.any():
        return vectors
    upright = np.sqrt(1 - (tilts**2).sum(axis=1))
    along = (vectors[:, :2] * tilts).sum(axis=1)
    heights = vectors[:, 2]
    level = vectors[:, :2] + tilts * (heights - along / (1 + upright))[:, None]
    return np.column_stack([level, upright * heights - along])


def to_local_vertical(vectors: Array, tilts: Array) -> Array:
    """Return vectors of the frame, each in the own axes of a place with some tilt."""
    return from_local_vertical(vectors, -tilts)


class Shell(NamedTuple):
    """Two spheres: a target lies outside the first, and inside the second.

    Each touches its altitude above the frame's origin. A sphere of the least radius of curvature
    lies within the ellipsoid, and one of the greatest holds it. 100 km from the origin, each is at
    most 8 m off its altitude. All fixes share the two `centers`, and `radii` has a row for each.
    """

    centers: Array
    radii: Array

    @classmethod
    def between(cls, altitudes: Array, metres: float) -> Self:
        """Return the shell around each fix's two altitudes, with so many metres in a length."""
        depths = np.array([LEAST_RADIUS, _GREATEST_RADIUS]) / metres
        rounding = np.array([-_ROUNDING, _ROUNDING]) / metres
        return cls(np.outer(depths, [0, 0, -1]), depths + altitudes + rounding)

    def constraints(
        self, coords: LocalCoordinates, fixes: Indices, owners: Indices
    ) -> list[ConstraintTable]:
        """Return the shell for each pair of a fix and an owner. `coords` has a row for each fix."""
        own = coords[fixes]
        inner, outer = (own.local(center) for center in self.centers)
        return [
            ConstraintTable.exteriors(fixes, owners, inner, self.radii[fixes, 0] / own.unit),
            ConstraintTable.balls(fixes, owners, outer, self.radii[fixes, 1] / own.unit),
        ]
