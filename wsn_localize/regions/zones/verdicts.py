"""Each fix's zones, from the cells of the floor plan that its region meets.

A target is possibly in each zone of any such cell, and surely in those that all of them share. A
cell is ruled out only if the exact solver proves that no point of it fits the readings.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise

import numpy as np
import shapely
import shapely.affinity

from rcc_core.spatial import (
    Array,
    ConstraintTable,
    Groups,
    Indices,
    find_rows,
    pair_keys,
    split_keys,
)
from wsn_localize.regions.regions import FixConstraints
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, LikelyZones, Zones, objects
from .floor_plan import FloorPlan, Placed

IN_NO_ZONE = "no point of any zone fits the observations, though within_zones says that one must"
_FIRST_TRIES = 2
"""So many cells of each membership are solved first. If one is met, the others need not be."""
_BATCH = 5_000


def fill_in_zones(site: Site, regions: FixConstraints, table: FixTable) -> None:
    """Give each row of a table, whose boxes and best guesses are known, its verdict."""
    plan = FloorPlan.of(site)
    at_best = memberships_at(plan, table.best)
    # The best guess is a point of the region, so its own cell needs no solve.
    known = np.flatnonzero(~np.isnan(table.best[:, 0]) & ~regions.excludes(table.best))
    met = [pair_keys(known, at_best[known])]
    placed = plan.boxes_on_plan(table.low, table.high)
    for fixes, cells in _cells_in_boxes(plan, placed):
        keys = pair_keys(fixes, plan.membership[cells])
        order = np.argsort(keys, kind="stable")
        groups = Groups.of(keys[order])
        first = np.arange(len(order)) - groups.starts[groups.numbers] < _FIRST_TRIES
        for tried in (order[first], order[~first]):
            tried = tried[~np.isin(keys[tried], np.concatenate(met))]
            for start in range(0, len(tried), _BATCH):
                some = tried[start : start + _BATCH]
                pairs = fixes[some], cells[some]
                meeting = _within_cells(plan, regions, table, placed, pairs).any_fits()
                met.append(keys[some[meeting]])

    if site.scenario.within_zones:
        _move_into_zones(plan, regions, table, at_best)

    @cache
    def verdict(memberships: tuple[int, ...], best: int) -> Zones:
        inside, possible = _inside_and_possible(plan, memberships, site.scenario.within_zones)
        smallest = plan.memberships[best][:1]
        return Zones(inside, possible, plan.names[smallest[0]] if smallest else None)

    by_fix = _by_fix(np.concatenate(met), len(table))
    table.zones = objects(list(map(verdict, by_fix, at_best.tolist())))
    if site.scenario.within_zones:
        for fix in (fix for fix, own in enumerate(by_fix) if own == (0,)):
            table.warnings[fix] += (IN_NO_ZONE,)


def _move_into_zones(
    plan: FloorPlan, regions: FixConstraints, table: FixTable, at_best: Indices
) -> None:
    """Move each best guess that is in no zone to a near point of its region that is in one.

    `at_best` has each guess's membership, and gets the new one.
    """
    strays = np.flatnonzero((at_best == 0) & ~np.isnan(table.best[:, 0]))
    guesses = table.best[strays]
    placed = plan.boxes_on_plan(table.low, table.high)
    least = np.full(len(strays), np.inf)
    for places, cells in _cells_in_boxes(plan, Placed(*(column[strays] for column in placed))):
        in_a_zone = plan.membership[cells] > 0
        places = places[in_a_zone]
        cells = cells[in_a_zone]
        fixes = strays[places]
        parts = _within_cells(plan, regions, table, placed, (fixes, cells))
        meeting = np.flatnonzero(parts.any_fits())
        shifts = placed.shifts[fixes[meeting]]
        starts = plan.nearest_in(cells[meeting], guesses[places[meeting]] + shifts) - shifts
        boxes = table.low[fixes[meeting]], table.high[fixes[meeting]]
        points = parts.of_fixes(meeting).moved_inside(np.clip(starts, *boxes), *boxes)
        # The solver leaves a point on the wall, and rounding could put it on either side.
        points = np.clip(plan.nearest_in(cells[meeting], points + shifts) - shifts, *boxes)
        for place, cell, point in zip(places[meeting], cells[meeting], points, strict=True):
            if (distance := math.dist(point, guesses[place])) < least[place]:
                least[place] = distance
                table.best[strays[place]] = point
                at_best[strays[place]] = plan.membership[cell]


def likely_zones(
    site: Site, low: Array, high: Array, shape_of: Callable[[int], shapely.Geometry]
) -> list[LikelyZones]:
    """Return the verdict for each of some likely regions, whose boxes reach from `low` to `high`.

    `shape_of` gives a region as seen from above. It is asked only if the box leaves a doubt.
    """
    plan = FloorPlan.of(site)
    placed = plan.boxes_on_plan(low, high)
    by_fix = _by_fix(_keys(plan, _cells_in_boxes(plan, placed)), len(low))
    doubtful = [fix for fix, own in enumerate(by_fix) if len(own) > 1]
    shapes = objects(list(map(shape_of, doubtful)))
    for place, fix in enumerate(doubtful if placed.tolerances.any() else ()):
        shifted = shapely.affinity.translate(shapes[place], *placed.shifts[fix, :2])
        shapes[place] = shifted.buffer(placed.tolerances[fix], join_style="mitre")
    pairs = plan.cells_meeting(shapes, placed.low[doubtful], placed.high[doubtful])
    for fix, own in zip(doubtful, _by_fix(_keys(plan, pairs), len(doubtful)), strict=True):
        by_fix[fix] = own or by_fix[fix]
    within = site.scenario.within_zones
    verdicts = {own: LikelyZones(*_inside_and_possible(plan, own, within)) for own in set(by_fix)}
    return [verdicts[own] for own in by_fix]


def _inside_and_possible(
    plan: FloorPlan, memberships: tuple[int, ...], within_zones: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the names of the zones that all of some memberships have, and that any has.

    With no membership nothing is known, so every zone is possible.
    """
    if not memberships:
        return (), plan.names
    sets = [set(plan.memberships[each]) for each in memberships if each or not within_zones]
    shared = set.intersection(*sets) if sets else set()
    inside = tuple(plan.names[zone] for zone in sorted(shared))
    return inside, tuple(plan.names[zone] for zone in sorted(set().union(*sets)))


