"""Sets that the exact solver cannot take, by cuts that it can.

A cut is a half-space or a sphere that every point of the set meets, but a candidate does not. So
each pass gives an outer bound, and stopping early only widens it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Outcome

MAX_PASSES = 60

Cutter = Callable[[Indices, Array], ConstraintTable]
"""From candidates, each with its problem's number, to cuts for those that the sets reject."""


class Optima(NamedTuple):
    outcomes: Indices
    points: Array
    rows: ConstraintTable
    """The constraints with all cuts."""


def lowest_points(
    rows: ConstraintTable,
    cutter: Cutter | None,
    objectives: Array,
    domains: tuple[Array, Array],
    max_outliers: int,
) -> Optima:
    outcomes, points = rows.lowest_points(objectives, *domains, max_outliers)
    fresh = np.repeat((outcomes == Outcome.FOUND)[:, None], len(objectives), axis=1)
    for _ in range(MAX_PASSES if cutter else 0):
        assert cutter
        fresh[:, 1:] &= (points[:, 1:] != points[:, :-1]).any(axis=2)
        cuts = cutter(np.nonzero(fresh)[0], points[fresh])
        if not len(cuts):
            break
        rows, cut = ConstraintTable.join([rows, cuts], points.shape[2]), np.unique(cuts.problems)
        own = (domains[0][cut], domains[1][cut])
        verdicts, moved = rows.of_problems(cut).lowest_points(objectives, *own, max_outliers)
        # A candidate that stays has been excused by an outlier, and needs no second look.
        found, fresh[:] = verdicts == Outcome.FOUND, False
        fresh[cut[found]] = (moved != points[cut]).any(axis=2)[found]
        points[cut[found]] = moved[found]
        outcomes[cut[verdicts == Outcome.EMPTY]] = Outcome.EMPTY
    return Optima(outcomes, points, rows)
