"""Who made each observation and where: the listed anchors, and those that rows name by place."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, changed
from wsn_localize.geometry import MAX_RADIUS, Distortion, LatLon, Verticals
from wsn_localize.measurements import ResolvedObservations
from wsn_localize.scenario.errors import show
from wsn_localize.scenario.fields import PLACE_FIELDS
from wsn_localize.scenario.keys import ScenarioKeys
from wsn_localize.scenario.table import Table

if TYPE_CHECKING:
    from wsn_localize.geometry.projection import Projection

_NEAR = 100e3
"""In metres. So far from its centre, a map stretches lengths by only 0.004%."""


@dataclass(frozen=True)
class Observers:
    """The anchors of a site, and the places that they observed from.

    Anchors are numbered in the order of their ids, so a file's order changes no result. Place i is
    anchor i's own, and an anchor that moves has more places after those. Cooperating sensors are
    numbered among the anchors, though their positions mean nothing.

    Attributes:
        anchors: the ids.
        listed: which of them the scenario's `anchors` lists.
        placed: the numbers of those whose positions mean something: all but cooperating sensors.
        positions: each place, of shape (places, dimension). On a map it is projected.
        errors: the position error at each place.
        anchor_of_row: each observation's anchor.
        place_of_row: each observation's place.
        distortion: on a map, how much it can distort what is measured from each place.
        verticals: in 3-D on the globe, what each place's angles are measured against.
    """

    anchors: list[str]
    listed: Mask
    placed: Indices
    positions: Array
    errors: Array
    anchor_of_row: Indices
    place_of_row: Indices
    projection: "Projection | None" = None
    distortion: Distortion | None = None
    verticals: Verticals | None = None

    @classmethod
    def of(cls, resolved: ResolvedObservations, origin: LatLon | None = None) -> Self:
        """Return the observers of a scenario. Raises `ScenarioError` if a map cannot hold them.

        With no listed anchors, the map is about `origin` if that is given and near the observers.
        """
        scenario = resolved.scenario
        listed_positions = positions_in(scenario, resolved.anchors, "position")
        row_positions = positions_in(scenario, scenario.observations, "anchor_position")
        placed_rows = np.flatnonzero(~np.isnan(row_positions[:, 0]))
        names, name_of_row = _observer_names(scenario.observations, row_positions)
        listed_ids = resolved.anchors.column("id").tolist()
        sensors = scenario.sensors
        anchors = sorted({*listed_ids, *names, *sensors} - {None})
        numbers = {name: number for number, name in enumerate(anchors)}
        anchor_of_row = np.array([numbers.get(name, -1) for name in names], np.int64)[name_of_row]

        # An anchor's own place is the listed one, or else that of its first row.
        homes = np.zeros((len(anchors), scenario.dimension))
        last_to_first = placed_rows[::-1]
        homes[anchor_of_row[last_to_first]] = row_positions[last_to_first]
        listed_numbers = [numbers[name] for name in listed_ids]
        homes[listed_numbers] = listed_positions
        errors = np.full(len(anchors), np.nan)
        errors[listed_numbers] = resolved.anchors.column("position_error")
        errors[np.isnan(errors)] = scenario.defaults.position_error or 0.0
        is_listed = np.isin(np.arange(len(anchors)), listed_numbers)
        if sensors and listed_ids:  # any place on the map will do for a sensor
            homes[~is_listed] = listed_positions[0]
            errors[~is_listed] = 0.0

        row_errors = scenario.observations.column("anchor_position_error")
        row_errors = np.where(np.isnan(row_errors), errors[anchor_of_row], row_errors)
        unlisted_rows = last_to_first[~is_listed[anchor_of_row[last_to_first]]]
        errors[anchor_of_row[unlisted_rows]] = row_errors[unlisted_rows]

        placed_anchors = anchor_of_row[placed_rows]
        moved = (row_positions[placed_rows] != homes[placed_anchors]).any(axis=1)
        away_rows = placed_rows[moved | (row_errors[placed_rows] != errors[placed_anchors])]
        place_of_row = anchor_of_row.copy()
        place_of_row[away_rows] = len(anchors) + np.arange(len(away_rows))
        positions = np.vstack([homes, row_positions[away_rows]])
        errors = np.append(errors, row_errors[away_rows])
        placed = np.flatnonzero(is_listed | (not sensors))
        observers = cls(anchors, is_listed, placed, positions, errors, anchor_of_row, place_of_row)
        if not scenario.geographic:
            return observers
        about, origin = (homes[is_listed], None) if listed_ids else (positions, origin)
        observers = observers._on_globe(about, origin, scenario)
        if sensors and observers.distortion:
            return observers.with_sensors_within(np.full(len(anchors), np.inf))
        return observers

    def of_another_log(self, resolved: ResolvedObservations) -> Self:
        """Return the observers of other observations, with the map that these have if it serves."""
        rows = resolved.scenario.observations
        are_all_listed = self.listed.all() and len(self.positions) == len(self.anchors) > 0
        if not are_all_listed or rows.columns.keys() & {"anchor_position", "anchor_lat"}:
            return self.of(resolved, self.projection.origin if self.projection else None)
        names, name_of_row = rows.numbered("anchor")
        anchors = np.array([bisect_left(self.anchors, name) for name in names], np.int64)
        return changed(self, anchor_of_row=anchors[name_of_row], place_of_row=anchors[name_of_row])

    @cached_property
    def greatest_errors(self) -> Array:
        """Each anchor's greatest position error, among all its places."""
        errors = self.errors[: len(self.anchors)].copy()
        np.maximum.at(errors, self.anchor_of_row, self.errors[self.place_of_row])
        return errors

    def partners(self, resolved: ResolvedObservations) -> dict[str, Any]:
        """Return the columns of `WithPartner`, for the `reference` of each of some observations."""
        numbers = np.searchsorted(np.array(self.anchors, object), resolved["reference"])
        return {
            "partner": numbers,
            "partner_position": self.positions.take(numbers, axis=0),
            "partner_error": self.errors[numbers],
        }

    def with_sensors_within(self, reaches: Array) -> Self:
        """Return the observers of a map on which each sensor is at most so far from the centre.

        A sensor gets the distortion of an anchor at the centre with that position error.
        """
        assert self.projection
        assert self.distortion
        lats = np.full(len(reaches), self.projection.origin.lat)
        lons = np.full(len(reaches), self.projection.origin.lon)
        errors = np.minimum(reaches, MAX_RADIUS / self.projection.metres)
        _, _, of_sensors = self.projection.place(lats, lons, errors)
        reach, north, swing = np.where(self.listed, self.distortion[:3], of_sensors[:3])
        return changed(self, distortion=Distortion(reach, north, swing, of_sensors.metres))

    def _on_globe(self, about: Array, origin: LatLon | None, scenario: ScenarioKeys) -> Self:
        """Return the observers on a map about the middle of some places or, in 3-D, in a frame."""
        from wsn_localize.geometry.projection import Projection, too_large
        from wsn_localize.geometry.topocentric import Topocentric

        projection = Projection.about(about[:, 0], about[:, 1], scenario.unit)
        lats, lons = self.positions[:, :2].T
        if origin:
            wanted = Projection(origin, scenario.unit)
            is_near = np.abs(wanted.forward(lats, lons)[0]).max() * wanted.metres < _NEAR
            projection = wanted if is_near else projection
        positions, errors, distortion = projection.place(lats, lons, self.errors)
        if distortion.reach.max() > MAX_RADIUS:
            anchor = place = int(distortion.reach.argmax())
            if place >= len(self.anchors):
                anchor = self.anchor_of_row[self.place_of_row == place][0]
            raise too_large("anchors", f"{show(self.anchors[anchor])} lies", distortion.reach.max())
        if scenario.area and scenario.dimension == 3:
            frame = Topocentric(projection.origin, scenario.unit)
            positions, errors, verticals = frame.stand(
                self.positions, self.errors, distortion, scenario.area
            )
            placed = changed(self, projection=frame, verticals=verticals)
        else:
            placed = changed(self, projection=projection, distortion=distortion)
        return changed(placed, positions=positions, errors=errors)


