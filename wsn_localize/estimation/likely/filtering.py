"""A track's likely memory: a probability for each cell of a grid, carried from fix to fix.

This is a point-mass filter and its smoother, as in G. Kitagawa, "Non-Gaussian State-Space Modeling
of Nonstationary Time Series", Journal of the American Statistical Association 82, 1987. Each fix
has a grid of its own, over the places that its readings leave open. So the work follows the region
and not the site, and a track that is lost starts again where the readings put it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array
from .grids import Grid, spread

_TRACE = 1e-4
"""The chance, within one window, that the target has jumped to any cell of the next grid."""
_OWN_WEIGHT = 0.4
"""A fix's own window counts so much once more, which steadies a fix with little past."""
_GREATEST_COST = 200.0
"""No cell costs more than this above the best one, so that no probability becomes 0."""
_SMOOTHED_AT_ONCE = 1_000
_LOOK_AHEAD = 500
"""Offline, a fix uses at least so many of the later ones."""


@dataclass(frozen=True)
class Moment:
    """A fix's time and grid, with what is known of its motion.

    Attributes:
        span: for how many seconds its window reaches to one side.
        speed: the target's `max_speed`.
        drift: the velocity with which the probabilities move, which may be zero.
    """

    time: float
    grid: Grid
    span: float
    speed: float
    drift: tuple[float, ...]


class Likelihood(NamedTuple):
    """What one fix's readings say of each cell of its grid. A cost is minus a logarithm.

    Attributes:
        own: the costs by all readings of its window. They are infinite beyond a fence.
        fresh: the costs by those that no other fix takes as fresh, so that each is used once.
        share: the share of the window's weight that is fresh.
    """

    moment: Moment
    own: Array
    fresh: Array
    share: float


class Evidence(NamedTuple):
    """One fix of a track. It has no `likelihood` if the error model does not apply to it."""

    target: str
    follows_a_step: bool
    likelihood: Likelihood | None


class Belief(NamedTuple):
    """The probability of each cell of a fix's grid, by that fix and all earlier ones."""

    moment: Moment
    chances: Array


def scores_with_memory(
    fixes: Iterable[Evidence], beliefs: dict[str, Belief], blur: float, *, live: bool
) -> Iterator[tuple[Grid, Array] | None]:
    """Yield for each fix its grid, and by how much each cell costs more than its best one.

    Args:
        fixes: each target's in order, one target after the other.
        beliefs: each target's last belief, by its id. It is brought up to date.
        blur: the deviation of a target's way in one window, as a share of the longest possible.
        live: a fix uses no later one.
    """
    waiting: list[tuple[Evidence, Array | None]] = []
    for fix in fixes:
        if fix.follows_a_step:
            beliefs.pop(fix.target, None)
        chances = None
        if fix.likelihood:
            chances = _filtered(fix.likelihood, beliefs.get(fix.target), blur)
            beliefs[fix.target] = Belief(fix.likelihood.moment, chances)
        if live:
            yield _scores(fix.likelihood, chances)
            continue
        waiting.append((fix, chances))
        if len(waiting) == _SMOOTHED_AT_ONCE + _LOOK_AHEAD:
            yield from _smoothed(waiting, blur)[:_SMOOTHED_AT_ONCE]
            del waiting[:_SMOOTHED_AT_ONCE]
    yield from _smoothed(waiting, blur)


def _filtered(now: Likelihood, before: Belief | None, blur: float) -> Array:
    """Return a fix's probabilities, given the belief of the one before if there is any."""
    if before is None:
        return _weighed(now, 1.0)
    carried = spread(before.chances, _ways(before.moment, now.moment, blur))
    return _weighed(now, carried + _trace(now))


def _smoothed(
    fixes: list[tuple[Evidence, Array | None]], blur: float
) -> list[tuple[Grid, Array] | None]:
    """Return the scores of some filtered fixes, each by the later ones among them too."""
    found = []
    later: tuple[Likelihood, Array] | None = None
    target = None
    for fix, chances in reversed(fixes):
        later = later if fix.target == target else None
        target = fix.target
        if fix.likelihood and chances is not None:
            from_later: Array | float = 1.0
            if later:
                ways = _ways(fix.likelihood.moment, later[0].moment, blur)
                from_later = spread(later[1], [each.T for each in ways]) + _trace(later[0])
            chances = chances * from_later
            later = fix.likelihood, _weighed(fix.likelihood, from_later)
        found.append(_scores(fix.likelihood, chances))
        later = None if fix.follows_a_step else later
    return found[::-1]


def _ways(first: Moment, second: Moment, blur: float) -> list[Array]:
    """Return for each axis the chances to get from the first fix's cells to the second's."""
    seconds = second.time - first.time
    # A target keeps its course for about a window, so more fixes in it do not make it blur less.
    deviation = blur * second.speed * math.sqrt(seconds * max(seconds, second.span))
    on_course = min(seconds, second.span)
    shifts = [on_course * (a + b) / 2 for a, b in zip(first.drift, second.drift, strict=True)]
    axes = zip(first.grid, second.grid, shifts, strict=True)
    return [own.chances_from(earlier, shift, deviation) for earlier, own, shift in axes]


def _trace(likelihood: Likelihood) -> float:
    return _TRACE * max(likelihood.share, 0.01) / likelihood.fresh.size


def _weighed(likelihood: Likelihood, prior: Array | float) -> Array:
    """Return the probabilities that a prior and a fix's fresh readings give."""
    costs = np.minimum(likelihood.fresh - likelihood.fresh.min(), _GREATEST_COST)
    chances = prior * np.exp(-costs)
    return np.asarray(chances / chances.sum())


def _scores(likelihood: Likelihood | None, chances: Array | None) -> tuple[Grid, Array] | None:
    if likelihood is None or chances is None:
        return None
    costs = _OWN_WEIGHT * likelihood.own - np.log(chances)
    return likelihood.moment.grid, costs - costs.min()
