"""What a calibration has found, apart from its survey, and how a new log is given it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.readers.loading import ScenarioFile
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.coverage import coverage_warning, lapsed_coverage
from wsn_localize.scenario.error_model import ErrorModel
from wsn_localize.scenario.errors import note, show
from wsn_localize.scenario.fields import PLACE_FIELDS
from wsn_localize.scenario.records import Anchor, CalibrationTerms, Defaults
from .settings import ALL_BOUNDS, Settings, model_fields, uncalibrated, with_shares, without_bounds
from .survey import Survey

_PLACE = ("position", *PLACE_FIELDS)
_INSTALLATION = ("position_error", "heading_deg", "propagation_speed")
"""Fields of an anchor that are not fitted, but that the fit took as given."""


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """All that `calibrate` found, and all that its coverage rests on. It holds no observation.

    Attributes:
        terms: what was fitted, to which coverage, and under which conditions.
        defaults: the common bounds and biases. `anchors` have their own, and their places.
        error_model: the densities of the errors, if there is a likely region.
        allowances: the survey's values for keys of which a next log gets at least as much.
        windows: its `fix_window` and `fix_interval`, for a next log that states none.
        memory: whether tracks use their memory, for a next log that does not say.
    """

    terms: CalibrationTerms
    defaults: Defaults
    anchors: tuple[Anchor, ...]
    error_model: ErrorModel | None
    allowances: dict[str, Any]
    windows: dict[str, float | None]
    memory: bool
    unit: str
    bearings: str | None

    @classmethod
    def of(cls, calibrated: Scenario) -> Self:
        """Return what was fitted in a scenario that `calibrate` made, in any version."""
        terms = calibrated.calibration
        if terms is None:  # version 0.2 wrote none
            stated = [name for name in ALL_BOUNDS if getattr(calibrated.defaults, name) is not None]
            terms = terms_of(calibrated, stated, None)
        if terms.fixes is None and not terms.biases:  # version 0.3 wrote no conditions
            terms = replace(terms, max_delay=calibrated.max_delay)
            if calibrated.observations:
                terms = Survey.of(calibrated).with_conditions(terms)

        def values(*keys: str) -> dict[str, Any]:
            return {key: getattr(calibrated, key) for key in keys}

        return cls(
            terms=terms,
            allowances=values("max_outliers", "bad_readings", "max_delay"),
            windows=values("fix_window", "fix_interval"),
            **values("defaults", "anchors", "error_model", "memory", "unit", "bearings"),
        )

    @classmethod
    def load(cls, path: Path, encoding: str | None) -> Self:
        """Read a file that `calibrate` wrote. Its survey is read only if an old file needs it."""
        file = ScenarioFile(path, encoding)
        file.content |= dict.fromkeys(("radio", "background", "zones", "within_zones"))
        terms = file.content.get("calibration")
        if isinstance(terms, dict) and "fixes" in terms:
            file.content["observations"] = []
        return cls.of(file.load())

    def apply(self, scenario: Scenario) -> Scenario:
        """Return a scenario with this model. Raises `InputError` if their conventions differ.

        Anchors are matched by id. Kinds of measurement that the survey did not have keep their own
        bounds. Settings that the scenario leaves out are the survey's, and a note says if one that
        it states keeps the coverage from applying.
        """
        if scenario.unit != self.unit:
            raise InputError(
                f"the calibration is in {self.unit}, but the scenario is in {scenario.unit}"
            )
        if (scenario.bearings or "math") != (self.bearings or "math"):
            raise InputError('the calibration and the scenario differ in "bearings"')
        if not scenario.anchors:  # its rows may place them, and they still need their own terms
            scenario = scenario.replace(anchors=self.anchors)
        if self.terms.biases:
            return self._with_biases(scenario)

        bounds = with_shares(self.terms.bounds)
        scenario = Settings.of(self, bounds).applied_to(without_bounds(scenario, bounds))
        scenario = self._left_out_of_anchors(scenario).applied_to(scenario)
        if 0 < scenario.bad_readings < (share := self.allowances["bad_readings"]):
            note(
                f"bad_readings is raised to the survey's {share:g}, as with "
                f"{scenario.bad_readings:g} the calibration's coverage would no longer apply"
            )
        changes = list(self._changes_to_anchors(scenario))
        changed = {name for name, _ in changes}
        unchanged = tuple(name for name in self.terms.anchors if name not in changed)
        keys = {key: max(getattr(scenario, key), own) for key, own in self.allowances.items()}
        keys |= self._left_out_of_tracks(scenario)
        keys["calibration"] = replace(self.terms, anchors=unchanged)
        scenario = scenario.model_copy(update=keys | {"error_model": self.error_model})

        if lapsed := lapsed_coverage(scenario, scenario.max_outliers, live=False):
            note(lapsed)
        for _, how in changes[:1]:
            note(coverage_warning(self.terms.coverage, [how]))
        return scenario

    def _with_biases(self, scenario: Scenario) -> Scenario:
        """Return `scenario` with the survey's biases, and with its bounds where it has none."""
        lacking: list[str] = []
        for names in (with_shares([bound]) for bound in self.terms.biases):
            records = (scenario.defaults, *scenario.anchors)
            stated = any(getattr(each, name) is not None for each in records for name in names)
            lacking += [] if stated else names
        settings = Settings.of_fields(self, [*model_fields(self.terms.biases), *lacking])
        return settings.applied_to(uncalibrated(scenario)).model_copy(
            update={"calibration": self.terms}
        )

    def _left_out_of_anchors(self, scenario: Scenario) -> Settings:
        """Return the survey's values for the installation's fields that `scenario` lacks."""
        names = [name for name in _INSTALLATION if getattr(scenario.defaults, name) is None]
        surveyed = {anchor.id: anchor for anchor in self.anchors}
        anchors = {
            anchor.id: {
                name: getattr(surveyed[anchor.id], name)
                for name in names
                if getattr(anchor, name) is None
            }
            for anchor in scenario.anchors
            if anchor.id in surveyed
        }
        return Settings({name: getattr(self.defaults, name) for name in names}, anchors)

    def _left_out_of_tracks(self, scenario: Scenario) -> dict[str, Any]:
        """Return the survey's values for the keys of tracks that `scenario` does not give."""
        keys: dict[str, Any] = {}
        has_speeds = (
            scenario.defaults.max_speed is not None or "max_speed" in scenario.targets.columns
        )
        observations = scenario.observations
        timed = len(observations) > 0 and observations.has("time").all()
        if self.terms.max_speed and timed and not has_speeds and not scenario.sensors:
            keys["defaults"] = replace(scenario.defaults, max_speed=self.terms.max_speed[1])
        has_tracks = has_speeds or bool(keys)
        for key in ("fix_window", "fix_interval") if has_tracks else ():
            if getattr(scenario, key) is None:
                keys[key] = self.windows[key]
        if self.memory and has_tracks and "memory" not in scenario.model_fields_set:
            keys["memory"] = True
        return keys

    def _changes_to_anchors(self, scenario: Scenario) -> Iterator[tuple[str, str]]:
        """Yield the id of each anchor that differs from the surveyed one, with the way it does."""

        def value(anchor: Anchor, name: str, defaults: Defaults) -> Any:
            own = getattr(anchor, name)
            return getattr(defaults, name) if own is None else own

        surveyed = {anchor.id: anchor for anchor in self.anchors}
        for anchor in (anchor for anchor in scenario.anchors if anchor.id in surveyed):
            before = surveyed[anchor.id]
            who = f"the anchor {show(anchor.id)}"
            if any(getattr(anchor, field) != getattr(before, field) for field in _PLACE):
                yield anchor.id, f"{who} stands elsewhere than in the survey"
            for field in _INSTALLATION:
                now = value(anchor, field, scenario.defaults)
                then = value(before, field, self.defaults)
                # An anchor that has not moved is no further off for a wider position_error.
                if then is not None and (now < then if field == "position_error" else now != then):
                    yield anchor.id, f"{who} has a {field} of {now:g} where the survey had {then:g}"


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


def load_scenario(file: ScenarioFile, calibration: Path | None) -> Scenario:
    """Return a file's scenario, with the model of a file that `calibrate` wrote if one is named."""
    if calibration is None:
        return file.load()
    scenario = file.load(require_bounds=False)
    file.sources.append(calibration)
    return Fitted.load(calibration, file.encoding).apply(scenario)
