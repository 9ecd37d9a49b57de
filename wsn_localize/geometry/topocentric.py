"""Latitude, longitude and altitude to space and back: a rigid frame east, north and up.

Slant ranges are exact in it. The ground curves away below its level plane, so a distant place has
a negative z and a vertical of its own.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from pyproj import Transformer

from rcc_core.spatial import Array, lengths
from wsn_localize.scenario.records import Area
from .boxes import Box, GeoBounds, GeoBounds3D, LatLon
from .distortion import Distortion
from .projection import Projection, outline_of, range_of
from .verticals import LEAST_RADIUS, Verticals, to_local_vertical

_ROUNDING = 1e-6
"""A bound on the error of a point of the frame, in metres."""
_CORNERS = np.array(list(product([0, 1], repeat=3)))
_EDGES = np.array(
    [(a, b) for a, b in product(_CORNERS, repeat=2) if (b - a).sum() == 1 == abs(b - a).sum()]
)
_ALONG_EDGES = np.linspace(_EDGES[:, 0], _EDGES[:, 1], 9, axis=1)
"""Points along the twelve edges of the unit cube, in shape (edges, points, 3)."""


@dataclass(frozen=True)
class Topocentric(Projection):
    """A frame whose coordinates are lengths in `unit`, east, north and up from `origin`.

    The origin lies on the ellipsoid. `forward` and `inverse` remain those of the map about it.
    """

    def points_of(self, places: Array) -> Array:
        """Return rows of latitude, longitude and altitude as points of the frame."""
        lats, lons, altitudes = places.T
        points = _transformer(self.origin).transform(*_lists(lons, lats, altitudes * self.metres))
        return np.asarray(np.column_stack(points) / self.metres)

    def places_of(self, points: Array) -> Array:
        """Return points of the frame as rows of latitude, longitude and altitude."""
        metres = _lists(*(points * self.metres).T)
        lons, lats, heights = _transformer(self.origin).transform(*metres, direction="INVERSE")
        return np.column_stack([lats, lons, np.divide(heights, self.metres)])

    def offsets(self, starts: Array, ends: Array) -> Array:
        """Return the way from each place to another, east, north and up as seen from the first."""
        ups, norths = self._ups_and_norths(starts)
        axes = np.stack([np.cross(norths, ups), norths, ups], axis=1)
        return np.asarray(
            np.einsum("nij,nj->ni", axes, self.points_of(ends) - self.points_of(starts))
        )

    def stand(
        self, places: Array, errors: Array, on_the_map: Distortion, area: Area
    ) -> tuple[Array, Array, Verticals]:
        """Return anchors in the frame: their positions, their errors, and their verticals."""
        points = self.points_of(places)
        ups, norths = self._ups_and_norths(places)
        tilts = ups[:, :2]
        east, north, _ = to_local_vertical(norths, tilts).T
        box = self.around(area)
        farthest = np.abs(np.array([box.min, box.max])[:, None] - points).max(axis=0)
        verticals = Verticals(
            tilt=tilts,
            north=np.degrees(np.arctan2(east, north)),
            swing=1.2 * on_the_map.swing,  # far below the ellipsoid, the meridians are closer
            turn=1.2 * errors * self.metres / LEAST_RADIUS,
            span=float((lengths(farthest) + errors).max()),
        )
        return points, errors + _ROUNDING / self.metres, verticals

    def around(self, area: Area) -> Box:
        """Return a box of the frame that encloses an area. With no edges it ends at the horizon."""
        assert area.bottom is not None
        assert area.top is not None
        if area.south is None:
            reach = self.horizon
            radius = LEAST_RADIUS / self.metres + area.bottom
            lowest = area.bottom - radius + np.sqrt(radius**2 - 2 * reach**2)
            return Box((-reach, -reach, float(lowest)), (reach, reach, area.top))
        super().around(area)  # it refuses one that is too large
        outline = outline_of(area).reshape(-1, 2)
        rims = [np.insert(outline, 2, altitude, axis=1) for altitude in (area.bottom, area.top)]
        points = self.points_of(np.vstack(rims))
        rounding = _ROUNDING / self.metres
        low, high = range_of(points.T.reshape(3, 8, -1), rounding)
        return Box(tuple(low.tolist()), (*high[:2].tolist(), area.top + rounding))

    def plan_area(self, area: Area) -> Box:
        """Return an area in the coordinates of the floor plan: the map's, and the altitude."""
        assert area.bottom is not None
        assert area.top is not None
        level = Box((-np.inf,) * 2, (np.inf,) * 2) if area.south is None else super().around(area)
        return Box((*level.min, area.bottom), (*level.max, area.top))

    def onto_plan(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Return for each box a shift that takes its points to the floor plan, within a tolerance.

        The shift changes from point to point by no more than the tilt of the vertical, plus the
        altitude as a share of the earth's radius.
        """
        centers = (low + high) / 2
        places = self.places_of(centers)
        on_plan = np.column_stack([self.forward(places[:, 0], places[:, 1])[0], places[:, 2]])
        radii = lengths(high - low) / 2
        off_center = lengths(centers[:, :2]) + np.abs(places[:, 2]) + 2 * radii
        tolerances = 1.5 * radii * off_center * self.metres / LEAST_RADIUS
        return on_plan - centers, tolerances + self._rounding(places[:, 2])

    def bounds(self, low: Array, high: Array, area: Area | None = None) -> list[GeoBounds]:
        """Return degrees and altitudes that enclose the part of each box that is in the area."""
        points = low[:, None, None] + (high - low)[:, None, None] * _ALONG_EDGES
        places = self.places_of(points.reshape(-1, 3)).reshape(points.shape)
        lats, lons, altitudes = np.moveaxis(places, 3, 0)
        rounding = self._rounding(np.abs(altitudes).max(axis=(1, 2)))

        # Latitude is extreme on an edge, and longitude and altitude are greatest at a corner.
        degrees = np.degrees(1.2 * rounding * self.metres / LEAST_RADIUS)
        south, north = range_of(lats, degrees)
        firsts = lons[:, 0, 0]
        turns = (lons - firsts[:, None, None] + 180) % 360 - 180
        to_axis = np.cos(np.radians(np.maximum(-south, north).clip(max=90)))
        west = firsts + turns.min(axis=(1, 2)) - degrees / to_axis
        east = firsts + turns.max(axis=(1, 2)) + degrees / to_axis
        around = east - west >= 180
        south[around & (self.origin.lat < 0)] = -90
        north[around & (self.origin.lat > 0)] = 90
        west, east = np.where(around, [[-180], [180]], (np.array([west, east]) + 180) % 360 - 180)

        heights = np.array([self._lowest(low, high), altitudes.max(axis=(1, 2))])
        heights += [-rounding, rounding]
        if area and area.bottom is not None:
            heights = heights.clip(area.bottom, area.top)
        ends = np.column_stack(
            [np.maximum(south, -90), west, np.minimum(north, 90), east, *heights]
        )
        return [GeoBounds3D(*each) for each in ends.tolist()]

    def _lowest(self, low: Array, high: Array) -> Array:
        """Return at most the least altitude in each box. It lies above each of its tangents."""
        nearest = np.column_stack([np.clip(0, low[:, :2], high[:, :2]), low[:, 2]])
        places = self.places_of(nearest)
        ups, _ = self._ups_and_norths(places)
        falls = np.minimum(ups * (low - nearest), ups * (high - nearest))
        return np.asarray(places[:, 2] + falls.sum(axis=1))

    def _rounding(self, altitudes: Array) -> Array:
        """Return a bound on the error of `places_of`, as a length. It grows with the altitude."""
        return (20 * _ROUNDING + 1e-13 * (altitudes * self.metres) ** 2) / self.metres

    def _ups_and_norths(self, places: Array) -> tuple[Array, Array]:
        """Return the unit vectors that point up and north at some places."""
        axes = _axes(np.array([self.origin.lat]), np.array([self.origin.lon]))[0]
        own = _axes(places[:, 0], places[:, 1]) @ axes.T
        return own[:, 2], own[:, 1]


def projection_of(origin: LatLon, unit: str, dimension: int) -> Projection:
    """Return the map about an origin or, in 3-D, the frame."""
    return (Topocentric if dimension == 3 else Projection)(origin, unit)


def _axes(lats: Array, lons: Array) -> Array:
    """Return east, north and up at some places, in earth-centred axes: shape (places, 3, 3)."""
    lats = np.radians(lats)
    lons = np.radians(lons)
    easts = np.column_stack([-np.sin(lons), np.cos(lons), np.zeros(len(lons))])
    ups = np.column_stack([np.cos(lats) * np.cos(lons), np.cos(lats) * np.sin(lons), np.sin(lats)])
    return np.stack([easts, np.cross(ups, easts), ups], axis=1)


def _lists(*columns: Array) -> list[list[float]]:
    """Return columns as lists, since pyproj would take an array of one item for a number."""
    return [column.tolist() for column in columns]


@lru_cache(maxsize=4)
def _transformer(origin: LatLon) -> Any:
    return Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 "
        f"+step +proj=topocentric +ellps=WGS84 +lat_0={origin.lat:.12f} +lon_0={origin.lon:.12f}"
    )
