"""Error bounds from surveyed targets, by split conformal prediction over whole fixes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rcc_core.errors import InputError, check_at_least
from rcc_core.spatial import Array, Indices, Mask, lengths
from wsn_localize.calibration.error_model import ErrorModel, by_bound
from wsn_localize.calibration.next_log import terms_of, with_calibration
from wsn_localize.calibration.settings import Settings, with_shares, without_bounds
from wsn_localize.calibration.survey import Survey
from wsn_localize.measurements.kinds import KINDS
from wsn_localize.model.errors import listed
from wsn_localize.network.options import Mode, check_outliers
from wsn_localize.results.fix import Status
from wsn_localize.results.fix_table import FixTable
from wsn_localize.scenario import Scenario

_OUTLIERS_TRIED = (0, 1, 2)
_TAILS_TRIED = (0.01, 0.1)
_TRIAL_FIXES = 150
_FEWEST_FIXES = 12
_FACTORS = (2.0**-12, 2.0**20)
_CLEAR_GAIN = 0.85
"""A trial on so few fixes is noisy, so it must beat a simpler one by this ratio."""


class Residuals(NamedTuple):
    """One kind's errors over the whole survey, under the fitted model, with their bounds."""

    label: str
    distances: Array
    errors: Array
    bounds: Array


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """What `calibrate` found. `scenario` is the survey with the fitted model and `max_outliers`."""

    scenario: Scenario
    bounds: dict[str, Any]
    """The fitted fields of `defaults`. Single anchors' are on the scenario's anchors."""
    fixes: tuple[int, int, int]
    """How many fixes shaped the bounds, set their size, and were held out."""
    diagonals_tried: dict[int, float]
    """The median box diagonal on the first part, for each `max_outliers` that was tried."""
    bounds_met: float
    """The share of held-out fixes whose region holds the truth."""
    boxes_holding: float
    """The share of held-out fixes whose box holds the truth."""
    median_diagonal: float
    findings: tuple[str, ...] = ()
    """What the survey showed, in plain words."""
    _residuals: Sequence[Residuals] = field(default=(), repr=False, compare=False)

    def apply(self, scenario: Scenario) -> Scenario:
        """Return another scenario of the same anchors, such as the next log, with this model.

        It also gets the survey's settings that the coverage rests on, where it states none. If it
        states one differently, a `ScenarioWarning` says that the coverage no longer applies.
        """
        return with_calibration(scenario, self.scenario)


