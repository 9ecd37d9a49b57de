"""The space between two altitudes, in the frame of `topocentric.py`: it curves with the earth."""

from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices
from wsn_localize.geometry.coordinates import LocalCoordinates

LEAST_RADIUS = 6_335_439.0
"""The ellipsoid's least radius of curvature in metres, b² / a, rounded down."""
_GREATEST_RADIUS = 6_399_594.0
"""Its greatest, a² / b, rounded up."""
_ROUNDING = 1e-5
"""In metres."""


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
