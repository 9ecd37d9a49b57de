"""For applications in the plane or in space: many small problems at once, as columns.

Besides the exported names, `wsn_localize` uses only this, `hosting`, `errors` and `shell`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from rcc_core.constraints import KINDS, Ball, BallExterior, HalfSpace
from rcc_core.constraints import Array as Array
from rcc_core.constraints import Constraint as Constraint
from rcc_core.constraints import Point as Point
from rcc_core.constraints import Sphere as Sphere
from rcc_core.geometry.tangents import SHEET
from rcc_core.result import Stats as Stats
from rcc_core.solvers.geometric import kernel, search
from rcc_core.solvers.geometric.polygon_ranges import COLUMNS, ROOM
from rcc_core.solvers.geometric.polytopes import corners_of as corners_of
from rcc_core.solvers.geometric.solver import TOO_HARD as TOO_HARD
from rcc_core.solvers.geometric.solver import GeometricSolver
from rcc_core.solvers.geometric.surfaces import BOUND, KIND, OWNER, X
from rcc_core.solvers.protocol import Solver

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]


class Outcome(IntEnum):
    FOUND = search.FOUND
    EMPTY = search.EMPTY
    TOO_HARD = search.TOO_HARD


class PolygonRanges(NamedTuple):
    """Each keeps its problem's point from `near` to `far` away from some point of a polytope.

    They are in the order of their problems, and each may be broken by its `room`. A polytope lies
    in the hull of its `corners`, and its `supports` are how far it reaches against each objective.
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
        rows = np.zeros((len(self.problems), COLUMNS))
        for column, values in enumerate(self[: ROOM + 1]):
            rows[:, column] = values
        return rows, np.ascontiguousarray(self.corners), np.ascontiguousarray(self.supports)


