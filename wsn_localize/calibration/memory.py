"""Whether `memory` helps a survey's tracks, and what keeps the coverage when it is on.

With memory one miss can spread to other fixes, so the conformal step is taken again. The sure
memory gets a margin, and the likely one a threshold of its own.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.distributed.options import Options
from wsn_localize.estimation.likely.evidence import Turns
from wsn_localize.estimation.likely.filtering import Evidence, scores_with_memory
from wsn_localize.estimation.likely.grids import box_of, peak_of, score_at
from wsn_localize.estimation.likely.regions import limits_of
from wsn_localize.estimation.likely.scoring import Scoring
from wsn_localize.estimation.likely.with_memory import learnt_evidence
from wsn_localize.pipeline.locator import Locator
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.memory import Batch, remember
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable
from wsn_localize.scenario.error_model import ErrorModel, MemoryLimits
from .likelihood import Fold, rounded_up
from .sizing import conformal_rank
from .survey import Survey

_BLURS = (0.25, 0.5, 1.0, 2.0)
"""The least would lag behind a target at its speed limit, unless the velocity is fitted."""
_MISSES = 15
"""Enough fixes are tried for about so many to lie above the threshold, and no fewer than below."""
_FEWEST_TRIED = 600
_BLOCKS = 12
"""A survey that has more is tried in so many unbroken blocks."""
_MEASURED = 200
"""The size of the likely boxes is the median over about so many of the fixes."""
_GAIN = 0.96
"""Memory helps if it brings a median diagonal, or error, down to this share."""
_ABOUT_AS_GOOD = 1.1
_BATCH = 1_000


class Gain(NamedTuple):
    """A median over surveyed fixes, without memory and with it."""

    alone: float
    remembered: float

    @property
    def is_clear(self) -> bool:
        """Whether the memory makes it clearly smaller."""
        return self.remembered < _GAIN * self.alone

    def in_words(self, unit: str) -> str:
        """Return the two figures as a phrase."""
        return f"from {self.alone:.3g} to {self.remembered:.3g} {unit}"


class Trial(NamedTuple):
    """What memory does to offline fixes, or to live ones.

    Attributes:
        margin: by which the remembered boxes must widen.
        limits: for the likely regions, or None if memory does not help those.
    """

    margin: float
    sure: Gain
    limits: MemoryLimits | None = None
    likely: Gain | None = None


def with_memory_learnt(
    survey: Survey, fitted: Scenario, fixes: Indices, folds: Sequence[Fold]
) -> tuple[Scenario, str]:
    """Return a calibrated survey that keeps its coverage with `memory`, and what was found.

    Memory is switched on if it helps, unless the survey has that key itself.

    Args:
        fixes: those that have set the size of the bounds.
        folds: those same fixes, each with densities that have not seen it.
    """
    terms = fitted.calibration
    assert terms
    assert terms.coverage
    fixes = _tried(fixes[~np.isnan(survey.site.fixes.time[fixes])], terms.coverage)
    if not len(fixes):
        return fitted, "memory was not tried, as too few surveyed fixes belong to a track"
    offline, live = (
        _trial(survey, survey.site_of(fitted, live=is_live), fixes, folds, terms.coverage)
        for is_live in (False, True)
    )
    margins = {"memory_margin": offline.margin, "live_memory_margin": live.margin}
    keys: dict[str, object] = {"calibration": replace(terms, **margins)}  # type: ignore[arg-type]
    if (model := fitted.error_model) and model.live_limits:
        keys["error_model"] = replace(
            model,
            limits=replace(model.limits, memory=offline.limits),
            live_limits=replace(model.live_limits, memory=live.limits),
        )
    gains = [*_gains(offline, "", fitted.unit), *_gains(live, "live ", fitted.unit)]
    if gains and "memory" not in fitted.model_fields_set:
        keys["memory"] = True
    ready = fitted.model_copy(update=keys)
    said = f"memory is {'on' if ready.memory else 'off'}: it narrows the median diagonal of "
    return ready, said + (", ".join(gains) or "no box clearly")


def _gains(trial: Trial, prefix: str, unit: str) -> Iterator[str]:
    if trial.likely:
        yield f"{prefix}likely boxes {trial.likely.in_words(unit)}"
    if trial.sure.is_clear:
        yield f"{prefix}sure boxes {trial.sure.in_words(unit)}"


def _tried(fixes: Indices, coverage: float) -> Indices:
    """Return enough of some fixes to size a threshold by, in blocks that are spread over them."""
    wanted = max(_FEWEST_TRIED, _MISSES / (1 - coverage))
    blocks = np.array_split(fixes, _BLOCKS)
    return np.concatenate([block[: math.ceil(wanted / _BLOCKS)] for block in blocks])


def _trial(
    survey: Survey, site: Site, fixes: Indices, folds: Sequence[Fold], coverage: float
) -> Trial:
    trial = _sure_trial(survey, site, fixes, coverage)
    if not (model := site.scenario.error_model):
        return trial
    evidence = list(_evidence(site, fixes, model, folds))
    truth = site.truth[fixes]
    measured = np.arange(0, len(fixes), 1 + len(fixes) // _MEASURED)
    regions = Regions.of(site, fixes[measured], site.scenario.max_outliers)
    scoring = Scoring.of(site, regions, model.densities, model.follows_motion)
    alone = scoring.search(limits_of(model, live=site.live).threshold)
    error = _median(lengths(alone.best - truth[measured]))
    diagonal = _median(lengths(alone.high - alone.low))

    blurs = _BLURS if model.follows_motion else _BLURS[1:]
    tried = (_likely_trial(evidence, truth, measured, blur, site.live, coverage) for blur in blurs)
    helpful = [
        each
        for each in filter(None, tried)
        if Gain(diagonal, each.diagonal).is_clear and Gain(error, each.error).is_clear
    ]
    if not helpful:
        return trial
    # A later log may move faster than the survey did, so it takes the most blur that does as well.
    smallest = min(each.diagonal for each in helpful)
    chosen = [each for each in helpful if each.diagonal <= _ABOUT_AS_GOOD * smallest][-1]
    return trial._replace(limits=chosen.limits, likely=Gain(diagonal, chosen.diagonal))


def _sure_trial(survey: Survey, site: Site, fixes: Indices, coverage: float) -> Trial:
    """Return the least margin with which enough regions still hold the truth, and the gain."""
    outliers = site.scenario.max_outliers
    locator = Locator(site, Options.central(site.scenario, outliers))
    rows = [slice(*ends) for ends in pairwise([*range(0, len(fixes), _BATCH), len(fixes)])]
    alone = FixTable.join([locator.enclose(fixes[own]).table for own in rows])
    batches = [Batch(own, partial(locator.regions, fixes[own])) for own in rows]
    memory = remember(site, fixes, batches, alone, {})

    truth = site.truth[fixes]
    beyond = np.maximum(memory.limits[:, 0] - truth, truth - memory.limits[:, 1]).max(axis=1)
    ranked = np.sort(beyond[survey.holds_on(site, fixes, outliers)])
    needed = ranked[: conformal_rank(len(fixes), coverage)].max(initial=0.0)
    margin = float(f"{1.01 * needed:.3g}")  # so that rounding cannot make it too small
    low = np.maximum(alone.low, memory.boxes[:, 0] - margin)
    high = np.minimum(alone.high, memory.boxes[:, 1] + margin)
    return Trial(margin, Gain(_median(alone.diagonals), _median(lengths(high - low))))


def _evidence(
    site: Site, fixes: Indices, model: ErrorModel, folds: Sequence[Fold]
) -> Iterator[Evidence]:
    """Yield each fix's evidence under the densities of its fold."""
    numbers = np.zeros(len(fixes), np.int64)
    for number, fold in enumerate(folds):
        numbers[np.isin(fixes, fold.fixes)] = number
    turns = Turns.of(site, fixes, {})
    for places in np.split(np.arange(len(fixes)), np.flatnonzero(np.diff(numbers)) + 1):
        own = replace(model, densities=folds[numbers[places[0]]].densities)
        regions = Regions.of(site, fixes[places], site.scenario.max_outliers)
        yield from learnt_evidence(site, fixes[places], regions, own, turns.at(places))[0]