def positions_in(scenario: ScenarioKeys, table: Table[Any], field: str) -> Array:
    """Return each row's position, or its latitude, longitude and any altitude. A gap is NaN."""
    if not scenario.geographic:
        return table.column(field)[:, : scenario.dimension]
    prefix = "anchor_" if field == "anchor_position" else ""
    names = PLACE_FIELDS[: scenario.dimension]
    return np.column_stack([table.column(prefix + name) for name in names])


def observer_names(scenario: ScenarioKeys, rows: Table[Any]) -> list[str]:
    """Return the name of each row's observer. One with no id is named by where it stands."""
    positions = positions_in(
        scenario.model_copy(update={"observations": rows}), rows, "anchor_position"
    )
    names, name_of_row = _observer_names(rows, positions)
    return [names[number] for number in name_of_row.tolist()]


def _observer_names(observations: Table[Any], positions: Array) -> tuple[list[Any], Indices]:
    """Return the names of the observers, and each row's place among them.

    An observer with no id is named by where it stands.
    """
    names, name_of_row = observations.numbered("anchor")
    if None not in names:
        return names, name_of_row
    nameless = np.flatnonzero(name_of_row == names.index(None))
    unsigned_zeros = positions[nameless] + 0.0
    spots, spot_of_row = np.unique(unsigned_zeros, axis=0, return_inverse=True)
    name_of_row = name_of_row.copy()
    name_of_row[nameless] = len(names) + spot_of_row.ravel()
    spot_names = ["_".join(f"{x:.15g}" for x in spot) for spot in spots.tolist()]
    return [*names, *spot_names], name_of_row
