"""A track's sure memory: each box, grown by `max_speed`, limits the next fix.

The grown box holds the target whenever the one before did, so it serves as the fix's own area. If
it shares no point with the fix's region, some bound was wrong, and nobody can tell which. The
memory is then dropped, so that one wrong reading cannot spoil a whole track.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, Outcome, box_objectives
from wsn_localize.results import FixTable, Status
from .regions import FixConstraints, Regions
from .schedule.windows import TIME_ROUNDING
from .site import Site

DROPPED = (
    "the readings do not fit where the track's other fixes put the target, so its memory is "
    "dropped here, and the boxes around this one may miss; check max_speed and the error bounds"
)
_ROUNDING = 1 + 2.0**-48
"""A way is this much longer, to cover the rounding of its product."""


class Batch(NamedTuple):
    """Some rows of a result. The regions of their fixes are made when they are asked for."""

    rows: slice
    regions: Callable[[], Regions]


class TimedBox(NamedTuple):
    """A box that held a target at some time, with its two corners in shape (2, dimension)."""

    time: float
    corners: Array

    def grown(self, time: float, speed: float) -> Array:
        """Return the corners of a box that holds the target at another time, earlier or later."""
        seconds = abs(time - self.time) + TIME_ROUNDING * (abs(time) + abs(self.time))
        way = _ROUNDING * speed * seconds
        return np.asarray(np.nextafter(self.corners + _OUTWARD * way, _OUTWARD * np.inf))


_OUTWARD = np.array([[-1.0], [1.0]])


class Remembered(NamedTuple):
    """What the memory says of some fixes. Corners have shape (fixes, 2, dimension).

    Attributes:
        limits: where the track's other fixes leave each target to be. An open side is infinite.
        boxes: each fix's box within its limits, or NaN.
        dropped: the fixes that did not fit their limits.
    """

    limits: Array
    boxes: Array
    dropped: Mask


def remember(
    site: Site,
    fixes: Indices,
    batches: list[Batch],
    alone: FixTable,
    last_boxes: dict[str, TimedBox],
) -> Remembered:
    """Carry each track's boxes forward and, unless the site is live, backward too.

    Args:
        batches: all rows, in order.
        alone: the boxes that the fixes have with no memory.
        last_boxes: each target's last box, by its id. It is brought up to date.
    """
    boxes = np.stack([alone.low, alone.high], axis=1)
    limits = np.broadcast_to(_OUTWARD * np.inf, boxes.shape)
    memory = Remembered(limits.copy(), boxes.copy(), np.zeros(len(fixes), bool))
    speeds = (site.stretch * site.fixes.speeds[site.fixes.target[fixes]]).tolist()
    after_a_step = {
        each.places.start for each in site.fixes.stretches(fixes) if each.follows_a_step
    }

    def carry(
        in_turn: Iterable[Batch], way: int, breaks: set[int], last: dict[str, TimedBox]
    ) -> None:
        """Pass over all rows in one direction. The memory does not reach the rows in `breaks`."""
        for batch in in_turn:
            for row in range(batch.rows.start, batch.rows.stop)[::way]:
                name, time, status = alone.id[row], alone.time[row], alone.status[row]
                if row in breaks or status is Status.INCONSISTENT:
                    last.pop(name, None)
                if np.isnan(boxes[row, 0, 0]):
                    continue
                if name in last:
                    carried = last[name].grown(time, speeds[row])
                    box = _narrowed(memory.boxes[row], carried, batch, row, status)
                    memory.limits[row] = _common(memory.limits[row], carried)
                    memory.boxes[row] = boxes[row] if box is None else box
                    memory.dropped[row] |= box is None
                last[name] = TimedBox(float(time), memory.boxes[row].copy())

    carry(batches, 1, after_a_step, last_boxes)
    if not site.live:
        carry(reversed(batches), -1, {row - 1 for row in after_a_step}, {})
    memory.limits[memory.dropped] = limits[0]
    return memory


def _common(first: Array, second: Array) -> Array:
    """Return the corners of what two boxes share. If that is nothing, they are out of order."""
    return np.array([np.maximum(first[0], second[0]), np.minimum(first[1], second[1])])


def _narrowed(box: Array, carried: Array, batch: Batch, row: int, status: Status) -> Array | None:
    """Return the box of the part of a fix's region that lies in another box, or None if none does.

    Anchors that did not agree have not found the region, so their box is only cut.
    """
    common = _common(box, carried)
    if (common[0] > common[1]).any():
        return None
    if (common == box).all() or status not in (Status.OK, Status.UNBOUNDED):
        return common
    own: FixConstraints = batch.regions().sure.of_fixes(np.array([row - batch.rows.start]))
    own = own.within(common[:1], common[1:])
    outcomes, points = own.lowest_points(box_objectives(box.shape[1]))
    if outcomes[0] != Outcome.FOUND:
        return None if outcomes[0] == Outcome.EMPTY else common
    return _common(common, np.vstack(own.coords.corners(points)))
