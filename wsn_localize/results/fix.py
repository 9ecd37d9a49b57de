"""What is known of one fix: its status, its box, and all that goes with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from operator import add, le

from rcc_core.spatial import Point
from rcc_core.spatial import Stats as Stats


class Status(StrEnum):
    OK = "ok"
    INCONSISTENT = "inconsistent"
    """No point fits the observations."""
    EMPTY = "empty"
    """No point fits every possible anchor position. Only a robust box can be empty."""
    UNBOUNDED = "unbounded"
    UNOBSERVED = "unobserved"
    PARTITIONED = "partitioned"
    """The observers could not all reach each other. The box holds, but may be wide."""
    NOT_CONVERGED = "not_converged"
    """The run was cut short. The box holds, but may be wide."""
    SETTLED = "settled"
    """An agent of an open network has heard nothing new for a while. That is no certificate."""


@dataclass(frozen=True, slots=True)
class Box:
    """An axis-aligned box, edges included.

    >>> (1, 2) in Box((0, 0), (3, 4)), Box((0, 0), (3, 4)).diagonal
    (True, 5.0)
    """

    min: Point
    max: Point

    @property
    def center(self) -> Point:
        return tuple([total / 2 for total in map(add, self.min, self.max)])

    @property
    def diagonal(self) -> float:
        return math.dist(self.min, self.max)

    def __contains__(self, point: Sequence[float]) -> bool:
        return all(map(le, self.min, point)) and all(map(le, point, self.max))


@dataclass(frozen=True, slots=True)
class GeoBounds:
    """Degrees of WGS 84. Across the date line, `west` is greater than `east`."""

    south: float
    west: float
    north: float
    east: float


@dataclass(frozen=True, slots=True)
class LatLon:
    lat: float
    lon: float


@dataclass(frozen=True, slots=True, kw_only=True)
class RobustResult:
    """The paper's box, around the points that fit every anchor position. It may miss the target."""

    status: Status
    box: Box | None = None
    extreme_points: tuple[Point, ...] = ()
    epsilon: float
    delta: float
    empirical_violation: float | None = None
    stats: Stats = field(default_factory=Stats)


@dataclass(frozen=True, slots=True, kw_only=True)
class TargetResult:
    """One fix. `box` contains the target whenever the stated error bounds hold.

    `time` is in seconds, and None for a target that stands still. `best` is the most likely
    position, and no guarantee. `region` is a convex polygon with the promise of `box`.
    """

    id: str
    time: float | None = None
    status: Status
    box: Box | None = None
    estimate: Point | None = None
    radius: float | None = None
    best: Point | None = None
    region: tuple[Point, ...] | None = None
    contains_truth: bool | None = None
    conflict: tuple[str, ...] = ()
    outliers: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    geo: GeoBounds | None = None
    stats: Stats = field(default_factory=Stats)
    robust: RobustResult | None = None
