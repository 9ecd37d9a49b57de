"""Probabilities on a grid of cells, and how they spread while a target moves."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask

_LEAST_BLUR = 0.35
"""In cells. With less, probability would not pass smoothly between grids that differ."""
_TOP = 0.3
"""The top of a peak is its cells with more than this share of its greatest probability."""


@dataclass(frozen=True)
class Axis:
    """A row of `count` cells of one size, the first of which starts at `start`.

    Attributes:
        limits: the ends of the area on this axis. The first and last cell may reach beyond them.
    """

    start: float
    size: float
    count: int
    limits: tuple[float, float]

    @classmethod
    def over(cls, low: float, high: float, most: int, limits: tuple[float, float]) -> Self:
        """Return from about `most` / 2 to `most` cells that cover a span.

        Their size is a power of two, and their edges are multiples of it. So a fix mostly has the
        same cells as the one before, and no probability is smeared on the way.
        """
        if high - low <= most * math.ulp(max(abs(low), abs(high))):
            return cls(low, high - low, 1, limits)
        size = math.ldexp(1.0, math.frexp((high - low) / most)[1])
        first = math.floor(low / size)
        return cls(first * size, size, math.ceil(high / size) - first, limits)

    @property
    def centers(self) -> Array:
        """The middle of each cell, or the nearest place in the area."""
        return np.minimum(np.maximum(self.middles, self.limits[0]), self.limits[1])

    @property
    def middles(self) -> Array:
        """The middle of each cell."""
        return self.start + self.size * (np.arange(self.count) + 0.5)

    def place_of(self, coordinate: float) -> int | None:
        """Return the number of the cell that holds a coordinate, or None if none does."""
        if not self.start <= coordinate <= self.start + self.size * self.count:
            return None
        return min(int((coordinate - self.start) / (self.size or 1)), self.count - 1)

    def mean_of(self, cells: Indices, shares: Array) -> float:
        """Return the mean of some cells' centres, with shares that add up to 1."""
        return self.start + float(shares @ (self.centers[cells] - self.start))

    def span_of(self, first: int, last: int) -> tuple[float, float]:
        """Return where a run of cells begins and ends, within the area."""
        low, high = self.start + first * self.size, self.start + (last + 1) * self.size
        return max(low, self.limits[0]), min(high, self.limits[1])

    def chances_from(self, earlier: "Axis", shift: float, blur: float) -> Array:
        """Return the chance to get to each cell from each earlier one, in shape (own, earlier).

        The way is normal, with the mean `shift` and the deviation `blur`. The area's ends reflect.
        """
        if self.count == 1:  # as on a flat axis
            return np.ones((1, earlier.count))
        deviation = math.hypot(blur, _LEAST_BLUR * max(self.size, earlier.size))
        means = earlier.middles + shift
        # Mirrors on the edges of cells neither lose probability nor make any.
        low, high = np.array(self.limits) / self.size
        mirrors = np.floor(low) * self.size, np.ceil(high) * self.size
        near = [
            end for end in mirrors if means[0] - 4 * deviation < end < means[-1] + 4 * deviation
        ]
        images = np.array([means, *(2 * end - means for end in near)])
        apart = (self.middles[:, None] - images[:, None]) / deviation
        densities = np.exp(-0.5 * np.minimum(apart * apart, 200)).sum(axis=0)
        return np.asarray(densities * (self.size / deviation / math.sqrt(math.tau)))


Grid = tuple[Axis, ...]


def spread(values: Array, chances: list[Array]) -> Array:
    """Return values on a grid carried to another, by a matrix for each axis."""
    for matrix in chances:  # each product moves its axis to the end, so all end up in order
        values = (values.reshape(len(values), -1).T @ matrix.T).reshape(*values.shape[1:], -1)
    return values


def peak_of(grid: Grid, scores: Array) -> list[float]:
    """Return the likeliest point: the mean of the top of the highest peak, so finer than a cell."""
    from scipy.ndimage import label

    weights = np.maximum(np.exp(-scores) - _TOP, 0)
    peaks, _ = label(weights, np.ones((3,) * len(grid)))
    cells = np.nonzero(peaks == peaks.flat[scores.argmin()])
    shares = weights[cells] / weights[cells].sum()
    return [axis.mean_of(own, shares) for axis, own in zip(grid, cells, strict=True)]


def score_at(grid: Grid, scores: Array, point: Array) -> float:
    """Return the score of a point's cell, which is infinite beyond the grid."""
    cell = tuple(axis.place_of(x) for axis, x in zip(grid, point.tolist(), strict=True))
    return math.inf if None in cell else float(scores[cell])


def box_of(grid: Grid, marked: Mask) -> Array:
    """Return the two corners of the box around some cells, as far as they lie in the area."""
    cells = zip(grid, np.nonzero(marked), strict=True)
    return np.transpose([axis.span_of(own.min(), own.max()) for axis, own in cells])


def pixels_of(grid: Grid, marked: Mask, count: int) -> Mask:
    """Return which of `count` by `count` pixels over their box touch some cells, from above."""
    from_above = marked.reshape(*marked.shape[:2], -1).any(axis=2)
    touching = []
    for axis, ends in zip(grid[:2], box_of(grid, marked).T, strict=False):
        edges = np.linspace(ends[0], ends[1], count + 1)[:, None]
        starts = axis.middles - axis.size / 2
        overlaps = (edges[:-1] < starts + axis.size) & (starts < edges[1:])
        touching.append((overlaps | (ends[0] == ends[1])).astype(float))
    return spread(from_above.astype(float), touching) > 0