def memberships_at(plan: FloorPlan, points: Array) -> Indices:
    """Return each point's membership, or 0 if it is NaN. On a wall it is that of a zone."""
    known = np.flatnonzero(~np.isnan(points[:, 0]))
    placed = plan.boxes_on_plan(points[known], points[known])
    places = (placed.low + placed.high) / 2
    found = np.zeros(len(points), np.int64)
    for own, cells in plan.cells_meeting(shapely.points(places[:, :2]), places, places):
        np.maximum.at(found, known[own], plan.membership[cells])
    return found


def _cells_in_boxes(plan: FloorPlan, placed: Placed) -> Iterable[tuple[Indices, Indices]]:
    """Yield the pairs of a box and a cell that may meet. A box with NaN corners meets none."""
    boxed = np.flatnonzero(~np.isnan(placed.low[:, 0]))
    low = placed.low[boxed]
    high = placed.high[boxed]
    shapes = shapely.box(*(low[:, :2] - plan.margin).T, *(high[:, :2] + plan.margin).T)
    for own, cells in plan.cells_meeting(shapes, low, high):
        yield boxed[own], cells


def _within_cells(
    plan: FloorPlan,
    regions: FixConstraints,
    table: FixTable,
    placed: Placed,
    fixes_and_cells: tuple[Indices, Indices],
) -> FixConstraints:
    """Return for each pair of a fix and a cell the part of the fix's region that is in the cell."""
    fixes, cells = fixes_and_cells
    shifts = placed.shifts[fixes]
    room = placed.tolerances[fixes, None]
    low = np.maximum(table.low[fixes], plan.low[cells] - shifts - room)
    high = np.maximum(np.minimum(table.high[fixes], plan.high[cells] - shifts + room), low)
    coords, rows, max_outliers = regions.of_fixes(fixes).within(low, high)

    pairs, sides = find_rows(plan.sides.cells, cells)
    if len(pairs):
        dimension = low.shape[1]
        normals = np.pad(plan.sides.normals[sides], [(0, 0), (0, dimension - 2)])
        offsets = plan.sides.points[sides] - shifts[pairs, :2] - coords.origin[pairs, :2]
        reaches = (offsets * normals[:, :2]).sum(axis=1) + plan.margin + room[pairs, 0]
        bounds = reaches / coords.unit[pairs] + coords.slack[pairs]
        # More owners than may be outliers all insist on a wall, so it is never excused.
        first_owner = rows.owners.max(initial=0) + 1
        walls = [
            ConstraintTable.half_spaces(pairs, np.full(len(pairs), owner), normals, bounds)
            for owner in range(first_owner, first_owner + max_outliers + 1)
        ]
        rows = ConstraintTable.join([rows, *walls], dimension)
    return FixConstraints(coords, rows, max_outliers)


def _keys(plan: FloorPlan, pairs: Iterable[tuple[Indices, Indices]]) -> Indices:
    """Return a key for each pair of a fix and the membership of one of its cells."""
    keys = (np.unique(pair_keys(fixes, plan.membership[cells])) for fixes, cells in pairs)
    return np.concatenate([np.zeros(0, np.int64), *keys])


def _by_fix(keys: Indices, count: int) -> list[tuple[int, ...]]:
    """Return for each of `count` fixes the memberships that some key pairs it with."""
    fixes, memberships = split_keys(np.unique(keys))
    starts = np.searchsorted(fixes, np.arange(count + 1)).tolist()
    listed = memberships.tolist()
    return [tuple(listed[start:stop]) for start, stop in pairwise(starts)]
