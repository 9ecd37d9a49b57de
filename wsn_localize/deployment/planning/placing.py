"""Choosing spots for more anchors, so that the worst error over the ground is least.

It is a local search from a few starts: each anchor in turn moves to the best of some near and some
random spots. The search looks at a sample of the ground, to which it adds the points that turn out
worst. It finds good layouts, but cannot prove that one is the best.
"""

from collections.abc import Callable, Iterator

import numpy as np
import shapely
from numpy.random import Generator

from rcc_core.spatial import Array, Indices, lengths
from .accuracy import Accuracy

_SAMPLE = 100
_CHECKED = 2_500
_NEAR_SPOTS = 12
_RANDOM_SPOTS = 28
_SCREENING_POINTS = 12
_FINALISTS = 6
_SWEEPS = 4
_POWERS = (4, 16, 64)
"""The search lessens these means of powers of the errors in turn. The greatest alone would not tell
a move that mends one of several bad spots from one that mends none."""
_STARTS = 3


class Placer:
    """Searches among the last anchors of `accuracy`, which stand for the spots.

    Args:
        fixed: how many anchors stand already. They come first.
        places: the ground.
    """

    def __init__(self, accuracy: Accuracy, fixed: int, places: Array, rng: Generator) -> None:
        self._accuracy = accuracy
        self._fixed = fixed
        self._spots = accuracy.anchor_positions[fixed:, :2]
        self._rng = rng
        self._all_places = places
        self._places = places[rng.permutation(len(places))[:_CHECKED]]
        self._ground = accuracy.positions_of(self._places)[:, :2]
        self._sample = self._places[_spread_out(self._ground, self._ground[:0], _SAMPLE)]
        extent = np.ptp(np.vstack([self._ground, self._spots]), axis=0)
        self._unlimited = 2 * float(lengths(extent))

    def best_spots(self, count: int, report: Callable[[int, int], None]) -> Indices:
        """Return the numbers of `count` spots. `report` gets the work done, and its total."""
        layouts = list(self._starts(count))
        stages = _STARTS * len(_POWERS)
        report(0, stages)
        for start, layout in enumerate(layouts[:_STARTS]):
            for stage, power in enumerate(_POWERS, 1):
                layout = self._improved(layout, power)
                errors = self._errors(layout[None], self._places)[0]
                self._sample = np.vstack([self._sample, self._places[np.argsort(-errors)[:40:10]]])
                report(start * len(_POWERS) + stage, stages)
            layouts.append(layout)
        errors = self._errors(np.array(layouts), self._all_places)
        return np.sort(layouts[np.lexsort((errors.mean(axis=1), errors.max(axis=1)))[0]])

    def _starts(self, count: int) -> Iterator[Indices]:
        """Yield layouts: the outermost corners, spots that are far apart, and an even cover."""
        spots = self._spots
        standing = self._accuracy.anchor_positions[: self._fixed, :2]
        hull = shapely.get_coordinates(
            shapely.multipoints(spots).convex_hull.simplify(1e-6 * self._unlimited)
        )
        corners = np.unique(lengths(spots - hull[:, None]).argmin(axis=1))
        outermost = corners[_spread_out(spots[corners], standing, count)]
        rest = _spread_out(spots, np.vstack([standing, spots[outermost]]), count - len(outermost))
        yield self._distinct(spots[np.append(outermost, rest)])
        centers = spots[_spread_out(spots, standing, count)]
        yield self._distinct(centers)
        for _ in range(10):  # Lloyd's method
            nearest = lengths(self._ground[:, None] - np.vstack([centers, standing])).argmin(axis=1)
            for center in np.unique(nearest[nearest < count]).tolist():
                centers[center] = self._ground[nearest == center].mean(axis=0)
        yield self._distinct(centers)

    def _distinct(self, points: Array) -> Indices:
        """Return for each point in turn the nearest spot that is still free."""
        taken: list[int] = []
        for point in points:
            distances = lengths(self._spots - point)
            distances[taken] = np.inf
            taken.append(int(distances.argmin()))
        return np.array(taken)

    def _improved(self, layout: Indices, power: int) -> Indices:
        errors = self._errors(layout[None], self._sample)[0]
        for _ in range(_SWEEPS):
            before = layout
            for anchor in range(len(layout)):
                layout, errors = self._with_one_moved(layout, errors, anchor, power)
            if (layout == before).all():
                break
        return layout

    def _with_one_moved(
        self, layout: Indices, errors: Array, anchor: int, power: int
    ) -> tuple[Indices, Array]:
        """Return the layout and its errors on the sample, with one anchor moved if that helps."""
        near = np.argsort(lengths(self._spots - self._spots[layout[anchor]]))[: _NEAR_SPOTS + 1]
        spots = np.setdiff1d([*near, *self._rng.choice(len(self._spots), _RANDOM_SPOTS)], layout)
        if not len(spots):
            return layout, errors
        tried = np.tile(layout, (len(spots), 1))
        tried[:, anchor] = spots

        # The points that are worst now show where it helps, and those near it where it harms.
        ground = self._accuracy.positions_of(self._sample)[:, :2]
        served = np.argsort(lengths(ground - self._spots[layout[anchor]]))[
            : 2 * _SCREENING_POINTS : 4
        ]
        telling = np.union1d(np.argsort(-errors)[:_SCREENING_POINTS], served)
        screened = _mean_of_powers(self._errors(tried, self._sample[telling]), power)
        finalists = tried[np.argsort(screened, kind="stable")[:_FINALISTS]]
        theirs = self._errors(finalists, self._sample)
        best = _mean_of_powers(theirs, power).argmin()
        if _mean_of_powers(theirs[best], power) < _mean_of_powers(errors, power) * (1 - 1e-4):
            return finalists[best], theirs[best]
        return layout, errors

    def _errors(self, layouts: Indices, places: Array) -> Array:
        """Return the worst errors in shape (layouts, places), with a large one for no limit."""
        standing = np.tile(np.arange(self._fixed), (len(layouts), 1))
        anchors = np.hstack([standing, self._fixed + np.sort(layouts)]).repeat(len(places), axis=0)
        errors = self._accuracy.errors(np.tile(places, (len(layouts), 1)), anchors, worst=True)
        return np.nan_to_num(errors, nan=self._unlimited).reshape(len(layouts), -1)


def _mean_of_powers(errors: Array, power: int) -> Array:
    greatest = errors.max(axis=-1, keepdims=True) + 1e-300
    return np.asarray(
        greatest[..., 0] * ((errors / greatest) ** power).mean(axis=-1) ** (1 / power)
    )


def _spread_out(points: Array, taken: Array, count: int) -> Indices:
    """Return up to `count` points, each the farthest from those before it and from those taken."""
    others = taken if len(taken) else points.mean(axis=0, keepdims=True)
    gaps = np.min([lengths(points - other) for other in others], axis=0)
    chosen = []
    for _ in range(min(count, len(points))):
        chosen.append(int(gaps.argmax()))
        to_chosen = lengths(points - points[chosen[-1]])
        gaps = np.minimum(gaps, to_chosen) if len(taken) or len(chosen) > 1 else to_chosen
        gaps[chosen] = -1
    return np.array(chosen, np.int64)
