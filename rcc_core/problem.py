"""What all nodes share (the problem) and what each one holds of it (a solution)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import mul, sub
from typing import Any

from rcc_core.constraints import Constraint, Point
from rcc_core.errors import InputError, check_at_least


@dataclass(frozen=True, init=False)
class Problem:
    """Minimize `objective · x` over the domain `lower <= x <= upper`.

    Ties go to the lowest `x[0]`, then the lowest `x[1]`, and so on, so the optimum is one point.

    Args:
        lower, upper: finite bounds, one number for all variables or one for each.
        integers: the indices of the integer variables.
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
        low, high = _bounds("lower", lower, len(costs)), _bounds("upper", upper, len(costs))
        if not all(map(math.isfinite, costs + low + high)):
            raise InputError("the objective and the bounds must be finite numbers")
        if min(map(sub, high, low)) < 0:
            raise InputError(f"the lower bounds {low} exceed the upper bounds {high}")
        indices = tuple(sorted(set(map(int, integers))))
        if indices and not 0 <= indices[0] <= indices[-1] < len(costs):
            raise InputError(f"integers {indices} are not all indices of {len(costs)} variables")
        check_at_least(0, max_outliers=max_outliers)
        vars(self).update(
            objective=costs,
            lower=low,
            upper=high,
            integers=indices,
            artificial=artificial,
            max_outliers=max_outliers,
            scale=least_magnitude(low, high),
        )

    @property
    def dimension(self) -> int:
        return len(self.objective)

    def cost(self, point: Sequence[float]) -> float:
        return math.fsum(map(mul, self.objective, point))

    def magnitude(self, point: Sequence[float]) -> float:
        """The length that a relative tolerance at `point` is multiplied by."""
        return self.scale + max(map(abs, point))

    def escapes(self, point: Sequence[float]) -> bool:
        """Whether `point` is held back only by the boundary of an artificial domain."""
        if not self.artificial:
            return False
        for index, (low, value, high) in enumerate(zip(self.lower, point, self.upper, strict=True)):
            margin = 1 - 1e-9 if index in self.integers else 1e-6 * (high - low)
            if value - low <= margin or high - value <= margin:
                return True
        return False

    def solution(
        self, point: Point | None, basis: Iterable[Constraint], outliers: Iterable[int] = ()
    ) -> "Solution":
        """Package an optimum, or `None` for no feasible point, in canonical order."""
        cost = math.inf if point is None else self.cost(point)
        return Solution(point, cost, tuple(sorted(basis)), tuple(sorted(outliers)))


def least_magnitude(lower: Point, upper: Point) -> float:
    """What tolerances are relative to near the origin: 1, or the size of a smaller domain."""
    return float(min(1.0, max(map(sub, upper, lower))))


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
