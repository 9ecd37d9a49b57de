"""The lowest point of half-spaces, balls and ball exteriors in two or three dimensions.

The optimum lies on at most d surfaces, as an extreme point of their intersection. The kernel
lists those *vertices* for a small working set, takes the lowest that fits, and adds the constraint
that it violates most, until none is left. That needs no convexity, and it allows for outliers.

Where no basis is wanted, vertices that the working set rules out are dropped, a new surface is met
only with those that still have a vertex, and the working set serves one objective after another.

A *sheet* is the points x with axis·(x - focus) + bound <= slope·|x - focus|: one side of a cone,
or of a hyperboloid's sheet. It enters only through cuts, which all its points meet.

A plane problem is solved in space, at z = 0. Row i of `table` is (kind, owner, bound, x, y, z);
the domain's 2d walls come first. A sheet's row goes on with its axis and its slope.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rcc_core.solvers.jit import Kernel, borrows

Vector: TypeAlias = tuple[float, float, float]
Table: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Vertex: TypeAlias = tuple[Vector, float]
"""A point, and the magnitude of the numbers behind it."""

KIND, OWNER, BOUND, X = range(4)
SHEET, HALF_SPACE, BALL, EXTERIOR = -1, 0, 1, 2
NONE = -1
ZERO = (0.0, 0.0, 0.0)
FOUND, EMPTY, TOO_HARD = range(3)

TOLERANCE = 1e-12
TIE = 1e-13
PARALLEL = 1e-14
MAX_WORKING_SET = 200
MAX_KEPT = 1_000
SHALLOW = 1e-6
"""A cut no deeper than this share of the problem's size is not made."""
FLATTEST = 1e-5
SPARE = 40
"""Cutting stops when the working set has only this much room left."""
VERTICES, WORKING, STAMP, WALLS, PRUNING = range(5)


class Search(NamedTuple):
    table: Table
    points: Table
    on: Indices
    """Each vertex with its magnitude, and the places in `work` of the rows that it lies on."""
    work: Indices
    used: Mask
    """The working set's rows, and which of its places count. The last place is NONE's."""
    stamps: Indices
    """For two places, when they were last found to share a vertex."""
    owners: Table
    counts: Indices


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def largest(vector: Vector) -> float:
    return max(abs(vector[0]), abs(vector[1]), abs(vector[2]))


def along(start: Vector, step: float, direction: Vector) -> Vector:
    return (
        start[0] + step * direction[0],
        start[1] + step * direction[1],
        start[2] + step * direction[2],
    )


def across(vector: Vector, first: Vector, second: Vector) -> Vector:
    """The part of `vector` square to two orthonormal vectors. The second pass mends rounding."""
    for _ in range(2):
        vector = along(along(vector, -dot(vector, first), first), -dot(vector, second), second)
    return vector


@borrows
def vector_of(table: Table, row: int) -> Vector:
    return table[row, X], table[row, X + 1], table[row, X + 2]


@borrows
def overshoot(table: Table, row: int, point: Vector, magnitude: float) -> float:
    """How far `point` violates a row, beyond what rounding explains."""
    bound = table[row, BOUND]
    if table[row, KIND] == HALF_SPACE:
        return float(dot(vector_of(table, row), point) - bound - TOLERANCE * magnitude)
    offset = along(point, -1.0, vector_of(table, row))
    beyond = math.sqrt(dot(offset, offset)) - bound
    excess = beyond if table[row, KIND] == BALL else -beyond
    return float(excess - TOLERANCE * (magnitude + abs(bound)))


def is_lower(a: Vertex, b: Vertex, objective: Vector) -> bool:
    """The lexicographic order, in which differences as small as rounding are ties."""
    gap, tie = along(a[0], -1.0, b[0]), TIE * max(a[1], b[1])
    for difference in (dot(gap, objective), gap[0], gap[1], gap[2]):
        if abs(difference) > tie:
            return difference < 0
    return False


@borrows
def ordered(table: Table, a: int, b: int) -> tuple[int, int]:
    """Two rows in an order that depends on their values alone: small spheres first, NONE last."""
    if a == NONE or b == NONE:
        return max(a, b), min(a, b)
    if (table[a, KIND] == HALF_SPACE) != (table[b, KIND] == HALF_SPACE):
        return (b, a) if table[a, KIND] == HALF_SPACE else (a, b)
    for column in range(BOUND, X + 3):
        if table[a, column] != table[b, column]:
            return (a, b) if table[a, column] < table[b, column] else (b, a)
    return a, b


