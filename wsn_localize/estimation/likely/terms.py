"""Readings as the terms of a fix's cost, each with its error's density and its weight."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Groups, Indices, Mask, pair_keys
from wsn_localize.measurements import Mergeable
from wsn_localize.regions.site import Site
from wsn_localize.scenario.error_model import ErrorDensity, listed_errors
from ..kernel import costs as columns
from ..kernel.fitting import TAIL
from ..kernel_rows import placed
from ..robust_fit import stretch_of
from .motion import Still

_COLUMNS = columns.DENSITY + 1
_MOST_REPEATS = 6
"""More readings by one anchor for one fix are stood for by so many of their quantiles."""
_CAUCHY_STEPS = 40


class Terms(NamedTuple):
    """Rows for the kernel, with what they are grouped and sorted by.

    Attributes:
        source: a number for each pair of an anchor and a quantity that it measures.
        rank: each one's error at some one point, to sort an anchor's readings by.
        observation: the row of the scenario that each came from.
    """

    rows: Array
    fix: Indices
    source: Indices
    rank: Array
    observation: Indices

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Return the terms of all parts, sorted by fix, density, source and rank."""
        none = np.zeros(0, np.int64)
        empty = cls(np.zeros((0, _COLUMNS)), none, none, np.zeros(0), none)
        whole = cls(*map(np.concatenate, zip(empty, *parts, strict=True)))
        order = np.lexsort([whole.rank, whole.source, whole.rows[:, columns.DENSITY], whole.fix])
        return cls._make(column[order] for column in whole)

    def weighed(self, chosen: Mask | None = None) -> tuple[Array, Indices]:
        """Return joined terms, or the `chosen` ones, with their final weights, and their fixes.

        An anchor's readings of one quantity err together, so their weights add up to at most 1.
        The chosen ones among them get only their share of that.
        """
        keys = self.source, self.rows[:, columns.DENSITY], self.fix
        changes = np.any([np.diff(key, prepend=0) != 0 for key in keys], axis=0)
        numbers = np.cumsum(changes)
        weights = self.rows[:, columns.WEIGHT]
        own = np.arange(len(numbers)) if chosen is None else np.flatnonzero(chosen)
        whole = np.bincount(numbers, weights)
        part = np.bincount(numbers[own], weights[own], len(whole))
        shares = np.maximum(part, 1) / np.maximum(whole, 1)

        # Of a large group, keep the readings at which an even share of it has been passed.
        groups = Groups.of(numbers[own])
        counts = groups.counts[groups.numbers]
        places = np.arange(len(own)) - groups.starts[groups.numbers]
        passed = [np.floor((places + edge) * _MOST_REPEATS / counts + 0.5) for edge in (0, 1)]
        kept = own[passed[1] > passed[0]]
        rows = self.rows[kept]
        totals = np.bincount(numbers[kept], weights[kept], len(whole))
        rows[:, columns.WEIGHT] /= (np.maximum(totals, 1) / shares)[numbers[kept]]
        return rows, self.fix[kept]


def learnt_terms(
    still: Still, site: Site, origins: Array, densities: Sequence[ErrorDensity], number: int
) -> Terms:
    """Return one kind's readings as terms with the density of this number."""
    readings = still.readings
    density = densities[number]
    resolved = replace(site.resolved, rows=readings.row)
    intercepts, slopes = readings.error_line(resolved)
    intercepts = intercepts - density.center
    if density.offsets:
        anchors, places = np.unique(readings.anchor, return_inverse=True)
        own = [density.offsets.get(site.anchors[anchor], 0.0) for anchor in anchors.tolist()]
        intercepts -= np.array(own)[places]
    line = intercepts, slopes if density.slope is None else density.slope
    return _terms(still, origins, line, number, readings.errors(resolved, still.offsets))


def stated_terms(still: Still, origins: Array, bias_shares: Array) -> Iterator[Terms]:
    """Yield one kind's readings as terms with `cauchy_halves`, in standard deviations.

    This is the likelihood of the best guess, in which the error bounds stand for the noise. As
    they may be lopsided, each reading has one term for too low a value and one for too high.
    `bias_shares` are those of the best guesses.
    """
    readings = still.readings
    typical = np.log(readings.typical + 1e-300) if readings.LOGARITHMIC else readings.typical
    rank, _ = readings.residuals(still.offsets)
    scales = 1 + bias_shares[readings.fix] * stretch_of(readings)
    for number, precisions in enumerate(readings.precisions):
        yield _terms(still, origins, (-typical * precisions, scales * precisions), number, rank)


@cache
def cauchy_halves() -> tuple[ErrorDensity, ...]:
    """Return the Cauchy loss of errors below 0, and of those above. Their `bound` is unused."""
    errors = listed_errors(_CAUCHY_STEPS)
    costs = TAIL / 2 * np.log1p(errors**2 / TAIL)  # near 0 it is that of a normal error
    halves = (tuple((costs * is_own).tolist()) for is_own in (errors < 0, errors > 0))
    return tuple(
        ErrorDensity(bound="range_error", center=0, scale=1, distances=(0,), costs=(half,))
        for half in halves
    )


def _terms(
    still: Still, origins: Array, line: tuple[Array, Array | float], density: int, rank: Array
) -> Terms:
    """Return terms whose errors are a line, given by its intercepts and slopes, in the quantity."""
    readings = still.readings
    rows = placed(readings, _COLUMNS, origins)
    rows[:, columns.LOGARITHMIC] = readings.LOGARITHMIC
    rows[:, columns.INTERCEPT], rows[:, columns.SLOPE] = line
    rows[:, columns.WEIGHT] = still.trust * readings.weight
    rows[:, columns.DENSITY] = density
    series = readings.series if isinstance(readings, Mergeable) else None
    source = readings.anchor if series is None else pair_keys(readings.anchor, series)
    return Terms(rows, readings.fix, source, rank, readings.row)
