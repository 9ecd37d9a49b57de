"""Seeded layouts with time differences or elevations, where their surfaces are hard to meet.

Anchors stand on a line, under one ceiling or on a grid. Targets lie on a baseline's extension, at
an anchor, or far away. Errors are often exactly on their bounds.
"""

import numpy as np

import wsn_localize as wsn

ANCHOR_LAYOUTS = ("scattered", "line", "ceiling", "grid")
TARGET_PLACES = ("inside", "near an anchor", "on the extension", "far away")


def hard_scenario(rng, dimension, layout, place):
    """One target T whose readings meet their bounds, but for those of the allowed outliers."""
    outliers = int(rng.random() < 0.15)
    size = rng.choice([10.0, 20.0, 1000.0])
    anchors = _anchors(rng, int(rng.integers(3, 8)) + outliers, dimension, layout) * size
    truth = _truth(rng, anchors, size, place)
    origin = rng.choice([0, 1]) * np.array([5e5, 5.4e6, 330])[:dimension]
    rows = _observations(rng, anchors, truth, size)
    for row in rows:
        if outliers and row["anchor"] == len(anchors) - 1 and "range_difference" in row:
            row["range_difference"] += 0.2 * size
    low = np.minimum(0, truth - rng.choice([0, size]))
    high = np.maximum(size, truth + rng.choice([0, size]))
    return wsn.Scenario(
        anchors=[
            {"id": name, "position": origin + position, "position_error": _slip(rng, size)}
            for name, position in enumerate(anchors)
        ],
        observations=rows,
        targets=[{"id": "T", "true_position": origin + truth}],
        area={"min": origin + low, "max": origin + high},
        max_outliers=outliers,
    )


def _anchors(rng, count, dimension, layout):
    """Positions in the unit cube, no two of them alike."""
    positions = rng.uniform(0, 1, (count, dimension))
    if layout == "line":
        positions[:, 1:] = rng.choice([0, 0.3])
    elif layout == "ceiling":
        positions[:, -1] = 0.3
    elif layout == "grid":
        cells = rng.choice(4**dimension, count, replace=False)
        positions = np.column_stack(np.unravel_index(cells, (4,) * dimension)) / 3
    return positions


def _truth(rng, anchors, size, place):
    dimension = anchors.shape[1]
    if place == "near an anchor":
        return anchors[0] + 0.01 * size * rng.standard_normal(dimension)
    if place == "on the extension":
        aside = 1e-4 * size * rng.standard_normal(dimension)
        return anchors[0] + 1.5 * (anchors[1] - anchors[0]) + aside
    if place == "far away":
        return size * 10 ** rng.uniform(1, 3) * rng.standard_normal(dimension)
    return rng.uniform(0, size, dimension)


def _slip(rng, size):
    """A position error. It is never quite 0, as moving the origin rounds the positions."""
    return rng.choice([1e-8, 1e-8, 1e-8, 0.01 * size])


def _observations(rng, anchors, truth, size):
    offsets = truth - anchors
    distances = np.linalg.norm(offsets, axis=1)
    elevations = np.degrees(np.arctan2(offsets[:, -1], np.linalg.norm(offsets[:, :2], axis=1)))
    bearings = np.degrees(np.arctan2(offsets[:, 1], offsets[:, 0]))
    with_elevations = anchors.shape[1] == 3 and rng.random() < 0.5
    with_differences = not with_elevations or rng.random() < 0.3
    with_ranges = rng.random() < 0.2
    with_bearings = with_elevations and rng.random() < 0.5

    rows = []
    for anchor in range(len(anchors)):
        row = {"target": "T", "anchor": anchor}
        if with_differences and anchor > 0:
            reference = int(rng.choice([0, anchor - 1]))
            difference = distances[anchor] - distances[reference]
            row["reference"] = reference
            row["range_difference"], row["range_difference_error"] = _measured(
                rng, difference, 0.02 * size
            )
        if with_elevations:
            row["elevation_deg"], row["elevation_error_deg"] = _measured(rng, elevations[anchor], 8)
        if with_bearings:
            row["bearing_deg"], row["bearing_error_deg"] = _measured(rng, bearings[anchor], 8)
        if with_ranges:
            row["range"], row["range_error"] = _measured(rng, distances[anchor], 0.04 * size)
        if len(row) > 2:
            rows.append(row)
    return rows


def _measured(rng, value, widest):
    """A reading of `value` and its error bound, which may be one-sided."""
    width = widest * 10 ** rng.uniform(-1.5, 0)
    low, high = [(-width, width), (0, width), (-width, 0)][rng.integers(3)]
    error = rng.choice([low, high, rng.uniform(low, high), rng.uniform(low, high)])
    return value + error, [low, high]
