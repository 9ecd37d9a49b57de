"""Error bounds shaped on a survey's errors, up to one common factor."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any, NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Indices
from wsn_localize.calibration.survey import Survey
from wsn_localize.measurements.readings import Readings

_DIGITS = 4


class Spread(NamedTuple):
    """The middle of some errors, and how far their tails reach below and above it."""

    middle: float
    below: float
    above: float

    @classmethod
    def of(cls, errors: Array, tail: float) -> Self:
        low, middle, high = np.quantile(errors, [tail, 0.5, 1 - tail]).tolist()
        floor = max(1e-3 * (high - low), 1e-12)
        return cls(middle, max(middle - low, floor), max(high - middle, floor))

    def score(self, error: Array) -> Array:
        return np.maximum((self.middle - error) / self.below, (error - self.middle) / self.above)

    def bound(self, factor: float) -> list[float]:
        """The errors whose score is at most `factor`, rounded outward."""
        low, high = self.middle - factor * self.below, self.middle + factor * self.above
        return [_rounded(low, ROUND_FLOOR), _rounded(high, ROUND_CEILING)]


@dataclass(frozen=True)
class Shape:
    """Error bounds up to one common factor."""

    spreads: dict[type[Readings], Spread]
    model: dict[str, float]

    @classmethod
    def fit(cls, survey: Survey, fixes: Indices, tail: float) -> Self:
        spreads = {}
        model: dict[str, float] = {}
        for readings, given, offsets in survey.readings(fixes):
            if readings.NEEDS and len(readings):
                model |= readings.model(given, offsets)
                errors = readings.residuals(given, offsets, model)
                errors = np.append(errors, -errors) if readings.SYMMETRIC else errors
                spreads[type(readings)] = Spread.of(errors, tail)
        return cls(spreads, model)

    def scores(self, survey: Survey, fixes: Indices, max_outliers: int) -> list[float]:
        """The least factor at which all but `max_outliers` of a fix's anchors meet the bounds."""
        worst: list[dict[int, float]] = [{} for _ in fixes]
        for readings, given, offsets in survey.readings(fixes):
            scores = np.where(readings.is_beyond(offsets), np.inf, 0.0)
            if spread := self.spreads.get(type(readings)):
                errors = readings.residuals(given, offsets, self.model)
                scores = np.maximum(scores, spread.score(errors))
            for fix, anchor, score in zip(
                readings.fix, readings.anchor, scores.tolist(), strict=True
            ):
                worst[fix][anchor] = max(worst[fix].get(anchor, 0.0), score)
        ranked = (sorted(anchors.values(), reverse=True)[max_outliers:] for anchors in worst)
        return [
            math.inf if astray else max(rest, default=0.0)
            for astray, rest in zip(survey.is_astray(fixes), ranked, strict=True)
        ]

    def bounds(self, factor: float) -> dict[str, Any] | None:
        """The fields of `defaults` at a factor, or None if they would bound nothing."""
        if factor == math.inf:
            return None
        bounds: dict[str, Any] = {}
        for kind, spread in self.spreads.items():
            ends = spread.bound(factor)
            bounds[kind.NEEDS[-1]] = max(map(abs, ends)) if kind.SYMMETRIC else ends
            if max(map(abs, ends)) >= kind.WIDEST:
                return None
        return self.model | dict(sorted(bounds.items()))


def _rounded(value: float, way: str) -> float:
    return float(Context(prec=_DIGITS, rounding=way).create_decimal_from_float(value))
