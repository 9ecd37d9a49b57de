"""The regions of some fixes: their readings as constraints, in local coordinates for each fix."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, pair_keys, split_keys
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.locating.majority import majority_constraints
from wsn_localize.locating.site import Site
from wsn_localize.measurements.merging import Unmerged, merge_repeats, with_spellings_joined
from wsn_localize.measurements.readings import Readings
from wsn_localize.model.groups import Groups


class FixConstraints(NamedTuple):
    """The constraints of some fixes, with the local coordinates that each fix's are in.

    A row's problem is its fix, and its owner is the anchor that took the reading.
    """

    coords: LocalCoordinates
    constraints: ConstraintTable

    def excludes(self, points: Array, max_outliers: int, allowance: float = 1e-9) -> Mask:
        """Return for each fix whether its point lies outside its region.

        `points` are in the scenario's coordinates, and `allowance` is in local units.
        """
        fixes, _ = self.rejecting(points, allowance)
        return np.bincount(fixes, minlength=len(points)) > max_outliers

    def rejecting(self, points: Array, allowance: float) -> tuple[Indices, Indices]:
        """Return the pairs of a fix and an anchor whose constraints the fix's point breaks."""
        rows = self.constraints
        broken = rows[rows.excess(self.coords.local(points)) > allowance]
        return split_keys(np.unique(pair_keys(broken.problems, broken.owners)))


@dataclass(frozen=True)
class Regions:
    """The regions of some fixes, which are numbered from 0.

    A region is the points that meet the constraints of all anchors but the allowed outliers.

    Attributes:
        readings: the fixes' readings, one entry for each kind.
        merged: the same, with each anchor's repeats merged.
        unmerged: readings that may be spikes, but could not be merged.
        coords: each fix's local coordinates.
    """

    readings: Sequence[Readings]
    merged: Sequence[Readings]
    unmerged: Sequence[Unmerged]
    coords: LocalCoordinates

    @classmethod
    def of(cls, site: Site, fixes: Indices, coords: LocalCoordinates | None = None) -> Self:
        """Return the regions of some of a site's fixes.

        By default each gets coordinates of its own.
        """
        readings = site.readings(fixes)
        merged, unmerged = merge_repeats(readings, site.scenario.bad_readings)
        used = [*merged, *(each.readings for each in unmerged)]
        return cls(readings, merged, unmerged, coords or _coordinates(site, used, len(fixes)))

    @cached_property
    def constraints(self) -> ConstraintTable:
        """The constraints that the target meets whenever the stated error bounds hold."""
        return self._constraints(sure=True)

    @cached_property
    def nominal(self) -> ConstraintTable:
        """The constraints if each anchor stood just where it reports, for the robust box."""
        return self._constraints(sure=False)

    @cached_property
    def fixes_and_anchors(self) -> tuple[Indices, Indices]:
        """Each pair of a fix and an anchor that has a reading of it, in order."""
        used = [*self.merged, *(each.readings for each in self.unmerged)]
        keys = [pair_keys(each.fix, each.anchor) for each in used]
        ordered = np.sort(np.concatenate([np.zeros(0, np.int64), *keys]))
        return split_keys(ordered[Groups.of(ordered).starts])

    @cached_property
    def observer_counts(self) -> Indices:
        """For each fix, how many anchors have a reading of it."""
        fixes, _ = self.fixes_and_anchors
        return np.bincount(fixes, minlength=len(self.coords))

    @property
    def observed(self) -> Mask:
        """Which fixes have a reading at all."""
        return self.observer_counts > 0

    @property
    def repeated(self) -> Mask:
        """Which fixes have, of one kind, three readings or more for each of their anchors."""
        kinds = with_spellings_joined(self.readings)
        counts = [np.bincount(each.fix, minlength=len(self.coords)) for each in kinds]
        return np.asarray(np.max(counts, axis=0) >= 3 * self.observer_counts)

    def observers(self, fix: int) -> list[int]:
        """Return the numbers of the anchors that have a reading of one fix, in rising order."""
        fixes, anchors = self.fixes_and_anchors
        start, stop = np.searchsorted(fixes, [fix, fix + 1])
        return list(anchors[start:stop].tolist())

    def _constraints(self, *, sure: bool) -> ConstraintTable:
        parts: list[ConstraintTable] = []
        for readings in self.merged:
            parts += readings.constraints(self.coords[readings.fix], sure=sure)
        for unmerged in self.unmerged:
            parts += majority_constraints(unmerged, self.coords)
        return ConstraintTable.join(parts, self.coords.origin.shape[1])


def _coordinates(site: Site, readings: Sequence[Readings], count: int) -> LocalCoordinates:
    """Return local coordinates for `count` fixes, each about its anchor with the lowest number."""
    no_indices = np.zeros(0, np.int64)
    fixes = np.concatenate([no_indices, *(each.fix for each in readings)])
    anchors = np.concatenate([no_indices, *(each.anchor for each in readings)])
    reaches = np.concatenate([np.zeros(0), *(each.reach for each in readings)])
    # A last row of zeros is the origin of the fixes with no reading.
    positions = np.vstack([*(each.position for each in readings), np.zeros(site.dimension)])
    least_keys = np.full(count, pair_keys(len(site.anchors), len(fixes)))
    np.minimum.at(least_keys, fixes, pair_keys(anchors, np.arange(len(fixes))))
    _, origin_rows = split_keys(least_keys)
    origins = positions.take(origin_rows, axis=0)
    horizon = site.projection.horizon if site.projection else None
    return LocalCoordinates.around(origins, fixes, positions[:-1], reaches, site.area, horizon)
