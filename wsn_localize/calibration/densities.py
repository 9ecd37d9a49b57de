"""The density of one kind's errors, smoothed from a survey.

Errors are smoothed on the scale of asinh, which is linear among the usual errors and logarithmic
among the wild ones. So one bandwidth keeps a sharp edge, and also bridges the gaps in a long tail.

Source: M. P. Wand, J. S. Marron and D. Ruppert, "Transformations in density estimation", Journal of
the American Statistical Association 86, 1991.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Groups, Indices
from wsn_localize.measurements import Calibrated
from wsn_localize.scenario.error_model import ErrorDensity, listed_errors

_LISTED = listed_errors(128)
_BINS = np.linspace(-8, 8, 641)
"""The asinh of the errors is counted at these places before it is smoothed."""
_WILD_SHARE = 0.05
"""So much of each density is smoothed widely, so that no error that was not seen is ruled out."""
_WILD_WIDTH = 1.0
"""That share of each error is spread this widely, to allow for wilder ones than were seen."""
_COMMON_READINGS = 20
"""Each distance's density is mixed with that of all errors, as if by so many readings."""
_DISTANCE_COUNTS = (1, 2, 3, 5)
_BANDWIDTHS = (0.1, 0.2, 0.4)
_FOLDS = 4
_CLEAR_GAIN = 0.02
"""Each detail, such as offsets or a further distance, must lower a new reading's cost so much."""
_MOST_FOR_CHOOSING = 20_000


class Errors(NamedTuple):
    """Some surveyed readings. Each one's error is `intercept + slope * abscissa`.

    Attributes:
        distances: the true distance from the anchor.
        anchors: the anchor's number.
    """

    intercepts: Array
    slopes: Array
    abscissas: Array
    distances: Array
    anchors: Indices

    def take(self, rows: Indices) -> "Errors":
        """Return some of the readings."""
        return Errors._make(column[rows] for column in self)

    def under(self, slope: float | None) -> Array:
        """Return the errors with one slope for all readings, or with their own for None."""
        return self.intercepts + (self.slopes if slope is None else slope) * self.abscissas


class _Biases(IntEnum):
    """Which biases are fitted anew. The scenario's own suit its bounds, and rest on fewer fixes."""

    NONE = 0
    OFFSETS = 1
    OFFSETS_AND_SLOPE = 2


class Recipe(NamedTuple):
    """How a density is made: with which biases, at how many distances, and how smooth."""

    biases: _Biases
    distance_count: int
    bandwidth: float


class _Density(NamedTuple):
    """The fields of an `ErrorDensity` as arrays. Costs are minus the logarithm of the density."""

    center: float
    slope: float | None
    offsets: Array
    scale: float
    distances: Array
    costs: Array

    def mean_cost(self, readings: Errors) -> float:
        errors = readings.under(self.slope) - self.offsets[readings.anchors] - self.center
        rows = np.array([np.interp(errors / self.scale, _LISTED, row) for row in self.costs])
        return float((rows * _shares(readings.distances, self.distances)).sum(axis=0).mean())


