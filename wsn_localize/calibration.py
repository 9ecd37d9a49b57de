"""Error bounds from surveyed targets, by split conformal prediction over whole fixes."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from statistics import fmean, median
from typing import Any

import numpy as np

from rcc_core.errors import InputError, check_at_least
from wsn_localize.options import Mode, check_outliers
from wsn_localize.pipeline import localize
from wsn_localize.records import Observation
from wsn_localize.residuals import Reading, Shape, reading_of
from wsn_localize.result import Result, Status
from wsn_localize.scenario import Scenario
from wsn_localize.survey import survey_of

_OUTLIERS_TRIED = (0, 1, 2)
_TAILS_TRIED = (0.002, 0.02, 0.1)
_TRIAL_FIXES = 150
_FEWEST_FIXES = 12
_UNLIMITED: dict[str, Any] = {
    "range_error": [None, None],
    "bearing_error_deg": 0,
    "rssi_error_db": [None, None],
}
_ANY_MODEL = {"rssi_at_1m_dbm": 0, "path_loss_exponent": 1}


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
    fixes = _Fixes(scenario)
    names = sorted(fixes.readings)
    _check_enough(len(names), coverage)
    order = np.random.default_rng(scenario.seed if seed is None else seed).permutation(len(names))
    names, half = [names[place] for place in order], (len(names) + 1) // 2
    sizing, shaping, held_out = names[:half], names[half::2], names[half + 1 :: 2]
    fixes.check_represented(shaping)

    allowed = _OUTLIERS_TRIED if scenario.mode == "enclosing" else (0,)
    trials = _trials(fixes, shaping, coverage, allowed if max_outliers is None else (max_outliers,))
    outliers = min(trials, key=lambda count: trials[count][0])
    shape = trials[outliers][1]
    factor = _conformal_factor(fixes.scores(sizing, shape, outliers), coverage)
    bounds = shape.bounds(factor)
    if bounds is None:
        raise InputError(
            f"no bounds reach a coverage of {coverage}: too many surveyed fixes break max_range or "
            "the area, or have bearings 90 degrees off. Check those and the key 'bearings'"
        )
    check = fixes.boxes(held_out, bounds, outliers)
    return Calibration(
        scenario=fixes.with_bounds(bounds, outliers),
        bounds=bounds,
        fixes=(len(shaping), len(sizing), len(held_out)),
        diagonals_tried={count: diagonal for count, (diagonal, _) in trials.items()},
        bounds_met=fmean(score <= factor for score in fixes.scores(held_out, shape, outliers)),
        boxes_holding=fmean(bool(target.contains_truth) for target in check),
        median_diagonal=_median_diagonal(check),
    )


class _Fixes:
    """The surveyed fixes of a scenario, with the old error bounds taken off."""

    def __init__(self, scenario: Scenario) -> None:
        bare = [_without_bounds(seen) for seen in scenario.observations]
        self._scenario = scenario.replace(observations=bare)
        survey = survey_of(self.with_bounds(_UNLIMITED | _ANY_MODEL, 0))
        self._observations: dict[str, list[Observation]] = {}
        for seen in bare:
            self._observations.setdefault(seen.target, []).append(seen)
        self.readings: dict[str, list[Reading]] = {
            name: [
                reading_of(*pair, survey) for pair in zip(own, survey.sightings[name], strict=True)
            ]
            for name, own in self._observations.items()
            if name in survey.truth
        }
        area = survey.area
        self._astray = {name for name in self.readings if area and survey.truth[name] not in area}

    def scores(self, names: Sequence[str], shape: Shape, outliers: int) -> list[float]:
        return [
            math.inf if name in self._astray else shape.score(self.readings[name], outliers)
            for name in names
        ]

    def with_bounds(self, bounds: dict[str, Any], outliers: int, **changes: Any) -> Scenario:
        defaults = asdict(self._scenario.defaults) | bounds
        return self._scenario.replace(defaults=defaults, max_outliers=outliers, **changes)

    def boxes(self, names: Sequence[str], bounds: dict[str, Any], outliers: int) -> Result:
        own = [seen for name in names for seen in self._observations[name]]
        part = self.with_bounds(bounds, outliers, observations=own)
        return localize(part, target=names, mode="enclosing", runtime="central")

    def check_represented(self, names: Sequence[str]) -> None:
        """Each kind of measurement must occur in the fixes that shape the bounds."""

        def kinds(observations: Sequence[Observation]) -> set[str]:
            measures = ("range", "bearing_deg", "rssi_dbm")
            return {m for m in measures if any(getattr(s, m) is not None for s in observations)}

        everywhere = kinds(self._scenario.observations)
        if not everywhere:
            raise InputError(
                "nothing to calibrate: no observation has range, bearing_deg or rssi_dbm"
            )
        if rare := everywhere - kinds([s for name in names for s in self._observations[name]]):
            raise InputError(f"too few surveyed fixes measure {min(rare)} to fit its error bound")


def _trials(
    fixes: _Fixes, names: Sequence[str], coverage: float, counts: Sequence[int]
) -> dict[int, tuple[float, Shape]]:
    """For each number of outliers, the shape that gives the smallest boxes, and their diagonal."""
    readings = [reading for name in names for reading in fixes.readings[name]]
    best: dict[int, tuple[float, Shape]] = {}
    for shape in (Shape.fit(readings, tail) for tail in _TAILS_TRIED):
        for outliers in counts:
            # The conformal rank would be the very worst of so few fixes, and favour outliers.
            scores = sorted(fixes.scores(names, shape, outliers))
            bounds = shape.bounds(scores[int(coverage * (len(scores) - 1))])
            size = math.inf
            if bounds:
                size = _median_diagonal(fixes.boxes(names[:_TRIAL_FIXES], bounds, outliers))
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


def _without_bounds(seen: Observation) -> Observation:
    """Its own path-loss model stays: that describes the radio, and is no error bound."""
    own: dict[str, Any] = {name: None for name in _UNLIMITED if getattr(seen, name) is not None}
    return replace(seen, **own) if own else seen
