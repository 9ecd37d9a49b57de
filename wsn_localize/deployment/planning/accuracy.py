"""The typical and the worst error of a target at some place, for any choice among some anchors.

Both come from the readings that such a target would give with no error. For the worst, each reading
is widened until it allows all that any reading within the bounds would, and twice the outliers are
allowed: those that are wrong, and as many that a fix may take for wrong.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, Outcome, box_objectives, lengths
from wsn_localize.distributed.options import Mode
from wsn_localize.distributed.support import check_sheets
from wsn_localize.geometry import PADDING, directions
from wsn_localize.measurements import KINDS, Geometry, Plannable, ResolvedObservations
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.observers import positions_in
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.records import Observation, Target
from wsn_localize.scenario.table import Table, is_present

_PAIRS = 20_000
"""The most pairs of a place and an anchor in one batch."""


class Accuracy:
    """Works out errors for the anchors of a scenario, which are numbered as it lists them.

    A *place* is a row with a position or, on the globe, with a latitude, a longitude and any
    altitude. An error is NaN where nothing but the area limits the target.

    Attributes:
        site: the scenario's anchors and area, with no observation.
        anchor_positions: where the anchors are, in the coordinates of the site.
        kinds: the kinds of measurement that some anchor can take.
        can_measure: which anchors take one of them, or have a `max_range`.
    """

    def __init__(self, scenario: Scenario) -> None:
        still = replace(scenario.defaults, max_speed=None)
        empty = {"observations": Table.of(Observation, ()), "targets": Table.of(Target, ())}
        settings = {"defaults": still, "cooperative": False, "bad_readings": 0.0}
        self._scenario = scenario.model_copy(update=empty | settings)
        self.site = Site.of(self._scenario)
        anchors = self.site.resolved.anchors
        self._ids = anchors.column("id")
        self._places = positions_in(scenario, anchors, "position")
        each = self._observations(np.arange(len(anchors)), np.arange(len(anchors)))
        self._max_ranges = each.get("max_range", np.inf)
        self._errors = each.get("position_error", 0)
        self.anchor_positions = self.positions_of(self._places)
        self.kinds = list(self._usable_kinds(each))
        able = [each.has("max_range"), *(kind.can_be_taken(each) for kind in self.kinds)]
        self.can_measure: Mask = np.any(able, axis=0)

    def positions_of(self, places: Array) -> Array:
        """Return places in the coordinates of the site, which are those of a fix's box."""
        return self.site.projection.points_of(places) if self.site.projection else places

    def errors(self, places: Array, anchors: Indices, *, worst: bool) -> Array:
        """Return the typical or the `worst` error at each place.

        `anchors` has the numbers of those in use: one row for all places, or one for each.
        """
        anchors = np.broadcast_to(anchors, (len(places), anchors.shape[-1]))
        step = max(1, _PAIRS // max(1, anchors.shape[1]))
        batches = (slice(start, start + step) for start in range(0, len(places), step))
        return np.concatenate([self._errors_of(places[b], anchors[b], worst) for b in batches])

    def _errors_of(self, places: Array, anchors: Indices, worst: bool) -> Array:
        errors = np.full(len(places), np.nan)
        site, heard = self._site_with_readings(places, anchors, worst)
        if len(heard):
            outliers = self._scenario.max_outliers * (2 if worst else 1)
            regions = Regions.of(site, np.arange(len(heard)), outliers)
            targets = self.positions_of(places[heard]) if worst else None
            errors[heard] = _reach(regions, targets)
        return errors

    def _site_with_readings(
        self, places: Array, anchors: Indices, worst: bool
    ) -> tuple[Site, Indices]:
        """Return a site with a fix for each place that some anchor hears, and those places."""
        targets = np.arange(len(places)).repeat(anchors.shape[1])
        anchors = anchors.ravel()
        ends = self._places[anchors], places[targets]
        offsets = self.site.projection.offsets(*ends) if self.site.projection else ends[1] - ends[0]
        # An anchor that stands elsewhere than it reports may not hear a target at its limit.
        heard = lengths(offsets) + worst * self._errors[anchors] <= self._max_ranges[anchors]
        targets = targets[heard]
        offsets = offsets[heard]
        resolved = self._observations(targets, anchors[heard])

        table = resolved.scenario.observations
        says_something = resolved.has("max_range")
        for kind in self.kinds:
            able = kind.can_be_taken(resolved)
            for field, values in kind.exact(resolved.where(able), offsets[able]).items():
                column = table.column(field).copy()
                column[able] = values
                table = table.changed(**{field: column})
                says_something |= is_present(column)
        rows = np.flatnonzero(says_something)
        site = self.site.meet(table.take(rows))
        if not self._max_ranges.max() < np.inf:
            check_sheets(site, Mode.ENCLOSING)
        return replace(site, planned=offsets[rows] if worst else None), np.unique(targets[rows])

    def _observations(self, targets: Indices, anchors: Indices) -> ResolvedObservations:
        """Return rows that have only a target and an anchor, with all that they inherit."""
        columns = {"target": targets.astype(object), "anchor": self._ids[anchors]}
        table = Table(Observation, len(targets), columns)
        scenario = self._scenario.model_copy(update={"observations": table})
        rows = np.arange(len(targets))
        return replace(self.site.resolved, scenario=scenario, rows=rows, anchor_rows=anchors)

    def _usable_kinds(self, each: ResolvedObservations) -> Iterator[type[Plannable]]:
        for kind in (kind for kind in KINDS if issubclass(kind, Plannable)):
            able = each.where(kind.can_be_taken(each))
            is_flat = kind.GEOMETRY is Geometry.ELEVATION and self.site.dimension == 2
            offsets = np.ones((len(able), self.site.dimension))
            if len(able) and not is_flat and kind.exact(able, offsets):
                yield kind


def _reach(regions: Regions, targets: Array | None) -> Array:
    """Return how far each region reaches from its target or, with no targets, its box's radius."""
    coords = regions.coords
    dimension = coords.origin.shape[1]
    objectives = box_objectives(dimension)
    if targets is not None:
        objectives = np.vstack([objectives, directions(45 + 90 * np.arange(4.0), dimension)])
    outcomes, points = regions.constraints.lowest_points(
        objectives, coords.lower, coords.upper, regions.max_outliers
    )
    found = (outcomes == Outcome.FOUND) & (regions.observer_counts > regions.max_outliers)
    points[~found] = 0
    low, high = coords.corners(points[:, : 2 * dimension])
    found &= np.isfinite(high - low).all(axis=1) & ~_fills_the_area(regions, low, high)
    if targets is None:
        return np.where(found, lengths(high - low) / 2, np.nan)

    # Seen from above, the region lies in an octagon. At each corner an axis meets a diagonal.
    along = np.einsum("ndi,di->nd", coords.local(targets)[:, None] - points, objectives)
    along += PADDING * (1 + lengths(points)) + coords.slack[:, None]
    straight = along[:, [0, 2, 1, 2, 1, 3, 0, 3]]
    diagonal = np.sqrt(2) * along[:, -4:].repeat(2, axis=1)
    level = np.hypot(straight, diagonal - straight).max(axis=1)
    upright = along[:, 4 : 2 * dimension].max(axis=1, initial=0)
    return np.where(found, np.hypot(level, upright) * coords.unit, np.nan)


def _fills_the_area(regions: Regions, low: Array, high: Array) -> Mask:
    """Return which regions have the area's middle and all its corners in them."""
    limits = regions.coords.limits
    filling = np.asarray(((low == limits[:, 0]) & (high == limits[:, 1])).all(axis=1))
    filling &= np.isfinite(limits).all(axis=(1, 2))
    dimension = low.shape[1]
    for shares in [[0.5] * dimension, *product([0, 1], repeat=dimension)]:
        if filling.any():
            filling &= regions.holds(
                limits[:, 0] + np.multiply(shares, limits[:, 1] - limits[:, 0])
            )
    return filling
