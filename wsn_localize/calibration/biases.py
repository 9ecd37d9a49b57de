"""Fitting only the biases, for a survey that is too small to size the error bounds."""

from rcc_core.errors import InputError
from wsn_localize.calibration.bounds import BoundShape
from wsn_localize.calibration.checks import check_represented
from wsn_localize.calibration.choosing import median_diagonal, stated_bounds
from wsn_localize.calibration.regression import Terms
from wsn_localize.calibration.report import Calibration, residuals_of
from wsn_localize.calibration.settings import Settings, model_fields, uncalibrated
from wsn_localize.calibration.survey import Survey
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.records import CalibrationTerms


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
