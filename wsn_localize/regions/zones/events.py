"""When tracks enter and leave zones, surely and by their best guesses.

Sure events need no damping: a track enters once it is `inside`, and leaves only once the zone is
not `possible`. A best guess can hop across a wall with each fix, so likely events wait until the
new zones have led clearly, or for a while.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from rcc_core.spatial import Indices
from wsn_localize.regions.site import Site
from wsn_localize.results import Event, FixTable, LikelyZones, Zones
from .floor_plan import FloorPlan
from .presence import NO_RUN, Names, Presence
from .verdicts import memberships_at

_CLEARLY = 2.0, 4
"""New zones win once the guess has been clear of the old ones for so many seconds and fixes."""
_A_WHILE = 20.0, 10
"""They also win once it has been outside the old ones at all for so many seconds and fixes."""
_CLEAR = 1 / 6
"""A guess is clear of a zone at this share of its box's diagonal. Its noise is mostly less."""


def fill_in_events(
    site: Site, fixes: Indices, table: FixTable, presences: dict[str, Presence]
) -> None:
    """Give each fix of a track, whose verdicts are known, its events.

    `presences` has what each target has entered so far, by its id, and is brought up to date.
    """
    tracks = [each for each in site.fixes.stretches(fixes) if not math.isnan(each.speed)]
    if not tracks:
        return
    plan = FloorPlan.of(site)
    guessed = _guessed_zones(plan, table)
    diagonals = table.usual_diagonals
    for stretch in tracks:
        now = presences.setdefault(stretch.target, Presence())
        if stretch.follows_a_step:
            now.away = now.clear = NO_RUN
        for row in stretch.places:
            zones, time = table.zones[row], float(table.time[row])
            sure, likely = now.sure, now.likely
            now.sure = sure.intersection(zones.possible).union(zones.inside)
            if (own := guessed[row]) == likely:
                now.away = now.clear = NO_RUN
            elif own is not None and _has_won(now, plan, table, row, diagonals[row]):
                now.likely, now.away, now.clear = own, NO_RUN, NO_RUN
            table.events[row] = ()
            if (sure, likely) != (now.sure, now.likely):
                after = Presence(sure, likely), now
                table.events[row] = tuple(_changes(plan, stretch.target, time, *after))


def _guessed_zones(plan: FloorPlan, table: FixTable) -> list[Names | None]:
    """Return all zones that each row's best guess lies in, or None if it has none."""
    has_guess = ~np.isnan(table.best[:, 0])
    is_open = np.array([zones.inside != zones.possible for zones in table.zones], bool)
    found: list[Names | None] = [frozenset(zones.inside) for zones in table.zones]
    for row in np.flatnonzero(~has_guess).tolist():
        found[row] = None
    if len(rows := np.flatnonzero(has_guess & is_open)):
        for row, own in zip(rows.tolist(), memberships_at(plan, table.best[rows]), strict=True):
            found[row] = frozenset(plan.names[zone] for zone in plan.memberships[own])
    return found


def _has_won(now: Presence, plan: FloorPlan, table: FixTable, row: int, diagonal: float) -> bool:
    """Count a fix whose guess is not in the likely zones, and return whether they must change."""
    time = float(table.time[row])
    likely = table.likely[row]
    verdicts = [table.zones[row], *filter(None, [likely and likely.zones])]
    if any(_rules_out(each, now.likely) for each in verdicts):
        return True
    now.away = now.away.with_fix(time)
    is_clear = now.likely is None or _distance(plan, table, row, now.likely) >= _CLEAR * diagonal
    now.clear = now.clear.with_fix(time) if is_clear else NO_RUN
    return now.clear.has_lasted(time, *_CLEARLY) or now.away.has_lasted(time, *_A_WHILE)


def _rules_out(verdict: Zones | LikelyZones, zones: Names | None) -> bool:
    """Return whether a verdict says that the target is not in just these zones."""
    if zones is None:
        return bool(verdict.inside) or not verdict.possible
    return not (zones.issuperset(verdict.inside) and zones.issubset(verdict.possible))


def _distance(plan: FloorPlan, table: FixTable, row: int, zones: Names) -> float:
    """Return how far a row's best guess is from the places that lie in just these zones."""
    numbers = {plan.names.index(name) for name in zones}
    is_alike = np.array([set(each) == numbers for each in plan.memberships])
    guess = table.best[row : row + 1]
    cells = np.flatnonzero(is_alike[plan.membership])
    return float(plan.distances(plan.boxes_on_plan(guess, guess), cells)[0])


def _changes(
    plan: FloorPlan, target: str, time: float, before: Presence, after: Presence
) -> Iterator[Event]:
    """Yield the events between two presences: first what is left, then what is entered."""
    kinds: Iterable[tuple[Literal["enter", "leave"], Presence, Presence]] = (
        ("leave", before, after),
        ("enter", after, before),
    )
    for kind, has, lacks in kinds:
        likely = (has.likely or frozenset()) - (lacks.likely or frozenset())
        for is_sure, zones in ((True, has.sure - lacks.sure), (False, likely)):
            for zone in sorted(zones, key=plan.names.index):
                yield Event(target, time, zone, kind, is_sure)
