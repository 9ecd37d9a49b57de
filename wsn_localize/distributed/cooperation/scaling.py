"""A layout of a network from its distances alone, by multidimensional scaling.

It is a start for the joint fit where the boxes say little, as their centres then lie between mirror
images. Shortest paths stand in for the distances that were not measured.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from rcc_core.spatial import Array, lengths

_LANDMARKS = 60


def scaled_layouts(distances: sparse.csr_matrix, low: Array, high: Array) -> Iterator[Array]:
    """Yield a layout and its mirror image, each moved and turned to fit the boxes best.

    `distances` has an entry for each link, and the boxes reach from `low` to `high`. Coordinates in
    which all boxes are thin, such as stated heights, are left at their centres.
    """
    centers = (low + high) / 2
    widths = high - low
    usual = np.median(distances.data)
    axes = np.flatnonzero(widths.max(axis=0) > 0.1 * usual)
    axes = axes if len(axes) > 1 else np.arange(2)
    weights = 1 / (lengths(widths[:, axes]) + 0.05 * usual) ** 2
    layouts = np.array([centers, centers])
    _, parts = csgraph.connected_components(distances, directed=False)
    for part in np.flatnonzero(np.bincount(parts) > len(axes) + 1).tolist():
        nodes = np.flatnonzero(parts == part)
        shape = _classical_scaling(distances[nodes][:, nodes], len(axes))
        own = np.ix_(nodes, axes)
        for layout, placed in zip(
            layouts, _aligned(shape, centers[own], weights[nodes]), strict=True
        ):
            layout[own] = placed
    yield from layouts


def _classical_scaling(distances: sparse.csr_matrix, dimension: int) -> Array:
    """Return points whose distances are like a connected graph's, from those to some landmarks."""
    count = distances.shape[0]
    landmarks = np.unique(np.linspace(0, count - 1, _LANDMARKS).round().astype(np.int64))
    squares = csgraph.dijkstra(distances, directed=False, indices=landmarks) ** 2
    among = squares[:, landmarks]
    means = among.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh((means + means.T - among - among.mean()) / 2)
    roots = np.sqrt(np.maximum(values[-dimension:], 1e-6 * values[-1]))
    return np.asarray((means - squares).T @ vectors[:, -dimension:] / (2 * roots))


def _aligned(shape: Array, wanted: Array, weights: Array) -> Iterator[Array]:
    """Yield a shape and its mirror image, each moved and turned to lie nearest to some points."""
    shape = shape - np.average(shape, axis=0, weights=weights)
    middle = np.average(wanted, axis=0, weights=weights)
    left, _, right = np.linalg.svd(shape.T @ ((wanted - middle) * weights[:, None]))
    for sign in (1, -1):
        left[:, -1] *= sign
        yield shape @ left @ right + middle