class _LikelyTrial(NamedTuple):
    """Limits that reach the coverage, their boxes' median diagonal, and the median error."""

    limits: MemoryLimits
    diagonal: float
    error: float


def _likely_trial(
    evidence: Sequence[Evidence],
    truth: Array,
    measured: Indices,
    blur: float,
    live: bool,
    coverage: float,
) -> _LikelyTrial | None:
    """Return what one blur gives, or None if no threshold reaches the coverage."""
    scored = list(scores_with_memory(evidence, {}, blur, live=live))
    # A fix with no grid has a warning in place of a region, as it has without memory.
    ranked = sorted(score_at(*own, point) for own, point in zip(scored, truth, strict=True) if own)
    rank = min(conformal_rank(len(ranked), coverage), len(ranked))
    if not rank or ranked[rank - 1] == math.inf:
        return None
    threshold = rounded_up(ranked[rank - 1])
    sample = [(*own, truth[row]) for row in measured if (own := scored[row])]
    diagonals = [math.dist(*box_of(grid, scores <= threshold)) for grid, scores, _ in sample]
    errors = [math.dist(peak_of(grid, scores), point) for grid, scores, point in sample]
    limits = MemoryLimits(blur=blur, threshold=threshold)
    return _LikelyTrial(limits, _median(np.array(diagonals)), _median(np.array(errors)))


def _median(values: Array) -> float:
    """Return the median of those values that are not NaN, or infinity if there are none."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else math.inf
