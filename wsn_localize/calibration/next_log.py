"""Giving a new log the error model of a survey, with every setting that its coverage rests on."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.calibration.settings import (
    ALL_BOUNDS,
    Settings,
    model_fields,
    uncalibrated,
    with_shares,
    without_bounds,
)
from wsn_localize.calibration.survey import Survey
from wsn_localize.locating.conditions import heard_anchors, usual_fixes
from wsn_localize.model.coverage import coverage_warning, lapsed_coverage
from wsn_localize.model.errors import note, show
from wsn_localize.model.fields import PLACE_FIELDS
from wsn_localize.model.records import Anchor, CalibrationTerms
from wsn_localize.scenario import Scenario

_PLACE = ("position", *PLACE_FIELDS)
_INSTALLATION = ("position_error", "heading_deg", "propagation_speed")
"""Fields of an anchor that are not fitted, but that the fit took as given."""


def terms_of(survey: Scenario, bounds: Collection[str], coverage: float | None) -> CalibrationTerms:
    """Return the terms of a calibration that fitted these bounds, with no widening for `live`."""
    speeds = [speed for speed in survey.numbered_targets()[1].tolist() if not np.isnan(speed)]
    if not speeds and survey.defaults.max_speed is not None:
        speeds = [survey.defaults.max_speed]
    return CalibrationTerms(
        coverage=coverage,
        bounds=with_shares(bounds),
        # With no spikes allowed, a live fix has about half the constraints of an offline one.
        live_widening=None if speeds and survey.bad_readings else 1.0,
        max_outliers=survey.max_outliers,
        bad_readings=survey.bad_readings,
        fix_window=survey.fix_window,
        fix_interval=survey.fix_interval,
        max_speed=(min(speeds), max(speeds)) if speeds else None,
        max_delay=survey.max_delay,
    )


def with_conditions(terms: CalibrationTerms, survey: Survey) -> CalibrationTerms:
    """Return the terms with the anchors that a survey heard, and with what its fixes were like."""
    site = survey.site
    if survey.scenario.cooperative or not len(survey.fixes):  # a link is no fix
        return terms
    live_site = survey.site_of(site.scenario, live=True) if survey.timed else None
    return replace(
        terms,
        anchors=heard_anchors(site, survey.fixes),
        fixes=usual_fixes(site, survey.fixes),
        live_fixes=usual_fixes(live_site, survey.fixes) if live_site else None,
    )


def with_calibration(scenario: Scenario, fitted: Scenario) -> Scenario:
    """Return `scenario` with the error model of `fitted`, a scenario that `calibrate` made.

    Anchors are matched by id. Kinds of measurement that the survey did not have keep their own
    bounds. Settings that the scenario leaves out are the survey's, and a note says if one that it
    states keeps the coverage from applying.
    """
    if scenario.unit != fitted.unit:
        raise InputError(
            f"the calibration is in {fitted.unit}, but the scenario is in {scenario.unit}"
        )
    if (scenario.bearings or "math") != (fitted.bearings or "math"):
        raise InputError('the calibration and the scenario differ in "bearings"')
    terms = fitted.calibration
    if terms is None:  # version 0.2 wrote none
        bounds = [name for name in ALL_BOUNDS if getattr(fitted.defaults, name) is not None]
        terms = terms_of(fitted, bounds, None)
    bounds = list(with_shares(terms.bounds))
    if not scenario.anchors:  # its rows may place them, and they still need their own terms
        scenario = scenario.replace(anchors=fitted.anchors)
    if terms.biases:
        return _with_biases(scenario, fitted, terms)
    if terms.fixes is None:  # version 0.3 wrote no conditions, but its file has the survey
        terms = replace(terms, max_delay=fitted.max_delay)
        terms = with_conditions(terms, Survey(fitted)) if fitted.observations else terms

    scenario = Settings.of(fitted, bounds).applied_to(without_bounds(scenario, bounds))
    scenario = _left_out_of_anchors(scenario, fitted).applied_to(scenario)
    if 0 < scenario.bad_readings < fitted.bad_readings:
        note(
            f"bad_readings is raised to the survey's {fitted.bad_readings:g}, as with "
            f"{scenario.bad_readings:g} the calibration's coverage would no longer apply"
        )
    allowances = {
        key: max(getattr(scenario, key), getattr(fitted, key))
        for key in ("max_outliers", "bad_readings", "max_delay")
    }
    motion = _left_out_of_tracks(scenario, fitted, terms)
    changes = list(_changes_to_anchors(scenario, fitted))
    changed = {name for name, _ in changes}
    terms = replace(terms, anchors=tuple(name for name in terms.anchors if name not in changed))
    promises = {"calibration": terms, "error_model": fitted.error_model}
    scenario = scenario.model_copy(update={**promises, **allowances, **motion})

    if lapsed := lapsed_coverage(scenario, scenario.max_outliers, live=False):
        note(lapsed)
    if changes:
        note(coverage_warning(terms.coverage, [changes[0][1]]))
    return scenario


def _with_biases(scenario: Scenario, fitted: Scenario, terms: CalibrationTerms) -> Scenario:
    """Return `scenario` with the survey's biases, and with its bounds where it has none."""
    lacking: list[str] = []
    for names in (with_shares([bound]) for bound in terms.biases):
        records = (scenario.defaults, *scenario.anchors)
        stated = any(getattr(each, name) is not None for each in records for name in names)
        lacking += [] if stated else names
    settings = Settings.of_fields(fitted, [*model_fields(terms.biases), *lacking])
    return settings.applied_to(uncalibrated(scenario)).model_copy(update={"calibration": terms})


