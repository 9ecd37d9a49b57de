"""The units that a scenario or a table may name."""

import math
from typing import Literal

from rcc_core.spatial import Array

LengthUnit = Literal["m", "mm", "cm", "km", "in", "ft", "yd", "mi", "nmi"]

METRES = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "km": 1e3}
METRES |= {"in": 0.0254, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344, "nmi": 1852.0}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
TIME_UNITS = SECONDS | {"100ns": 1e-7, "d": 86400.0}
DEGREES = {"deg": 1.0, "rad": 180 / math.pi}
SPEEDS = {f"{name}/s": size for name, size in METRES.items()}
SPEEDS |= {"km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600}
DEGREES_AND_MINUTES = "ddmm"
"""As GPS receivers write them: 4723.4 is 47° 23.4'."""

LENGTH_NAMES = {"m": "metres", "mm": "millimetres", "cm": "centimetres", "km": "kilometres"}
LENGTH_NAMES |= {"in": "inches", "ft": "feet", "yd": "yards"}
LENGTH_NAMES |= {"mi": "miles", "nmi": "nautical miles"}


def scaled(numbers: Array, scale: float) -> Array:
    """Return `numbers * scale`, by a division where that is more exact.

    1,700,000,000,250 ms divided by 1,000 is the float nearest its seconds. Times 0.001 it is not.
    """
    inverse = round(1 / scale)
    return numbers / inverse if inverse and 1 / inverse == scale else numbers * scale
