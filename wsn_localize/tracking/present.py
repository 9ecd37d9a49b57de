"""Where targets are at some time: each one's last fix, grown by how far it can have gone since."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, ConstraintTable
from wsn_localize.geometry import LatLon, LocalCoordinates
from wsn_localize.regions.memory import TimedBox
from wsn_localize.regions.regions import FixConstraints
from wsn_localize.regions.site import Site
from wsn_localize.results import AFTER_A_STEP, FixTable, objects

ON_ANOTHER_CLOCK = "the clock has stepped since its last fix, so nothing says how old that is"
ON_ANOTHER_MAP = "its last fix is on the map about another origin, as the observers lie far apart"


class LastFix(NamedTuple):
    """A row of a table, and the centre of the map that its box is on."""

    table: FixTable
    row: int
    origin: LatLon | None

    @property
    def alone(self) -> FixTable:
        """The row as a table of its own."""
        return self.table[self.row : self.row + 1]


def grown_to(
    time: float, site: Site, last_fixes: Mapping[str, LastFix], on_another_clock: Collection[str]
) -> FixTable:
    """Return a row for each target's last fix. A track's has this time, and a box that holds then.

    `site` is that of any log with the same anchors and settings.
    """
    none = FixTable.blank(objects([]), np.zeros(0), site.dimension)
    table = FixTable.join([none, *(each.alone for each in last_fixes.values())])
    origin = site.projection.origin if site.projection else None
    for row, (name, last) in enumerate(last_fixes.items()):
        if name in on_another_clock or last.origin != origin:
            own = slice(row, row + 1)
            table[own] = FixTable.blank(table.id[own], table.time[own], site.dimension)
            table.warnings[row] = (ON_ANOTHER_MAP if last.origin != origin else ON_ANOTHER_CLOCK,)
    is_track = ~np.isnan(table.time)
    table[is_track] = _grown_tracks(time, site, table[is_track])
    return table


def _grown_tracks(time: float, site: Site, last: FixTable) -> FixTable:
    """Return the fixes of tracks at another time, without all that held only at their own."""
    table = FixTable.blank(last.id, np.full(len(last), time), site.dimension)
    for name in ("status", "best", "conflict", "outliers", "stats", "velocity"):
        setattr(table, name, getattr(last, name))
    table.warnings = objects([tuple(x for x in own if x != AFTER_A_STEP) for own in last.warnings])
    speeds, limits = _speeds_and_limits(site, last.id.tolist())
    for row, corners in enumerate(np.stack([last.low, last.high], axis=1)):
        grown = TimedBox(last.time[row], corners).grown(time, site.stretch * speeds[row])
        table.low[row], table.high[row] = grown.clip(*limits[row])

    boxed = ~np.isnan(table.low[:, 0])
    if site.projection and boxed.any():
        area = site.scenario.area
        table.geo[boxed] = site.projection.bounds(table.low[boxed], table.high[boxed], area)
    if site.scenario.zones and len(table):
        from wsn_localize.regions.zones.stays import fill_in_stays
        from wsn_localize.regions.zones.verdicts import fill_in_zones

        fill_in_zones(site, _whole_boxes(table), table)
        fill_in_stays(site, speeds, table)
        table.events.fill(())
    return table


def _speeds_and_limits(site: Site, names: list[str]) -> tuple[Array, Array]:
    """Return the `max_speed` of some tracks, and the corners of their areas."""
    listed = {name: number for number, name in enumerate(site.scenario.targets.numbered("id")[0])}
    speeds = np.full(len(names), site.scenario.defaults.max_speed, float)
    limits = np.tile(site.common_limits, (len(names), 1, 1))
    for row, name in enumerate(names):
        if name in listed:  # those come first in every site
            speeds[row] = site.fixes.speeds[listed[name]]
            limits[row] = site.own_areas.limits[listed[name]] if site.own_areas else limits[row]
    return speeds, limits


def _whole_boxes(table: FixTable) -> FixConstraints:
    """Return regions with no constraints, each of which is all of its row's box."""
    centers = np.nan_to_num(table.centers)
    rows = np.arange(len(table))
    sizes = np.nan_to_num(table.diagonals)
    coords = LocalCoordinates.around(centers, rows, centers, sizes, None, None)
    return FixConstraints(coords, ConstraintTable.join([], centers.shape[1]), 0)
