"""Error bounds read as noise, for the best guess. None of this affects a box."""

import numpy as np

from rcc_core.spatial import Array

_EDGE = 0.05
"""The typical error keeps this share of the bounds' width away from either end."""
_LOPSIDED = 10
"""One side's standard deviation is at most so many times the other's."""
_BOUND_IN_SIGMAS = 3
"""Where no density was fitted, an error bound stands for so many standard deviations."""


def typical_error(bounds: Array) -> Array:
    """Return the likeliest error for each row of [low, high] bounds.

    It is zero, unless zero is near an end. If the bounds exclude zero, it is their middle.
    """
    low, high = bounds.T
    width = np.where(high - low < np.inf, high - low, 0.0)
    margin = width * np.where((low <= 0) & (high >= 0), _EDGE, 0.5)
    return np.asarray(np.minimum(np.maximum(0.0, low + margin), high - margin))


def least_error(bounds: Array) -> Array:
    """Return 0 for each row of [low, high] bounds that allows it, and else the typical error."""
    return np.where((bounds[:, 0] <= 0) & (bounds[:, 1] >= 0), 0.0, typical_error(bounds))


def precisions(below: Array, above: Array, slack: Array | float) -> tuple[Array, Array]:
    """Return one over the standard deviation, below and above the typical value.

    The bounds reach `below` and `above` that value, and `slack` further on both sides.
    """
    # An open side still says that small errors are the likelier ones.
    reaches = np.minimum(below, _LOPSIDED * above), np.minimum(above, _LOPSIDED * below)
    low, high = (_BOUND_IN_SIGMAS / (np.maximum(reach, 0) + slack + 1e-9) for reach in reaches)
    return low, high
