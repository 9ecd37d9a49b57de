"""An observation as plain geometry: how near, how far, and in which direction."""

import math
from typing import NamedTuple, TypeVar

from wsn_localize.limits import MAX_MAGNITUDE
from wsn_localize.records import Defaults, Observation

T = TypeVar("T")

_ROUNDING = 2.0**-46
"""Of a length, or of a turn. Unlike a frame's slack, this share grows with the distance."""


class Sighting(NamedTuple):
    """Where the target is, seen from the anchor's true position.

    It is between `near` and `far` away; `far` is negative if no distance fits the reading. With a
    `bearing` (degrees, counter-clockwise from +x) it is within `spread` degrees of that direction,
    and at most `depth` along it. On a map, the bearing has been turned clockwise by `north`.
    """

    anchor: int
    near: float = 0.0
    far: float = math.inf
    bearing: float | None = None
    spread: float = 0.0
    depth: float = math.inf
    north: float = 0.0


def sighting_of(seen: Observation, anchor: int, defaults: Defaults, *, compass: bool) -> Sighting:
    """Apply the error bounds and the path-loss model, which `bound_faults` has found present."""
    near, far = 0.0, _given(seen.max_range, defaults.max_range, math.inf)
    if (distance := seen.range) is not None:
        low, high = _ends(seen.range_error or defaults.range_error)
        blur = _ROUNDING * abs(distance)
        near = max(near, distance - high - blur)
        far = min(far, distance - low + blur)
    if seen.rssi_dbm is not None:
        low, high = _ends(seen.rssi_error_db or defaults.rssi_error_db)
        loss = _given(seen.rssi_at_1m_dbm, defaults.rssi_at_1m_dbm, math.nan) - seen.rssi_dbm
        exponent = _given(seen.path_loss_exponent, defaults.path_loss_exponent, math.nan)
        near = max(near, min(_distance(loss + low, exponent), MAX_MAGNITUDE))
        far = min(far, _distance(loss + high, exponent))
    near, far = near * (1 - _ROUNDING), far * (1 + _ROUNDING)
    if seen.bearing_deg is None:
        return Sighting(anchor, near, far)
    bearing = (90 - seen.bearing_deg if compass else seen.bearing_deg) % 360
    spread = _given(seen.bearing_error_deg, defaults.bearing_error_deg, math.nan)
    depth = _given(seen.laser_range, defaults.laser_range, math.inf)
    spread += _ROUNDING * (45 + abs(seen.bearing_deg) / 16)
    return Sighting(anchor, near, far, bearing, min(spread, 90.0), depth * (1 + _ROUNDING))


def _distance(path_loss: float, exponent: float) -> float:
    """The log-distance model, loss = 10 n log10(d), solved for d."""
    decades = path_loss / (10 * exponent)
    return 10**decades if decades <= math.log10(MAX_MAGNITUDE) else math.inf


def _given(own: T | None, default: T | None, otherwise: T) -> T:
    if own is not None:
        return own
    return otherwise if default is None else default


def _ends(bound: tuple[float | None, float | None] | None) -> tuple[float, float]:
    low, high = bound or (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high
