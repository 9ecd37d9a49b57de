"""A constraint that a node knows only through its cuts."""

from dataclasses import dataclass

from rcc_core.constraints import KINDS, Array, Constraint, Point
from rcc_core.solvers.geometric.sheets import SHALLOW, cut_of
from rcc_core.solvers.geometric.surfaces import OWNER
from rcc_core.solvers.geometric.vectors import largest


@dataclass(frozen=True, eq=False)
class Sheet:
    """One side of a cone or of a hyperboloid's sheet, as a table of one row."""

    _row: Array

    @property
    def owner(self) -> int:
        return int(self._row[0, OWNER])

    def cuts(self, point: Point) -> list[Constraint]:
        """A half-space or ball exterior that holds the sheet but not `point`, if there is one."""
        size, place = len(point), (point[0], point[1], point[2] if point[2:] else 0.0)
        kind, bound, vector, depth = cut_of(self._row, 0, size, place)
        if depth <= SHALLOW * (1 + largest(place)):
            return []
        return [KINDS[kind].from_row((kind, self.owner, *map(float, (bound, *vector[:size]))))]
