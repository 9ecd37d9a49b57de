"""A cooperating node of an open network with time.

A sensor's polygon is for the time of its newest reading. Neighbours that have measured at one
instant thus shrink their polygons for that instant, however long their frames take.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from rcc_core.errors import WireError
from rcc_core.spatial import Array, lengths
from wsn_localize.distributed.cooperation.contraction import Contractor
from wsn_localize.distributed.cooperation.own_guess import own_guess
from wsn_localize.distributed.gossip.envelope import Envelope
from wsn_localize.distributed.gossip.quantizing import STEPS
from wsn_localize.distributed.gossip.trickle import Trickle
from wsn_localize.estimation.velocity import Motion
from wsn_localize.measurements import Readings
from .frames import Kind
from .links import RecentLinks
from .polygons import Polygon
from .timing import Timing

_SHORTEST = 4
"""The shortest interval of its Trickle timer, in periods."""
_NEWS = 0.01
"""It sends at once if a side or its guess has moved by this share of its box's diagonal."""
_ASKS = 4
"""So many frames after a new reading ask for the polygons that it has not heard."""
_MOST_UNJUDGED = 1_024
"""So many frames may wait for the next step, at which their times are checked."""


class MovingSensor:
    """Finds its polygon and its guess, and tells them whenever they are news.

    Args:
        place: for a node that stands at a known position, its polygon and that position.
        most_links: with how many neighbours it keeps readings.

    Attributes:
        inconsistent: no point fits its recent links.
    """

    def __init__(
        self,
        address: int,
        place: tuple[Array, Array] | None,
        contractor: Contractor,
        timing: Timing,
        envelope: Envelope,
        rng: Generator,
        most_links: int,
    ) -> None:
        self.inconsistent = False
        self._address = address
        self._is_anchor = place is not None
        self._contractor = contractor
        self._timing = timing
        self._envelope = envelope
        self._timer = Trickle(_SHORTEST, rng)
        self._links = RecentLinks(contractor, timing, most_links)
        self._anywhere = contractor.anywhere(1)[0]
        self._supports: Array = place[0] if place else self._anywhere
        self._guess: Array = place[1] if place else np.zeros_like(contractor.coords.lower[0])
        self._time: float | None = None
        self._motion: Motion | None = None
        """That of its guesses for the times before `_time`."""
        self._told: Polygon | None = None
        self._unjudged: list[Polygon] = []
        self._needs_solve = False
        self._asks_left = 0
        self._last_step = -math.inf

    @property
    def settled(self) -> bool:
        """Whether it has long had no news, and has nothing left to work out."""
        return self._timer.settled and not self._needs_solve

    def link(self, neighbour: int, time: float, readings: Sequence[Readings]) -> None:
        """Take readings of one time between this sensor, as node 0, and a neighbour, as node 1."""
        self._timing.ticks_of(time)
        if self._is_anchor or not readings:
            return
        if self._time is None or time > self._time:
            self._move_on_to(time)
        self._links.add(neighbour, time, readings)
        self._needs_solve = True
        self._asks_left = _ASKS

    def hear(self, frame: bytes) -> None:
        """Take a frame with sides of a neighbour's polygon. Raises `WireError` for any other."""
        polygon = Polygon.of(frame, self._envelope, self._contractor.template)
        if len(self._unjudged) >= _MOST_UNJUDGED:
            raise WireError("too many frames have come within one period")
        if polygon.sender != self._address:
            self._unjudged.append(polygon)

    def broadcast(self, now: float) -> list[bytes]:
        """Do one step of work, and return the frames to send at a time on the own clock."""
        timing = self._timing
        self._solve(now)
        periods = now / timing.period
        if periods < self._last_step:  # the clock was set back
            self._timer.begin_again()
        self._last_step = periods
        is_turn = self._timer.is_turn(periods)
        if self._is_anchor:
            own = Polygon(
                Kind.PLACE, self._address, timing.ticks_of(now), self._guess, self._supports
            )
            is_due = is_turn or self._told is None
        elif (
            self._time is None
            or self.inconsistent
            or timing.is_ahead(timing.ticks_of(self._time), now)
        ):
            return []
        else:
            own = self._polygon(self._time)
            is_due = is_turn or self._is_news(own)
            if not is_turn and is_due:
                self._timer.reset()
        if not is_due:
            return []
        self._told = own
        self._asks_left -= 1
        return own.frames(self._envelope, self._contractor.template)

    def supports_at(self, now: float) -> Array:
        """Return its polygon at a time on the own clock."""
        self._solve(now if self._last_step == -math.inf else None)
        if self._time is None:
            return self._supports
        way: float = self._timing.way(self._time, now)
        return np.asarray(np.minimum(self._supports + way, self._anywhere))

    def guess_at(self, now: float) -> Array:
        """Return its guess at a time, in local coordinates. It has gone on as it lately did."""
        self._solve(now if self._last_step == -math.inf else None)
        if self._time is None:
            return self._guess
        motion = Motion.after(self._motion, self._time, self._guess, self._timing.speed)
        return np.asarray(
            self._guess + (now - self._time) * np.array(motion.velocity(self._timing.speed))
        )

    def _move_on_to(self, time: float) -> None:
        """Make a later time that of the polygon and of the guess."""
        if self._time is not None:
            supports, guess = self.supports_at(time), self.guess_at(time)
            if (self._supports < self._anywhere).any():
                self._motion = Motion.after(
                    self._motion, self._time, self._guess, self._timing.speed
                )
            self._supports, self._guess = supports, guess
        self._time = time

    def _take_polygons(self, now: float) -> None:
        """Take the polygons that have come, but for those of a clock that is plainly ahead."""
        for polygon in self._unjudged:
            if not self._timing.is_ahead(polygon.ticks, now):
                if polygon.kind is Kind.ASKING and not self._timing.has_lapsed(polygon.ticks, now):
                    self._timer.reset()
                self._needs_solve |= not self._is_anchor and self._links.hear(polygon)
        self._unjudged = []
        self._links.drop_before(now - self._timing.span)

    def _solve(self, now: float | None) -> None:
        """Bring the polygon and the guess up to date. Given the time, take new frames too."""
        if now is not None:
            self._take_polygons(now)
        if not self._needs_solve or self._time is None:
            return
        self._needs_solve = False
        arcs, heard = self._links.arcs_at(self._time)
        if not arcs:
            return
        step = self._contractor.step(self._supports[None], arcs, heard)
        if step.empty[0]:  # some bound was wrong, perhaps one that the polygon has remembered
            step = self._contractor.step(self._anywhere[None], arcs, heard)
        self._supports = step.supports[0]
        self.inconsistent = bool(step.empty[0])

        coords = self._contractor.coords
        velocity = (
            np.array(self._motion.velocity(self._timing.speed)) if self._motion else 0 * self._guess
        )
        low, high = (coords.world(end)[0] for end in self._contractor.template.box(step.supports))
        starts = coords.world(self._guess[None])[0], (low + high) / 2
        found = own_guess(self._links.links_at(self._time, velocity), starts, low, high)
        self._guess = coords.local(found[None])[0]

    def _polygon(self, time: float) -> Polygon:
        """Return its polygon at the tick nearest to its time."""
        ticks = self._timing.ticks_of(time)
        supports = self._supports + self._timing.way(time, ticks * self._timing.tick)
        asks = self._asks_left > 0 and self._links.lacks_a_polygon
        return Polygon(
            Kind.ASKING if asks else Kind.POLYGON, self._address, ticks, self._guess, supports
        )

    def _is_news(self, own: Polygon) -> bool:
        if self._told is None or self._told.ticks != own.ticks:
            return True
        low, high = self._contractor.template.box(own.supports[None])
        moves = np.append(self._told.supports - own.supports, lengths(own.guess - self._told.guess))
        return bool(moves.max() > _NEWS * lengths(high - low)[0] + 1 / STEPS)
