"""The constraints that an anchor knows for one target, and the few of them that set its box."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Mask, Outcome, box_objectives, pair_keys
from wsn_localize.geometry import Box
from .quantizing import STEPS, Lattice, Row

DIGEST_BYTES = 3
MAX_HEARD = 128
"""Beyond so many constraints of other anchors, the oldest that set no side are let go."""


class KnownConstraints:
    """An anchor's own constraints and those that it has heard, with what follows from them.

    Attributes:
        basis: a least set of them that gives the extreme points of all sides of the box, and that
            shows which anchors reject each point. Of several such sets it is the first in a fixed
            order. So two anchors that know each other's basis have the same one.
        digest: a short hash of the basis.
        box: the enclosing box so far, or None if no point fits.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._tightest: dict[tuple[object, ...], Row] = {}
        self._own_keys: set[tuple[object, ...]] = set()
        self._stale = False
        self.basis: list[Row] = []
        self.digest = _digest([])
        self.box: Box | None = lattice.coords.area

    @property
    def beyond_basis(self) -> list[Row]:
        """The known constraints that are not in the basis, in their fixed order."""
        return sorted(set(self._tightest.values()) - set(self.basis))

    @property
    def constraints(self) -> ConstraintTable:
        """All known constraints, as a joined table."""
        table = self._lattice.table(sorted(self._tightest.values()))
        return ConstraintTable.join([table], self._lattice.dimension)

    def add(self, rows: Iterable[Row], *, own: bool = False) -> None:
        """Take note of constraints. The anchor's `own` are never let go."""
        for row in rows:
            if own:
                self._own_keys.add(row.key)
            if row.key not in self._tightest or row.bound < self._tightest[row.key].bound:
                self._tightest[row.key] = row
                self._stale = True
        if len(self._tightest) > len(self._own_keys) + 2 * MAX_HEARD:
            self.refresh()

    def refresh(self) -> None:
        """Bring the basis, the digest and the box up to date with the constraints."""
        if not self._stale:
            return
        self._stale = False
        rows = sorted(self._tightest.values())
        table = self._lattice.table(rows)
        outcome, points = self._solve(table)
        if outcome != Outcome.TOO_HARD:
            kept, points = self._least_set(table, outcome, points)
            self.basis = [row for row, wanted in zip(rows, kept, strict=True) if wanted]
            self.digest = _digest(list(map(self._lattice.encode, self.basis)))
            self.box = self._lattice.coords.box(points) if outcome == Outcome.FOUND else None
        needed = self._own_keys | {row.key for row in self.basis}
        spare = [key for key in self._tightest if key not in needed]
        for key in spare[:-MAX_HEARD]:
            del self._tightest[key]

    def _least_set(self, table: ConstraintTable, outcome: int, points: Array) -> tuple[Mask, Array]:
        """Return which rows cannot be dropped, and the extreme points that they give.

        Rows can be dropped if the new points are still rejected by no anchor but those that the
        kept rows show. While drops succeed, it tries runs of twice the length at once.
        """
        kept = np.ones(len(table), bool)
        per_side = table.of_problems(np.zeros(len(points), np.int64))
        side_and_owner = pair_keys(per_side.problems, per_side.owners)
        # Sheets are met only nearly, so their points depend a little on all the other rows.
        allowance = 0.25 / STEPS if table.has_sheets else 1e-10
        judged_points = np.full_like(points, np.nan)
        broken = np.zeros(0, np.int64)
        start = 0
        run = 1
        while start < len(kept):
            kept[start : start + run] = False
            new_outcome, new_points = self._solve(table[kept])
            unchanged = new_outcome == outcome
            if unchanged and outcome == Outcome.FOUND:
                if (new_points != judged_points).any():
                    judged_points = new_points
                    broken = np.flatnonzero(per_side.excess(new_points) > allowance)
                shown = broken[kept[broken % len(kept)]]
                rejecting = set(side_and_owner[broken].tolist())
                unchanged = set(side_and_owner[shown].tolist()) == rejecting
            if unchanged:
                start += run
                run *= 2
                points = new_points
            else:
                kept[start : start + run] = True
                if run == 1:
                    start += 1
                run = 1
        return kept, points

    def _solve(self, table: ConstraintTable) -> tuple[int, Array]:
        lattice = self._lattice
        outcomes, points = table.lowest_points(
            box_objectives(lattice.dimension),
            lattice.coords.lower,
            lattice.coords.upper,
            lattice.max_outliers,
        )
        return outcomes[0], points[0]


def _digest(rows: list[bytes]) -> bytes:
    return blake2b(b"".join(rows), digest_size=DIGEST_BYTES).digest()
