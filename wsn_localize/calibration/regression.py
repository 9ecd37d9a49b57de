"""The systematic part of some errors, and how their spread grows: only what the data supports.

A term is kept if it lowers the Bayesian information criterion, for errors with Laplace tails.

Sources: P. J. Huber, "Robust estimation of a location parameter", Annals of Mathematical Statistics
35, 1964; G. Schwarz, "Estimating the dimension of a model", Annals of Statistics 6, 1978.
"""

from enum import Enum, auto
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rcc_core.spatial import Array, Indices, Mask

_REWEIGHTINGS = 12
_HUBER = 1.5
"""Errors beyond so many standard deviations get less weight."""
_GROWTHS = np.array([0.25, 0.5, 1, 2, 4, 8, 20])
"""What the spread at the usual length may be, less 1, in units of that at length 0."""


class Terms(Enum):
    """Which terms a fit may have."""

    SUPPORTED = auto()
    """Any that the data supports. An anchor's own are drawn towards zero as by one more reading."""
    FEWEST = auto()
    """Only those without which a reading says nothing."""
    BIASES = auto()
    """The common offset and any that the data supports, as they are, with an even spread."""


class Sample(NamedTuple):
    """Readings' errors, and what may explain them. A term is left out where it is 0."""

    errors: Array
    anchors: Indices
    """-1 where a reading has no anchor that could hold terms of its own."""
    common: Array
    own: Array
    """For all anchors, and for each: the factors of an offset and of a slope, as two columns."""
    lengths: Array | None
    """What the spread may grow with."""


class Regression(NamedTuple):
    """Fitted terms, and what they leave unexplained.

    Attributes:
        common: the offset and the slope of all anchors.
        own: each anchor's own offset and slope on top, of shape (anchors, 2).
        kept: which of these four terms are fitted.
        growth: the spread of the errors is in proportion to 1 + growth * length.
        residuals: each reading's error, less the fitted terms.
        own_spreads: if the anchors differ in spread, a factor for each, and last one for no anchor.
    """

    common: Array
    own: Array
    kept: Mask
    growth: float
    residuals: Array
    own_spreads: Array | None = None

    def spread(self, sample: Sample) -> Array:
        """Return how widely each reading's error spreads, compared with one at length 0."""
        if self.own_spreads is not None:
            return self.own_spreads[sample.anchors]
        if sample.lengths is None:
            return np.ones(len(self.residuals))
        return 1 + self.growth * sample.lengths


def regress(
    sample: Sample, anchors: int, terms: Terms, *, needed: bool, own_slopes: bool = True
) -> Regression:
    """Return the fit with the terms that the sample supports, for so many anchors.

    `needed` means that both common terms are fitted, whatever the data says. Unless `own_slopes`,
    all anchors share one slope.
    """
    offset = needed or terms is Terms.BIASES
    choices = []
    for kept in product([False, True], repeat=4):
        common_offset, common_slope, own_offset, own_slope = kept
        # A term is fitted only together with the simpler ones.
        lacks_offset = not common_offset and (offset or common_slope or own_offset)
        lacks_slope = not common_slope and (needed or own_slope)
        if not (lacks_offset or lacks_slope or (own_slope and not (own_offset and own_slopes))):
            choices.append(np.array(kept))
    simplest, *others = choices
    if terms is Terms.FEWEST:
        return _fitted(sample, anchors, simplest, 0.0, 1.0)

    # With fewer than two readings for each, the terms would fit the noise.
    choices = [simplest, *(k for k in others if 2 * _count(sample, k) <= len(sample.errors))]
    prior_weight = 1e-3 if terms is Terms.BIASES else 1.0
    plain = [_fitted(sample, anchors, kept, 0.0, prior_weight) for kept in choices]
    best = min(plain, key=lambda fit: _criterion(sample, fit))
    usual = 0.0 if sample.lengths is None else np.median(sample.lengths)
    if terms is Terms.SUPPORTED and usual > 0:
        grown = (best._replace(growth=growth / usual) for growth in _GROWTHS)
        growing = min(grown, key=lambda fit: _criterion(sample, fit))
        plain += [_fitted(sample, anchors, kept, growing.growth, prior_weight) for kept in choices]
    return min(plain, key=lambda fit: _criterion(sample, fit))


def _fitted(
    sample: Sample, anchors: int, kept: Mask, growth: float, prior_weight: float
) -> Regression:
    """Return Huber's regression. An anchor's terms have a prior at 0 of so many readings."""
    count = len(sample.errors)
    held = np.flatnonzero(sample.anchors >= 0)
    blocks = [sparse.csr_matrix(sample.common * kept[:2])]
    for column, wanted in zip(sample.own.T, kept[2:], strict=True):
        places = held, sample.anchors[held]
        blocks.append(sparse.csr_matrix((column[held] * wanted, places), (count, anchors)))
    design = sparse.hstack(blocks).tocsr()
    own_prior = prior_weight * (sample.own**2).mean(axis=0).repeat(anchors)
    typical = np.append(1e-9 * (sample.common**2).mean(axis=0), own_prior)
    fit = Regression(np.zeros(2), np.zeros((anchors, 2)), kept, growth, sample.errors)
    spread = fit.spread(sample)
    weights = spread**-2
    for _ in range(_REWEIGHTINGS if kept.any() else 0):
        weighted = design.multiply(weights[:, None]).T.tocsr()
        ridge = sparse.diags(typical * weights.mean() + 1e-300)
        terms = spsolve(weighted @ design + ridge, weighted @ sample.errors)
        fit = fit._replace(
            common=terms[:2],
            own=terms[2:].reshape(2, anchors).T,
            residuals=sample.errors - design @ terms,
        )
        sizes = np.abs(fit.residuals) / spread
        limit = _HUBER * np.median(sizes) / 0.6745 + 1e-300
        before = weights
        weights = spread**-2 * limit / np.maximum(sizes, limit)
        if np.allclose(weights, before, 0.02, 0):
            break
    return fit


def _criterion(sample: Sample, fit: Regression) -> float:
    count = len(fit.residuals)
    spread = fit.spread(sample)
    sizes = np.abs(fit.residuals) / spread
    sizes = np.minimum(sizes, 8 * np.median(sizes))  # a few wild readings must not decide
    terms = _count(sample, fit.kept) + bool(fit.growth)
    fitness = 2 * (count * np.log(sizes.mean() + 1e-300) + np.log(spread).sum())
    return float(fitness + terms * (np.log(count) + 4))


def _count(sample: Sample, kept: Mask) -> int:
    """Return how many free numbers a fit with these terms has."""
    seen = len(np.unique(sample.anchors[sample.anchors >= 0]))
    return int(kept[:2].sum() + max(seen - 1, 1) * kept[2:].sum())
