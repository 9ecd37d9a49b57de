"""What all nodes share (the problem) and what each one holds of it (a solution)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from operator import mul, sub
from typing import Any

import numpy as np

from rcc_core.constraints import Constraint, Point
from rcc_core.errors import InputError, check_at_least


@dataclass(frozen=True, init=False)
class Problem:
    """Minimize `objective · x` over the domain `lower <= x <= upper`.

    Ties go to the lowest `x[0]`, then the lowest `x[1]`, and so on, so the optimum is one point.

    Args:
        objective: one cost for each variable.
        lower: the lower bounds, as one number for all variables or one for each. It may be -inf.
        upper: the upper bounds, in the same forms. It may be inf.
        integers: the indices of the integer variables, or True or False for each variable.
        artificial: the domain only keeps early candidates finite, so an optimum on its boundary
            means that the problem is unbounded.
        max_outliers: how many nodes' constraints the optimum may violate.
    """

    objective: Point
    lower: Point
    upper: Point
    integers: tuple[int, ...]
    artificial: bool
    max_outliers: int
    scale: float = field(repr=False, compare=False)
    """What tolerances are relative to near the origin: 1, or the size of a smaller domain."""

    def __init__(
        self,
        objective: Iterable[float],
        lower: float | Iterable[float],
        upper: float | Iterable[float],
        *,
        integers: Iterable[int] = (),
        artificial: bool = False,
        max_outliers: int = 0,
    ) -> None:
        costs = tuple(map(float, objective))
        if not costs:
            raise InputError("the problem is empty: its objective has no variables")
        low = _bounds("lower", lower, len(costs))
        high = _bounds("upper", upper, len(costs))
        if not all(map(math.isfinite, costs)):
            raise InputError("the objective must be finite numbers")
        if any(map(math.isnan, low + high)) or math.inf in low or -math.inf in high:
            raise InputError(
                "a bound must be a number: -inf for no lower one, inf for no upper one"
            )
        if min(map(sub, high, low)) < 0:
            raise InputError(f"the lower bounds {low} exceed the upper bounds {high}")
        indices = _indices(integers, len(costs))
        check_at_least(0, max_outliers=max_outliers)
        vars(self).update(
            objective=costs,
            lower=low,
            upper=high,
            integers=indices,
            artificial=artificial,
            max_outliers=max_outliers,
            scale=min(1.0, max(map(sub, high, low))),
        )

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.objective)

    @property
    def finite(self) -> bool:
        """Whether every variable has a finite bound on both sides."""
        return all(map(math.isfinite, self.lower + self.upper))

    def within(self, horizon: float) -> "Problem":
        """Return it with each infinite bound put `horizon` beyond zero or the other bound."""
        ends = list(zip(self.lower, self.upper, strict=True))
        return self._bounded_by(
            [min(high, 0) - horizon if low == -math.inf else low for low, high in ends],
            [max(low, 0) + horizon if high == math.inf else high for low, high in ends],
            self.integers,
        )

    def fixed_at(self, point: Point) -> "Problem":
        """Return the problem in the real variables, with the integer ones held as in `point`."""
        lower, upper = list(self.lower), list(self.upper)
        for index in self.integers:
            lower[index] = upper[index] = point[index]
        return self._bounded_by(lower, upper, ())

    def _bounded_by(
        self, lower: list[float], upper: list[float], integers: Iterable[int]
    ) -> "Problem":
        return Problem(
            self.objective,
            lower,
            upper,
            integers=integers,
            artificial=self.artificial,
            max_outliers=self.max_outliers,
        )

    def cost(self, point: Sequence[float]) -> float:
        """Return the objective's value at `point`."""
        return math.fsum(map(mul, self.objective, point))

    def terms(self, point: Sequence[float]) -> float:
        """Return the size of the terms that `cost` sums, which its rounding is relative to."""
        return float(sum(map(abs, map(mul, self.objective, point))))

    def magnitude(self, point: Sequence[float]) -> float:
        """Return the length that a relative tolerance at `point` is multiplied by."""
        return self.scale + max(map(abs, point))

    def escapes(self, point: Sequence[float]) -> bool:
        """Return whether `point` is held back only by the boundary of an artificial domain."""
        if not self.artificial:
            return False
        for index, (low, value, high) in enumerate(zip(self.lower, point, self.upper, strict=True)):
            for gap, end in ((value - low, low), (high - value, high)):
                margin = 1e-6 * min(high - low, max(abs(end), self.scale))
                on_the_boundary = gap < 1 if index in self.integers else gap <= margin
                if on_the_boundary:
                    return True
        return False

    def solution(
        self, point: Point | None, basis: Iterable[Constraint], outliers: Iterable[int] = ()
    ) -> "Solution":
        """Return the `Solution` for an optimum, or for None if no point is feasible."""
        cost = math.inf if point is None else self.cost(point)
        return Solution(point, cost, tuple(sorted(basis)), tuple(sorted(outliers)))


def _indices(integers: Iterable[int], dimension: int) -> tuple[int, ...]:
    entries = list(integers)
    flags = [isinstance(each, bool | np.bool_) for each in entries]
    if any(flags):
        if not all(flags) or len(entries) != dimension:
            raise InputError(
                f"integers as True and False needs one for each of {dimension} variables"
            )
        return tuple(compress(range(dimension), entries))
    indices = sorted(set(map(int, entries)))
    if any(float(each) % 1 for each in entries) or not all(0 <= i < dimension for i in indices):
        raise InputError(f"integers {tuple(entries)} are not all indices of {dimension} variables")
    if len(indices) < len(entries) == dimension and indices[-1] <= 1:
        raise InputError(
            f"integers {tuple(entries)} could be indices or a mask; give each index once, "
            "or True and False"
        )
    return tuple(indices)


def _bounds(name: str, bounds: float | Iterable[float], dimension: int) -> Point:
    if not isinstance(bounds, Iterable):
        return (float(bounds),) * dimension
    values = tuple(map(float, bounds))
    if len(values) != dimension:
        raise InputError(f"{name} has {len(values)} entries, but the objective has {dimension}")
    return values


@dataclass(frozen=True, slots=True)
class Solution:
    """An optimum with its basis: the few constraints that alone give the same optimum.

    With no feasible point, `point` is None, `cost` is infinite and the basis is a minimal
    conflict. `outliers` are the nodes whose constraints the point is known to violate. `cost` may
    lie a rounding error above that of the point; `optimum_above` says why.
    """

    point: Point | None
    cost: float
    basis: tuple[Constraint, ...]
    outliers: tuple[int, ...] = ()
    rank: tuple[Any, ...] = field(init=False, repr=False, compare=False)
    """A total order in which candidates only rise. Nodes agree when their ranks are equal."""

    def __post_init__(self) -> None:
        rank: tuple[Any, ...]
        if self.point is None:
            rank = (self.cost, (), -len(self.basis), self.basis)
        else:
            rank = (self.cost, self.point, len(self.outliers), self.outliers)
        object.__setattr__(self, "rank", rank)
