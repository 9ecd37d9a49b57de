"""The most likely position of each fix: a robust fit of its readings, which is no guarantee.

The error bounds stand for the noise, so a lopsided bound forgives a blocked path more than a short
one. On a track the target may move in a straight line through its window.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from rcc_core.spatial import Array, Indices, Outcome, box_objectives, expand_ranges, lengths
from wsn_localize.locating.regions import FixConstraints
from wsn_localize.measurements.readings import Readings

_STEPS = 5
_STEPS_FROM_AFAR = 9
TAIL = 4.0
"""The Cauchy loss halves a reading's weight at this square of its misfit."""
_SWERVE = 0.15
"""At the end of its window, the share of its greatest drift that a target leaves the line by."""
_PULL = 0.3
_NEARBY = (1 / 64, 1 / 16, 1 / 4, 1)


def best_points(
    readings: Sequence[Readings], shapes: FixConstraints, low: Array, high: Array, max_outliers: int
) -> Array:
    """For boxes from `low` to `high`, which may be NaN. Mirror images are tried one by one."""
    centers = (low + high) / 2
    points, costs = fit(readings, centers, low, high, _STEPS)
    doubtful = np.flatnonzero(shapes.excludes(centers, 0) | shapes.excludes(points, max_outliers))
    if len(doubtful):
        others, their_costs = _from_each_corner(readings, doubtful, low[doubtful], high[doubtful])
        better = their_costs < costs[doubtful] - 1e-6
        points[doubtful[better]] = others[better]
    return into_regions(points, shapes, low, high, max_outliers)


def fit(
    readings: Sequence[Readings], start: Array, low: Array, high: Array, steps: int
) -> tuple[Array, Array]:
    """Reweighted Gauss-Newton steps within each box. Returns the points and their costs."""
    count, size = start.shape
    readings = [each for each in readings if each.NEEDS]
    reach = np.zeros(count)  # how far the target can move in half its window
    for each in readings:
        np.maximum.at(reach, each.fix, each.drift)
    moving = any(each.lag.any() for each in readings)
    # Lengths count in half the box's width, or in `reach`. A weak pull towards the start keeps
    # the steps finite where the readings leave a direction free.
    scales = np.hstack([(high - low) / 2, *([np.repeat(reach[:, None], size, axis=1)] * moving)])
    lags = [each.lag / np.maximum(reach[each.fix], 1e-300) for each in readings]
    state = np.zeros_like(scales)
    unknowns = scales.shape[1]
    limits = [
        np.divide(end - start, scales[:, :size], where=scales[:, :size] > 0, out=0 * start)
        for end in (low, high)
    ]
    for step in range(steps + 1):
        shift = state * scales
        points = start + shift[:, :size]
        costs = np.zeros(count)
        matrix = np.zeros((unknowns, unknowns, count))
        pull = _PULL * state.T
        for each, lag in zip(readings, lags, strict=True):
            offsets = points.take(each.fix, axis=0) - each.position
            if moving:
                offsets += lag[:, None] * shift[:, size:].take(each.fix, axis=0)
            residuals, slopes = each.residuals(offsets)
            trust = 1 / (1 + (_SWERVE * lag * each.lag * lengths(slopes)) ** 2) if moving else 1.0
            squares = trust * residuals**2 / TAIL
            if step == steps:
                costs += np.bincount(each.fix, np.log1p(squares), count)
                continue
            # At first nothing counts as an outlier, as the start may be far off.
            weights = trust / (1 + squares) if step > 1 else trust / np.sqrt(1 + squares)
            columns = [*slopes.T, *(slopes.T * lag if moving else ())]
            for i, column in enumerate(columns):
                weighted = weights * column
                pull[i] += scales[:, i] * np.bincount(each.fix, weighted * residuals, count)
                for j in range(i + 1):
                    sums = np.bincount(each.fix, weighted * columns[j], count)
                    matrix[i, j] += scales[:, i] * scales[:, j] * sums
        if step < steps:
            state -= np.clip(_solved(matrix, pull).T, -1, 1)
            state[:, :size] = np.clip(state[:, :size], *limits)
    return np.clip(points, low, high), costs


def into_regions(
    points: Array, shapes: FixConstraints, low: Array, high: Array, max_outliers: int
) -> Array:
    """Move each point that lies outside its region to a near one that lies inside."""
    outside = np.flatnonzero(shapes.excludes(points, max_outliers))
    for share in _NEARBY:
        if not len(outside):
            break
        own = points[outside]
        reach = share * lengths((high - low)[outside])[:, None]
        near = shapes.coords[outside].within(
            np.maximum(own - reach, low[outside]), np.minimum(own + reach, high[outside])
        )
        rows = shapes.constraints.of_problems(outside)
        outcomes, ends = rows.lowest_points(
            box_objectives(own.shape[1]), near.lower, near.upper, max_outliers
        )
        nearest = ends[np.arange(len(own)), lengths(ends - near.local(own)[:, None]).argmin(axis=1)]
        found = outcomes == Outcome.FOUND
        points[outside[found]] = near.world(nearest)[found]
        outside = outside[~found]
    return np.clip(points, low, high)


def _from_each_corner(
    readings: Sequence[Readings], fixes: Indices, low: Array, high: Array
) -> tuple[Array, Array]:
    shares = np.array(list(product([0.2, 0.8], repeat=low.shape[1])))
    copies = []
    for each in readings:
        numbers, places = expand_ranges(
            *(np.searchsorted(each.fix, fixes.repeat(len(shares)) + step) for step in (0, 1))
        )
        copies.append(replace(each[places], fix=numbers))
    low, high = (end.repeat(len(shares), axis=0) for end in (low, high))
    points, costs = fit(
        copies, low + np.tile(shares, (len(fixes), 1)) * (high - low), low, high, _STEPS_FROM_AFAR
    )
    # Rounded, so that of two mirror images that fit alike every runtime takes the same.
    likeliest = costs.round(4).reshape(len(fixes), -1).argmin(axis=1)
    picks = np.arange(len(fixes)) * len(shares) + likeliest
    return points[picks], costs[picks]


def _solved(matrix: Array, vector: Array) -> Array:
    """Many small systems along the last axis, by Cholesky's method on their lower halves."""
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
