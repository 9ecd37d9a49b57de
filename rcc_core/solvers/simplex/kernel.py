"""The compiled entry.

The bases at the leaves of the tree together prove the optimum. Dropping those rows one by one
leaves a minimal basis.
"""

import math
from typing import Any

import numpy as np

from rcc_core.jit.kernel import kernel
from .branching import branch_and_bound
from .program import CANCELLED, EMPTY, FOUND, Floats, Indices, Mask, program_of, start_at


def is_plain_vertex(point: Floats, basis: Mask, domain: Floats) -> bool:
    """Return whether exactly d rows and walls meet at the point, so that none of them is spare."""
    meeting = 0
    for axis, value in enumerate(point):
        gap = min(value - domain[0, axis], domain[1, axis] - value)
        meeting += gap <= CANCELLED * (abs(value) + min(1.0, domain[1, axis] - domain[0, axis]))
    for used in basis:
        meeting += used
    return meeting == len(point)


def _example() -> tuple[Any, ...]:
    table = np.zeros((0, 0))
    floats, indices = np.zeros(0), np.zeros(0, np.int64)
    return table, table, floats, indices, indices, floats, True


def _interpreted_seconds(
    rows: Floats, domain: Floats, objective: Floats, integers: Indices, *_: Any
) -> float:
    variables = len(objective)
    branches = 4.0 ** min(len(integers), 10)
    return 2e-6 * (len(rows) + 20 * variables) * variables**2 * branches


@kernel(example=_example, interpreted_seconds=_interpreted_seconds, worth_seconds=5)
def optimum_and_basis(
    rows: Floats,
    domain: Floats,
    objective: Floats,
    integers: Indices,
    start: Indices,
    known: Floats,
    minimal: bool,
) -> tuple[int, Floats, Mask]:
    """Return the outcome, the optimum, and which rows are in its basis.

    If the outcome is TOO_HARD, the point is the best that was found, or NaN.

    Args:
        rows: half-spaces as (kind, owner, offset, *normal).
        domain: the lower and the upper bounds, of shape (2, variables).
        integers: the indices of the integer variables.
        start: the rows of a simplex basis to go on from. It may be empty.
        known: a feasible point, which prunes the tree. It may be empty.
        minimal: drop every row from the basis that it can do without.
    """
    walls = 2 * len(objective)
    best = np.zeros((2, len(objective)))
    for axis in range(len(objective)):
        best[0, axis] = known[axis] if len(known) else math.nan
        best[1, axis] = abs(best[0, axis])
    program = program_of(rows, np.ones(len(rows), np.bool_), domain, objective)
    if len(start) and not start_at(program, start):
        program = program_of(rows, np.ones(len(rows), np.bool_), domain, objective)
    proof = np.zeros(walls + len(rows), np.bool_)
    final = len(rows) >= 0  # True, but not a literal: numba would compile a copy for it
    outcome = branch_and_bound(program, integers, best, len(known) > 0, proof, final)
    basis = proof[walls:]
    spare = np.zeros(len(proof), np.bool_)
    if outcome == FOUND and not len(integers):
        minimal = minimal and not is_plain_vertex(best[0], basis, domain)
    for row in range(len(rows) if minimal and outcome <= EMPTY else 0):
        if basis[row]:
            basis[row] = False
            rest = program_of(rows, basis, domain, objective)
            rival = branch_and_bound(rest, integers, best, outcome == FOUND, spare, not final)
            basis[row] = rival != EMPTY
    return outcome, best[0], basis
