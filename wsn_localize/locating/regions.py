"""The regions of some fixes: their readings, as constraints in a frame for each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.locating.majority import majority_constraints
from wsn_localize.locating.site import Site
from wsn_localize.measurements.merging import Unmerged, merge_repeats, with_spellings_joined
from wsn_localize.measurements.readings import Groups, Readings


class FixConstraints(NamedTuple):
    """Some fixes' constraints, each in its frame."""

    coords: LocalCoordinates
    constraints: ConstraintTable

    def excludes(self, points: Array, max_outliers: int, allowance: float = 1e-9) -> Mask:
        """Whether each fix's point lies outside its region."""
        return (
            np.bincount(self.rejecting(points, allowance)[0], minlength=len(points)) > max_outliers
        )

    def rejecting(self, points: Array, allowance: float) -> tuple[Indices, Indices]:
        """Each fix and anchor at which the fix's point breaks a constraint of the anchor."""
        rows = self.constraints
        broken = rows[rows.excess(self.coords.local(points)) > allowance]
        return np.divmod(np.unique(broken.problems << 32 | broken.owners), 1 << 32)


@dataclass(frozen=True)
class Regions:
    """A region is the points that meet the constraints of all anchors but the allowed outliers."""

    readings: Sequence[Readings]
    merged: Sequence[Readings]
    """The same, with each anchor's repeats merged."""
    unmerged: Sequence[Unmerged]
    coords: LocalCoordinates

    @classmethod
    def of(cls, site: Site, fixes: Indices, coords: LocalCoordinates | None = None) -> Self:
        """They are numbered anew, from 0."""
        readings = site.readings(fixes)
        merged, unmerged = merge_repeats(readings, site.scenario.bad_readings)
        used = [*merged, *(each.readings for each in unmerged)]
        return cls(readings, merged, unmerged, coords or _frames(site, used, len(fixes)))

    @cached_property
    def constraints(self) -> ConstraintTable:
        """Those that the target meets whenever the stated bounds hold."""
        return self._constraints(sure=True)

    @cached_property
    def nominal(self) -> ConstraintTable:
        """Those of anchors that stand just where they report."""
        return self._constraints(sure=False)

    @cached_property
    def _pairs(self) -> Indices:
        """Each fix with each of its anchors, as one number."""
        used = [*self.merged, *(each.readings for each in self.unmerged)]
        pairs = [np.zeros(0, np.int64), *(each.fix << 32 | each.anchor for each in used)]
        ordered = np.sort(np.concatenate(pairs))
        return ordered[Groups.of(ordered).starts]

    @cached_property
    def observer_counts(self) -> Indices:
        return np.bincount(self._pairs >> 32, minlength=len(self.coords))

    @property
    def observed(self) -> Mask:
        return self.observer_counts > 0

    @property
    def repeated(self) -> Mask:
        """Whether a fix has three readings or more of one kind for each of its anchors."""
        kinds = with_spellings_joined(self.readings)
        counts = [np.bincount(each.fix, minlength=len(self.coords)) for each in kinds]
        return np.asarray(np.max(counts, axis=0) >= 3 * self.observer_counts)

    def observers(self, fix: int) -> list[int]:
        start, stop = np.searchsorted(self._pairs, [fix << 32, fix + 1 << 32])
        return list((self._pairs[start:stop] - (fix << 32)).tolist())

    def _constraints(self, *, sure: bool) -> ConstraintTable:
        parts: list[ConstraintTable] = []
        for readings in self.merged:
            parts += readings.constraints(self.coords[readings.fix], sure=sure)
        for unmerged in self.unmerged:
            parts += majority_constraints(unmerged, self.coords)
        return ConstraintTable.join(parts, self.coords.origin.shape[1])


def _frames(site: Site, readings: Sequence[Readings], count: int) -> LocalCoordinates:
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
    return LocalCoordinates.around(origins, fixes, positions[:-1], reaches, site.area, horizon)
