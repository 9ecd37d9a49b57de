"""The regions of some fixes: their readings as constraints, in local coordinates for each fix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import (
    Array,
    ConstraintTable,
    Groups,
    Indices,
    Mask,
    Outcome,
    box_objectives,
    lengths,
    pair_keys,
    split_keys,
)
from wsn_localize.geometry import LocalCoordinates, Shell
from wsn_localize.measurements import (
    Mutual,
    Noisy,
    OfSignals,
    Readings,
    Unmerged,
    merge_repeats,
    with_spellings_joined,
)
from .majority import majority_constraints
from .site import Site
from .wrong_receivers import can_excuse, pair_constraints, receiver_constraints

_SEARCH_SHARES = (1 / 64, 1 / 16, 1 / 4, 1)
"""A point of the region is sought within each of these shares of the box's diagonal in turn."""


class FixConstraints(NamedTuple):
    """The constraints of some fixes, with the local coordinates that each fix's are in.

    A row's problem is its fix, and its owner is the anchor that took the reading.
    """

    coords: LocalCoordinates
    constraints: ConstraintTable
    max_outliers: int

    def of_fixes(self, fixes: Indices) -> "FixConstraints":
        """Return those of some fixes, which are then numbered from 0."""
        rows = self.constraints.of_problems(fixes)
        return self._replace(coords=self.coords[fixes], constraints=rows)

    def within(self, low: Array, high: Array) -> "FixConstraints":
        """Return the part of each region that lies in a box, in the scenario's coordinates."""
        return self._replace(coords=self.coords.within(low, high))

    def any_fits(self) -> Mask:
        """Return for each fix whether its region may have a point."""
        return self.constraints.any_fits(self.coords.lower, self.coords.upper, self.max_outliers)

    def lowest_points(self, objectives: Array) -> tuple[Indices, Array]:
        """Return each fix's outcome, and its optimum for each objective in local coordinates."""
        coords, rows, max_outliers = self
        return rows.lowest_points(objectives, coords.lower, coords.upper, max_outliers)

    def excludes(self, points: Array, allowance: float = 1e-9) -> Mask:
        """Return for each fix whether its point lies outside its region.

        `points` are in the scenario's coordinates, and `allowance` is in local units.
        """
        if self.max_outliers:
            fixes, _ = self.rejecting(points, allowance)
        else:
            rows = self.constraints
            fixes = rows.problems[rows.excess(self.coords.local(points)) > allowance]
        return np.bincount(fixes, minlength=len(points)) > self.max_outliers

    def rejecting(self, points: Array, allowance: float) -> tuple[Indices, Indices]:
        """Return the pairs of a fix and an anchor whose constraints the fix's point breaks."""
        rows = self.constraints
        broken = rows[rows.excess(self.coords.local(points)) > allowance]
        return split_keys(np.unique(pair_keys(broken.problems, broken.owners)))

    def moved_inside(self, points: Array, box_min: Array, box_max: Array) -> Array:
        """Return one point a fix, each moved to a near one in its region if it lies outside."""
        objectives = box_objectives(points.shape[1])
        outside = self.excludes(points).nonzero()[0]
        for share in _SEARCH_SHARES:
            if not len(outside):
                break
            strays = points[outside]
            reach = share * lengths((box_max - box_min)[outside])[:, None]
            nearby = self.of_fixes(outside).within(
                np.maximum(strays - reach, box_min[outside]),
                np.minimum(strays + reach, box_max[outside]),
            )
            outcomes, extremes = nearby.lowest_points(objectives)
            distances = lengths(extremes - nearby.coords.local(strays)[:, None])
            nearest = extremes[np.arange(len(strays)), distances.argmin(axis=1)]
            found = outcomes == Outcome.FOUND
            points[outside[found]] = nearby.coords.world(nearest)[found]
            outside = outside[~found]
        return np.minimum(np.maximum(points, box_min), box_max)


