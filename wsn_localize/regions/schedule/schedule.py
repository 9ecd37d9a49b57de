"""Which fixes there are, and which observations each one uses.

A target that stands still has one fix, from all its observations. A track has one at each time. A
reading taken Δt away is a reading of that fix, from an anchor that may be max_speed · |Δt| further
off. So there is no filter state: fixes are independent, and a wrong reading spoils only its window.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.measurements import ResolvedObservations
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.limits import MAX_READINGS_USED
from .clocks import LEFT_OUT
from .segments import Segments
from .windows import TIME_ROUNDING, Timeline, fix_times, time_keys


class Stretch(NamedTuple):
    """Fixes of one target that are on one clock, in the order of time.

    Attributes:
        places: where they are among the fixes that were asked about.
        speed: the target's `max_speed`, or NaN.
        follows_a_step: the target's fixes before these, if any, were on another clock.
    """

    target: str
    places: range
    speed: float
    follows_a_step: bool


@dataclass(frozen=True)
class Schedule:
    """The fixes of a scenario, in the order of their targets, of their segments, and then of time.

    A *segment* is a stretch of a track that is on one clock. Most targets have only one.

    Attributes:
        targets: the targets' ids.
        speeds: each target's `max_speed`, or NaN if it stands still.
        order: the rows of the observations, sorted as the fixes are. Where cooperating sensors
            move, a row serves its observer too, and so may be there twice.
        times: the time of each entry of `order`, or 0 for a still target.
        resolutions: how much later than that each may have been taken, or None if none may.
        target: each fix's place in `targets`.
        time: each fix's time in seconds, or NaN for a still target.
        start: where the readings of each fix start in `order`.
        stop: where they stop.
        follows_a_step: which fixes are the first of a segment that is not their target's first.
        at_an_end: which fixes of tracks have a window that their segment may cut short.
        max_delay: a reading may have been taken up to so many seconds before its time.
        notes: what the user should know of the clocks.
    """

    targets: list[str]
    speeds: Array
    order: Indices
    times: Array
    resolutions: Array | None
    target: Indices
    time: Array
    start: Indices
    stop: Indices
    follows_a_step: Mask
    at_an_end: Mask
    max_delay: float
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        resolved: ResolvedObservations,
        anchors: Indices,
        *,
        live: bool,
        wanted: Mapping[str, Array] | None,
    ) -> Self:
        """Return the fixes of all observations. Raises `InputError` if they are too many.

        Args:
            anchors: each observation's anchor.
            live: a fix uses no later reading.
            wanted: the times of each target's fixes, or None for those that the scenario implies.
        """
        scenario = resolved.scenario
        targets, speeds, segments = scenario.numbered_targets()
        moving = ~np.isnan(speeds)
        times = np.where(moving[segments], scenario.observations.column("time"), 0.0)
        target_of_segment = np.arange(len(targets))
        notes: tuple[str, ...] = ()
        rows = None
        if moving.any():
            numbers, notes = Segments.of(scenario)
            if scenario.cooperative:
                rows, segments, anchors = _for_both_ends(scenario, numbers, notes)
                times = np.where(moving[segments], scenario.observations.column("time")[rows], 0.0)
                numbers = numbers[rows]
            target_of_segment, segments = _numbered_through(len(targets), segments, numbers)
            order = np.argsort(time_keys(segments, times), kind="stable")
            order = order[segments[order] != LEFT_OUT]
        else:
            order = np.argsort(segments, kind="stable")
        timeline = Timeline(segments[order], anchors[order], times[order])
        order = order if rows is None else rows[order]

        if wanted is not None:
            parts = [wanted.get(name, np.zeros(0)) for name in targets]
            time = np.concatenate([[], *parts])
            target = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            segment = _segments_at(timeline, target_of_segment, target, time)
        elif moving.any():
            found = fix_times(scenario, timeline.segments, timeline.times, live=live)
            segment, time = _with_a_fix_each(timeline, len(target_of_segment), *found)
        else:
            segment, time = np.arange(len(targets)), np.zeros(len(targets))
        start, stop = timeline.windows(segment, time, scenario.fix_window, live=live)
        if (used := int((stop - start).sum())) > MAX_READINGS_USED:
            raise InputError(
                f"the {len(time):,} fixes would use {used:,} readings in all, and the limit is "
                f"{MAX_READINGS_USED:,}. Give a shorter fix_window, or a longer fix_interval"
            )
        target = target_of_segment[segment]
        is_new_segment, is_new_target = (np.diff(own, prepend=-1) > 0 for own in (segment, target))
        first, last = (np.searchsorted(timeline.segments, segment + end) for end in (0, 1))
        return cls(
            targets=targets,
            speeds=speeds,
            order=order,
            times=timeline.times,
            resolutions=resolutions_of(resolved, order) if moving.any() else None,
            target=target,
            time=np.where(moving[target], time, np.nan),
            start=start,
            stop=stop,
            follows_a_step=is_new_segment & ~is_new_target,
            at_an_end=moving[target] & ((start == first) | ((stop == last) & (not live))),
            max_delay=scenario.max_delay,
            notes=notes,
        )

    def __len__(self) -> int:
        return len(self.target)

    def stretches(self, fixes: Indices) -> Iterator[Stretch]:
        """Split some fixes, among which each target's stand together in order, into stretches."""
        targets = self.target[fixes]
        steps = self._steps_so_far[fixes]
        is_new_target = targets[1:] != targets[:-1]
        is_new_clock = ~is_new_target & (steps[1:] != steps[:-1])
        follows_a_step = self.follows_a_step[fixes]
        follows_a_step[1:] |= is_new_clock
        starts = ((is_new_target | is_new_clock).nonzero()[0] + 1).tolist()
        for start, stop in pairwise([0, *starts, len(fixes)] if len(fixes) else []):
            name, speed = self.targets[targets[start]], float(self.speeds[targets[start]])
            yield Stretch(name, range(start, stop), speed, bool(follows_a_step[start]))

    @cached_property
    def _steps_so_far(self) -> Indices:
        return self.follows_a_step.cumsum()

    def drift(self, fixes: Indices, places: Indices) -> tuple[Array, Array]:
        """Return how far the target can move between each fix and a reading at a place in `order`.

        The second array has the way for the reading's stated time, negative if that is earlier.
        """
        # A still target has NaN for both, and does not drift.
        time = np.where(np.isnan(self.time[fixes]), 0.0, self.time[fixes])
        speeds = np.fmax(self.speeds[self.target[fixes]], 0.0)
        lag = speeds * (self.times[places] - time)
        farthest = np.abs(lag)
        if self.max_delay:
            farthest = np.maximum(farthest, speeds * self.max_delay - lag)
        if self.resolutions is not None:
            farthest = np.maximum(farthest, speeds * self.resolutions[places] + lag)
        return farthest + speeds * TIME_ROUNDING * np.abs(time), lag


