"""The ground that a plan covers, and points that are spread over it.

Here a point is x and y in the scenario's coordinates or, on the globe, longitude and latitude.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import shapely

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Mask
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.areas import corners_of


class Grid(NamedTuple):
    """Points in rows and columns, and which of them, in shape (y, x), lie on the ground."""

    xs: Array
    ys: Array
    on_ground: Mask

    @property
    def points(self) -> Array:
        """Those on the ground, row by row."""
        return np.stack(np.meshgrid(self.xs, self.ys), axis=2)[self.on_ground]


@dataclass(frozen=True)
class Ground:
    """Where targets can be, at one height.

    Attributes:
        shape: the area or, if there is none or targets stay within them, the zones.
        zones: the part of each zone that lies on it, by name.
        height: in 3-D, the z or the altitude of the targets.
        aspect: the length of a step in x, as a share of one in y.
    """

    shape: shapely.Geometry
    zones: dict[str, shapely.Geometry]
    height: float | None
    aspect: float
    is_geographic: bool

    @classmethod
    def of(cls, scenario: Scenario, height: float | None) -> Self:
        """Return a scenario's ground. Raises `InputError` if it has no bounds, or no height."""
        (west, south, bottom), (east, north, top) = extent_of(scenario)
        height = _height(scenario, height, bottom, top)
        frame = shapely.box(*np.clip([west, south, east, north], -1e30, 1e30))
        parts: dict[str, list[shapely.Geometry]] = {}
        for zone in scenario.zones:
            floor = -math.inf if zone.bottom is None else zone.bottom
            ceiling = math.inf if zone.top is None else zone.top
            if height is None or floor <= height <= ceiling:
                polygon = shapely.make_valid(shapely.Polygon(zone.polygon, zone.holes))
                parts.setdefault(zone.name, []).append(polygon & frame)
        zones = {name: shapely.union_all(own) for name, own in parts.items()}
        zones = {name: shape for name, shape in zones.items() if shape.area > 0}
        is_closed = np.isfinite([west, south, east, north]).all()
        by_zones = scenario.within_zones or not is_closed
        shape = shapely.union_all(list(zones.values())) if by_zones else frame
        if not shape.area > 0:
            where = "" if height is None else f", at a height of {height:g}"
            raise InputError(f"a plan needs an area with a width and a depth, or zones{where}")
        aspect = math.cos(math.radians(shape.centroid.y)) if scenario.geographic else 1.0
        return cls(shape, zones, height, aspect, scenario.geographic)

    def grid(self, count: int) -> Grid:
        """Return an even grid with about `count` points on the ground, its edges included."""
        west, south, east, north = self.shape.bounds
        cells = count * min((east - west) * (north - south) / self.shape.area, 100)
        step = math.sqrt((east - west) * self.aspect * (north - south) / cells)
        columns = int(np.clip(round((east - west) * self.aspect / step), 2, max(2, cells / 2)))
        xs = np.linspace(west, east, columns)
        ys = np.linspace(south, north, max(2, round(cells / columns)))
        return Grid(xs, ys, shapely.intersects_xy(self.shape, *np.meshgrid(xs, ys)))

    def along_edges(self, shape: shapely.Geometry, count: int) -> Array:
        """Return the corners of a shape, and about `count` more points along its edges."""
        edges = shapely.transform(shape, lambda points: points * [self.aspect, 1])
        along = shapely.get_coordinates(edges.segmentize(edges.length / count))
        points = np.unique(along / [self.aspect, 1], axis=0)
        return points[:: 1 + len(points) // (4 * count)]

    def places(self, points: Array, height: float | None) -> Array:
        """Return points at a height as positions or, on the globe, as latitudes and longitudes."""
        if self.is_geographic:
            points = np.column_stack(
                [points[:, 1], np.where(points[:, 0] > 180, points[:, 0] - 360, points[:, 0])]
            )
        return points if height is None else np.insert(points, 2, height, axis=1)


def extent_of(scenario: Scenario) -> Array:
    """Return the two corners of the area, each with x, y and a height. An open side is infinite."""
    area = scenario.area
    if not (area and scenario.geographic):
        return corners_of(area, 3)
    corners = np.array(
        [[area.west, area.south, area.bottom], [area.east, area.north, area.top]], float
    )
    corners[1, 0] += 360 * (corners[1, 0] < corners[0, 0])  # across the date line
    return np.where(np.isnan(corners), corners_of(None, 3), corners)


def _height(scenario: Scenario, height: float | None, bottom: float, top: float) -> float | None:
    if scenario.dimension == 2:
        if height is not None:
            raise InputError("a height needs a scenario in 3-D")
        return None
    if height is None and not math.isfinite(top - bottom):
        raise InputError("in 3-D a plan needs the height of the targets; give --height")
    if height is not None and not (bottom <= height <= top and math.isfinite(height)):
        raise InputError(f"the height {height:g} lies outside the area, {bottom:g} to {top:g}")
    return float((bottom + top) / 2 if height is None else height)
