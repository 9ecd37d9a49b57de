"""An oracle for any region: best-first bisection, which needs only a residual."""

from itertools import product

import numpy as np

_BATCH = 600
_PASSES = 100
"""Along a thin cone the cells are too many. The outer box then stays coarser."""


def boxes_around(residuals, low, high, resolution):
    """An inner and an outer box of the points whose `residuals` is at most 0.

    The residual must change no faster than the point moves. The outer box is that of the cells of
    this `resolution` that cannot be ruled out, and the inner one that of points that fit.
    """
    fitting, outer = [np.zeros((0, len(low)))], np.zeros((2, len(low)))
    shifts = np.array(list(product([-0.5, 0.5], repeat=len(low))))
    for axis, (side, sign) in product(range(len(low)), enumerate([1, -1])):
        centers, halves = np.mean([[low], [high]], axis=0), np.subtract([high], [low]) / 2
        for left in reversed(range(_PASSES)):
            ends = sign * centers[:, axis] - halves[:, axis]
            order = np.lexsort((halves[:, 0], ends))
            if np.linalg.norm(halves[order[0]]) < resolution or not left:
                outer[side, axis] = sign * ends[order[0]]
                break
            taken, rest = order[:_BATCH], order[_BATCH:]
            parts = (centers[taken, None] + shifts * halves[taken, None]).reshape(-1, len(low))
            sizes, values = halves[taken].repeat(len(shifts), axis=0) / 2, residuals(parts)
            fitting.append(parts[values <= 0])
            kept = values <= np.linalg.norm(sizes, axis=1)
            centers = np.vstack([centers[rest], parts[kept]])
            halves = np.vstack([halves[rest], sizes[kept]])
    points = np.vstack(fitting)
    return (points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf)), outer
