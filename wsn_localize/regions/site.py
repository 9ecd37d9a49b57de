"""A scenario as geometry in a plane or in space: its observers, its fixes, and their readings."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from rcc_core.spatial import Array, Groups, Indices, Mask, changed, expand_ranges
from wsn_localize.geometry import MAX_RADIUS, MOST_STRETCH, Box, LatLon, Shell
from wsn_localize.measurements import (
    Plannable,
    Readings,
    ResolvedObservations,
    WithPartner,
    bound_faults,
    kinds_in,
)
from wsn_localize.readers.scenario import Scenario
from wsn_localize.scenario.areas import corners_of
from wsn_localize.scenario.checks import NO_ANCHORS
from wsn_localize.scenario.errors import Fault, ScenarioError, raise_any
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from wsn_localize.scenario.units import METRES
from .observers import Observers, positions_in
from .own_areas import OwnAreas
from .schedule.schedule import Schedule

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection

_SAMPLE = 100_000
"""The most observations that checks on the scenario as a whole look at."""


@dataclass(frozen=True)
class Site:
    """A scenario that is ready to be solved. On the globe, it is on a map or in a rigid frame.

    Attributes:
        resolved: the observations, with all that they inherit.
        observers: the anchors, and where they stood.
        fixes: which boxes are to be found, and from which observations.
        area: where targets can be. An open side is infinite.
        live: no fix uses a later reading.
        own_areas: where each target can be, if some have areas of their own.
        planned: for a plan, the offset from each observation's anchor to its target. The readings
            are then widened to allow all that any readings of such a target could.
    """

    resolved: ResolvedObservations
    observers: Observers
    fixes: Schedule
    area: Box | None
    live: bool = False
    own_areas: OwnAreas | None = None
    planned: Array | None = None

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        *,
        live: bool = False,
        times: Mapping[str, Array] | None = None,
        origin: LatLon | None = None,
    ) -> Self:
        """Return the site of a scenario. Raises `ScenarioError` if a reading lacks its bound.

        `times` may set the times of each target's fixes, and `origin` the centre of a map.
        """
        if scenario.is_anchorless and not scenario.sensors:
            cure = "or find them from their ranges with `wsn-localize self-survey`"
            raise ScenarioError([Fault(("anchors",), f"{NO_ANCHORS}, {cure}")])
        resolved = ResolvedObservations.of(scenario)
        raise_any(bound_faults(scenario, resolved))
        if live and scenario.calibration:
            resolved = changed(resolved, live_widening=scenario.calibration.live_widening or 1.0)
        observers = Observers.of(resolved, origin)
        schedule = Schedule.of(resolved, observers.anchor_of_row, live=live, wanted=times)
        site = cls._of(resolved, observers, schedule, live)
        if site.projection:
            site._check_distances()
        return site

    def meet(
        self,
        log: Table[Observation],
        schedule_of: Callable[[ResolvedObservations], Schedule] | None = None,
        *,
        times: Mapping[str, Array] | None = None,
    ) -> "Site":
        """Return this site with other observations, which must have passed a scenario's checks.

        Its anchors, its map and its floor plan are not prepared again. `schedule_of` gives the
        fixes, or `times` only their times, if they are not those that the log implies.
        """
        resolved = self.resolved.of_another_log(log)
        observers = self.observers.of_another_log(resolved)
        if schedule_of:
            return self._of(resolved, observers, schedule_of(resolved), self.live)
        schedule = Schedule.of(resolved, observers.anchor_of_row, live=self.live, wanted=times)
        return self._of(resolved, observers, schedule, self.live)

    @classmethod
    def _of(
        cls, resolved: ResolvedObservations, observers: Observers, schedule: Schedule, live: bool
    ) -> Self:
        scenario = resolved.scenario
        area = scenario.area
        box = None
        if area and observers.projection:
            box = observers.projection.around(area)
        elif area:
            box = Box(*map(tuple, corners_of(area, scenario.dimension).tolist()))
        own_areas = None
        if "area" in scenario.targets.columns:
            own_areas = OwnAreas.of(scenario, box, observers.projection)
        return cls(resolved, observers, schedule, box, live, own_areas)

    @property
    def scenario(self) -> Scenario:
        """The scenario that it was made from."""
        return cast(Scenario, self.resolved.scenario)

    @property
    def anchors(self) -> list[str]:
        """The ids of the anchors, and of any cooperating sensors, in the order of their numbers."""
        return self.observers.anchors

    @property
    def positions(self) -> Array:
        """Each anchor's listed or first position, of shape (anchors, dimension)."""
        return self.observers.positions[: len(self.anchors)]

    @property
    def placed(self) -> Indices:
        """The numbers of the anchors proper, without any cooperating sensors."""
        return self.observers.placed

    @property
    def dimension(self) -> int:
        """The number of coordinates: 2 or 3."""
        return int(self.observers.positions.shape[1])

    @property
    def projection(self) -> "Projection | None":
        """The map that latitudes and longitudes are projected onto, or None for plain positions."""
        return self.observers.projection

    @property
    def axis_names(self) -> list[str]:
        """The label of each axis, with its unit. On the globe they are east, north and up."""
        names = ("east", "north", "up") if self.projection else "xyz"
        return [f"{name} ({self.scenario.unit})" for name in names[: self.dimension]]

    @property
    def has_altitudes(self) -> bool:
        """Whether it is in 3-D on the globe."""
        return self.observers.verticals is not None

    def shell(self, fixes: Indices) -> Shell | None:
        """Return the space between the altitudes of each fix's area, if it has altitudes."""
        area = self.scenario.area
        if not (area and self.has_altitudes):
            return None
        altitudes = np.tile(np.array([area.bottom, area.top], float), (len(fixes), 1))
        if self.own_areas:
            altitudes = self.own_areas.altitudes[self.fixes.target[fixes]]
        return Shell.between(altitudes, METRES[self.scenario.unit])

    def limits(self, fixes: Indices) -> Array:
        """Return the corners of each fix's area, in shape (fixes, 2, dimension)."""
        if self.own_areas:
            return np.asarray(self.own_areas.limits[self.fixes.target[fixes]])
        return np.tile(self.common_limits, (len(fixes), 1, 1))

    @property
    def common_limits(self) -> Array:
        """The corners of the scenario's area, in shape (2, dimension). An open side is infinite."""
        corners = [self.area.min, self.area.max] if self.area else corners_of(None, self.dimension)
        return np.array(corners, float)

    @property
    def stretch(self) -> float:
        """The most by which a way that a target travels is longer in the site's coordinates."""
        return MOST_STRETCH if self.observers.distortion else 1.0

    @property
    def has_closed_area(self) -> bool:
        """Whether it has an area with a limit on every side."""
        return self.area is not None and self.area.diagonal < np.inf

    def is_true_within_area(self, fixes: Indices) -> Mask:
        """Return which of some surveyed fixes have their true position in their area."""
        low, high = self.limits(fixes).swapaxes(0, 1)
        truth = self.truth[fixes]
        return np.asarray(((low <= truth) & (truth <= high)).all(axis=1))

    @cached_property
    def sample(self) -> list[Readings]:
        """The readings of all observations or, in a long log, of an even spread."""
        return list(self.read(self.sampled.rows))

    @property
    def sampled(self) -> ResolvedObservations:
        """All observations or, in a long log, an even spread."""
        count = len(self.resolved)
        return self.resolved.where(np.arange(0, count, 1 + count // _SAMPLE))

    def readings(self, fixes: Indices) -> list[Readings]:
        """Return the readings of some fixes, one entry for each kind.

        Each reading's `fix` is a place in `fixes`. One that is in several windows is repeated.
        """
        schedule = self.fixes
        # A *use* is one observation in one fix's window.
        fix_of_use, place_of_use = expand_ranges(schedule.start[fixes], schedule.stop[fixes])
        if np.isnan(schedule.time[fixes]).all():
            kinds = self.read(schedule.order[place_of_use])
            return [changed(each, fix=fix_of_use[each.fix]) for each in kinds]

        drift, lag = schedule.drift(fixes[fix_of_use], place_of_use)
        drift *= self.stretch
        if len(fixes) == 1:
            kinds = self.read(schedule.order[place_of_use])
            return [
                changed(each, fix=fix_of_use[each.fix], drift=drift[each.fix], lag=lag[each.fix])
                for each in kinds
            ]

        # Windows overlap, so each observation is read once and then dealt out to its uses.
        first = place_of_use.min(initial=len(schedule.order))
        is_used = np.bincount(place_of_use - first) > 0
        distinct = first + is_used.nonzero()[0]
        distinct_of_use = is_used.cumsum()[place_of_use - first] - 1
        found = []
        for each in self.read(schedule.order[distinct]):
            reading_of_distinct = np.full(len(distinct), -1)
            reading_of_distinct[each.fix] = np.arange(len(each))
            reading_of_use = reading_of_distinct[distinct_of_use]
            uses = np.flatnonzero(reading_of_use >= 0)
            dealt = each[reading_of_use[uses]]
            found.append(changed(dealt, fix=fix_of_use[uses], drift=drift[uses], lag=lag[uses]))
        return found

    @cached_property
    def truth(self) -> Array:
        """Each fix's true position, or NaN, of shape (fixes, dimension).

        Rows of `targets` that have a time are a true track, which is interpolated linearly.
        """
        table = self.scenario.targets
        schedule = self.fixes
        if table.columns.keys().isdisjoint(("true_position", "lat")):
            return np.broadcast_to(np.nan, (len(schedule), self.dimension))  # this takes no memory
        places = positions_in(self.scenario, table, "true_position")
        if self.projection:
            known = ~np.isnan(places).any(axis=1)
            places[known] = self.projection.points_of(places[known])
            places[~known] = np.nan
        rows = np.flatnonzero(~np.isnan(places[:, 0]))
        rows = rows[np.lexsort((table.column("time")[rows], table.numbered("id")[1][rows]))]
        targets = table.numbered("id")[1][rows]
        times = table.column("time")[rows]
        groups = Groups.of(targets)
        fixed = np.full((len(schedule.targets), self.dimension), np.nan)
        timed = ~np.isnan(times[groups.starts]) & ~np.isnan(schedule.speeds[targets[groups.starts]])
        single = groups.starts[~timed & (groups.counts == 1)]
        fixed[targets[single]] = places[rows[single]]
        truth = fixed[schedule.target]
        for start, count in zip(groups.starts[timed], groups.counts[timed], strict=True):
            own = slice(start, start + count)
            fixes = slice(*np.searchsorted(schedule.target, [targets[start], targets[start] + 1]))
            for axis, along in enumerate(places[rows[own]].T):
                truth[fixes, axis] = np.interp(
                    schedule.time[fixes], times[own], along, np.nan, np.nan
                )
        return truth

    def read(self, rows: Indices) -> Iterator[Readings]:
        """Yield the readings in some observations. Each one's `fix` is its place in `rows`."""
        everything = changed(self.resolved, rows=rows)
        observers = self.observers
        far = np.full(len(rows), np.inf)
        for kind in kinds_in(everything):
            places = kind.is_usable(everything).nonzero()[0]
            if resolved := everything.where(places):
                viewpoints = observers.place_of_row[resolved.rows]
                readings = kind(
                    row=resolved.rows,
                    fix=places,
                    anchor=observers.anchor_of_row[resolved.rows],
                    position=observers.positions.take(viewpoints, axis=0),
                    error=observers.errors[viewpoints],
                    drift=np.zeros(len(resolved)),
                    lag=np.zeros(len(resolved)),
                    **kind.read(resolved, far[places]),
                    **(observers.partners(resolved) if issubclass(kind, WithPartner) else {}),
                )
                if self.planned is not None and isinstance(readings, Plannable):
                    readings = readings.at_worst(resolved, self.planned[resolved.rows])
                if not self.scenario.bad_readings:  # otherwise this one may be a spike
                    far[places] = np.minimum(far[places], readings.far)
                if observers.distortion:
                    readings = readings.on_map(observers.distortion.at(viewpoints))
                if observers.verticals:
                    readings = readings.in_space(observers.verticals.at(viewpoints))
                yield readings

    def _check_distances(self) -> None:
        """Refuse a usual range that is too long for a map. A few wild ones stop nothing."""
        from wsn_localize.geometry.projection import too_large

        distances = np.concatenate([[], *(each.near[each.near > 0] for each in self.sample)])
        usual = np.median(distances) * METRES[self.scenario.unit] if len(distances) else 0.0
        if usual > MAX_RADIUS:
            raise too_large("observations", "the usual range reaches", usual)
