"""`calibrate`: error bounds and an error model, by split conformal prediction over whole fixes.

The method is in J. Lei, M. G'Sell, A. Rinaldo, R. J. Tibshirani and L. Wasserman,
"Distribution-Free Predictive Inference for Regression", Journal of the American Statistical
Association 113, 2018.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rcc_core.errors import InputError, check_at_least
from rcc_core.spatial import Indices
from wsn_localize.distributed.options import Mode, Options, check_outliers
from wsn_localize.measurements import CALIBRATED_KINDS, Calibrated
from wsn_localize.pipeline.localize import result_of
from wsn_localize.readers.scenario import Scenario
from wsn_localize.results import FixTable
from wsn_localize.scenario.errors import listed, note
from wsn_localize.scenario.records import CalibrationTerms
from . import choosing
from .bounds import BoundShape, by_bound
from .choosing import median_diagonal, stated_bounds
from .fitted import terms_of
from .likelihood import learn_error_model
from .memory import with_memory_learnt
from .regression import Terms
from .report import Calibration, residuals_of
from .settings import Settings, model_fields, uncalibrated, with_shares, without_bounds
from .sizing import conformal_rank, live_widening, sized
from .survey import LinkSurvey, Parts, Survey

_OUTLIERS_TRIED = (0, 1, 2)
_OWN_BOUNDS = "the survey's own bounds reach the coverage with smaller boxes, so they are kept"
_COOPERATING = "cooperating sensors get no likely region"
_NO_THRESHOLD = "there is no likely region, as too many surveyed fixes break max_range or the area"
_FEWEST_FIXES = 12


class _Bounds(NamedTuple):
    """Bounds that reach the coverage, with what was tried and found on the way to them."""

    settings: Settings
    outliers: int
    diagonals_tried: dict[int, float]
    findings: list[str]


def calibrate(
    scenario: Scenario,
    coverage: float = 0.99,
    *,
    max_outliers: int | None = None,
    seed: int | None = None,
    keep_bounds: bool = False,
) -> Calibration:
    """Fit bounds under which a new fix's region holds the truth, with a chance of `coverage`.

    It also learns the `error_model`, which gives each fix a likely region with that coverage. Both
    hold if new fixes resemble the surveyed ones. A random quarter of those shapes the bounds and
    the model, half sets their size, and the last quarter is held out for the report. For tracks, it
    switches `memory` on if that narrows the survey's boxes.

    Args:
        scenario: the survey. Only its targets with a `true_position` are used.
        coverage: between 0 and 1. For cooperating sensors it is the coverage of one link.
        max_outliers: None picks 0, 1 or 2, whichever gives the smallest boxes.
        seed: the seed of the split; by default the scenario's.
        keep_bounds: fit only the biases, which a few fixes can show, and claim no coverage.

    Returns:
        An object with the calibrated `scenario`, the fitted `bounds`, the held-out shares
            `bounds_met`, `boxes_holding` and `likely_holding`, and its `findings` in words. Its
            method `apply` gives another scenario the same model.

    Raises:
        InputError: if the survey is too small for the coverage, or no bounds reach it.
    """
    if not 0 < coverage < 1:
        raise InputError(f"coverage must lie strictly between 0 and 1, but is {coverage}")
    check_at_least(0, seed=seed)
    check_outliers(max_outliers or 0, Mode(scenario.mode))
    if keep_bounds:
        return calibrate_biases(scenario, max_outliers)
    survey = Survey.of(scenario)
    for remark in survey.site.fixes.notes:
        note(remark)
    check_enough(survey, len(survey.fixes), coverage)
    parts = survey.split(np.random.default_rng(scenario.seed if seed is None else seed))
    check_enough(survey, 2 * len(parts.sizing) if len(parts.held_out) else 0, coverage)
    check_represented(survey, parts.shaping)

    rank = conformal_rank(len(parts.sizing), coverage)
    settings, outliers, tried, findings = _bounds(scenario, survey, parts, coverage, max_outliers)
    bounds = with_shares(settings.defaults)
    fitted = settings.applied_to(uncalibrated(without_bounds(scenario, bounds)))
    fitted = fitted.replace(max_outliers=outliers)
    terms = survey.with_conditions(terms_of(fitted, bounds, coverage))
    if survey.timed or terms.live_widening is None:
        widening = live_widening(survey, parts.sizing, fitted.replace(calibration=terms), rank)
        terms = replace(terms, live_widening=widening)
        if widening != 1:
            findings.append(_live_finding(widening))
    fitted = fitted.replace(calibration=terms)

    if isinstance(survey, LinkSurvey):
        findings.append(_COOPERATING)
    else:
        model, folds = learn_error_model(survey, fitted, parts, coverage)
        fitted = fitted.model_copy(update={"error_model": model})
        findings += [] if model else [_NO_THRESHOLD]
        if survey.timed:
            fitted, finding = with_memory_learnt(survey, fitted, parts.sizing, folds)
            findings.append(finding)

    check = survey.boxes(parts.held_out, settings, outliers)
    if fitted.error_model or fitted.memory:
        options = replace(Options.central(fitted, outliers), best=True)
        check = result_of(survey.site_of(fitted, live=False), parts.held_out, options).table
    likely_holding, likely_diagonal = _likely_figures(check) if fitted.error_model else (None, None)
    return Calibration(
        scenario=fitted,
        bounds={name: value for name, value in settings.defaults.items() if value is not None},
        fixes=(len(parts.shaping), len(parts.sizing), len(parts.held_out)),
        units=survey.UNITS,
        diagonals_tried=tried,
        bounds_met=float(survey.holds(parts.held_out, settings, outliers).mean()),
        boxes_holding=check.contains_truth.tolist().count(True) / len(check),
        median_diagonal=choosing.median_diagonal(check),
        likely_holding=likely_holding,
        likely_diagonal=likely_diagonal,
        findings=tuple(findings),
        residuals=residuals_of(survey, settings),
    )


def _bounds(
    scenario: Scenario, survey: Survey, parts: Parts, coverage: float, max_outliers: int | None
) -> _Bounds:
    """Return the fitted bounds, or the scenario's own if they reach the coverage with less."""
    rank = conformal_rank(len(parts.sizing), coverage)
    own_outliers = scenario.max_outliers if max_outliers is None else max_outliers
    if isinstance(survey, LinkSurvey):  # outliers play no part in a link's score
        fits = BoundShape.all_of(survey, parts.shaping, Terms.SUPPORTED)
        shapes = [fit.with_tail(choosing.TAILS[0]) for fit in fits]
        tried = {}
        outliers = own_outliers
        settings = sized(survey, parts.sizing, shapes, 0, rank, choosing.PRECISION)
    else:
        allowed = _OUTLIERS_TRIED if scenario.mode == "enclosing" else (0,)
        counts = allowed if max_outliers is None else (max_outliers,)
        tried = choosing.trials(survey, parts.shaping, coverage, counts)
        outliers, settings = choosing.best_sized(survey, parts, tried, rank)
        shapes = list(tried[outliers].shapes)
    diagonals = {count: trial.diagonal for count, trial in tried.items()}

    own = choosing.stated_bounds(scenario)
    if own and survey.holds(parts.sizing, own, own_outliers).sum() >= rank:
        own_diagonal = choosing.diagonal_under(survey, survey.fixes, own, own_outliers)
        if own_diagonal < choosing.diagonal_under(survey, survey.fixes, settings, outliers):
            return _Bounds(own, own_outliers, diagonals, [_OWN_BOUNDS])
    if settings is None:
        raise InputError(
            f"no bounds reach a coverage of {coverage}: too many surveyed fixes break max_range or "
            "the area, or have bearings 90 degrees off. Check those and the key 'bearings'"
        )
    findings = [line for shape in shapes for line in shape.findings(scenario.unit)]
    return _Bounds(settings, outliers, diagonals, findings)


