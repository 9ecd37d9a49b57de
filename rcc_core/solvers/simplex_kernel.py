"""Branch and bound over a dense, lexicographic dual simplex.

The rows are `matrix @ x <= bounds`. The first d are the upper bounds of the variables and the next
d their lower bounds; these are the walls, and branching only changes them. A simplex basis is d
`active` rows with their `edges`: the columns of the inverse of their matrix.

No test here has an absolute tolerance. Each number is compared with the terms that it was summed
from, so the units of a row or a variable, and the width of the domain, change no verdict.

The bases at the leaves of the tree together prove the optimum. Dropping those rows one by one
leaves a minimal basis.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rcc_core.solvers.jit import Kernel, borrows

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

FOUND, EMPTY, TOO_HARD, UNSURE = range(4)
NONE = -1

# Each of these is a share of the terms behind a number.
ROUNDING = 2e-15
NOISE = 2e-14
FIT = 1e-13
PIVOT = 1e-12
CANCELLED = 1e-9

REFINEMENTS = 5
MAX_BRANCHES = 100_000
MAX_BRANCH_WORK = 50_000_000

# The rows of `Program.vectors`. Each of RATES, PRICES and POINT is followed by its blur: how large
# the terms behind each entry are.
RATES, PRICES, POINT = 0, 2, 4
GOAL, OBJECTIVE, REST, TERMS, STEP, TIED = range(6, 12)


class Program(NamedTuple):
    matrix: Floats
    bounds: Floats
    active: Indices
    edges: Floats
    vectors: Floats


@borrows
def dot(left: Floats, i: int, right: Floats, j: int) -> float:
    total = 0.0
    for axis in range(left.shape[1]):
        total += left[i, axis] * right[j, axis]
    return total


@borrows
def terms_of(left: Floats, i: int, right: Floats, j: int) -> float:
    """The size of the terms that `dot` sums."""
    total = 0.0
    for axis in range(left.shape[1]):
        total += abs(left[i, axis] * right[j, axis])
    return total


def less(value: float, step: float, share: float) -> float:
    """`value - step`, or zero if no more than a share of `value` is left."""
    rest = value - step
    return 0.0 if abs(rest) <= share * abs(value) else rest


@borrows
def express(program: Program, source: int, target: int) -> bool:
    """Write one vector as a sum of the active rows. Return False if the edges have drifted."""
    matrix, _, active, edges, vectors = program
    size, settled = len(active), False
    for axis in range(size):
        vectors[target, axis] = 0.0
        vectors[REST, axis] = vectors[source, axis]
    for _ in range(REFINEMENTS):
        for slot in range(size):
            step = -dot(edges, slot, vectors, REST)
            vectors[target, slot] = less(vectors[target, slot], step, CANCELLED)
        for axis in range(size):
            vectors[REST, axis] = vectors[source, axis]
            vectors[TERMS, axis] = abs(vectors[source, axis])
        for slot in range(size):
            weight, row = vectors[target, slot], active[slot]
            for axis in range(size):
                term = weight * matrix[row, axis]
                vectors[REST, axis] -= term
                vectors[TERMS, axis] += abs(term)
        settled = is_settled(vectors, ROUNDING)
        if settled:
            break
    for slot in range(size):
        vectors[target + 1, slot] = terms_of(edges, slot, vectors, TERMS)
    return settled


@borrows
def is_settled(vectors: Floats, share: float) -> bool:
    """Clear each entry of REST that is within a share of its TERMS, and say whether all are."""
    settled = True
    for place in range(vectors.shape[1]):
        if abs(vectors[REST, place]) <= share * vectors[TERMS, place]:
            vectors[REST, place] = 0.0
        else:
            settled = False
    return settled


@borrows
def mend(program: Program, share: float) -> bool:
    """Move the point onto each active row that it misses. False means that the edges drifted."""
    matrix, bounds, active, _, vectors = program
    size = len(active)
    for _ in range(REFINEMENTS):
        for slot in range(size):
            row = active[slot]
            vectors[REST, slot] = dot(matrix, row, vectors, POINT) - bounds[row]
            vectors[TERMS, slot] = terms_of(matrix, row, vectors, POINT) if row >= 2 * size else 0.0
        if is_settled(vectors, share):
            return True
        move(program)
    return False


@borrows
def move(program: Program) -> None:
    """Lower each active row at the point by its entry in REST."""
    _, bounds, active, edges, vectors = program
    size = len(active)
    for axis in range(size):
        vectors[STEP, axis] = 0.0
    for slot in range(size):
        weight = vectors[REST, slot]
        if weight != 0:
            for axis in range(size):
                vectors[STEP, axis] += weight * edges[slot, axis]
    for axis in range(size):
        vectors[POINT, axis] = less(vectors[POINT, axis], vectors[STEP, axis], CANCELLED)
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
        vectors[POINT, slot], vectors[REST, slot] = 0.0, -bounds[active[slot]]
    move(program)
    return mend(program, ROUNDING)


@borrows
def pivot(edges: Floats, vectors: Floats, leaving: int) -> None:
    size = len(edges)
    for axis in range(size):
        edges[leaving, axis] /= vectors[RATES, leaving]
    for slot in range(size):
        rate = vectors[RATES, slot]
        if slot != leaving and rate != 0:
            for axis in range(size):
                edges[slot, axis] = less(edges[slot, axis], rate * edges[leaving, axis], ROUNDING)


def refresh(program: Program) -> None:
    """Invert the active rows anew, and in order: the same rows then give the same bits."""
    matrix, _, active, edges, vectors = program
    size, rows, widths = len(active), active.copy(), np.full(len(active), 1e-300)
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
        free, best = 0, -1.0
        for slot in range(size):
            rate = vectors[RATES, slot] = dot(matrix, row, edges, slot)
            if active[slot] == NONE and abs(rate) / widths[slot] > best:
                free, best = slot, abs(rate) / widths[slot]
        pivot(edges, vectors, free)
        active[free] = row


@borrows
def most_violated(program: Program, share: float) -> int:
    matrix, bounds, active, _, vectors = program
    size, worst, depth = len(active), NONE, 0.0
    for axis in range(size):
        value = vectors[POINT, axis]
        wall = axis if value > bounds[axis] else size + axis
        violation = value * matrix[wall, axis] - bounds[wall]
        if violation > depth and violation > share * abs(value):
            worst, depth = wall, violation
    for row in range(2 * size, len(bounds)):
        violation = dot(matrix, row, vectors, POINT) - bounds[row]
        if violation > depth and violation > share * terms_of(matrix, row, vectors, POINT):
            worst, depth = row, violation
    return worst


@borrows
def leaving_slot(program: Program) -> int:
    """The ratio test: the edge along which the entering row is met at the least cost.

    Ties go to the least x[0], then x[1], and so on.
    """
    _, _, active, edges, vectors = program
    size, count, best = len(active), 0, NONE
    for slot in range(size):
        vectors[TIED, slot] = vectors[RATES, slot] > PIVOT * vectors[RATES + 1, slot]
        if vectors[TIED, slot]:
            count, best = count + 1, slot
    for goal in range(-1, size):
        if count < 2:
            break
        moves = goal < 0
        for slot in range(size):
            vectors[GOAL, slot] = vectors[OBJECTIVE, slot] if goal < 0 else 1.0 * (slot == goal)
            moves = moves or (vectors[TIED, slot] != 0 and edges[slot, goal] != 0)
        if moves:
            express(program, GOAL, PRICES)
            count, best = cheapest(vectors)
    return best


@borrows
def cheapest(vectors: Floats) -> tuple[int, int]:
    """Leave tied only the slots that rounding cannot tell from the cheapest. Count and name one."""
    cap, count, best = math.inf, 0, NONE
    for sign in (1.0, -1.0):
        for slot in range(vectors.shape[1]):
            if vectors[TIED, slot]:
                ratio = -vectors[PRICES, slot] / vectors[RATES, slot]
                blur = vectors[PRICES + 1, slot] + abs(ratio) * vectors[RATES + 1, slot]
                end = ratio + sign * NOISE * blur / vectors[RATES, slot]
                if sign > 0:
                    cap = min(cap, end)
                elif end <= cap:
                    count, best = count + 1, slot
                else:
                    vectors[TIED, slot] = 0.0
    return count, best


@borrows
def nudge(program: Program, violation: float) -> bool:
    """Meet the entering row by giving way on a much larger active one, within its rounding."""
    matrix, _, active, _, vectors = program
    size, best, room = len(active), NONE, violation
    for slot in range(size):
        vectors[REST, slot] = 0.0
        rate = abs(vectors[RATES, slot])
        if active[slot] >= 2 * size and rate > PIVOT * vectors[RATES + 1, slot]:
            own = NOISE * rate * terms_of(matrix, active[slot], vectors, POINT)
            if own > room:
                best, room = slot, own
    if best == NONE:
        return False
    vectors[REST, best] = violation / vectors[RATES, best]
    move(program)
    mend(program, FIT)
    return True


@borrows
def relax(program: Program) -> tuple[int, int]:
    """Solve the linear relaxation in place. Return the outcome and, if EMPTY, the row at fault."""
    matrix, bounds, active, edges, vectors = program
    size, nudged = len(active), False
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
    """Whether no edge lowers the cost, which a misjudged tie could have brought about."""
    vectors = program.vectors
    if not express(program, OBJECTIVE, PRICES):
        refresh(program)
        express(program, OBJECTIVE, PRICES)
    proved = True
    for slot in range(vectors.shape[1]):
        proved &= vectors[PRICES, slot] <= 10 * PIVOT * vectors[PRICES + 1, slot]
    return proved


@borrows
def blur_point(program: Program) -> None:
    _, _, active, edges, vectors = program
    for axis in range(len(active)):
        blur = 0.0
        for slot in range(len(active)):
            blur += abs(edges[slot, axis]) * vectors[TERMS, slot]
        vectors[POINT + 1, axis] = blur


@borrows
def is_lower(vectors: Floats, best: Floats) -> bool:
    """Whether the point comes before `best` by more than rounding: in cost, or else in x."""
    difference = blur = 0.0
    for axis in range(vectors.shape[1]):
        step, cost = vectors[POINT, axis] - best[0, axis], vectors[OBJECTIVE, axis]
        difference += cost * step
        blur += abs(cost) * (abs(step) + vectors[POINT + 1, axis] + best[1, axis])
    for axis in range(vectors.shape[1]):
        if abs(difference) > NOISE * blur:
            break
        difference = vectors[POINT, axis] - best[0, axis]
        blur = vectors[POINT + 1, axis] + best[1, axis]
    return difference < -NOISE * blur


@borrows
def make_whole(program: Program, integers: Indices) -> tuple[int, float]:
    """Round the integer variables if that breaks no row. Otherwise name a value to branch on.

    However small a fraction is, a large coefficient can make it count.
    """
    _, bounds, active, _, vectors = program
    chosen, value, distance, clear = NONE, 0.0, 0.0, False
    for axis in integers:
        inside = min(max(vectors[POINT, axis], -bounds[len(active) + axis]), bounds[axis])
        vectors[POINT, axis] = np.floor(inside + 0.5)
        gap = abs(inside - vectors[POINT, axis])
        clear |= gap > NOISE * vectors[POINT + 1, axis]
        if gap > distance:
            chosen, value, distance = axis, inside, gap
    if chosen != NONE and not clear and most_violated(program, 4 * FIT) == NONE:
        return NONE, 0.0
    return chosen, value


def branch_and_bound(
    program: Program, integers: Indices, best: Floats, bounded: bool, proof: Mask, final: bool
) -> int:
    """Look for points below `best`, or for any if it is not `bounded`.

    If `final`, put the optimum in `best`, and mark in `proof` the rows that prove it. Otherwise
    stop at the first such point.
    """
    matrix, _, active, _, vectors = program
    size, outcome, fresh = len(active), FOUND if bounded and final else EMPTY, False
    # Waiting branches, as flat runs of: the walls, the active rows, the edges.
    stack = [0.0 for _ in range(0)]  # empty, in a form from which numba infers its type
    for _ in range(max(2, min(MAX_BRANCHES, MAX_BRANCH_WORK // matrix.size))):
        relaxed, at_fault = relax(program)
        if relaxed == UNSURE:
            return UNSURE
        if relaxed == FOUND:
            blur_point(program)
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
                    best[0, axis], best[1, axis] = vectors[POINT, axis], vectors[POINT + 1, axis]
                outcome, bounded = FOUND, True
            if final and not is_proved(program):
                return UNSURE
        else:
            proof[at_fault] = True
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
    size, below = len(active), np.floor(value)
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


def resume(stack: list[float], program: Program) -> None:
    _, bounds, active, edges, _ = program
    size = len(active)
    for slot in range(size - 1, -1, -1):
        for column in range(size - 1, -1, -1):
            edges[slot, column] = stack.pop()
        active[slot] = int(stack.pop())
    for row in range(2 * size - 1, -1, -1):
        bounds[row] = stack.pop()


def program_of(rows: Floats, chosen: Mask, domain: Floats, objective: Floats) -> Program:
    """The walls, and then the chosen rows, with the basis of the domain's lowest corner."""
    size = len(objective)
    numbers = [row for row in range(len(rows)) if chosen[row]]
    matrix, bounds = np.zeros((2 * size + len(numbers), size)), np.zeros(2 * size + len(numbers))
    active, edges, vectors = np.zeros(size, np.int64), np.eye(size), np.zeros((TIED + 1, size))
    for axis in range(size):
        matrix[axis, axis], bounds[axis] = 1.0, domain[1, axis]
        matrix[size + axis, axis], bounds[size + axis] = -1.0, -domain[0, axis]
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


