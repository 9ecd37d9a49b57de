"""Depth-first branch and bound over the relaxations of a `Program`, to make integers whole."""

import numpy as np

from rcc_core.jit.compiling import borrows
from .program import (
    EMPTY,
    FIT,
    FOUND,
    NOISE,
    NONE,
    OBJECTIVE,
    POINT,
    RATES,
    TERMS,
    TOO_HARD,
    UNSURE,
    Floats,
    Indices,
    Mask,
    Program,
    refresh,
)
from .relaxation import is_proved, most_violated, relax

MAX_BRANCHES = 100_000
MAX_BRANCH_WORK = 50_000_000
"""A search gives up once its branches times its matrix's entries come to so many."""


@borrows
def measure_point(program: Program) -> None:
    """Write after the point the magnitude of each of its coordinates."""
    _, _, active, edges, vectors = program
    for axis in range(len(active)):
        magnitude = 0.0
        for slot in range(len(active)):
            magnitude += abs(edges[slot, axis]) * vectors[TERMS, slot]
        vectors[POINT + 1, axis] = magnitude


@borrows
def is_lower(vectors: Floats, best: Floats) -> bool:
    """Return whether the point comes before `best` by more than rounding: in cost, or else in x.

    `best` has a point in its first row, and the magnitudes of its coordinates in the second.
    """
    difference = magnitude = 0.0
    for axis in range(vectors.shape[1]):
        step = vectors[POINT, axis] - best[0, axis]
        cost = vectors[OBJECTIVE, axis]
        difference += cost * step
        magnitude += abs(cost) * (abs(step) + vectors[POINT + 1, axis] + best[1, axis])
    for axis in range(vectors.shape[1]):
        if abs(difference) > NOISE * magnitude:
            break
        difference = vectors[POINT, axis] - best[0, axis]
        magnitude = vectors[POINT + 1, axis] + best[1, axis]
    return difference < -NOISE * magnitude


@borrows
def make_whole(program: Program, integers: Indices) -> tuple[int, float]:
    """Round the integer variables. Return a variable and its value to branch on, or NONE.

    However small a fraction is, a large coefficient can make it count. So the rounded point passes
    only if it breaks no row.
    """
    _, bounds, active, _, vectors = program
    chosen = NONE
    value = 0.0
    distance = 0.0
    clear = False
    for axis in integers:
        inside = min(max(vectors[POINT, axis], -bounds[len(active) + axis]), bounds[axis])
        vectors[POINT, axis] = np.floor(inside + 0.5)
        gap = abs(inside - vectors[POINT, axis])
        clear |= gap > NOISE * vectors[POINT + 1, axis]
        if gap > distance:
            chosen = axis
            value = inside
            distance = gap
    if chosen != NONE and not clear and most_violated(program, 4 * FIT) == NONE:
        return NONE, 0.0
    return chosen, value


def branch_and_bound(
    program: Program, integers: Indices, best: Floats, bounded: bool, proof: Mask, final: bool
) -> int:
    """Search for integer points below `best`, or for any if not `bounded`. Return the outcome.

    If `final`, put the optimum in `best`, and mark in `proof` the rows that prove it. Otherwise
    stop at the first such point.
    """
    matrix, _, active, _, vectors = program
    size = len(active)
    outcome = FOUND if bounded and final else EMPTY
    fresh = False
    # Waiting branches, as flat runs of: the walls, the active rows, the edges.
    stack = [0.0 for _ in range(0)]  # empty, in a form from which numba infers its type
    for _ in range(max(2, min(MAX_BRANCHES, MAX_BRANCH_WORK // matrix.size))):
        relaxed, unmet_row = relax(program)
        if relaxed == UNSURE:
            return UNSURE
        if relaxed == FOUND:
            measure_point(program)
            if not bounded or is_lower(vectors, best):
                axis, value = make_whole(program, integers)
                if axis != NONE:
                    split(stack, program, axis, value)
                    fresh = False
                    continue
                if not final:
                    return FOUND
                if not fresh:
                    refresh(program)
                    fresh = True
                    continue
                for axis in range(size):
                    best[0, axis] = vectors[POINT, axis]
                    best[1, axis] = vectors[POINT + 1, axis]
                outcome = FOUND
                bounded = True
            if final and not is_proved(program):
                return UNSURE
        else:
            proof[unmet_row] = True
        for slot in range(size):
            proof[active[slot]] |= relaxed == FOUND or vectors[RATES, slot] != 0
        if len(stack) == 0:
            return outcome
        resume(stack, program)
        fresh = False
    return TOO_HARD


def split(stack: list[float], program: Program, axis: int, value: float) -> None:
    """Go on in the branch nearer to `value`, and put the other on the stack."""
    _, bounds, active, edges, _ = program
    size = len(active)
    below = np.floor(value)
    near = axis
    near_bound = below
    far = size + axis
    far_bound = -(below + 1)
    if value - below > 0.5:
        near, near_bound, far, far_bound = far, far_bound, near, near_bound
    for row in range(2 * size):
        stack.append(far_bound if row == far else bounds[row])
    for slot in range(size):
        stack.append(float(active[slot]))
        for column in range(size):
            stack.append(edges[slot, column])
    bounds[near] = near_bound


def resume(stack: list[float], program: Program) -> None:
    """Take the last waiting branch off the stack, and make it the program's."""
    _, bounds, active, edges, _ = program
    size = len(active)
    for slot in range(size - 1, -1, -1):
        for column in range(size - 1, -1, -1):
            edges[slot, column] = stack.pop()
        active[slot] = int(stack.pop())
    for row in range(2 * size - 1, -1, -1):
        bounds[row] = stack.pop()
