"""The corners of polytopes in space, from how far each reaches in some fixed directions.

Take triangles of those directions that cover the sphere. Each gives the point where its three sides
meet, and the hull of these points holds the polytope, whichever the triangles are. Flipping the
edges whose point lies beyond the next side brings the points onto the polytope's own corners.
"""

import numpy as np

from rcc_core.geometry.vectors import ZERO, Vector, along, cross, dot, largest
from rcc_core.jit.compiling import borrows
from rcc_core.jit.kernel import kernel
from .surfaces import NONE, TIE, Indices, Table, vector_in

THINNEST = 1e-3
"""No triangle is made whose directions span less volume than this."""


@borrows
def volume(normals: Table, a: int, b: int, c: int) -> float:
    """Return the triple product of three directions: positive if they run counter-clockwise."""
    return dot(cross(vector_in(normals, a), vector_in(normals, b)), vector_in(normals, c))


@borrows
def corner_of(normals: Table, support: Table, a: int, b: int, c: int) -> Vector:
    """Return the point in which the sides with three directions meet, by Cramer's rule."""
    total = ZERO
    for own, left, right in ((a, b, c), (b, c, a), (c, a, b)):
        total = along(
            total, support[own], cross(vector_in(normals, left), vector_in(normals, right))
        )
    return along(ZERO, 1 / volume(normals, a, b, c), total)


@borrows
def join(third: Indices, a: int, b: int, c: int) -> None:
    """Enter a counter-clockwise triangle in `third`, the direction to the left of each edge."""
    third[a, b] = c
    third[b, c] = a
    third[c, a] = b


@borrows
def flip_edges(third: Indices, normals: Table, support: Table) -> bool:
    """Flip each edge whose corner lies beyond the next side. Return whether any was flipped.

    `third` has, for each directed edge, the direction to its left.
    """
    flipped = False
    for a in range(len(normals)):
        for b in range(a):
            c, d = third[a, b], third[b, a]
            if c != NONE and min(volume(normals, a, d, c), volume(normals, d, b, c)) > THINNEST:
                corner = corner_of(normals, support, a, b, c)
                if dot(vector_in(normals, d), corner) - support[d] > TIE * largest(corner):
                    third[a, b] = NONE
                    third[b, a] = NONE
                    flipped = True
                    join(third, a, d, c)
                    join(third, d, b, c)
    return flipped


@kernel(
    example=lambda: (np.zeros((0, 0)), np.zeros((0, 3)), np.zeros((0, 3), np.int64)),
    interpreted_seconds=lambda supports, *_: 0.01 * len(supports),
    worth_seconds=2,
)
def corners_of(supports: Table, normals: Table, triangles: Indices) -> Table:
    """Return points whose hull holds each polytope, in shape (polytopes, triangles, 3).

    Args:
        supports: how far each polytope reaches along each normal, one row a polytope.
        normals: unit vectors, of shape (directions, 3).
        triangles: triples of directions that together cover the sphere.
    """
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
