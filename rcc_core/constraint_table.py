"""The constraints of many small problems as one table, which one call of the kernel solves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from rcc_core.arrays import find_rows, lengths, pair_keys
from rcc_core.constraints import KINDS, Array, Ball, BallExterior, Constraint, HalfSpace
from rcc_core.geometry.tangents import SHEET
from rcc_core.result import Stats as Stats
from rcc_core.solvers.geometric import kernel, search
from rcc_core.solvers.geometric.polygon_ranges import COLUMNS, ROOM
from rcc_core.solvers.geometric.surfaces import BOUND, KIND, OWNER, Indices, X
from rcc_core.solvers.simplex.program import Mask

_LEAST_SINE = 0.05
_BROKEN = 1e-7
"""A point that misses a row by more than this breaks it. The solver's own error is far less."""


class Outcome(IntEnum):
    """How a problem ended: with an optimum, with no feasible point, or over budget."""

    FOUND = search.FOUND
    EMPTY = search.EMPTY
    TOO_HARD = search.TOO_HARD


class PolygonRanges(NamedTuple):
    """Constraints that keep a point from `near` to `far` away from some point of a polygon.

    In space the polygon is a polytope. The first six fields have one entry a constraint, in the
    order of their problems.

    Attributes:
        problems: the problem that each constraint belongs to.
        owners: the node that it came from.
        polytopes: its polygon's place in `corners` and `supports`.
        near: the least distance.
        far: the greatest distance. If that is negative, no point fits.
        room: the distance by which the solver may break it.
        corners: points whose hull holds each polygon, of shape (polygons, corners, dimension).
        supports: how far each polygon reaches against each objective, of shape (polygons,
            objectives).
    """

    problems: Indices
    owners: Indices
    polytopes: Indices
    near: Array
    far: Array
    room: Array
    corners: Array
    supports: Array

    def tables(self) -> tuple[Array, Array, Array]:
        """Return the kernel's three arguments for them: the rows, the corners and the supports."""
        rows = np.zeros((len(self.problems), COLUMNS))
        for column, values in enumerate(self[: ROOM + 1]):
            rows[:, column] = values
        return rows, np.ascontiguousarray(self.corners), np.ascontiguousarray(self.supports)


