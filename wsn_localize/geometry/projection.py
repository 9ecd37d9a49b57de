"""Latitude and longitude to a plane and back: the azimuthal equidistant projection."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from rcc_core.spatial import Array
from wsn_localize.geometry.distortion import EARTH_RADIUS, MAX_RADIUS, Distortion, stretch
from wsn_localize.model.errors import Fault, ScenarioError
from wsn_localize.model.fix import Box, GeoBounds, LatLon
from wsn_localize.model.records import Area

_WGS84 = Geod(ellps="WGS84")
_ROUNDING = 1e-6
_OUTLINE = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class Projection:
    """Metres east and north of `origin`."""

    origin: LatLon
    horizon = 2.1 * MAX_RADIUS

    @classmethod
    def about(cls, lats: Array, lons: Array) -> Self:
        """About the places' mean on the sphere, which has no seam at the date line."""
        level = np.mean(np.cos(np.radians(lats)) * np.exp(1j * np.radians(lons)))
        lat = math.degrees(math.atan2(np.mean(np.sin(np.radians(lats))), abs(level)))
        return cls(LatLon(round(lat, 7), round(math.degrees(np.angle(level)), 7)))

    def place(self, lats: Array, lons: Array, errors: Array) -> tuple[Array, Array, Distortion]:
        """Anchors on the map: their positions, their widened errors, and the distortion there."""
        points, norths = self.forward(lats, lons)
        reaches = np.hypot(*points.T) + errors
        to_pole = np.maximum(EARTH_RADIUS * 0.99 * np.cos(np.radians(lats)), 1e-9)
        swings = np.degrees(np.arcsin(np.minimum(1, errors / to_pole)))
        return points, errors * stretch(reaches) + _ROUNDING, Distortion(reaches, norths, swings)

    def around(self, area: Area) -> Box:
        """A box of the plane that encloses an area between latitudes and longitudes."""
        south, west, north, east = np.array([area.south, area.west, area.north, area.east], float)
        outline = _edges((south, west), (north, east if east >= west else east + 360))
        points, _ = self.forward(*outline.reshape(-1, 2).T)
        if (reach := np.hypot(*points.T).max()) > MAX_RADIUS:
            raise too_large("area", "its edge lies", reach)
        low, high = zip(*(_range(axis.reshape(4, -1), _ROUNDING) for axis in points.T), strict=True)
        return Box(low, high)

    def forward(self, lats: ArrayLike, lons: ArrayLike) -> tuple[Array, Array]:
        """The points in the plane, and there the clockwise angle from +y to true north."""
        lats, lons = np.asarray(lats, float), np.asarray(lons, float)
        out, back, distance = _WGS84.inv(*self._centres(lats), lons.tolist(), lats.tolist())
        heading = np.radians(out)
        points = np.column_stack([np.sin(heading), np.cos(heading)]) * np.c_[distance]
        return points, np.subtract(out, back) + 180

    def inverse(self, points: ArrayLike) -> tuple[Array, Array]:
        """Latitudes and longitudes."""
        east, north = np.asarray(points, float).T
        headings, distances = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        lons, lats, _ = _WGS84.fwd(*self._centres(east), headings.tolist(), distances.tolist())
        return np.array(lats), np.array(lons)

    def bounds(self, box: Box) -> GeoBounds:
        """Latitudes and longitudes that enclose a box of the plane."""
        edges = _edges(box.min, box.max)
        lats, lons = self.inverse(edges.reshape(-1, 2))
        south, north = _range(lats.reshape(4, -1), 1e-11)
        poles, _ = self.forward([-90, 90], [0, 0])
        south, north = -90 if poles[0] in box else south, 90 if poles[1] in box else north
        west, east = _range(np.unwrap(lons, period=360).reshape(4, -1), 1e-11)
        if south <= -90 or north >= 90 or east - west >= 180:
            return GeoBounds(max(south, -90.0), -180.0, min(north, 90.0), 180.0)
        return GeoBounds(south, (west + 180) % 360 - 180, north, (east + 180) % 360 - 180)

    def _centres(self, like: Array) -> tuple[list[float], list[float]]:
        return [self.origin.lon] * len(like), [self.origin.lat] * len(like)


def _edges(low: Sequence[float], high: Sequence[float]) -> Array:
    """Points along the four edges of a rectangle, once around: shape (4, points, 2)."""
    corners = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
    steps = np.roll(corners, -1, axis=0) - corners
    return np.asarray(corners[:, None] + steps[:, None] * _OUTLINE[:, None])


def _range(edges: Array, rounding: float) -> tuple[float, float]:
    """The extremes of curves known at sample points, with room for their bulge in between."""
    bulge = np.abs(np.diff(edges, n=2)).max() + rounding
    return float(edges.min() - bulge), float(edges.max() + bulge)


def too_large(key: str, subject: str, reach: float) -> ScenarioError:
    message = (
        f"the field is too large for one map: {subject} {reach / 1e3:,.0f} km from its centre, and "
        f"the limit is {MAX_RADIUS / 1e3:.0f} km. Split it, or check that lengths are in metres"
    )
    return ScenarioError([Fault((key,), message)])
