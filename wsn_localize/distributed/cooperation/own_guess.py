"""A sensor's best guess of its own place, from its readings and its neighbours' guesses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.estimation.kernel.fitting import TAIL
from wsn_localize.measurements import Noisy, Readings, with_spellings_joined

_STEPS = 4
_DOUBT = 0.08
"""A neighbour's guess is off by about this share of its box's diagonal, along any one line."""
_PRIOR_WEIGHT = 0.3
"""A weak prior keeps the steps finite where the readings leave a direction free."""


class Links(NamedTuple):
    """Readings of one kind between a sensor and its neighbours. Lengths are in the scenario's unit.

    Attributes:
        signs: 1 where the neighbour has observed the sensor, and -1 the other way round.
        guesses: where each neighbour probably was, as seen from where the sensor is now.
        doubts: about how far off each of those may be.
    """

    readings: Noisy
    signs: Array
    guesses: Array
    doubts: Array


def own_guess(links: Sequence[Links], starts: Sequence[Array], low: Array, high: Array) -> Array:
    """Return the best of the points in a box that Gauss-Newton steps reach from some starts.

    A neighbour whose own place is in doubt counts for less, and a Cauchy loss tames wrong links.
    """
    half = (high - low) / 2
    found = []
    for start in starts:
        point = np.clip(start, low, high)
        for _ in range(_STEPS if links else 0):
            _, slopes, residuals = _linearized(links, point)
            slopes = slopes * half
            matrix = slopes.T @ slopes + _PRIOR_WEIGHT * np.eye(len(point))
            step = np.linalg.solve(matrix, slopes.T @ residuals)
            point = np.clip(point - half * np.clip(step, -1, 1), low, high)
        found.append((_linearized(links, point)[0] if links else 0.0, point))
    return min(found, key=lambda each: each[0])[1]


def _linearized(links: Sequence[Links], point: Array) -> tuple[float, Array, Array]:
    """Return a point's cost, and weighted gradients and residuals whose squares stand for it."""
    parts = []
    for readings, signs, guesses, doubts in links:
        residuals, slopes = readings.residuals(signs[:, None] * (point - guesses))
        trust = 1 / np.sqrt(1 + (doubts * lengths(slopes)) ** 2)
        parts.append((residuals * trust, slopes * (signs * trust)[:, None]))
    residuals, slopes = map(np.concatenate, zip(*parts, strict=True))
    roots = 1 / np.sqrt(1 + residuals**2 / TAIL)
    return float(np.log1p(residuals**2 / TAIL).sum()), slopes * roots[:, None], residuals * roots


def links_of(
    readings: Sequence[Readings], guesses: Array, diagonals: Array, stale: Array | float = 0.0
) -> list[Links]:
    """Return readings between the sensor, which is node 0, and the nodes from 1 on as links.

    Each of those nodes has a guess, the diagonal of its box, and a further doubt if it is `stale`.
    """
    doubts = np.hypot(_DOUBT * diagonals, stale)
    links = []
    for each in with_spellings_joined([each for each in readings if isinstance(each, Noisy)]):
        assert isinstance(each, Noisy)
        neighbours = each.fix + each.anchor - 1
        signs = np.where(each.fix == 0, 1.0, -1.0)
        links.append(Links(each, signs, guesses[neighbours], doubts[neighbours]))
    return links
