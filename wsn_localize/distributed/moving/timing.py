"""How far a target can go between two times, which may be on the clocks of two nodes."""

import math
from dataclasses import dataclass
from typing import Any

from rcc_core.errors import InputError

TICKS_A_PERIOD = 64
"""Frames count time in ticks, of which a period has so many."""
TIME_BYTES = 6
_MOST_TICKS = 2 ** (8 * TIME_BYTES - 1)
_ROUNDING = 2.0**-49
"""More than the rounding of a time, or of a product, as a share of it."""


@dataclass(frozen=True)
class Timing:
    """The speed limit and the clocks of a network. Times are in the host's unit.

    Attributes:
        speed: the greatest, in local units of length.
        clock_error: the most by which two nodes' clocks differ.
        span: a node keeps no reading for longer.
    """

    speed: float
    period: float
    clock_error: float
    span: float

    @property
    def tick(self) -> float:
        """The step in which frames count time."""
        return self.period / TICKS_A_PERIOD

    def ticks_of(self, time: float) -> int:
        """Return the tick nearest to a time. Raises `InputError` if no frame could tell it."""
        if not abs(time / self.tick) < _MOST_TICKS - 1:  # so the count never wraps
            reach = f"{_MOST_TICKS * self.tick:.3g}"
            raise InputError(f"the time {time} should lie within {reach} of 0, at this period")
        return math.floor(time / self.tick + 0.5)

    def way(self, first: Any, second: Any) -> Any:
        """Return how far a target can go between two times on one clock. They may be arrays."""
        rounding = _ROUNDING * (abs(first) + abs(second))
        return self.speed * (abs(first - second) + rounding)

    def way_since(self, ticks: Any, time: Any) -> Any:
        """Return how far a target can go between a tick on any node's clock and an own time."""
        return self.way(ticks * self.tick, time) + self.speed * self.clock_error * (1 + _ROUNDING)

    def is_ahead(self, ticks: int, now: float) -> bool:
        """Return whether a time that has been heard lies further ahead than any clock may."""
        return (ticks - 1) * self.tick > now + self.clock_error

    def has_lapsed(self, ticks: int, now: float) -> bool:
        """Return whether a reading of that time is too old to keep."""
        return now - ticks * self.tick > self.span
