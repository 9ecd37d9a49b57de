"""Constraints from pairs of arrival times, when some of the receivers may be wrong.

A pair is wrong if either end is, so one late receiver would make every other look like an outlier.
Each receiver therefore states only what holds if it is right itself: a convex polytope around the
points that fit all pairs, once some choice of the *others* is left out. A wrong receiver then
breaks one statement, which is its own, and the box around all of them is exact.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from rcc_core.spatial import Array, ConstraintTable, Indices, Mask, Outcome
from wsn_localize.geometry import LocalCoordinates, TemplateDirections
from wsn_localize.measurements import Readings, WithPartner

_MOST_CHOICES = 500
_MOST_ROWS = 1_000_000
"""Of all choices for one fix together."""


def pair_constraints(
    pairs: Sequence[Readings], coords: LocalCoordinates
) -> tuple[ConstraintTable, Indices]:
    """Return the pairs' constraints, each owned by its pair's number, and each pair's two ends."""
    whole = pairs[0].concatenate(pairs)
    numbered = replace(whole, anchor=np.arange(len(whole)))
    parts = numbered.constraints(coords[whole.fix], sure=True)
    assert isinstance(whole, WithPartner)
    ends = np.column_stack([whole.anchor, whole.partner])
    return ConstraintTable.join(parts, coords.origin.shape[1]), ends


def receiver_constraints(
    pairs: Sequence[Readings], coords: LocalCoordinates, max_outliers: int
) -> Iterator[ConstraintTable]:
    """Yield for each fix and receiver the constraints that hold if that receiver is right.

    `coords` has a row for each fix. The constraints hold within its domain.
    """
    table, ends = pair_constraints(pairs, coords)
    template = TemplateDirections.of(table.dimension)
    for fix in np.unique(table.problems).tolist():
        rows = table.of_problem(fix)
        receivers, places = np.unique(ends[rows.owners], return_inverse=True)
        left_out = _choices(len(receivers), max_outliers, len(rows))
        choices, kept = np.nonzero(~left_out[:, places.reshape(-1, 2)].any(axis=2))
        domains = coords[[fix]].repeated(len(left_out))
        reaches = _supports(rows[kept].numbered(choices), domains, template)
        supports = np.where(left_out[:, :, None], -np.inf, reaches[:, None]).max(axis=0)

        own, sides = np.nonzero(np.isfinite(supports))
        yield ConstraintTable.half_spaces(
            np.full(len(own), fix), receivers[own], template.directions[sides], supports[own, sides]
        )
        wrong = receivers[supports[:, 0] == -np.inf]
        centers = np.zeros((len(wrong), table.dimension))
        yield ConstraintTable.balls(np.full(len(wrong), fix), wrong, centers, -np.ones(len(wrong)))


def can_excuse(broken: Sequence[Sequence[int]], max_outliers: int) -> bool:
    """Return whether so many anchors can be chosen that each broken reading names one of them.

    >>> can_excuse([[1, 2], [1, 3]], 1), can_excuse([[1, 2], [3]], 1)
    (True, False)
    """
    if not broken or not max_outliers:
        return not broken
    left = ([ends for ends in broken if anchor not in ends] for anchor in broken[0])
    return any(can_excuse(others, max_outliers - 1) for others in left)


def _choices(receivers: int, max_outliers: int, rows: int) -> Mask:
    """Return each way to leave out the wrong receivers, in shape (choices, receivers).

    If there are too many, receivers are left out in groups. That can only widen the region.
    """
    wrong = min(max_outliers, receivers - 1)
    most = min(_MOST_CHOICES, _MOST_ROWS // rows)
    groups = receivers
    while groups > wrong + 2 and math.comb(groups, wrong) > most:
        groups -= 1
    group_of = np.arange(receivers) % groups
    return np.array([np.isin(group_of, some) for some in combinations(range(groups), wrong)])


def _supports(
    rows: ConstraintTable, coords: LocalCoordinates, template: TemplateDirections
) -> Array:
    """Return how far each problem's region reaches in each direction: -inf if it is empty."""
    outcomes, points = rows.lowest_points(-template.directions, coords.lower, coords.upper)
    supports = template.through(points)
    supports[np.abs(points).max(axis=2) > 0.999 * coords.horizon[:, None]] = np.inf
    supports[outcomes == Outcome.TOO_HARD] = np.inf
    supports[outcomes == Outcome.EMPTY] = -np.inf
    return supports
