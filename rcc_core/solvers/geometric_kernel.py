"""The lowest point of half-spaces, balls and ball exteriors in two or three dimensions.

The optimum lies on at most d surfaces, as an extreme point of their intersection. The kernel
lists those *vertices* for a small working set, takes the lowest that fits, and adds the constraint
that it violates most, until none is left. That needs no convexity, and it allows for outliers.

A plane problem is solved in space, at z = 0. Row i of `table` is (kind, owner, bound, x, y, z);
the domain's 2d walls come first.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rcc_core.solvers.jit import Kernel

Vector: TypeAlias = tuple[float, float, float]
Table: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Vertex: TypeAlias = tuple[Vector, float, int, int, int]
"""A point, the magnitude of the numbers behind it, and the rows that it lies on (or NONE)."""

KIND, OWNER, BOUND, X = range(4)
HALF_SPACE, BALL = 0, 1
NONE = -1
ZERO = (0.0, 0.0, 0.0)
FOUND, EMPTY, TOO_HARD = range(3)

TOLERANCE = 1e-12
TIE = 1e-13
PARALLEL = 1e-14
MAX_WORKING_SET = 200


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


def vector_of(table: Table, row: int) -> Vector:
    return table[row, X], table[row, X + 1], table[row, X + 2]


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


def plane_of(table: Table, row: int, center: Vector, radius: float) -> tuple[Vector, float]:
    """The plane, about `center`, in which a row's surface meets the sphere with that centre."""
    vector, bound = vector_of(table, row), table[row, BOUND]
    if table[row, KIND] == HALF_SPACE:
        return vector, bound - dot(vector, center)
    apart = along(vector, -1.0, center)
    return apart, ((radius - bound) * (radius + bound) + dot(apart, apart)) / 2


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
    for goal in (objective, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)):
        slope = across(goal, first, second)
        length = math.sqrt(dot(slope, slope))
        if length > TIE:
            step = reach / length
            return 2, along(middle, -step, slope), along(middle, step, slope), radius
    return 0, ZERO, ZERO, 0.0


def add_vertices(
    vertices: list[Vertex],
    table: Table,
    work: list[int],
    dimension: int,
    objective: Vector,
    scale: float,
) -> None:
    """List the vertices in the domain that the newest row of the working set brings."""
    new = work[-1]
    for j in range(-1, len(work) - 1):
        for i in range(-1, max(j, 0) if dimension == 3 else 0):
            b, c = work[j] if j >= 0 else NONE, work[i] if i >= 0 else NONE
            count, low, high, size = meet(table, new, b, c, dimension, objective)
            for which in range(count):
                point = high if which else low
                magnitude = scale + size + largest(point)
                inside = True
                for wall in range(2 * dimension):
                    inside = inside and overshoot(table, wall, point, magnitude) <= 0
                if inside:
                    vertices.append((point, magnitude, new, b, c))


def count_outliers(
    table: Table, work: list[int], used: Mask, vertex: Vertex, owners: Table, walls: int
) -> int:
    """Put in `owners` those whose used rows `vertex` violates, and stop when it is full."""
    count = 0
    for place in range(len(work) - 1, walls - 1, -1):
        row = work[place]
        if (
            used[row]
            and not is_among(table[row, OWNER], owners, count)
            and overshoot(table, row, vertex[0], vertex[1]) > 0
        ):
            owners[count] = table[row, OWNER]
            count += 1
            if count == len(owners):
                break
    return count


def is_among(owner: float, owners: Table, count: int) -> bool:
    found = False
    for index in range(count):
        found = found or owners[index] == owner
    return found


def lowest(
    vertices: list[Vertex],
    table: Table,
    work: list[int],
    used: Mask,
    owners: Table,
    walls: int,
    objective: Vector,
) -> int:
    """The lowest vertex of the used rows that fits all but the allowed owners, or NONE."""
    best = NONE
    for index in range(len(vertices) - 1, -1, -1):
        vertex = vertices[index]
        # `used` has a spare last entry that is always set, for the rows that are NONE.
        if (
            used[vertex[2]]
            and used[vertex[3]]
            and used[vertex[4]]
            and (best == NONE or is_lower(vertex, vertices[best], objective))
            and count_outliers(table, work, used, vertex, owners, walls) < len(owners)
        ):
            best = index
    return best


