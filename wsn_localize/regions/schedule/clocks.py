"""Which readings of a track are on one clock, as the order of their arrival shows.

A device that restarts sets its time back, and one anchor's clock may be off from the others'. A fix
that joined readings from two clocks would take them for closer in time than they were, and its box
would miss. So a track is cut into *segments*, each on one clock, and no fix spans two.

A reading whose time jumps has to wait for the next ones. If they bear it out, the jump was a
silence or, if it was backward, a step of the clock. If they do not, the reading is left out.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import NamedTuple

from wsn_localize.scenario.errors import show
from wsn_localize.scenario.times.basics import time_text

LATEST_LINE = 2.0
"""A reading may come so many seconds behind the latest one, and still count as a late line."""
LEFT_OUT = -1
"""Stands in place of a segment's number for a reading whose time cannot be trusted."""

_LONGEST_DOUBT = 60.0
"""An anchor whose times were off is believed again once it has been alone for so many seconds."""
_MOST_WAITING = 1_000
_MOST_REMARKS = 10


class Reading(NamedTuple):
    """Who took a reading, and the time that it states."""

    anchor: Hashable
    time: float


class Clocks:
    """What the tracks of one log share. One logger may have stamped them all.

    Attributes:
        steps: how often a clock has stepped back. Each time, every track starts a new segment.
        remarks: what the user should be told, by its subject. Only the first few are kept.
    """

    def __init__(self) -> None:
        self.steps = 0
        self.remarks: dict[Hashable, str] = {}

    def remark(self, subject: Hashable, text: str) -> None:
        """Keep a remark, unless there is one on this subject already."""
        if len(self.remarks) < _MOST_REMARKS:
            self.remarks.setdefault(subject, text)


