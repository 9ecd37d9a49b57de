"""The protocol of an uncertain constraint, and the ready-made ones."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from rcc_core.constraints import Array, Constraint, HalfSpace, Point
from rcc_core.errors import InputError


class UncertainConstraint(Protocol):
    """One node's set F(q), for a random parameter q. It may consist of several rows."""

    def sample(self, rng: Generator, count: int) -> NDArray[Any]:
        """Draw `count` independent values of q, along the first axis."""

    def excess(self, point: Point, samples: NDArray[Any]) -> Array:
        """By how much `point` violates each row at each sample: shape (count, rows)."""

    def at(self, sample: Any) -> Sequence[Constraint]:
        """The rows of F(q) for one sample, in the order of `excess`."""


class BoundedConstraint(UncertainConstraint, Protocol):
    """An uncertain constraint that knows its worst case, which saves most of the sampling."""

    def worst_case(self, point: Point) -> Sequence[Constraint]:
        """For each row that some q makes `point` violate, that row at its worst."""

    def split(self, point: Point) -> tuple[UncertainConstraint | None, UncertainConstraint | None]:
        """Two independent parts: one with every row that `point` can violate, and the rest."""


_Part: TypeAlias = Constraint | UncertainConstraint
NodeConstraints: TypeAlias = _Part | Iterable[_Part]
"""What one node may hold."""


def certain_and_uncertain(
    held: NodeConstraints,
) -> tuple[list[Constraint], list[UncertainConstraint]]:
    """A node's certain constraints, and its uncertain ones."""
    single = isinstance(held, Constraint) or hasattr(held, "sample")
    parts: list[Any] = list(held) if isinstance(held, Iterable) and not single else [held]
    certain = []
    uncertain = []
    for part in parts:
        if hasattr(part, "sample"):
            uncertain.append(part)
        elif isinstance(part, Constraint):
            certain.append(part)
        else:
            raise InputError(
                f"a node holds plain or uncertain constraints, but got {type(part).__name__}"
            )
    return certain, uncertain


class IntervalMatrix:
    """`(matrix + E) @ x <= bounds`, each entry of E uniform in `[-radius, radius]`.

    `radius` is one number, or an array that broadcasts to the matrix.
    """

    def __init__(self, matrix: ArrayLike, bounds: ArrayLike, radius: ArrayLike) -> None:
        self.matrix = np.array(matrix, float)
        self.bounds = np.array(bounds, float)
        if self.matrix.ndim != 2 or self.bounds.shape != self.matrix.shape[:1]:
            raise InputError(
                f"a matrix of shape {self.matrix.shape} does not match bounds of shape "
                f"{self.bounds.shape}: give one bound for each row"
            )
        try:
            self.radius = np.full(self.matrix.shape, radius, float)
        except ValueError:
            raise InputError(
                f"a radius of shape {np.shape(radius)} does not match the matrix's "
                f"{self.matrix.shape}"
            ) from None
        if not np.isfinite(self.matrix.sum() + self.bounds.sum() + self.radius.sum()):
            raise InputError("an IntervalMatrix needs finite numbers, but got NaN or infinity")
        if (self.radius < 0).any():
            raise InputError("an IntervalMatrix's radius must not be negative")

    def sample(self, rng: Generator, count: int) -> Array:
        # Each entry's place in its interval, from 0 to 1. Rows come first in memory, so that
        # `excess` is one matrix-vector product a row.
        rows, columns = self.matrix.shape
        return rng.random((rows, count, columns)).swapaxes(0, 1)

    def excess(self, point: Point, samples: Array) -> Array:
        spans = 2 * self.radius * point
        least = (self.matrix - self.radius) @ point - self.bounds
        excess: Array = (samples.swapaxes(0, 1) @ spans[:, :, None])[:, :, 0] + least[:, None]
        return excess.T

    def at(self, sample: Array) -> Sequence[Constraint]:
        return HalfSpace.rows(self.matrix + self.radius * (2 * sample - 1), self.bounds)

    def worst_case(self, point: Point) -> Sequence[Constraint]:
        worst, risky = self._worst(point)
        return HalfSpace.rows(worst[risky], self.bounds[risky])

    def split(self, point: Point) -> tuple["IntervalMatrix | None", "IntervalMatrix | None"]:
        _, risky = self._worst(point)
        return (self._rows(risky), self._rows(~risky)) if risky.any() else (None, self)

    def _worst(self, point: Point) -> tuple[Array, NDArray[np.bool_]]:
        worst = self.matrix + np.copysign(self.radius, point)
        return worst, worst @ point > self.bounds

    def _rows(self, chosen: NDArray[np.bool_]) -> "IntervalMatrix | None":
        if not chosen.any():
            return None
        return IntervalMatrix(self.matrix[chosen], self.bounds[chosen], self.radius[chosen])


class SampledRows:
    """`A @ x <= b`, where your own function draws A and b from any distribution.

    `draw(rng, count)` returns `A` of shape (count, rows, variables) and `b` of shape
    (count, rows). With one row, that axis may be left out; a fixed `b` needs no first axis.
    """

    def __init__(self, draw: Callable[[Generator, int], tuple[ArrayLike, ArrayLike]]) -> None:
        self._draw = draw

    def sample(self, rng: Generator, count: int) -> Array:
        matrices, bounds = (np.asarray(part, float) for part in self._draw(rng, count))
        try:
            if matrices.ndim not in (2, 3) or len(matrices) != count:
                raise ValueError
            column = np.broadcast_to(bounds, matrices.shape[:-1])[..., None]
        except ValueError:
            raise InputError(
                f"asked for {count} samples, the sampling function returned A of shape "
                f"{matrices.shape} and b of shape {bounds.shape}; they should be "
                f"({count}, rows, variables) and ({count}, rows)"
            ) from None
        samples = np.concatenate([matrices, column], axis=-1)
        if not np.isfinite(samples).all():
            raise InputError("the sampling function returned NaN or infinity")
        return samples if samples.ndim == 3 else samples[:, None, :]

    def excess(self, point: Point, samples: Array) -> Array:
        return np.asarray(samples @ np.array([*point, -1.0]))

    def at(self, sample: Array) -> Sequence[Constraint]:
        return HalfSpace.rows(sample[:, :-1], sample[:, -1])
