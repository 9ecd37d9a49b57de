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
from wsn_localize.measurements.readings import Groups
from wsn_localize.model.limits import MAX_FIXES, MAX_READINGS_USED
from wsn_localize.scenario import Scenario

_ULPS = 2.0**-51
_USUAL_GAPS = 3


@dataclass(frozen=True)
class Schedule:
    """Fixes are in the order of their targets, and then of time. It is NaN for a still target."""

    targets: list[str]
    speeds: Array
    """Each target's `max_speed`, or NaN."""
    order: Indices
    times: Array
    """The observations by target and time, and those times."""
    target: Indices
    time: Array
    start: Indices
    stop: Indices
    """Each fix, and the stretch of `order` that it uses."""

    @classmethod
    def of(
        cls, scenario: Scenario, anchors: Indices, *, live: bool, wanted: Mapping[str, Array] | None
    ) -> Self:
        """`anchors` has each observation's. `wanted` may set the times of each track's fixes."""
        targets, speeds, owners = scenario.numbered_targets()
        moving = ~np.isnan(speeds)
        times = np.where(moving[owners], scenario.observations.column("time"), 0.0)
        keys = _keys(owners, times)
        order = (
            np.argsort(keys, kind="stable") if moving.any() else np.argsort(owners, kind="stable")
        )
        keys = keys[order]
        owners = owners[order]
        times = times[order]

        if wanted is not None:
            parts = [wanted.get(name, np.zeros(0)) for name in targets]
            target = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            time = np.concatenate([[], *parts])
        else:
            target, time = _fix_times(owners, times, moving, scenario.fix_interval)
        windows = np.zeros(len(targets))
        if scenario.fix_window is not None:
            windows[moving] = scenario.fix_window
        elif moving.any():
            windows = _USUAL_GAPS * _usual_gaps(owners, anchors[order], times, len(targets))
        rounding = _ULPS * (np.abs(time) + windows[target])
        ahead = rounding if live else windows[target] + rounding
        start = np.searchsorted(keys, _keys(target, time - windows[target] - rounding), "left")
        stop = np.searchsorted(keys, _keys(target, time + ahead), "right")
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
        )

    def __len__(self) -> int:
        return len(self.target)

    def drift(self, fixes: Indices, places: Indices) -> tuple[Array, Array]:
        """How far the target can move from each fix to a place in `order`, and that with a sign."""
        time = self.time[fixes]
        speeds = self.speeds[self.target[fixes]]
        lag = np.nan_to_num(speeds * (self.times[places] - time))
        return np.abs(lag) + np.nan_to_num(speeds * _ULPS * np.abs(time)), lag


def multiples(interval: float, first: Any, last: Any) -> tuple[Any, Any]:
    """The first multiple of `interval` in a span, in intervals, and how many there are."""
    low, high = np.divide(first, interval), np.divide(last, interval)
    low = np.ceil(low - _ULPS * np.abs(low))
    high = np.floor(high + _ULPS * np.abs(high))
    return low, high - low + 1


def times_of(steps: Array, interval: float) -> Array:
    """So that the third multiple of 0.1 is 0.3."""
    rate = round(1 / interval)
    return steps / rate if rate and 1 / rate == interval else steps * interval


def _keys(targets: Indices, times: Array) -> Any:
    """NumPy orders complex numbers by their real parts first."""
    return targets + 1j * times


def _fix_times(
    owners: Indices, times: Array, moving: Any, interval: float | None
) -> tuple[Indices, Array]:
    if not moving.any():
        return np.arange(len(moving)), np.zeros(len(moving))
    fresh = np.ones(len(owners), bool)
    fresh[1:] = (np.diff(owners) > 0) | (np.diff(times) > 0)
    target = owners[fresh]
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
    early = np.append(times, 0.0)[np.searchsorted(owners, rest)]
    target = np.append(target, rest)
    time = np.append(time, np.where(np.isin(rest, owners), early, 0.0))
    order = np.argsort(target, kind="stable")
    return target[order], time[order]


def _usual_gaps(owners: Indices, anchors: Indices, times: Array, count: int) -> Array:
    """For each target, the median gap between one anchor's readings or, with none, between any."""
    usual = np.zeros(count)
    for series in (owners, owners << 32 | anchors):
        order = np.argsort(series, kind="stable")
        gaps = np.diff(times[order])
        real = (np.diff(series[order]) == 0) & (gaps > 0)
        if real.any():
            targets = owners[order][1:][real]
            groups = Groups.of(targets)
            middles = (groups.ranked(gaps[real], (groups.counts - odd) // 2) for odd in (0, 1))
            usual[targets[groups.starts]] = sum(middles) / 2
    return usual
