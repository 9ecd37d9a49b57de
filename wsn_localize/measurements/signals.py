"""Signal strength, by the log-distance model: the path loss is 10 n log10(metres) decibels."""

import math
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, lengths
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.readings import Misreading
from wsn_localize.measurements.rings import Rings
from wsn_localize.model.limits import MAX_MAGNITUDE
from wsn_localize.model.scenario import Scenario
from wsn_localize.model.units import LENGTH_NAMES, METRES

_MODEL = ("rssi_at_1m_dbm", "path_loss_exponent")


class Signals(Rings):
    FIELD = "rssi_dbm"
    NEEDS = (*_MODEL, "rssi_error_db")
    UNLIMITED: ClassVar[dict[str, Any]] = dict(zip(NEEDS, (0, 1, [None, None]), strict=True))

    @classmethod
    def read(cls, given: Given, far: Array) -> dict[str, Array]:
        loss, exponent = given["rssi_at_1m_dbm"] - given["rssi_dbm"], given["path_loss_exponent"]
        near, far = (_distance(loss + error, exponent) for error in given["rssi_error_db"].T)
        metres = METRES[given.scenario.unit]
        return cls.between(np.minimum(near, MAX_MAGNITUDE) / metres, far / metres)

    @classmethod
    def misreadings(cls, scenario: Scenario) -> Iterator[Misreading]:
        for unit in ("ft", "cm", "mm") if scenario.unit == "m" and not scenario.geographic else ():
            yield Misreading(
                f"the observations would agree if the positions were in {LENGTH_NAMES[unit]}; if "
                f'so, give "unit": "{unit}"',
                keys={"unit": unit},
            )

    @classmethod
    def model(cls, given: Given, offsets: Array) -> dict[str, float]:
        """The least-squares line of signal strength against 10 log10(distance).

        A term that a reading has for itself is not fitted for it. If all do, their median serves.
        """
        design, own = _terms(given, offsets)
        signals, lacking = given["rssi_dbm"] - np.nansum(design * own, axis=1), np.isnan(own)
        needed, terms = lacking.any(axis=0), np.median(own, axis=0)
        terms[needed], _, rank, _ = np.linalg.lstsq((design * lacking)[:, needed], signals, None)
        if rank < needed.sum() or terms[1] < 0.001:
            raise InputError(
                "no path-loss model fits: in the surveyed fixes, rssi_dbm does not fall with "
                "distance"
            )
        return {_MODEL[0]: round(float(terms[0]), 2), _MODEL[1]: round(float(terms[1]), 3)}

    def residuals(self, given: Given, offsets: Array, model: dict[str, float]) -> Array:
        design, own = _terms(given, offsets)
        terms = np.where(np.isnan(own), [model[name] for name in _MODEL], own)
        return np.asarray(given["rssi_dbm"] - (design * terms).sum(axis=1))


def _terms(given: Given, offsets: Array) -> tuple[Array, Array]:
    """What the model's two terms are multiplied by, and each reading's own values for them."""
    decibels = 10 * np.log10(np.maximum(lengths(offsets) * METRES[given.scenario.unit], 1e-9))
    design = np.column_stack([np.ones(len(given)), -decibels])
    return design, np.column_stack([given.own(name) for name in _MODEL])


def _distance(path_loss: Array, exponent: Array) -> Array:
    with np.errstate(over="ignore"):
        decades = path_loss / (10 * exponent)
        return np.where(decades <= math.log10(MAX_MAGNITUDE), np.float_power(10, decades), np.inf)
