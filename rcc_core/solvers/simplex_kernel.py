"""Branch and bound over a dense, lexicographic dual simplex, for a few variables.

The rows are `matrix @ x <= bounds` with unit normals. The first d are the upper bounds of the
variables and the next d their lower bounds; branching only changes those. A simplex basis is d
`active` rows with their `edges`: the columns of the inverse of their matrix.

The bases at the leaves of the tree together prove the optimum. Dropping those rows one by one
leaves a minimal basis.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rcc_core.solvers.jit import Kernel

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

FOUND, EMPTY, TOO_HARD = range(3)
NONE = -1
TOLERANCE = 1e-10
PIVOT = 1e-11
INTEGRAL = 1e-9
MAX_PIVOTS = 2_000
MAX_BRANCHES = 100_000


def magnitude(point: Floats, scale: float) -> float:
    size = 0.0
    for value in point:
        size = max(size, abs(value))
    return scale + size


def copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]


def excess(matrix: Floats, bounds: Floats, row: int, point: Floats) -> float:
    total = -bounds[row]
    for axis in range(len(point)):
        total += matrix[row, axis] * point[axis]
    return float(total)


def is_lower(a: Floats, b: Floats, objective: Floats, tie: float) -> bool:
    """The lexicographic order, in which differences up to `tie` count as none."""
    difference = 0.0
    for axis in range(len(a)):
        difference += objective[axis] * (a[axis] - b[axis])
    for axis in range(len(a)):
        if abs(difference) > tie:
            break
        difference = a[axis] - b[axis]
    return difference < -tie


def locate(matrix: Floats, bounds: Floats, active: Indices, edges: Floats, point: Floats) -> None:
    """Move `point` to where the active rows meet. The second pass mends rounding."""
    for _ in range(2):
        for slot in range(len(active)):
            error = excess(matrix, bounds, active[slot], point)
            for axis in range(len(point)):
                point[axis] -= error * edges[slot, axis]


def leaving_slot(rates: Floats, edges: Floats, objective: Floats, scratch: Floats) -> int:
    """The ratio test: the edge along which the entering row is met at the least cost."""
    best, best_size = NONE, 0.0
    for slot in range(len(rates)):
        size = magnitude(edges[slot], 0.0)
        if rates[slot] <= PIVOT * size:
            continue
        for axis in range(len(rates)):
            scratch[0, axis] = -edges[slot, axis] / rates[slot]
        size /= rates[slot]
        if best == NONE or is_lower(scratch[0], scratch[1], objective, PIVOT * (size + best_size)):
            best, best_size = slot, size
            copy(scratch[0], scratch[1])
    return best


def pivot(rates: Floats, edges: Floats, leaving: int) -> None:
    for axis in range(len(rates)):
        edges[leaving, axis] /= rates[leaving]
    for slot in range(len(rates)):
        if slot != leaving:
            for axis in range(len(rates)):
                edges[slot, axis] -= rates[slot] * edges[leaving, axis]


def relax(
    matrix: Floats,
    bounds: Floats,
    objective: Floats,
    scale: float,
    active: Indices,
    edges: Floats,
    point: Floats,
    scratch: Floats,
) -> tuple[int, int]:
    """Solve the linear relaxation in place. Return the outcome and, if EMPTY, the row at fault."""
    rates = scratch[2]
    for _ in range(MAX_PIVOTS):
        locate(matrix, bounds, active, edges, point)
        entering, depth = NONE, TOLERANCE * magnitude(point, scale)
        for row in range(len(bounds)):
            violation = excess(matrix, bounds, row, point)
            if violation > depth:
                entering, depth = row, violation
        if entering == NONE:
            return FOUND, NONE
        for slot in range(len(active)):
            rates[slot] = 0.0
            for axis in range(len(point)):
                rates[slot] += matrix[entering, axis] * edges[slot, axis]
        leaving = leaving_slot(rates, edges, objective, scratch)
        if leaving == NONE:
            return EMPTY, entering
        pivot(rates, edges, leaving)
        active[leaving] = entering
    return TOO_HARD, NONE


def most_fractional(point: Floats, integers: Indices) -> int:
    chosen, distance = NONE, INTEGRAL
    for axis in integers:
        gap = abs(point[axis] - math.floor(point[axis] + 0.5))
        if gap > distance:
            chosen, distance = axis, gap
    return chosen


def branch_and_bound(
    matrix: Floats,
    bounds: Floats,
    objective: Floats,
    integers: Indices,
    scale: float,
    best: Floats,
    proof: Mask,
    bettering: bool,
) -> int:
    """Put the optimum in `best`, and mark in `proof` the rows that prove it.

    When `bettering`, only look for any point below `best`, which is left as it is.
    """
    size = len(objective)
    bounds = bounds.copy()
    active, edges = np.zeros(size, np.int64), np.zeros((size, size))
    point, scratch = np.zeros(size), np.zeros((3, size))
    for axis in range(size):  # the domain's lowest corner
        active[axis] = axis if objective[axis] < -PIVOT else size + axis
        edges[axis, axis] = matrix[active[axis], axis]
    # Waiting branches, as flat runs of: the domain's bounds, the active rows, the edges.
    stack = [0.0 for _ in range(0)]  # empty, in a form from which numba infers its type
    outcome, bounded = EMPTY, bettering
    for _ in range(MAX_BRANCHES):
        relaxed, at_fault = relax(matrix, bounds, objective, scale, active, edges, point, scratch)
        if relaxed == TOO_HARD:
            return TOO_HARD
        tie = TOLERANCE * magnitude(point, scale)
        if relaxed == FOUND and (not bounded or is_lower(point, best, objective, tie)):
            axis = most_fractional(point, integers)
            if axis != NONE:
                split(stack, bounds, active, edges, axis, point[axis])
                continue
            if bettering:
                return FOUND
            copy(point, best)
            outcome, bounded = FOUND, True
        for row in active:
            proof[row] = True
        if relaxed == EMPTY:
            proof[at_fault] = True
        if len(stack) == 0:
            return outcome
        resume(stack, bounds, active, edges)
    return TOO_HARD


def split(
    stack: list[float], bounds: Floats, active: Indices, edges: Floats, axis: int, value: float
) -> None:
    """Go on in the branch nearer to `value`, and put the other on the stack."""
    size, below = len(active), float(math.floor(value))
    near, near_bound, far, far_bound = axis, below, size + axis, -(below + 1)
    if value - below > 0.5:
        near, near_bound, far, far_bound = far, far_bound, near, near_bound
    for row in range(2 * size):
        stack.append(far_bound if row == far else bounds[row])
    for slot in range(size):
        stack.append(float(active[slot]))
        for column in range(size):
            stack.append(edges[slot, column])
    bounds[near] = near_bound


def resume(stack: list[float], bounds: Floats, active: Indices, edges: Floats) -> None:
    size = len(active)
    for slot in range(size - 1, -1, -1):
        for column in range(size - 1, -1, -1):
            edges[slot, column] = stack.pop()
        active[slot] = int(stack.pop())
    for row in range(2 * size - 1, -1, -1):
        bounds[row] = stack.pop()


def with_domain(rows: Floats, chosen: Mask, domain: Floats) -> tuple[Floats, Floats, list[int]]:
    """The matrix and bounds of the domain and the chosen rows, and those rows' numbers."""
    size = domain.shape[1]
    numbers = [row for row in range(len(rows)) if chosen[row]]
    matrix, bounds = np.zeros((2 * size + len(numbers), size)), np.zeros(2 * size + len(numbers))
    for axis in range(size):
        matrix[axis, axis], bounds[axis] = 1.0, domain[1, axis]
        matrix[size + axis, axis], bounds[size + axis] = -1.0, -domain[0, axis]
    for place, row in enumerate(numbers):
        bounds[2 * size + place] = rows[row, 2]
        for axis in range(size):
            matrix[2 * size + place, axis] = rows[row, 3 + axis]
    return matrix, bounds, numbers


