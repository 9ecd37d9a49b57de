"""What the readings of each fix of a track tell its likely memory."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask
from wsn_localize.regions.site import Site
from .filtering import Evidence, Likelihood, Moment
from .grids import Axis
from .scoring import Scoring


class Turns(NamedTuple):
    """Which readings are fresh for each of some fixes: those after `since` and up to `until`.

    Live, a reading is fresh for the first fix that has it. Otherwise it is for the nearest.
    """

    since: Array
    until: Array
    follows_a_step: Mask

    @classmethod
    def of(cls, site: Site, fixes: Indices, last_times: Mapping[str, float]) -> Self:
        """Return the turns of some fixes. `last_times` has the time of a target's fix before."""
        times = site.fixes.time[fixes]
        turns = cls(np.zeros(len(fixes)), times.copy(), np.zeros(len(fixes), bool))
        for stretch in site.fixes.stretches(fixes):
            first, stop = stretch.places.start, stretch.places.stop
            own = times[first:stop]
            ends = own if site.live else np.append((own[:-1] + own[1:]) / 2, np.inf)
            before = -np.inf if stretch.follows_a_step else last_times.get(stretch.target, -np.inf)
            turns.since[first:stop] = np.append(before, ends[:-1])
            turns.until[first:stop] = ends
            turns.follows_a_step[first] = stretch.follows_a_step
        return turns

    def at(self, places: slice | Indices) -> "Turns":
        """Return the turns of some of the fixes."""
        return Turns._make(column[places] for column in self)


def evidence_of(
    site: Site,
    fixes: Indices,
    scoring: Scoring,
    turns: Turns,
    boxes: tuple[Array, Array],
    most_cells: int,
) -> Iterator[Evidence]:
    """Yield the evidence of each of some fixes.

    Args:
        scoring: that of these fixes.
        boxes: the corners of a box for each grid to cover. A fix with no finite one has no grid.
        most_cells: along each side of a grid.
    """
    schedule = site.fixes
    taken = site.scenario.observations.column("time")
    fresh = scoring.only(
        lambda fix, row: (turns.since[fix] < taken[row]) & (taken[row] <= turns.until[fix])
    )
    low, high = boxes
    usable = np.isfinite(high - low).all(axis=1) & (scoring.weights > 0)
    limits = site.limits(fixes).swapaxes(1, 2).tolist()
    for place, fix in enumerate(fixes.tolist()):
        target = schedule.target[fix]
        likelihood = None
        if usable[place]:
            sides = zip(low[place].tolist(), high[place].tolist(), limits[place], strict=True)
            grid = tuple(Axis.over(a, b, most_cells, tuple(ends)) for a, b, ends in sides)
            own = scoring.on_grid(place, grid)
            speed = float(schedule.speeds[target])
            span = schedule.times[schedule.stop[fix] - 1] - schedule.times[schedule.start[fix]]
            moment = Moment(
                time=float(schedule.time[fix]),
                grid=grid,
                span=float(span if site.live else span / 2),
                speed=speed,
                drift=tuple((speed * scoring.velocities[place]).tolist()),
            )
            share = float(fresh.weights[place] / scoring.weights[place])
            if own.min() < np.inf:
                likelihood = Likelihood(moment, own, fresh.on_grid(place, grid), share)
        yield Evidence(schedule.targets[target], bool(turns.follows_a_step[place]), likelihood)
