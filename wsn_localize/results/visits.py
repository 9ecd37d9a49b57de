"""A track's stays in zones: the runs of its fixes with one verdict, and the time that they span."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from rcc_core.spatial import Mask
from wsn_localize.results.fix import Zones
from wsn_localize.results.fix_table import FixTable

Verdict = Literal["inside", "possible", "best"]
_VERDICTS: tuple[Verdict, ...] = ("inside", "possible", "best")
_LONG_GAP = 5
"""If no fix comes for so many of the usual steps, the target may have been anywhere meanwhile."""


class Visit(NamedTuple):
    """An unbroken run of a track's fixes whose `zones` name one zone under one verdict.

    `start` and `end` are the times of its first and its last fix, in seconds.
    """

    id: str
    zone: str
    verdict: Verdict
    start: float
    end: float


class TimeInZone(NamedTuple):
    """The seconds that a track spent in a zone, as far as its fixes can tell."""

    id: str
    zone: str
    at_least: float
    at_most: float


def visits_of(table: FixTable) -> Iterator[Visit]:
    """Yield the visits of each track in turn, in the order in which they start."""
    for name, track in _tracks(table):
        times = track.time.tolist()
        found = []
        for verdict in _VERDICTS:
            for zone, named in _named(track, verdict).items():
                edges = np.flatnonzero(np.diff(named, prepend=False, append=False)).reshape(-1, 2)
                found += [Visit(name, zone, verdict, times[a], times[b - 1]) for a, b in edges]
        yield from sorted(found, key=lambda visit: visit.start)


def times_in_zones(table: FixTable) -> Iterator[TimeInZone]:
    """Yield each track's time in each zone that some fix of it may be in.

    The step between two fixes counts at least if both are inside, and at most if either is
    possible. A long gap counts only at most, for every zone.
    """
    for name, track in _tracks(table):
        steps = np.diff(track.time)
        gaps = steps > _LONG_GAP * np.median(steps if len(steps) else 0)
        inside = _named(track, "inside")
        for zone, possible in _named(track, "possible").items():
            sure = inside.get(zone, np.zeros(len(track), bool))
            at_least = steps[sure[:-1] & sure[1:] & ~gaps].sum()
            at_most = steps[possible[:-1] | possible[1:] | gaps].sum()
            yield TimeInZone(name, zone, float(at_least), float(at_most))


def _tracks(table: FixTable) -> Iterator[tuple[str, FixTable]]:
    for name, rows in table.by_target().items():
        if table.zones[rows[0]] and not np.isnan(table.time[rows[0]]):
            yield name, table[rows]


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
