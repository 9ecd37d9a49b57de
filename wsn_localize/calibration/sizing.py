"""How wide bounds must be for enough surveyed fixes to hold their truth: the conformal step."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from rcc_core.spatial import Indices, Mask
from wsn_localize.readers.scenario import Scenario
from .bounds import BoundShape
from .settings import Settings
from .survey import Survey

_FACTORS = (2.0**-12, 2.0**20)


def conformal_rank(count: int, coverage: float) -> int:
    """Return how many of `count` surveyed fixes must hold, for a new one to hold that often."""
    return math.ceil((count + 1) * Fraction(str(coverage)))


def sized(
    survey: Survey,
    fixes: Indices,
    shapes: Sequence[BoundShape],
    outliers: int,
    rank: int,
    precision: float,
) -> Settings | None:
    """Return the narrowest bounds of these shapes under which `rank` of the fixes hold their truth.

    Returns None if they would be too wide to state.
    """

    def holds(some: Indices, factor: float) -> Mask:
        settings = _at_factor(shapes, factor)
        return survey.holds(some, settings, outliers) if settings else np.ones(len(some), bool)

    return _at_factor(shapes, _ranked_score(holds, fixes, rank, _FACTORS, precision))


def _at_factor(shapes: Sequence[BoundShape], factor: float) -> Settings | None:
    """Return all kinds' bounds at one factor, or None if one would be too wide to state."""
    parts = [part for shape in shapes if (part := shape.settings(factor))]
    return Settings.joined(parts) if len(parts) == len(shapes) and factor < _FACTORS[1] else None


def live_widening(survey: Survey, fixes: Indices, fitted: Scenario, rank: int) -> float | None:
    """Return by how much the bounds must widen for `rank` live fixes to hold, or None if none do.

    A live window has about half the readings, so `bad_readings` excuses fewer of them.
    """

    def holds(some: Indices, widening: float) -> Mask:
        return survey.holds_live(some, fitted, widening)

    if holds(fixes, 1.0).sum() >= rank:
        return 1.0
    widening = _ranked_score(holds, fixes, rank, (1.0, _FACTORS[1]), 1e-3)
    return math.ceil(1000 * widening) / 1000 if widening < _FACTORS[1] else None


def _ranked_score(
    holds: Callable[[Indices, float], Mask],
    fixes: Indices,
    rank: int,
    span: tuple[float, float],
    precision: float,
) -> float:
    """Return the `rank`-th smallest score within `span`, rounded up by a share of `precision`.

    A fix's score is the least factor at which it `holds`. Regions only grow with the factor, so
    the bisection looks again only at the fixes whose scores may still lie between its ends.
    """
    low, high = span
    while high > low * (1 + precision):
        middle = math.sqrt(low * high)
        holding = holds(fixes, middle)
        if holding.sum() >= rank:
            high = middle
            fixes = fixes[holding]
        else:
            low = middle
            fixes = fixes[~holding]
            rank = rank - holding.sum()
    return high
