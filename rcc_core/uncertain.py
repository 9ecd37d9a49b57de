"""The protocol of an uncertain constraint, and the ready-made ones."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from rcc_core.constraints import Array, Constraint, HalfSpace, Point
from rcc_core.errors import InputError
from rcc_core.screening import deepest_samples


class UncertainConstraint(Protocol):
    """A constraint F(q) that depends on a random parameter q. It may consist of several rows.

    Any object with these three methods can be given to a node.
    """

    def sample(self, rng: Generator, count: int) -> NDArray[Any]:
        """Draw `count` independent values of q, along the first axis."""

    def excess(self, point: Point, samples: NDArray[Any]) -> Array:
        """Return by how much `point` violates each row at each sample, in shape (count, rows)."""

    def at(self, sample: Any) -> Sequence[Constraint]:
        """Return the rows of F(q) for one sample, in the order of the columns of `excess`."""


class BoundedConstraint(UncertainConstraint, Protocol):
    """An uncertain constraint that knows its worst case, which saves most of the sampling."""

    def worst_case(self, point: Point) -> Sequence[Constraint]:
        """Return, for each row that some q makes `point` violate, that row at its worst."""

    def split(self, point: Point) -> tuple[UncertainConstraint | None, UncertainConstraint | None]:
        """Return two independent parts: the rows that `point` can violate, and the rest.

        A part with no row is None.
        """


_Part: TypeAlias = Constraint | UncertainConstraint
NodeConstraints: TypeAlias = _Part | Iterable[_Part]
"""What one node may hold."""


def certain_and_uncertain(
    held: NodeConstraints,
) -> tuple[list[Constraint], list[UncertainConstraint]]:
    """Return what one node holds as two lists: its plain constraints, and its uncertain ones."""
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
    """The uncertain rows `(matrix + E) @ x <= bounds`, with each entry of E uniform in ±`radius`.

    Args:
        matrix: of shape (rows, variables).
        bounds: one for each row.
        radius: one number, or an array that broadcasts to the matrix.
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
        """Draw each entry's place in its interval, 0 to 1, in shape (count, rows, variables)."""
        # Rows come first in memory, so that `excess` is one matrix-vector product a row.
        rows, columns = self.matrix.shape
        return rng.random((rows, count, columns)).swapaxes(0, 1)

    def excess(self, point: Point, samples: Array) -> Array:
        """Return by how much `point` violates each row at each sample, in shape (count, rows)."""
        spans = 2 * self.radius * point
        least = (self.matrix - self.radius) @ point - self.bounds
        excess: Array = (samples.swapaxes(0, 1) @ spans[:, :, None])[:, :, 0] + least[:, None]
        return excess.T

    def at(self, sample: Array) -> Sequence[Constraint]:
        """Return the rows at one sample, as half-spaces."""
        return HalfSpace.rows(self.matrix + self.radius * (2 * sample - 1), self.bounds)

    def deepest_violations(
        self, point: Point, count: int, wanted: int, rng: Generator
    ) -> Sequence[Constraint]:
        """Return each row as it is at the `wanted` of `count` samples that violate it most."""
        spans = 2 * self.radius * point
        lowest = self.matrix - self.radius
        least = lowest @ point - self.bounds
        found: list[Constraint] = []
        for row, bound in enumerate(self.bounds):
            samples = deepest_samples(spans[row], least[row], count, wanted, rng)
            if len(samples):
                found += HalfSpace.rows(
                    lowest[row] + 2 * self.radius[row] * samples, np.full(len(samples), bound)
                )
        return found

    def worst_case(self, point: Point) -> Sequence[Constraint]:
        """Return each row that `point` can violate, with the entries that violate it most."""
        worst, risky = self._worst(point)
        return HalfSpace.rows(worst[risky], self.bounds[risky])

    def split(self, point: Point) -> tuple["IntervalMatrix | None", "IntervalMatrix | None"]:
        """Return the rows that `point` can violate and the rest, with None for an empty part."""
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
        """Draw A and b, joined along the last axis: shape (count, rows, variables + 1)."""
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
        """Return `A @ point - b` for each sample, in shape (count, rows)."""
        return np.asarray(samples @ np.array([*point, -1.0]))

    def at(self, sample: Array) -> Sequence[Constraint]:
        """Return the rows of one sample, as half-spaces."""
        return HalfSpace.rows(sample[:, :-1], sample[:, -1])
