"""When a point counts as meeting a constraint. `docs/engine.md` states the figures."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from rcc_core.constraints import Constraint, HalfSpace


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
        """Yield the constraints that `point` does not meet, except those of the `excused`
        owners.
        """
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


EXACT = Tolerance(flat=1e-12, curved=1e-9)
"""The tolerance of the solvers "auto" and "highs"."""
