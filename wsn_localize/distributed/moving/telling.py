"""An anchor's protocol for one moving target: what it sends, and when. Waits are in periods.

It sends its basis for now whenever that has a constraint which its neighbours may lack. With no
news it repeats it ever more rarely. Bases are never compared, as two programs may break ties
differently. A neighbour *differs* if its basis leaves a clearly larger box.
"""

import math

import numpy as np
from numpy.random import Generator

from wsn_localize.distributed.gossip.envelope import Envelope
from wsn_localize.distributed.gossip.quantizing import STEPS, Lattice
from wsn_localize.distributed.gossip.trickle import Trickle
from .frames import Report, TimedRow, as_many_as_fit
from .knowledge import Instant, RecentConstraints
from .timing import Timing

_SHORTEST = 8
"""The shortest interval of the Trickle timer."""
_ENOUGH = 2
"""A constraint that has been heard so often need not be sent at once."""
_LONGEST_SILENCE = 16
"""After so long it is sent all the same, as this anchor may be the only way to some others."""
_FRAMES_A_PERIOD = 0.4
_BURST = 3.0
"""In the long run an anchor sends at most that many frames a period, and in a row so many."""
_DIFFERS = 0.02
"""A box is clearly larger if a side lies out by this share of the diagonal, and by some steps."""
_SOME_STEPS = 8 / STEPS


class Teller:
    """One anchor's side of the talk about one target.

    Attributes:
        known: the constraints that it knows.
        changes: how often those have had news.
    """

    def __init__(
        self, target: str, lattice: Lattice, timing: Timing, envelope: Envelope, rng: Generator
    ) -> None:
        self.known = RecentConstraints(lattice, timing)
        self.changes = 0
        self._target = target
        self._lattice = lattice
        self._timing = timing
        self._envelope = envelope
        self._timer = Trickle(_SHORTEST, rng)
        self._changes_seen = 0
        self._sent: set[TimedRow] = set()
        self._owed: set[TimedRow] = set()
        """Rows to be sent, however often they have been heard."""
        self._to_judge: list[TimedRow] = []
        self._heard_since_turn = 0
        self._last_sent = self._last_step = -math.inf
        self._allowance = _BURST

    @property
    def settled(self) -> bool:
        """Whether it has long had no news."""
        return self._timer.settled and self.changes == self._changes_seen and not self._owed

    def observe(self, rows: list[TimedRow]) -> None:
        """Take the anchor's own constraints."""
        self.changes += self.known.add(rows, own=True)

    def hear(self, report: Report) -> None:
        """Take a neighbour's report."""
        self.changes += self.known.add(report.rows, own=False)
        self._heard_since_turn += 1
        if report.is_whole:  # only the last of a period, so that a flood costs little
            self._to_judge = report.rows

    def frame(self, now: float) -> bytes | None:
        """Do one step, and return the frame to send at a time on the own clock, if any."""
        periods = now / self._timing.period
        if periods < self._last_step:  # the clock was set back
            self._timer.begin_again()
            self._last_sent = self._last_step = -math.inf
        earned = (periods - self._last_step) * _FRAMES_A_PERIOD
        self._allowance = min(self._allowance + earned, _BURST)
        self._last_step = periods
        silence = periods - self._last_sent
        self._plan(now, silence)

        basis = [each for each in self.known.basis if each in self.known.rows]
        unsent = [each for each in basis if each not in self._sent]
        if silence < _LONGEST_SILENCE or self._last_sent == -math.inf:
            unsent = [each for each in unsent if self.known.rows[each] < _ENOUGH]
        self._owed.intersection_update(basis)
        urgent = sorted(self._owed.union(unsent), reverse=True)
        if not urgent or self._allowance < 1:
            return None

        wanted = dict.fromkeys([*urgent, *basis, *self._other_sides(basis)])
        rows = as_many_as_fit(self._target, wanted, self._envelope, self._lattice)
        self._sent = self._sent.intersection(self.known.rows).union(rows)
        self._owed.difference_update(rows)
        self._allowance -= 1
        self._last_sent = periods
        return Report(self._target, set(basis) <= set(rows), rows).frame(
            self._envelope, self._lattice
        )

    def _plan(self, now: float, silence: float) -> None:
        """Find the basis anew if there is cause, and owe it if it is time to repeat it."""
        is_turn = self._timer.is_turn(self._last_step)
        has_news = self.changes != self._changes_seen
        self._changes_seen = self.changes
        to_judge, self._to_judge = self._to_judge, []
        # In the shortest interval it will soon speak anyway.
        differs = (
            self._timer.interval > _SHORTEST and bool(to_judge) and self._differs(to_judge, now)
        )
        if has_news or is_turn or differs:
            before = set(self.known.basis)
            self.known.find_basis(now)
            if differs or (has_news and not before.issuperset(self.known.basis)):
                self._timer.reset()
        is_needless = silence < _SHORTEST or self._heard_since_turn >= _ENOUGH
        if differs or (is_turn and not is_needless):
            self._owed.update(self.known.basis)
        if is_turn:
            self._heard_since_turn = 0

    def _differs(self, rows: list[TimedRow], now: float) -> bool:
        """Return whether a neighbour's basis leaves a clearly larger box than the own one."""
        own = self.known.at(now).box
        other = Instant.of(rows, now, self._lattice, self._timing).box
        if own is None or other is None:
            return other is not None
        beyond = np.max([np.subtract(own.min, other.min), np.subtract(other.max, own.max)])
        return bool(beyond > _DIFFERS * own.diagonal + _SOME_STEPS * self._lattice.coords.unit[0])

    def _other_sides(self, basis: list[TimedRow]) -> list[TimedRow]:
        """Return the rows that make whole rings of those in a basis. Guesses need both sides."""
        rings = {(each.ticks, each.row.owner, each.row.shape) for each in basis}
        return [x for x in self.known.rows if (x.ticks, x.row.owner, x.row.shape) in rings]
