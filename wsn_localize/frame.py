"""The local frame in which a target is solved, and the way back from it, rounded outward."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple, Self

from rcc_core.constraints import Point
from rcc_core.problem import Problem
from rcc_core.solvers.geometric import sides
from wsn_localize.result import Box
from wsn_localize.sightings import Sighting
from wsn_localize.survey import Survey

HORIZON = 1e6
"""With no area, how many times the layout's own size a target is looked for."""

_GROWTH = 1e-13
_PADDING = 1e-11
_ULPS = 2.0**-50
_anchor_of = attrgetter("anchor")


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
        origin = survey.positions[min(sightings, key=_anchor_of).anchor]
        spread, shortest, longest = 0.0, math.inf, 0.0
        for anchor, near, far, _, _, depth, _ in sightings:
            apart = math.dist(origin, survey.positions[anchor])
            bound = far if far < depth else depth
            reach = (abs(bound) if bound < math.inf else near) + survey.errors[anchor]
            spread = apart if apart > spread else spread
            shortest = reach if 0 < reach < shortest else shortest
            longest = reach if reach > longest else longest
        size = max(spread, shortest if longest else 0.0) or 1.0
        horizon = HORIZON * _power_of_two(max(size, 4 * longest / HORIZON))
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
        unit = _power_of_two(max(size, _ULPS * farthest, 1e-100))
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
        origin, unit = self.origin, self.unit
        level = (point[0] - origin[0]) / unit, (point[1] - origin[1]) / unit
        return level if len(origin) == 2 else (*level, (point[2] - origin[2]) / unit)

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
        origin, unit, _, _, upper, area = self
        ends = []
        for side, point in enumerate(points):
            axis, outward = side >> 1, 1.0 if side & 1 else -1.0
            magnitude = math.hypot(*point)
            local = point[axis] + outward * _PADDING * (1 + magnitude)
            end = math.nextafter(origin[axis] + local * unit, outward * math.inf)
            if area:
                end = min(max(end, area.min[axis]), area.max[axis])
            elif magnitude > 0.999 * upper[0]:
                end = outward * math.inf
            ends.append(end)
        return Box(tuple(ends[::2]), tuple(ends[1::2]))


def _power_of_two(length: float) -> float:
    """The next one above. Scaling by it is exact."""
    return math.ldexp(1.0, math.frexp(length)[1])
