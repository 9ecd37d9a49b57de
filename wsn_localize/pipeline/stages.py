"""From some fixes to their rows, with all that a fix of a track takes over from the others.

Batches are solved each by itself, in any process. What passes from fix to fix, which is the memory
and the events, is done between and after those stages, in the order of the fixes. A whole log and
a tracker's next few fixes go this same way; the tracker only keeps the `Past` between calls.
"""

from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from rcc_core.spatial import Array, Indices
from wsn_localize.distributed.options import Mode
from wsn_localize.estimation.velocity import Motion, fill_in_velocities
from wsn_localize.regions.memory import DROPPED, Batch, TimedBox, remember
from wsn_localize.regions.site import Site
from wsn_localize.regions.zones.presence import Presence
from wsn_localize.results import FixTable, Located
from .batches import Batches, Progress
from .locator import Locator

if TYPE_CHECKING:
    from wsn_localize.estimation.likely.filtering import Belief


@dataclass
class Past:
    """What the next fixes of tracks take over from the earlier ones, each by its target's id.

    Attributes:
        times: the time of the last fix.
    """

    times: dict[str, float] = field(default_factory=dict)
    boxes: dict[str, TimedBox] = field(default_factory=dict)
    beliefs: dict[str, "Belief"] = field(default_factory=dict)
    motions: dict[str, Motion] = field(default_factory=dict)
    presences: dict[str, Presence] = field(default_factory=dict)

    def forget(self, target: str) -> None:
        """Let go of all that is kept of one target."""
        for own in vars(self).values():
            own.pop(target, None)

    def forget_places(self) -> None:
        """Let go of all that is in coordinates, as when those change."""
        for own in (self.times, self.boxes, self.beliefs, self.motions):
            own.clear()


def located(locator: Locator, fixes: Indices, past: Past, jobs: int, report: Progress) -> Located:
    """Return the rows of some fixes, solved in up to `jobs` processes, and update `past`.

    Each target's fixes must stand together, in their order.
    """
    site, options = locator.site, locator.options
    is_track = ~np.isnan(site.fixes.time[fixes])
    if not (site.scenario.memory and is_track.any()):
        found = _each_alone(locator, fixes, jobs, report)
    elif is_track.all():
        found = Located(_with_memory(locator, fixes, past, jobs, report), {})
    else:
        still = _each_alone(locator, fixes[~is_track], jobs, lambda done, total: None).table
        tracks = _with_memory(locator, fixes[is_track], past, jobs, report)
        places = np.argsort(np.argsort(is_track, kind="stable"))
        found = Located(FixTable.join([still, tracks])[places], {})
    if site.scenario.zones and options.best:
        from wsn_localize.regions.zones.events import fill_in_events

        fill_in_events(site, fixes, found.table, past.presences)
    return found


def _each_alone(locator: Locator, fixes: Indices, jobs: int, report: Progress) -> Located:
    """Return the rows of fixes that take nothing from each other."""
    if len(fixes) != 1:
        batches = Batches(locator.site, fixes, locator.options, jobs)
        return batches.gathered(partial(_located, locator, fixes), report)
    # The progress of a single fix is that of the sides of its boxes.
    sides = 2 * locator.site.dimension * (2 if locator.options.mode is Mode.BOTH else 1)
    done = count(1)
    report(0, sides)
    found = locator.locate(fixes, lambda: report(min(next(done), sides), sides))
    report(sides, sides)
    return found


def _with_memory(
    locator: Locator, fixes: Indices, past: Past, jobs: int, report: Progress
) -> FixTable:
    """Return the rows of tracks: each fix is solved alone, and again where the memory cuts it."""
    site = locator.site
    batches = Batches(site, fixes, locator.options, jobs)
    in_order = [Batch(rows, partial(locator.regions, fixes[rows])) for rows in batches.rows]
    table = batches.gathered(
        partial(_enclosed, locator, fixes), lambda done, total: report(done // 2, total)
    ).table

    memory = remember(site, fixes, in_order, table, past.boxes)
    for row in np.flatnonzero(memory.dropped).tolist():
        table.warnings[row] += (DROPPED,)
    has_guesses = locator.options.best and _guess(
        locator, fixes, in_order, past, table, memory.boxes
    )
    limits = memory.limits + np.array([[-1], [1]]) * _margin(site)
    table = batches.gathered(
        partial(_narrowed, locator, fixes, table, limits, has_guesses),
        lambda done, total: report((total + done) // 2, total),
    ).table
    fill_in_velocities(site, fixes, table, past.motions)
    past.times.update(zip(table.id.tolist(), table.time.tolist(), strict=True))
    return table


def _margin(site: Site) -> float:
    """Return by how much a calibration widens the remembered limits, to keep its coverage."""
    terms = site.scenario.calibration
    return (terms and (terms.live_memory_margin if site.live else terms.memory_margin)) or 0.0


def _guess(
    locator: Locator,
    fixes: Indices,
    batches: list[Batch],
    past: Past,
    table: FixTable,
    boxes: Array,
) -> bool:
    """Fill in the likeliest points and any likely regions by the memory, if it is used for them."""
    from wsn_localize.estimation.likely import with_memory
    from wsn_localize.estimation.likely.evidence import Turns

    site, options = locator.site, locator.options
    if not with_memory.remembers_likely(site):
        return False
    common = site, fixes, batches, Turns.of(site, fixes, past.times), past.beliefs
    if site.scenario.error_model:
        table.best = with_memory.fill_in_likely_with_memory(
            *common, table, shaped=options.region, drawn=options.drawn
        )
    else:
        table.best = with_memory.guesses_with_memory(*common, (boxes[:, 0], boxes[:, 1]))
    return True


def _located(locator: Locator, fixes: Indices, rows: slice) -> Located:
    return locator.locate(fixes[rows])


def _enclosed(locator: Locator, fixes: Indices, rows: slice) -> Located:
    return locator.enclose(fixes[rows])


def _narrowed(
    locator: Locator, fixes: Indices, alone: FixTable, limits: Array, has_guesses: bool, rows: slice
) -> Located:
    table = alone[rows]
    regions = locator.narrow(fixes[rows], table, limits[rows])
    locator.complete(fixes[rows], regions, table, has_guesses=has_guesses)
    return Located(table, {})
