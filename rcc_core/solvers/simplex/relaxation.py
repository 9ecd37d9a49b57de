"""The dual simplex method, with ties broken in lexicographic order."""

import math

from rcc_core.jit.compiling import borrows
from .program import (
    EMPTY,
    FIT,
    FOUND,
    GOAL,
    NOISE,
    NONE,
    OBJECTIVE,
    PIVOT,
    POINT,
    PRICES,
    RATES,
    RESIDUAL,
    TIED,
    UNSURE,
    Floats,
    Program,
    dot,
    express,
    locate,
    move,
    pivot,
    refine_point,
    refresh,
    terms_of,
)


@borrows
def most_violated(program: Program, share: float) -> int:
    """Return the row that the point violates most, by more than a `share` of its terms, or NONE."""
    matrix, bounds, active, _, vectors = program
    size = len(active)
    worst = NONE
    depth = 0.0
    for axis in range(size):
        value = vectors[POINT, axis]
        wall = axis if value > bounds[axis] else size + axis
        violation = value * matrix[wall, axis] - bounds[wall]
        if violation > depth and violation > share * abs(value):
            worst = wall
            depth = violation
    for row in range(2 * size, len(bounds)):
        violation = dot(matrix, row, vectors, POINT) - bounds[row]
        if violation > depth and violation > share * terms_of(matrix, row, vectors, POINT):
            worst = row
            depth = violation
    return worst


@borrows
def leaving_slot(program: Program) -> int:
    """Return the slot whose edge meets the entering row at the least cost, or NONE: the ratio test.

    Ties go to the least x[0], then x[1], and so on.
    """
    _, _, active, edges, vectors = program
    size = len(active)
    count = 0
    best = NONE
    for slot in range(size):
        vectors[TIED, slot] = vectors[RATES, slot] > PIVOT * vectors[RATES + 1, slot]
        if vectors[TIED, slot]:
            count = count + 1
            best = slot
    for goal in range(-1, size):
        if count < 2:
            break
        moves = goal < 0
        for slot in range(size):
            unit = 1.0 if slot == goal else 0.0
            vectors[GOAL, slot] = vectors[OBJECTIVE, slot] if goal < 0 else unit
            moves = moves or (vectors[TIED, slot] != 0 and edges[slot, goal] != 0)
        if moves:
            express(program, GOAL, PRICES)
            count, best = cheapest(vectors)
    return best


@borrows
def cheapest(vectors: Floats) -> tuple[int, int]:
    """Leave tied only the slots that rounding cannot tell from the cheapest.

    Returns their number and one of them.
    """
    cap = math.inf
    count = 0
    best = NONE
    for sign in (1.0, -1.0):
        for slot in range(vectors.shape[1]):
            if vectors[TIED, slot]:
                ratio = -vectors[PRICES, slot] / vectors[RATES, slot]
                magnitude = vectors[PRICES + 1, slot] + abs(ratio) * vectors[RATES + 1, slot]
                end = ratio + sign * NOISE * magnitude / vectors[RATES, slot]
                if sign > 0:
                    cap = min(cap, end)
                elif end <= cap:
                    count = count + 1
                    best = slot
                else:
                    vectors[TIED, slot] = 0.0
    return count, best


@borrows
def nudge(program: Program, violation: float) -> bool:
    """Meet the entering row by giving way on a much larger active one, within that one's rounding.

    Returns whether there was such a row.
    """
    matrix, _, active, _, vectors = program
    size = len(active)
    best = NONE
    room = violation
    for slot in range(size):
        vectors[RESIDUAL, slot] = 0.0
        rate = abs(vectors[RATES, slot])
        if active[slot] >= 2 * size and rate > PIVOT * vectors[RATES + 1, slot]:
            own = NOISE * rate * terms_of(matrix, active[slot], vectors, POINT)
            if own > room:
                best = slot
                room = own
    if best == NONE:
        return False
    vectors[RESIDUAL, best] = violation / vectors[RATES, best]
    move(program)
    refine_point(program, FIT)
    return True


@borrows
def relax(program: Program) -> tuple[int, int]:
    """Solve the linear relaxation in place.

    Return the outcome and, if EMPTY, the row that cannot be met.
    """
    matrix, bounds, active, edges, vectors = program
    size = len(active)
    nudged = False
    patience = 100 + 20 * (size + len(bounds))
    for turn in range(2 * patience):
        if not nudged and not locate(program):
            refresh(program)
            locate(program)
        entering = most_violated(program, FIT)
        if entering == NONE:
            return FOUND, NONE
        for axis in range(size):
            vectors[GOAL, axis] = matrix[entering, axis]
        if not express(program, GOAL, RATES):
            refresh(program)
            express(program, GOAL, RATES)
        leaving = leaving_slot(program)
        # Rounding alone must neither prove a conflict nor keep the pivots going round.
        nudged = (leaving == NONE or turn > patience) and nudge(
            program, dot(matrix, entering, vectors, POINT) - bounds[entering]
        )
        if nudged:
            continue
        if leaving == NONE:
            return EMPTY, entering
        pivot(edges, vectors, leaving)
        active[leaving] = entering
    return UNSURE, NONE


@borrows
def is_proved(program: Program) -> bool:
    """Return whether no edge lowers the cost, which a misjudged tie could have brought about."""
    vectors = program.vectors
    if not express(program, OBJECTIVE, PRICES):
        refresh(program)
        express(program, OBJECTIVE, PRICES)
    proved = True
    for slot in range(vectors.shape[1]):
        proved &= vectors[PRICES, slot] <= 10 * PIVOT * vectors[PRICES + 1, slot]
    return proved
