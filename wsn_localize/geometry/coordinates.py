"""The local coordinates in which fixes are solved, and the way back from them, rounded outward."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

import rcc_core
from rcc_core.spatial import Array, Indices, box_objectives, changed, lengths
from .boxes import Box

HORIZON = 1e6
"""With no area, how many times the layout's own size a target is looked for."""

_GROWTH = 1e-13
"""The least by which every constraint is grown, in local units."""
PADDING = 1e-11
"""Each side of a box is moved out by this share of its optimum's size, to cover rounding."""
_ULPS = 2.0**-50
_OUTWARD = np.array([-1.0, 1.0]).reshape(2, 1, 1)


@dataclass(frozen=True)
class LocalCoordinates:
    """For each fix, coordinates about a nearby origin, in units of a power of two near its size.

    The solver's tolerances are relative, so this makes them the same for a room and for a field in
    UTM coordinates. Every array has one row a fix.

    Attributes:
        origin: in the scenario's coordinates, of shape (fixes, dimension).
        unit: the length of one local unit, in the scenario's unit.
        slack: by how much every constraint is grown, which is more than the rounding of its inputs.
        lower: the lower corner of the domain: the area or, where that is open, the horizon.
        upper: the domain's upper corner.
        horizon: how far out an open side of the domain lies; infinite if the area is closed.
        limits: the corners of the fix's area in the scenario's coordinates, in shape (fixes, 2,
            dimension). An open side is infinite.
        area: the scenario's area. A target's own can be smaller.
    """

    origin: Array
    unit: Array
    slack: Array
    lower: Array
    upper: Array
    horizon: Array
    limits: Array
    area: Box | None

    @classmethod
    def around(
        cls,
        origins: Array,
        fixes: Indices,
        positions: Array,
        reaches: Array,
        area: Box | None,
        horizon: float | None,
    ) -> Self:
        """Return coordinates that suit the readings of each fix.

        Args:
            origins: one for each fix.
            fixes: each reading's fix.
            positions: where each reading was taken.
            reaches: about how large each reading's region is.
            horizon: how far to search where the area is open, or None for a million times the
                layout's size.
        """
        spread, longest = np.zeros((2, len(origins)))
        shortest = np.full(len(origins), np.inf)
        np.maximum.at(spread, fixes, lengths(positions - origins.take(fixes, axis=0)))
        np.maximum.at(longest, fixes, reaches)
        np.minimum.at(shortest, fixes, np.where(reaches > 0, reaches, np.inf))
        size = np.maximum(spread, np.where(longest > 0, shortest, 0.0))
        size[size == 0] = 1.0
        far = HORIZON * _power_of_two(np.maximum(size, 4 * longest / HORIZON))
        if area and not area.diagonal < math.inf:  # its open sides must lie beyond the others
            apart = np.abs(np.array([area.min, area.max]) - origins[:, None])
            far = np.maximum(far, 4 * np.where(apart < math.inf, apart, 0).max(axis=(1, 2)))
        far[:] = horizon or far
        return cls._of(origins, np.maximum(size, 1e-12 * far), far, area)

    @classmethod
    def of_area(cls, area: Box) -> Self:
        """Return one set of coordinates that all who know a closed area arrive at by themselves."""
        size = np.array([area.diagonal / 2 or 1.0])
        return cls._of(np.array([area.center]), size, np.zeros(1), area)

    @classmethod
    def _of(cls, origin: Array, size: Array, horizon: Array, area: Box | None) -> Self:
        farthest = np.abs(origin).max(axis=1)
        unit = _power_of_two(np.maximum(np.maximum(size, _ULPS * farthest), 1e-100))
        reach = (horizon / unit)[:, None].repeat(origin.shape[1], axis=1)
        closed = area and area.diagonal < math.inf
        limits = np.empty((len(origin), 2, origin.shape[1]))
        limits[:] = (area.min, area.max) if area else ((-math.inf,), (math.inf,))
        coords = cls(
            origin,
            unit,
            _GROWTH + _ULPS * farthest / unit,
            -reach,
            reach,
            reach[:, 0] + (math.inf if closed else 0),
            limits,
            area,
        )
        return coords.within(np.array(area.min), np.array(area.max)) if area else coords

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, fixes: Indices | list[int]) -> Self:
        arrays = {n: c.take(fixes, axis=0) for n, c in vars(self).items() if n != "area"}
        return changed(self, **arrays)

    def repeated(self, count: int) -> Self:
        """Return the first fix's coordinates for `count` fixes."""
        return self[np.zeros(count, np.int64)]

    def within(self, low: Array, high: Array) -> Self:
        """Return the same coordinates with boxes as their domains. An infinite side stays as it is.

        `low` and `high` are in the scenario's coordinates.
        """
        lower = self.local(low)
        upper = self.local(high)
        slack = self.slack[:, None]
        lower = lower - slack - _ULPS * abs(lower)
        upper = upper + slack + _ULPS * abs(upper)
        lower = np.where(lower > -math.inf, lower, self.lower)
        upper = np.where(upper < math.inf, upper, self.upper)
        return changed(self, lower=lower, upper=upper)

    def limited_to(self, limits: Array) -> Self:
        """Return the same coordinates for fixes that have smaller areas, given like `limits`."""
        apart = np.abs(limits - self.origin[:, None]) / self.unit[:, None, None]
        beyond = 4 * np.where(apart < math.inf, apart, 0).max(axis=(1, 2))
        reach = np.maximum(self.horizon, beyond)[:, None].repeat(self.origin.shape[1], axis=1)
        horizon = np.where(np.isfinite(limits).all(axis=(1, 2)), math.inf, reach[:, 0])
        wide = changed(self, lower=-reach, upper=reach, horizon=horizon, limits=limits)
        return wide.within(limits[:, 0], limits[:, 1])

    def clipped(self, points: Array) -> Array:
        """Return one point a fix, in the scenario's coordinates, moved into the fix's area."""
        return np.asarray(np.minimum(np.maximum(points, self.limits[:, 0]), self.limits[:, 1]))

    def local(self, points: Array) -> Array:
        """Return one point a fix, given in the scenario's coordinates, in that fix's local ones."""
        return (points - self.origin) / self.unit[:, None]

    def world(self, points: Array) -> Array:
        """Return one point a fix, given in that fix's local coordinates, in the scenario's."""
        return self.origin + points * self.unit[:, None]

    def problems(self, max_outliers: int = 0) -> list[rcc_core.Problem]:
        """Return the engine's problem for each side of the first fix's box, from least x on."""
        domain = self.lower[0].tolist(), self.upper[0].tolist()
        has_area = self.area or np.isfinite(self.limits[0]).any()
        return [
            rcc_core.Problem(goal, *domain, artificial=not has_area, max_outliers=max_outliers)
            for goal in box_objectives(self.origin.shape[1]).tolist()
        ]

    def corners(self, points: Array) -> tuple[Array, Array]:
        """Return the lower and upper corners of each fix's box, in the scenario's coordinates.

        `points` are the optima of its sides, of shape (fixes, sides, dimension). The corners are
        rounded outward, and a side that rests on the horizon is infinite.
        """
        count, _, dimension = points.shape
        by_end = points.reshape(count, dimension, 2, dimension).transpose(2, 0, 1, 3)
        magnitude = lengths(by_end)  # like all that follow, it has shape (2, fixes, dimension)
        local = by_end.diagonal(axis1=2, axis2=3) + _OUTWARD * PADDING * (1 + magnitude)
        infinite = _OUTWARD * math.inf
        ends = np.nextafter(self.world(local), infinite)
        ends = self.clipped(np.where(magnitude > 0.999 * self.horizon[:, None], infinite, ends))
        return ends[0], ends[1]

    def box(self, points: Any) -> Box:
        """Return the first fix's box from the optima of its sides, as `corners` does."""
        low, high = self.corners(np.array([points]))
        return Box(tuple(low[0].tolist()), tuple(high[0].tolist()))


def _power_of_two(length: Array) -> Array:
    """Return the next power of two above each length. Scaling by it is exact."""
    return np.asarray(np.ldexp(1.0, np.frexp(length)[1]))
