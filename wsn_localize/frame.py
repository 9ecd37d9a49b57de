"""The local frame in which a target is solved, and the way back from it, rounded outward."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

from rcc_core.problem import Problem
from rcc_core.solvers.geometric import sides
from wsn_localize.result import Box, Point
from wsn_localize.sightings import Sighting
from wsn_localize.survey import Survey

HORIZON = 1e6
"""With no area, how many times the layout's own size a target is looked for."""

_GROWTH = 1e-13
_PADDING = 1e-11
_ULPS = 2.0**-50


class Frame(NamedTuple):
    """Coordinates about a nearby origin, in units of a power of two near the layout's size.

    Every constraint is grown by `slack`, which is more than the rounding of its inputs. The domain
    from `lower` to `upper` is the area or, with none, an artificial horizon.
    """

    origin: Point
    unit: float
    slack: float
    lower: Point
    upper: Point
    area: Box | None

    @classmethod
    def around(cls, survey: Survey, sightings: Sequence[Sighting]) -> Self:
        """The frame for one target's sightings."""
        origin = survey.positions[min([sighting.anchor for sighting in sightings])]
        spread = max([math.dist(origin, survey.positions[each.anchor]) for each in sightings])
        lengths = [
            abs(length) + survey.errors[each.anchor]
            for each in sightings
            for length in (each.near, each.far, each.depth)
            if length < math.inf
        ]
        size = max(spread, min(filter(None, lengths), default=0.0)) or 1.0
        horizon = max(HORIZON * size, 4 * max(lengths))
        if survey.projection:
            horizon = survey.projection.horizon
        return cls._of(origin, max(size, 1e-12 * horizon), horizon, survey.area)

    @classmethod
    def of_area(cls, area: Box) -> Self:
        """A frame that anchors can agree on with no word of each other's positions."""
        return cls._of(area.center, area.diagonal / 2 or 1.0, 0.0, area)

    @classmethod
    def _of(cls, origin: Point, size: float, horizon: float, area: Box | None) -> Self:
        farthest = max(map(abs, origin))
        unit = math.ldexp(1.0, math.frexp(max(size, _ULPS * farthest, 1e-100))[1])
        slack = _GROWTH + _ULPS * farthest / unit
        reach = (horizon / unit,) * len(origin)
        frame = cls(origin, unit, slack, (-reach[0],) * len(origin), reach, None)
        return frame.within(area) if area else frame

    def within(self, area: Box) -> Self:
        """This frame with `area` as its domain."""
        lower = tuple([x - self.slack - _ULPS * abs(x) for x in self.local(area.min)])
        upper = tuple([x + self.slack + _ULPS * abs(x) for x in self.local(area.max)])
        return self._replace(lower=lower, upper=upper, area=area)

    def local(self, point: Sequence[float]) -> Point:
        return tuple([(x - zero) / self.unit for x, zero in zip(point, self.origin, strict=True)])

    def world(self, point: Sequence[float]) -> Point:
        return tuple([zero + x * self.unit for x, zero in zip(point, self.origin, strict=True)])

    def problems(self, max_outliers: int = 0) -> list[Problem]:
        """One problem for each side of the box: least x, greatest x, least y, and so on."""
        return [
            Problem(
                goal, self.lower, self.upper, artificial=not self.area, max_outliers=max_outliers
            )
            for goal in sides(len(self.origin)).tolist()
        ]

    def box(self, points: Sequence[Sequence[float]]) -> Box:
        """The box whose sides these optima set. A side that rests on the horizon is infinite."""
        ends: tuple[list[float], list[float]] = [], []
        for side, point in enumerate(points):
            axis, outward = side // 2, 1 if side % 2 else -1
            magnitude = max(map(abs, point))
            local = point[axis] + outward * _PADDING * (1 + magnitude)
            end = math.nextafter(self.origin[axis] + local * self.unit, outward * math.inf)
            if self.area:
                end = min(max(end, self.area.min[axis]), self.area.max[axis])
            elif magnitude > 0.999 * self.upper[0]:
                end = outward * math.inf
            ends[side % 2].append(end)
        return Box(tuple(ends[0]), tuple(ends[1]))