@borrows
def plane_of(table: Table, row: int, center: Vector, radius: float) -> tuple[Vector, float]:
    """The plane, about `center`, in which a row's surface meets the sphere with that centre."""
    vector, bound = vector_of(table, row), table[row, BOUND]
    if table[row, KIND] == HALF_SPACE:
        return vector, bound - dot(vector, center)
    apart = along(vector, -1.0, center)
    return apart, ((radius - bound) * (radius + bound) + dot(apart, apart)) / 2


@borrows
def meet(
    table: Table, a: int, b: int, c: int, dimension: int, objective: Vector
) -> tuple[int, Vector, Vector, float]:
    """How many extreme points the surfaces of up to three rows share, those points, and a size.

    The rows are sorted first, so every node computes the same bits from the same surfaces.
    """
    a, b = ordered(table, a, b)
    b, c = ordered(table, b, c)
    a, b = ordered(table, a, b)
    curved = table[a, KIND] != HALF_SPACE
    center = vector_of(table, a) if curved else ZERO
    radius = table[a, BOUND] if curved else 0.0

    # Cut space down, plane by plane, to a flat through `foot` with normals `first` and `second`.
    foot, first, second = ZERO, (0.0, 0.0, 1.0 if dimension == 2 else 0.0), ZERO
    freedom = dimension
    for row in (a, b, c):
        if row == NONE or (curved and row == a):
            continue
        normal, offset = plane_of(table, row, center, radius)
        fresh = across(normal, first, second)
        length = math.sqrt(dot(fresh, fresh))
        if length <= PARALLEL * math.sqrt(dot(normal, normal)):
            return 0, ZERO, ZERO, 0.0
        first, second = along(ZERO, 1 / length, fresh), first
        foot = along(foot, (offset - dot(normal, foot)) / length, first)
        freedom -= 1
    if not curved:
        return int(freedom == 0), foot, foot, 0.0

    depth = math.sqrt(dot(foot, foot))
    if depth > radius + TOLERANCE * (radius + math.sqrt(dot(center, center))):
        return 0, ZERO, ZERO, 0.0
    reach = math.sqrt(max(0.0, (radius - depth) * (radius + depth)))
    middle = along(center, 1.0, foot)
    leading = objective if freedom > 1 else (1.0, 0.0, 0.0)  # a line has only its two points
    for goal in (leading, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        slope = across(goal, first, second)
        length = math.sqrt(dot(slope, slope))
        if length > TIE:
            step = reach / length
            return 2, along(middle, -step, slope), along(middle, step, slope), radius
    return 0, ZERO, ZERO, 0.0


@borrows
def vertex_of(points: Table, index: int) -> Vertex:
    return (points[index, 0], points[index, 1], points[index, 2]), points[index, 3]


@borrows
def keep(search: Search, vertex: Vertex, a: int, b: int, c: int) -> None:
    _, points, on, _, _, _, _, counts = search
    index = counts[VERTICES]
    points[index, 0], points[index, 1], points[index, 2] = vertex[0]
    points[index, 3], on[index, 0], on[index, 1], on[index, 2] = vertex[1], a, b, c
    counts[VERTICES] += 1


@borrows
def count_outliers(search: Search, vertex: Vertex) -> int:
    """Put in `owners` those whose used rows `vertex` violates, and stop when it is full."""
    table, _, _, work, used, _, owners, counts = search
    count = 0
    for place in range(counts[WORKING] - 1, counts[WALLS] - 1, -1):
        row = work[place]
        if (
            used[place]
            and not is_among(table[row, OWNER], owners, count)
            and overshoot(table, row, vertex[0], vertex[1]) > 0
        ):
            owners[count] = table[row, OWNER]
            count += 1
            if count == len(owners):
                break
    return count


@borrows
def is_among(owner: float, owners: Table, count: int) -> bool:
    found = False
    for index in range(count):
        found = found or owners[index] == owner
    return found


@borrows
def add_meeting(search: Search, a: int, b: int, c: int, objective: Vector, scale: float) -> None:
    """List the vertices in the domain that the rows at up to three places share."""
    table, _, _, work, _, _, owners, counts = search
    count, low, high, size = meet(table, work[a], work[b], work[c], counts[WALLS] // 2, objective)
    for which in range(count):
        point = high if which else low
        vertex = point, scale + size + largest(point)
        wanted = not counts[PRUNING] or count_outliers(search, vertex) < len(owners)
        for wall in range(counts[WALLS]):
            wanted = wanted and overshoot(table, wall, point, vertex[1]) <= 0
        if wanted:
            keep(search, vertex, a, b, c)


@borrows
def stamp_vertices(search: Search) -> int:
    """Mark the places, and the pairs of them, that have a vertex now. Return the mark."""
    _, _, on, _, _, stamps, _, counts = search
    counts[STAMP] += 1
    for index in range(counts[VERTICES]):
        for one in range(3):
            for other in range(3):
                stamps[on[index, one], on[index, other]] = counts[STAMP]
    return int(counts[STAMP])


@borrows
def drop_vertices(search: Search, row: int) -> None:
    """Those that a new row rules out or, with NONE, those that depend on the objective."""
    table, points, on, _, _, _, owners, counts = search
    listed, counts[VERTICES] = counts[VERTICES], 0
    for index in range(listed):
        vertex = vertex_of(points, index)
        if row == NONE:
            stays = on[index, counts[WALLS] // 2 - 1] != NONE
        else:
            stays = overshoot(table, row, vertex[0], vertex[1]) <= 0 or (
                len(owners) > 1 and count_outliers(search, vertex) < len(owners)
            )
        if stays:
            keep(search, vertex, on[index, 0], on[index, 1], on[index, 2])


@borrows
def add_row(search: Search, row: int, objective: Vector, scale: float) -> None:
    """Take a row into the working set, with the vertices that it brings."""
    _, _, _, work, used, stamps, _, counts = search
    new, pruning = counts[WORKING], counts[PRUNING]
    work[new], used[new], counts[WORKING] = row, True, new + 1
    stamp = stamp_vertices(search) if pruning else 0
    if pruning:
        drop_vertices(search, row)
    add_meeting(search, new, NONE, NONE, objective, scale)
    for b in range(new):
        if not pruning or stamps[b, b] == stamp:
            add_meeting(search, new, b, NONE, objective, scale)
            for c in range(b if counts[WALLS] == 6 else 0):
                if not pruning or stamps[b, c] == stamp:
                    add_meeting(search, new, b, c, objective, scale)


@borrows
def turn(search: Search, objective: Vector, scale: float) -> None:
    """Replace the vertices that were extreme only for the last objective."""
    stamps, counts, stamp = search.stamps, search.counts, stamp_vertices(search)
    drop_vertices(search, NONE)
    for a in range(counts[WALLS], counts[WORKING]):
        if stamps[a, a] == stamp:
            add_meeting(search, a, NONE, NONE, objective, scale)
            for b in range(a if counts[WALLS] == 6 else 0):
                if stamps[a, b] == stamp:
                    add_meeting(search, a, b, NONE, objective, scale)


@borrows
def lowest(search: Search, objective: Vector) -> int:
    """The lowest vertex of the used rows that fits all but the allowed owners, or NONE."""
    _, points, on, _, used, _, owners, counts = search
    best, least = NONE, (ZERO, 0.0)
    for index in range(counts[VERTICES] - 1, -1, -1):
        if used[on[index, 0]] and used[on[index, 1]] and used[on[index, 2]]:
            vertex = vertex_of(points, index)
            if (best == NONE or is_lower(vertex, least, objective)) and (
                counts[PRUNING] or count_outliers(search, vertex) < len(owners)
            ):
                best, least = index, vertex
    return best


@borrows
def most_violated(search: Search, vertex: Vertex, rows: int) -> int:
    """The row that `vertex` violates most, among those of owners not yet excused, or NONE."""
    table, owners = search.table, search.owners
    count = count_outliers(search, vertex) if len(owners) > 1 else 0
    worst, depth = NONE, 0.0
    for row in range(search.counts[WALLS], rows):
        excess = overshoot(table, row, vertex[0], vertex[1])
        plain = table[row, KIND] != SHEET
        if excess > depth and plain and not is_among(table[row, OWNER], owners, count):
            worst, depth = row, excess
    return worst


@borrows
def cut_of(
    rows: Table, row: int, dimension: int, point: Vector
) -> tuple[int, float, Vector, float]:
    """The kind, bound and vector of a sheet's cut that is exact at `point`, and its depth there."""
    solid, after = dimension == 3, X + dimension
    focus = rows[row, X], rows[row, X + 1], rows[row, X + 2] if solid else 0.0
    axis = rows[row, after], rows[row, after + 1], rows[row, after + 2] if solid else 0.0
    bound, slope, offset = rows[row, BOUND], rows[row, after + dimension], along(point, -1.0, focus)
    distance = math.sqrt(dot(offset, offset))
    if dot(axis, offset) + bound <= slope * distance:
        return HALF_SPACE, 0.0, ZERO, 0.0
    if slope <= 0:  # |y| is at least u·y, for any unit vector u
        normal = along(axis, -slope / distance, offset) if distance > 0 else axis
        length = max(math.sqrt(dot(normal, normal)), TOLERANCE)
        normal = along(ZERO, 1 / length, normal)
        reach = (TOLERANCE * (distance + abs(bound)) - bound) / length
        return HALF_SPACE, dot(normal, focus) + reach, normal, dot(normal, offset) - reach
    # |y| is at most (|y|² + r²) / 2r, for any r > 0. A steeper slope only lets more points in.
    slope = max(slope, FLATTEST)
    reach = max(distance, bound / (1 + slope)) / slope
    radius = math.sqrt(max(0.0, reach * (reach * (1 - slope) * (1 + slope) + 2 * bound)))
    radius, offset = radius - TOLERANCE * reach, along(offset, -reach, axis)
    return EXTERIOR, radius, along(focus, reach, axis), radius - math.sqrt(dot(offset, offset))


@borrows
def add_cut(
    search: Search, rows: Table, start: int, stop: int, vertex: Vertex, scale: float
) -> int:
    """Put in the table the deepest cut of the sheets of owners not yet excused. Return its row."""
    table, _, _, _, _, _, owners, counts = search
    point, count = vertex[0], count_outliers(search, vertex) if len(owners) > 1 else 0
    new, deepest = NONE, SHALLOW * (scale + largest(point))
    for row in range(start, stop):
        if rows[row, KIND] == SHEET and not is_among(rows[row, OWNER], owners, count):
            kind, bound, vector, depth = cut_of(rows, row, counts[WALLS] // 2, point)
            if depth > deepest:
                new, deepest = len(table) - counts[WORKING], depth
                table[new, KIND], table[new, OWNER] = kind, rows[row, OWNER]
                table[new, BOUND] = bound
                table[new, X], table[new, X + 1], table[new, X + 2] = vector
    return new


@borrows
def begin(search: Search, rows: Table, start: int, stop: int, domain: Table) -> float:
    """Set out a problem, with its walls as the working set. Return the domain's scale."""
    table, _, _, work, used, _, _, counts = search
    dimension, scale = domain.shape[1], 0.0
    counts[VERTICES], counts[WORKING] = 0, 2 * dimension
    for axis in range(dimension):
        scale = max(scale, min(1.0, domain[1, axis] - domain[0, axis]))
        for side, sign in enumerate((-1.0, 1.0)):
            wall = 2 * axis + side
            table[wall, BOUND], table[wall, X + axis] = sign * domain[side, axis], sign
            work[wall], used[wall] = wall, True
    for row in range(start, stop):
        for column in range(X + dimension):
            table[2 * dimension + row - start, column] = rows[row, column]
    for corner in range(1 << dimension):
        a, b, c = corner & 1, corner >> 1 & 1, corner >> 2
        point = (
            domain[a, 0] + 0.0,
            domain[b, 1] + 0.0,
            domain[c, 2] + 0.0 if dimension == 3 else 0.0,
        )
        keep(search, (point, scale + largest(point)), a, 2 + b, 4 + c if dimension == 3 else NONE)
    return scale


@borrows
def has_room(search: Search) -> bool:
    """For all the vertices that one more row, or a turn, can bring."""
    working = search.counts[WORKING] + 1
    most = 2 * working + (working * working if search.counts[WALLS] == 6 else 0)
    return bool(search.counts[VERTICES] + most <= len(search.points))


def enlarged(search: Search) -> Search:
    table, points, on, work, used, stamps, owners, counts = search
    more, more_on = np.zeros((4 * len(points), 4)), np.zeros((4 * len(points), 3), np.int64)
    larger = Search(table, more, more_on, work, used, stamps, owners, counts)
    listed, counts[VERTICES] = counts[VERTICES], 0
    for index in range(listed):
        keep(larger, vertex_of(points, index), on[index, 0], on[index, 1], on[index, 2])
    return larger


@borrows
def shrink_to_basis(search: Search, best: int, objective: Vector) -> None:
    """Leave used only the rows without which the optimum would fall, or have fewer outliers."""
    used, counts, optimum = search.used, search.counts, vertex_of(search.points, best)
    count = count_outliers(search, optimum)
    for place in range(counts[WALLS], counts[WORKING]):
        used[place] = False
        rival = lowest(search, objective)
        used[place] = rival != NONE and (
            best == NONE
            or is_lower(vertex_of(search.points, rival), optimum, objective)
            or count_outliers(search, optimum) < count
        )


def new_search(rows: int, dimension: int, max_outliers: int, pruning: bool) -> Search:
    places = 2 * dimension + min(rows, MAX_KEPT) + 1
    work, counts = np.full(places, NONE), np.zeros(PRUNING + 1, np.int64)
    counts[WALLS], counts[PRUNING] = 2 * dimension, pruning
    return Search(
        np.zeros((2 * dimension + rows, X + 3)),
        np.zeros((128, 4)),
        np.zeros((128, 3), np.int64),
        work,
        np.ones(places, np.bool_),
        np.zeros((places * pruning, places * pruning), np.int64),
        np.zeros(max_outliers + 1),
        counts,
    )


@Kernel
def lowest_points(
    rows: Table,
    starts: Indices,
    domains: Table,
    objectives: Table,
    max_outliers: int,
    minimal: bool,
) -> tuple[Indices, Table, Mask, Table]:
    """Solve each problem, whose rows run from one of `starts` to the next, for each unit objective.

    Returns each problem's outcome and optima. If `minimal`, there must be one problem and one
    objective, and its basis and outliers are returned too.
    """
    problems, dimension, longest = len(domains), domains.shape[2], 0
    outcomes, points = (
        np.zeros(problems, np.int64),
        np.zeros((problems, len(objectives), dimension)),
    )
    for problem in range(problems):
        longest = max(longest, starts[problem + 1] - starts[problem])
    cutting = rows.shape[1] > X + dimension
    search = new_search(longest + MAX_KEPT * cutting, dimension, max_outliers, not minimal)
    best, objective = NONE, ZERO
    for problem in range(problems):
        start, stop = starts[problem], starts[problem + 1]
        scale = begin(search, rows, start, stop, domains[problem])
        for side in range(len(objectives)):
            height = objectives[side, 2] if dimension == 3 else 0.0
            objective, turning = (objectives[side, 0], objectives[side, 1], height), side > 0
            limit = min(search.counts[WORKING] + MAX_WORKING_SET, MAX_KEPT)
            while outcomes[problem] == FOUND:
                while not has_room(search):
                    search = enlarged(search)
                if turning:
                    turn(search, objective, scale)
                    turning = False
                    continue
                best = lowest(search, objective)
                if best == NONE:
                    outcomes[problem] = EMPTY
                    break
                vertex = vertex_of(search.points, best)
                row = most_violated(search, vertex, 2 * dimension + stop - start)
                if row == NONE and cutting and search.counts[WORKING] < limit - SPARE:
                    row = add_cut(search, rows, start, stop, vertex, scale)
                if row == NONE:
                    for axis in range(dimension):
                        points[problem, side, axis] = search.points[best, axis]
                    break
                if search.counts[WORKING] == limit:
                    outcomes[problem] = TOO_HARD
                else:
                    add_row(search, row, objective, scale)

    basis, count = np.zeros(longest, np.bool_), 0
    if minimal and outcomes[0] != TOO_HARD:
        shrink_to_basis(search, best, objective)
        for place in range(2 * dimension, search.counts[WORKING]):
            basis[search.work[place] - 2 * dimension] = search.used[place]
        count = count_outliers(search, vertex_of(search.points, best)) if best != NONE else 0
    return outcomes, points, basis, search.owners[:count]
