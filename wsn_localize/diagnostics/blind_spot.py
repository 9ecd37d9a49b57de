"""Finding the boxes that have shrunk onto an anchor that took a bearing.

An anchor's own place is its blind spot: a target there fits any bearing. So bearings that conflict
do not leave an empty region, but a tiny box around the anchor.
"""

from itertools import product

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, pair_keys
from wsn_localize.measurements import Geometry
from wsn_localize.regions.regions import FixConstraints, Regions

BLIND_SPOT = (
    "the box has shrunk onto an anchor, the one place that fits any angle, so the angles probably "
    "conflict. If the observer or the target moved, give anchor_position or max_speed"
)
_ROUNDING = 1e-9
_NEAR = 5
"""So many times the blind spot's radius still count as near its anchor."""


def in_blind_spot(regions: Regions, low: Array, high: Array) -> Indices:
    """Return the fixes whose box, from `low` to `high`, lies in an anchor's blind spot.

    A fix is left out if the other anchors by themselves place its target near there.
    """
    radii = np.zeros(len(low))
    suspects = []
    for each in (each for each in regions.merged if each.GEOMETRY is Geometry.AZIMUTH):
        to_far_corner = np.maximum(each.position - low[each.fix], high[each.fix] - each.position)
        level_reach = to_far_corner[:, :2].max(axis=1, initial=0)
        # Grown by the position error, a wedge starts a few times that error behind its anchor.
        radius = 4 * each.error + _ROUNDING * regions.coords.unit[each.fix]
        is_within = level_reach <= radius
        np.maximum.at(radii, each.fix[is_within], radius[is_within])
        suspects.append(pair_keys(each.fix[is_within], each.anchor[is_within]))
    fixes = np.flatnonzero(radii)
    if not len(fixes):
        return fixes

    rows = regions.constraints.of_problems(fixes)
    is_suspect = np.isin(pair_keys(fixes[rows.problems], rows.owners), np.concatenate(suspects))
    others = FixConstraints(regions.coords[fixes], rows[~is_suspect], regions.max_outliers)
    centers = (low[fixes] + high[fixes]) / 2
    return fixes[_reaches_beyond(others, centers, _NEAR * radii[fixes])]


def _reaches_beyond(regions: FixConstraints, centers: Array, distances: Array) -> Mask:
    """Return which regions have a point that is so far from their centre, along x or y."""
    coords, rows, max_outliers = regions
    middles = coords.local(centers)
    margins = distances / coords.unit
    reaches = np.zeros(len(centers), bool)
    for axis, side in product((0, 1), (-1, 1)):
        lower = coords.lower.copy()
        upper = coords.upper.copy()
        near_end = lower if side > 0 else upper
        near_end[:, axis] = middles[:, axis] + side * margins
        has_room = lower[:, axis] <= upper[:, axis]
        reaches |= has_room & rows.any_fits(np.minimum(lower, upper), upper, max_outliers)
    return reaches
