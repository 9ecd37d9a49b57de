"""A track's stays in zones: the unbroken runs of its fixes with one verdict."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np

from rcc_core.spatial import Array, Mask
from .fix import AFTER_A_STEP, Zones
from .fix_table import FixTable

Verdict = Literal["inside", "possible", "best"]
_VERDICTS: tuple[Verdict, ...] = ("inside", "possible", "best")


class Visit(NamedTuple):
    """An unbroken run of a track's fixes whose `zones` name one zone under one verdict.

    `start` and `end` are the times of its first and its last fix, in seconds. Under the verdict
    "inside", the target was in the zone between the fixes too.
    """

    id: str
    zone: str
    verdict: Verdict
    start: float
    end: float


def visits_of(table: FixTable) -> Iterator[Visit]:
    """Yield the visits of each track in turn, in the order in which they start."""
    for name, track in tracks_of(table):
        times = track.time.tolist()
        steps = known_steps(track)
        inside = seconds_inside(track)
        found = []
        for verdict in _VERDICTS:
            for zone, named in _named(track, verdict).items():
                goes_on = named[:-1] & named[1:] & ~np.isnan(steps)
                if verdict == "inside":  # NaN, from an older file, breaks no visit
                    goes_on &= ~(inside[zone][:-1] + inside[zone][1:] < steps)
                firsts = np.flatnonzero(named & ~np.append(False, goes_on)).tolist()
                lasts = np.flatnonzero(named & ~np.append(goes_on, False)).tolist()
                for first, last in zip(firsts, lasts, strict=True):
                    found.append((first, Visit(name, zone, verdict, times[first], times[last])))
        yield from (visit for _, visit in sorted(found, key=itemgetter(0)))


def tracks_of(table: FixTable) -> Iterator[tuple[str, FixTable]]:
    """Yield the id and the fixes of each track that has verdicts."""
    for name, rows in table.by_target().items():
        if table.zones[rows[0]] and not np.isnan(table.time[rows[0]]):
            yield name, table[rows]


def known_steps(track: FixTable) -> Array:
    """Return the seconds from each fix of a track to the next, or NaN where its clock stepped."""
    steps = np.diff(track.time)
    follows_a_step = np.array([AFTER_A_STEP in own for own in track.warnings[1:]], bool)
    return np.where(follows_a_step | (steps <= 0), np.nan, steps)


def seconds_inside(track: FixTable) -> dict[str, Array]:
    """Return each fix's `inside_for` by zone. It is 0 if not inside, and NaN if a file lacks it."""
    found: dict[str, Array] = defaultdict(lambda: np.zeros(len(track)))
    for fix, (zones, seconds) in enumerate(zip(track.zones, track.inside_for, strict=True)):
        for zone, own in zip_longest(zones.inside, seconds or (), fillvalue=np.nan):
            found[str(zone)][fix] = own
    return dict(found)


def _named(track: FixTable, verdict: Verdict) -> dict[str, Mask]:
    """Return for each zone that some fix names under a verdict which fixes do."""
    rows: dict[Zones, list[int]] = {}
    for row, zones in enumerate(track.zones):
        rows.setdefault(zones, []).append(row)
    named: dict[str, Mask] = {}
    for zones, own in rows.items():
        for zone in filter(None, [zones.best] if verdict == "best" else getattr(zones, verdict)):
            named.setdefault(zone, np.zeros(len(track), bool))[own] = True
    return named