def resolutions_of(resolved: ResolvedObservations, order: Indices) -> Array | None:
    """Return the `time_resolution` of some observations, or None if no observation has one."""
    if "time_resolution" not in resolved.fields:
        return None
    return resolved.get("time_resolution", 0)[order]


def _for_both_ends(
    scenario: ScenarioKeys, numbers: Indices, notes: tuple[str, ...]
) -> tuple[Indices, Indices, Indices]:
    """Return each row once for each end that is a target, that target, and a number for the other.

    Raises `InputError` if the rows' segments, which are `numbers`, show a step of a clock.
    """
    if (numbers > 0).any():
        raise InputError(f"cooperating sensors need one clock, but {'; '.join(notes)}")
    names, _, targets = scenario.numbered_targets()
    observers = scenario.observers_among_targets()
    seeing = np.flatnonzero(observers >= 0)
    others = np.where(
        observers >= 0, observers, len(names) + scenario.observations.numbered("anchor")[1]
    )
    rows = np.append(np.arange(len(targets)), seeing)
    return rows, np.append(targets, observers[seeing]), np.append(others, targets[seeing])


def _numbered_through(count: int, targets: Indices, numbers: Indices) -> tuple[Indices, Indices]:
    """Number the segments of all targets in one sequence, given each row's within its target.

    Returns each segment's target, and each row's segment. A target with no row has one too.
    """
    if not numbers.any():
        return np.arange(count), targets
    kept = numbers != LEFT_OUT
    unheard = np.setdiff1d(np.arange(count), targets[kept])
    distinct, places = np.unique(
        np.append(targets[kept] + 1j * numbers[kept], unheard), return_inverse=True
    )
    segments = np.full(len(targets), LEFT_OUT)
    segments[kept] = places[: kept.sum()]
    return distinct.real.astype(np.int64), segments


def _with_a_fix_each(
    timeline: Timeline, count: int, segment: Indices, time: Array
) -> tuple[Indices, Array]:
    """Return the fixes with one more, at its first reading, for each segment that has none."""
    rest = np.setdiff1d(np.arange(count), segment)
    first_times = np.append(timeline.times, 0.0)[np.searchsorted(timeline.segments, rest)]
    segment = np.append(segment, rest)
    time = np.append(time, np.where(np.isin(rest, timeline.segments), first_times, 0.0))
    order = np.argsort(segment, kind="stable")
    return segment[order], time[order]


def _segments_at(
    timeline: Timeline, target_of_segment: Indices, target: Indices, time: Array
) -> Indices:
    """Return the segments of some fixes, which are in the order of a schedule.

    A fix is in the segment of the one before, unless it is no later or lies past that segment.
    """
    segment = np.searchsorted(target_of_segment, target)
    last_segment = np.searchsorted(target_of_segment, target, "right") - 1
    for fix in np.flatnonzero(segment < last_segment).tolist():
        if fix and target[fix - 1] == target[fix]:
            end = timeline.times[np.searchsorted(timeline.segments, segment[fix - 1], "right") - 1]
            is_next = not time[fix - 1] < time[fix] <= end + TIME_ROUNDING * abs(end)
            segment[fix] = min(segment[fix - 1] + is_next, last_segment[fix])
    return segment
