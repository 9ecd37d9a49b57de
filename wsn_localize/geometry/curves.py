"""Directions, and outlines that stay smooth in any close-up."""

import numpy as np

from rcc_core.spatial import Array

_ARC_POINTS = 720


def directions(degrees: Array, dimension: int = 2) -> Array:
    """Return the level unit vectors at angles counter-clockwise from +x. They are exact on the
    axes.

    >>> directions(np.array([-90.0]), 3).tolist()
    [[0.0, -1.0, 0.0]]
    """
    quarters, rest = np.divmod(degrees, 90)
    x, y = np.cos(np.radians(rest)), np.sin(np.radians(rest))
    turns = quarters.astype(int) % 4
    vectors = np.zeros((len(degrees), dimension))
    vectors[:, 0] = turns.choose([x, -y, -x, y])
    vectors[:, 1] = turns.choose([y, x, -y, -x])
    return vectors + 0.0


def arc_near(center: Array, radius: float, middle: Array, reach: float) -> Array:
    """Return points of a circle, or of the arc that can pass within `reach` of `middle`."""
    offset = middle - center
    distance = np.hypot(*offset)
    half_angle = 1.1 * np.arcsin(reach / distance) if distance > 2 * reach else np.pi
    angles = np.arctan2(offset[1], offset[0]) + np.linspace(-half_angle, half_angle, _ARC_POINTS)
    return np.asarray(center + radius * np.column_stack([np.cos(angles), np.sin(angles)]))