def _likely_figures(table: FixTable) -> tuple[float, float]:
    """Return the share of some fixes whose likely box holds the truth, and its median diagonal."""
    holding = table.likely_contains_truth.tolist().count(True) / len(table)
    return holding, float(
        np.median(np.nan_to_num(table.likely_diagonals, nan=np.inf, posinf=np.inf))
    )


def _live_finding(widening: float | None) -> str:
    if widening is None:
        return "no bounds reach the coverage for live fixes, as their windows hold too few readings"
    return (
        f"live fixes have fewer readings to outvote a spike, so their bounds are {widening:.3g} "
        "times as wide; a longer fix_window may lessen that"
    )


def check_enough(survey: Survey, count: int, coverage: float) -> None:
    """Raise `InputError` if `count` surveyed fixes are too few for the coverage."""
    share = Fraction(str(coverage))
    needed = max(2 * math.ceil(share / (1 - share)) - 1, _FEWEST_FIXES)
    if count < needed:
        half = (count + 1) // 2
        cure = "Survey more"
        if count >= _FEWEST_FIXES:
            cure += f", or ask for {math.floor(1000 * half / (half + 1)) / 1000} or less"
        raise InputError(
            f"too few fixes: a coverage of {coverage} needs {needed} {survey.counted}, "
            f"and there are {count}. {cure}"
            + (". To fit only the biases, use --keep-bounds" if count else "")
        )


