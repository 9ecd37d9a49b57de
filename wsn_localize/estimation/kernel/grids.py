"""A fix's cost in each cell of a grid."""

from typing import Any

import numpy as np

from rcc_core.jit.kernel import kernel
from rcc_core.spatial import Array, Vector
from .costs import Costs, cost_bounds, no_costs


def _example() -> tuple[Any, ...]:
    return no_costs(), np.zeros(0), np.zeros(0), np.zeros(0), (0.0, 0.0, 0.0)


@kernel(
    example=_example,
    interpreted_seconds=lambda fix, xs, ys, zs, _: (
        4e-5 * len(fix.terms) * len(xs) * len(ys) * len(zs)
    ),
    worth_seconds=3,
)
def grid_costs(fix: Costs, xs: Array, ys: Array, zs: Array, half: Vector) -> Array:
    """Return about the least cost in each cell, given the cells' centres and their half-widths.

    The cost at the centre would not do, as a thin ring can pass between the centres.
    """
    costs = np.empty((len(xs), len(ys), len(zs)))
    for i in range(len(xs)):
        for j in range(len(ys)):
            for k in range(len(zs)):
                costs[i, j, k] = cost_bounds(fix, (xs[i], ys[j], zs[k]), half)[0]
    return costs