def _left_out_of_anchors(scenario: Scenario, fitted: Scenario) -> Settings:
    """Return the survey's values for the installation's fields that `scenario` does not give."""
    names = [name for name in _INSTALLATION if getattr(scenario.defaults, name) is None]
    surveyed = {anchor.id: anchor for anchor in fitted.anchors}
    anchors = {
        anchor.id: {
            name: getattr(surveyed[anchor.id], name)
            for name in names
            if getattr(anchor, name) is None
        }
        for anchor in scenario.anchors
        if anchor.id in surveyed
    }
    return Settings({name: getattr(fitted.defaults, name) for name in names}, anchors)


def _left_out_of_tracks(
    scenario: Scenario, fitted: Scenario, terms: CalibrationTerms
) -> dict[str, Any]:
    """Return the survey's values for the keys of tracks that `scenario` does not give."""
    keys: dict[str, Any] = {}
    has_speeds = scenario.defaults.max_speed is not None or "max_speed" in scenario.targets.columns
    observations = scenario.observations
    timed = len(observations) > 0 and observations.has("time").all()
    if terms.max_speed and timed and not has_speeds and not scenario.cooperative:
        keys["defaults"] = replace(scenario.defaults, max_speed=terms.max_speed[1])
    for key in ("fix_window", "fix_interval") if has_speeds or keys else ():
        if getattr(scenario, key) is None:
            keys[key] = getattr(fitted, key)
    return keys


def _changes_to_anchors(scenario: Scenario, fitted: Scenario) -> Iterator[tuple[str, str]]:
    """Yield the id of each anchor that differs from the surveyed one, with the way it does."""

    def value(anchor: Anchor, name: str, of: Scenario) -> Any:
        own = getattr(anchor, name)
        return getattr(of.defaults, name) if own is None else own

    surveyed = {anchor.id: anchor for anchor in fitted.anchors}
    for anchor in (anchor for anchor in scenario.anchors if anchor.id in surveyed):
        before = surveyed[anchor.id]
        who = f"the anchor {show(anchor.id)}"
        if any(getattr(anchor, field) != getattr(before, field) for field in _PLACE):
            yield anchor.id, f"{who} stands elsewhere than in the survey"
        for field in _INSTALLATION:
            now = value(anchor, field, scenario)
            then = value(before, field, fitted)
            # An anchor that has not moved is no further off for a wider position_error.
            if then is not None and (now < then if field == "position_error" else now != then):
                yield anchor.id, f"{who} has a {field} of {now:g} where the survey had {then:g}"
