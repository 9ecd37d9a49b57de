"""Floor plans: rectangles, GeoJSON features, and two rooms with a target in one of them."""

import numpy as np
import shapely

import wsn_localize as wsn

CORNERS = np.array([[0, 0], [10, 0], [0, 10], [10, 10]])


def room(name, west, south, east, north, **heights):
    polygon = [[west, south], [east, south], [east, north], [west, north]]
    return {"name": name, "polygon": polygon, **heights}


def feature(name, shape, **properties):
    geometry = shapely.geometry.mapping(shape)
    return {"type": "Feature", "properties": {"name": name, **properties}, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


HALVES = [room("west", 0, 0, 5, 10), room("east", 5, 0, 10, 10)]


def ranged(truths, zones=HALVES, **keys):
    """Exact ranges from four corners, good to 0.2. `truths` maps ids or times to positions."""
    rows = [
        {"anchor": anchor, "range": np.linalg.norm(corner - truth)}
        | ({"target": key} if isinstance(key, str) else {"target": "tag", "time": key})
        for key, truth in truths.items()
        for anchor, corner in enumerate(CORNERS)
    ]
    content = {
        "anchors": [{"id": name, "position": corner} for name, corner in enumerate(CORNERS)],
        "observations": rows,
        "defaults": {"range_error": 0.2},
        "zones": zones,
    }
    if "time" in rows[0]:
        content["defaults"]["max_speed"] = 10
        content["fix_window"] = 0
    return wsn.Scenario(**content | keys)
