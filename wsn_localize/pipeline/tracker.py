"""Fixes from observations that arrive a few at a time, in constant memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array
from wsn_localize.distributed.options import Options
from wsn_localize.distributed.support import give_notes
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.schedule.clocks import LEFT_OUT, Clocks, TrackClock
from wsn_localize.regions.schedule.segments import as_note
from wsn_localize.regions.schedule.windows import REMEMBERED, TIME_ROUNDING, fix_times
from wsn_localize.regions.site import Site
from wsn_localize.results import Result
from wsn_localize.scenario.errors import note
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from .localize import result_of

_MAX_TARGETS = 1_000
_MAX_KEPT = 10_000

Rows = Table[Observation]
_NO_ROWS = Table(Observation, 0, {})


@dataclass
class _Target:
    """The readings that are kept of one target.

    Attributes:
        clock: for a track, it says which readings are on one clock. A still target has None.
        rows: the readings that later fixes may use. A track's are of one segment, sorted by time.
        undecided: a track's newest readings, which its clock has yet to place.
        decided: the segments that the clock has just given to the first of those.
        segment: the number of the segment that `rows` are of.
        done: the time of that segment's last fix so far.
        follows_a_step: the next fix is the first of a later segment.
        waiting: it has readings that no fix has used yet.
        heard_at: by the caller's clock, when its last readings came, until it has fallen silent.
    """

    clock: TrackClock | None
    rows: Rows = _NO_ROWS
    undecided: Rows = _NO_ROWS
    decided: list[int] = field(default_factory=list)
    segment: int = 0
    done: float = -np.inf
    follows_a_step: bool = False
    waiting: bool = True
    heard_at: float = np.inf


class _Due(NamedTuple):
    """Fixes of one target that can be solved now, with all the readings that they may use."""

    target: str
    rows: Rows
    times: Array
    follows_a_step: bool = False


class Tracker:
    """Turns a stream of observations into the fixes that `live=True` would give.

    A track's fix is known once a later reading has come. A still target gets a fix whenever its
    rows end, from the readings that it has had so far. `chosen` names the only targets that are
    wanted, or is None for all.

    Attributes:
        drops_backlog: while it is set, a track gets only the last of the fixes that are due.
        skipped: how many fixes were left out for that reason.
    """

    def __init__(self, scenario: Scenario, options: Options, chosen: set[str] | None) -> None:
        self._scenario = scenario
        self._options = options
        self._chosen = chosen
        self._targets: dict[str, _Target] = {}
        self._clocks = Clocks()
        self._remarks_given = 0
        self._due: list[_Due] = []
        self._site: Site | None = None
        self.drops_backlog = False
        self.skipped = 0

    def feed(self, rows: Rows, *, whole_records: bool, now: float = 0.0) -> Iterator[Result]:
        """Take the next observations, and return the results for the fixes that are known now.

        `whole_records` means that no later row shares a time, or a still target, with these.
        """
        if not len(rows):
            return iter(())
        self._take(rows, now)
        last = None if whole_records else rows.column("target")[-1]
        for name, target in self._targets.items():
            may_go_on = name == last and not target.clock and len(target.rows) < _MAX_KEPT
            if target.waiting and not may_go_on:
                self._close(name, target, is_silent=whole_records)
        while len(self._targets) > _MAX_TARGETS:
            name = next(iter(self._targets))
            self._end(name, self._targets.pop(name))
        return self._solve()

    def finish_silent(self, since: float) -> Iterator[Result]:
        """Return the waiting fixes of the targets that `feed` has not had rows of since a time."""
        for name, target in self._targets.items():
            if target.heard_at < since:
                target.heard_at = np.inf
                self._close(name, target, is_silent=True)
        return self._solve()

    def finish(self) -> Iterator[Result]:
        """Return the results for the fixes that were still waiting at the end of the stream."""
        for name, target in self._targets.items():
            self._end(name, target)
        return self._solve()

    def _take(self, rows: Rows, now: float) -> None:
        """Deal some rows out to their targets, and show each to its track's clock."""
        part = self._scenario.model_copy(update={"observations": rows})
        names, speeds, row_targets = part.numbered_targets()
        order = np.argsort(row_targets, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(row_targets[order])) + 1):
            name = names[row_targets[own[0]]]
            moves = not np.isnan(speeds[row_targets[own[0]]])
            target = self._targets.pop(name, None)
            target = target or _Target(TrackClock(name, self._clocks) if moves else None)
            self._targets[name] = target  # last, as the one most lately heard
            target.waiting = True
            target.heard_at = now
            if moves:
                target.undecided = _joined(target.undecided, rows.take(own))
            else:
                target.rows = _joined(target.rows, rows.take(own))
        columns = (rows.column(name).tolist() for name in ("target", "anchor", "time"))
        for name, anchor, time in zip(*columns, strict=True):
            target = self._targets[name]
            if target.clock:
                target.decided += target.clock.add(anchor, time)

    def _close(self, name: str, target: _Target, *, is_silent: bool) -> None:
        """Note the fixes that are known by now. If it `is_silent`, those of its last time are."""
        if target.clock:
            target.decided += target.clock.settle(for_good=False) if is_silent else []
            self._place(name, target)
            moves_on = target.clock.next_anchor
            has_moved_on = moves_on is not None and moves_on in target.rows.column("anchor")
            self._note_fixes(name, target, with_the_last=is_silent or has_moved_on)
        elif target.waiting:
            self._due.append(_Due(name, target.rows, np.zeros(1)))
            target.rows = target.rows.take(np.arange(len(target.rows))[-_MAX_KEPT // 2 :])
        target.waiting = False

    def _end(self, name: str, target: _Target) -> None:
        """Note the last fixes of a target that will not be heard again."""
        if target.clock:
            target.decided += target.clock.settle(for_good=True)
            self._place(name, target)
            self._end_segment(name, target)
        else:
            self._close(name, target, is_silent=True)

    def _place(self, name: str, target: _Target) -> None:
        """Move the readings that a track's clock has decided on into their segments."""
        rows = target.undecided
        kept = [(row, own) for row, own in enumerate(target.decided) if own != LEFT_OUT]
        for segment, own in groupby(kept, lambda pair: pair[1]):
            if segment != target.segment and target.rows:
                self._end_segment(name, target)
                target.follows_a_step = True
            target.segment = segment
            joined = _joined(target.rows, rows.take(np.array([row for row, _ in own])))
            target.rows = joined.take(np.argsort(joined.column("time"), kind="stable"))
        target.undecided = rows.take(np.arange(len(target.decided), len(rows)))
        target.decided = []

    def _end_segment(self, name: str, target: _Target) -> None:
        first_time = target.rows.column("time")[:1]
        self._note_fixes(name, target, with_the_last=True)
        if target.done == -np.inf and target.rows:  # it is shorter than the fix_interval
            self._due.append(_Due(name, target.rows, first_time, target.follows_a_step))
        target.rows = _NO_ROWS
        target.done = -np.inf

    def _note_fixes(self, name: str, target: _Target, *, with_the_last: bool) -> None:
        """Note a track's fixes up to its last reading, and drop the rows that no later one uses."""
        if not target.rows:
            return
        heard = target.rows.column("time")
        recent = heard[max(int(np.searchsorted(heard, target.done)) - 1, 0) :]
        _, times = fix_times(self._scenario, np.zeros(len(recent), np.int64), recent, live=True)
        is_past = times + 2 * TIME_ROUNDING * np.abs(times) < heard[-1]
        times = times[(times > target.done) & (with_the_last | is_past)]
        if self.drops_backlog and len(times):
            self.skipped += len(times) - 1
            times = times[-1:]
        if len(times):
            self._due.append(_Due(name, target.rows, times, target.follows_a_step))
            target.done = times[-1]
            target.follows_a_step = False

        window = self._scenario.fix_window
        oldest = heard[-REMEMBERED:][0] if window is None else heard[-1] - 1.001 * window - 1e-6
        # One reading more shows that a window is not the segment's first.
        first = max(int(np.searchsorted(heard, oldest)) - 1, 0)
        if target.done == -np.inf:  # its first fix may have to be at its first reading
            first = 0
        if first := max(first, len(heard) - 10 * _MAX_KEPT):
            target.rows = target.rows.take(np.arange(first, len(heard)))

    def _solve(self) -> Iterator[Result]:
        """Yield the fixes that are due. Targets share a result, unless one's clock began again."""
        for subject, remark in list(self._clocks.remarks.items())[self._remarks_given :]:
            note(as_note(subject, remark))
        self._remarks_given = len(self._clocks.remarks)
        self._due = [due for due in self._due if self._chosen is None or due.target in self._chosen]
        while self._due:
            now: dict[str, _Due] = {}
            while self._due and self._due[0].target not in now:
                due = self._due.pop(0)
                now[due.target] = due
            site = self._site_of(now)
            yield result_of(site, np.arange(len(site.fixes)), self._options)

    def _site_of(self, now: dict[str, _Due]) -> Site:
        rows = Table.join(Observation, [due.rows for due in now.values()])
        times = {name: due.times for name, due in now.items()}
        if self._site is None:
            scenario = self._scenario.model_copy(update={"observations": rows})
            self._site = Site.of(scenario, live=True, times=times)
            give_notes(self._site)
        site = self._site.meet(rows, times=times)
        fixes = site.fixes
        has_stepped = np.array([name in now and now[name].follows_a_step for name in fixes.targets])
        is_first = np.diff(fixes.target, prepend=-1) > 0
        return replace(
            site, fixes=replace(fixes, follows_a_step=is_first & has_stepped[fixes.target])
        )


def _joined(first: Rows, second: Rows) -> Rows:
    return Table.join(Observation, [first, second]) if first else second
