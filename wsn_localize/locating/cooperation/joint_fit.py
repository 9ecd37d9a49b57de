"""The most likely positions of all sensors at once. It is worked out centrally, after the run."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rcc_core.spatial import Array, Mask
from wsn_localize.locating.best import TAIL
from wsn_localize.locating.cooperation.mesh import Mesh
from wsn_localize.measurements.readings import Readings

_STEPS = 40
_SETTLED = 1e-4
_PULL = 0.03
_VAGUE = 0.5
"""A box this wide, as a share of the usual link, says little of where to start."""


def joint_fit(mesh: Mesh, low: Array, high: Array) -> Array:
    """For each node's box, which is NaN if it has none."""
    low, high = (np.where(mesh.fixed[:, None], mesh.site.positions, end) for end in (low, high))
    known = np.asarray(np.isfinite(high - low).all(axis=1))
    readings = [
        each[np.flatnonzero(known[each.fix] & known[each.anchor])]
        for each in mesh.readings
        if each.NEEDS
    ]
    low, high = (np.where(known[:, None], end, 0.0) for end in (low, high))
    starts = [(low + high) / 2]
    spans = np.concatenate([[], *(each.typical[each.far < np.inf] for each in readings)])
    if len(spans) and np.median((high - low)[known].max(axis=1)) > _VAGUE * np.median(spans):
        starts.append(np.clip(_among_neighbours(readings, starts[0], mesh.fixed), low, high))
    fits = [_descend(readings, start, low, high) for start in starts]
    return np.where(known[:, None], min(fits, key=lambda each: each[1])[0], np.nan)


def _descend(
    readings: Sequence[Readings], start: Array, low: Array, high: Array
) -> tuple[Array, float]:
    """Levenberg-Marquardt, in units of each box's half-width."""
    scales, points, damping = ((high - low) / 2).ravel(), start, 1.0
    cost, jacobian, misfits = _linearized(readings, points, scales)
    for _ in range(_STEPS if len(misfits) else 0):
        matrix = jacobian.T @ jacobian + damping * sparse.identity(len(scales))
        step = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}).solve(
            jacobian.T @ misfits
        )
        moved = np.clip(points - (step * scales).reshape(points.shape), low, high)
        trial = _linearized(readings, moved, scales)
        if abs(cost - trial[0]) <= _SETTLED * cost:
            break
        if trial[0] < cost:
            points, (cost, jacobian, misfits), damping = moved, trial, max(damping / 3, _PULL)
        else:
            damping *= 8
    return points, cost


def _linearized(
    readings: Sequence[Readings], points: Array, scales: Array
) -> tuple[float, sparse.csr_matrix, Array]:
    """The Cauchy cost, and the weighted least-squares problem that stands for it here."""
    size, cost = points.shape[1], 0.0
    entries, columns, weighted = (
        [np.zeros((0, 2 * size))],
        [np.zeros((0, 2 * size), np.int64)],
        [np.zeros(0)],
    )
    for each in readings:
        misfit, slopes = each.misfit(points[each.fix] - points[each.anchor])
        roots, cost = (1 + misfit**2 / TAIL) ** -0.5, cost + np.log1p(misfit**2 / TAIL).sum()
        entries.append(np.hstack([slopes, -slopes]) * roots[:, None])
        columns.append(
            np.hstack([end[:, None] * size + np.arange(size) for end in (each.fix, each.anchor)])
        )
        weighted.append(roots * misfit)
    places, misfits = np.vstack(columns).ravel(), np.concatenate(weighted)
    parts = (
        np.vstack(entries).ravel() * scales[places],
        places,
        2 * size * np.arange(len(misfits) + 1),
    )
    return float(cost), sparse.csr_matrix(parts, (len(misfits), len(scales))), misfits


def _among_neighbours(readings: Sequence[Readings], centers: Array, fixed: Mask) -> Array:
    """Each sensor at the mean of its neighbours, the near ones counting most. That cannot fold."""
    ends = [
        np.concatenate([getattr(each, name) for each in readings]) for name in ("fix", "anchor")
    ]
    spans = np.concatenate([np.where(each.far < np.inf, each.typical, np.inf) for each in readings])
    usual = np.median(spans[spans < np.inf]) or 1.0
    links = sparse.csr_matrix((np.maximum(spans / usual, 0.1) ** -4.0, ends), (len(fixed),) * 2)
    links, held = links + links.T, np.where(fixed, 1e12, 1e-6)
    laplacian = sparse.diags(np.ravel(links.sum(axis=1)) + held) - links
    return np.asarray(splu(laplacian.tocsc()).solve(held[:, None] * centers))
