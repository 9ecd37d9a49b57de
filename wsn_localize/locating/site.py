"""A scenario as geometry in one plane: its observers, its fixes, and their readings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from rcc_core.spatial import Array, Indices, expand_ranges
from wsn_localize.geometry.distortion import MAX_RADIUS, MOST_STRETCH
from wsn_localize.locating.observers import Observers
from wsn_localize.locating.schedule import Schedule
from wsn_localize.measurements.kinds import KINDS, bound_faults
from wsn_localize.measurements.readings import Groups, Readings
from wsn_localize.measurements.resolved import ResolvedObservations
from wsn_localize.model.errors import raise_any
from wsn_localize.model.units import METRES
from wsn_localize.results.fix import Box
from wsn_localize.scenario import Scenario

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection

_SAMPLE = 100_000


@dataclass(frozen=True)
class Site:
    resolved: ResolvedObservations
    observers: Observers
    fixes: Schedule
    area: Box | None
    """An open side is infinite."""
    live: bool = False

    @classmethod
    def of(
        cls, scenario: Scenario, *, live: bool = False, times: Mapping[str, Array] | None = None
    ) -> Self:
        """With `live`, no fix uses a later reading. `times` may set each target's fixes."""
        resolved = ResolvedObservations.of(scenario)
        raise_any(bound_faults(scenario, resolved))
        if live and scenario.calibration:
            resolved = replace(resolved, live_widening=scenario.calibration.live_widening or 1.0)
        observers = Observers.of(resolved)
        area = scenario.area
        box = None
        if area and observers.projection:
            box = observers.projection.around(area)
        elif area and area.min and area.max:
            low, high = (
                [end if x is None else x for x in corner]
                for corner, end in ((area.min, -np.inf), (area.max, np.inf))
            )
            box = Box(tuple(low), tuple(high))
        schedule = Schedule.of(scenario, observers.owners, live=live, wanted=times)
        site = cls(resolved, observers, schedule, box, live)
        if site.projection:
            site._check_distances()
        return site

    @property
    def scenario(self) -> Scenario:
        return self.resolved.scenario

    @property
    def anchors(self) -> list[str]:
        return self.observers.anchors

    @property
    def positions(self) -> Array:
        """Each anchor's own, or its first."""
        return self.observers.positions[: len(self.anchors)]

    @property
    def placed(self) -> Indices:
        """The numbers of the anchors proper, without any cooperating sensors."""
        return np.flatnonzero(self.observers.listed | (not self.scenario.cooperative))

    @property
    def dimension(self) -> int:
        return int(self.observers.positions.shape[1])

    @property
    def projection(self) -> "Projection | None":
        return self.observers.projection

    @cached_property
    def sample(self) -> list[Readings]:
        """The readings of all observations or, in a long log, of an even spread."""
        count = len(self.resolved)
        return list(self._read(np.arange(0, count, 1 + count // _SAMPLE)))

    def readings(self, fixes: Indices) -> list[Readings]:
        """Each kind's readings for some fixes, which are numbered anew from 0."""
        schedule = self.fixes
        numbers, places = expand_ranges(schedule.start[fixes], schedule.stop[fixes])
        if np.isnan(schedule.time[fixes]).all():
            return [replace(r, fix=numbers[r.fix]) for r in self._read(schedule.order[places])]
        # Windows overlap, so each observation is read once and then dealt out.
        first = places.min(initial=len(schedule.order))
        wanted = np.bincount(places - first) > 0
        distinct = first + np.flatnonzero(wanted)
        spots = np.cumsum(wanted)[places - first] - 1
        found = []
        drift, lag = schedule.drift(fixes[numbers], places)
        drift *= MOST_STRETCH if self.projection else 1
        for each in self._read(schedule.order[distinct]):
            own = np.full(len(distinct), -1)
            own[each.fix] = np.arange(len(each))
            pairs = np.flatnonzero(own[spots] >= 0)
            found.append(
                replace(
                    each[own[spots[pairs]]], fix=numbers[pairs], drift=drift[pairs], lag=lag[pairs]
                )
            )
        return found

    @cached_property
    def truth(self) -> Array:
        """For each fix, or NaN. Rows with a time are a true track, which is interpolated."""
        table = self.scenario.targets
        schedule = self.fixes
        places = table.column("true_position")[:, : self.dimension]
        if self.projection and "lat" in table.columns:
            places = places.copy()
            known = table.has("lat")
            places[known] = self.projection.forward(
                *(table.column(x)[known] for x in ("lat", "lon"))
            )[0]
        rows = np.flatnonzero(~np.isnan(places[:, 0]))
        rows = rows[np.lexsort((table.column("time")[rows], table.numbered("id")[1][rows]))]
        owners = table.numbered("id")[1][rows]
        times = table.column("time")[rows]
        groups = Groups.of(owners)
        fixed = np.full((len(schedule.targets), self.dimension), np.nan)
        timed = ~np.isnan(times[groups.starts]) & ~np.isnan(schedule.speeds[owners[groups.starts]])
        single = groups.starts[~timed & (groups.counts == 1)]
        fixed[owners[single]] = places[rows[single]]
        truth = fixed[schedule.target]
        for start, count in zip(groups.starts[timed], groups.counts[timed], strict=True):
            own = slice(start, start + count)
            fixes = slice(*np.searchsorted(schedule.target, [owners[start], owners[start] + 1]))
            for axis, along in enumerate(places[rows[own]].T):
                truth[fixes, axis] = np.interp(
                    schedule.time[fixes], times[own], along, np.nan, np.nan
                )
        return truth

    def _read(self, rows: Indices) -> Iterator[Readings]:
        """Each reading's `fix` is the place of its observation in `rows`."""
        everything = replace(self.resolved, rows=rows)
        observers = self.observers
        far = np.full(len(rows), np.inf)
        for kind in KINDS:
            places = np.flatnonzero(kind.is_usable(everything))
            if resolved := everything.where(places):
                stations = observers.stations[resolved.rows]
                readings = kind(
                    row=resolved.rows,
                    fix=places,
                    anchor=observers.owners[resolved.rows],
                    position=observers.positions.take(stations, axis=0),
                    error=observers.errors[stations],
                    drift=np.zeros(len(resolved)),
                    lag=np.zeros(len(resolved)),
                    **kind.read(resolved, far[places]),
                    **(observers.named(resolved[kind.PARTNER])._asdict() if kind.PARTNER else {}),
                )
                if not self.scenario.bad_readings:  # otherwise this one may be a spike
                    far[places] = np.minimum(far[places], readings.far)
                distortion = observers.distortion
                yield readings.on_map(distortion.at(stations)) if distortion else readings

    def _check_distances(self) -> None:
        """A few wild readings are their own fixes' trouble, and must not stop the others."""
        from wsn_localize.geometry.projection import too_large

        distances = np.concatenate([[], *(each.near[each.near > 0] for each in self.sample)])
        usual = np.median(distances) * METRES[self.scenario.unit] if len(distances) else 0.0
        if usual > MAX_RADIUS:
            raise too_large("observations", "the usual range reaches", usual)
