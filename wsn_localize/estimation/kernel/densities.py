"""The cost of one reading's error: a table that is linear between its errors and its distances."""

from typing import NamedTuple, TypeAlias

from rcc_core.jit.compiling import borrows
from rcc_core.spatial import Array, Indices

Blend: TypeAlias = tuple[int, float]
"""A distance, as a row of costs and the share of the way from it to the next row."""


class Densities(NamedTuple):
    """The costs of all kinds' errors. `costs` has a spare last row.

    Attributes:
        scales: for each density, the unit of its errors.
        steps: for each density, the number of the last error that it lists.
        first_rows: where each density's rows of costs start, and then where the last one's end.
        errors: for each density, the errors that it lists. Beyond them, costs stay the same.
        distances: the distance that each row of `costs` is for.
    """

    scales: Array
    steps: Indices
    first_rows: Indices
    errors: Array
    distances: Array
    costs: Array


@borrows
def blend_at(table: Densities, density: int, distance: float) -> Blend:
    """Return the place of a distance among a density's rows."""
    row = table.first_rows[density]
    last = table.first_rows[density + 1] - 1
    while row < last and table.distances[row + 1] <= distance:
        row += 1
    beyond = distance - table.distances[row]
    if row == last or beyond <= 0:
        return row, 0.0
    return row, beyond / (table.distances[row + 1] - table.distances[row])


@borrows
def cost_at(table: Densities, density: int, error: float, near: Blend, far: Blend) -> float:
    """Return at most the cost of an error between two distances. For one distance it is exact."""
    step = _step_before(table, density, error)
    start = table.errors[density, step]
    share = min(max((error - start) / (table.errors[density, step + 1] - start), 0.0), 1.0)
    cost = _listed_cost(table, step, near, far)
    return float(cost + share * (_listed_cost(table, step + 1, near, far) - cost))


@borrows
def costs_under(
    table: Densities, density: int, error: float, spread: float, near: Blend, far: Blend
) -> tuple[float, float, float]:
    """Return two lower bounds on the cost within `spread` of an error, between two distances.

    The first is a constant. The second is a line, given by its value at `error` and its slope.
    """
    first = cost_at(table, density, error - spread, near, far)
    last = cost_at(table, density, error + spread, near, far)
    least = min(first, last)
    middle = (first + last) / 2
    slope = (last - first) / (2 * spread)
    first_step = _step_before(table, density, error - spread)
    for step in range(first_step, table.steps[density] + 1):
        ahead = table.errors[density, step] - error
        if ahead >= spread:
            break
        if ahead > -spread:
            cost = _listed_cost(table, step, near, far)
            least = min(least, cost)
            middle = min(middle, cost - slope * ahead)
    return least, middle, slope


@borrows
def _step_before(table: Densities, density: int, error: float) -> int:
    """Return the number of the listed error that starts the step in which an error lies."""
    steps = table.steps[density]
    squashed = error / (table.scales[density] + abs(error))
    return int(min(int((squashed + 1) / 2 * steps), steps - 1))


@borrows
def _listed_cost(table: Densities, step: int, near: Blend, far: Blend) -> float:
    """Return the least cost of a listed error between two distances."""
    if far[1] == 0 and far[0] == near[0]:
        return float(table.costs[far[0], step])
    least = min(_blended(table.costs, step, near), _blended(table.costs, step, far))
    for row in range(near[0] + 1, far[0] + 1):
        least = min(least, table.costs[row, step])
    return least


@borrows
def _blended(costs: Array, step: int, blend: Blend) -> float:
    row, share = blend
    return float(costs[row, step] + share * (costs[row + 1, step] - costs[row, step]))