def check_represented(survey: Survey, fixes: Indices) -> None:
    """Raise `InputError` unless each kind of measurement occurs in these fixes."""
    everywhere = {
        each.BOUND: each.FIELD for each in survey.site.sample if isinstance(each, Calibrated)
    }
    if not everywhere:
        fields = listed([kind.FIELD for kind in CALIBRATED_KINDS], "or")
        raise InputError(f"nothing to calibrate: no observation has {fields}")
    if rare := everywhere.keys() - {kind.BOUND for kind in by_bound(survey, fixes)}:
        raise InputError(
            f"too few surveyed fixes measure {everywhere[min(rare)]} to fit its error bound"
        )


def calibrate_biases(scenario: Scenario, max_outliers: int | None) -> Calibration:
    """Return the scenario with its own bounds, and the biases that all its surveyed fixes show."""
    survey = Survey.of(scenario)
    if not len(survey.fixes):
        raise InputError("nothing to calibrate: no observed target has a true_position")
    check_represented(survey, survey.fixes)
    fits = list(BoundShape.all_of(survey, survey.fixes, Terms.BIASES))
    bounds = tuple(fit.kind.BOUND for fit in fits)
    biases = Settings.joined(fit.biases() for fit in fits)
    cleared = Settings(dict.fromkeys(model_fields(bounds)), {})
    outliers = scenario.max_outliers if max_outliers is None else max_outliers
    fitted = Settings.joined([cleared, biases]).applied_to(uncalibrated(scenario))
    fitted = fitted.replace(
        max_outliers=outliers, calibration=CalibrationTerms(bounds=(), biases=bounds)
    )
    settings = stated_bounds(fitted)
    if settings is None:
        raise InputError(
            "--keep-bounds needs an error bound for every reading, in defaults or on its anchor, "
            "and none on single observations"
        )
    check = survey.boxes(survey.fixes, settings, outliers)
    return Calibration(
        scenario=fitted,
        bounds=biases.defaults,
        fixes=(len(survey.fixes), 0, 0),
        units=survey.UNITS,
        diagonals_tried={},
        bounds_met=float(survey.holds(survey.fixes, settings, outliers).mean()),
        boxes_holding=check.contains_truth.tolist().count(True) / len(check),
        median_diagonal=median_diagonal(check),
        findings=(
            *(line for fit in fits for line in fit.findings(scenario.unit)),
            "the error bounds are your own, so there is no coverage and no likely region",
        ),
        residuals=residuals_of(survey, settings),
    )
