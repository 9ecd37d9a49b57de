"""Coordinates and shapes: from the globe to one plane, and from there to each fix's own origin."""

from .boxes import Box, GeoBounds, GeoBounds3D, LatLon
from .coordinates import HORIZON, PADDING, LocalCoordinates
from .curves import arc_near, directions
from .distortion import EARTH_RADIUS, MAX_RADIUS, MOST_STRETCH, Distortion, stretch
from .polygons import TemplateDirections
from .verticals import Shell, Verticals, from_local_vertical, to_local_vertical
