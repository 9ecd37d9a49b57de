"""The regions of some fixes: their readings, as constraints in a frame for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, spans
from wsn_localize.geometry.frames import Frames
from wsn_localize.locating.site import Site
from wsn_localize.measurements.readings import Readings


@dataclass(frozen=True)
class Regions:
    """A region is the points that meet the constraints of all anchors but the allowed outliers."""

    readings: Sequence[Readings]
    frames: Frames

    @classmethod
    def of(cls, site: Site, fixes: Indices) -> Self:
        """They are numbered anew, from 0."""
        readings = []
        for each in site.readings:
            numbers, places = spans(*(np.searchsorted(each.fix, fixes + step) for step in (0, 1)))
            readings.append(replace(each[places], fix=numbers))
        return cls(readings, _frames(site, readings, len(fixes)))

    @cached_property
    def constraints(self) -> ConstraintTable:
        """Those that the target meets whenever the stated bounds hold."""
        return self._constraints(sure=True)

    @cached_property
    def nominal(self) -> ConstraintTable:
        """Those of anchors that stand just where they report."""
        return self._constraints(sure=False)

    @cached_property
    def observed(self) -> Mask:
        observed = np.zeros(len(self.frames), bool)
        for each in self.readings:
            observed[each.fix] = True
        return observed

    def observers(self, fix: int) -> list[int]:
        return sorted({a for each in self.readings for a in each.anchor[each.fix == fix].tolist()})

    def rejecting(self, points: Array, allowance: float) -> tuple[Indices, Indices]:
        """Each fix and anchor at which the fix's point breaks a constraint of the anchor."""
        rows = self.constraints
        broken = rows[rows.excess(self.frames.local(points)) > allowance]
        return np.divmod(np.unique(broken.problems << 32 | broken.owners), 1 << 32)

    def _constraints(self, *, sure: bool) -> ConstraintTable:
        parts = (
            rows
            for each in self.readings
            for rows in each.constraints(self.frames[each.fix], sure=sure)
        )
        return ConstraintTable.join(parts, self.frames.origin.shape[1])


def _frames(site: Site, readings: Sequence[Readings], count: int) -> Frames:
    """Each about the first of its anchors."""
    fixes, anchors = (
        np.concatenate([np.zeros(0, np.int64), *(getattr(each, name) for each in readings)])
        for name in ("fix", "anchor")
    )
    reaches = np.concatenate([np.zeros(0), *(each.reach for each in readings)])
    positions = np.vstack([*(each.position for each in readings), np.zeros(site.dimension)])
    first = np.full(count, 1 << 62 | len(fixes))
    np.minimum.at(first, fixes, anchors << 32 | np.arange(len(fixes)))
    origins = positions.take(first % (1 << 32), axis=0)
    horizon = site.projection.horizon if site.projection else None
    return Frames.around(origins, fixes, positions[:-1], reaches, site.area, horizon)
