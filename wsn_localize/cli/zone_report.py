"""Zones for people to read: one fix's verdict in words, and the tallies of a summary."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from rcc_core.shell.terminal import printable
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, LikelyZones, Zones

_NAMED = 3


def verdict_text(zones: Zones | LikelyZones | None) -> str:
    """Return a verdict as a cell of a table.

    >>> verdict_text(Zones(("hall",), ("hall", "stairs")))
    'in hall; maybe stairs'
    """
    if zones is None:
        return ""
    doubtful = [name for name in zones.possible if name not in zones.inside]
    parts = [
        f"{word} {printable(', '.join(names[:_NAMED]))}"
        + (f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else "")
        for word, names in (("in", zones.inside), ("maybe", doubtful))
        if names
    ]
    return "; ".join(parts) or "in none"


def zone_tables(scenario: Scenario, table: FixTable) -> Iterator[list[list[str]]]:
    """Yield a table of the tracks' times in zones, and one of the still targets in each zone."""
    from wsn_localize.regions.zones.stays import times_in_zones

    stays = [
        [printable(name), printable(zone), _seconds(least, math.floor), _seconds(most, math.ceil)]
        for name, zone, least, most in times_in_zones(Site.of(scenario, times={}), table)
    ]
    if stays:
        yield [["track", "zone", "at least", "at most"], *stays]

    still = [each for each in table.zones[np.isnan(table.time)] if each]
    inside = Counter(chain.from_iterable(each.inside for each in still))
    possible = Counter(chain.from_iterable(each.possible for each in still))
    best = Counter(each.best for each in still)
    counts = [
        [printable(zone), f"{inside[zone]:,}", f"{count:,}", f"{best[zone]:,}"]
        for zone, count in possible.most_common()
    ]
    if counts:
        yield [["zone", "targets surely in it", "possibly", "by their best guess"], *counts]


def _seconds(seconds: float, rounded: Callable[[float], int]) -> str:
    return f"{rounded(round(10 * seconds, 6)) / 10:,.1f} s"
