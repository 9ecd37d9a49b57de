"""Which readings each fix of a track uses: those within a window of time around it.

With no `fix_window`, the window is three times the usual gap between one anchor's readings. A live
run cannot know the gaps that are still to come. So that its record gives the same fixes again, both
go by the readings that came just before each fix.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rcc_core.spatial import Array, Indices, pair_keys
from wsn_localize.model.groups import Groups
from wsn_localize.model.keys import ScenarioKeys

TIME_ROUNDING = 2.0**-51
"""A few units in the last place, as a share of a time."""
REMEMBERED = 256
"""With no `fix_window`, a live run keeps so many of each target's last readings."""
_GAPS_A_WINDOW = 3
_HEARD_LATELY = 48
"""The anchors that hear a target now are those among so many of its last readings."""
_FIXES_AT_ONCE = 2048


def time_keys(targets: Indices, times: Array) -> Any:
    """Return keys that sort by target and then by time, as NumPy's complex numbers do."""
    return targets + 1j * times


@dataclass(frozen=True)
class Timeline:
    """A scenario's readings, sorted by target and then by time. Each array has one entry a reading.

    Attributes:
        targets: the number of its target.
        anchors: the number of its anchor.
        times: its time in seconds, or 0 if its target stands still.
    """

    targets: Indices
    anchors: Indices
    times: Array

    def windows(
        self, scenario: ScenarioKeys, target: Indices, time: Array, *, live: bool
    ) -> tuple[Indices, Indices]:
        """Return where the readings of each fix start, and where they stop.

        Args:
            target: each fix's target.
            time: each fix's time, or 0 if its target stands still.
            live: a fix uses no later reading.
        """
        if scenario.fix_window is not None:
            return self._within(target, time, scenario.fix_window, live=live)
        if not self.times.any():  # as when all stand still; then there are no gaps
            return self._within(target, time, 0.0, live=live)
        if live and (scenario.stamped_on_arrival or scenario.recorded):
            at_its_time, stop = self._within(target, time, 0.0, live=True)
            if scenario.stamped_on_arrival:
                # Lines arrive in bursts, so the gaps between their stamps say little.
                return np.minimum(at_its_time, self._starts_by_count(target, stop)), stop
            return self._starts_by_recent_gaps(target, time, stop), stop
        gaps = self._usual_gaps(int(max(target.max(initial=0), self.targets.max())) + 1)
        return self._within(target, time, _GAPS_A_WINDOW * gaps[target], live=live)

    def _within(
        self, target: Indices, time: Array, seconds: Array | float, *, live: bool
    ) -> tuple[Indices, Indices]:
        """Return the start and the stop of the readings within so many seconds of each fix."""
        rounding = TIME_ROUNDING * (np.abs(time) + seconds)
        ahead = rounding if live else seconds + rounding
        start = np.searchsorted(self._keys, time_keys(target, time - seconds - rounding), "left")
        stop = np.searchsorted(self._keys, time_keys(target, time + ahead), "right")
        return start, stop

    def _usual_gaps(self, count: int) -> Array:
        """Return for each target the median gap between one anchor's readings, or else any two."""
        usual = np.zeros(count)
        for series in (self.targets, pair_keys(self.targets, self.anchors)):
            gaps = self.times - self.times[_previous(series)]
            real = gaps > 0
            if real.any():
                targets = self.targets[real]
                groups = Groups.of(targets)
                middles = (groups.ranked(gaps[real], (groups.counts - odd) // 2) for odd in (0, 1))
                usual[targets[groups.starts]] = sum(middles) / 2
        return usual

    def _starts_by_recent_gaps(self, target: Indices, time: Array, stop: Indices) -> Indices:
        """Return where each fix's readings start, if only the last `REMEMBERED` are known."""
        first = np.searchsorted(self.targets, target)
        oldest = np.maximum(first, stop - REMEMBERED)
        usual = self._median_gaps(pair_keys(self.targets, self.anchors), oldest, stop)
        no_repeat = usual == 0
        usual[no_repeat] = self._median_gaps(self.targets, oldest[no_repeat], stop[no_repeat])
        start, _ = self._within(target, time, _GAPS_A_WINDOW * usual, live=True)
        # Readings that share the last one's time are all remembered, however many they are.
        last_instant = np.searchsorted(self._keys, self._keys[stop - 1])
        return np.asarray(np.maximum(start, np.minimum(oldest, last_instant)))

    def _median_gaps(self, series: Indices, start: Indices, stop: Indices) -> Array:
        """Return the median gap within a series, for each stretch of readings. It is 0 if none."""
        previous = _previous(series)
        gaps = self.times - self.times[previous]
        medians = np.zeros(len(start))
        for begin in range(0, len(start), _FIXES_AT_ONCE):
            some = slice(begin, begin + _FIXES_AT_ONCE)
            # Rows before the first become the first, which has no gap.
            rows = (stop[some, None] - np.arange(1, REMEMBERED + 1)).clip(min=0)
            is_real = (previous[rows] >= start[some, None]) & (gaps[rows] > 0)
            ordered = np.sort(np.where(is_real, gaps[rows], np.inf), axis=1)
            counts = is_real.sum(axis=1)
            each = np.arange(len(counts))
            middles = (ordered[each, (counts - 1) // 2] + ordered[each, counts // 2]) / 2
            medians[some] = np.where(counts > 0, middles, 0.0)
        return medians

    def _starts_by_count(self, target: Indices, stop: Indices) -> Indices:
        """Return where each fix's readings start, if it takes four for each anchor heard lately."""
        first = np.searchsorted(self.targets, target)
        previous = _previous(pair_keys(self.targets, self.anchors))
        count = len(previous)
        repeats = np.flatnonzero(previous < np.arange(count))
        following = np.full(count, count)  # the same anchor's next reading
        following[previous[repeats]] = repeats
        hearing = np.zeros(len(stop), np.int64)
        for back in range(1, _HEARD_LATELY + 1):
            rows = stop - back
            hearing += (rows >= first) & (following[rows.clip(min=0)] >= stop)
        return np.asarray(np.maximum(first, stop - (_GAPS_A_WINDOW + 1) * hearing))

    @cached_property
    def _keys(self) -> Any:
        return time_keys(self.targets, self.times)


def _previous(series: Indices) -> Indices:
    """Return for each row the last one before it in the same series, or itself if there is none."""
    order = np.argsort(series, kind="stable")
    repeats = np.diff(series[order]) == 0
    previous = np.arange(len(series))
    previous[order[1:][repeats]] = order[:-1][repeats]
    return previous
