"""An error model as a scenario holds it: fields of `defaults`, and fields of single anchors."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

from rcc_core.errors import InputError
from wsn_localize.measurements.kinds import KINDS
from wsn_localize.model.scenario import Scenario

_BOUNDS = [name for kind in KINDS if kind.NEEDS for name in (kind.NEEDS[-1], kind.SHARE) if name]
_MODELS = [name for kind in KINDS for name in (kind.OFFSET, kind.SLOPE) if name]


class Settings(NamedTuple):
    defaults: dict[str, Any]
    anchors: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        def own(record: object) -> dict[str, Any]:
            return {name: getattr(record, name) for name in (*_BOUNDS, *_MODELS)}

        return cls(own(scenario.defaults), {anchor.id: own(anchor) for anchor in scenario.anchors})

    def applied_to(self, scenario: Scenario) -> Scenario:
        anchors = [
            replace(a, **self.anchors[a.id]) if a.id in self.anchors else a
            for a in scenario.anchors
        ]
        defaults = replace(scenario.defaults, **self.defaults)
        return scenario.model_copy(update={"defaults": defaults, "anchors": tuple(anchors)})


def bare(scenario: Scenario) -> Scenario:
    """With no error bounds. A row's or an anchor's own model stays: that describes its radio."""
    none = dict.fromkeys(_BOUNDS)
    bounded = {
        a.id: none for a in scenario.anchors if any(getattr(a, n) is not None for n in _BOUNDS)
    }
    scenario = Settings(none | dict.fromkeys(_MODELS), bounded).applied_to(scenario)
    return scenario.model_copy(update={"observations": scenario.observations.changed(**none)})


def with_calibration(scenario: Scenario, fitted: Scenario) -> Scenario:
    """`scenario` with the error model of `fitted`. Anchors are matched by id."""
    if scenario.unit != fitted.unit:
        raise InputError(
            f"the calibration is in {fitted.unit}, but the scenario is in {scenario.unit}"
        )
    if (scenario.bearings or "math") != (fitted.bearings or "math"):
        raise InputError('the calibration and the scenario differ in "bearings"')
    if not scenario.anchors:  # its rows may place them, and they still need their own terms
        scenario = scenario.replace(anchors=fitted.anchors)
    kept = {name: getattr(fitted, name) for name in ("max_outliers", "bad_readings")}
    return Settings.of(fitted).applied_to(bare(scenario)).model_copy(update=kept)