def calibrate(
    scenario: Scenario,
    coverage: float = 0.99,
    *,
    max_outliers: int | None = None,
    seed: int | None = None,
) -> Calibration:
    """Fit bounds under which a new fix's region holds the truth, with a chance of `coverage`.

    That holds if new fixes resemble the surveyed ones. A random quarter of those shapes the bounds,
    half sets their size, and the last quarter is held out for the report.

    Args:
        scenario: the survey. Only its targets with a `true_position` are used.
        coverage: between 0 and 1. For cooperating sensors it is the coverage of one link.
        max_outliers: None picks 0, 1 or 2, whichever gives the smallest boxes.
        seed: the seed of the split; by default the scenario's.

    Returns:
        An object with the calibrated `scenario`, the fitted `bounds`, the held-out shares
            `bounds_met` and `boxes_holding`, and its `findings` in words. Its method `apply` gives
            another scenario the same model.

    Raises:
        InputError: if the survey is too small for the coverage, or no bounds reach it.
    """
    if not 0 < coverage < 1:
        raise InputError(f"coverage must lie strictly between 0 and 1, but is {coverage}")
    check_at_least(0, seed=seed)
    check_outliers(max_outliers or 0, Mode(scenario.mode))
    survey = Survey(scenario)
    _check_enough(survey, len(survey.fixes), coverage)
    shaping, sizing, held_out = survey.split(
        np.random.default_rng(scenario.seed if seed is None else seed)
    )
    _check_enough(survey, 2 * len(sizing) if len(held_out) else 0, coverage)
    _check_represented(survey, shaping)
    models = list(ErrorModel.all_of(survey, shaping))

    shape: Sequence[ErrorModel]
    if scenario.cooperative:  # a link has one observer, so outliers play no part in its score
        outliers = scenario.max_outliers if max_outliers is None else max_outliers
        trials = {}
        shape = [model.with_tail(_TAILS_TRIED[0]) for model in models]
        excused = 0
    else:
        allowed = _OUTLIERS_TRIED if scenario.mode == "enclosing" else (0,)
        trials = _trials(
            survey, models, shaping, coverage, allowed if max_outliers is None else (max_outliers,)
        )
        outliers = excused = min(trials, key=lambda count: trials[count][0] / _CLEAR_GAIN**count)
        shape = trials[outliers][1]
    rank = math.ceil((len(sizing) + 1) * Fraction(str(coverage)))
    factor = _least_factor(survey, sizing, shape, excused, rank, 1e-5)
    settings = _settings(shape, factor)
    if settings is None:
        raise InputError(
            f"no bounds reach a coverage of {coverage}: too many surveyed fixes break max_range or "
            "the area, or have bearings 90 degrees off. Check those and the key 'bearings'"
        )
    check = survey.boxes(held_out, settings, outliers)
    findings = [line for model in shape for line in model.findings(scenario.unit)]

    bounds = with_shares(settings.defaults)
    fitted = settings.applied_to(without_bounds(scenario, bounds)).replace(max_outliers=outliers)
    terms = terms_of(fitted, bounds, coverage)
    if terms.live_widening is None:
        widening = _live_widening(survey, sizing, fitted.replace(calibration=terms), rank)
        terms = replace(terms, live_widening=widening)
        if widening != 1:
            findings.append(_live_finding(widening))
    return Calibration(
        scenario=fitted.replace(calibration=terms),
        bounds=settings.defaults,
        fixes=(len(shaping), len(sizing), len(held_out)),
        diagonals_tried={count: diagonal for count, (diagonal, _) in trials.items()},
        bounds_met=float(survey.holds(held_out, settings, excused).mean()),
        boxes_holding=check.contains_truth.tolist().count(True) / len(check),
        median_diagonal=_median_diagonal(check),
        findings=tuple(findings),
        _residuals=_residuals(survey, settings),
    )


def _settings(shape: Sequence[ErrorModel], factor: float) -> Settings | None:
    """Return all kinds' bounds at one factor, or None if one would be too wide to state."""
    whole = Settings({}, {})
    for model in shape:
        if factor >= _FACTORS[1] or not (part := model.settings(factor)):
            return None
        whole.defaults.update(part.defaults)
        for name, own in part.anchors.items():
            whole.anchors.setdefault(name, {}).update(own)
    return whole


def _least_factor(
    survey: Survey,
    fixes: Indices,
    shape: Sequence[ErrorModel],
    outliers: int,
    rank: int,
    precision: float,
) -> float:
    """Return the least factor on the bounds at which `rank` of the fixes hold their truth."""

    def holds(some: Indices, factor: float) -> Mask:
        settings = _settings(shape, factor)
        return survey.holds(some, settings, outliers) if settings else np.ones(len(some), bool)

    return _ranked_score(holds, fixes, rank, _FACTORS, precision)


def _live_widening(survey: Survey, fixes: Indices, fitted: Scenario, rank: int) -> float | None:
    """Return by how much the bounds must widen for `rank` live fixes to hold, or None if none do.

    A live window has about half the readings, so `bad_readings` excuses fewer of them.
    """

    def holds(some: Indices, widening: float) -> Mask:
        return survey.holds_live(some, fitted, widening)

    if holds(fixes, 1.0).sum() >= rank:
        return 1.0
    widening = _ranked_score(holds, fixes, rank, (1.0, _FACTORS[1]), 1e-3)
    return math.ceil(1000 * widening) / 1000 if widening < _FACTORS[1] else None


