"""Constraints as immutable values: half-space, ball, ball exterior, second-order cone and sheet."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from operator import add, mul
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rcc_core.errors import InputError
from rcc_core.geometry.tangents import SHALLOW, tangent_cut

Point: TypeAlias = tuple[float, ...]
Array: TypeAlias = NDArray[np.float64]

_FAR_CENTER = 1e-3
"""A curved set's distance from the origin adds only rounding, so it counts for less in its size."""


class Constraint(tuple[float, ...]):
    """A closed set of points, stored as the flat row `(kind, owner, bound, *coefficients)`.

    Being a tuple gives a constraint its hash and its canonical order at C speed, and lets the
    kernels and the wire format take it as it is. The owner is the node that it came from.
    """

    __slots__ = ()
    KIND: ClassVar[int]

    if TYPE_CHECKING:

        @classmethod
        def from_row(cls, row: Iterable[float]) -> Self:
            """Wrap a row bit for bit, with no check and no scaling."""

    else:
        from_row = classmethod(tuple.__new__)  # the same, without a Python call in a hot loop

    @classmethod
    def _checked(cls, owner: int, bound: float, coefficients: Iterable[float]) -> Self:
        row = (cls.KIND, owner, float(bound), *map(float, coefficients))
        if not math.isfinite(sum(row)):
            raise InputError(f"a {cls.__name__} needs finite numbers, but got NaN or infinity")
        return tuple.__new__(cls, row)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (tuple(self),)

    @property
    def owner(self) -> int:
        """The node that the constraint came from."""
        return int(self[1])

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self) - 3

    def owned_by(self, owner: int) -> Self:
        """Return the same set of points with another owner."""
        return self if self[1] == owner else tuple.__new__(type(self), (self[0], owner, *self[2:]))

    def excess(self, point: Sequence[float]) -> float:
        """Return how far `point` lies outside the set, or zero or less if it is inside."""
        raise NotImplementedError

    def size(self, point: Sequence[float]) -> float:
        """Return the size of the terms that `excess` sums, which its rounding is relative to."""
        raise NotImplementedError

    def moved(self, offset: Sequence[float]) -> Self:
        """Return the set shifted by a vector."""
        raise NotImplementedError

    def grown(self, margin: float) -> Self:
        """Return the set of points whose excess is at most `margin`. A negative one shrinks it."""
        return self.from_row((*self[:2], self[2] + margin, *self[3:]))


class HalfSpace(Constraint):
    """The points with `normal · x <= offset`. Both are scaled so that the normal has length 1.

    Examples:
        >>> HalfSpace([0, 2], 6).excess([9, 5])
        2.0
    """

    __slots__ = ()
    KIND = 0

    def __new__(cls, normal: Iterable[float], offset: float, owner: int = 0) -> Self:
        normal = tuple(normal)
        length = math.hypot(*normal) or 1.0
        return cls._checked(owner, offset / length, [value / length for value in normal])

    @classmethod
    def rows(cls, matrix: Array, bounds: Array) -> list[Self]:
        """Return one half-space for each row of `matrix @ x <= bounds`, which must be finite."""
        lengths = np.hypot.reduce(matrix, axis=1, initial=0.0)  # squares could overflow
        lengths[lengths == 0] = 1
        table = np.zeros((len(matrix), matrix.shape[1] + 3))
        table[:, 2] = bounds / lengths
        table[:, 3:] = matrix / lengths[:, None]
        return [tuple.__new__(cls, row) for row in table.tolist()]

    @property
    def normal(self) -> Point:
        """The unit vector that points out of the set."""
        return self[3:]

    @property
    def offset(self) -> float:
        """How far along the normal the boundary lies."""
        return self[2]

    def excess(self, point: Sequence[float]) -> float:
        """Return the signed distance of `point` from the boundary, positive outside."""
        return float(sum(map(mul, self[3:], point))) - self[2]

    def size(self, point: Sequence[float]) -> float:
        """Return the sum of the absolute terms of `normal · point`."""
        return float(sum(map(abs, map(mul, self[3:], point))))

    def moved(self, offset: Sequence[float]) -> Self:
        """Return the half-space shifted by a vector."""
        return self.grown(math.fsum(map(mul, self[3:], offset)))

    def __repr__(self) -> str:
        return f"HalfSpace({self.normal}, {self.offset}, owner={self.owner})"


class Sphere(Constraint):
    """One side of a sphere: what `Ball` and `BallExterior` have in common."""

    __slots__ = ()

    def __new__(cls, center: Iterable[float], radius: float, owner: int = 0) -> Self:
        return cls._checked(owner, radius, center)

    @property
    def center(self) -> Point:
        """The centre of the sphere."""
        return self[3:]

    @property
    def radius(self) -> float:
        """The radius of the sphere."""
        return self[2]

    def size(self, point: Sequence[float]) -> float:
        """Return the radius, plus a small share of the centre's distance from the origin."""
        return abs(self[2]) + _FAR_CENTER * math.hypot(*self[3:])

    def moved(self, offset: Sequence[float]) -> Self:
        """Return the same set with its centre shifted by a vector."""
        return self.from_row((*self[:3], *map(add, self[3:], offset)))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.center}, {self.radius}, owner={self.owner})"


