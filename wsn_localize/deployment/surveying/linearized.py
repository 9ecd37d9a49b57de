"""The ranges of a survey as linear limits, which hold for nodes that stay within small boxes.

Polygons shrink one node at a time, and each node doubts whichever range suits it. A mixed-integer
program sees all nodes at once: a range that is wrong counts at both of its ends.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from rcc_core.spatial import Array, Mask, lengths
from .network import Links

_SOLVER_SLACK = 1e-5
"""HiGHS meets its limits to 1e-6. In units of the largest box, each result is widened by this."""
_MOST_BRANCHES = 200
"""A search that is cut short still gives a bound that holds."""


class LinearRanges:
    """The program whose variables are each node's offset from its box's centre, and each range's
    flag for being wrong. `limits` has the corners of the boxes, in shape (nodes, 2, dimension).
    """

    def __init__(self, links: Links, limits: Array, max_outliers: int) -> None:
        self._centers = limits.mean(axis=1)
        halves = limits[:, 1] - self._centers
        self._unit = halves.max() or 1.0
        self._halves = halves.ravel() / self._unit
        nodes, dimension = halves.shape
        count = len(links.first)

        # A distance grows by the offsets along the link, and by at most `bend` for those across it.
        between = self._centers[links.first] - self._centers[links.second]
        distances = lengths(between)
        along = between / np.maximum(distances, 1e-300)[:, None]
        play = halves[links.first] + halves[links.second]
        most_along = (np.abs(along) * play).sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            bend = lengths(play) ** 2 / (2 * (distances - most_along))
        bend = np.where(distances > most_along, bend, np.inf)
        room = most_along / self._unit
        most = np.minimum((links.far - distances) / self._unit + _SOLVER_SLACK, room)
        least = np.maximum((links.near - distances - bend) / self._unit - _SOLVER_SLACK, -room)

        ends = np.eye(nodes)[links.first] - np.eye(nodes)[links.second]
        growth = (ends[:, :, None] * along[:, None, :]).reshape(count, nodes * dimension)
        wrong_at_each_node = np.hstack([np.zeros((nodes, growth.shape[1])), np.abs(ends.T)])
        self._rules = [
            LinearConstraint(sparse.csr_array(np.hstack([growth, np.diag(most - room)])), ub=most),
            LinearConstraint(
                sparse.csr_array(np.hstack([growth, np.diag(least + room)])), lb=least
            ),
            LinearConstraint(sparse.csr_array(wrong_at_each_node), ub=max_outliers),
        ]
        self._is_flag = np.arange(growth.shape[1] + count) >= growth.shape[1]

    def limits(self) -> Array:
        """Return the smaller boxes that hold every layout which the program allows."""
        reaches = np.tile(self._halves, (2, 1))
        for variable in np.flatnonzero(self._halves).tolist():
            for side, sign in enumerate((1.0, -1.0)):
                found = self._least(sign * (np.arange(len(self._is_flag)) == variable))
                if found.mip_dual_bound is not None and found.x is not None:
                    reach = _SOLVER_SLACK - found.mip_dual_bound
                    reaches[side, variable] = min(reaches[side, variable], reach)
        below, above = (self._unit * reaches).reshape(2, *self._centers.shape)
        return np.stack([self._centers - below, self._centers + above], axis=1)

    def fewest_wrong(self) -> Mask:
        """Return the fewest ranges without which the others fit."""
        found = self._least(self._is_flag.astype(float))
        flags = np.zeros(len(self._is_flag)) if found.x is None else found.x
        return np.asarray(flags[self._is_flag] > 0.5)

    def _least(self, costs: Array) -> Any:
        flags = np.ones(self._is_flag.sum())
        return milp(
            costs,
            constraints=self._rules,
            integrality=self._is_flag,
            bounds=Bounds(np.append(-self._halves, 0 * flags), np.append(self._halves, flags)),
            options={"node_limit": _MOST_BRANCHES, "mip_rel_gap": 0.05},
        )
