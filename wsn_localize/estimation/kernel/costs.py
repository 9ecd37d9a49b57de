"""The cost of a point under the error model, and a lower bound on it within a cell.

A fix's cost is a sum of *terms*, one for each reading whose errors have a density. A reading with
no density, such as a `max_range`, is a *fence*: a point outside its bounds is ruled out.
"""

import math
from typing import NamedTuple

import numpy as np

from rcc_core.jit.compiling import borrows
from rcc_core.spatial import ZERO, Array, Vector, along
from .densities import Densities, blend_at, cost_at, costs_under
from .quantities import (
    AZIMUTH,
    DISTANCE,
    Variation,
    around_leaned,
    distance_in,
    from_local_vertical,
    logarithm_of,
    quantity_in,
    reach,
)

GEOMETRY, POSITION, REFERENCE, TILT = 0, 1, 4, 7
"""The first columns of terms and of fences. A position and a reference take three, a tilt two."""
LOGARITHMIC, INTERCEPT, SLOPE, WEIGHT, DENSITY = range(9, 14)
"""A term's other columns. Its error is `INTERCEPT + SLOPE * quantity`."""
LOW, HIGH, SLACK, ANCHOR = range(9, 13)
"""A fence's other columns. Its quantity lies from LOW to HIGH within SLACK of the target."""


class Costs(NamedTuple):
    """All that the cost of a fix's points depends on, with columns as named in this module.

    Attributes:
        fences: the bounds of the readings that have no density, in the order of their anchors.
        max_outliers: a point may lie outside the fences of so many anchors.
    """

    terms: Array
    fences: Array
    densities: Densities
    max_outliers: int


def no_costs() -> Costs:
    """Return costs with no term and no fence, which show a kernel the types to compile for."""
    table = np.zeros((0, 0))
    starts = np.zeros(1, np.int64)
    return Costs(table, table, Densities(np.zeros(0), starts, starts, table, np.zeros(0), table), 0)


@borrows
def point_cost(fix: Costs, point: Vector) -> float:
    """Return the cost of a point, which is infinite outside the fences."""
    if len(fix.fences) and _is_walled_off(fix, point, ZERO):
        return math.inf
    terms = fix.terms
    total = 0.0
    for row in range(len(terms)):
        density = int(terms[row, DENSITY])
        distance, quantity = _distance_and_quantity(terms, row, point, ZERO)
        blend = blend_at(fix.densities, density, distance[0])
        error = terms[row, INTERCEPT] + terms[row, SLOPE] * quantity[0]
        total += terms[row, WEIGHT] * cost_at(fix.densities, density, error, blend, blend)
    return total


@borrows
def cost_bounds(fix: Costs, center: Vector, half: Vector) -> tuple[float, float, Vector]:
    """Return at most the cost of any point in a cell, and a plane under the cost there.

    The plane is given by its value at the centre and its gradient. It is the sum of a plane under
    each term, and the better bound in a small cell, as their slopes cancel near the best point. In
    a large cell the better bound is the sum of each term's least cost.
    """
    if len(fix.fences) and _is_walled_off(fix, center, half):
        return math.inf, math.inf, ZERO
    sum_of_least = 0.0
    plane = 0.0
    tilt = ZERO
    for row in range(len(fix.terms)):
        least, middle, slopes = _term_bounds(fix, row, center, half)
        weight = fix.terms[row, WEIGHT]
        sum_of_least += weight * least
        plane += weight * middle
        tilt = along(tilt, weight, slopes)
    return max(sum_of_least, plane - reach(tilt, half)), plane, tilt


@borrows
def _term_bounds(fix: Costs, row: int, center: Vector, half: Vector) -> tuple[float, float, Vector]:
    """Return a term's least cost in a cell, and a plane under it: its middle and its gradient."""
    terms = fix.terms
    table = fix.densities
    density = int(terms[row, DENSITY])
    distance, (value, spread, gradient, bend) = _distance_and_quantity(terms, row, center, half)
    near = blend_at(table, density, distance[0] - distance[1])
    far = blend_at(table, density, distance[0] + distance[1])
    rate = terms[row, SLOPE]
    error = terms[row, INTERCEPT] + rate * value
    width = abs(rate) * spread + 1e-300
    least, middle, slope = costs_under(table, density, error, width, near, far)

    if terms[row, GEOMETRY] == AZIMUTH and abs(value) + spread > 180:  # the cell is across the cut
        error -= rate * math.copysign(360.0, value)
        least = min(least, costs_under(table, density, error, width, near, far)[0])
    elif 2 * bend < spread:
        return least, middle - abs(slope * rate) * bend, along(ZERO, slope * rate, gradient)
    return least, least, ZERO


@borrows
def _distance_and_quantity(
    terms: Array, row: int, center: Vector, half: Vector
) -> tuple[Variation, Variation]:
    """Return how far a cell is from a term's anchor, and the quantity that its error follows."""
    offset = along(center, -1.0, vector_at(terms, row, POSITION))
    distance = distance_in(offset, half)
    if terms[row, LOGARITHMIC]:
        return distance, logarithm_of(distance)
    if terms[row, GEOMETRY] == DISTANCE:
        return distance, distance
    return distance, quantity_of(terms, row, offset, half)


@borrows
def quantity_of(table: Array, row: int, offset: Vector, half: Vector) -> Variation:
    """Return the quantity of a term or a fence, about its anchor's own vertical."""
    east = table[row, TILT]
    north = table[row, TILT + 1]
    is_tilted = east != 0 or north != 0
    if is_tilted:
        offset = from_local_vertical(offset, -east, -north)
        half = around_leaned(half, -east, -north)
    reference = vector_at(table, row, REFERENCE)
    value, spread, gradient, bend = quantity_in(table[row, GEOMETRY], offset, reference, half)
    gradient = from_local_vertical(gradient, east, north) if is_tilted else gradient
    return value, spread, gradient, bend


@borrows
def _is_walled_off(fix: Costs, center: Vector, half: Vector) -> bool:
    """Return whether all of a cell lies outside the fences of too many anchors."""
    fences = fix.fences
    outliers = 0
    last_outlier = -1.0
    for row in range(len(fences)):
        geometry = fences[row, GEOMETRY]
        offset = along(center, -1.0, vector_at(fences, row, POSITION))
        grown = along(half, fences[row, SLACK], (1.0, 1.0, 1.0))
        value, spread, _, _ = quantity_of(fences, row, offset, grown)
        low = fences[row, LOW]
        high = fences[row, HIGH]
        if geometry == AZIMUTH and abs(value - (low + high) / 2) > 180:
            value -= math.copysign(360.0, value - (low + high) / 2)
        if (value + spread < low or value - spread > high) and fences[row, ANCHOR] != last_outlier:
            outliers += 1
            last_outlier = fences[row, ANCHOR]
    return outliers > fix.max_outliers


@borrows
def vector_at(table: Array, row: int, column: int) -> Vector:
    """Return the three numbers of a row from a column on."""
    return table[row, column], table[row, column + 1], table[row, column + 2]
