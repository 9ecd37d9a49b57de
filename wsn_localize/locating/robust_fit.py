"""Fitting many fixes to their readings at once, by reweighted Gauss-Newton steps.

The error bounds stand for the noise, so a lopsided bound forgives a blocked path more than a short
one. A Cauchy loss keeps a wild reading from pulling far. On a track the target may move in a
straight line through its window, so its velocity is fitted too.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.measurements.readings import Readings

TAIL = 4.0
"""The Cauchy loss halves a reading's weight at this square of its residual."""
_SWERVE = 0.15
"""At the end of its window, the share of its greatest drift that a target leaves the line by."""
_PULL = 0.3
"""A weak pull towards the start keeps the steps finite where readings leave a direction free."""


def fit(
    readings: Sequence[Readings], start: Array, box_min: Array, box_max: Array, steps: int
) -> tuple[Array, Array]:
    """Return the point that so many steps reach from each start, within its box, and its cost.

    The three arrays have shape (fixes, dimension). A lower cost means a likelier point.
    """
    dimension = start.shape[1]
    model = _Model(readings, start, half_widths=(box_max - box_min) / 2)
    scales = model.scales[:, :dimension]
    lower, upper = (
        np.divide(corner - start, scales, where=scales > 0, out=0 * start)
        for corner in (box_min, box_max)
    )
    unknowns = np.zeros_like(model.scales)
    for step in range(steps):
        # At first nothing counts as an outlier, as the start may be far off.
        matrix, gradient = model.normal_equations(unknowns, robust=step > 1)
        unknowns -= np.clip(_solved(matrix, gradient).T, -1, 1)
        unknowns[:, :dimension] = np.clip(unknowns[:, :dimension], lower, upper)
    return np.clip(model.points(unknowns), box_min, box_max), model.costs(unknowns)


class _Terms(NamedTuple):
    """One kind's readings at the present points. `trust` is less for readings far off in time."""

    fix: Indices
    residuals: Array
    slopes: Array
    lag: Array
    trust: Array | float

    @property
    def squares(self) -> Array:
        return self.trust * self.residuals**2 / TAIL


class _Model:
    """The readings as a function of each fix's unknowns.

    Those are its shift from the start, in half-widths of its box, and for tracks its velocity, as a
    share of the greatest one.
    """

    def __init__(self, readings: Sequence[Readings], start: Array, half_widths: Array) -> None:
        self._readings = [each for each in readings if each.NEEDS]
        self._start = start
        self._count, self._dimension = start.shape
        self._moving = any(each.lag.any() for each in self._readings)
        reach = np.zeros(self._count)  # how far the target can move in half its window
        for each in self._readings:
            np.maximum.at(reach, each.fix, each.drift)
        self._lags = [each.lag / np.maximum(reach[each.fix], 1e-300) for each in self._readings]
        self.scales = half_widths
        if self._moving:
            self.scales = np.hstack(
                [half_widths, np.repeat(reach[:, None], self._dimension, axis=1)]
            )

    def points(self, unknowns: Array) -> Array:
        return self._start + (unknowns * self.scales)[:, : self._dimension]

    def costs(self, unknowns: Array) -> Array:
        costs = np.zeros(self._count)
        for terms in self._terms(unknowns):
            costs += np.bincount(terms.fix, np.log1p(terms.squares), self._count)
        return costs

    def normal_equations(self, unknowns: Array, *, robust: bool) -> tuple[Array, Array]:
        """Return each fix's matrix, as its lower half, and its gradient.

        Fixes are the last axis.
        """
        scales = self.scales
        size = scales.shape[1]
        matrix = np.zeros((size, size, self._count))
        gradient = _PULL * unknowns.T
        for terms in self._terms(unknowns):
            damping = 1 + terms.squares
            weights = terms.trust / (damping if robust else np.sqrt(damping))
            columns = list(terms.slopes.T)
            if self._moving:
                columns += list(terms.slopes.T * terms.lag)
            for i, column in enumerate(columns):
                weighted = weights * column
                sums = np.bincount(terms.fix, weighted * terms.residuals, self._count)
                gradient[i] += scales[:, i] * sums
                for j in range(i + 1):
                    sums = np.bincount(terms.fix, weighted * columns[j], self._count)
                    matrix[i, j] += scales[:, i] * scales[:, j] * sums
        return matrix, gradient

    def _terms(self, unknowns: Array) -> Iterator[_Terms]:
        shifts = unknowns * self.scales
        points = self._start + shifts[:, : self._dimension]
        for each, lag in zip(self._readings, self._lags, strict=True):
            offsets = points.take(each.fix, axis=0) - each.position
            if self._moving:
                offsets += lag[:, None] * shifts[:, self._dimension :].take(each.fix, axis=0)
            residuals, slopes = each.residuals(offsets)
            trust: Array | float = 1.0
            if self._moving:
                trust = 1 / (1 + (_SWERVE * lag * each.lag * lengths(slopes)) ** 2)
            yield _Terms(each.fix, residuals, slopes, lag, trust)


def _solved(matrix: Array, vector: Array) -> Array:
    """Solve many small systems, one along the last axis, by Cholesky's method in place."""
    size = len(vector)
    for i in range(size):
        matrix[i, i] += _PULL
        for j in range(i + 1):
            rest = matrix[i, j] - (matrix[i, :j] * matrix[j, :j]).sum(axis=0)
            matrix[i, j] = np.sqrt(np.maximum(rest, _PULL)) if i == j else rest / matrix[j, j]
        vector[i] = (vector[i] - (matrix[i, :i] * vector[:i]).sum(axis=0)) / matrix[i, i]
    for i in reversed(range(size)):
        vector[i] = (vector[i] - (matrix[i + 1 :, i] * vector[i + 1 :]).sum(axis=0)) / matrix[i, i]
    return vector
