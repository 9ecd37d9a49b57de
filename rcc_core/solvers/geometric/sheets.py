"""Cuts for sheets.

A *sheet* is the points x with axis·(x - focus) + bound <= slope·|x - focus|: one side of a cone,
or of a hyperboloid's sheet. Its row goes on with its axis and its slope.
"""

import math

from rcc_core.solvers.geometric.search import (
    WALLS,
    Search,
    count_excused,
    is_among,
    set_cut,
)
from rcc_core.solvers.geometric.surfaces import (
    BOUND,
    EXTERIOR,
    HALF_SPACE,
    KIND,
    NONE,
    OWNER,
    SHEET,
    TOLERANCE,
    Cut,
    Table,
    Vertex,
    X,
)
from rcc_core.solvers.geometric.vectors import ZERO, Vector, along, dot, largest
from rcc_core.solvers.jit import borrows

SHALLOW = 1e-6
"""A cut no deeper than this share of the problem's size is not made."""
FLATTEST = 1e-5


@borrows
def cut_of(rows: Table, row: int, dimension: int, point: Vector) -> Cut:
    """A sheet's cut that is exact at `point`."""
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
def cut_sheets(
    search: Search, rows: Table, start: int, stop: int, vertex: Vertex, scale: float
) -> int:
    """Put in the table the deepest cut of the sheets of owners not yet excused. Return its row."""
    point, excused = vertex[0], count_excused(search, vertex)
    new, deepest = NONE, SHALLOW * (scale + largest(point))
    for row in range(start, stop):
        if rows[row, KIND] == SHEET and not is_among(rows[row, OWNER], search.owners, excused):
            cut = cut_of(rows, row, search.counts[WALLS] // 2, point)
            if cut[3] > deepest:
                new, deepest = set_cut(search, rows[row, OWNER], cut), cut[3]
    return new
