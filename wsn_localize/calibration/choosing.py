"""Choosing among shapes of bounds and numbers of outliers, by the size of the boxes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.measurements import CALIBRATED_KINDS, ResolvedObservations
from wsn_localize.readers.scenario import Scenario
from wsn_localize.results import FixTable, Status
from .bounds import BoundShape
from .regression import Terms
from .settings import Settings, with_shares
from .sizing import sized
from .survey import Parts, Survey

TAILS = (0.01, 0.1)
"""The shares of the errors that lie beyond each of two like sides, before they are sized."""
_TAIL_PAIRS = ((0.002, 0.002), (0.002, 0.05), (0.05, 0.002))
"""The same below and above, for sides that are fitted each by itself."""
_TRIAL_FIXES = 150
CLEAR_GAIN = 0.85
"""A trial on so few fixes is noisy, so it must beat a simpler one by this ratio."""
_FAR_SMALLER = 2 / 3
"""Choosing by the sizing fixes costs a little coverage, so it takes a gain of this ratio."""
PRECISION = 1e-5
"""The final bounds are wider than they have to be by at most this share."""


class Trial(NamedTuple):
    """A shape for each kind's bounds, and the median diagonal of the boxes that they give."""

    shapes: Sequence[BoundShape]
    diagonal: float


def trials(
    survey: Survey, fixes: Indices, coverage: float, counts: Sequence[int]
) -> dict[int, Trial]:
    """Return for each number of outliers the shapes that give some fixes the smallest boxes."""
    # The conformal rank would be the very worst of so few fixes, and favour outliers.
    rank = 1 + int(coverage * (len(fixes) - 1))
    alike, separate = _candidates(survey, fixes)

    def trial(shapes: Sequence[BoundShape], outliers: int) -> Trial:
        settings = sized(survey, fixes, shapes, outliers, rank, 0.01)
        return Trial(shapes, diagonal_under(survey, fixes, settings, outliers))

    best = {}
    for outliers in counts:
        found = [trial(shapes, outliers) for shapes in alike]
        if separate:
            found.append(min((trial(s, outliers) for s in separate), key=lambda t: t.diagonal))
        best[outliers] = found[0]
        for other in found[1:]:
            if other.diagonal < CLEAR_GAIN * best[outliers].diagonal:
                best[outliers] = other
    return best


def best_sized(
    survey: Survey, parts: Parts, tried: dict[int, Trial], rank: int
) -> tuple[int, Settings | None]:
    """Return a number of outliers, and bounds under which `rank` of the sizing fixes hold.

    The trials' winner stands unless a rival's boxes are far smaller once both are sized. That is
    so if the sizing fixes have a few wild readings, and the trials' fixes had none.
    """
    winner, *rivals = sorted(tried, key=lambda count: tried[count].diagonal / CLEAR_GAIN**count)
    settings = sized(survey, parts.sizing, tried[winner].shapes, winner, rank, PRECISION)
    diagonal = diagonal_under(survey, survey.fixes, settings, winner)
    for count in rivals:
        if tried[count].diagonal < _FAR_SMALLER * diagonal:
            other = sized(survey, parts.sizing, tried[count].shapes, count, rank, PRECISION)
            smaller = diagonal_under(survey, survey.fixes, other, count)
            if smaller < _FAR_SMALLER * diagonal:
                winner = count
                settings = other
                diagonal = smaller
    return winner, settings


def _candidates(
    survey: Survey, fixes: Indices
) -> tuple[list[list[BoundShape]], list[list[BoundShape]]]:
    """Return shapes whose sides are alike and, for lopsided errors, shapes with separate sides.

    A fitted bias follows the middle of the errors. That can blur the sharp side of lopsided ones,
    so those are also tried without it.
    """
    fits = list(BoundShape.all_of(survey, fixes, Terms.SUPPORTED))
    alike = [[fit.with_tail(tail) for fit in fits] for tail in TAILS]
    if not any(fit.is_lopsided for fit in fits):
        return alike, []
    plain = BoundShape.all_of(survey, fixes, Terms.FEWEST)
    unbiased = [bare if fit.is_lopsided else fit for fit, bare in zip(fits, plain, strict=True)]
    choices = [(some, tails) for some in (fits, unbiased) for tails in _TAIL_PAIRS]
    return alike, [[fit.with_tails(*tails) for fit in some] for some, tails in choices]


def stated_bounds(scenario: Scenario) -> Settings | None:
    """Return a scenario's own bounds and biases, if they could be carried over to another log.

    That takes a bound for every reading, and none on a single observation.
    """
    resolved = ResolvedObservations.of(scenario)
    kinds = [kind for kind in CALIBRATED_KINDS if kind.is_measured(resolved).any()]
    bounds = with_shares([kind.BOUND for kind in kinds])
    lacking = any((kind.is_measured(resolved) & ~kind.is_usable(resolved)).any() for kind in kinds)
    if lacking or any(scenario.observations.has(name).any() for name in bounds):
        return None
    return Settings.of(scenario, bounds)


def diagonal_under(
    survey: Survey, fixes: Indices, settings: Settings | None, outliers: int
) -> float:
    """Return the median box diagonal of an even spread of some fixes; infinite with no bounds."""
    some = fixes[:: 1 + len(fixes) // _TRIAL_FIXES]
    return median_diagonal(survey.boxes(some, settings, outliers)) if settings else math.inf


def median_diagonal(table: FixTable) -> float:
    """Return the median diagonal of the consistent fixes. One with no box counts as infinite."""
    sizes = table.diagonals[~table.has_status(Status.INCONSISTENT)]
    return float(np.median(np.where(np.isnan(sizes), np.inf, sizes))) if len(sizes) else math.inf
