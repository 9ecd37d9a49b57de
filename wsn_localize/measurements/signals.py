"""Signal strength, by the log-distance model: the path loss is 10 n log10(metres) decibels."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from rcc_core.spatial import Array, lengths
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.limits import MAX_MAGNITUDE
from wsn_localize.scenario.units import LENGTH_NAMES, METRES
from .abilities import LEAST_DISTANCE, Calibrated, FittedFields, Noisy, Plannable
from .noise import least_error, precisions, typical_error
from .readings import Misreading
from .resolved import ResolvedObservations
from .rings import Rings

_MODEL = ("rssi_at_1m_dbm", "path_loss_exponent")
_PLACEHOLDERS = (0, 127)


class Signals(Rings, Noisy, Calibrated, Plannable):
    """Received signal strengths, each of which puts the target in a wide ring around the anchor."""

    FIELD = "rssi_dbm"
    OPTIONAL = True
    LOGARITHMIC = True
    BOUND = "rssi_error_db"
    NEEDS = _MODEL
    FITTED = FittedFields(
        nominal={"rssi_at_1m_dbm": -40, "path_loss_exponent": 2, "rssi_error_db": [None, None]},
        unit=" dB",
        offset="rssi_at_1m_dbm",
        slope="path_loss_exponent",
    )
    NOUN = "signal strengths"

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return the distances that each strength allows, in the scenario's unit."""
        loss = resolved["rssi_at_1m_dbm"] - resolved["rssi_dbm"]
        exponent = resolved["path_loss_exponent"]
        bounds = resolved["rssi_error_db"]
        metres = METRES[resolved.scenario.unit]
        errors = bounds[:, 0], typical_error(bounds), bounds[:, 1]
        near, typical, far = (_distance(loss + error, exponent) / metres for error in errors)
        return cls.between(np.minimum(near, MAX_MAGNITUDE), np.minimum(typical, MAX_MAGNITUDE), far)

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return the strength that the model gives at each distance."""
        metres = np.maximum(lengths(offsets) * METRES[resolved.scenario.unit], LEAST_DISTANCE)
        loss = 10 * resolved["path_loss_exponent"] * np.log10(metres)
        error = least_error(resolved["rssi_error_db"])
        return {"rssi_dbm": resolved["rssi_at_1m_dbm"] - loss + error}

    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return rings that reach the bounds' whole width to each side of the true distance."""
        ratio = _distance(np.diff(resolved["rssi_error_db"])[:, 0], resolved["path_loss_exponent"])
        distances = lengths(offsets)
        far = (distances + self.error + LEAST_DISTANCE) * ratio
        widest = self.between((distances - self.error) / ratio, self.typical, far)
        return replace(self, low=widest["low"], high=widest["high"])

    def residuals(self, offsets: Array) -> tuple[Array, Array]:
        """Return residuals in the logarithm of the distance, as the errors are in decibels."""
        distances, gradients = self.quantity(offsets)
        typical = self.typical + 1e-300
        distances = np.maximum(distances, typical / 100)
        weights = np.where(distances < typical, *self.precisions)
        return np.log(distances / typical) * weights, gradients * (weights / distances)[:, None]

    @cached_property
    def precisions(self) -> tuple[Array, Array]:
        """One over the standard deviation of the distance's logarithm, below and above."""
        typical = self.typical + 1e-300
        below, above = np.log([typical / (self.low + 1e-9 * typical), self.high / typical])
        return precisions(below, above, np.log1p(self.error / typical))

    @classmethod
    def misreadings(cls, scenario: ScenarioKeys) -> Iterator[Misreading]:
        """Yield the usual mistakes: positions that are not in metres, with no `unit` to say so."""
        for unit in ("ft", "cm", "mm") if scenario.unit == "m" and not scenario.geographic else ():
            yield Misreading(
                f"the observations would agree if the positions were in {LENGTH_NAMES[unit]}; if "
                f'so, give "unit": "{unit}"',
                keys={"unit": unit},
            )

    @classmethod
    def suspicion(cls, resolved: ResolvedObservations) -> str | None:
        """Return a warning for the strengths that devices report when they have none."""
        strengths = resolved["rssi_dbm"][resolved["rssi_at_1m_dbm"] < 0]
        for placeholder in _PLACEHOLDERS:
            if (strengths == placeholder).any():
                return (
                    f"an rssi_dbm of {placeholder} is nearly always a placeholder for no reading; "
                    f'if so, give its table "missing": [{placeholder}]'
                )
        return None

    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the line for each strength minus the model's, in decibels."""
        slopes = 10 * resolved["path_loss_exponent"] / math.log(10)
        at_one_unit = resolved["rssi_at_1m_dbm"] - slopes * math.log(METRES[resolved.scenario.unit])
        return resolved["rssi_dbm"] - at_one_unit, slopes

    def regressor(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return -10 log10 of the true distance in metres, which the exponent multiplies."""
        return -10 * np.log10(np.maximum(lengths(offsets) * METRES[resolved.scenario.unit], 1e-9))

    @classmethod
    def described(cls, model: dict[str, float], shift: float, unit: str) -> list[str]:
        """Return the fitted path-loss model in words."""
        at_one_metre, exponent = (model[name] for name in _MODEL)
        fall = f"fall by {10 * exponent:.1f} dB for ten times the distance"
        return [f"are {at_one_metre:.1f} dBm at 1 m, and {fall}"]


def _distance(path_loss: Array, exponent: Array) -> Array:
    with np.errstate(over="ignore"):
        decades = path_loss / (10 * exponent)
        return np.where(decades <= math.log10(MAX_MAGNITUDE), np.float_power(10, decades), np.inf)
