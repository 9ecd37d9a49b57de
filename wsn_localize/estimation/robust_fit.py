"""Fitting many fixes to their readings at once: the Python face of `kernel/fitting.py`.

The error bounds stand for the noise, so a lopsided bound forgives a blocked path more than a short
one. A Cauchy loss keeps a wild reading from pulling far. On a track the target may move in a
straight line through its window, so its velocity is fitted too. Lopsided bounds may also mean
that all ranges read long, so a scale error that they share is fitted as well.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.measurements import Noisy, Readings, precisions
from .kernel import fitting
from .kernel.costs import GEOMETRY, LOGARITHMIC, POSITION
from .kernel.quantities import DISTANCE
from .kernel_rows import placed

STEPS = 5
"""From a start within the region, so many steps are enough."""
_COLUMNS = fitting.BIAS + 1


class Fit(NamedTuple):
    """Where each fix's target was, by a fit of its readings. Each array has one row a fix.

    Attributes:
        costs: lower for a likelier point.
        velocities: as shares of the target's `max_speed`; zero if it stands still.
        bias_shares: how much of each reading's `stretch_of` applies, from 0 to 1.
    """

    points: Array
    costs: Array
    velocities: Array
    bias_shares: Array


def fit(
    readings: Sequence[Readings], start: Array, box_min: Array, box_max: Array, steps: int
) -> Fit:
    """Return the fit that so many steps reach from each start, within its box.

    The three arrays have shape (fixes, dimension). A fix whose start is NaN gets NaN.
    """
    noisy = [each for each in readings if isinstance(each, Noisy)]
    rows = np.concatenate([np.zeros((0, _COLUMNS)), *map(_rows, noisy)])
    fixes = np.concatenate([np.zeros(0, np.int64), *(each.fix for each in noisy)])
    order = fixes.argsort(kind="stable")
    starts = fixes[order].searchsorted(np.arange(len(start) + 1))
    points, low, high = map(np.ascontiguousarray, (start, box_min, box_max))
    return Fit(*fitting.fit_fixes(rows.take(order, axis=0), starts, points, low, high, steps))


def fit_rings(
    centers: Array, near: Array, far: Array, lags: Array, start: Array, low: Array, high: Array
) -> Array:
    """Return the point that `fit` gives for one fix, if its readings are known only as rings.

    `lags` are as in `Readings`. The start and the box's corners have shape (1, dimension).
    """
    rows = np.zeros((len(centers), _COLUMNS))
    rows[:, GEOMETRY] = DISTANCE
    rows[:, POSITION : POSITION + centers.shape[1]] = centers
    rows[:, fitting.TYPICAL] = (near + far) / 2
    rows[:, fitting.BELOW], rows[:, fitting.ABOVE] = precisions(
        (far - near) / 2, (far - near) / 2, 0
    )
    rows[:, fitting.LAG] = lags
    rows[:, fitting.DRIFT] = np.abs(lags)
    points, low, high = map(np.ascontiguousarray, (start, low, high))
    return fitting.fit_fixes(rows, np.array([0, len(rows)]), points, low, high, STEPS)[0]


def trust_in(readings: Readings, slopes: Array, reach: Array) -> Array:
    """Return a weight up to 1 for each reading of a track, as a target may leave its straight line.

    `slopes` are the gradients of the readings' residuals, and `reach` is from `reach_of`.
    """
    swerves = fitting.SWERVE * readings.lag**2 / reach[readings.fix]
    return np.asarray(1 / (1 + (swerves * lengths(slopes)) ** 2))


def reach_of(readings: Sequence[Readings], count: int) -> Array:
    """Return for each of `count` fixes how far its target can move from any of its readings."""
    reach = np.full(count, 1e-300)
    for each in readings:
        np.maximum.at(reach, each.fix, each.drift)
    return reach


def stretch_of(readings: Noisy) -> Array:
    """Return each reading's `bias` as a share of the mean distance in its fix."""
    if not (bias := readings.bias).any():
        return bias
    fix = readings.fix
    means = np.bincount(fix, readings.typical)[fix] / np.bincount(fix)[fix]
    return np.asarray(bias / np.maximum(means, 2 * np.abs(bias) + 1e-300))


def _rows(readings: Noisy) -> Array:
    rows = placed(readings, _COLUMNS)
    rows[:, LOGARITHMIC] = readings.LOGARITHMIC
    rows[:, fitting.TYPICAL] = readings.typical
    rows[:, fitting.BELOW], rows[:, fitting.ABOVE] = readings.precisions
    rows[:, fitting.LAG] = readings.lag
    rows[:, fitting.DRIFT] = readings.drift
    rows[:, fitting.BIAS] = stretch_of(readings)
    return rows
