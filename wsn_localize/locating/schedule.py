"""Which fixes there are, and which observations each one uses.

A target that stands still has one fix, from all its observations. A track has one at each time. A
reading taken Δt away is a reading of that fix, from an anchor that may be max_speed · |Δt| further
off. So there is no filter state: fixes are independent, and a wrong reading spoils only its window.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices
from wsn_localize.locating.windows import TIME_ROUNDING, Timeline, time_keys
from wsn_localize.model.groups import Groups
from wsn_localize.model.limits import MAX_FIXES, MAX_READINGS_USED
from wsn_localize.scenario import Scenario


@dataclass(frozen=True)
class Schedule:
    """The fixes of a scenario, in the order of their targets and then of time.

    Attributes:
        targets: the targets' ids.
        speeds: each target's `max_speed`, or NaN if it stands still.
        order: the rows of the observations, sorted by target and time.
        times: the time of each entry of `order`, or 0 for a still target.
        target: each fix's place in `targets`.
        time: each fix's time in seconds, or NaN for a still target.
        start: where the readings of each fix start in `order`.
        stop: where they stop.
        max_delay: a reading may have been taken up to so many seconds before its time.
    """

    targets: list[str]
    speeds: Array
    order: Indices
    times: Array
    target: Indices
    time: Array
    start: Indices
    stop: Indices
    max_delay: float

    @classmethod
    def of(
        cls, scenario: Scenario, anchors: Indices, *, live: bool, wanted: Mapping[str, Array] | None
    ) -> Self:
        """Return the fixes of a scenario. Raises `InputError` if they are too many.

        Args:
            anchors: each observation's anchor.
            live: a fix uses no later reading.
            wanted: the times of each target's fixes, or None for those that the scenario implies.
        """
        targets, speeds, row_targets = scenario.numbered_targets()
        moving = ~np.isnan(speeds)
        times = np.where(moving[row_targets], scenario.observations.column("time"), 0.0)
        keys = time_keys(row_targets, times) if moving.any() else row_targets
        order = np.argsort(keys, kind="stable")
        row_targets = row_targets[order]
        times = times[order]

        if wanted is not None:
            parts = [wanted.get(name, np.zeros(0)) for name in targets]
            target = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            time = np.concatenate([[], *parts])
        else:
            target, time = _fix_times(row_targets, times, moving, scenario.fix_interval)
        timeline = Timeline(row_targets, anchors[order], times)
        start, stop = timeline.windows(scenario, target, time, live=live)
        if (used := int((stop - start).sum())) > MAX_READINGS_USED:
            raise InputError(
                f"the {len(time):,} fixes would use {used:,} readings in all, and the limit is "
                f"{MAX_READINGS_USED:,}. Give a shorter fix_window, or a longer fix_interval"
            )
        return cls(
            targets,
            speeds,
            order,
            times,
            target,
            np.where(moving[target], time, np.nan),
            start,
            stop,
            scenario.max_delay,
        )

    def __len__(self) -> int:
        return len(self.target)

    def drift(self, fixes: Indices, places: Indices) -> tuple[Array, Array]:
        """Return how far the target can move between each fix and a reading at a place in `order`.

        The second array has the same distances, negative for readings before their fix.
        """
        time = self.time[fixes]
        speeds = self.speeds[self.target[fixes]]
        lag = np.nan_to_num(speeds * (self.times[places] - time))
        farthest = np.abs(lag)
        if self.max_delay:
            farthest = np.maximum(farthest, np.nan_to_num(speeds * self.max_delay) - lag)
        return farthest + np.nan_to_num(speeds * TIME_ROUNDING * np.abs(time)), lag


def multiples(interval: float, first: Any, last: Any) -> tuple[Any, Any]:
    """Return the first multiple of `interval` from `first` to `last`, and how many there are.

    The multiple is counted in intervals. Both ends may be numbers or arrays.
    """
    low = np.divide(first, interval)
    high = np.divide(last, interval)
    low = np.ceil(low - TIME_ROUNDING * np.abs(low))
    high = np.floor(high + TIME_ROUNDING * np.abs(high))
    return low, high - low + 1


def times_of(steps: Array, interval: float) -> Array:
    """Return the times of multiples of `interval`, such that the third one of 0.1 is 0.3."""
    rate = round(1 / interval)
    return steps / rate if rate and 1 / rate == interval else steps * interval


def _fix_times(
    row_targets: Indices, times: Array, moving: Any, interval: float | None
) -> tuple[Indices, Array]:
    """Return each fix's target and time, for observations that are sorted by both."""
    if not moving.any():
        return np.arange(len(moving)), np.zeros(len(moving))
    fresh = np.ones(len(row_targets), bool)
    fresh[1:] = (np.diff(row_targets) > 0) | (np.diff(times) > 0)
    target = row_targets[fresh]
    time = times[fresh]
    if interval is not None and len(time):
        groups = Groups.of(target)
        with np.errstate(over="ignore", invalid="ignore"):
            first, counts = multiples(interval, time[groups.starts], groups.greatest(time))
        if not counts.sum() <= MAX_FIXES:
            raise InputError(
                f"a fix_interval of {interval:g} s would give {counts.sum():,.0f} fixes, and the "
                f"limit is {MAX_FIXES:,}. Give a longer one, or check the unit of the times"
            )
        target = np.repeat(target[groups.starts], counts.astype(np.int64))
        steps = np.arange(len(target)) + np.repeat(
            first - np.cumsum(counts) + counts, counts.astype(np.int64)
        )
        time = times_of(steps, interval)
    # A target with no fix so far still gets its row in the result.
    rest = np.setdiff1d(np.arange(len(moving)), target)
    early = np.append(times, 0.0)[np.searchsorted(row_targets, rest)]
    target = np.append(target, rest)
    time = np.append(time, np.where(np.isin(rest, row_targets), early, 0.0))
    order = np.argsort(target, kind="stable")
    return target[order], time[order]
