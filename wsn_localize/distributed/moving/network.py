"""An anchor's moving targets: learned from frames, and limited in number and in age."""

from collections.abc import Iterable

import numpy as np

from rcc_core.errors import InputError, WireError
from rcc_core.spatial import ConstraintTable
from wsn_localize.distributed.gossip.envelope import Envelope
from wsn_localize.distributed.gossip.quantizing import Lattice
from wsn_localize.geometry import LocalCoordinates
from wsn_localize.results import Status
from wsn_localize.scenario.errors import show
from .frames import OWNER_BYTES, Report, TimedRow, room_for_a_row
from .knowledge import Instant
from .telling import Teller
from .timing import Timing

_REMEMBERED = 4096
"""So many ids of forgotten targets are kept."""


class MovingNetwork:
    """What an anchor holds in an open network with time: the talk about each of its targets."""

    def __init__(
        self,
        address: int,
        coords: LocalCoordinates,
        timing: Timing,
        envelope: Envelope,
        *,
        max_outliers: int,
        max_targets: int,
        seed: int,
    ) -> None:
        self.targets: dict[str, Teller] = {}
        self._address = address
        self._lattice = Lattice(coords, max_outliers, OWNER_BYTES)
        self._timing = timing
        self._envelope = envelope
        self._max_targets = max_targets
        self._rng = np.random.default_rng([seed, address])
        self._forgotten: dict[str, None] = {}
        self._now: float | None = None

    def observe(self, target: str, readings: Iterable[tuple[float, ConstraintTable]]) -> None:
        """Add the anchor's constraints, each table with its time. Raises `InputError`."""
        timing = self._timing
        rows = []
        for time, table in readings:
            ticks = timing.ticks_of(time)
            at_the_tick = table.grown(np.full(len(table), timing.way(time, ticks * timing.tick)))
            own = self._lattice.rounded(at_the_tick[~at_the_tick.says_nothing], self._address)
            rows += [TimedRow(ticks, row) for row in own]
        needed = max((len(self._lattice.encode(row)) for _, row in rows), default=0)
        if (lacking := needed - room_for_a_row(target, self._envelope)) > 0:
            raise InputError(
                f"the id {show(target)} leaves too little of a frame for these readings; shorten "
                f"it by {lacking:.0f} bytes, or raise max_frame"
            )
        self._forgotten.pop(target, None)
        if rows and (teller := self._teller_of(target, max(rows).ticks, is_own=True)):
            teller.observe(rows)

    def forget(self, target: str) -> None:
        """Drop a target, and ignore frames about it until the anchor observes it again."""
        self.targets.pop(target, None)
        self._forgotten[target] = None
        if len(self._forgotten) > _REMEMBERED:
            del self._forgotten[next(iter(self._forgotten))]

    def receive(self, frame: bytes) -> None:
        """Take a frame, which may bring a new target. Raises `WireError` if it is passed over."""
        report = Report.of(frame, self._envelope, self._lattice)
        if (now := self._now) is not None:
            rows = [each for each in report.rows if not self._timing.has_lapsed(each.ticks, now)]
            report = report._replace(rows=rows)
        if not report.rows or report.target in self._forgotten:
            raise WireError("the frame is too old, or its target is forgotten")
        if not (teller := self._teller_of(report.target, report.rows[0].ticks, is_own=False)):
            raise WireError("newer targets leave no room")
        teller.hear(report)

    def broadcast(self, now: float) -> list[bytes]:
        """Let old constraints go, and return the frames to send."""
        self._timing.ticks_of(now)
        self._now = now
        frames = []
        for target, teller in list(self.targets.items()):
            teller.known.drop_untimely(now)
            if not teller.known.rows:
                del self.targets[target]
            elif frame := teller.frame(now):
                frames.append(frame)
        return frames

    def at(self, target: str, now: float) -> Instant:
        """Return what is known of a target at a time. Of one that it does not hold, nothing is."""
        self._timing.ticks_of(now)
        if target in self.targets:
            return self.targets[target].known.at(now)
        return Instant.of([], now, self._lattice, self._timing)

    def status(self, target: str) -> Status:
        """Return `unobserved`, `not_converged`, `settled` or `inconsistent` for a target."""
        if not (teller := self.targets.get(target)):
            return Status.UNOBSERVED
        newest = teller.known.newest * self._timing.tick
        if not teller.known.at(max(newest, self._now or newest)).box:
            return Status.INCONSISTENT
        return Status.SETTLED if teller.settled else Status.NOT_CONVERGED

    def _teller_of(self, target: str, ticks: int, *, is_own: bool) -> Teller | None:
        """Return a target's teller. A new one pushes out the oldest, if that is older than it."""
        if target not in self.targets:
            if len(self.targets) >= self._max_targets:
                newest = {name: each.known.newest for name, each in self.targets.items()}
                oldest = min(newest, key=newest.__getitem__)
                if newest[oldest] > ticks or (newest[oldest] == ticks and not is_own):
                    return None
                del self.targets[oldest]
            parts = self._lattice, self._timing, self._envelope, self._rng
            self.targets[target] = Teller(target, *parts)
        return self.targets[target]
