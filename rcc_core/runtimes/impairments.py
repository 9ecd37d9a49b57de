"""What can go wrong in a simulated network. Time is counted in nominal step periods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rcc_core.errors import InputError

SHORTEST = 0.01
"""The least pace and link period. Much shorter ones would keep simulated time from advancing."""


class Crash(NamedTuple):
    """A node that goes down at the time `at`, and boots again with no memory at `restart`."""

    node: int
    at: float
    restart: float = math.inf


class Outage(NamedTuple):
    """A link that is down: `listener` does not hear `sender` from `start` until `end`."""

    sender: int
    listener: int
    start: float = 0.0
    end: float = math.inf


@dataclass(frozen=True)
class Impairments:
    """The loss, delay, crashes and outages of a network. `Asynchronous` describes each field."""

    loss: float = 0.0
    duplication: float = 0.0
    delay: tuple[float, float] = (0.0, 0.5)
    pace: tuple[float, float] = (0.8, 1.2)
    uptime: float = 1.0
    link_period: float = 10.0
    crashes: Sequence[Crash] = ()
    outages: Sequence[Outage] = ()

    def __post_init__(self) -> None:
        for name in ("loss", "duplication", "uptime"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} must lie between 0 and 1, but is {getattr(self, name)}")
        if not 0 <= self.delay[0] <= self.delay[1] < math.inf:
            raise InputError(f"delay must be (least, most), neither negative, but is {self.delay}")
        if not SHORTEST <= self.pace[0] <= self.pace[1] < math.inf:
            raise InputError(f"pace must be (least, most) from {SHORTEST} up, but is {self.pace}")
        if not self.link_period >= SHORTEST:
            raise InputError(f"link_period must be at least {SHORTEST}, but is {self.link_period}")
        for event in (*self.crashes, *self.outages):
            start, end = event[-2:]
            if not 0 <= start <= end:
                raise InputError(f"{event} must not start before 0 or end before it starts")
