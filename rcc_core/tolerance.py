"""When a point counts as meeting a constraint. `docs/engine.md` states the figures."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from rcc_core.constraints import Constraint, HalfSpace, as_table

_ARRAYS_FROM = 12
"""With so many variables, half-spaces are checked faster as one array than one by one."""


class Tolerance(NamedTuple):
    """The excess up to which a point fits a constraint.

    Attributes:
        flat: a share of a half-space's own size at the point.
        curved: the same share for any other constraint.
        length: a distance that is allowed on top.
    """

    flat: float
    curved: float
    length: float = 0.0

    def allowance(self, row: Constraint, point: Sequence[float]) -> float:
        """Return the excess by which `point` may break one constraint."""
        share = self.flat if type(row) is HalfSpace else self.curved
        return self.length + share * row.size(point) if share else self.length

    def rejecting(
        self, rows: Iterable[Constraint], point: Sequence[float], excused: Collection[int] = ()
    ) -> Iterator[Constraint]:
        """Yield the constraints that `point` breaks, except those of the `excused` owners."""
        if len(point) >= _ARRAYS_FROM:
            rows = list(rows)
            if set(map(type, rows)) == {HalfSpace}:
                rows = self._rejecting_half_spaces(rows, point)
                yield from (row for row in rows if row.owner not in excused)
                return
        length = self.length
        for row in rows:
            excess = row.excess(point)
            if not (
                excess <= length or row.owner in excused or excess <= self.allowance(row, point)
            ):
                yield row

    def accepts(
        self, rows: Iterable[Constraint], point: Sequence[float], excused: Collection[int] = ()
    ) -> bool:
        """Return whether `point` meets all constraints, except those of the `excused` owners."""
        return next(self.rejecting(rows, point, excused), None) is None

    def times(self, factor: float) -> "Tolerance":
        """Return a tolerance that is `factor` times as wide."""
        return Tolerance(*(factor * part for part in self))

    def _rejecting_half_spaces(
        self, rows: list[Constraint], point: Sequence[float]
    ) -> Iterator[Constraint]:
        table = as_table(rows, len(point))
        normals = table[:, 3:]
        excess = normals @ point - table[:, 2]
        allowances = self.length + self.flat * (np.abs(normals) @ np.abs(point))
        fits = (excess <= self.length) | (excess <= allowances)
        return compress(rows, (~fits).tolist())


EXACT = Tolerance(flat=1e-12, curved=1e-9)
"""The tolerance of the solvers "auto" and "highs"."""
ROOM_FOR_ROUNDING = 20
"""Rounding may explain an excess of this many times the solver's tolerance."""
HUGE_RADIUS = ROOM_FOR_ROUNDING
"""A sphere of so many times the problem's size has more rounding than that room allows for."""
LARGEST_GROWN_BASIS = 100
"""A basis with such spheres or with sheets grows while the cost stays, but to no more rows."""
SAME_COST = 1e-3
"""Optima with sheets count as equally low within this share of the problem's size."""
