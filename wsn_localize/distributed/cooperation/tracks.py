"""Cooperating sensors that move: each fix of a track is a node of its own.

A fix hears each neighbour through the readings of its window. They link it to one of that
neighbour's fixes, and are grown by the ways that both can have gone in between.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Groups, Indices, Mask, pair_keys
from wsn_localize.measurements import Readings
from wsn_localize.regions.schedule.windows import TIME_ROUNDING, time_keys
from wsn_localize.regions.site import Site


class Steps(NamedTuple):
    """Nodes that are fixes of one track, and how far apart they can be."""

    node: Indices
    neighbour: Indices
    way: Array


@dataclass(frozen=True)
class Nodes:
    """A node for each anchor and for each sensor's fix, in the order of their members and of time.

    Attributes:
        members: each node's place in `Site.anchors`, which has the sensors too.
        of_fixes: the node of each of the site's fixes.
        fixes: each node's fix, or -1 for an anchor.
        times: each node's time, or NaN if it stands still.
    """

    site: Site
    members: Indices
    of_fixes: Indices
    fixes: Indices
    times: Array

    @classmethod
    def of(cls, site: Site) -> Self:
        """Return the nodes of a site. With no tracks, node i is member i."""
        schedule = site.fixes
        member_of_fix = _members_of(site, schedule.targets)[schedule.target]
        own = np.flatnonzero(~site.observers.listed[member_of_fix])
        anchors = np.flatnonzero(site.observers.listed)
        members = np.append(anchors, member_of_fix[own])
        order = np.argsort(members, kind="stable")
        fixes = np.append(np.full(len(anchors), -1), own)[order]
        of_fixes = np.searchsorted(members[order], member_of_fix)
        of_fixes[fixes[fixes >= 0]] = np.flatnonzero(fixes >= 0)
        times = np.append(schedule.time, np.nan)[fixes]
        return cls(site, members[order], of_fixes, fixes, times)

    @property
    def move(self) -> bool:
        """Whether the site has tracks."""
        return not np.isnan(self.site.fixes.speeds).all()

    def steps(self) -> Steps:
        """Return the step to each fix of a track from the one before and, unless live, after."""
        later = np.flatnonzero(np.diff(self.members) == 0) + 1
        speeds = self.site.fixes.speeds[self.site.fixes.target[self.fixes[later]]]
        seconds = (
            self.times[later] - self.times[later - 1] + 2 * TIME_ROUNDING * abs(self.times[later])
        )
        ways = speeds * seconds * self.site.stretch
        if self.site.live:
            return Steps(later, later - 1, ways)
        return Steps(np.append(later, later - 1), np.append(later - 1, later), np.tile(ways, 2))

    def links(self, *, instant: bool) -> tuple[list[Readings], list[Readings]]:
        """Return the readings that limit the node that was observed, and those for the observer.

        Their `fix` and `anchor` are nodes. With `instant`, a fix has only those of its own time.
        """
        site = self.site
        nodes = np.flatnonzero(self.fixes >= 0)
        kinds = site.readings(self.fixes[nodes])
        if not kinds:
            return [], []
        columns = ((each.row, nodes[each.fix], each.anchor) for each in kinds)
        rows, own, observers = map(np.concatenate, zip(*columns, strict=True))
        is_observer = self.members[own] == observers
        names, targets = site.scenario.observations.numbered("target")
        observed = _members_of(site, names)[targets[rows]]
        times = site.scenario.observations.column("time")[rows]
        others = np.where(is_observer, observed, observers)
        other, is_usable = self._other_ends(own, others, times)
        if instant:
            is_usable &= np.isnan(self.times[own]) | (self.times[own] == times)
        drift = self._drift(other, rows)

        seen, seeing = [], []
        ends = np.cumsum(list(map(len, kinds)))
        for each, places in zip(kinds, np.split(np.arange(len(rows)), ends[:-1]), strict=True):
            turned = is_observer[places]
            linked = replace(
                each,
                fix=np.where(turned, other[places], own[places]),
                anchor=np.where(turned, own[places], other[places]),
                error=each.error + site.observers.errors[observed[places]],
                drift=each.drift + drift[places],
            )
            seen.append(linked[np.flatnonzero(is_usable[places] & ~turned)])
            seeing.append(linked[np.flatnonzero(is_usable[places] & turned)])
        return seen, seeing

    def _other_ends(self, own: Indices, others: Indices, times: Array) -> tuple[Indices, Mask]:
        """Return the node of the other member for each of some readings, and whether there is one.

        That is the one nearest to the link's freshest reading, so that a link's readings merge. A
        still sensor has use for each place of a passing one, unless it must outvote spikes.
        """
        links = np.unique(pair_keys(own, others), return_inverse=True)[1]
        order = np.lexsort((np.abs(times - self.times[own]), links))
        pivots = times[order[Groups.of(links[order]).starts]][links]
        if not self.site.scenario.bad_readings:
            pivots = np.where(np.isnan(self.times[own]), times, pivots)

        keys = time_keys(self.members, np.nan_to_num(self.times))
        first = np.searchsorted(self.members, others)
        last = np.searchsorted(self.members, others, "right") - 1
        stands = np.isnan(self.times[first])
        if self.site.live:
            so_far = np.searchsorted(
                keys, time_keys(others, np.nan_to_num(self.times[own])), "right"
            )
            last = np.where(stands, last, so_far - 1)
        after = np.searchsorted(keys, time_keys(others, np.nan_to_num(pivots)))
        before, after = (np.maximum(np.minimum(x, last), first) for x in (after - 1, after))
        is_nearer = np.abs(self.times[before] - pivots) < np.abs(self.times[after] - pivots)
        return np.where(is_nearer, before, after), last >= first

    def _drift(self, nodes: Indices, rows: Indices) -> Array:
        """Return how far each of some nodes can be from where it was at an observation."""
        schedule = self.site.fixes
        moves = ~np.isnan(self.times[nodes])
        # A row is in the schedule once for each end, and one that stands still has no time there.
        places = np.flatnonzero(
            schedule.times == self.site.scenario.observations.column("time")[schedule.order]
        )
        place_of_row = np.zeros(len(self.site.resolved), np.int64)
        place_of_row[schedule.order[places]] = places
        drift = np.zeros(len(nodes))
        drift[moves] = schedule.drift(self.fixes[nodes[moves]], place_of_row[rows[moves]])[0]
        return drift * self.site.stretch


def _members_of(site: Site, names: list[str]) -> Indices:
    numbers = {name: number for number, name in enumerate(site.anchors)}
    return np.array([numbers[name] for name in names], np.int64)
