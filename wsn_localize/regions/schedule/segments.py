"""A whole log's readings, each with the segment of its track: a stretch that is on one clock.

A record has its rows in the order of their arrival, so `clocks.py` can judge them as the live run
did. Any other table may be in any order. It is cut only if it plainly is a log whose clock stepped
back: it is in order but for a few steps, after which its anchors cover the same times again.
"""

from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, pair_keys
from wsn_localize.scenario.errors import show
from wsn_localize.scenario.fields import READINGS
from wsn_localize.scenario.keys import ScenarioKeys
from .clocks import LATEST_LINE, LEFT_OUT, Clocks, TrackClock

_MOST_DISORDER = 0.1
"""A table is in order if at most this share of an anchor's readings is earlier than its last."""
_TURNS_OF_A_LATE_BLOCK = 3
"""Sorted by time, a block of rows that came late takes turns with the rest at most so often."""
_FEWEST_OFF = 3
"""So many of an anchor's readings must be off, for its clock to be blamed in a plain table."""


class Segments(NamedTuple):
    """For each observation the number of its segment within its track, or `LEFT_OUT`.

    `notes` say what was cut or left out, and why.
    """

    numbers: Indices
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, scenario: ScenarioKeys) -> Self:
        """Return the segments of a scenario. Those of still targets are all 0."""
        names, speeds, targets = scenario.numbered_targets()
        uncut = cls(np.zeros(len(targets), np.int64))
        rows = np.flatnonzero(~np.isnan(speeds)[targets])
        times = scenario.observations.column("time")[rows]
        if not _steps_back(targets[rows], times):
            return uncut
        series = _series(scenario, targets)[rows]
        if not (scenario.recorded or _is_in_order(series, times)):
            return uncut

        anchors = scenario.observations.column("anchor")[rows]
        clocks = Clocks()
        numbers = uncut.numbers.copy()
        numbers[rows] = _judged([names[each] for each in targets[rows]], anchors, times, clocks)
        notes = [as_note(subject, text) for subject, text in clocks.remarks.items()]
        if scenario.recorded:
            return cls(numbers, tuple(notes))
        if _covers_times_again(series, times):
            return cls(numbers, (*notes, "if the rows are only out of order, sort them by time"))
        return uncut._replace(notes=_blamed(anchors, numbers[rows] == LEFT_OUT, clocks))


def as_note(subject: object, remark: str) -> str:
    """Return a remark of `Clocks` as a note, for a run that acts on it."""
    return remark if subject == "step" else f"{remark}. Such readings are left out"


def _judged(targets: list[str], anchors: Array, times: Array, clocks: Clocks) -> Indices:
    """Return the segment of each of some readings, which are in the order of their arrival."""
    tracks: dict[str, TrackClock] = {}
    rows = defaultdict(list)
    decided: dict[str, list[int]] = defaultdict(list)
    for row, (target, anchor, time) in enumerate(
        zip(targets, anchors.tolist(), times.tolist(), strict=True)
    ):
        if target not in tracks:
            tracks[target] = TrackClock(target, clocks)
        rows[target].append(row)
        decided[target] += tracks[target].add(anchor, time)
    numbers = np.zeros(len(times), np.int64)
    for target, track in tracks.items():
        numbers[rows[target]] = decided[target] + track.settle(for_good=True)
    return numbers


def _steps_back(targets: Indices, times: Array) -> bool:
    """Return whether some reading is further behind its track's latest than a late line is."""
    keys = (targets + 1j * times)[np.argsort(targets, kind="stable")]
    latest = np.maximum.accumulate(keys)  # complex numbers compare by their real parts first
    return bool((latest.imag - keys.imag > LATEST_LINE).any())


def _series(scenario: ScenarioKeys, targets: Indices) -> Indices:
    """Number the series: the readings of one target by one anchor that have the same fields."""
    rows = scenario.observations
    series = targets
    columns = [rows.numbered(name)[1] for name in ("anchor", "reference")]
    columns += [rows.has(name).astype(np.int64) for name in READINGS if name in rows.columns]
    for column in columns:
        series = np.unique(pair_keys(series, column), return_inverse=True)[1]
    return series


def _steps(series: Indices, times: Array) -> Array:
    """Return how much later each reading is than the one before in its series, or NaN."""
    order = np.argsort(series, kind="stable")
    steps = np.full(len(times), np.nan)
    steps[order[1:]] = np.where(np.diff(series[order]) == 0, np.diff(times[order]), np.nan)
    return steps


def _is_in_order(series: Indices, times: Array) -> bool:
    steps = _steps(series, times)
    return bool((steps < 0).sum() <= _MOST_DISORDER * (steps > 0).sum())


def _covers_times_again(series: Indices, times: Array) -> bool:
    """Return whether the readings after a step back lie among those before it, not in a gap."""
    is_step = _steps(series, times) < -LATEST_LINE
    by_series = np.argsort(series, kind="stable")
    passes = np.zeros(len(times), np.int64)
    passes[by_series] = np.cumsum(is_step[by_series])
    by_time = np.lexsort((times, series))
    takes_turns = (np.diff(series[by_time]) == 0) & (np.diff(passes[by_time]) != 0)
    turns = np.bincount(series[by_time][1:], takes_turns)
    return bool((turns > _TURNS_OF_A_LATE_BLOCK * np.bincount(series, is_step)).any())


def _blamed(anchors: Array, is_off: Mask, clocks: Clocks) -> tuple[str, ...]:
    """Return the remarks on the anchors most of whose readings are off."""
    remarks = []
    for anchor in dict.fromkeys(anchors[is_off].tolist()):
        remark = clocks.remarks.get(f"the anchor {show(anchor)}")
        if remark and (own := is_off[anchors == anchor]).sum() >= max(_FEWEST_OFF, len(own) / 2):
            remarks.append(f"{remark}, or sort the rows by time if it is right")
    return tuple(remarks)
