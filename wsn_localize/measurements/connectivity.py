"""The target was heard, so it is within the radio's reach."""

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.rings import Rings


class Connectivity(Rings):
    FIELD = "max_range"

    @classmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        return cls.between(np.zeros(len(given)), given["max_range"] / 2, given["max_range"])
