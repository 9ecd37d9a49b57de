"""A linear program with its simplex basis, and the arithmetic that keeps that basis exact.

The rows are `matrix @ x <= bounds`. The first d are the upper bounds of the variables and the next
d their lower bounds; these are the walls, and branching only changes them. A simplex basis is d
`active` rows with their `edges`: the columns of the inverse of their matrix.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rcc_core.jit.compiling import borrows

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

FOUND, EMPTY, TOO_HARD, UNSURE = range(4)
NONE = -1

# Each of these is a share of the terms behind a number.
ROUNDING = 2e-15
"""The error of one sum."""
NOISE = 2e-14
"""Two results that differ by less count as equal."""
FIT = 1e-13
"""A point fits a row that it misses by less."""
PIVOT = 1e-12
"""A smaller rate counts as zero, and is never pivoted on."""
CANCELLED = 1e-9
"""A difference counts as zero if less than this is left of it."""

REFINEMENTS = 5
"""How often a solution is corrected by its residual, before the edges count as drifted."""

# The rows of `Program.vectors`. Each of RATES, PRICES and POINT is followed by a row
# with the magnitudes of its entries. RATES and PRICES write the entering row and the objective as
# sums of the active rows. The others are room to work in.
RATES = 0
PRICES = 2
POINT = 4
GOAL, OBJECTIVE, RESIDUAL, TERMS, STEP, TIED = range(6, 12)


class Program(NamedTuple):
    """The rows `matrix @ x <= bounds`, a simplex basis of them, and the vectors to work on."""

    matrix: Floats
    bounds: Floats
    active: Indices
    edges: Floats
    vectors: Floats


@borrows
def dot(left: Floats, i: int, right: Floats, j: int) -> float:
    """Return the dot product of row `i` of one table and row `j` of another."""
    total = 0.0
    for axis in range(left.shape[1]):
        total += left[i, axis] * right[j, axis]
    return total


@borrows
def terms_of(left: Floats, i: int, right: Floats, j: int) -> float:
    """Return the sum of the absolute terms of `dot`, which its rounding is relative to."""
    total = 0.0
    for axis in range(left.shape[1]):
        total += abs(left[i, axis] * right[j, axis])
    return total


def difference(value: float, step: float, share: float) -> float:
    """Return `value - step`, or zero if no more than a `share` of `value` is left."""
    rest = value - step
    return 0.0 if abs(rest) <= share * abs(value) else rest


@borrows
def express(program: Program, source: int, target: int) -> bool:
    """Write one vector as a sum of the active rows. Return False if the edges have drifted."""
    matrix, _, active, edges, vectors = program
    size = len(active)
    settled = False
    for axis in range(size):
        vectors[target, axis] = 0.0
        vectors[RESIDUAL, axis] = vectors[source, axis]
    for _ in range(REFINEMENTS):
        for slot in range(size):
            step = -dot(edges, slot, vectors, RESIDUAL)
            vectors[target, slot] = difference(vectors[target, slot], step, CANCELLED)
        for axis in range(size):
            vectors[RESIDUAL, axis] = vectors[source, axis]
            vectors[TERMS, axis] = abs(vectors[source, axis])
        for slot in range(size):
            weight = vectors[target, slot]
            row = active[slot]
            for axis in range(size):
                term = weight * matrix[row, axis]
                vectors[RESIDUAL, axis] -= term
                vectors[TERMS, axis] += abs(term)
        settled = is_settled(vectors, ROUNDING)
        if settled:
            break
    for slot in range(size):
        vectors[target + 1, slot] = terms_of(edges, slot, vectors, TERMS)
    return settled


@borrows
def is_settled(vectors: Floats, share: float) -> bool:
    """Clear each entry of RESIDUAL that is within a share of its TERMS, and say whether all are."""
    settled = True
    for place in range(vectors.shape[1]):
        if abs(vectors[RESIDUAL, place]) <= share * vectors[TERMS, place]:
            vectors[RESIDUAL, place] = 0.0
        else:
            settled = False
    return settled


@borrows
def refine_point(program: Program, share: float) -> bool:
    """Move the point onto each active row that it misses. False means that the edges drifted."""
    matrix, bounds, active, _, vectors = program
    size = len(active)
    for _ in range(REFINEMENTS):
        for slot in range(size):
            row = active[slot]
            vectors[RESIDUAL, slot] = dot(matrix, row, vectors, POINT) - bounds[row]
            vectors[TERMS, slot] = terms_of(matrix, row, vectors, POINT) if row >= 2 * size else 0.0
        if is_settled(vectors, share):
            return True
        move(program)
    return False


@borrows
def move(program: Program) -> None:
    """Lower each active row at the point by its entry in RESIDUAL."""
    _, bounds, active, edges, vectors = program
    size = len(active)
    for axis in range(size):
        vectors[STEP, axis] = 0.0
    for slot in range(size):
        weight = vectors[RESIDUAL, slot]
        if weight != 0:
            for axis in range(size):
                vectors[STEP, axis] += weight * edges[slot, axis]
    for axis in range(size):
        vectors[POINT, axis] = difference(vectors[POINT, axis], vectors[STEP, axis], CANCELLED)
    for slot in range(size):
        row = active[slot]
        if row < size:
            vectors[POINT, row] = bounds[row]
        elif row < 2 * size:
            vectors[POINT, row - size] = -bounds[row]


@borrows
def locate(program: Program) -> bool:
    """Put the point where the active rows meet. Return False if the edges have drifted."""
    _, bounds, active, _, vectors = program
    for slot in range(len(active)):
        vectors[POINT, slot] = 0.0
        vectors[RESIDUAL, slot] = -bounds[active[slot]]
    move(program)
    return refine_point(program, ROUNDING)


@borrows
def pivot(edges: Floats, vectors: Floats, leaving: int) -> None:
    """Update the edges for a row that enters the basis at the slot `leaving`, with its RATES."""
    size = len(edges)
    for axis in range(size):
        edges[leaving, axis] /= vectors[RATES, leaving]
    for slot in range(size):
        rate = vectors[RATES, slot]
        if slot != leaving and rate != 0:
            for axis in range(size):
                edges[slot, axis] = difference(
                    edges[slot, axis], rate * edges[leaving, axis], ROUNDING
                )


def refresh(program: Program) -> None:
    """Invert the active rows anew, and in order: the same rows then give the same bits."""
    matrix, _, active, edges, vectors = program
    size = len(active)
    rows = active.copy()
    widths = np.full(len(active), 1e-300)
    for slot in range(size):
        place = 0
        for row in active:
            place += row < active[slot]
        rows[place] = active[slot]
        for axis in range(size):
            edges[slot, axis] = 1.0 if slot == axis else 0.0
            if active[slot] >= 2 * size:
                widths[axis] = max(widths[axis], abs(matrix[active[slot], axis]))
    for slot in range(size):
        active[slot] = NONE
    for row in rows:
        free = 0
        best = -1.0
        for slot in range(size):
            rate = vectors[RATES, slot] = dot(matrix, row, edges, slot)
            if active[slot] == NONE and abs(rate) / widths[slot] > best:
                free = slot
                best = abs(rate) / widths[slot]
        pivot(edges, vectors, free)
        active[free] = row


def program_of(rows: Floats, chosen: Mask, domain: Floats, objective: Floats) -> Program:
    """Return the program of the walls and the chosen rows, based on the domain's lowest corner."""
    size = len(objective)
    numbers = [row for row in range(len(rows)) if chosen[row]]
    matrix = np.zeros((2 * size + len(numbers), size))
    bounds = np.zeros(2 * size + len(numbers))
    active = np.zeros(size, np.int64)
    edges = np.eye(size)
    vectors = np.zeros((TIED + 1, size))
    for axis in range(size):
        matrix[axis, axis] = 1.0
        bounds[axis] = domain[1, axis]
        matrix[size + axis, axis] = -1.0
        bounds[size + axis] = -domain[0, axis]
        vectors[OBJECTIVE, axis] = objective[axis]
        active[axis] = axis if objective[axis] < 0 else size + axis
        edges[axis, axis] = matrix[active[axis], axis]
    for place, row in enumerate(numbers):
        bounds[2 * size + place] = rows[row, 2]
        for axis in range(size):
            matrix[2 * size + place, axis] = rows[row, 3 + axis]
    return Program(matrix, bounds, active, edges, vectors)


def start_at(program: Program, rows: Indices) -> bool:
    """Make `rows` the basis. Return False if their optimum is not plainly their one vertex."""
    _, _, active, _, vectors = program
    for slot, row in enumerate(rows):
        active[slot] = row
    refresh(program)
    plain = express(program, OBJECTIVE, PRICES)
    for slot in range(len(rows)):
        plain &= vectors[PRICES, slot] < -CANCELLED * vectors[PRICES + 1, slot]
    return plain
