"""A measured distance."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.readings import ROUNDING, Misreading
from wsn_localize.measurements.rings import Rings
from wsn_localize.model.scenario import Scenario
from wsn_localize.model.units import LENGTH_NAMES, METRES


class Ranges(Rings):
    FIELD = "range"
    NEEDS = ("range_error",)
    UNLIMITED: ClassVar[dict[str, Any]] = {"range_error": [None, None]}

    @classmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        measured, (low, high) = given["range"], given["range_error"].T
        blur = ROUNDING * np.abs(measured)
        return cls.between(measured - high - blur, measured - low + blur)

    @classmethod
    def misreadings(cls, scenario: Scenario) -> Iterator[Misreading]:
        for unit in sorted(METRES.keys() - {scenario.unit, "yd"}):
            scale = METRES[unit] / METRES[scenario.unit]
            cure = f'give their table "units": {{"range": "{unit}"}}'
            if scenario.geographic:
                cure = f'give the scenario "unit": "{unit}"'
            elif scale > 1:
                cure += f", and their bounds in {LENGTH_NAMES[scenario.unit]}"
            yield Misreading(
                f"the observations would agree if the ranges were in {LENGTH_NAMES[unit]}; if so, "
                f"{cure}",
                scales={"range": scale, "range_error": max(scale, 1)},
            )

    def residuals(self, given: Given, offsets: Array, model: dict[str, float]) -> Array:
        return given["range"] - lengths(offsets)
