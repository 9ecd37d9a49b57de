"""The loop of a live run: take the readings that have come, solve, and pass the fixes on."""

import os
import signal
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.readers.scenario import Scenario
from wsn_localize.readers.stream import Stream
from wsn_localize.regions.schedule.clocks import LATEST_LINE
from wsn_localize.regions.schedule.segments import Segments
from wsn_localize.scenario.errors import counted_noun
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from wsn_localize.tracking.core import TrackerCore
from .inbox import Clock, Inbox
from .outages import log
from .sinks import Sinks
from .state import StateKeeper

_TICK = 0.1
"""It waits at most so many seconds for lines, before it looks for fixes that are due."""
_MOST_LAG = 1.0
"""Once readings have waited for so many seconds, each track gets only the last of its fixes."""
_SILENCE = 2.0
"""After so many seconds with no reading of a target, none is expected for its last time."""
_PATIENCE_AFTER_A_SIGNAL = 10.0


class Batch(NamedTuple):
    """Some observations, which may be none.

    Attributes:
        arrival: when the first of them came.
        whole_records: no later row will share a time, or a still target, with them.
        is_stamped: their times are those of their arrival.
        is_urgent: their source goes on, whether or not the fixes keep up.
    """

    rows: Table[Observation]
    arrival: float
    whole_records: bool
    is_stamped: bool
    is_urgent: bool


def streamed(inbox: Inbox, stream: Stream, clock: Clock) -> Iterator[Batch]:
    """Yield the observations in an inbox's lines as they come, and a batch at each tick."""
    while (arrived := inbox.take(_TICK)) is not None:
        rows = stream.read(*arrived)
        inbox.blocks_when_full &= (
            not stream.has_stamped
        )  # a line that waited would get a wrong time
        arrival = arrived.stamps[0] if arrived.stamps else clock.now()
        yield Batch(
            rows, arrival, stream.whole_records, stream.has_stamped, not inbox.blocks_when_full
        )
    rows = stream.read([], last=True)
    yield Batch(rows, clock.now(), True, stream.has_stamped, is_urgent=False)


def replayed(log: Scenario, inbox: Inbox, clock: Clock) -> Iterator[Batch]:
    """Return a scenario's observations at the pace of their times, until an inbox has ended."""
    if not (log.observations and log.observations.has("time").all()):
        raise InputError("--replay needs a log in which every reading has a time")
    times = log.observations.column("time")
    is_one_clock = not Segments.of(log).numbers.any()
    if is_one_clock:
        rows = log.observations.take(np.argsort(times, kind="stable"))
        seconds = rows.column("time") - times.min()
    else:  # only the order of the rows tells the clocks apart, and a jump takes no time
        rows = log.observations
        steps = np.diff(times, prepend=times[0])
        seconds = np.maximum.accumulate(np.cumsum(steps * (np.abs(steps) <= LATEST_LINE)))

    def batches() -> Iterator[Batch]:
        start = clock.now()
        done = 0
        while done < len(rows):
            due = start + seconds[done]
            if inbox.take(min(max(due - clock.now(), 0), _TICK)) is None:
                return
            stop = int(np.searchsorted(seconds, clock.now() - start, "right"))
            arrival = min(due, clock.now())
            some = rows.take(np.arange(done, stop))
            yield Batch(some, arrival, is_one_clock, is_stamped=False, is_urgent=True)
            done = stop

    return batches()


def run(
    batches: Iterator[Batch],
    start: Callable[[Batch], TrackerCore],
    sinks: Sinks,
    clock: Clock,
    keeper: StateKeeper | None,
    *,
    ends_silence: bool,
) -> None:
    """Solve all batches. `start` makes the tracker, once the first rows show what times they have.

    With `ends_silence`, a target's last fix does not wait for ever for more readings of its time.
    """
    tracker = None
    heard_at: OrderedDict[str, float] = OrderedDict()
    for batch in batches:
        tracker = tracker or (start(batch) if batch.rows else None)
        if not tracker:
            continue
        had_skipped = tracker.streams.skipped
        tracker.drops_backlog = batch.is_urgent and clock.now() - batch.arrival > _MOST_LAG
        sinks.heard(batch.rows, batch.arrival, tracker.scenario)
        results = []
        if batch.rows:
            tracker.prepare(batch.rows)
            results.append(tracker.feed(batch.rows, ends_times=batch.whole_records))
        if ends_silence and (silent := _fallen_silent(heard_at, batch, clock.now())):
            results.append(tracker.close_silent(silent))
        sinks.send(results)
        if keeper:
            keeper.keep(tracker, has_news=bool(results))
        if tracker.streams.skipped and not had_skipped:
            log.warning("the fixes cannot keep up, so some are skipped; a fix_interval would help")
    if tracker:
        last = tracker.finish()
        sinks.send([last])
        if keeper:
            keeper.keep(tracker, has_news=bool(last), is_the_end=True)
        if tracker.streams.skipped:
            log.warning("skipped %s in all", counted_noun(tracker.streams.skipped, "fix", "fixes"))


def _fallen_silent(heard_at: OrderedDict[str, float], batch: Batch, now: float) -> list[str]:
    """Note when a batch's targets were heard, and take out those that have been silent too long."""
    for name in batch.rows.numbered("target")[0]:
        heard_at[name] = now
        heard_at.move_to_end(name)
    silent = list(takewhile(lambda name: heard_at[name] < batch.arrival - _SILENCE, heard_at))
    for name in silent:
        del heard_at[name]
    return silent


@contextmanager
def ended_by_signals(inbox: Inbox) -> Iterator[list[int]]:
    """Let Ctrl-C and SIGTERM end an inbox, and yield a list that gets the signal's number.

    If the run is stuck, as on a full pipe, a second signal or a long wait ends the process.
    """
    received: list[int] = []

    def end_soon() -> None:
        inbox.end()
        time.sleep(_PATIENCE_AFTER_A_SIGNAL)
        os._exit(128 + received[0])

    def on_signal(number: int, _: object) -> None:
        if received:
            os._exit(128 + number)
        received.append(number)
        threading.Thread(target=end_soon, daemon=True).start()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, on_signal) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
