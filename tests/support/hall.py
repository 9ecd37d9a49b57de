"""A hall of two rooms with an anchor in each corner, and the ranges of tags in it."""

import math

import wsn_localize as wsn

ANCHORS = {"A": (0, 0), "B": (12, 0), "C": (12, 8), "D": (0, 8)}
ROOMS = [
    {"name": "west", "polygon": [[0, 0], [6, 0], [6, 8], [0, 8]]},
    {"name": "east", "polygon": [[6, 0], [12, 0], [12, 8], [6, 8]]},
]
SITE = {
    "anchors": [{"id": name, "position": place} for name, place in ANCHORS.items()],
    "defaults": {"range_error": 0.2, "max_speed": 1},
}


def ranges(time, place, target="T", anchors="ABCD", rng=None):
    """One row for each anchor. With `rng`, the errors are uniform within the site's bound."""
    errors = rng.uniform(-0.2, 0.2, len(anchors)) if rng else [0] * len(anchors)
    return [
        {"target": target, "anchor": n, "time": time, "range": math.dist(ANCHORS[n], place) + error}
        for n, error in zip(anchors, errors, strict=True)
    ]


def walk(times, speed=0.8, rng=None):
    """The rows of a tag that goes east from (2, 4)."""
    return [row for time in times for row in ranges(time, (2 + speed * time, 4), rng=rng)]


def hall(**keys):
    return wsn.Scenario(**SITE | {"zones": ROOMS, "memory": True} | keys)
