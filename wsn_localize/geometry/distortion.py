"""How much the map of `projection.py` can distort what is measured from a place.

Within a distance s of its centre, with c = s / R, the map never shortens a length and stretches
none by more than c / sin c. A geodesic of length L from a point at distance s leaves its straight
image by an angle of about s (s / 12 + L / 3) / R² at most; the allowance is s (s + L) / R².
"""

from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices

MAX_RADIUS = 500e3
"""How far from its centre a field may reach, in metres. The stretch there is 0.1%."""
MOST_STRETCH = 1.0011
EARTH_RADIUS = 6_356_752.0
"""The polar semi-axis b: nowhere is the ellipsoid's curvature above 1 / b²."""


class Distortion(NamedTuple):
    """How much the map can distort what is measured from each of some places."""

    reach: Array
    """How far from the centre each may be."""
    north: Array
    """The clockwise angle from +y to true north."""
    swing: Array
    """By how much true north can differ between the reported place and the true one."""
    metres: float
    """In a length of the map. Only `reach` is in metres."""

    def at(self, places: Indices) -> "Distortion":
        """Return the distortion at some of the places."""
        return Distortion(self.reach[places], self.north[places], self.swing[places], self.metres)

    def longest(self, length: Array, run: Array | None = None) -> Array:
        """Return the most that each length on the globe becomes on the map.

        The length is measured along a way no longer than `run`, by default itself. It becomes
        infinite if that can leave the map.
        """
        run = (length if run is None else run) * self.metres
        stretched = length * stretch(self.reach + np.clip(run, 0, MAX_RADIUS))
        return np.where(run <= MAX_RADIUS, stretched, np.inf)

    def bend(self, length: Array) -> Array:
        """Return in degrees how far the map can turn the way to a point within `length`."""
        run = self.reach + np.clip(length * self.metres, 0, 2 * MAX_RADIUS)
        return np.asarray(np.degrees(self.reach * run / EARTH_RADIUS**2) + self.swing)


def stretch(reach: Array) -> Array:
    """Return the most that the map stretches a length within `reach` metres of its centre."""
    angle = np.maximum(reach / EARTH_RADIUS, 1e-100)
    return np.asarray(angle / np.sin(angle))
