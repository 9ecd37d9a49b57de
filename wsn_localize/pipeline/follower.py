"""Fixes from observations that arrive a few at a time, in constant memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.locating.schedule import multiples, times_of
from wsn_localize.locating.site import Site
from wsn_localize.locating.windows import REMEMBERED
from wsn_localize.model.records import Observation
from wsn_localize.model.table import Table
from wsn_localize.network.options import Options
from wsn_localize.pipeline.localize import result_of
from wsn_localize.pipeline.support import note_misplaced_zones
from wsn_localize.results.result import Result
from wsn_localize.scenario import Scenario

_MAX_TARGETS = 1_000
_MAX_KEPT = 10_000
_MAX_FIXES_IN_A_GAP = 10_000

Rows = Table[Observation]


@dataclass
class _Target:
    """The readings that are kept of one target.

    Attributes:
        done: the time of a track's last fix so far.
        first: the time of a track's first reading.
        waiting: it has readings that no fix has used yet.
        heard_at: by the caller's clock, when its last readings came, until it has fallen silent.
    """

    rows: Rows
    moving: bool
    done: float = -np.inf
    first: float = np.inf
    waiting: bool = True
    heard_at: float = np.inf


class Follower:
    """Turns a stream of observations into the fixes that `live=True` would give.

    A track's fix is known once a later reading has come. A still target gets a fix whenever its
    rows end, from the readings that it has had so far. `chosen` names the only targets that are
    wanted, or is None for all.

    Attributes:
        hurries: while it is set, a track gets only the last of the fixes that are due.
        skipped: how many fixes were left out for that reason.
    """

    def __init__(self, scenario: Scenario, options: Options, chosen: set[str] | None) -> None:
        self._scenario = scenario
        self._options = options
        self._chosen = chosen
        self._targets: dict[str, _Target] = {}
        self._due: list[tuple[str, Rows, Array]] = []
        self._has_solved = False
        self.hurries = False
        self.skipped = 0

    def feed(self, rows: Rows, *, whole_records: bool, now: float = 0.0) -> Iterator[Result]:
        """Take the next observations, and return the results for the fixes that are known now.

        `whole_records` means that no later row shares a time, or a still target, with these.
        """
        part = self._scenario.model_copy(update={"observations": rows})
        names, speeds, row_targets = part.numbered_targets()
        if not len(rows):
            return iter(())
        last = None if whole_records else names[row_targets[-1]]
        order = np.argsort(row_targets, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(row_targets[order])) + 1):
            name = names[row_targets[own[0]]]
            moving = not np.isnan(speeds[row_targets[own[0]]])
            if self._chosen is None or name in self._chosen:
                for run in self._runs(name, rows.take(own), moving):
                    self._add(name, run, moving)
                self._targets[name].heard_at = now
        for name, target in self._targets.items():
            finished = whole_records or not target.moving
            if target.waiting and (name != last or target.moving or len(target.rows) >= _MAX_KEPT):
                self._close(name, target, finished=finished)
        while len(self._targets) > _MAX_TARGETS:
            name = next(iter(self._targets))
            self._close(name, self._targets.pop(name), finished=True)
        return self._solve()

    def finish_silent(self, since: float) -> Iterator[Result]:
        """Return the waiting fixes of the targets that `feed` has not had rows of since a time."""
        for name, target in self._targets.items():
            if target.heard_at < since:
                target.heard_at = np.inf
                self._close(name, target, finished=True)
        return self._solve()

    def finish(self) -> Iterator[Result]:
        """Return the results for the fixes that were still waiting at the end of the stream."""
        for name, target in self._targets.items():
            self._close(name, target, finished=True)
        return self._solve()

    def _runs(self, name: str, rows: Rows, moving: bool) -> Iterator[Rows]:
        """Yield a target's rows in runs, and end its track between two runs.

        A run ends at a step far back in time: the clock began again, or the last time was wrong.
        """
        if not moving:
            yield rows
            return
        times = rows.column("time")
        kept = self._targets.get(name)
        known = kept.rows.column("time") if kept else times[:1]
        steps = np.diff(np.append(known[-1], times))
        usual = np.median(np.abs(np.diff(np.append(known, times))))
        window = self._scenario.fix_window
        if window is None:
            window = REMEMBERED * usual
        breaks = np.flatnonzero(steps < -max(window, 1.0))
        for number, own in enumerate(np.split(np.arange(len(rows)), breaks)):
            if number and name in self._targets:
                self._close(name, self._targets.pop(name), finished=True)
            if len(own):
                yield rows.take(own)

    def _add(self, name: str, rows: Rows, moving: bool) -> None:
        target = self._targets.pop(name, None) or _Target(Table.of(Observation, ()), moving)
        target.rows = Table.join(Observation, [target.rows, rows])
        target.waiting = True
        if moving:
            target.first = min(target.first, rows.column("time").min())
        self._targets[name] = target  # last, as the one most lately heard

    def _close(self, name: str, target: _Target, *, finished: bool) -> None:
        """Note the fixes that are known by now, and let go of rows that no later one can use."""
        rows = target.rows
        kept = np.arange(len(target.rows))[-_MAX_KEPT // 2 :]
        if not target.moving:
            if target.waiting:
                self._due.append((name, rows, np.zeros(1)))
        else:
            heard = rows.column("time")
            window = self._scenario.fix_window
            times = self._fix_times(target, heard)
            times = times[(times > target.done) & (finished | (times < heard.max()))]
            if self.hurries and len(times):
                self.skipped += len(times) - 1
                times = times[-1:]
            if len(times):
                self._due.append((name, rows, times))
                target.done = times[-1]
            if window is None:
                recent = heard == heard.max()
                recent[-REMEMBERED:] = True
            else:
                recent = heard >= heard.max() - 1.001 * window - 1e-6
            kept = np.flatnonzero(recent)[-10 * _MAX_KEPT :]
        target.rows = rows.take(kept)
        target.waiting = False

    def _fix_times(self, target: _Target, heard: Array) -> Array:
        interval = self._scenario.fix_interval
        if interval is None:
            return np.unique(heard)
        ends = np.unique(np.append(heard[heard > target.done], max(target.first, target.done)))
        firsts, counts = multiples(interval, ends, np.append(ends[1:], ends[-1]))
        steps = [
            first + np.arange(min(n, _MAX_FIXES_IN_A_GAP))
            for first, n in zip(firsts, counts, strict=True)
        ]
        return times_of(np.unique(np.concatenate(steps)), interval)

    def _solve(self) -> Iterator[Result]:
        """Yield the fixes that are due. Targets share a result, unless one's clock began again."""
        while self._due:
            now: dict[str, tuple[Rows, Array]] = {}
            while self._due and self._due[0][0] not in now:
                name, rows, times = self._due.pop(0)
                now[name] = rows, times
            rows = Table.join(Observation, [rows for rows, _ in now.values()])
            scenario = self._scenario.model_copy(update={"observations": rows})
            site = Site.of(
                scenario, live=True, times={name: times for name, (_, times) in now.items()}
            )
            if not self._has_solved:
                note_misplaced_zones(site)
            self._has_solved = True
            yield result_of(site, np.arange(len(site.fixes)), self._options)
