"""A measured distance: measured = range_scale · true + range_offset + error."""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from rcc_core.spatial import Array, Mask, lengths
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.readings import ROUNDING, Misreading, typical_error
from wsn_localize.measurements.rings import Rings
from wsn_localize.model.scenario import Scenario
from wsn_localize.model.units import LENGTH_NAMES, METRES


class Ranges(Rings):
    FIELD = "range"
    NEEDS = ("range_error",)
    OFFSET, SLOPE, SHARE = "range_offset", "range_scale", "range_error_share"
    NOMINAL: ClassVar[dict[str, Any]] = {
        "range_error": [None, None],
        "range_offset": 0,
        "range_scale": 1,
    }
    NOUN = "ranges"

    @classmethod
    def is_usable(cls, given: Given) -> Mask:
        return given.has("range") & (given.has("range_error") | given.has("range_error_share"))

    @classmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        offset, scale = given.get("range_offset", 0), given.get("range_scale", 1)
        measured, bounds = given["range"] - offset, _bounds(given)
        (low, high), blur = bounds.T, ROUNDING * (np.abs(measured) + np.abs(offset))
        ends = measured - high - blur, measured - typical_error(bounds), measured - low + blur
        return cls.between(*(end / scale for end in ends))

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

    def error_bounds(self, given: Given) -> Array:
        return _bounds(given)

    def errors(self, given: Given, offsets: Array) -> Array:
        return (
            given["range"]
            - given.get("range_offset", 0)
            - given.get("range_scale", 1) * lengths(offsets)
        )

    def regressor(self, given: Given, offsets: Array) -> Array:
        return lengths(offsets)

    @classmethod
    def described(cls, model: dict[str, float], shift: float, unit: str) -> list[str]:
        excess = {
            "%": 100 * (model.get("range_scale", 1) - 1),
            unit: shift + model.get("range_offset", 0),
        }
        said = [
            f"{abs(x):.2g}{mark} {'long' if x > 0 else 'short'}" for mark, x in excess.items() if x
        ]
        return [f"read {', and besides '.join(said)}"] if said else []


def _bounds(given: Given) -> Array:
    bounds = given.get("range_error", 0)
    if given.has("range_error_share").any():
        corrected = (given["range"] - given.get("range_offset", 0)) / given.get("range_scale", 1)
        bounds += given.get("range_error_share", 0) * np.maximum(corrected, 1e-300)[:, None]
    return bounds
