"""What `plan` returns: the errors at points of a site, and what they assume."""

import json
import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rcc_core.spatial import Array, Mask, Point
from wsn_localize.geometry import LatLon
from wsn_localize.regions.site import Site
from wsn_localize.scenario.records import Anchor
from .ground import Grid, Ground


@dataclass(frozen=True, slots=True)
class PlanPoint:
    """The errors of a target at one position. Each is None if only the area limits it.

    Attributes:
        typical: the `radius` of a fix from exact readings.
        worst: no point of a fix's region is farther from the target, whatever the errors are.
    """

    position: Point
    typical: float | None
    worst: float | None


@dataclass(frozen=True, slots=True)
class PlanSummary:
    """The figures for the whole site or for one zone. An error with no limit is None.

    Attributes:
        zone: its name, or None for the site.
        points: how many of the plan's points lie in it.
        worst_point: the one whose `worst` is greatest.
        share_within: the share of the points whose `worst` is at most the plan's `within`.
    """

    zone: str | None
    points: int
    median_typical: float | None
    median_worst: float | None
    worst_point: PlanPoint
    share_within: float | None


class Sampled(NamedTuple):
    """A plan's points as arrays, with NaN for an error that has no limit.

    The points of the `grid` come first, and then one for each zone that it misses.
    """

    site: Site
    ground: Ground
    grid: Grid
    positions: Array
    typical: Array
    worst: Array
    in_zones: dict[str, Mask]

    def points_at(self, rows: slice | list[int]) -> tuple[PlanPoint, ...]:
        """Return some of the points as records."""
        positions = map(tuple, self.positions[rows].tolist())
        errors = (map(_or_none, each[rows].tolist()) for each in (self.typical, self.worst))
        return tuple(map(PlanPoint, positions, *errors))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What `plan` found. `plot` draws it, and `save` writes it or its new anchors.

    Attributes:
        anchors: the new anchors, whose places are also in `added`.
        within: the distance that the summary's shares are for, if any.
        assumptions: what must be so for `worst` to hold, as sentences.
        unit: that of all lengths.
        origin: with latitudes and longitudes, the place that positions are east and north of.
    """

    anchors: tuple[Anchor, ...]
    added: tuple[Point, ...]
    within: float | None
    assumptions: tuple[str, ...]
    unit: str
    origin: LatLon | None
    sampled: Sampled = field(repr=False, compare=False)

    @cached_property
    def points(self) -> tuple[PlanPoint, ...]:
        """The errors at each point of a grid over the site."""
        return self.sampled.points_at(slice(None))

    @cached_property
    def summary(self) -> tuple[PlanSummary, ...]:
        """The figures for the whole site, and then for each zone."""
        sampled = self.sampled
        typical = np.nan_to_num(sampled.typical, nan=np.inf)
        worst = np.nan_to_num(sampled.worst, nan=np.inf)
        parts = [(None, np.ones(len(worst), bool)), *sampled.in_zones.items()]
        return tuple(
            PlanSummary(
                zone=zone,
                points=int(own.sum()),
                median_typical=_or_none(float(np.median(typical[own]))),
                median_worst=_or_none(float(np.median(worst[own]))),
                worst_point=sampled.points_at([np.flatnonzero(own)[worst[own].argmax()]])[0],
                share_within=None
                if self.within is None
                else float(np.mean(worst[own] <= self.within)),
            )
            for zone, own in parts
        )

    def to_json(self) -> str:
        """Return the plan as JSON, with one point a line."""
        head: dict[str, Any] = {
            "version": 1,
            "unit": self.unit,
            "origin": self.origin and asdict(self.origin),
            "added": self.added,
            "within": self.within,
            "assumptions": self.assumptions,
            "summary": list(map(asdict, self.summary)),
        }
        names = "position", "typical", "worst"
        lines = (json.dumps({name: getattr(each, name) for name in names}) for each in self.points)
        return json.dumps(head)[:-1] + ', "points": [\n' + ",\n".join(lines) + "\n]}\n"


def _or_none(error: float) -> float | None:
    return error if math.isfinite(error) else None
