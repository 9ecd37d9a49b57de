"""The two ends of an error bound, each of which moves outward as a common factor grows.

Their slopes are regression quantiles: R. Koenker and G. Bassett, Econometrica 46, 1978.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from rcc_core.spatial import Array

_PIVOT = 0.25
"""A fitted side starts from this quantile of the errors, counted from its own end."""
_SLOPE_QUANTILE = 0.05
"""A side runs parallel to this quantile. The slope of a more extreme one is too noisy."""
_STEEPEST = 0.95
"""At a slope of 1, an error would be all of its reading, and the bound would say nothing."""


class Side(NamedTuple):
    """One end of an error bound. Its arrays are lines: a constant, and a share of the reading.

    At a factor f, the end is the line `start + f * reach`.
    """

    start: Array
    reach: Array

    def at(self, factor: float) -> Array:
        """Return the end's constant and its share of the reading, at a factor."""
        return self.start + factor * self.reach


def sides_about_zero(
    errors: Array, tail: float, growth: float, *, lopsided: bool
) -> tuple[Side, Side]:
    """Return the lower and the upper side for errors whose bias has been taken out.

    At a factor of 1, the share `tail` of the errors lies beyond each. Both grow in proportion to
    1 + growth * reading, and `errors` are in units of that. Unless `lopsided`, they are mirrored.
    """
    if not lopsided:
        errors = np.append(errors, -errors)
    low, high = np.quantile(errors, [tail, 1 - tail]).tolist()
    floor = max(0.05 * (high - low), 1e-12)
    line = np.array([1, growth])
    return Side(np.zeros(2), min(low, -floor) * line), Side(np.zeros(2), max(high, floor) * line)


def separate_sides(
    errors: Array, readings: Array | None, tails: tuple[float, float]
) -> tuple[Side, Side]:
    """Return the lower and the upper side, each fitted by itself as a quantile of the errors.

    At a factor of 1, the shares `tails` of the errors lie beyond them. If `readings` are given,
    each side is a line in them, with a slope of its own.
    """
    slopes = np.zeros(2)
    if readings is not None:
        shares = _SLOPE_QUANTILE, 1 - _SLOPE_QUANTILE
        slopes = np.array([_slope(errors, readings, share) for share in shares])
        if slopes[0] > slopes[1]:  # the sides would cross
            slopes[:] = slopes.mean()
    below, above = (errors - slope * (0 if readings is None else readings) for slope in slopes)
    low, low_start = np.quantile(below, [tails[0], _PIVOT])
    high, high_start = np.quantile(above, [1 - tails[1], 1 - _PIVOT])
    floor = max(0.01 * abs(high - low), 1e-12)
    if (overlap := low_start - high_start) > 0:  # a bound's constants must not cross
        share = overlap / (low_start - low + high - high_start + floor)
        low_start += share * (low - low_start)
        high_start = low_start
    return (
        Side(np.array([low_start, slopes[0]]), np.array([min(low - low_start, -floor), 0])),
        Side(np.array([high_start, slopes[1]]), np.array([max(high - high_start, floor), 0])),
    )


def is_skewed(errors: Array) -> bool:
    """Return whether the larger errors lean to one side, by more than two standard errors."""
    leaning = errors * np.minimum(np.abs(errors), np.quantile(np.abs(errors), 0.98))
    return bool(abs(leaning.mean()) * np.sqrt(len(errors)) > 2 * leaning.std())


def _slope(errors: Array, readings: Array, share: float) -> float:
    """Return the slope of the line that has this share of the errors below it.

    This is quantile regression. For each slope, the best intercept is a plain quantile.
    """

    def loss(slope: float) -> float:
        residuals = errors - slope * readings
        residuals -= np.quantile(residuals, share)
        return float(np.maximum(share * residuals, (share - 1) * residuals).mean())

    found = minimize_scalar(loss, bounds=(-_STEEPEST, _STEEPEST), options={"xatol": 1e-4})
    return round(float(found.x), 4)
