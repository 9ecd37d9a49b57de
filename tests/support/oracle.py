"""Regions as shapely polygons, built from the scenario with none of the product's geometry."""

import itertools

import numpy as np
import shapely
import shapely.affinity

SEGMENTS = 256
BULGE = 1 / np.cos(np.pi / (4 * SEGMENTS))
FAR = 200


def disc(center, radius, *, outer):
    """A polygon just outside the circle, or just inside it."""
    return shapely.Point(center).buffer(
        radius * BULGE + 1e-9 if outer else radius, quad_segs=SEGMENTS
    )


def half_plane(point, degrees, distance):
    """The points at most `distance` beyond `point` in a direction."""
    strip = shapely.box(distance - FAR, -FAR, distance, FAR)
    return shapely.affinity.translate(shapely.affinity.rotate(strip, degrees, (0, 0)), *point)


def observation_region(scenario, seen, position, grow, *, outer):
    """With `outer`, a superset of the grown constraints; otherwise a subset of the exact region."""
    defaults, parts = scenario.defaults, []
    if seen.max_range is not None:
        parts.append(disc(position, seen.max_range + (grow if outer else 0), outer=outer))
    if seen.range is not None:
        low, high = seen.range_error or defaults.range_error
        room = grow if outer else 0
        ring = disc(position, seen.range - low + room, outer=outer)
        parts.append(ring - disc(position, max(0, seen.range - high - room), outer=not outer))
    if seen.bearing_deg is not None:
        half = seen.bearing_error_deg or defaults.bearing_error_deg
        turns = [90 + half, -90 - half, 180]
        parts += [half_plane(position, seen.bearing_deg + t, grow if outer else 0) for t in turns]
    region = shapely.intersection_all(parts)
    return region.buffer(1e-9) if outer else region.buffer(grow * 0.999, quad_segs=32)


def pieces_of(scenario, *, outer):
    """Shapes that together are the points that fit all but `max_outliers` observations."""
    anchors = {anchor.id: anchor for anchor in scenario.anchors}
    error = scenario.defaults.position_error or 0
    regions = [
        observation_region(scenario, seen, anchors[seen.anchor].position, error, outer=outer)
        for seen in scenario.observations
    ]
    area = shapely.box(*scenario.area.min, *scenario.area.max)
    kept = max(0, len(regions) - scenario.max_outliers)
    return [
        shapely.intersection_all([area, *some]) for some in itertools.combinations(regions, kept)
    ]


def box_of(scenario, *, outer):
    """(min, max) of the points that fit all but `max_outliers` observations, or None."""
    pieces = pieces_of(scenario, outer=outer)
    if all(piece.is_empty for piece in pieces):
        return None
    return shapely.total_bounds(pieces).reshape(2, 2)
