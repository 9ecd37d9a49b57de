"""The target was heard, so it is within the radio's reach."""

import numpy as np

from rcc_core.spatial import Array
from .resolved import ResolvedObservations
from .rings import Rings


class Connectivity(Rings):
    """A `max_range`, which puts the target in a disc around the anchor."""

    FIELD = "max_range"

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return distances from 0 to `max_range`, with half of that as the typical one."""
        return cls.between(
            np.zeros(len(resolved)), resolved["max_range"] / 2, resolved["max_range"]
        )