@dataclass(frozen=True)
class ConstraintTable:
    """Half-spaces, spheres and sheets, each with its owner and the number of its problem."""

    problems: Indices
    _rows: Array
    dimension: int

    @classmethod
    def half_spaces(
        cls, problems: Indices, owners: Indices, normals: Array, offsets: Array
    ) -> Self:
        """The normals must have length 1."""
        return cls._of(HalfSpace, problems, owners, normals, offsets)

    @classmethod
    def balls(cls, problems: Indices, owners: Indices, centers: Array, radii: Array) -> Self:
        return cls._of(Ball, problems, owners, centers, radii)

    @classmethod
    def exteriors(cls, problems: Indices, owners: Indices, centers: Array, radii: Array) -> Self:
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
        """The points x with `axis·(x - focus) + bound <= slope·|x - focus|`.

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
        """One table, in the order of problems and then of owners."""
        whole = cls.stacked(parts, dimension)
        return whole[np.argsort(whole.problems << 32 | whole.owners, kind="stable")]

    @classmethod
    def stacked(cls, parts: Iterable[Self], dimension: int) -> Self:
        """One table, in the order given."""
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
        places: Any = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return type(self)(self.problems[places], self._rows.take(places, axis=0), self.dimension)

    @property
    def owners(self) -> Indices:
        return self._rows[:, OWNER].astype(np.int64)

    @property
    def vectors(self) -> Array:
        """The normals, centres or foci."""
        return self._rows[:, X : X + self.dimension]

    @property
    def bounds(self) -> Array:
        """The offsets or radii."""
        return self._rows[:, BOUND]

    def by_kind(self) -> list[Self]:
        """The half-spaces, the balls and the exteriors."""
        return [self[self._rows[:, KIND] == k.KIND] for k in (HalfSpace, Ball, BallExterior)]

    def sheet_parts(self) -> tuple[Array, Array, Array, Array]:
        """The sheets' foci, axes, bounds and slopes."""
        own = self[self._rows[:, KIND] == SHEET]
        return own.vectors, own._axes, own.bounds, own._rows[:, -1]

    def reversed(self) -> Self:
        """Mirrored in the origin, with problems and owners changing places."""
        rows = self._rows.copy()
        rows[:, OWNER] = self.problems
        rows[:, X:] = -self.vectors
        return type(self)(self.owners, rows, self.dimension)

    def of_problem(self, number: int) -> Self:
        """One problem of a joined table, as problem 0."""
        part = self[slice(*np.searchsorted(self.problems, (number, number + 1)))]
        return part.numbered(np.zeros(len(part), np.int64))

    def of_problems(self, numbers: Indices) -> Self:
        """Some problems of a joined table, numbered anew from 0. One may be taken twice."""
        starts, stops = (np.searchsorted(self.problems, numbers + step) for step in (0, 1))
        new, places = expand_ranges(starts, stops)
        return self[places].numbered(new)

    def numbered(self, problems: Indices) -> Self:
        return type(self)(problems, self._rows, self.dimension)

    def excess(self, points: Array) -> Array:
        """How far each row's problem's point lies outside it; for a sheet, roughly."""
        own = points.take(self.problems, axis=0)
        kinds = self._rows[:, KIND]
        vectors = self.vectors
        bounds = self.bounds
        distances = lengths(own - vectors)
        flat = np.einsum("ij,ij->i", own, vectors) - bounds
        beyond = np.where(kinds == Ball.KIND, distances - bounds, bounds - distances)
        excess = np.where(kinds == HalfSpace.KIND, flat, beyond)
        if not self.has_sheets:
            return excess
        offsets = own - vectors
        axes = self._axes
        slopes = self._rows[:, -1]
        steepness = lengths(axes - offsets * (slopes / (distances + 1e-300))[:, None])
        height = np.einsum("ij,ij->i", offsets, axes) + bounds - slopes * distances
        return np.where(kinds == SHEET, height / (steepness + 1e-12), excess)

    @property
    def has_sheets(self) -> bool:
        return bool(self._rows.shape[1] > X + self.dimension)

    @property
    def _axes(self) -> Array:
        return self._rows[:, X + self.dimension : -1]

    def constraints(self) -> list[Constraint]:
        """The rows as objects, as a node takes them."""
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
        """For a joined table, each problem's `Outcome`, and its optimum for each unit objective.

        `lower` and `upper` have a row for each problem. The optima are those of `exact_solver`.
        With sheets they may be a little lower.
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
        """`lowest_points` with tethers and no sheets. The optima may be a little lower."""
        given = *ranges.tables(), kernel.NO_RECORD
        return self._solved(objectives, *domains, max_outliers, *given)[:2]

    def with_cuts(
        self,
        ranges: PolygonRanges,
        objectives: Array,
        domains: tuple[Array, Array],
        max_outliers: int,
    ) -> Self:
        """These rows, and those that stood for the tethers in `lowest_points_with_ranges`."""
        width = X + self.dimension
        cuts = np.empty((search.MAX_KEPT * len(domains[0]), width + kernel.RECORD_COLUMNS))
        cuts = cuts[: self._solved(objectives, *domains, max_outliers, *ranges.tables(), cuts)[2]]
        made = type(self)(cuts[:, width].astype(np.int64), cuts[:, :width], self.dimension)
        return self.join([self, made], self.dimension)

    def _solved(
        self, objectives: Array, lower: Array, upper: Array, max_outliers: int, *ranges: Array
    ) -> tuple[Indices, Array, int]:
        starts = np.searchsorted(self.problems, np.arange(len(lower) + 1))
        domains = np.stack([lower, upper], axis=1)
        solve = kernel.lowest_points.for_rows(len(ranges[0]))
        outcomes, points, _, _, cuts = solve(
            self._rows, starts, domains, objectives, max_outliers, False, *ranges
        )
        return outcomes, points, cuts

    def any_fits(self, lower: Array, upper: Array, max_outliers: int = 0) -> Mask:
        """For each problem, False if it is proved that no point fits."""
        first = box_objectives(lower.shape[1])[:1]
        return np.asarray(self.lowest_points(first, lower, upper, max_outliers)[0] != Outcome.EMPTY)


@cache
def box_objectives(dimension: int) -> Array:
    """The objectives of a bounding box: +x, -x, +y, -y and so on."""
    return np.array([sign * axis + 0.0 for axis in np.eye(dimension) for sign in (1, -1)])


@cache
def solver_named(name: str) -> Solver:
    """'auto', 'scs' or 'mosek', for coordinates of one scale: one tolerance serves all rows."""
    if name == "auto":
        return exact_solver
    from rcc_core.solvers.conic import ConicSolver

    return ConicSolver(name.upper(), isotropic=True)


def lengths(vectors: Array) -> Array:
    """Along the last axis."""
    squares = vectors[..., 0] ** 2
    for axis in range(1, vectors.shape[-1]):  # quicker than a sum over so short an axis
        squares += vectors[..., axis] ** 2
    return np.asarray(np.sqrt(squares))


def expand_ranges(starts: Indices | Sequence[int], stops: Indices) -> tuple[Indices, Indices]:
    """Every index from each start up to its stop, and before them the number of that span.

    >>> [part.tolist() for part in spans([5, 2], np.array([7, 3]))]
    [[0, 0, 1], [5, 6, 2]]
    """
    counts = stops - starts
    numbers = np.repeat(np.arange(len(counts)), counts)
    return numbers, np.arange(len(numbers)) + np.repeat(stops - np.cumsum(counts), counts)


exact_solver = GeometricSolver()
