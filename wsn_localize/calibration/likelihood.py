"""The likely region's error model: densities from one part of a survey, limits from another."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.estimation.likely.scoring import Scoring
from wsn_localize.measurements import Calibrated, Noisy
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.error_model import ErrorDensity, ErrorModel, ScoreLimits
from .bounds import by_bound
from .choosing import CLEAR_GAIN
from .densities import Errors, best_recipe, learn_density
from .sizing import conformal_rank
from .survey import Parts, Survey

_BATCH = 1_000
_MISSES = 10
"""Enough fixes are scored for about so many to lie above the threshold."""
_TRIAL_FIXES = 200
_TRIAL_COVERAGE = 0.95


class Fold(NamedTuple):
    """Some of the fixes that size a threshold, with densities that have not seen them."""

    fixes: Indices
    densities: tuple[ErrorDensity, ...]


class _Trial(NamedTuple):
    """Some surveyed fixes, and the fields of an error model to score them by."""

    fixes: Indices
    densities: Sequence[ErrorDensity]
    follows_motion: bool

    def scoring(self, site: Site) -> Scoring:
        """Return the costs of the fixes' points."""
        outliers = site.scenario.max_outliers
        regions = Regions.of(site, self.fixes, outliers)
        return Scoring.of(site, regions, self.densities, self.follows_motion)

    def run(self, site: Site) -> Array:
        """Return each fix's score at its true position, and below that its normalized cost.

        The score is NaN for a fix with no reading that has a density.
        """
        if len(self.fixes) > _BATCH:
            halves = np.array_split(self.fixes, 2)
            return np.hstack([self._replace(fixes=half).run(site) for half in halves])
        truth = site.truth[self.fixes]
        scoring = self.scoring(site)
        found = scoring.search(probes=truth)
        scores = np.where(site.is_true_within_area(self.fixes), found.scores, np.inf)
        return np.array([np.where(scoring.weights > 0, scores, np.nan), found.normalized_costs])


def learn_error_model(
    survey: Survey, fitted: Scenario, parts: Parts, coverage: float
) -> tuple[ErrorModel | None, list[Fold]]:
    """Return the error model whose likely regions hold the truth with a chance of `coverage`.

    `fitted` is the survey with its calibrated bounds and biases. The model is None if too many true
    positions lie outside the area or a `max_range`, as no threshold then reaches the coverage. With
    it come the folds that its thresholds were found on.
    """
    site = survey.site_of(fitted, live=False)
    samples, scored = zip(*survey.folds(parts), strict=True)
    densities, *of_folds = _densities(survey, site, [np.unique(np.concatenate(samples)), *samples])
    # Neighbouring fixes of a track score alike, so an even spread of them will do.
    stride = max(1, int(len(parts.sizing) * (1 - coverage) / _MISSES)) if survey.timed else 1
    stride = min(stride, int(survey.fixes_a_window / 4) + 1)
    others = np.setdiff1d(survey.fixes, parts.sizing)
    follows_motion = survey.timed and _gains_by_motion(site, densities, parts.shaping)
    folds = list(map(Fold, scored, of_folds))
    trials = [_Trial(each.fixes[::stride], each.densities, follows_motion) for each in folds]

    sites = [site, survey.site_of(fitted, live=True)] if survey.timed else [site]
    unscored = _Trial(others[::stride], densities, follows_motion)
    limits, *live = (_limits(each, trials, unscored, coverage) for each in sites)
    if limits is None or None in live:
        return None, folds
    model = ErrorModel(
        coverage=coverage,
        limits=limits,
        live_limits=live[0] if live else None,
        follows_motion=follows_motion,
        densities=densities,
    )
    return model, folds


def _densities(
    survey: Survey, site: Site, samples: Sequence[Indices]
) -> list[tuple[ErrorDensity, ...]]:
    """Return for each sample of fixes a density of each kind, by recipes that suit the first."""
    errors = [_errors(survey, site, fixes) for fixes in samples]
    recipes = {}
    for bound, (kind, own) in errors[0].items():
        # A track's bounds rest on fewer fixes than these, and their fit has seen part of each fold.
        refit = survey.timed and kind.FITTED.offset in site.resolved.anchors.columns
        recipes[bound] = best_recipe(kind, own, len(site.anchors), refit=refit)
    return [
        tuple(
            learn_density(bound, own, recipes[bound], site.anchors)
            for bound, (_, own) in sample.items()
        )
        for sample in errors
    ]


def _errors(
    survey: Survey, site: Site, fixes: Indices
) -> dict[str, tuple[type[Calibrated], Errors]]:
    """Return each kind in some fixes, by its bound, with its errors under the biases of `site`."""
    found = {}
    for kind, parts in by_bound(survey, fixes, paired=True).items():
        columns = [
            (
                *readings.error_line(replace(site.resolved, rows=readings.row)),
                readings.abscissa(offsets),
                lengths(offsets),
                readings.anchor,
            )
            for readings, _, offsets in parts
            if isinstance(readings, Noisy)
        ]
        found[kind.BOUND] = kind, Errors(*map(np.concatenate, zip(*columns, strict=True)))
    return found


def _gains_by_motion(site: Site, densities: Sequence[ErrorDensity], fixes: Indices) -> bool:
    """Return whether likely boxes clearly shrink if readings are corrected for the velocity.

    They do not if the errors dwarf the way that a target travels within a window.
    """

    def median_diagonal(follows_motion: bool) -> float:
        trial = _Trial(fixes[:: 1 + len(fixes) // _TRIAL_FIXES], densities, follows_motion)
        scores, _ = trial.run(site)
        if not (scored := np.isfinite(scores)).any():
            return math.inf
        threshold = max(float(np.quantile(scores[scored], _TRIAL_COVERAGE)), 0.0)
        found = trial.scoring(site).search(threshold)
        return float(np.median(lengths(found.high - found.low)[scored]))

    return median_diagonal(follows_motion=True) < CLEAR_GAIN * median_diagonal(follows_motion=False)


def _limits(
    site: Site, trials: Sequence[_Trial], unscored: _Trial, coverage: float
) -> ScoreLimits | None:
    """Return the conformal quantile of the trials' scores, and the worst misfit of any fix."""
    scores, normalized_costs = np.hstack([trial.run(site) for trial in trials])
    normalized_costs = np.append(normalized_costs, unscored.run(site)[1])
    ranked = np.sort(scores[~np.isnan(scores)])
    # A live window can be empty, which may leave a few fixes less than the rank needs.
    rank = min(conformal_rank(len(ranked), coverage), len(ranked))
    threshold = ranked[rank - 1] if rank else math.inf
    if threshold == math.inf:
        return None
    return ScoreLimits(
        threshold=rounded_up(threshold),
        worst_misfit=rounded_up(normalized_costs[normalized_costs < np.inf].max()),
    )


def rounded_up(cost: float) -> float:
    """Return a cost in whole thousandths, and a little more than it was."""
    return (math.floor(1000 * max(cost, 0)) + 1) / 1000
