"""The recent constraints that an anchor knows of one target, and what they say at some time."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Outcome, box_objectives
from wsn_localize.distributed.gossip.quantizing import STEPS, Lattice
from wsn_localize.geometry import Box
from wsn_localize.regions.regions import FixConstraints
from .frames import TimedRow
from .timing import Timing

MOST_ROWS = 96
"""Beyond so many constraints, the oldest of those that set no side are let go. That is safe."""


class Instant(NamedTuple):
    """Some rows at one time, in the same order in each field.

    Attributes:
        stated: the constraints as they held at their own times.
        ways: by how much each is grown to hold now.
        lags: how far the target can have gone since each, negative if that was earlier.
    """

    rows: Sequence[TimedRow]
    stated: ConstraintTable
    ways: Array
    lags: Array
    lattice: Lattice

    @classmethod
    def of(
        cls, rows: Iterable[TimedRow], now: float, lattice: Lattice, timing: Timing
    ) -> "Instant":
        """Return what some rows say at a time on the own clock."""
        ordered = sorted(rows, key=lambda each: (each.row, each.ticks))
        ticks = np.array([each.ticks for each in ordered], float)
        stated = lattice.table([each.row for each in ordered])
        lags = timing.speed * (ticks * timing.tick - now)
        return cls(ordered, stated, timing.way_since(ticks, now), lags, lattice)

    @property
    def region(self) -> FixConstraints:
        """The constraints that the target meets now."""
        grown = self.stated.grown(self.ways)
        table = ConstraintTable.join([grown[~grown.says_nothing]], self.lattice.dimension)
        return FixConstraints(self.lattice.coords, table, self.lattice.max_outliers)

    @property
    def box(self) -> Box | None:
        """The box that holds the target now, or None if no point fits."""
        return self.box_in(self.region)

    def box_in(self, region: FixConstraints) -> Box | None:
        """Return the box of its region, which may have been given a smaller domain."""
        outcomes, points = region.lowest_points(box_objectives(self.lattice.dimension))
        if outcomes[0] == Outcome.TOO_HARD:
            return self.lattice.coords.area
        return region.coords.box(points[0]) if outcomes[0] == Outcome.FOUND else None

    @property
    def basis(self) -> list[TimedRow]:
        """The few rows that give the same box by themselves, or that show a conflict."""
        grown = self.stated.grown(self.ways)
        places = np.flatnonzero(~grown.says_nothing)
        places = places[np.argsort(grown.owners[places], kind="stable")]
        coords = self.lattice.coords
        needed = grown[places].box_basis(coords.lower, coords.upper, self.lattice.max_outliers)
        return [self.rows[place] for place in places[needed].tolist()]


class RecentConstraints:
    """At most MOST_ROWS constraints, each with its time.

    Of those that differ only in their bound and their time, as an anchor's rings do, it keeps the
    newest, and the one that says most from then on.

    Attributes:
        rows: each constraint, with how often a neighbour has sent it.
        basis: as `find_basis` last found it.
    """

    def __init__(self, lattice: Lattice, timing: Timing) -> None:
        self.rows: dict[TimedRow, int] = {}
        self.basis: list[TimedRow] = []
        self._lattice = lattice
        self._timing = timing
        self._alike: dict[tuple[object, ...], list[TimedRow]] = {}
        self._own: set[TimedRow] = set()

    @property
    def newest(self) -> int:
        """The time of the newest constraint, in ticks. There must be one."""
        return max(self.rows).ticks

    def add(self, rows: Iterable[TimedRow], *, own: bool) -> bool:
        """Take the anchor's `own` constraints or a neighbour's. Return whether any is kept anew."""
        is_news = False
        for each in rows:
            if each not in self.rows:
                is_news |= self._admit(each)
            if each in self.rows:
                self.rows[each] += not own
                self._own.update([each] if own else [])
        if (spare := len(self.rows) - MOST_ROWS) > 0:
            by_worth = sorted(self.rows, key=lambda x: (x in self.basis, x in self._own, x.ticks))
            self._drop(set(by_worth[:spare]).__contains__)
        return is_news

    def drop_untimely(self, now: float) -> None:
        """Let go of what is too old, and of others' rows that are ahead of any right clock."""
        timing = self._timing
        self._drop(lambda each: timing.has_lapsed(each.ticks, now))
        self._drop(lambda each: timing.is_ahead(each.ticks, now) and each not in self._own)

    def at(self, now: float) -> Instant:
        """Return what the constraints within the span of a time say of it."""
        timing = self._timing
        recent = (each for each in self.rows if abs(each.ticks * timing.tick - now) <= timing.span)
        return Instant.of(recent, now, self._lattice, timing)

    def find_basis(self, now: float) -> None:
        """Bring `basis` up to date. An own reading that is yet to come has no part in it."""
        due = (each for each in self.rows if not self._timing.is_ahead(each.ticks, now))
        self.basis = Instant.of(due, now, self._lattice, self._timing).basis

    def _admit(self, new: TimedRow) -> bool:
        """Keep a constraint if it is the newest or the tightest of its like, and return whether."""
        steps_a_tick = self._timing.speed * self._timing.tick * STEPS
        alike = [*self._alike.get(new.row.key, ()), new]
        newest = max(alike, key=lambda each: (each.ticks, -each.row.bound))

        def bound_at_the_newest(each: TimedRow) -> tuple[float, int]:
            return each.row.bound + steps_a_tick * (newest.ticks - each.ticks), -each.ticks

        kept = {newest, min(alike, key=bound_at_the_newest)}
        if new not in kept:
            return False
        for each in set(alike) - kept:
            self._remove(each)
        self._alike[new.row.key] = list(kept)
        self.rows[new] = 0
        return True

    def _drop(self, is_unwanted: Callable[[TimedRow], bool]) -> None:
        for each in list(filter(is_unwanted, self.rows)):
            self._remove(each)

    def _remove(self, row: TimedRow) -> None:
        del self.rows[row]
        self._own.discard(row)
        self._alike[row.row.key].remove(row)
        if not self._alike[row.row.key]:
            del self._alike[row.row.key]
