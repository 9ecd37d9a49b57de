"""What `calibrate` returns: the calibrated scenario, and what the survey showed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.readers.scenario import Scenario
from .bounds import by_bound
from .fitted import Fitted
from .settings import Settings
from .survey import Survey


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
    """How many fixes shaped the bounds, set their size, and were held out.

    With `keep_bounds` all are in the first part, and the figures below are for those.
    """
    units: str = field(default="fixes", repr=False)
    """What those are: "fixes" or, for cooperating sensors, "links"."""
    diagonals_tried: dict[int, float]
    """The median box diagonal on the first part, for each `max_outliers` that was tried."""
    bounds_met: float
    """The share of held-out fixes whose region holds the truth."""
    boxes_holding: float
    """The share of held-out fixes whose box holds the truth."""
    median_diagonal: float
    likely_holding: float | None = None
    """The share of held-out fixes whose likely box holds the truth; None with no error model."""
    likely_diagonal: float | None = None
    """The median diagonal of those boxes."""
    findings: tuple[str, ...] = ()
    """What the survey showed, in plain words."""
    residuals: Sequence[Residuals] = field(default=(), repr=False, compare=False)

    def apply(self, scenario: Scenario) -> Scenario:
        """Return another scenario of the same anchors, such as the next log, with this model.

        It also gets the survey's settings that the coverage rests on, where it states none. If it
        states one differently, a `ScenarioWarning` says that the coverage no longer applies.
        """
        return Fitted.of(self.scenario).apply(scenario)


def residuals_of(survey: Survey, settings: Settings) -> list[Residuals]:
    """Return each kind's errors over the whole survey, under some biases and bounds."""
    fitted = survey.with_settings(settings).resolved
    found = []
    for kind, parts in by_bound(survey, survey.fixes).items():
        columns = []
        for readings, unfitted, offsets in parts:
            resolved = replace(fitted, rows=unfitted.rows)
            errors = readings.errors(resolved, offsets)
            columns.append((lengths(offsets), errors, readings.error_bounds(resolved)))
        unit = (kind.FITTED.unit or survey.scenario.unit).strip()
        found.append(
            Residuals(f"{kind.NOUN} ({unit})", *map(np.concatenate, zip(*columns, strict=True)))
        )
    return found
