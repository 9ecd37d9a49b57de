"""What lies under a map: the background picture, and the zones with their names."""

from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Rectangle
from PIL import Image, ImageOps

from rcc_core.errors import InputError
from rcc_core.spatial import Array
from wsn_localize.regions.site import Site
from wsn_localize.regions.zones.outlines import outlines_of
from wsn_localize.scenario.zones import Background
from . import shapes, style
from .style import Plane

_LONGEST_SIDE = 4_096
"""A larger picture is scaled down to so many pixels."""
_NAMED_ZONES = 60


class Picture(NamedTuple):
    """The background, and its lower left and upper right corners in the site's coordinates."""

    image: Image.Image
    corners: Array


class Room(NamedTuple):
    """One polygon of a zone in the site's coordinates, with its heights, which may be None.

    `label` is the place for its name: high up in it, out of the way of targets in its middle.
    """

    name: str
    shape: shapely.Geometry
    label: tuple[float, float]
    bottom: float | None
    top: float | None


class Floor(NamedTuple):
    """A site's background picture, if it has one, and its zones."""

    picture: Picture | None
    rooms: list[Room]

    @classmethod
    def of(cls, site: Site) -> Self:
        """Return the floor of a site. Raises `InputError` if its picture cannot be read."""
        scenario = site.scenario
        picture = None
        if background := scenario.background:
            corners = np.array([background.min, background.max])
            if site.projection:
                corners, _ = site.projection.forward(corners[:, 1], corners[:, 0])
            picture = Picture(read_picture(background), corners)
        polygons = outlines_of(scenario.zones, site.projection).polygons if scenario.zones else ()
        rooms = [
            Room(zone.name, shape, _label_place(shape), zone.bottom, zone.top)
            for zone, shape in zip(scenario.zones, polygons, strict=True)
        ]
        return cls(picture, rooms)

    def corners_near(self, points: Array) -> Array:
        """Return the corners of the floor, as rows like `points`, unless it dwarfs those points."""
        parts = [np.reshape(room.shape.bounds, (2, 2)) for room in self.rooms]
        parts += [self.picture.corners] if self.picture else []
        points = points[~np.isnan(points[:, 0])]
        if not parts or not len(points):
            return points[:0]
        flat = np.vstack(parts)
        with_the_floor = np.ptp(np.vstack([flat, points[:, :2]]), axis=0).max()
        if with_the_floor > 5 * np.ptp(points, axis=0).max():
            return points[:0]
        return np.column_stack([flat, np.tile(points[0, 2:], (len(flat), 1))])

    def draw(self, ax: Axes, plane: Plane) -> None:
        """Draw the floor from above. From the side, only zones with both heights are drawn."""
        if self.picture and plane == (0, 1):
            (left, bottom), (right, top) = self.picture.corners.tolist()
            extent = left, right, bottom, top
            ax.imshow(np.asarray(self.picture.image), extent=extent, alpha=0.7, zorder=0)
        fill = (style.ZONE, 0.0 if self.picture else 0.05)
        look: dict[str, Any] = {"fc": fill, "ec": style.ZONE, "lw": 0.8, "zorder": 0.5}
        labels: dict[tuple[float, float], list[str]] = {}
        for room in self.rooms:
            if plane == (0, 1):
                ax.add_artist(PathPatch(shapes.outline(room.shape, (0, 0), 1), **look))
                labels.setdefault(room.label, []).append(room.name)
            elif room.bottom is not None and room.top is not None:
                left, right = room.shape.bounds[plane[0] :: 2]
                height = room.top - room.bottom
                ax.add_artist(Rectangle((left, room.bottom), right - left, height, **look))
                labels.setdefault(((left + right) / 2, room.top - height / 8), []).append(room.name)
        if labels:
            ax.fill([], [], label="zone", **look)
        for place, names in labels.items() if len(labels) <= _NAMED_ZONES else ():
            text = "\n".join(map(style.literal, dict.fromkeys(names)))
            name = ax.text(*place, text, ha="center", va="center", size=7.5, color=style.ZONE)
            name.set(clip_on=True, in_layout=False, zorder=8, fontstyle="italic")
            name.set_bbox({"fc": "white", "alpha": 0.6, "lw": 0, "pad": 1})


def read_picture(background: Background) -> Image.Image:
    """Return a background's picture. Raises `InputError` if it is no PNG or JPEG file."""
    try:
        with Image.open(background.path, formats=["PNG", "JPEG"]) as image:
            image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
            return ImageOps.exif_transpose(image).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or "it is no PNG or JPEG picture of a usable size"
        raise InputError(f"the background {background.path} cannot be drawn: {cause}") from None


def _label_place(shape: shapely.Geometry) -> tuple[float, float]:
    """Return a point above the centre of the largest circle that fits in a polygon."""
    largest = max(shapely.get_parts(shape), key=lambda part: part.area)
    radius = shapely.maximum_inscribed_circle(largest)
    x, y = radius.coords[0]
    return x, y + 0.7 * radius.length