@dataclass(frozen=True)
class ConstraintTable:
    """Half-spaces, balls, ball exteriors and sheets, one a row.

    Each row has an owner, which is the node that it came from, and the number of its problem. A
    *joined* table is sorted by problem and then by owner; only such a table can be solved. The
    constructors take arrays with one entry a row, and vectors of shape (rows, dimension).
    """

    problems: Indices
    _rows: Array
    dimension: int

    @classmethod
    def half_spaces(
        cls, problems: Indices, owners: Indices, normals: Array, offsets: Array
    ) -> Self:
        """Return rows for `normal · x <= offset`. The normals must have length 1."""
        return cls._of(HalfSpace, problems, owners, normals, offsets)

    @classmethod
    def balls(cls, problems: Indices, owners: Indices, centers: Array, radii: Array) -> Self:
        """Return rows for `|x - center| <= radius`. No point meets one with a negative radius."""
        return cls._of(Ball, problems, owners, centers, radii)

    @classmethod
    def exteriors(cls, problems: Indices, owners: Indices, centers: Array, radii: Array) -> Self:
        """Return rows for `|x - center| >= radius`."""
        return cls._of(BallExterior, problems, owners, centers, radii)

    @classmethod
    def sheets(
        cls,
        problems: Indices,
        owners: Indices,
        foci: Array,
        axes: Array,
        bounds: Array,
        slopes: Array,
    ) -> Self:
        """Return rows for `axis·(x - focus) + bound <= slope·|x - focus|`.

        The axes must have length 1, and the slopes lie between -1 and 1.
        """
        kinds = np.full(len(problems), SHEET)
        rows = np.column_stack([kinds, owners, bounds, foci, axes, slopes])
        return cls(problems, rows, foci.shape[1])

    @classmethod
    def _of(
        cls,
        kind: type[Constraint],
        problems: Indices,
        owners: Indices,
        vectors: Array,
        bounds: Array,
    ) -> Self:
        rows = np.empty((len(problems), X + vectors.shape[1]))
        rows[:, KIND] = kind.KIND
        rows[:, OWNER] = owners
        rows[:, BOUND] = bounds
        rows[:, X:] = vectors
        return cls(problems, rows, vectors.shape[1])

    @classmethod
    def join(cls, parts: Iterable[Self], dimension: int) -> Self:
        """Return the rows of all parts as one table, sorted by problem and then by owner."""
        whole = cls.stacked(parts, dimension)
        return whole[pair_keys(whole.problems, whole.owners).argsort(kind="stable")]

    @classmethod
    def stacked(cls, parts: Iterable[Self], dimension: int) -> Self:
        """Return the rows of all parts as one table, in the order given."""
        parts = [part for part in parts if len(part)]
        problems = np.concatenate([np.zeros(0, np.int64), *(part.problems for part in parts)])
        width = max((part._rows.shape[1] for part in parts), default=X + dimension)
        whole = cls(problems, np.zeros((len(problems), width)), dimension)
        start = 0
        for part in parts:
            whole._rows[start : start + len(part), : part._rows.shape[1]] = part._rows
            start += len(part)
        return whole

    def __len__(self) -> int:
        return len(self.problems)

    def __getitem__(self, chosen: Indices | Mask | slice) -> Self:
        if isinstance(chosen, slice):
            return type(self)(self.problems[chosen], self._rows[chosen], self.dimension)
        places: Any = chosen.nonzero()[0] if chosen.dtype == bool else chosen
        return type(self)(self.problems[places], self._rows.take(places, axis=0), self.dimension)

    @property
    def owners(self) -> Indices:
        """The node that each row came from."""
        return self._rows[:, OWNER].astype(np.int64)

    @property
    def vectors(self) -> Array:
        """Each row's normal, centre or focus, of shape (rows, dimension)."""
        return self._rows[:, X : X + self.dimension]

    @property
    def bounds(self) -> Array:
        """Each row's offset, radius or bound."""
        return self._rows[:, BOUND]

    def by_kind(self) -> list[Self]:
        """Return three tables: the half-spaces, the balls and the ball exteriors."""
        kinds = self._rows[:, KIND]
        return [self[kinds == kind.KIND] for kind in (HalfSpace, Ball, BallExterior)]

    def sheet_parts(self) -> tuple[Array, Array, Array, Array]:
        """Return the foci, axes, bounds and slopes of the rows that are sheets."""
        own = self[self._rows[:, KIND] == SHEET]
        return own.vectors, own._axes, own.bounds, own._rows[:, -1]

    def grown(self, ways: Array) -> Self:
        """Return rows that let in each point within some way, one for each row, of one they did."""
        rows = self._rows.copy()
        kinds = rows[:, KIND]
        rows[:, BOUND] += np.where(kinds == BallExterior.KIND, -ways, ways) * (kinds != SHEET)
        if self.has_sheets:
            # Far out a sheet is a cone, which grows by a way if its apex moves back by way / sine.
            # Where that is long, the bound gives way instead, by the most that both sides differ.
            slopes = np.abs(rows[:, -1])
            sines = np.sqrt((1 - slopes) * (1 + slopes))
            is_wide = sines > _LEAST_SINE
            shifts = np.where(is_wide, ways / np.maximum(sines, _LEAST_SINE), 0.0)
            rows[:, X : X + self.dimension] += self._axes * (shifts * (kinds == SHEET))[:, None]
            rows[:, BOUND] -= (1 + slopes) * ways * ((kinds == SHEET) & ~is_wide)
        return type(self)(self.problems, rows, self.dimension)

    @property
    def says_nothing(self) -> Mask:
        """Which rows are the exterior of a ball that has no size."""
        return np.asarray((self._rows[:, KIND] == BallExterior.KIND) & (self.bounds <= 0))

    def reversed(self) -> Self:
        """Return the rows mirrored in the origin, with problems and owners changing places.

        If the rows limit the offset from owner to problem, these limit the offset the other way.
        """
        rows = self._rows.copy()
        rows[:, OWNER] = self.problems
        rows[:, X:] = -self.vectors
        return type(self)(self.owners, rows, self.dimension)

    def of_problem(self, number: int) -> Self:
        """Return the rows of one problem of a joined table, as problem 0."""
        part = self[slice(*np.searchsorted(self.problems, (number, number + 1)))]
        return part.numbered(np.zeros(len(part), np.int64))

    def of_problems(self, numbers: Indices) -> Self:
        """Return some problems of a joined table, numbered anew from 0. One may be taken twice."""
        new_numbers, rows = find_rows(self.problems, numbers)
        return self[rows].numbered(new_numbers)

    def numbered(self, problems: Indices) -> Self:
        """Return the same rows with other problem numbers, one for each row."""
        return type(self)(problems, self._rows, self.dimension)

    def owned_by(self, owners: Indices) -> Self:
        """Return the same rows with other owners, one for each row."""
        rows = self._rows.copy()
        rows[:, OWNER] = owners
        return type(self)(self.problems, rows, self.dimension)

    def sorted_and_distinct(self) -> Self:
        """Return the rows by problem and then in the order of `Constraint`, with no row twice."""
        ordered = self[np.lexsort((*self._rows.T[::-1], self.problems))]
        is_new = np.ones(len(ordered), bool)
        is_new[1:] = (ordered._rows[1:] != ordered._rows[:-1]).any(axis=1)
        is_new[1:] |= ordered.problems[1:] != ordered.problems[:-1]
        return ordered[is_new]

    def kernel_arguments(
        self, objectives: Array, lower: Array, upper: Array
    ) -> tuple[Array, Indices, Array, Array]:
        """Return a kernel's `rows`, `starts`, `domains` and `objectives`, for rows sorted by
        problem.

        They are always of the same types, so that no call has to be compiled anew.
        """
        starts = self.problems.searchsorted(np.arange(len(lower) + 1)).astype(np.int64)
        domains = np.empty((len(lower), 2, self.dimension))
        domains[:, 0] = lower
        domains[:, 1] = upper
        return np.ascontiguousarray(self._rows), starts, domains, np.ascontiguousarray(objectives)

    def excess(self, points: Array) -> Array:
        """Return for each row how far its problem's point lies outside it, or 0 or less if inside.

        `points` has one row a problem. For a sheet the distance is a first-order estimate.
        """
        own_points = points.take(self.problems, axis=0)
        kinds = self._rows[:, KIND]
        bounds = self.bounds
        offsets = own_points - self.vectors
        distances = lengths(offsets)
        excess = np.where(kinds == Ball.KIND, distances - bounds, bounds - distances)
        if np.count_nonzero(is_plane := kinds == HalfSpace.KIND):
            beyond_plane = np.einsum("ij,ij->i", own_points, self.vectors) - bounds
            excess = np.where(is_plane, beyond_plane, excess)
        if not self.has_sheets:
            return excess

        slopes = self._rows[:, -1]
        gradients = self._axes - offsets * (slopes / (distances + 1e-300))[:, None]
        heights = np.einsum("ij,ij->i", offsets, self._axes) + bounds - slopes * distances
        return np.where(kinds == SHEET, heights / (lengths(gradients) + 1e-12), excess)

    @property
    def has_sheets(self) -> bool:
        """Whether the table has the extra columns that sheets need."""
        return bool(self._rows.shape[1] > X + self.dimension)

    @property
    def _axes(self) -> Array:
        return self._rows[:, X + self.dimension : -1]

    @classmethod
    def of_constraints(cls, constraints: Sequence[Constraint], dimension: int) -> Self:
        """Return `Constraint` objects as the rows of a joined table with one problem."""
        parts = [
            cls(np.zeros(1, np.int64), np.array([each], float), dimension) for each in constraints
        ]
        return cls.join(parts, dimension)

    def constraints(self) -> list[Constraint]:
        """Return the rows as `Constraint` objects, which is how a node takes them."""
        plain_numbers = 1 + self.dimension
        return [
            KINDS[int(kind)].from_row(
                (int(kind), int(owner), *(numbers if kind == SHEET else numbers[:plain_numbers]))
            )
            for kind, owner, *numbers in self._rows.tolist()
        ]

    def lowest_points(
        self, objectives: Array, lower: Array, upper: Array, max_outliers: int = 0
    ) -> tuple[Indices, Array]:
        """Minimize each objective in each problem of a joined table.

        Args:
            objectives: unit vectors, of shape (objectives, dimension).
            lower: the lower corner of each problem's domain, of shape (problems, dimension).
            upper: the upper corner of each domain.
            max_outliers: how many owners' rows an optimum may break.

        Returns:
            Each problem's `Outcome`, and the optima, of shape (problems, objectives, dimension).
                With sheets an optimum may be a little lower than the true one, and never higher.
        """
        return self._solved(
            objectives, lower, upper, max_outliers, *kernel.NO_POLYGON_RANGES, kernel.NO_RECORD
        )[:2]

    def lowest_points_with_ranges(
        self,
        ranges: PolygonRanges,
        objectives: Array,
        domains: tuple[Array, Array],
        max_outliers: int,
    ) -> tuple[Indices, Array]:
        """Do as `lowest_points`, with ranges to polygons beside these rows, which have no sheets.

        `domains` are the lower and the upper corners. An optimum may be a little lower than the
        true one, and never higher.
        """
        outcomes, points, _ = self._solved(
            objectives, *domains, max_outliers, *ranges.tables(), kernel.NO_RECORD
        )
        return outcomes, points

    def with_cuts(
        self,
        ranges: PolygonRanges,
        objectives: Array,
        domains: tuple[Array, Array],
        max_outliers: int,
    ) -> Self:
        """Return these rows with the cuts that stand in for `ranges` when they are solved."""
        width = X + self.dimension
        problem_count = len(domains[0])
        record = np.empty((search.MAX_KEPT * problem_count, width + kernel.RECORD_COLUMNS))
        _, _, count = self._solved(objectives, *domains, max_outliers, *ranges.tables(), record)
        problems = record[:count, width].astype(np.int64)
        cuts = type(self)(problems, record[:count, :width], self.dimension)
        return self.join([self, cuts], self.dimension)

    def _solved(
        self, objectives: Array, lower: Array, upper: Array, max_outliers: int, *ranges: Array
    ) -> tuple[Indices, Array, int]:
        outcomes, points, _, _, cuts = kernel.lowest_points(
            *self.kernel_arguments(objectives, lower, upper), max_outliers, False, *ranges
        )
        return outcomes, points, cuts

    def box_basis(self, lower: Array, upper: Array, max_outliers: int) -> Mask:
        """Return which rows of a single problem set the sides of its box, or show that it is empty.

        With outliers, the rows that those sides' extreme points break are among them.
        """
        needed = np.zeros(len(self), bool)
        for objective in box_objectives(self.dimension):
            outcomes, points, basis, _, _ = kernel.lowest_points(
                *self.kernel_arguments(objective[None], lower, upper),
                max_outliers,
                True,
                *kernel.NO_POLYGON_RANGES,
                kernel.NO_RECORD,
            )
            if outcomes[0] == Outcome.EMPTY:
                return np.asarray(basis)
            needed |= basis
            if max_outliers and outcomes[0] == Outcome.FOUND:
                excess = self.excess(points[0])
                order = np.argsort(-excess, kind="stable")
                worst = order[np.unique(self.owners[order], return_index=True)[1]]
                needed[worst[excess[worst] > _BROKEN]] = True
        return needed

    def any_fits(self, lower: Array, upper: Array, max_outliers: int = 0) -> Mask:
        """Return for each problem False if it is proved that no point of its domain fits."""
        one_objective = box_objectives(lower.shape[1])[:1]
        outcomes, _ = self.lowest_points(one_objective, lower, upper, max_outliers)
        return np.asarray(outcomes != Outcome.EMPTY)


@cache
def box_objectives(dimension: int) -> Array:
    """Return the objectives that set a bounding box, one a row: +x, -x, +y, -y and so on."""
    return np.array([sign * axis + 0.0 for axis in np.eye(dimension) for sign in (1, -1)])
