"""What an anchor knows of one target, and the few constraints of it that set its box."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Mask, Outcome, box_objectives
from wsn_localize.gossip.grid import STEPS, Grid, Row
from wsn_localize.results.fix import Box

DIGEST_BYTES = 3
MAX_HEARD = 128
"""Beyond so many of the others' constraints, the oldest that set no side are let go."""


class KnownConstraints:
    """The `basis` is the first in a fixed order of the least sets that give the extreme points.

    It also shows which anchors reject each point, as others may know of more than are allowed.
    So two anchors that know each other's witness have the same one, and then the same box.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._known: dict[tuple[object, ...], Row] = {}
        self._own: set[tuple[object, ...]] = set()
        self._stale = False
        self.basis: list[Row] = []
        self.digest = _digest([])
        self.box: Box | None = grid.coords.area

    @property
    def rest(self) -> list[Row]:
        return sorted(set(self._known.values()) - set(self.basis))

    def add(self, rows: Iterable[Row], *, own: bool = False) -> None:
        for row in rows:
            key = row[:-1]
            if own:
                self._own.add(key)
            if key not in self._known or row.bound < self._known[key].bound:
                self._known[key] = row
                self._stale = True
        if len(self._known) > len(self._own) + 2 * MAX_HEARD:
            self.refresh()

    def refresh(self) -> None:
        """Work out what follows from the rows that were added."""
        if not self._stale:
            return
        rows = sorted(self._known.values())
        self._stale = False
        table = self._grid.table(rows)
        kept = np.ones(len(rows), bool)
        outcome, points = self._solve(table)
        if outcome != Outcome.TOO_HARD:
            points = self._thin_out(table, kept, outcome, points)
            self.basis = [row for row, wanted in zip(rows, kept, strict=True) if wanted]
            self.digest = _digest(list(map(self._grid.encode, self.basis)))
            self.box = self._grid.coords.box(points) if outcome == Outcome.FOUND else None
        needed = self._own | {row[:-1] for row in self.basis}
        for key in [key for key in self._known if key not in needed][:-MAX_HEARD]:
            del self._known[key]

    def _thin_out(self, table: ConstraintTable, kept: Mask, outcome: int, points: Array) -> Array:
        """Clear in `kept` each row that can be spared, several at a time while that succeeds."""
        everywhere = table.of_problems(np.zeros(len(points), np.int64))
        owners = everywhere.problems << 32 | everywhere.owners
        # Sheets are met only nearly, so their points depend a little on all the other rows.
        allowance = 0.25 / STEPS if table.has_sheets else 1e-10
        start = 0
        run = 1
        judged = np.nan * points
        broken = np.zeros(0, np.int64)
        while start < len(kept):
            kept[start : start + run] = False
            verdict, others = self._solve(table[kept])
            same = verdict == outcome
            if same and outcome == Outcome.FOUND:
                if (others != judged).any():
                    judged = others
                    broken = np.flatnonzero(everywhere.excess(others) > allowance)
                shown = broken[kept[broken % len(kept)]]
                same = set(owners[shown].tolist()) == set(owners[broken].tolist())
            if same:
                start = start + run
                run = 2 * run
                points = others
            else:
                kept[start : start + run] = True
                start = start + (run == 1)
                run = 1
        return points

    def _solve(self, table: ConstraintTable) -> tuple[int, Array]:
        grid = self._grid
        outcomes, points = table.lowest_points(
            box_objectives(grid.dimension), grid.coords.lower, grid.coords.upper, grid.max_outliers
        )
        return outcomes[0], points[0]


def _digest(rows: list[bytes]) -> bytes:
    return blake2b(b"".join(rows), digest_size=DIGEST_BYTES).digest()
