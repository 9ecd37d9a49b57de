"""What `localize` returns. Each field but the scenario and the history is in the result file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from operator import add, le
from typing import TYPE_CHECKING, NamedTuple

from rcc_core.constraints import Point
from rcc_core.result import Stats
from wsn_localize.values import as_id

if TYPE_CHECKING:
    from wsn_localize.scenario import Scenario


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
    """One target. `box` contains it whenever the stated error bounds hold."""

    id: str
    status: Status
    box: Box | None = None
    estimate: Point | None = None
    radius: float | None = None
    contains_truth: bool | None = None
    conflict: tuple[str, ...] = ()
    outliers: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    geo: GeoBounds | None = None
    stats: Stats = field(default_factory=Stats)
    robust: RobustResult | None = None


class Snapshot(NamedTuple):
    """An anchor's enclosing box from `time` on. Sides that it cannot bound yet are infinite.

    `box` is None while the anchor is down, or once it knows that no point fits.
    """

    time: float
    anchor: str
    box: Box | None


@dataclass(frozen=True)
class Result:
    """The targets of a run. Index it by id, or iterate over it.

    With lat/lon input, boxes are in metres east and north of `origin`. `history` is filled by
    `localize(trace=True)`.
    """

    targets: tuple[TargetResult, ...]
    origin: LatLon | None = None
    scenario: "Scenario | None" = field(default=None, compare=False, repr=False)
    history: Mapping[str, Sequence[Snapshot]] = field(
        default_factory=dict, compare=False, repr=False
    )

    @cached_property
    def _by_id(self) -> dict[str, TargetResult]:
        return {target.id: target for target in self.targets}

    def __getitem__(self, target: str | int) -> TargetResult:
        return self._by_id[as_id(target)]

    def __contains__(self, target: object) -> bool:
        return as_id(target) in self._by_id

    def __iter__(self) -> Iterator[TargetResult]:
        return iter(self.targets)

    def __len__(self) -> int:
        return len(self.targets)

    def to_json(self) -> str:
        """The result file's text. The same input and seed give the same text."""
        from wsn_localize.io.result_json import json_lines

        return "".join(json_lines(self))
