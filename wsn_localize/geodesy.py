"""Latitude and longitude to a plane and back, with every bound widened for the distortion.

The plane is the azimuthal equidistant projection about the middle of the anchors. Within a distance
s of its centre, with c = s / R, it never shortens a length and stretches none by more than
c / sin c. A geodesic of length L from a point at distance s leaves its straight image by an
angle of about s (s / 12 + L / 3) / R² at most; the allowance is s (s + L) / R².
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from rcc_core.constraints import Array
from wsn_localize.errors import Fault, ScenarioError, show
from wsn_localize.records import Anchor, Area
from wsn_localize.result import Box, GeoBounds, LatLon
from wsn_localize.scenario import Scenario
from wsn_localize.sightings import Sighting
from wsn_localize.survey import Survey

MAX_RADIUS = 500e3
"""How far from its centre a field may reach, in metres. The stretch there is 0.1%."""

_WGS84 = Geod(ellps="WGS84")
_RADIUS = 6_356_752.0  # the polar semi-axis: nowhere is the ellipsoid's curvature above 1 / b²
_ROUNDING = 1e-6
_OUTLINE = np.linspace(0, 1, 33)


@dataclass(frozen=True)
class Projection:
    """Metres east and north of `origin`."""

    origin: LatLon
    horizon = 2.1 * MAX_RADIUS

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


def flatten(survey: Survey, anchors: Sequence[Anchor], scenario: Scenario) -> Survey:
    """Fill in the positions of a survey from lat/lon, and widen its bounds."""
    lats, lons = _degrees(anchors)
    projection = Projection(_middle(lats, lons))
    points, norths = projection.forward(lats, lons)
    reaches = np.hypot(*points.T) + survey.errors
    if reaches.max() > MAX_RADIUS:
        raise _too_large("anchors", f"{show(survey.ids[reaches.argmax()])} lies", reaches.max())
    # A few wild readings are their own targets' trouble, and must not cost the others a result.
    distances = [each.near for seen in survey.sightings.values() for each in seen if each.near]
    if distances and median(distances) > MAX_RADIUS:
        raise _too_large("observations", "the usual range reaches", median(distances))
    # True north is not quite the same at the anchor's true position as at the reported one.
    to_pole = np.maximum(_RADIUS * 0.99 * np.cos(np.radians(lats)), 1e-9)
    swings = np.degrees(np.arcsin(np.minimum(1, survey.errors / to_pole)))
    places = list(zip(reaches.tolist(), norths.tolist(), swings.tolist(), strict=True))

    surveyed = [target for target in scenario.targets if target.lat is not None]
    truth = projection.forward(*_degrees(surveyed))[0].tolist() if surveyed else []
    return replace(
        survey,
        positions=list(map(tuple, points.tolist())),
        errors=[
            e * _stretch(s) + _ROUNDING
            for e, s in zip(survey.errors, reaches.tolist(), strict=True)
        ],
        sightings={
            target: [_widen(each, *places[each.anchor]) for each in sightings]
            for target, sightings in survey.sightings.items()
        },
        truth={target.id: tuple(point) for target, point in zip(surveyed, truth, strict=True)},
        area=_flat_area(scenario.area, projection) if scenario.area else None,
        projection=projection,
    )


def _widen(sighting: Sighting, reach: float, north: float, swing: float) -> Sighting:
    far = sighting.far
    flat_far = far * _stretch(reach + max(far, 0)) if far <= MAX_RADIUS else math.inf
    if sighting.bearing is None:
        return sighting._replace(far=flat_far)
    length = min(max(far, 0), 2 * MAX_RADIUS)
    bend = math.degrees(reach * (reach + length) / _RADIUS**2) + swing
    spread = sighting.spread + bend
    if spread >= 90:  # at a pole a bearing says nothing
        return Sighting(sighting.anchor, sighting.near, flat_far)
    slant = sighting.depth / math.cos(math.radians(sighting.spread))
    depth = math.inf
    if slant <= MAX_RADIUS:
        depth = (sighting.depth + slant * math.radians(bend)) * _stretch(reach + slant)
    return Sighting(
        sighting.anchor, sighting.near, flat_far, sighting.bearing - north, spread, depth, north
    )


def _flat_area(area: Area, projection: Projection) -> Box:
    south, west, north, east = np.array([area.south, area.west, area.north, area.east], float)
    outline = _edges((south, west), (north, east if east >= west else east + 360))
    points, _ = projection.forward(*outline.reshape(-1, 2).T)
    if (reach := np.hypot(*points.T).max()) > MAX_RADIUS:
        raise _too_large("area", "its edge lies", reach)
    low, high = zip(*(_range(axis.reshape(4, -1), _ROUNDING) for axis in points.T), strict=True)
    return Box(low, high)


def _stretch(reach: float) -> float:
    angle = reach / _RADIUS
    return angle / math.sin(angle) if angle else 1.0


def _degrees(records: Sequence[Any]) -> tuple[Array, Array]:
    return np.array([each.lat for each in records]), np.array([each.lon for each in records])


def _middle(lats: Array, lons: Array) -> LatLon:
    """The mean on the sphere, which has no seam at the date line."""
    level = np.mean(np.cos(np.radians(lats)) * np.exp(1j * np.radians(lons)))
    lat = math.degrees(math.atan2(np.mean(np.sin(np.radians(lats))), abs(level)))
    return LatLon(round(lat, 7), round(math.degrees(np.angle(level)), 7))


def _edges(low: Sequence[float], high: Sequence[float]) -> Array:
    """Points along the four edges of a rectangle, once around: shape (4, points, 2)."""
    corners = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
    steps = np.roll(corners, -1, axis=0) - corners
    return np.asarray(corners[:, None] + steps[:, None] * _OUTLINE[:, None])


def _range(edges: Array, rounding: float) -> tuple[float, float]:
    """The extremes of curves known at sample points, with room for their bulge in between."""
    bulge = np.abs(np.diff(edges, n=2)).max() + rounding
    return float(edges.min() - bulge), float(edges.max() + bulge)


def _too_large(key: str, subject: str, reach: float) -> ScenarioError:
    message = (
        f"the field is too large for one map: {subject} {reach / 1e3:,.0f} km from its centre, and "
        f"the limit is {MAX_RADIUS / 1e3:.0f} km. Split it, or check that lengths are in metres"
    )
    return ScenarioError([Fault((key,), message)])
