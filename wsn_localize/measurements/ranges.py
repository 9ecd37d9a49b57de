"""A measured distance."""

from typing import Any, ClassVar

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.readings import ROUNDING
from wsn_localize.measurements.rings import Rings


class Ranges(Rings):
    FIELD = "range"
    NEEDS = ("range_error",)
    UNLIMITED: ClassVar[dict[str, Any]] = {"range_error": [None, None]}

    @classmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        measured, (low, high) = given["range"], given["range_error"].T
        blur = ROUNDING * np.abs(measured)
        return cls.between(measured - high - blur, measured - low + blur)

    def residuals(self, given: Given, offsets: Array, model: dict[str, float]) -> Array:
        return given["range"] - lengths(offsets)
