"""A track's readings as if they had all been taken at the time of their fix.

The likely region is of one point, so the target's motion through the window is taken out first. Its
velocity comes from the fit for the best guess, and each anchor is moved back by the way travelled.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Outcome, box_objectives
from wsn_localize.estimation.best import best_fit
from wsn_localize.estimation.robust_fit import Fit, reach_of, trust_in
from wsn_localize.measurements import Noisy
from wsn_localize.regions.regions import Regions


class Still(NamedTuple):
    """One kind's readings of a target that stands at its fix.

    Attributes:
        trust: each reading's weight, up to 1.
        offsets: from each reading's position to a point at which their errors can be compared.
    """

    readings: Noisy
    trust: Array
    offsets: Array


def without_motion(
    readings: list[Noisy], regions: Regions, boxes: tuple[Array, Array] | None = None
) -> tuple[list[Still], Fit]:
    """Return each kind's readings with their targets' motion taken out, and the fit that told it.

    `readings` are among those of `regions`. A reading far off in time weighs less, as the target
    may have turned since. A fix with no box gets no velocity. `boxes` saves work if the caller has
    the corners of the fixes' boxes.
    """
    coords = regions.coords
    found = best_fit(regions, *(boxes or _boxes(regions)))
    points = np.where(np.isnan(found.points), coords.origin, found.points)
    velocities = np.nan_to_num(found.velocities)
    reach = reach_of(readings, len(coords))
    still = []
    for each in readings:
        moved = replace(each, position=each.position - each.lag[:, None] * velocities[each.fix])
        offsets = points[each.fix] - moved.position
        _, slopes = moved.residuals(offsets)
        still.append(Still(moved, trust_in(each, slopes, reach), offsets))
    return still, Fit(*map(np.nan_to_num, found))


def _boxes(regions: Regions) -> tuple[Array, Array]:
    """Return the corners of the exact boxes, or NaN. A runtime's own may be wider, or rounded."""
    outcomes, points = regions.sure.lowest_points(box_objectives(regions.constraints.dimension))
    low, high = regions.coords.corners(points)
    no_box = (outcomes != Outcome.FOUND) | np.isinf(high - low).any(axis=1)
    low[no_box] = np.nan
    high[no_box] = np.nan
    return low, high
