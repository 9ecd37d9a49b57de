"""When a track has its fixes, and which readings each uses: those in a window around it.

With no `fix_window`, the window is three times the usual gap between one anchor's readings. A live
fix cannot know the gaps that are still to come, and those before it say little if lines come in
bursts or the tag slows down. So it counts back instead, and takes four readings for each anchor.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Groups, Indices, pair_keys
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.limits import MAX_FIXES

TIME_ROUNDING = 2.0**-51
"""A few units in the last place, as a share of a time."""
REMEMBERED = 256
"""With no `fix_window`, a live fix uses at most so many readings, in whole instants."""
_GAPS_A_WINDOW = 3
"""A default window spans so many usual gaps between an anchor's readings, so one may be lost."""
_HEARD_LATELY = 48
"""The anchors that hear a target now are those among so many of its last readings."""
_FIXES_IN_A_SILENCE = 100
"""A live track gets so many fixes beyond its `fix_window`, and then none until it is heard again.
So a clock that jumps by a year does not flood the output."""


def time_keys(segments: Indices, times: Array) -> Any:
    """Return keys that sort by segment and then by time, as NumPy's complex numbers do."""
    return segments + 1j * times


@dataclass(frozen=True)
class Timeline:
    """A scenario's readings, sorted by segment and then by time. Each array has an entry a reading.

    Attributes:
        segments: the number of its segment: its target's readings that are on one clock.
        anchors: the number of its anchor.
        times: its time in seconds, or 0 if its target stands still.
    """

    segments: Indices
    anchors: Indices
    times: Array

    def windows(
        self, segment: Indices, time: Array, fix_window: float | None, *, live: bool
    ) -> tuple[Indices, Indices]:
        """Return where the readings of each fix start, and where they stop.

        Args:
            segment: each fix's segment.
            time: each fix's time, or 0 if its target stands still.
            fix_window: in seconds, or None for the default.
            live: a fix uses no later reading.
        """
        if fix_window is not None:
            return self._within(segment, time, fix_window, live=live)
        if not self.times.any():  # as when all stand still; then there are no gaps
            return self._within(segment, time, 0.0, live=live)
        if live:
            start, stop = self._within(segment, time, 0.0, live=True)
            firsts = np.searchsorted(self.segments, segment)
            times, anchors = self.times.tolist(), self.anchors.tolist()
            ends = zip(firsts.tolist(), stop.tolist(), strict=True)
            counted = np.array([_counted_back(times, anchors, *each) for each in ends], np.int64)
            return np.minimum(start, counted), stop
        gaps = self._usual_gaps(int(max(segment.max(initial=0), self.segments.max())) + 1)
        return self._within(segment, time, _GAPS_A_WINDOW * gaps[segment], live=False)

    def _within(
        self, segment: Indices, time: Array, seconds: Array | float, *, live: bool
    ) -> tuple[Indices, Indices]:
        """Return the start and the stop of the readings within so many seconds of each fix."""
        earliest, latest = _span(time, seconds, live=live)
        start = np.searchsorted(self._keys, time_keys(segment, earliest), "left")
        stop = np.searchsorted(self._keys, time_keys(segment, latest), "right")
        return start, stop

    def _usual_gaps(self, count: int) -> Array:
        """Return for each segment the median gap between one anchor's readings, or else any two."""
        usual = np.zeros(count)
        for series in (self.segments, pair_keys(self.segments, self.anchors)):
            following = _following(series)
            gaps = np.append(self.times, np.nan)[following] - self.times
            real = gaps > 0
            if real.any():
                segments = self.segments[real]
                groups = Groups.of(segments)
                middles = (groups.ranked(gaps[real], (groups.counts - odd) // 2) for odd in (0, 1))
                usual[segments[groups.starts]] = sum(middles) / 2
        return usual

    @cached_property
    def _keys(self) -> Any:
        return time_keys(self.segments, self.times)


def live_window(
    times: Sequence[float], anchors: Sequence[Hashable], time: float, fix_window: float | None
) -> tuple[int, int]:
    """Return where one live fix's readings start and stop, among those of its segment."""
    earliest, latest = _span(time, fix_window or 0.0, live=True)
    start, stop = bisect_left(times, earliest), bisect_right(times, latest)
    if fix_window is None:
        start = min(start, _counted_back(times, anchors, 0, stop))
    return start, stop


def _span(time: Any, seconds: Any, *, live: bool) -> tuple[Any, Any]:
    """Return the first and the last time of a window. It takes numbers or arrays."""
    rounding = TIME_ROUNDING * (abs(time) + seconds)
    return time - seconds - rounding, time + (rounding if live else seconds + rounding)


def _counted_back(
    times: Sequence[float], anchors: Sequence[Hashable], first: int, stop: int
) -> int:
    """Return where a live fix's default window starts, in a segment that starts at `first`.

    It has four readings for each anchor heard lately, and the last one of every such anchor.
    Readings that share a time count all or none, as their order means nothing.
    """
    if stop == first:
        return stop
    lately = bisect_left(times, times[max(first, stop - _HEARD_LATELY)], first, stop)
    last_of_anchor = dict(zip(anchors[lately:stop], range(lately, stop), strict=True))
    count = min((_GAPS_A_WINDOW + 1) * len(last_of_anchor), REMEMBERED)
    start = max(first, min(stop - count, *last_of_anchor.values()))
    return bisect_left(times, times[start], first, stop)


def _following(series: Indices) -> Indices:
    """Return for each row the next one of the same series, or the number of rows if it has none."""
    order = np.argsort(series, kind="stable")
    repeats = np.diff(series[order]) == 0
    following = np.full(len(series), len(series))
    following[order[:-1][repeats]] = order[1:][repeats]
    return following


def fix_times(
    scenario: ScenarioKeys, segments: Indices, times: Array, *, live: bool
) -> tuple[Indices, Array]:
    """Return each fix's segment and time, given those of readings that are sorted by both.

    Raises `InputError` if the fixes are too many.
    """
    is_new = np.ones(len(segments), bool)
    is_new[1:] = (segments[1:] > segments[:-1]) | (times[1:] > times[:-1])
    segments = segments[is_new]
    times = times[is_new]
    interval = scenario.fix_interval
    if interval is None or not len(times):
        return segments, times

    # Fixes come in unbroken series. Offline that is one for each segment.
    reach = (scenario.fix_window or 0.0) + _FIXES_IN_A_SILENCE * interval if live else np.inf
    is_last = np.append(np.diff(segments) > 0, True)
    before_a_silence = np.append(np.diff(times) > reach + interval / 2, False) & ~is_last
    series = Groups.of(np.cumsum(np.append(0, is_last | before_a_silence)[:-1]))
    ends = series.greatest(np.where(before_a_silence, times + reach, times))
    with np.errstate(over="ignore", invalid="ignore"):
        first, counts = _multiples(interval, times[series.starts], ends)
    if not counts.sum() <= MAX_FIXES:
        raise InputError(
            f"a fix_interval of {interval:g} s would give {counts.sum():,.0f} fixes, and the "
            f"limit is {MAX_FIXES:,}. Give a longer one, or check the unit of the times"
        )
    repeats = counts.astype(np.int64)
    steps = np.arange(repeats.sum()) + np.repeat(first - np.cumsum(counts) + counts, repeats)
    return np.repeat(segments[series.starts], repeats), _times_of(steps, interval)


def _multiples(interval: float, first: Array, last: Array) -> tuple[Any, Any]:
    """Return the first multiple of `interval` in each span, in intervals, and how many it has."""
    low = first / interval
    high = last / interval
    low = np.ceil(low - TIME_ROUNDING * np.abs(low))
    high = np.floor(high + TIME_ROUNDING * np.abs(high))
    return low, high - low + 1


def _times_of(steps: Array, interval: float) -> Array:
    """Return the times of multiples of `interval`, such that the third one of 0.1 is 0.3."""
    rate = round(1 / interval)
    return steps / rate if rate and 1 / rate == interval else steps * interval