@dataclass(frozen=True)
class Regions:
    """The regions of some fixes, which are numbered from 0.

    A region is the points that meet the constraints of all anchors but the allowed outliers.

    Attributes:
        readings: the fixes' readings, one entry for each kind. Arrival times come in pairs.
        merged: the same, with each anchor's repeats merged.
        unmerged: readings that may be spikes, but could not be merged.
        coords: each fix's local coordinates.
        fixes_and_anchors: each pair of a fix and an anchor that has a reading of it, in order.
        shell: in 3-D on the globe, the altitudes of the area. Every anchor insists on them.
    """

    readings: Sequence[Readings]
    merged: Sequence[Readings]
    unmerged: Sequence[Unmerged]
    coords: LocalCoordinates
    fixes_and_anchors: tuple[Indices, Indices]
    max_outliers: int
    shell: Shell | None

    @classmethod
    def of(
        cls, site: Site, fixes: Indices, max_outliers: int, coords: LocalCoordinates | None = None
    ) -> Self:
        """Return the regions of some of a site's fixes, by default each in its own `coords`."""
        taken = site.readings(fixes)
        readings = [each.paired() for each in taken]
        merged, unmerged = merge_repeats(readings, site.scenario.bad_readings)
        used = [*merged, *(each.readings for each in unmerged)]
        used += [each for each in taken if isinstance(each, OfSignals)]
        keys = [pair_keys(each.fix, each.anchor) for each in used]
        ordered = np.concatenate([np.zeros(0, np.int64), *keys])
        ordered.sort()
        observing = split_keys(ordered[Groups.of(ordered).starts])
        coords = coords or _coordinates(site, used, len(fixes))
        if site.own_areas:
            coords = coords.limited_to(site.limits(fixes))
        return cls(readings, merged, unmerged, coords, observing, max_outliers, site.shell(fixes))

    def limited_to(self, limits: Array, chosen: Mask) -> Self:
        """Return the regions with those of the chosen fixes cut to boxes, as by an area.

        `limits` has a box's corners for each fix, in shape (fixes, 2, dimension).
        """
        own = self.coords.limits
        common = np.stack([np.maximum(own, limits)[:, 0], np.minimum(own, limits)[:, 1]], axis=1)
        coords = self.coords.limited_to(np.where(chosen[:, None, None], common, own))
        return replace(self, coords=coords)

    @cached_property
    def constraints(self) -> ConstraintTable:
        """The constraints that the target meets whenever the stated error bounds hold."""
        parts = self._own_constraints(sure=True)
        if self._doubtful_pairs:
            parts += receiver_constraints(self._doubtful_pairs, self.coords, self.max_outliers)
        return self._joined(parts)

    @cached_property
    def nominal(self) -> ConstraintTable:
        """The constraints if each anchor stood just where it reports, for the robust box."""
        return self._joined(self._own_constraints(sure=False))

    @property
    def owned(self) -> list[Readings]:
        """The merged readings that hold whenever their own anchor is right."""
        return [
            each for each in self.merged if not (isinstance(each, Mutual) and self.max_outliers)
        ]

    @property
    def sure(self) -> FixConstraints:
        """The `constraints`, with all else that it takes to solve over them."""
        return FixConstraints(self.coords, self.constraints, self.max_outliers)

    def holds(self, points: Array) -> Mask:
        """Return for each fix whether its point fits all anchors but the allowed outliers."""
        rows = self._joined(self._own_constraints(sure=True))
        own = FixConstraints(self.coords, rows, self.max_outliers)
        if not self._doubtful_pairs:
            return ~own.excludes(points, 0.0)
        broken: list[list[list[int]]] = [[] for _ in points]
        for fix, anchor in zip(*own.rejecting(points, 0.0), strict=True):
            broken[fix].append([anchor])
        rows, ends = pair_constraints(self._doubtful_pairs, self.coords)
        for fix, pair in zip(*own._replace(constraints=rows).rejecting(points, 0.0), strict=True):
            broken[fix].append(ends[pair].tolist())
        return np.array([can_excuse(each, self.max_outliers) for each in broken], bool)

    def among(self, fix: int, anchors: Indices) -> Self:
        """Return the region of one fix, from the readings of only some of its anchors."""

        def rows_of(readings: Readings) -> Indices:
            own = (readings.fix == fix) & np.isin(readings.anchor, anchors)
            if isinstance(readings, Mutual):
                own &= np.isin(readings.partner, anchors)
            return np.flatnonzero(own)

        def own(readings: Readings) -> Readings:
            some = readings[rows_of(readings)]
            return replace(some, fix=np.zeros(len(some), np.int64))

        return replace(
            self,
            readings=(),
            merged=list(map(own, self.merged)),
            unmerged=[Unmerged(own(each), spikes[rows_of(each)]) for each, spikes in self.unmerged],
            coords=self.coords[[fix]],
            shell=self.shell and self.shell._replace(radii=self.shell.radii[[fix]]),
            fixes_and_anchors=(np.zeros(len(anchors), np.int64), anchors),
        )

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
        weighted = ((each.fix, each.weight if isinstance(each, Noisy) else None) for each in kinds)
        counts = [np.bincount(fixes, weights, len(self.coords)) for fixes, weights in weighted]
        return np.asarray(np.max(counts, axis=0) >= 3 * self.observer_counts)

    def observers(self, fix: int) -> list[int]:
        """Return the numbers of the anchors that have a reading of one fix, in rising order."""
        fixes, anchors = self.fixes_and_anchors
        start, stop = np.searchsorted(fixes, [fix, fix + 1])
        return list(anchors[start:stop].tolist())

    @property
    def _doubtful_pairs(self) -> list[Readings]:
        return [each for each in self.merged if isinstance(each, Mutual) and self.max_outliers]

    def _own_constraints(self, *, sure: bool) -> list[ConstraintTable]:
        parts: list[ConstraintTable] = []
        for readings in self.owned:
            parts += readings.constraints(self.coords[readings.fix], sure=sure)
        for unmerged in self.unmerged:
            parts += majority_constraints(unmerged, self.coords)
        if self.shell and sure:  # the robust box would move it with each anchor
            parts += self.shell.constraints(self.coords, *self.fixes_and_anchors)
        return parts

    def _joined(self, parts: list[ConstraintTable]) -> ConstraintTable:
        return ConstraintTable.join(parts, self.coords.origin.shape[1])


def _coordinates(site: Site, readings: Sequence[Readings], count: int) -> LocalCoordinates:
    """Return local coordinates for `count` fixes, each about its anchor with the lowest number."""
    no_indices = np.zeros(0, np.int64)
    fixes = np.concatenate([no_indices, *(each.fix for each in readings)])
    anchors = np.concatenate([no_indices, *(each.anchor for each in readings)])
    reaches = np.concatenate([np.zeros(0), *(each.reach for each in readings)])
    # A last row of zeros is the origin of the fixes with no reading.
    positions = np.concatenate([*(e.position for e in readings), np.zeros((1, site.dimension))])
    least_keys = np.full(count, pair_keys(len(site.anchors), len(fixes)))
    np.minimum.at(least_keys, fixes, pair_keys(anchors, np.arange(len(fixes))))
    _, origin_rows = split_keys(least_keys)
    origins = positions.take(origin_rows, axis=0)
    horizon = site.projection.horizon if site.projection else None
    return LocalCoordinates.around(origins, fixes, positions[:-1], reaches, site.area, horizon)
