"""When a track has its fixes: at the times of its readings, or at multiples of `fix_interval`."""

from typing import Any

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Groups, Indices
from wsn_localize.regions.schedule.windows import TIME_ROUNDING
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.limits import MAX_FIXES

_FIXES_IN_A_SILENCE = 100
"""A live track gets so many fixes beyond its `fix_window`, and then none until it is heard again.
So a clock that jumps by a year does not flood the output."""


def fix_times(
    scenario: ScenarioKeys, segments: Indices, times: Array, *, live: bool
) -> tuple[Indices, Array]:
    """Return each fix's segment and time, given those of readings that are sorted by both.

    Raises `InputError` if the fixes are too many.
    """
    is_new = np.ones(len(segments), bool)
    is_new[1:] = (np.diff(segments) > 0) | (np.diff(times) > 0)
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