@Kernel
def optimum_and_basis(
    rows: Floats, domain: Floats, objective: Floats, integers: Indices, scale: float, minimal: bool
) -> tuple[int, Floats, Mask]:
    """The outcome, the optimum and a basis, for rows of (kind, owner, offset, *normal)."""
    walls, best = 2 * len(objective), np.zeros(len(objective))
    matrix, bounds, _ = with_domain(rows, np.ones(len(rows), np.bool_), domain)
    proof = np.zeros(len(bounds), np.bool_)
    searching = len(rows) < 0  # False, but not a literal: numba would compile a copy for it
    outcome = branch_and_bound(matrix, bounds, objective, integers, scale, best, proof, searching)
    basis = proof[walls:]
    if outcome == TOO_HARD or not minimal:
        return outcome, best, basis

    matrix, bounds, numbers = with_domain(rows, basis, domain)
    spare = np.zeros(len(bounds), np.bool_)
    for place, row in enumerate(numbers):
        bound, bounds[walls + place] = bounds[walls + place], math.inf
        rival = branch_and_bound(
            matrix, bounds, objective, integers, scale, best, spare, outcome == FOUND
        )
        if rival == TOO_HARD:
            return TOO_HARD, best, basis
        basis[row] = rival == FOUND
        if basis[row]:
            bounds[walls + place] = bound
    return outcome, best, basis