def _live_finding(widening: float | None) -> str:
    if widening is None:
        return "no bounds reach the coverage for live fixes, as their windows hold too few readings"
    return (
        f"live fixes have fewer readings to outvote a spike, so their bounds are {widening:.3g} "
        "times as wide; a longer fix_window may lessen that"
    )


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


def _trials(
    survey: Survey,
    models: Sequence[ErrorModel],
    fixes: Indices,
    coverage: float,
    counts: Sequence[int],
) -> dict[int, tuple[float, Sequence[ErrorModel]]]:
    """Return for each number of outliers the least median diagonal, and the shape that gives it."""
    # The conformal rank would be the very worst of so few fixes, and favour outliers.
    rank = 1 + int(coverage * (len(fixes) - 1))
    some = fixes[:: 1 + len(fixes) // _TRIAL_FIXES]
    best: dict[int, tuple[float, Sequence[ErrorModel]]] = {}
    for shape in ([model.with_tail(tail) for model in models] for tail in _TAILS_TRIED):
        for outliers in counts:
            settings = _settings(shape, _least_factor(survey, fixes, shape, outliers, rank, 0.01))
            size = (
                _median_diagonal(survey.boxes(some, settings, outliers)) if settings else math.inf
            )
            if outliers not in best or size < _CLEAR_GAIN * best[outliers][0]:
                best[outliers] = size, shape
    return best


def _residuals(survey: Survey, settings: Settings) -> list[Residuals]:
    fitted = survey.with_settings(settings).resolved
    found = []
    for kind, parts in by_bound(survey, survey.fixes).items():
        columns = []
        for readings, unfitted, offsets in parts:
            resolved = replace(fitted, rows=unfitted.rows)
            columns.append(
                (
                    lengths(offsets),
                    readings.errors(resolved, offsets),
                    readings.error_bounds(resolved),
                )
            )
        unit = (kind.UNIT or survey.scenario.unit).strip()
        found.append(
            Residuals(f"{kind.NOUN} ({unit})", *map(np.concatenate, zip(*columns, strict=True)))
        )
    return found


def _check_enough(survey: Survey, count: int, coverage: float) -> None:
    share = Fraction(str(coverage))
    needed = max(2 * math.ceil(share / (1 - share)) - 1, _FEWEST_FIXES)
    if count < needed:
        half = (count + 1) // 2
        cure = "Survey more"
        if count >= _FEWEST_FIXES:
            cure += f", or ask for {math.floor(1000 * half / (half + 1)) / 1000} or less"
        what = (
            "fixes with a true track" if survey.timed else "observed targets with a true_position"
        )
        what = "links with both ends surveyed" if survey.scenario.cooperative else what
        raise InputError(
            f"too few fixes: a coverage of {coverage} needs {needed} {what}, and there are "
            f"{count}. {cure}"
        )


def _check_represented(survey: Survey, fixes: Indices) -> None:
    """Each kind of measurement must occur in the fixes that shape the bounds."""
    everywhere = {each.NEEDS[-1]: each.FIELD for each in survey.site.sample if each.NEEDS}
    if not everywhere:
        fields = listed([kind.FIELD for kind in KINDS if kind.NEEDS], "or")
        raise InputError(f"nothing to calibrate: no observation has {fields}")
    if rare := everywhere.keys() - {kind.NEEDS[-1] for kind in by_bound(survey, fixes)}:
        raise InputError(
            f"too few surveyed fixes measure {everywhere[min(rare)]} to fit its error bound"
        )


def _median_diagonal(table: FixTable) -> float:
    sizes = table.diagonals[~table.has_status(Status.INCONSISTENT)]
    return float(np.median(np.where(np.isnan(sizes), np.inf, sizes))) if len(sizes) else math.inf
