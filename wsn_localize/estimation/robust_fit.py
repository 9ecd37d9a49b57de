"""Fitting many fixes to their readings at once, by reweighted Gauss-Newton steps.

The error bounds stand for the noise, so a lopsided bound forgives a blocked path more than a short
one. A Cauchy loss keeps a wild reading from pulling far. On a track the target may move in a
straight line through its window, so its velocity is fitted too. Lopsided bounds may also mean
that all ranges read long, so a scale error that they share is fitted as well.

The method is iteratively reweighted least squares: P. W. Holland and R. E. Welsch, "Robust
regression using iteratively reweighted least-squares", Communications in Statistics 6(9), 1977.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.measurements import Noisy, Readings

TAIL = 4.0
"""The Cauchy loss halves a reading's weight at this square of its residual."""
_SWERVE = 0.15
"""At the end of its window, the share of its greatest drift that a target leaves the line by."""
_PRIOR_WEIGHT = 0.3
"""A weak prior about the start keeps the steps finite where readings leave a direction free."""


class Fit(NamedTuple):
    """Where each fix's target was, by a fit of its readings. Each array has one row a fix.

    Attributes:
        costs: lower for a likelier point.
        velocities: as shares of the target's `max_speed`; zero if it stands still.
    """

    points: Array
    costs: Array
    velocities: Array


def fit(
    readings: Sequence[Readings], start: Array, box_min: Array, box_max: Array, steps: int
) -> Fit:
    """Return the fit that so many steps reach from each start, within its box.

    The three arrays have shape (fixes, dimension).
    """
    dimension = start.shape[1]
    model = _Model(readings, start, half_widths=(box_max - box_min) / 2)
    scales = model.scales[:, :dimension]
    offsets = box_min - start, box_max - start
    lower, upper = (np.divide(each, scales, where=scales > 0, out=0 * start) for each in offsets)
    unknowns = np.zeros_like(model.scales)
    for step in range(steps):
        # At first nothing counts as an outlier, as the start may be far off.
        matrix, gradient = model.normal_equations(unknowns, robust=step > 1)
        unknowns -= np.clip(_solved(matrix, gradient).T, -1, 1)
        unknowns[:, :dimension] = np.clip(unknowns[:, :dimension], lower, upper)
        if model.has_bias:
            unknowns[:, -1] = np.clip(unknowns[:, -1], 0, 1)
    points = np.clip(model.points(unknowns), box_min, box_max)
    return Fit(points, model.costs(unknowns), model.velocities(unknowns))


def trust_in(readings: Readings, slopes: Array, reach: Array) -> Array:
    """Return a weight up to 1 for each reading of a track, as a target may leave its straight line.

    `slopes` are the gradients of the readings' residuals, and `reach` is from `reach_of`.
    """
    swerves = _SWERVE * readings.lag**2 / reach[readings.fix]
    return np.asarray(1 / (1 + (swerves * lengths(slopes)) ** 2))


def reach_of(readings: Sequence[Readings], count: int) -> Array:
    """Return for each of `count` fixes how far its target can move from any of its readings."""
    reach = np.full(count, 1e-300)
    for each in readings:
        np.maximum.at(reach, each.fix, each.drift)
    return reach


class _Terms(NamedTuple):
    """One kind's readings at the present points. `trust` is less for readings far off in time."""

    fix: Indices
    residuals: Array
    slopes: Array
    lag: Array
    trust: Array | float
    bias_slopes: Array | None

    @property
    def squares(self) -> Array:
        return self.trust * self.residuals**2 / TAIL


