"""Each target's readings as they arrive, and the fixes that are due. Nothing is solved here.

The clocks and the windows are those of `regions/schedule`, so a stream gets the fixes that its log
would get with `live`.
"""

import math
from bisect import bisect_left, bisect_right
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain
from typing import NamedTuple

import numpy as np

from wsn_localize.regions.observers import observer_names
from wsn_localize.regions.schedule.clocks import LEFT_OUT, Clocks, TrackClock
from wsn_localize.regions.schedule.windows import REMEMBERED, TIME_ROUNDING, fix_times, live_window
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from .row_store import RowStore

_MOST_STILL = 5_000
"""A still target's next fix builds on so many of its readings. At twice as many it is due."""
_MOST_IN_A_WINDOW = 100_000


@dataclass(eq=False)
class Segment:
    """The readings that are kept of one target on one clock, sorted by time.

    Attributes:
        number: as the track's clock counts its segments.
        rows: each reading's number in the row store.
        times: each one's time, or 0 if the target stands still.
        done: the time of the last fix so far.
        follows_a_step: the next fix is the first after a step of the clock.
    """

    number: int = 0
    rows: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    anchors: list[str] = field(default_factory=list)
    done: float = -math.inf
    follows_a_step: bool = False

    def add(self, row: int, time: float, anchor: str) -> None:
        """Put a reading in its place."""
        place = bisect_right(self.times, time)
        self.rows.insert(place, row)
        self.times.insert(place, time)
        self.anchors.insert(place, anchor)

    def drop(self, count: int) -> None:
        """Let go of the earliest readings."""
        del self.rows[:count], self.times[:count], self.anchors[:count]


@dataclass
class Stream:
    """What is kept of one target.

    Attributes:
        clock: says which of a track's readings are on one clock. A still target has None.
        undecided: the row, time and anchor of each reading that the clock has yet to place.
    """

    clock: TrackClock | None
    segment: Segment = field(default_factory=Segment)
    undecided: list[tuple[int, float, str]] = field(default_factory=list)

    @property
    def has_stepped(self) -> bool:
        """Whether the times to come may be on another clock than its last fix."""
        return self.segment.follows_a_step or bool(self.clock and self.clock.may_have_stepped)


class Due(NamedTuple):
    """Fixes of one segment that can be solved now.

    Attributes:
        times: the time of each fix, or one NaN for a still target.
        rows: the readings that they use, with their `reading_times`.
        windows: for each fix, where its readings start and stop among those.
        is_from_the_start: the first of `rows` is the segment's first reading.
    """

    target: str
    times: list[float]
    rows: list[int]
    reading_times: list[float]
    windows: list[tuple[int, int]]
    follows_a_step: bool
    is_from_the_start: bool


class Closing(IntEnum):
    """How far a track's fixes are due."""

    BEFORE_THE_LAST = 0
    """More readings may share the time of its last one."""
    WITH_THE_LAST = 1
    FOR_GOOD = 2
    """No more readings are expected, so even a segment shorter than `fix_interval` gets a fix."""


