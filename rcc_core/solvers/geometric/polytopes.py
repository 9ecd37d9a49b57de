"""The corners of polytopes in space, from how far each reaches in some fixed directions.

Take triangles of those directions that cover the sphere. Each gives the point where its three sides
meet, and the hull of these points holds the polytope, whichever the triangles are. Flipping the
edges whose point lies beyond the next side brings the points onto the polytope's own corners.
"""

import numpy as np

from rcc_core.geometry.vectors import ZERO, Vector, along, cross, dot, largest
from rcc_core.solvers.geometric.surfaces import NONE, TIE, Indices, Table
from rcc_core.solvers.jit import Kernel, borrows

THINNEST = 1e-3
"""No triangle is made whose directions span less volume than this."""


@borrows
def normal_of(normals: Table, side: int) -> Vector:
    return normals[side, 0], normals[side, 1], normals[side, 2]


@borrows
def volume(normals: Table, a: int, b: int, c: int) -> float:
    """Positive if the triangle runs counter-clockwise."""
    return dot(cross(normal_of(normals, a), normal_of(normals, b)), normal_of(normals, c))


@borrows
def corner_of(normals: Table, support: Table, a: int, b: int, c: int) -> Vector:
    total = ZERO
    for own, left, right in ((a, b, c), (b, c, a), (c, a, b)):
        total = along(
            total, support[own], cross(normal_of(normals, left), normal_of(normals, right))
        )
    return along(ZERO, 1 / volume(normals, a, b, c), total)


@borrows
def join(third: Indices, a: int, b: int, c: int) -> None:
    third[a, b] = c
    third[b, c] = a
    third[c, a] = b


@borrows
def flip_edges(third: Indices, normals: Table, support: Table) -> bool:
    """One sweep. `third` has the direction to the left of each edge. Say if any flipped."""
    flipped = False
    for a in range(len(normals)):
        for b in range(a):
            c, d = third[a, b], third[b, a]
            if c != NONE and min(volume(normals, a, d, c), volume(normals, d, b, c)) > THINNEST:
                corner = corner_of(normals, support, a, b, c)
                if dot(normal_of(normals, d), corner) - support[d] > TIE * largest(corner):
                    third[a, b] = NONE
                    third[b, a] = NONE
                    flipped = True
                    join(third, a, d, c)
                    join(third, d, b, c)
    return flipped


@Kernel
def corners_of(supports: Table, normals: Table, triangles: Indices) -> Table:
    """For each row of `supports`, a corner for each of the `triangles` to start from."""
    corners = np.empty((len(supports), len(triangles), 3))
    for polytope, support in enumerate(supports):
        third = np.full((len(normals), len(normals)), NONE)
        count = 0
        for a, b, c in triangles:
            b, c = (b, c) if volume(normals, a, b, c) > 0 else (c, b)
            join(third, a, b, c)
        for _ in range(len(normals)):
            if not flip_edges(third, normals, support):
                break
        for a in range(len(normals)):
            for b in range(a):
                if NONE < third[a, b] < a:
                    x, y, z = corner_of(normals, support, a, b, third[a, b])
                    corners[polytope, count, 0] = x
                    corners[polytope, count, 1] = y
                    corners[polytope, count, 2] = z
                    count = count + 1
    return corners
