"""What is kept of a track between its fixes, to tell when it enters and leaves zones."""

import math
from dataclasses import dataclass
from typing import NamedTuple

Names = frozenset[str]


class Run(NamedTuple):
    """Fixes in a row for which something has held: the time of the first, and how many they are."""

    since: float = math.inf
    fixes: int = 0

    def with_fix(self, time: float) -> "Run":
        """Return the run with one more fix."""
        return Run(min(self.since, time), self.fixes + 1)

    def has_lasted(self, time: float, seconds: float, fixes: int) -> bool:
        """Return whether it has lasted for so many seconds by some time, and for so many fixes."""
        return time - self.since >= seconds and self.fixes >= fixes


NO_RUN = Run()


@dataclass
class Presence:
    """The zones that a track has entered and not left.

    Attributes:
        likely: by its best guesses, or None until they have first settled.
        away: the last fixes whose guess was elsewhere.
        clear: the last fixes whose guess was clear of those zones.
    """

    sure: Names = frozenset()
    likely: Names | None = None
    away: Run = NO_RUN
    clear: Run = NO_RUN