@dataclass
class TrackClock:
    """Deals out one track's readings to its segments, which are numbered from 0.

    Each method returns the segments of those readings that it has now decided on. These are always
    the oldest ones that were still undecided.

    Attributes:
        now: the latest time of the present segment.
        waiting: the readings that are undecided.
        doubted: the anchors whose times were last ahead, by so many seconds. They bear nothing out.
        leaders: the anchors whose readings made the last jump forward.
        steps_seen: how many of the shared steps this track has had; by default all so far.
        nameless: how many readings had an observer with no id. Each counts as one with that number.

    >>> clock = TrackClock("cart", Clocks())
    >>> [clock.add(*each) for each in [("A", 19), ("B", 20), ("A", 0), ("B", 1)]]
    [[], [0, 0], [], [1, 1]]
    """

    target: str
    clocks: Clocks
    segment: int = 0
    now: float = -math.inf
    waiting: list[Reading] = field(default_factory=list)
    doubted: dict[Hashable, float] = field(default_factory=dict)
    leaders: set[Hashable] = field(default_factory=set)
    steps_seen: int = -1
    nameless: int = 0

    def __post_init__(self) -> None:
        if self.steps_seen < 0:
            self.steps_seen = self.clocks.steps

    @property
    def may_have_stepped(self) -> bool:
        """Whether another track, or a reading that waits, shows a step since the last reading."""
        return self.steps_seen < self.clocks.steps or any(map(self._may_be_a_step, self.waiting))

    def add(self, anchor: Hashable, time: float) -> list[int]:
        """Take the next reading. An observer with no id, None, counts as a new one each time."""
        self.nameless += anchor is None
        reading = Reading(self.nameless if anchor is None else anchor, time)
        decided = []
        if self.waiting and self._bears_out(reading):
            decided = self._decide(reading)
        is_on_time = abs(time - self.now) <= LATEST_LINE and anchor not in self.doubted
        if is_on_time and not self.waiting:
            return [*decided, self._accept(reading)]
        self.waiting.append(reading)
        return decided

    def settle(self, *, for_good: bool) -> list[int]:
        """Decide without further readings, as none is expected for a while, or `for_good`."""
        believed = [each for each in self.waiting if each.anchor not in self.doubted]
        if believed:
            return self._decide(believed[-1])
        return self._decide(Reading(None, self.now)) if for_good else []

    @property
    def next_anchor(self) -> Hashable | None:
        """The anchor of a reading that waits to be borne out as the first after a silence."""
        if any(abs(each.time - self.now) <= LATEST_LINE for each in self.waiting):
            return None  # that reading may yet belong to the last fix before the silence
        later = (each.anchor for each in self.waiting if each.time > self.now + LATEST_LINE)
        return next((anchor for anchor in later if anchor not in self.doubted), None)

    def _bears_out(self, new: Reading) -> bool:
        """Return whether a reading agrees with enough others to decide on those that wait."""
        if len(self.waiting) >= _MOST_WAITING:
            return True
        if new.anchor in self.doubted:
            own = [each.time for each in self.waiting if each.anchor == new.anchor]
            gaps = (min(later - time, _LONGEST_DOUBT / 3) for time, later in pairwise(own))
            return sum(gaps) > _LONGEST_DOUBT  # one long silence does not show that it is alone
        if abs(new.time - self.now) <= LATEST_LINE:
            return True
        near = [each for each in self.waiting if abs(new.time - each.time) <= LATEST_LINE]
        if any(each.anchor != new.anchor for each in near):
            return True
        # Slow readings are never near each other. They bear each other out by going on.
        before = takewhile(lambda each: each not in near, self.waiting)
        return any(each.time < new.time and each.anchor not in self.doubted for each in before)

    def _decide(self, witness: Reading) -> list[int]:
        """Decide on all readings that wait, given that the time of `witness` is right."""
        waiting = self.waiting
        self.waiting = []
        before = self.now
        if witness.time < before - LATEST_LINE:
            self._step_back(witness)
        elif witness.time != before and any(map(self._may_be_a_step, waiting)):
            # It may be a late line. But after a step, slow readings soon pass the old time too.
            self._start_segment()

        self.doubted.pop(witness.anchor, None)
        earliest = before if witness.time >= before - LATEST_LINE else -math.inf
        decided = [
            self._accept(each)
            if self._fits(each, earliest, witness)
            else self._leave_out(each, witness)
            for each in waiting
        ]
        if self.now > before + LATEST_LINE:
            self.leaders = {each.anchor for each in (*waiting, witness)}
        if self.now == -math.inf and abs(witness.time - before) <= LATEST_LINE:
            self.now = witness.time
        return decided

    def _fits(self, reading: Reading, earliest: float, witness: Reading) -> bool:
        """Return whether a reading's time lies between those of the readings around it."""
        low = max(earliest, self.now) - LATEST_LINE
        high = witness.time + LATEST_LINE
        # In a long silence there is room for a time that is as far off as its anchor's last.
        may_be_off = low <= reading.time - self.doubted.get(reading.anchor, math.nan) <= high
        is_seconded = abs(reading.time - witness.time) <= LATEST_LINE
        return low <= reading.time <= high and (is_seconded or not may_be_off)

    def _may_be_a_step(self, reading: Reading) -> bool:
        return reading.time < self.now - LATEST_LINE and reading.anchor not in self.doubted

    def _step_back(self, witness: Reading) -> None:
        self.clocks.remark(
            "step",
            f"the time of {show(self.target)} steps back from {time_text(self.now)} to about "
            f"{time_text(witness.time)}, as when a device restarts; the readings before and after "
            "such a step share no fix",
        )
        if self.steps_seen == self.clocks.steps:  # or else another track has told of this step
            self.clocks.steps += 1
        # It may be no restart, but the undoing of a jump by some anchors whose clocks are ahead.
        self.doubted = dict.fromkeys(self.leaders, self.now - witness.time) | self.doubted
        self._start_segment()

    def _start_segment(self) -> None:
        self.segment += 1
        self.now = -math.inf
        self.steps_seen = self.clocks.steps

    def _accept(self, reading: Reading) -> int:
        if self.steps_seen < self.clocks.steps and reading.time > self.now > -math.inf:
            self._start_segment()
        self.now = max(self.now, reading.time)
        self.doubted.pop(reading.anchor, None)
        return self.segment

    def _leave_out(self, reading: Reading, witness: Reading) -> int:
        ahead = reading.time - witness.time
        has_id = isinstance(reading.anchor, str)
        if has_id and reading.anchor != witness.anchor and len(self.doubted) < _MOST_WAITING:
            is_measured = abs(witness.time - self.now) <= LATEST_LINE  # not across a silence
            if is_measured or reading.anchor not in self.doubted:
                self.doubted[reading.anchor] = ahead
        who = f"the anchor {show(reading.anchor)}" if has_id else "an observer"
        side = "ahead of" if ahead > 0 else "behind"
        self.clocks.remark(
            who,
            f"{who} has a time that is about {abs(ahead):,.0f} s {side} the readings around it; "
            "check its clock",
        )
        return LEFT_OUT
