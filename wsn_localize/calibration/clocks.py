"""Each receiver's clock offset and spread, from arrivals whose times of sending are unknown.

An error is its signal's unknown time, plus its receiver's offset, plus noise. The times are
eliminated, and the offsets fitted by reweighted least squares. An offset can be millions of times
the noise, so none is drawn towards zero. `regression.py` has the sources.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rcc_core.spatial import Array, Indices
from .regression import Regression, Sample, Terms

_REWEIGHTINGS = 25
_CAUCHY = 3.5
"""An error's weight is halved at so many times the median error."""
_PRIOR_READINGS = 5
"""A receiver's spread is drawn towards the common one as by so many readings."""


def regress_clocks(sample: Sample, signals: Indices, anchors: int, terms: Terms) -> Regression:
    """Return the offsets and the spreads that a sample supports, for so many anchors.

    `signals` numbers the signal of each error from 0. Each signal has two errors or more.
    """
    own = np.where(sample.own[:, 0] > 0, sample.anchors, -1)
    receivers = len(np.unique(own[own >= 0]))
    freedom = len(signals) - signals.max() - 1
    penalty = (receivers - 1) * (np.log(len(signals)) + 4)
    spreads = np.ones(anchors + 1)  # the last is that of the readings with no listed anchor

    offsets, residuals = _fitted(sample, signals, np.full_like(own, -1), spreads)
    has_offsets = False
    if terms is not Terms.FEWEST and 0 < 2 * (receivers - 1) <= freedom:
        fitted = _fitted(sample, signals, own, spreads)
        gain = 2 * freedom * np.log(_size(residuals) / _size(fitted[1]))
        if has_offsets := bool(gain > penalty or terms is Terms.BIASES):
            offsets, residuals = fitted
    own = own if has_offsets else np.full_like(own, -1)

    for _ in range(3 if terms is Terms.SUPPORTED and receivers > 1 else 0):
        differing = _spreads(residuals, sample.anchors, anchors)
        gain = -2 * np.log(differing[sample.anchors]).sum() * freedom / len(signals)
        if gain <= penalty:
            break
        spreads = differing
        offsets, residuals = _fitted(sample, signals, own, spreads)

    decimals = int(np.clip(3 - np.log10(_size(residuals)), 0, 20))
    return Regression(
        common=np.zeros(2),
        own=np.column_stack([offsets[:-1].round(decimals), np.zeros(anchors)]),
        kept=np.array([has_offsets, False, has_offsets, False]),
        growth=0.0,
        residuals=residuals,
        own_spreads=spreads if (spreads != 1).any() else None,
    )


def _fitted(sample: Sample, signals: Indices, own: Indices, spreads: Array) -> tuple[Array, Array]:
    """Return each anchor's offset, and how far each error then is from its signal's others.

    `own` is the anchor whose offset applies to each error, or -1 for none.
    """
    errors = sample.errors
    offsets = np.zeros(len(spreads))
    weights = np.ones(len(errors))
    for _ in range(_REWEIGHTINGS):
        if (own >= 0).any():
            offsets[:-1] += _step(errors - offsets[own], signals, own, weights, len(spreads) - 1)
        residuals = errors - offsets[own]
        totals = np.bincount(signals, weights)[signals]
        residuals -= np.bincount(signals, weights * residuals)[signals] / totals
        sizes = np.abs(residuals) / spreads[sample.anchors]
        excess = np.minimum(sizes / (_CAUCHY * np.median(sizes) + 1e-30), 1e6)
        others = np.maximum(1 - weights / totals, 1e-12)
        weights = spreads[sample.anchors] ** -2 / (1 + excess**2)
    if (own >= 0).all():  # only their differences matter, so most receivers are taken to be right
        offsets[np.unique(own)] -= np.median(offsets[np.unique(own)])
    return offsets, residuals / others


def _step(errors: Array, signals: Indices, own: Indices, weights: Array, anchors: int) -> Array:
    """Return the offsets that fit some errors best, with a free time for each signal."""
    totals = np.bincount(signals, weights)
    centered = errors - (np.bincount(signals, weights * errors) / totals)[signals]
    held = own >= 0
    heard = sparse.csr_matrix((weights[held], (signals[held], own[held])), (len(totals), anchors))
    diagonal = np.bincount(own[held], weights[held], anchors)
    through_signals = heard.T @ sparse.diags(1 / totals) @ heard
    matrix = sparse.diags(diagonal * (1 + 1e-9) + 1e-30) - through_signals
    gradient = np.bincount(own[held], (weights * centered)[held], anchors)
    return np.asarray(spsolve(matrix.tocsc(), gradient))


def _spreads(residuals: Array, anchor_of: Indices, anchors: int) -> Array:
    """Return each anchor's usual error as a share of the common one, and 1 for those unlisted."""
    sizes = np.minimum(np.abs(residuals), 30 * np.median(np.abs(residuals))) + 1e-30
    held = anchor_of >= 0
    sums = np.bincount(anchor_of[held], sizes[held] / sizes.mean(), anchors + 1)
    counts = np.bincount(anchor_of[held], minlength=anchors + 1)
    return (sums + _PRIOR_READINGS) / (counts + _PRIOR_READINGS)


def _size(residuals: Array) -> float:
    """Return the mean size of some errors, of which a few wild ones must not decide."""
    sizes = np.abs(residuals)
    return float(np.minimum(sizes, 8 * np.median(sizes)).mean() + 1e-30)
