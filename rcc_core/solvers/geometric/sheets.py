"""Cuts for sheets, the curved constraints that time differences and elevations give.

A *sheet* is the set of points x with `axis·(x - focus) + bound <= slope·|x - focus|`: one side of
a cone, or of one sheet of a hyperboloid. Its row holds the bound and the focus like any other
row, and goes on with the axis and the slope.

The search cannot list the vertices of a sheet. It adds *cuts* instead: half-spaces and ball
exteriors that every point of the sheet meets, but the present lowest vertex does not.
"""

import math

from rcc_core.geometry.tangents import (
    FLATTEST,
    HALF_SPACE,
    NO_CUT,
    SHALLOW,
    SHEET,
    Cut,
    SheetParts,
    tangent_cut,
)
from rcc_core.geometry.vectors import ZERO, Vector, along, dot, largest, square_between
from rcc_core.jit.compiling import borrows
from .search import WALLS, WORKING, Search, count_excused, is_among, set_cut
from .surfaces import BOUND, KIND, NONE, OWNER, SECOND_SOURCE, SOURCE, Table, Vertex, X

MAX_CUTS = 128
MAX_CUTS_IN_THE_PLANE = 512
"""The most cuts in one sweep. If they are not enough, the optimum is only a lower bound.

In the plane a cut brings far fewer vertices, so more of them are affordable.
"""
ROUNDING = 2e-15
"""The relative error of a few floating-point operations."""
LOOSENING = 1e-3
LOOSEN_FROM = 24
"""The share of its depth that a cut gives up, once the working set has so many rows."""
GOLDEN_RATIO = 0.6180339887498949


@borrows
def sheet_in(rows: Table, row: int, dimension: int) -> SheetParts:
    """Return the parts of the sheet in a row. In the plane, each z is 0."""
    solid = dimension == 3
    after = X + dimension
    focus = rows[row, X], rows[row, X + 1], rows[row, X + 2] if solid else 0.0
    axis = rows[row, after], rows[row, after + 1], rows[row, after + 2] if solid else 0.0
    return focus, axis, rows[row, BOUND], rows[row, after + dimension]


def other_focus(sheet: SheetParts) -> tuple[Vector, float]:
    """Return a hyperboloid's second focus, and how much farther its surface is from that one.

    A cone has only one focus, which is returned again.
    """
    focus, axis, bound, slope = sheet
    if bound * slope <= 0 or abs(slope) >= 1:
        return focus, 0.0
    between_foci = 2 * bound / ((1 - slope) * (1 + slope))
    return along(focus, -between_foci, axis), slope * between_foci


def joint_cut(convex: SheetParts, concave: SheetParts, point: Vector, reach: float) -> Cut:
    """Return a half-space that holds the points of both sheets, within `reach` of the origin.

    Let f(x) = (axis·(x - focus) + bound) / slope. A convex sheet says that the distance to its
    focus is at most f(x), and a concave one that it is at least f(x). So where the two share a
    focus, as differences that share an anchor do, the concave f is at most the convex f. That one
    plane does the work of hundreds of tangent cuts where the two surfaces run side by side.
    """
    # The limits differ by at most the distance between the foci. Take the best pair of foci.
    allowance = math.inf
    for upper_focus, upper_extra in ((convex[0], 0.0), other_focus(convex)):
        for lower_focus, lower_extra in ((concave[0], 0.0), other_focus(concave)):
            apart = math.sqrt(square_between(upper_focus, lower_focus))
            rounding = ROUNDING * (largest(upper_focus) + largest(lower_focus))
            allowance = min(allowance, apart + upper_extra - lower_extra + 4 * rounding)

    normal = ZERO
    offset = allowance
    for sign, (focus, axis, bound, slope) in ((1.0, concave), (-1.0, convex)):
        normal = along(normal, sign / slope, axis)
        offset += sign * (dot(axis, focus) - bound) / slope
        offset += ROUNDING * (reach + largest(focus) + abs(bound)) / abs(slope)
    length = math.sqrt(dot(normal, normal))
    if length == 0:
        return NO_CUT
    normal = along(ZERO, 1 / length, normal)
    return HALF_SPACE, offset / length, normal, dot(normal, point) - offset / length


def loosened(cut: Cut, number: int) -> Cut:
    """Return the cut moved out by a small share of its depth, which differs for each `number`.

    The tangent planes of a cone all meet in its apex. Listing that vertex once for every three of
    them would take cubic time, and planes that are moved apart a little do not share it.
    """
    kind, bound, vector, depth = cut
    margin = LOOSENING * depth * (1 + number * GOLDEN_RATIO % 1)
    return kind, bound + margin if kind == HALF_SPACE else bound - margin, vector, depth - margin


@borrows
def reach_of_domain(search: Search) -> float:
    """Return the largest size that a coordinate can have."""
    reach = 0.0
    for wall in range(search.counts[WALLS]):
        reach = max(reach, abs(search.table[wall, BOUND]))
    return reach


@borrows
def cut_sheets(
    search: Search, rows: Table, start: int, stop: int, vertex: Vertex, scale: float
) -> int:
    """Write in the search's table the deepest cut that the sheets make at `vertex`.

    The problem's rows run from `start` to `stop`. Sheets of owners that are excused as outliers
    make no cut. Returns the row of the cut, or NONE if the vertex meets all other sheets.
    """
    point = vertex[0]
    dimension = search.counts[WALLS] // 2
    excused = count_excused(search, vertex)
    shallow = SHALLOW * (scale + largest(point))
    source = NONE
    deepest = NO_CUT
    for row in range(start, stop):
        if rows[row, KIND] == SHEET and not is_among(rows[row, OWNER], search.owners, excused):
            cut = tangent_cut(sheet_in(rows, row, dimension), point)
            if cut[3] > max(shallow, deepest[3]):
                source = row
                deepest = cut
    if source == NONE:
        return NONE

    # A cut has one owner. Two owners' sheets may join only if neither can be an outlier.
    broken = sheet_in(rows, source, dimension)
    any_owner = len(search.owners) == 1
    reach = reach_of_domain(search)
    second_source = source
    for row in range(start, stop):
        if rows[row, KIND] == SHEET and (any_owner or rows[row, OWNER] == rows[source, OWNER]):
            other = sheet_in(rows, row, dimension)
            convex, concave = (broken, other) if broken[3] < 0 else (other, broken)
            if convex[3] < -FLATTEST and concave[3] > FLATTEST:
                cut = joint_cut(convex, concave, point, reach)
                if cut[3] > deepest[3]:
                    second_source = row
                    deepest = cut

    if second_source == source and search.counts[WORKING] >= LOOSEN_FROM:
        deepest = loosened(deepest, search.counts[WORKING])
    new = set_cut(search, rows[source, OWNER], deepest)
    search.table[new, SOURCE] = source - start
    search.table[new, SECOND_SOURCE] = second_source - start
    return new
