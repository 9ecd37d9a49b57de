"""Error bounds from surveyed targets, by split conformal prediction over whole fixes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean, median
from typing import Any

import numpy as np

from rcc_core.errors import InputError, check_at_least
from rcc_core.spatial import Indices
from wsn_localize.calibration.shape import Shape
from wsn_localize.calibration.survey import Survey
from wsn_localize.locating.options import Mode, check_outliers
from wsn_localize.model.fix import Status
from wsn_localize.model.result import Result
from wsn_localize.model.scenario import Scenario

_OUTLIERS_TRIED = (0, 1, 2)
_TAILS_TRIED = (0.002, 0.02, 0.1)
_TRIAL_FIXES = 150
_FEWEST_FIXES = 12


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """`scenario` is the input with `bounds` as its defaults, and the chosen `max_outliers`."""

    scenario: Scenario
    bounds: dict[str, Any]
    fixes: tuple[int, int, int]
    """How many fixes shaped the bounds, set their size, and were held out."""
    diagonals_tried: dict[int, float]
    """The median box diagonal on the first part, for each `max_outliers` that was tried."""
    bounds_met: float
    """The share of held-out fixes that meet the bounds."""
    boxes_holding: float
    """The share of held-out fixes whose box holds the truth."""
    median_diagonal: float


def calibrate(
    scenario: Scenario,
    coverage: float = 0.99,
    *,
    max_outliers: int | None = None,
    seed: int | None = None,
) -> Calibration:
    """Fit bounds that a new fix meets, all at once, with a probability of at least `coverage`.

    That holds if new fixes resemble the surveyed ones: those with a `true_position`. A random
    quarter of them shapes the bounds and picks `max_outliers`, half sets their size, and the last
    quarter is held out for the report.
    """
    if not 0 < coverage < 1:
        raise InputError(f"coverage must lie strictly between 0 and 1, but is {coverage}")
    check_at_least(0, seed=seed)
    check_outliers(max_outliers or 0, Mode(scenario.mode))
    survey = Survey(scenario)
    _check_enough(len(survey.fixes), coverage)
    fixes = np.random.default_rng(scenario.seed if seed is None else seed).permutation(survey.fixes)
    half = (len(fixes) + 1) // 2
    sizing, shaping, held_out = fixes[:half], fixes[half::2], fixes[half + 1 :: 2]
    survey.check_represented(shaping)

    allowed = _OUTLIERS_TRIED if scenario.mode == "enclosing" else (0,)
    trials = _trials(
        survey, shaping, coverage, allowed if max_outliers is None else (max_outliers,)
    )
    outliers = min(trials, key=lambda count: trials[count][0])
    shape = trials[outliers][1]
    factor = _conformal_factor(shape.scores(survey, sizing, outliers), coverage)
    bounds = shape.bounds(factor)
    if bounds is None:
        raise InputError(
            f"no bounds reach a coverage of {coverage}: too many surveyed fixes break max_range or "
            "the area, or have bearings 90 degrees off. Check those and the key 'bearings'"
        )
    check = survey.boxes(held_out, bounds, outliers)
    return Calibration(
        scenario=survey.with_bounds(bounds, outliers),
        bounds=bounds,
        fixes=(len(shaping), len(sizing), len(held_out)),
        diagonals_tried={count: diagonal for count, (diagonal, _) in trials.items()},
        bounds_met=fmean(score <= factor for score in shape.scores(survey, held_out, outliers)),
        boxes_holding=fmean(bool(target.contains_truth) for target in check),
        median_diagonal=_median_diagonal(check),
    )


def _trials(
    survey: Survey, fixes: Indices, coverage: float, counts: Sequence[int]
) -> dict[int, tuple[float, Shape]]:
    """For each number of outliers, the shape that gives the smallest boxes, and their diagonal."""
    best: dict[int, tuple[float, Shape]] = {}
    for shape in (Shape.fit(survey, fixes, tail) for tail in _TAILS_TRIED):
        for outliers in counts:
            # The conformal rank would be the very worst of so few fixes, and favour outliers.
            scores = sorted(shape.scores(survey, fixes, outliers))
            bounds = shape.bounds(scores[int(coverage * (len(scores) - 1))])
            size = math.inf
            if bounds:
                size = _median_diagonal(survey.boxes(fixes[:_TRIAL_FIXES], bounds, outliers))
            if outliers not in best or size < best[outliers][0]:
                best[outliers] = size, shape
    return best


def _conformal_factor(scores: list[float], coverage: float) -> float:
    """The ceil((n + 1) coverage)-th smallest of n scores."""
    rank = math.ceil((len(scores) + 1) * Fraction(str(coverage)))
    return sorted(scores)[rank - 1]


def _check_enough(count: int, coverage: float) -> None:
    share = Fraction(str(coverage))
    needed = max(2 * math.ceil(share / (1 - share)) - 1, _FEWEST_FIXES)
    if count < needed:
        half = (count + 1) // 2
        most = f", or ask for {math.floor(1000 * half / (half + 1)) / 1000} or less"
        raise InputError(
            f"too few fixes: a coverage of {coverage} needs {needed} observed targets with a "
            f"true_position, and there are {count}. Survey more{most * (count >= _FEWEST_FIXES)}"
        )


def _median_diagonal(result: Result) -> float:
    consistent = [target for target in result if target.status is not Status.INCONSISTENT]
    return median([t.box.diagonal if t.box else math.inf for t in consistent] or [math.inf])
