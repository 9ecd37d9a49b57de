"""How far off each measurement of a surveyed fix was, and bounds shaped on those errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any, NamedTuple, Self

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.records import Observation
from wsn_localize.regions import direction
from wsn_localize.sightings import Sighting
from wsn_localize.survey import Survey

_DIGITS = 4
_MODEL = ("rssi_at_1m_dbm", "path_loss_exponent")


class Reading(NamedTuple):
    """One observation against the truth. Errors are measured minus true, or None if unmeasured."""

    anchor: int
    distance: float
    range_error: float | None
    bearing_error: float | None
    rssi_dbm: float | None
    own_model: tuple[float | None, float | None]
    """The observation's own `rssi_at_1m_dbm` and `path_loss_exponent`, where it has them."""
    broken: bool
    """It breaks a bound that is not fitted: `max_range` or `laser_range`."""


def reading_of(seen: Observation, sighting: Sighting, survey: Survey) -> Reading:
    """`sighting` is that of `seen` under unlimited range and signal errors."""
    position, truth = survey.positions[sighting.anchor], survey.truth[seen.target]
    distance, slack = math.dist(position, truth), survey.errors[sighting.anchor]
    east, north = truth[0] - position[0], truth[1] - position[1]
    broken, bearing_error = distance > sighting.far + slack, None
    if sighting.bearing is not None:
        bearing_error = (sighting.bearing - math.degrees(math.atan2(north, east)) + 180) % 360 - 180
        ahead = direction(sighting.bearing)
        broken |= ahead[0] * east + ahead[1] * north > sighting.depth + slack
    range_error = None if seen.range is None else seen.range - distance
    own_model = seen.rssi_at_1m_dbm, seen.path_loss_exponent
    return Reading(
        sighting.anchor, distance, range_error, bearing_error, seen.rssi_dbm, own_model, broken
    )


class Spread(NamedTuple):
    """The middle of some errors, and how far their tails reach below and above it."""

    middle: float
    below: float
    above: float

    @classmethod
    def of(cls, errors: Sequence[float], tail: float) -> Self:
        low, middle, high = np.quantile(errors, [tail, 0.5, 1 - tail]).tolist()
        floor = max(1e-3 * (high - low), 1e-12)
        return cls(middle, max(middle - low, floor), max(high - middle, floor))

    def score(self, error: float) -> float:
        return max((self.middle - error) / self.below, (error - self.middle) / self.above)

    def bound(self, factor: float) -> list[float]:
        """The errors whose score is at most `factor`, rounded outward."""
        low, high = self.middle - factor * self.below, self.middle + factor * self.above
        return [_rounded(low, ROUND_FLOOR), _rounded(high, ROUND_CEILING)]


@dataclass(frozen=True)
class Shape:
    """Error bounds up to one common factor."""

    spreads: dict[str, Spread]
    model: dict[str, float]

    @classmethod
    def fit(cls, readings: Sequence[Reading], tail: float) -> Self:
        model = _path_loss_model([each for each in readings if each.rssi_dbm is not None])
        errors: dict[str, list[float]] = {}
        for reading in readings:
            for name, error in _errors(reading, model).items():
                errors.setdefault(name, []).append(error)
        if bearings := errors.get("bearing_error_deg"):  # its bound is symmetric
            bearings += [-error for error in bearings]
        return cls({name: Spread.of(found, tail) for name, found in errors.items()}, model)

    def score(self, fix: Sequence[Reading], max_outliers: int) -> float:
        """The least factor at which all but `max_outliers` of a fix's anchors meet the bounds."""
        anchors: dict[int, float] = {}
        for reading in fix:
            errors = _errors(reading, self.model).items()
            scores = [self.spreads[name].score(error) for name, error in errors]
            before = anchors.get(reading.anchor, 0.0)
            anchors[reading.anchor] = math.inf if reading.broken else max([before, *scores])
        worst_first = sorted(anchors.values(), reverse=True)
        return worst_first[max_outliers] if max_outliers < len(worst_first) else 0.0

    def bounds(self, factor: float) -> dict[str, Any] | None:
        """The fields of `defaults` at a factor, or None if they would bound nothing."""
        if factor == math.inf:
            return None
        bounds: dict[str, Any] = {name: s.bound(factor) for name, s in sorted(self.spreads.items())}
        if "bearing_error_deg" in bounds:
            bounds["bearing_error_deg"] = max(map(abs, bounds["bearing_error_deg"]))
        return None if bounds.get("bearing_error_deg", 0) >= 90 else self.model | bounds


def _errors(reading: Reading, model: dict[str, float]) -> dict[str, float]:
    """A reading's errors, under the names of their bounds."""
    errors = {"range_error": reading.range_error, "bearing_error_deg": reading.bearing_error}
    if reading.rssi_dbm is not None:
        at_one_metre, exponent = (
            model[name] if own is None else own
            for name, own in zip(_MODEL, reading.own_model, strict=True)
        )
        loss = exponent * _decibels(reading.distance)
        errors["rssi_error_db"] = reading.rssi_dbm - (at_one_metre - loss)
    return {name: error for name, error in errors.items() if error is not None}


def _path_loss_model(readings: Sequence[Reading]) -> dict[str, float]:
    """The least-squares line of signal strength against 10 log10(distance).

    A term that a reading has for itself is not fitted for it. If all have it, their median serves.
    """
    if not readings:
        return {}
    design = np.array([[1, -_decibels(reading.distance)] for reading in readings])
    own = np.array([reading.own_model for reading in readings], float)
    signals = [reading.rssi_dbm for reading in readings] - np.nansum(design * own, axis=1)
    lacking = np.isnan(own)
    needed = lacking.any(axis=0)
    terms = np.median(own, axis=0)
    terms[needed], _, rank, _ = np.linalg.lstsq((design * lacking)[:, needed], signals, rcond=None)
    at_one_metre, exponent = terms
    if rank < needed.sum() or exponent < 0.001:
        raise InputError(
            "no path-loss model fits: in the surveyed fixes, rssi_dbm does not fall with distance"
        )
    return {
        "rssi_at_1m_dbm": round(float(at_one_metre), 2),
        "path_loss_exponent": round(float(exponent), 3),
    }


def _decibels(distance: float) -> float:
    return 10 * math.log10(max(distance, 1e-9))


def _rounded(value: float, way: str) -> float:
    return float(Context(prec=_DIGITS, rounding=way).create_decimal_from_float(value))
