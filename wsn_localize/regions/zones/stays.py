"""How long tracks are in zones. Between two fixes, `max_speed` says what can have happened.

A target that is d inside a zone cannot leave it in under d / max_speed, and one that is d away
cannot enter sooner. That holds before a fix just as after it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices, lengths
from wsn_localize.geometry import MOST_STRETCH
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable
from wsn_localize.results.visits import known_steps, seconds_inside, tracks_of
from wsn_localize.scenario.limits import MAX_MAGNITUDE
from .floor_plan import FloorPlan, Placed


class TimeInZone(NamedTuple):
    """The seconds that a track spent in a zone, from its first fix to its last."""

    id: str
    zone: str
    at_least: float
    at_most: float


def fill_in_stays(site: Site, speeds: Array, table: FixTable) -> None:
    """Give each fix of a track its `inside_for`. `speeds` has each row's, or NaN if it is still."""
    plan = FloorPlan.of(site)
    rows_inside: dict[str, list[int]] = {}
    for row in np.flatnonzero(~np.isnan(speeds)).tolist():
        table.inside_for[row] = ()
        for name in table.zones[row].inside:
            rows_inside.setdefault(name, []).append(row)
    for zone, name in enumerate(plan.names):  # the order of every verdict
        if rows := rows_inside.get(name):
            is_elsewhere = ~plan.cells_in(zone)
            if site.scenario.within_zones:
                is_elsewhere &= plan.membership > 0
            placed = plan.boxes_on_plan(table.low[rows], table.high[rows])
            depths = plan.distances(placed, np.flatnonzero(is_elsewhere))
            seconds = _seconds_to_cover(site, depths, speeds[rows])
            for row, own in zip(rows, _rounded_down(seconds).tolist(), strict=True):
                table.inside_for[row] += (own,)


def times_in_zones(site: Site, table: FixTable) -> Iterator[TimeInZone]:
    """Yield each track's time in each zone that it may have been in."""
    plan = FloorPlan.of(site)
    speeds = dict(zip(site.fixes.targets, site.fixes.speeds.tolist(), strict=True))
    for name, track in tracks_of(table):
        steps = np.nan_to_num(known_steps(track))
        inside = seconds_inside(track)
        possible = dict.fromkeys(
            zone for each in dict.fromkeys(track.zones) for zone in each.possible
        )
        placed = plan.boxes_on_plan(track.low, track.high)
        for zone in dict.fromkeys([*possible, *plan.names]):
            cells = np.flatnonzero(plan.cells_in(plan.names.index(zone)))
            away = _seconds_away(site, placed, cells, speeds[name], steps)
            at_least = _covered(steps, np.nan_to_num(inside.get(zone, np.zeros(len(track)))))
            at_most = steps.sum() - _covered(steps, away)
            if zone in possible or at_most > 1e-9 * steps.sum():
                yield TimeInZone(name, zone, at_least, float(at_most))


def _seconds_away(site: Site, placed: Placed, cells: Indices, speed: float, steps: Array) -> Array:
    """Return for each fix of a track how long it takes at least to reach any of some cells."""
    plan = FloorPlan.of(site)
    low = plan.low[cells].min(axis=0, initial=np.inf)
    high = plan.high[cells].max(axis=0, initial=-np.inf)
    to_their_bounds = lengths(np.maximum(np.maximum(low - placed.high, placed.low - high), 0))
    seconds = _seconds_to_cover(site, np.nan_to_num(to_their_bounds), speed)
    # The cells themselves are slower to measure to, and matter only where the bounds leave a doubt.
    longest_step = np.maximum(np.append(steps, 0), np.append(0, steps))
    near = np.flatnonzero((seconds < longest_step) & ~np.isnan(placed.low[:, 0]))
    distances = plan.distances(Placed(*(column[near] for column in placed)), cells)
    seconds[near] = _seconds_to_cover(site, distances, speed)
    return seconds


def _covered(steps: Array, reaches: Array) -> float:
    """Return how many of a track's seconds lie within so many seconds of one of its fixes."""
    ahead = reaches.tolist()
    back = reaches.tolist()
    for fix, step in enumerate(steps.tolist()):  # a step of 0 is one of the clock
        ahead[fix + 1] = max(ahead[fix + 1], ahead[fix] - step if step else 0)
    for fix, step in reversed(list(enumerate(steps.tolist()))):
        back[fix] = max(back[fix], back[fix + 1] - step if step else 0)
    return float(np.minimum(steps, np.add(ahead[:-1], back[1:])).sum())


def _seconds_to_cover(site: Site, distances: Array, speeds: Array | float) -> Array:
    """Return the least time that some distances on the plan take. A map may stretch them."""
    stretch = MOST_STRETCH if site.projection else 1.0
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        seconds = np.where(np.equal(speeds, 0) & (distances > 0), np.inf, distances / speeds)
    return np.minimum(np.nan_to_num(seconds / stretch), MAX_MAGNITUDE)


def _rounded_down(seconds: Array) -> Array:
    return np.floor(seconds * 1e6) / 1e6
