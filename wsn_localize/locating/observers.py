"""Who made each observation and where: the listed anchors, and those that rows name by place."""

from dataclasses import astuple, dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.geometry.distortion import MAX_RADIUS, Distortion
from wsn_localize.measurements.readings import Partners
from wsn_localize.measurements.resolved import ResolvedObservations
from wsn_localize.model.errors import show

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection


@dataclass(frozen=True)
class Observers:
    """Anchors are numbered in the order of their ids, so a file's order changes no result.

    A station is a place that an anchor has observed from. Station i is anchor i's own; an anchor
    that moves has more. Cooperating sensors are numbered among the anchors, with no position.
    """

    anchors: list[str]
    listed: Mask
    """Which of them the scenario's `anchors` lists."""
    positions: Array
    errors: Array
    """These two are the stations'."""
    owners: Indices
    stations: Indices
    """These two are each observation's anchor and station."""
    projection: "Projection | None" = None
    distortion: Distortion | None = None

    @classmethod
    def of(cls, resolved: ResolvedObservations) -> Self:
        scenario = resolved.scenario
        listed = resolved.anchors
        observations = scenario.observations
        size = scenario.dimension
        if scenario.geographic:
            fixed = np.column_stack([listed.column("lat"), listed.column("lon")])
            own = np.column_stack([observations.column(f"anchor_{x}") for x in ("lat", "lon")])
        else:
            fixed = listed.column("position")[:, :size]
            own = observations.column("anchor_position")[:, :size]
        placed = np.flatnonzero(~np.isnan(own[:, 0]))
        names, places = observations.numbered("anchor")
        if None in names:  # an observer with no id is named by where it stands
            nameless = np.flatnonzero(places == names.index(None))
            spots, which = np.unique(own[nameless] + 0.0, axis=0, return_inverse=True)
            places = places.copy()
            first = len(names)
            places[nameless] = first + which.ravel()
            names = [*names, *("_".join(f"{x:.15g}" for x in spot) for spot in spots.tolist())]
        ids = listed.column("id").tolist()
        sensors = scenario.numbered_targets()[0] if scenario.cooperative else ()
        anchors = sorted({*ids, *names, *sensors} - {None})
        numbers = {name: number for number, name in enumerate(anchors)}
        owners = np.array([numbers.get(name, -1) for name in names], np.int64)[places]

        homes = np.zeros((len(anchors), size))
        errors = np.full(len(anchors), np.nan)
        homes[owners[placed[::-1]]] = own[placed[::-1]]
        known = [numbers[name] for name in ids]
        homes[known] = fixed
        errors[known] = listed.column("position_error")
        errors[np.isnan(errors)] = scenario.defaults.position_error or 0.0
        is_listed = np.isin(np.arange(len(anchors)), known)
        if scenario.cooperative and known:
            homes[~is_listed] = fixed[0]
            errors[~is_listed] = 0.0
        away = placed[(own[placed] != homes[owners[placed]]).any(axis=1)]
        stations = owners.copy()
        stations[away] = len(anchors) + np.arange(len(away))
        positions = np.vstack([homes, own[away]])
        errors = np.append(errors, errors[owners[away]])
        observers = cls(anchors, is_listed, positions, errors, owners, stations)
        if not scenario.geographic:
            return observers
        observers = observers._on_map(homes[is_listed] if known else positions, scenario.unit)
        return (
            observers.with_sensors_within(np.full(len(anchors), np.inf)) if sensors else observers
        )

    def named(self, names: Array) -> Partners:
        """These anchors, each at its own station."""
        numbers = np.searchsorted(np.array(self.anchors, object), names)
        return Partners(numbers, self.positions.take(numbers, axis=0), self.errors[numbers])

    def with_sensors_within(self, reaches: Array) -> Self:
        """On a map, a sensor observes as an anchor would that may be so far from the centre."""
        assert self.projection
        assert self.distortion
        lats, lons = [np.full(len(reaches), x) for x in astuple(self.projection.origin)]
        unsure = self.projection.place(
            lats, lons, np.minimum(reaches, MAX_RADIUS / self.projection.metres)
        )[2]
        reach, north, swing = np.where(self.listed, self.distortion[:3], unsure[:3])
        return replace(self, distortion=Distortion(reach, north, swing, unsure.metres))

    def _on_map(self, about: Array, unit: str) -> Self:
        from wsn_localize.geometry.projection import Projection, too_large

        projection = Projection.about(about[:, 0], about[:, 1], unit)
        lats, lons = self.positions.T
        positions, errors, distortion = projection.place(lats, lons, self.errors)
        if distortion.reach.max() > MAX_RADIUS:
            station = int(distortion.reach.argmax())
            owner = (
                station if station < len(self.anchors) else self.owners[self.stations == station][0]
            )
            raise too_large("anchors", f"{show(self.anchors[owner])} lies", distortion.reach.max())
        return replace(
            self, positions=positions, errors=errors, projection=projection, distortion=distortion
        )
