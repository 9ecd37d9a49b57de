"""The lines that have arrived, between the thread that reads them and the one that solves."""

import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from wsn_localize.readers.lines import Line
from wsn_localize.readers.record import Recorder

_CAPACITY = 2**21
"""In characters. A line counts for `_LINE_COST` more than it has."""
_LONGEST_WAIT = 3.0
"""In seconds. Only fresh lines are worth solving."""
_PATIENT_CAPACITY = 2**17
_LINE_COST = 40
_CLOCK_STEP = 0.5
"""Seconds by which the wall clock must jump ahead, as after a sleep, for the stamps to follow."""


class Clock:
    """Seconds since 1970 that never step back. They do step on, as after the machine has slept."""

    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def now(self) -> float:
        """Return the present time."""
        ticks = time.monotonic()
        if (offset := time.time() - ticks) > self._offset + _CLOCK_STEP:
            self._offset = offset
        return ticks + self._offset


class Arrived(NamedTuple):
    """Some lines, each with the time of its arrival."""

    lines: list[Line]
    stamps: list[float]


class Inbox:
    """Stamps lines, records them, and holds a bounded number of them.

    Attributes:
        blocks_when_full: the source then has to wait. Otherwise the oldest lines are dropped.
        dropped: how many lines that has cost.
        has_ended: no more lines will come.
    """

    def __init__(self, clock: Clock, recorder: Recorder | None, *, blocks_when_full: bool) -> None:
        self.blocks_when_full = blocks_when_full
        self.dropped = 0
        self.has_ended = False
        self._clock = clock
        self._recorder = recorder
        self._parts: deque[tuple[Sequence[Line], float, int]] = deque()
        self._size = 0
        self._microseconds = 0
        self._lost_until: float | None = None
        self._error: BaseException | None = None
        self._changed = threading.Condition()

    def put(self, lines: Sequence[Line]) -> None:
        """Take lines that have just arrived. Their time is later than that of all before them."""
        size = sum(len(line or "") + _LINE_COST for line in lines)
        with self._changed:
            while self.blocks_when_full and self._size > _PATIENT_CAPACITY and not self.has_ended:
                self._changed.wait()
            if self.has_ended or not lines:
                return
            self._microseconds = max(self._microseconds + 1, round(self._clock.now() * 1e6))
            stamp = self._microseconds / 1e6
            if self._recorder:
                self._recorder.write(lines, stamp)
            while self._is_overfull(stamp):
                oldest, self._lost_until, oldest_size = self._parts.popleft()
                self._size -= oldest_size
                self.dropped += len(oldest)
            self._parts.append((lines, stamp, size))
            self._size += size
            self._changed.notify_all()

    def _is_overfull(self, now: float) -> bool:
        if self.blocks_when_full or not self._parts:
            return False
        return self._size > _CAPACITY or now - self._parts[0][1] > _LONGEST_WAIT

    def end(self, error: BaseException | None = None) -> None:
        """Take no more lines. `take` raises any error, once the lines before it are out."""
        with self._changed:
            self.has_ended = True
            self._error = self._error or error
            self._changed.notify_all()

    def take(self, patience: float) -> Arrived | None:
        """Return all lines that wait, or that come within so many seconds; after the end, None."""
        with self._changed:
            self._changed.wait_for(lambda: self._parts or self.has_ended, patience)
            if self.has_ended and not self._parts:
                if self._error:
                    raise self._error
                return None
            parts = list(self._parts)
            if self._lost_until is not None:
                parts.insert(0, ([None], self._lost_until, 0))
            self._parts.clear()
            self._size = 0
            self._lost_until = None
            self._changed.notify_all()
        lines = [line for own, _, _ in parts for line in own]
        return Arrived(lines, [stamp for own, stamp, _ in parts for _ in own])