def is_plain_vertex(point: Floats, basis: Mask, domain: Floats) -> bool:
    """Whether exactly d rows and walls meet at the point, so that none is spare."""
    meeting = 0
    for axis, value in enumerate(point):
        gap = min(value - domain[0, axis], domain[1, axis] - value)
        meeting += gap <= CANCELLED * (abs(value) + min(1.0, domain[1, axis] - domain[0, axis]))
    for used in basis:
        meeting += used
    return meeting == len(point)


@Kernel
def optimum_and_basis(
    rows: Floats,
    domain: Floats,
    objective: Floats,
    integers: Indices,
    start: Indices,
    known: Floats,
    minimal: bool,
) -> tuple[int, Floats, Mask]:
    """The outcome, the optimum and a basis, for rows of (kind, owner, offset, *normal).

    `start` is a simplex basis to go on from, and `known` a feasible point that prunes the tree;
    either may be empty. If the outcome is TOO_HARD, the point is the best that was found, or NaN.
    """
    walls, best = 2 * len(objective), np.zeros((2, len(objective)))
    for axis in range(len(objective)):
        best[0, axis] = known[axis] if len(known) else math.nan
        best[1, axis] = abs(best[0, axis])
    program = program_of(rows, np.ones(len(rows), np.bool_), domain, objective)
    if len(start) and not start_at(program, start):
        program = program_of(rows, np.ones(len(rows), np.bool_), domain, objective)
    proof = np.zeros(walls + len(rows), np.bool_)
    final = len(rows) >= 0  # True, but not a literal: numba would compile a copy for it
    outcome = branch_and_bound(program, integers, best, len(known) > 0, proof, final)
    basis, spare = proof[walls:], np.zeros(len(proof), np.bool_)
    if outcome == FOUND and not len(integers):
        minimal = minimal and not is_plain_vertex(best[0], basis, domain)
    for row in range(len(rows) if minimal and outcome <= EMPTY else 0):
        if basis[row]:
            basis[row] = False
            rest = program_of(rows, basis, domain, objective)
            rival = branch_and_bound(rest, integers, best, outcome == FOUND, spare, not final)
            basis[row] = rival != EMPTY
    return outcome, best[0], basis