def most_violated(table: Table, vertex: Vertex, owners: Table, count: int, walls: int) -> int:
    """The row that `vertex` violates most, among those of owners not yet excused, or NONE."""
    worst, depth = NONE, 0.0
    for row in range(walls, len(table)):
        excess = overshoot(table, row, vertex[0], vertex[1])
        if excess > depth and not is_among(table[row, OWNER], owners, count):
            worst, depth = row, excess
    return worst


def corners(table: Table, dimension: int, scale: float) -> list[Vertex]:
    vertices = []
    for corner in range(1 << dimension):
        a, b, c = corner & 1, 2 + (corner >> 1 & 1), 4 + (corner >> 2)
        point = along(ZERO, table[a, BOUND], vector_of(table, a))
        point = along(point, table[b, BOUND], vector_of(table, b))
        if dimension == 3:
            point = along(point, table[c, BOUND], vector_of(table, c))
        vertices.append((point, scale + largest(point), a, b, b))
    return vertices


def with_walls(rows: Table, domain: Table) -> Table:
    dimension = domain.shape[1]
    table = np.zeros((2 * dimension + len(rows), X + 3))
    for axis in range(dimension):
        table[2 * axis, BOUND], table[2 * axis, X + axis] = -domain[0, axis], -1.0
        table[2 * axis + 1, BOUND], table[2 * axis + 1, X + axis] = domain[1, axis], 1.0
    for row in range(len(rows)):
        for column in range(X + dimension):
            table[2 * dimension + row, column] = rows[row, column]
    return table


def search(
    table: Table,
    dimension: int,
    objective: Vector,
    scale: float,
    owners: Table,
    used: Mask,
    minimal: bool,
) -> tuple[int, Vector, int]:
    """Return the outcome, the optimum and its number of outliers. Leave the basis in `used`."""
    walls = 2 * dimension
    work = list(range(walls))
    for row in range(len(used)):
        used[row] = row < walls or row == len(table)
    vertices = corners(table, dimension, scale)
    while True:
        best = lowest(vertices, table, work, used, owners, walls, objective)
        if best == NONE:
            break
        count = count_outliers(table, work, used, vertices[best], owners, walls)
        row = most_violated(table, vertices[best], owners, count, walls)
        if row == NONE:
            break
        if len(work) == MAX_WORKING_SET:
            return TOO_HARD, ZERO, 0
        work.append(row)
        used[row] = True
        add_vertices(vertices, table, work, dimension, objective, scale)

    optimum = vertices[best]
    count = count_outliers(table, work, used, optimum, owners, walls)
    for place in range(walls, len(work) if minimal else 0):
        used[work[place]] = False
        rival = lowest(vertices, table, work, used, owners, walls, objective)
        used[work[place]] = rival != NONE and (
            best == NONE
            or is_lower(vertices[rival], optimum, objective)
            or count_outliers(table, work, used, optimum, owners, walls) < count
        )
    if best == NONE:
        return EMPTY, ZERO, 0
    return FOUND, optimum[0], count_outliers(table, work, used, optimum, owners, walls)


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

    Returns each problem's outcome and optima, and the last optimum's basis and outliers.
    """
    problems, dimension = len(domains), domains.shape[2]
    outcomes, points = (
        np.zeros(problems, np.int64),
        np.zeros((problems, len(objectives), dimension)),
    )
    used, owners, count = np.zeros(0, np.bool_), np.zeros(max_outliers + 1), 0
    for problem in range(problems):
        domain, scale = domains[problem], 0.0
        table = with_walls(rows[starts[problem] : starts[problem + 1]], domain)
        used = np.zeros(len(table) + 1, np.bool_)
        for axis in range(dimension):
            scale = max(scale, min(1.0, domain[1, axis] - domain[0, axis]))
        for side in range(len(objectives)):
            height = objectives[side, 2] if dimension == 3 else 0.0
            objective = (objectives[side, 0], objectives[side, 1], height)
            outcome, point, count = search(
                table, dimension, objective, scale, owners, used, minimal
            )
            outcomes[problem] = outcome
            for axis in range(dimension):
                points[problem, side, axis] = point[axis]
            if outcome != FOUND:
                break
    return outcomes, points, used[2 * dimension : -1], owners[:count]
