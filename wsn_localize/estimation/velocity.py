"""A track's velocity: the way that its best guess has lately gone, over the time that it took."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Point
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable

_QUIET = 10
"""Steps fade so slowly that the guesses' noise adds only one part in so many of `max_speed`."""
_NOISE_SHARE = 0.1
"""The share of the noise that each new step makes up."""


class Motion(NamedTuple):
    """A track's last guess, and the sums of its steps, in which older ones count less.

    Attributes:
        noise: by how much a step usually differs from what the velocity before it foretold.
    """

    time: float
    point: Point
    way: Point
    seconds: float
    noise: float

    @classmethod
    def after(
        cls, last: "Motion | None", time: float, guess: Iterable[float], speed: float
    ) -> Self:
        """Return the motion after one more guess, of a target with this `max_speed`."""
        point = tuple(map(float, guess))
        if last is None:
            return cls(time, point, (0.0,) * len(point), 0.0, 0.0)
        seconds = time - last.time
        step = [now - then for now, then in zip(point, last.point, strict=True)]
        foretold = [x * seconds / (last.seconds or math.inf) for x in last.way]
        noise = last.noise + _NOISE_SHARE * (math.dist(step, foretold) - last.noise)
        kept = math.exp(-seconds * speed / (_QUIET * noise + 1e-200))
        way = tuple(kept * before + new for before, new in zip(last.way, step, strict=True))
        return cls(time, point, way, kept * last.seconds + seconds, noise)

    def velocity(self, speed: float) -> Point:
        """Return the velocity that the sums show."""
        return _velocity(self.way, self.seconds, speed)


def _velocity(way: Sequence[float], seconds: float, speed: float) -> Point:
    """Return a way over its seconds, but no faster than `max_speed`, whatever the guesses did."""
    seconds = max(seconds, math.hypot(*way) / max(speed, 1e-100), 1e-300)
    return tuple(x / seconds if speed else 0.0 for x in way)


def fill_in_velocities(
    site: Site, fixes: Indices, table: FixTable, motions: dict[str, Motion]
) -> None:
    """Give each fix of a track that has a best guess its velocity. With no other fix it is zero.

    `motions` has each target's last motion, by its id, and is brought up to date.
    """
    for stretch in site.fixes.stretches(fixes):
        if stretch.follows_a_step:
            motions.pop(stretch.target, None)
        rows = [row for row in stretch.places if not math.isnan(table.best[row, 0])]
        if math.isnan(stretch.speed) or not rows:
            continue
        speed = stretch.speed
        times, points = table.time[rows], table.best[rows]
        ways, seconds, motions[stretch.target] = _summed(
            times, points, speed, motions.get(stretch.target)
        )
        if not site.live:  # the same backwards in time, in which the target goes the other way
            back_ways, back_seconds, _ = _summed(-times[::-1], points[::-1], speed, None)
            ways -= back_ways[::-1]
            seconds += back_seconds[::-1]
        for row, way, own in zip(rows, ways.tolist(), seconds.tolist(), strict=True):
            table.velocity[row] = _velocity(way, own, speed)


def _summed(
    times: Array, points: Array, speed: float, last: Motion | None
) -> tuple[Array, Array, Motion]:
    """Return at each fix the faded sums of the steps' ways and seconds, and the last motion."""
    motions = []
    for time, point in zip(times.tolist(), points.tolist(), strict=True):
        last = Motion.after(last, time, point, speed)
        motions.append(last)
    ways = np.array([each.way for each in motions])
    return ways, np.array([each.seconds for each in motions]), motions[-1]