class Ball(Sphere):
    """The points within `radius` of `center`. A negative radius gives the empty set."""

    __slots__ = ()
    KIND = 1

    def excess(self, point: Sequence[float]) -> float:
        """Return the signed distance of `point` from the surface, positive outside the ball."""
        return math.dist(point, self[3:]) - self[2]

    def parts(self) -> tuple[Array, Array, Array, float]:
        """Return the `matrix`, `shift`, `slope` and `offset` of the same set as a `Cone`."""
        return np.eye(self.dimension), np.negative(self[3:]), np.zeros(self.dimension), self[2]


class BallExterior(Sphere):
    """The points at least `radius` from `center`. Not convex: for 2 or 3 real variables only."""

    __slots__ = ()
    KIND = 2

    def excess(self, point: Sequence[float]) -> float:
        """Return the signed distance of `point` from the surface, positive inside the sphere."""
        return self[2] - math.dist(point, self[3:])

    def grown(self, margin: float) -> Self:
        """Return the set with its radius less by `margin`, which lets more points in."""
        return super().grown(-margin)


class Cone(Constraint):
    """The points with `|matrix @ x + shift| <= slope · x + offset`, in the Euclidean norm."""

    __slots__ = ()
    KIND = 3

    def __new__(
        cls, matrix: ArrayLike, shift: ArrayLike, slope: ArrayLike, offset: float, owner: int = 0
    ) -> Self:
        matrix, shift, slope = (np.asarray(part, float) for part in (matrix, shift, slope))
        if shift.ndim != 1 or slope.ndim != 1 or matrix.shape != (shift.size, slope.size):
            raise InputError(
                f"a Cone's matrix has shape {matrix.shape}, which does not match its shift "
                f"{shift.shape} and slope {slope.shape}"
            )
        # Dividing by the steepest gradient makes the excess a lower bound on the distance.
        steepest = float(np.linalg.norm(matrix) + np.linalg.norm(slope)) or 1.0
        numbers = np.concatenate([slope, np.column_stack([matrix, shift]).ravel()]) / steepest
        return cls._checked(owner, offset / steepest, [slope.size, *numbers])

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return int(self[3])

    def parts(self) -> tuple[Array, Array, Array, float]:
        """Return its `matrix`, `shift`, `slope` and `offset`, all scaled by one positive factor."""
        numbers = np.array(self[4:])
        size = self.dimension
        block = numbers[size:].reshape(-1, size + 1)
        return block[:, :-1], block[:, -1], numbers[:size], self[2]

    def excess(self, point: Sequence[float]) -> float:
        """Return a lower bound on how far `point` lies outside, or zero or less if it is inside."""
        matrix, shift, slope, offset = self.parts()
        return float(np.linalg.norm(matrix @ point + shift) - slope @ point - offset)

    def size(self, point: Sequence[float]) -> float:
        """Return the size of the terms that `excess` sums at `point`."""
        matrix, shift, slope, _ = self.parts()
        terms = np.linalg.norm(np.abs(matrix) @ np.abs(point)) + np.abs(slope) @ np.abs(point)
        return float(np.linalg.norm(matrix @ point + shift) + _FAR_CENTER * terms)

    def __repr__(self) -> str:
        return f"Cone{(*self.parts(), self.owner)}"


class Sheet(Constraint):
    """One side of a cone or of a hyperboloid's sheet, in 2 or 3 real variables.

    It holds the points with `axis · (x - focus) + bound <= slope * |x - focus|`. The axis has
    length 1, and the slope lies between -1 and 1. With a positive slope the set is not convex.
    Its row is `(kind, owner, bound, *focus, *axis, slope)`.
    """

    __slots__ = ()
    KIND = 4

    @property
    def dimension(self) -> int:
        """The number of variables: 2 or 3."""
        return (len(self) - 4) // 2

    def excess(self, point: Sequence[float]) -> float:
        """Return a lower bound on how far `point` lies outside, less the solver's own slack."""
        axis_start = 3 + self.dimension
        focus = _in_space(self[3:axis_start])
        axis = _in_space(self[axis_start:-1])
        depth = tangent_cut((focus, axis, self[2], self[-1]), _in_space(point))[3]
        return depth - SHALLOW * (1 + max(map(abs, point)))

    def size(self, point: Sequence[float]) -> float:
        """Return the size of the terms that `excess` sums at `point`."""
        return abs(self[2]) + math.dist(point, self[3 : 3 + self.dimension])

    def __repr__(self) -> str:
        return f"Sheet({self[2:]}, owner={self.owner})"


KINDS: tuple[type[Constraint], ...] = (HalfSpace, Ball, BallExterior, Cone, Sheet)


def _in_space(vector: Sequence[float]) -> tuple[float, float, float]:
    return vector[0], vector[1], vector[2] if len(vector) == 3 else 0.0


def _restore(row: tuple[float, ...]) -> Constraint:
    return KINDS[int(row[0])].from_row(row)


def as_table(constraints: Sequence[Constraint], dimension: int) -> Array:
    """Return half-spaces and spheres as an array, with rows of (kind, owner, bound, *vector)."""
    count = len(constraints)
    width = dimension + 3
    numbers = np.fromiter(chain.from_iterable(constraints), np.float64, count * width)
    return numbers.reshape(count, width)