def best_recipe(
    kind: type[Calibrated], readings: Errors, anchor_count: int, *, refit: bool
) -> Recipe:
    """Return the recipe whose density best foretells the errors of readings that it has not seen.

    This is cross-validation. Neighbouring readings may err together, so they are left out
    together. `refit` fits the anchors' offsets anew in any case.
    """
    count = len(readings.anchors)
    rows = np.arange(0, count, 1 + count // _MOST_FOR_CHOOSING)
    folds = np.array_split(rows, _FOLDS) if count >= 2 * _FOLDS else []
    trials = [(readings.take(np.setdiff1d(rows, fold)), readings.take(fold)) for fold in folds]

    def cost_of_unseen(recipe: Recipe) -> float:
        costs = [_smoothed(seen, recipe, anchor_count).mean_cost(new) for seen, new in trials]
        details = bool(recipe.biases) + _DISTANCE_COUNTS.index(recipe.distance_count)
        if recipe.biases is not _Biases.OFFSETS_AND_SLOPE and np.ptp(readings.slopes):
            details += 1
        return sum(costs) / _FOLDS + _CLEAR_GAIN * details

    biases = [_Biases.OFFSETS] if refit else [_Biases.NONE, _Biases.OFFSETS]
    if kind.FITTED.slope:
        biases.append(_Biases.OFFSETS_AND_SLOPE)
    recipes = product(biases, _DISTANCE_COUNTS, _BANDWIDTHS[::-1])
    return min(map(Recipe._make, recipes), key=cost_of_unseen)


def learn_density(
    bound: str, readings: Errors, recipe: Recipe, anchors: Sequence[str]
) -> ErrorDensity:
    """Return the density of some errors, for the kind of measurement with this error bound.

    `anchors` has the ids of the anchors, in the order of their numbers.
    """
    found = _smoothed(readings, recipe, len(anchors))
    own = np.flatnonzero(found.offsets).tolist()
    return ErrorDensity(
        bound=bound,
        center=_short(found.center),
        slope=found.slope,
        offsets={anchors[number]: _short(found.offsets[number]) for number in own},
        scale=_short(found.scale),
        distances=tuple(found.distances.tolist()),
        costs=tuple(map(tuple, (found.costs - found.costs.min()).round(3).tolist())),
    )


def _smoothed(readings: Errors, recipe: Recipe, anchor_count: int) -> _Density:
    offsets = np.zeros(anchor_count)
    slope = _common_slope(readings) if recipe.biases is _Biases.OFFSETS_AND_SLOPE else None
    errors = readings.under(slope)
    if recipe.biases:
        order = np.argsort(readings.anchors)
        groups = Groups.of(readings.anchors[order])
        medians = groups.ranked(errors[order], groups.counts // 2)
        trust = groups.counts / (groups.counts + 1)
        offsets[readings.anchors[order[groups.starts]]] = trust * (medians - np.median(errors))
    errors = errors - offsets[readings.anchors]
    center = float(np.median(errors))
    scale = _spread(errors - center, readings.distances)

    count = recipe.distance_count
    places = np.quantile(readings.distances, np.linspace(0.02, 0.98, count) if count > 1 else [0.5])
    distances = np.unique([_short(place) for place in places])
    stretched = np.arcsinh((errors - center) / scale)
    bins = np.interp(stretched, _BINS, np.arange(len(_BINS))).round().astype(np.int64)
    counts = np.array(
        [np.bincount(bins, row, len(_BINS)) for row in _shares(readings.distances, distances)]
    )
    counts += _COMMON_READINGS * counts.sum(axis=0) / len(errors)
    densities = counts / counts.sum(axis=1, keepdims=True) @ _kernel(recipe.bandwidth)
    return _Density(center, slope, offsets, scale, distances, np.log(scale) - np.log(densities))


def _common_slope(readings: Errors) -> float | None:
    """Return the least-squares slope, with an offset for each anchor. None if nothing shows it."""
    anchors = readings.anchors
    means = np.bincount(anchors, readings.abscissas)[anchors] / np.bincount(anchors)[anchors]
    apart = readings.abscissas - means
    if np.abs(apart).max() <= 1e-6 * np.abs(means).max():
        return None
    slope = _short(-float(apart @ readings.intercepts / (apart @ apart)))
    return slope if slope * np.median(readings.slopes) > 0 else None


def _spread(errors: Array, distances: Array) -> float:
    """Return about how far errors lie from zero. Even exact readings get some spread."""
    sizes = np.abs(errors)
    return float(
        max(np.median(sizes), np.quantile(sizes, 0.9) / 10, 1e-7 * np.median(distances), 1e-100)
    )


@cache
def _kernel(bandwidth: float) -> Array:
    """Return the density that an error in each bin adds at each listed error."""
    apart = np.arcsinh(_LISTED) - _BINS[:, None]

    def bell(width: float) -> Array:
        return np.asarray(np.exp(-((apart / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi)))

    mixed = (1 - _WILD_SHARE) * bell(bandwidth) + _WILD_SHARE * bell(_WILD_WIDTH)
    return np.asarray(mixed / np.hypot(1, _LISTED))


def _shares(distances: Array, listed: Array) -> Array:
    """Return each listed distance's share in each reading, for a linear blend of two of them."""
    return np.array([np.interp(distances, listed, row) for row in np.eye(len(listed))])


def _short(number: float) -> float:
    """Return a number with six digits, as a file should hold it."""
    return float(f"{number:.6g}")