class _Model:
    """The readings as a function of each fix's unknowns.

    Those are its shift from the start, in half-widths of its box, and for tracks its velocity, as a
    share of the greatest one. If it `has_bias`, the last is the share of each reading's
    `_stretch` that applies.
    """

    def __init__(self, readings: Sequence[Readings], start: Array, half_widths: Array) -> None:
        self._readings = [each for each in readings if isinstance(each, Noisy)]
        self._start = start
        self._count, self._dimension = start.shape
        self._moving = any(each.lag.any() for each in self._readings)
        self._reach = reach = reach_of(self._readings, self._count)
        self._lags = [each.lag / reach[each.fix] for each in self._readings]
        self.scales = half_widths
        if self._moving:
            self.scales = np.hstack(
                [half_widths, np.repeat(reach[:, None], self._dimension, axis=1)]
            )
        self._velocity = slice(self._dimension, 2 * self._dimension)
        self._stretches = list(map(_stretch, self._readings))
        self.has_bias = any(each is not None for each in self._stretches)
        if self.has_bias:
            self.scales = np.hstack([self.scales, np.ones((self._count, 1))])

    def points(self, unknowns: Array) -> Array:
        return self._start + (unknowns * self.scales)[:, : self._dimension]

    def velocities(self, unknowns: Array) -> Array:
        return unknowns[:, self._velocity] if self._moving else np.zeros_like(self._start)

    def costs(self, unknowns: Array) -> Array:
        costs = np.zeros(self._count)
        for terms in self._terms(unknowns):
            costs += np.bincount(terms.fix, np.log1p(terms.squares), self._count)
        return costs

    def normal_equations(self, unknowns: Array, *, robust: bool) -> tuple[Array, Array]:
        """Return the lower half of each fix's matrix, and its gradient, with fixes last."""
        scales = self.scales
        size = scales.shape[1]
        matrix = np.zeros((size, size, self._count))
        gradient = _PRIOR_WEIGHT * unknowns.T
        for terms in self._terms(unknowns):
            damping = 1 + terms.squares
            weights = terms.trust / (damping if robust else np.sqrt(damping))
            columns = list(terms.slopes.T)
            if self._moving:
                columns += list(terms.slopes.T * terms.lag)
            if terms.bias_slopes is not None:
                columns.append(terms.bias_slopes)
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
        for each, lag, stretch in zip(self._readings, self._lags, self._stretches, strict=True):
            offsets = points.take(each.fix, axis=0) - each.position
            if self._moving:
                offsets += lag[:, None] * shifts[:, self._velocity].take(each.fix, axis=0)
            stretched = offsets
            if stretch is not None:  # a range that reads long is as if the target were farther off
                stretched = offsets * (1 + unknowns[each.fix, -1] * stretch)[:, None]
            residuals, slopes = each.residuals(stretched)
            bias_slopes = None
            if stretch is not None:
                bias_slopes = stretch * np.einsum("ij,ij->i", slopes, offsets)
            trust = trust_in(each, slopes, self._reach) if self._moving else 1.0
            yield _Terms(each.fix, residuals, slopes, lag, trust, bias_slopes)


def _stretch(readings: Noisy) -> Array | None:
    """Return each reading's `bias` as a share of its fix's mean distance, or None if all are 0."""
    if not readings.bias.any():
        return None
    fix = readings.fix
    means = np.bincount(fix, readings.typical)[fix] / np.bincount(fix)[fix]
    return np.asarray(readings.bias / np.maximum(means, 2 * np.abs(readings.bias) + 1e-300))


def _solved(matrix: Array, vector: Array) -> Array:
    """Solve many small systems, one along the last axis, by Cholesky's method in place."""
    size = len(vector)
    for i in range(size):
        matrix[i, i] += _PRIOR_WEIGHT
        for j in range(i + 1):
            remainder = matrix[i, j] - (matrix[i, :j] * matrix[j, :j]).sum(axis=0)
            matrix[i, j] = (
                np.sqrt(np.maximum(remainder, _PRIOR_WEIGHT))
                if i == j
                else remainder / matrix[j, j]
            )
        vector[i] = (vector[i] - (matrix[i, :i] * vector[:i]).sum(axis=0)) / matrix[i, i]
    for i in reversed(range(size)):
        vector[i] = (vector[i] - (matrix[i + 1 :, i] * vector[i + 1 :]).sum(axis=0)) / matrix[i, i]
    return vector