class Streams:
    """The streams of at most `max_targets` targets. The one heard least lately makes way.

    Attributes:
        by_target: the streams, with the one heard most lately last.
        forgotten: the targets that have made way. The caller empties the list.
        skipped: how many fixes were left out to catch up.
    """

    def __init__(self, scenario: ScenarioKeys, max_targets: int) -> None:
        self.max_targets = max_targets
        self.by_target: OrderedDict[str, Stream] = OrderedDict()
        self.clocks = Clocks()
        self.store = RowStore()
        self.forgotten: list[str] = []
        self.skipped = 0
        self._scenario = scenario
        names, speeds, _ = scenario.numbered_targets()
        self._listed_tracks = {
            name for name, speed in zip(names, speeds, strict=True) if speed >= 0
        }
        self._open: dict[str, None] = {}
        """The targets with readings that have come since they were last closed."""
        self._closing: dict[Segment, tuple[str, Closing | None]] = {}

    def add(self, rows: Table[Observation]) -> None:
        """Deal some checked rows out to their targets. Call `due` before the next ones."""
        if not self.store.has_room_for(len(rows)):
            self._compact(len(rows))
        ids = rows.column("anchor").tolist()
        anchors = observer_names(self._scenario, rows) if None in ids else ids
        columns = rows.column("target").tolist(), rows.column("time").tolist(), ids, anchors
        for row, name, time, anchor_id, anchor in zip(self.store.add(rows), *columns, strict=True):
            stream = self.by_target.get(name) or self._begin(name)
            self.by_target.move_to_end(name)
            self._open[name] = None
            if stream.clock:
                stream.undecided.append((row, time, anchor))
                self._place(name, stream, stream.clock.add(anchor_id, time))
            else:
                stream.segment.add(row, 0.0, anchor)

    def close(self, *, is_silent: bool, goes_on: Hashable = None) -> None:
        """Close each target that has new readings, but for a still one whose rows may go on."""
        for name in list(self._open):
            stream = self.by_target[name]
            if name != goes_on or stream.clock or len(stream.segment.rows) >= 2 * _MOST_STILL:
                self.close_target(name, is_silent=is_silent)
        while len(self.by_target) > self.max_targets:
            name = next(iter(self.by_target))
            self.finish(name)
            del self.by_target[name]
            self.forgotten.append(name)

    def close_target(self, name: str, *, is_silent: bool) -> None:
        """Make a target's fixes due. If it `is_silent`, that of its last time is among them."""
        stream = self.by_target[name]
        if clock := stream.clock:
            if is_silent:
                self._place(name, stream, clock.settle(for_good=False))
            # An anchor that has spoken again after a silence has no more to say of the time before.
            has_moved_on = bool(stream.undecided) and clock.next_anchor in stream.segment.anchors
            is_whole = is_silent or has_moved_on
            closing = Closing.WITH_THE_LAST if is_whole else Closing.BEFORE_THE_LAST
            self._note(name, stream.segment, closing)
        elif name in self._open:
            self._closing[stream.segment] = name, None
        self._open.pop(name, None)

    def finish(self, name: str) -> None:
        """Make all of a target's fixes due, as if it would not be heard again."""
        stream = self.by_target[name]
        if stream.clock:
            self._place(name, stream, stream.clock.settle(for_good=True))
            self._note(name, stream.segment, Closing.FOR_GOOD)
        self.close_target(name, is_silent=True)

    def begin_anew(self) -> None:
        """Start a new segment of every track, as the times to come are on another clock."""
        for name, stream in self.by_target.items():
            if stream.clock:
                self.finish(name)
                stream.clock = TrackClock(name, self.clocks)
                stream.segment = Segment(follows_a_step=True)

    def due(self, *, only_the_last: bool = False) -> Iterator[Due]:
        """Yield the fixes that closing has made due, or for each track `only_the_last`."""
        closed, self._closing = self._closing, {}
        recent = [
            each.times[max(bisect_left(each.times, each.done) - 1, 0) :] if how is not None else []
            for each, (_, how) in closed.items()
        ]
        numbers = np.arange(len(recent)).repeat(list(map(len, recent)))
        heard = np.fromiter(chain.from_iterable(recent), float, len(numbers))
        numbers, times = fix_times(self._scenario, numbers, heard, live=True)
        wanted: list[list[float]] = [[] for _ in closed]
        for number, time in zip(numbers.tolist(), times.tolist(), strict=True):
            wanted[number].append(time)

        for (segment, (name, closing)), own in zip(closed.items(), wanted, strict=True):
            if closing is None:
                yield _still(name, segment)
            elif own := _known(segment, own, closing):
                self.skipped += len(own) - 1 if only_the_last else 0
                yield self._of_track(name, segment, own[-1:] if only_the_last else own)
            elif len(segment.rows) > _MOST_IN_A_WINDOW:  # as when its clock stands still
                segment.drop(len(segment.rows) - _MOST_IN_A_WINDOW)

    def _begin(self, name: str) -> Stream:
        moves = self._scenario.defaults.max_speed is not None or name in self._listed_tracks
        self.by_target[name] = Stream(TrackClock(name, self.clocks) if moves else None)
        return self.by_target[name]

    def _place(self, name: str, stream: Stream, numbers: list[int]) -> None:
        """Move the oldest undecided readings into the segments with these numbers."""
        for number in numbers:
            reading = stream.undecided.pop(0)
            if number == LEFT_OUT:
                continue
            if number != stream.segment.number and stream.segment.rows:
                self._note(name, stream.segment, Closing.FOR_GOOD)
                stream.segment = Segment(follows_a_step=True)
            stream.segment.number = number
            stream.segment.add(*reading)

    def _note(self, name: str, segment: Segment, closing: Closing) -> None:
        if segment.rows:
            _, earlier = self._closing.get(segment, (name, closing))
            self._closing[segment] = name, max(closing, earlier or closing)

    def _of_track(self, name: str, segment: Segment, times: list[float]) -> Due:
        """Return some fixes of a track, and drop the readings that no later one uses."""
        heard = segment.times
        seconds = self._scenario.fix_window
        windows = [live_window(heard, segment.anchors, time, seconds) for time in times]
        # Even fixes whose windows are all empty bring one row, which tells of their target.
        stop = max(windows[-1][1], 1)
        first = min(min(windows)[0], stop - 1)
        used = slice(first, stop)
        windows = [(start - first, stop - first) for start, stop in windows]
        due = Due(
            name, times, segment.rows[used], heard[used], windows, segment.follows_a_step, not first
        )
        segment.done = times[-1]
        segment.follows_a_step = False

        oldest = heard[max(len(heard) - REMEMBERED, 0)]
        if seconds is not None:
            oldest = heard[-1] - 1.001 * seconds - 1e-6
        # One reading more shows that a window is not the segment's first.
        segment.drop(max(bisect_left(heard, oldest) - 1, len(heard) - _MOST_IN_A_WINDOW, 0))
        return due

    def _compact(self, spare: int) -> None:
        """Empty the row store of the rows that no target keeps, and make room for more."""
        kept: list[int] = []
        for stream in self.by_target.values():
            first = len(kept)
            kept += stream.segment.rows
            stream.segment.rows = list(range(first, len(kept)))
            for place, (row, time, anchor) in enumerate(stream.undecided):
                stream.undecided[place] = len(kept), time, anchor
                kept.append(row)
        self.store.keep_only(kept, spare)


def _known(segment: Segment, times: list[float], closing: Closing) -> list[float]:
    """Return those of some times at which a segment has had no fix yet, and can have one now."""
    times = [time for time in times if time > segment.done]
    if closing is Closing.BEFORE_THE_LAST:
        latest = segment.times[-1]
        return [time for time in times if time + 2 * TIME_ROUNDING * abs(time) < latest]
    has_none = not times and segment.done == -math.inf
    return segment.times[:1] if has_none and closing is Closing.FOR_GOOD else times


def _still(name: str, segment: Segment) -> Due:
    """Return the fix of a still target, from all its readings so far."""
    count = len(segment.rows)
    due = Due(name, [math.nan], segment.rows[:], segment.times[:], [(0, count)], False, False)
    segment.drop(max(count - _MOST_STILL, 0))
    return due
