"""When to speak: the Trickle timer of RFC 6206. Time is counted in periods."""

import math

from numpy.random import Generator

LONGEST = 128
_SETTLED = 64
"""A timer has settled once its intervals are so long."""


class Trickle:
    """A timer with one turn at a random moment in the later half of each interval.

    Intervals start at `shortest` and double up to LONGEST, until they are reset.
    """

    def __init__(self, shortest: float, rng: Generator) -> None:
        self._shortest = shortest
        self._rng = rng
        self.interval = shortest
        self._turn = math.inf
        self._end = -math.inf
        self._next = shortest

    @property
    def settled(self) -> bool:
        """Whether there has been no reset for so long that the intervals have grown long."""
        return min(self.interval, self._next) >= _SETTLED

    def reset(self, slowness: int = 0) -> None:
        """Shorten the interval to the shortest one, doubled `slowness` times."""
        wanted = self._shortest * 2 ** min(slowness, 8)
        if wanted < self.interval:
            self.begin_again()
        self._next = min(wanted, self._next)

    def begin_again(self) -> None:
        """End the present interval, so that the next starts at the next step."""
        self._turn = math.inf
        self._end = -math.inf

    def is_turn(self, now: float) -> bool:
        """Advance the timer to `now`, and return whether it is time to send."""
        if now >= self._turn:
            self._turn = math.inf
            return True
        if now >= self._end:
            self.interval = self._next
            self._next = min(2 * self._next, LONGEST)
            self._turn = now + self.interval * self._rng.uniform(0.5, 1)
            self._end = now + self.interval
        return False
