"""Latitude and longitude to a plane and back: the azimuthal equidistant projection."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from rcc_core.spatial import Array
from wsn_localize.scenario.errors import Fault, ScenarioError
from wsn_localize.scenario.records import Area
from wsn_localize.scenario.units import METRES
from .boxes import Box, GeoBounds, LatLon
from .distortion import EARTH_RADIUS, MAX_RADIUS, Distortion, stretch

_WGS84 = Geod(ellps="WGS84")
_ROUNDING = 1e-6
"""A bound on the error of projecting one point, in metres."""
_OUTLINE = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class Projection:
    """A map whose coordinates are lengths in `unit`, east and north of `origin`."""

    origin: LatLon
    unit: str = "m"

    @property
    def metres(self) -> float:
        """The metres in one length of the map."""
        return METRES[self.unit]

    @property
    def horizon(self) -> float:
        """How far from an anchor a target is looked for, in lengths of the map."""
        return 2.1 * MAX_RADIUS / self.metres

    @classmethod
    def about(cls, lats: Array, lons: Array, unit: str) -> Self:
        """Return the map about some places' mean on the sphere, even across the date line."""
        level = np.mean(np.cos(np.radians(lats)) * np.exp(1j * np.radians(lons)))
        lat = math.degrees(math.atan2(np.mean(np.sin(np.radians(lats))), abs(level)))
        return cls(LatLon(round(lat, 7), round(math.degrees(np.angle(level)), 7)), unit)

    def place(self, lats: Array, lons: Array, errors: Array) -> tuple[Array, Array, Distortion]:
        """Return anchors on the map: their positions, widened errors and distortion."""
        points, norths = self.forward(lats, lons)
        reaches = (np.hypot(*points.T) + errors) * self.metres
        to_pole = np.maximum(EARTH_RADIUS * 0.99 * np.cos(np.radians(lats)), 1e-9)
        swings = np.degrees(np.arcsin(np.minimum(1, errors * self.metres / to_pole)))
        widened = errors * stretch(reaches) + _ROUNDING / self.metres
        return points, widened, Distortion(reaches, norths, swings, self.metres)

    def around(self, area: Area) -> Box:
        """Return a box of the map that encloses an area between latitudes and longitudes."""
        points, _ = self.forward(*outline_of(area).reshape(-1, 2).T)
        if (reach := np.hypot(*points.T).max() * self.metres) > MAX_RADIUS:
            raise too_large("area", "its edge lies", reach)
        low, high = range_of(points.T.reshape(2, 4, -1), _ROUNDING / self.metres)
        return Box(tuple(low.tolist()), tuple(high.tolist()))

    def plan_area(self, area: Area) -> Box:
        """Return an area in the coordinates of the floor plan, which are those of the map."""
        return self.around(area)

    def onto_plan(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Return for each box the shift to the floor plan, and its tolerance. A map needs none."""
        return np.zeros_like(low), np.zeros(len(low))

    def points_of(self, places: Array) -> Array:
        """Return rows of latitude and longitude as points of the map."""
        return self.forward(*places.T)[0]

    def places_of(self, points: Array) -> Array:
        """Return points of the map as rows of latitude and longitude."""
        return np.column_stack(self.inverse(points))

    def offsets(self, starts: Array, ends: Array) -> Array:
        """Return the way from each place to another, east and north as seen from the first."""
        (lats, lons), (end_lats, end_lons) = starts.T.tolist(), ends.T.tolist()
        azimuths, _, distances = _WGS84.inv(lons, lats, end_lons, end_lats)
        headings = np.radians(azimuths)
        east_and_north = np.column_stack([np.sin(headings), np.cos(headings)])
        return np.asarray(east_and_north * np.c_[distances] / self.metres)

    def forward(self, lats: ArrayLike, lons: ArrayLike) -> tuple[Array, Array]:
        """Return the points on the map, and at each the clockwise degrees from +y to true north."""
        lats = np.asarray(lats, float)
        lons = np.asarray(lons, float)
        out, back, distance = _WGS84.inv(*self._centres(lats), lons.tolist(), lats.tolist())
        heading = np.radians(out)
        points = np.column_stack([np.sin(heading), np.cos(heading)]) * np.c_[distance] / self.metres
        return points, np.subtract(out, back) + 180

    def inverse(self, points: ArrayLike) -> tuple[Array, Array]:
        """Return the latitudes and the longitudes of points on the map, which are given as rows."""
        east, north = np.asarray(points, float).T
        headings = np.degrees(np.arctan2(east, north))
        distances = np.hypot(east, north) * self.metres
        lons, lats, _ = _WGS84.fwd(*self._centres(east), headings.tolist(), distances.tolist())
        return np.array(lats), np.array(lons)

    def bounds(self, low: Array, high: Array, area: Area | None = None) -> list[GeoBounds]:
        """Return latitudes and longitudes that enclose each box of the map from `low` to `high`."""
        edges = _edges(low, high)
        lats, lons = (each.reshape(len(low), -1) for each in self.inverse(edges.reshape(-1, 2)))
        south, north = range_of(lats.reshape(edges.shape[:3]), 1e-11)
        poles, _ = self.forward([-90, 90], [0, 0])
        south[((low <= poles[0]) & (poles[0] <= high)).all(axis=1)] = -90
        north[((low <= poles[1]) & (poles[1] <= high)).all(axis=1)] = 90
        west, east = range_of(np.unwrap(lons, period=360).reshape(edges.shape[:3]), 1e-11)
        around = (south <= -90) | (north >= 90) | (east - west >= 180)
        west, east = np.where(around, [[-180], [180]], (np.array([west, east]) + 180) % 360 - 180)
        ends = np.column_stack([np.maximum(south, -90), west, np.minimum(north, 90), east])
        return [GeoBounds(*each) for each in ends.tolist()]

    def outline(self, vertices: Array, box: Box) -> Array:
        """Return a closed ring of latitudes and longitudes around a convex polygon in a box.

        Its edges are straight in degrees and so bend on the map; they are moved out by as much.
        """
        import shapely

        shifts, tolerances = self.onto_plan(np.array([box.min]), np.array([box.max]))
        vertices = vertices + shifts[0, :2]
        steepest = min(float(np.abs(self.inverse(vertices)[0]).max()), 89.9)
        step = float(np.ptp(vertices, axis=0).max()) / 4
        bend = step**2 * self.metres * (1 + math.tan(math.radians(steepest))) / (2 * EARTH_RADIUS)
        margin = bend + tolerances[0] + _ROUNDING / self.metres
        grown = shapely.Polygon(vertices).buffer(margin, join_style="mitre")
        ring = shapely.get_coordinates(shapely.geometry.polygon.orient(grown.segmentize(step or 1)))
        return np.column_stack(self.inverse(ring))

    def _centres(self, like: Array) -> tuple[list[float], list[float]]:
        return [self.origin.lon] * len(like), [self.origin.lat] * len(like)


def outline_of(area: Area) -> Array:
    """Return latitudes and longitudes along an area's four edges, in shape (4, points, 2)."""
    south, west, north, east = np.array([area.south, area.west, area.north, area.east], float)
    if east < west:  # it crosses the date line
        east += 360
    return np.asarray(_edges(np.array([[south, west]]), np.array([[north, east]]))[0])


def _edges(low: Array, high: Array) -> Array:
    """Return points along the four edges of rectangles, in shape (rectangles, 4, points, 2)."""
    corners = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], high[:, None], low[:, None])
    steps = np.roll(corners, -1, axis=1) - corners
    return np.asarray(corners[:, :, None] + steps[:, :, None] * _OUTLINE[:, None])


def range_of(edges: Array, rounding: Array | float) -> tuple[Array, Array]:
    """Return the extremes of sampled outlines, with room for their bulge between the samples."""
    bulge = np.abs(np.diff(edges, n=2)).max(axis=(1, 2)) + rounding
    return edges.min(axis=(1, 2)) - bulge, edges.max(axis=(1, 2)) + bulge


def too_large(key: str, subject: str, reach: float) -> ScenarioError:
    """Return the error for a part of a scenario that lies `reach` metres from the map's centre."""
    message = (
        f"the field is too large for one map: {subject} {reach / 1e3:,.0f} km from its centre, and "
        f"the limit is {MAX_RADIUS / 1e3:.0f} km. Split it, or check the unit of the lengths"
    )
    return ScenarioError([Fault((key,), message)])
