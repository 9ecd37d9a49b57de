"""The most likely position of each fix: a robust fit of its readings, which is no guarantee."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from rcc_core.spatial import Array, Indices, find_rows
from wsn_localize.measurements import Readings
from wsn_localize.regions.regions import Regions
from .robust_fit import STEPS, Fit, fit

_STEPS_FROM_A_CORNER = 9


def best_points(
    regions: Regions, box_min: Array, box_max: Array, likeliest: Array | None = None
) -> Array:
    """Return the most likely position of each fix, one row a fix.

    Each point lies in its fix's region. A fix with no box has NaN corners, and gets NaN. Where
    `likeliest` has a point from an error model, that takes the place of the fit.
    """
    if likeliest is None:
        points = best_fit(regions, box_min, box_max).points
    else:
        points = np.clip(likeliest, box_min, box_max)
        if (lacking := np.isnan(points) & ~np.isnan(box_min)).any():
            points[lacking] = best_fit(regions, box_min, box_max).points[lacking]
    return regions.sure.moved_inside(points, box_min, box_max)


def best_fit(regions: Regions, box_min: Array, box_max: Array) -> Fit:
    """Return the fit of each fix's readings within its box, which may lie outside its region.

    If the box's centre fits badly, as between two mirror solutions, the fit starts again from each
    corner.
    """
    centers = (box_min + box_max) / 2
    readings = regions.readings
    found = fit(readings, centers, box_min, box_max, STEPS)
    fits_badly = regions.sure._replace(max_outliers=0).excludes(centers)
    doubtful = (fits_badly | regions.sure.excludes(found.points)).nonzero()[0]
    if len(doubtful):
        others = from_each_corner(readings, doubtful, box_min[doubtful], box_max[doubtful])
        better = others.costs < found.costs[doubtful] - 1e-6
        for column, other in zip(found, others, strict=True):
            column[doubtful[better]] = other[better]
    return found


def from_each_corner(
    readings: Sequence[Readings], fixes: Indices, box_min: Array, box_max: Array
) -> Fit:
    """Fit some fixes from near each corner of their boxes, and return the likeliest fit of each."""
    shares = np.array(list(product([0.2, 0.8], repeat=box_min.shape[1])))
    corners = len(shares)
    copies = []  # each start is a fix of its own, with a copy of the readings
    for each in readings:
        copy_numbers, rows = find_rows(each.fix, fixes.repeat(corners))
        copies.append(replace(each[rows], fix=copy_numbers))
    low = box_min.repeat(corners, axis=0)
    high = box_max.repeat(corners, axis=0)
    starts = low + np.tile(shares, (len(fixes), 1)) * (high - low)
    found = fit(copies, starts, low, high, _STEPS_FROM_A_CORNER)
    # Rounded, so that of two mirror images that fit alike every runtime takes the same.
    likeliest = found.costs.round(4).reshape(len(fixes), corners).argmin(axis=1)
    picks = np.arange(len(fixes)) * corners + likeliest
    return Fit(*(column[picks] for column in found))
