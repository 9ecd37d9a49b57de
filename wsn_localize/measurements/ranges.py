"""A measured distance: measured = range_scale · true + range_offset + error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rcc_core.spatial import Array, Mask, lengths
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.units import LENGTH_NAMES, METRES
from .abilities import Calibrated, FittedFields, Noisy, Plannable
from .noise import least_error, typical_error
from .readings import ROUNDING, Misreading
from .resolved import ResolvedObservations
from .rings import Rings


@dataclass(frozen=True, kw_only=True)
class Ranges(Rings, Noisy, Calibrated, Plannable):
    """Measured distances, each of which puts the target in a ring around the anchor.

    Attributes:
        skew: the typical distance less the middle of the ring; 0 for an open or even bound.
    """

    FIELD = "range"
    BOUND = "range_error"
    FITTED = FittedFields(
        nominal={"range_error": [None, None], "range_offset": 0, "range_scale": 1},
        offset="range_offset",
        slope="range_scale",
        share="range_error_share",
    )
    NOUN = "ranges"

    skew: Array

    @classmethod
    def is_usable(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a range, and a fixed or a proportional error bound."""
        return resolved.has("range") & cls.can_be_taken(resolved)

    @classmethod
    def can_be_taken(cls, resolved: ResolvedObservations) -> Mask:
        """Return which observations have a fixed or a proportional error bound."""
        return resolved.has("range_error") | resolved.has("range_error_share")

    @classmethod
    def exact(cls, resolved: ResolvedObservations, offsets: Array) -> dict[str, Any]:
        """Return the range that each anchor reads, with its scale and its offset."""
        distances = lengths(offsets)
        shares = resolved.get("range_error_share", 0) * np.maximum(distances, 1e-300)[:, None]
        error = least_error(resolved.get("range_error", 0) + shares)
        scaled = resolved.get("range_scale", 1) * distances
        return {"range": scaled + resolved.get("range_offset", 0) + error}

    def at_worst(self, resolved: ResolvedObservations, offsets: Array) -> Self:
        """Return rings that span those of the shortest and of the longest possible reading."""
        scale = resolved.get("range_scale", 1)[:, None]
        low, high = (resolved.get("range_error", 0) / scale).T
        low_share, high_share = (resolved.get("range_error_share", 0) / scale).T
        distances = lengths(offsets)
        with np.errstate(invalid="ignore", divide="ignore"):
            # A bound's share is of the reading, not of the true distance.
            shortest = np.maximum(distances - self.error, 0) + low
            shortest = np.where(shortest > 0, shortest / np.maximum(1 - low_share, 0), shortest)
            longest = np.maximum(distances + self.error + high, 0) / np.maximum(1 - high_share, 0)
            near = np.where(high_share < 1, shortest * (1 - high_share) - high, 0)
            near = np.where(shortest > 0, near, shortest - high)
            far = longest * np.maximum(1 - low_share, 0) - low
        ends = np.nan_to_num(near, nan=0), self.typical, np.where(np.isnan(far), np.inf, far)
        widest = self.between(*ends)
        return replace(self, low=widest["low"], high=widest["high"])

    @classmethod
    def read(cls, resolved: ResolvedObservations, far: Array) -> dict[str, Array]:
        """Return the true distances that each range allows, with its scale and offset taken out."""
        offset = resolved.get("range_offset", 0)
        scale = resolved.get("range_scale", 1)
        measured = resolved["range"] - offset
        bounds = _bounds(resolved)
        low, high = bounds.T
        typical = typical_error(bounds)
        rounding = ROUNDING * (np.abs(measured) + np.abs(offset))
        least, most = measured - high - rounding, measured - low + rounding
        ends = least, measured - typical, most
        is_closed = high - low < np.inf
        middles = (np.where(is_closed, low, typical) + np.where(is_closed, high, typical)) / 2
        return cls.between(*(end / scale for end in ends)) | {"skew": (middles - typical) / scale}

    @classmethod
    def misreadings(cls, scenario: ScenarioKeys) -> Iterator[Misreading]:
        """Yield the usual mistakes: ranges in each other unit of length."""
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

    def error_bounds(self, resolved: ResolvedObservations) -> Array:
        """Return each observation's [low, high] bounds, with their proportional part."""
        return _bounds(resolved)

    @property
    def bias(self) -> Array:
        """Each ring's `skew`."""
        return self.skew

    def error_line(self, resolved: ResolvedObservations) -> tuple[Array, Array]:
        """Return the line for each range minus what its scale and offset make of the distance."""
        return resolved["range"] - resolved.get("range_offset", 0), -resolved.get("range_scale", 1)

    def regressor(self, resolved: ResolvedObservations, offsets: Array) -> Array:
        """Return the true distances, which `range_scale` multiplies."""
        return lengths(offsets)

    @classmethod
    def described(cls, model: dict[str, float], shift: float, unit: str) -> list[str]:
        """Return in words by how much the ranges read long or short, if they do."""
        percent = 100 * (model.get("range_scale", 1) - 1)
        excess = {"%": percent, unit: shift + model.get("range_offset", 0)}
        said = [
            f"{abs(x):.2g}{mark} {'long' if x > 0 else 'short'}" for mark, x in excess.items() if x
        ]
        return [f"read {', and besides '.join(said)}"] if said else []


def _bounds(resolved: ResolvedObservations) -> Array:
    bounds = resolved.get("range_error", 0)
    if resolved.has("range_error_share").any():
        corrected = (resolved["range"] - resolved.get("range_offset", 0)) / resolved.get(
            "range_scale", 1
        )
        bounds += resolved.get("range_error_share", 0) * np.maximum(corrected, 1e-300)[:, None]
    return bounds
