"""The most likely positions of all sensors at once. It is worked out centrally, after the run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from rcc_core.spatial import Array, Indices, Mask, lengths, pair_keys, split_keys
from wsn_localize.estimation.best import from_each_corner
from wsn_localize.estimation.kernel.fitting import TAIL
from wsn_localize.measurements import Geometry, Noisy, Readings
from .mesh import Mesh
from .scaling import scaled_layouts

_STEPS = 40
_SWEEPS = 3
_SETTLED = 1e-3
"""The fit ends when a step changes the cost by less than this share."""
_LEAST_DAMPING = 0.03
"""The least damping, which keeps a step finite where the readings leave a direction free."""
_JUMPING = 2
"""So many of the best fits are mended by jumps, each in at most `_JUMPS` rounds."""
_JUMPS = 8
_VAGUE = 0.5
"""A box this wide, as a share of the usual link, says little of where to start."""
_FIRM = 1e-10
"""Beside a very steep row, such as a bearing between close points, damping is lost in rounding."""
_STRAINED = 2.5
"""A node may be stuck if one of its readings is off by so many standard deviations."""
_LEAST_GAIN = 0.5
"""A jump must lower a node's cost by so much, or it has only found the same minimum again."""


def best_guesses(mesh: Mesh, low: Array, high: Array) -> Array:
    """Return the most likely position of each node, within its box from `low` to `high`.

    All arrays have shape (nodes, dimension). A sensor with no box has NaN corners, and gets NaN.
    """
    low, high = (np.where(mesh.is_anchor[:, None], mesh.positions, end) for end in (low, high))
    if not mesh.nodes.move:
        return _joint_fit(mesh.readings, mesh.is_source, low, high)

    # Fixes of one time are fitted together. A neighbour of another time is held at its last guess,
    # by a copy of its node, so that nothing passes back in time to a live fix.
    count = len(mesh)
    times = np.nan_to_num(mesh.nodes.times, nan=-np.inf)
    readings = []
    for each in mesh.readings:
        is_held = times[each.fix] != times[each.anchor]
        readings.append(replace(each, anchor=each.anchor + count * is_held))
    for each in mesh.seeing:
        is_held = (times[each.fix] != times[each.anchor]) | mesh.is_anchor[each.fix]
        readings.append(replace(each, fix=each.fix + count)[np.flatnonzero(is_held)])
    # A reading of another time counts for as little as its drift allows.
    readings = [replace(each, error=each.error + each.drift) for each in readings]
    is_source = np.append(mesh.is_source, np.ones(count, bool))
    points = (low + high) / 2
    for _ in range(_SWEEPS):
        ends = np.vstack([low, points]), np.vstack([high, points])
        points = _joint_fit(readings, is_source, *ends, layouts=False)[:count]
    return points


def _joint_fit(
    links: Sequence[Readings], is_source: Mask, low: Array, high: Array, *, layouts: bool = True
) -> Array:
    """Return the points in some boxes that fit best. With `layouts`, more starts are tried."""
    known = np.asarray(np.isfinite(high - low).all(axis=1))
    noisy = [each for each in links if isinstance(each, Noisy)]
    readings = [each[np.flatnonzero(known[each.fix] & known[each.anchor])] for each in noisy]
    low, high = (np.where(known[:, None], end, 0.0) for end in (low, high))
    starts = [(low + high) / 2]
    distances = np.concatenate([[], *(each.typical[each.far < np.inf] for each in readings)])
    usual = np.median(distances) if len(distances) else 0
    if usual > 0 and np.quantile((high - low)[known].max(axis=1), 0.75) > _VAGUE * usual:
        starts.append(_among_neighbours(readings, starts[0], is_source))
        if layouts:
            starts += scaled_layouts(_distances(readings, len(low), usual), low, high)
    fits = [_descend(readings, np.clip(start, low, high), low, high) for start in starts]
    fits.sort(key=lambda each: each[1])
    fits = [_with_jumps(readings, *each, low, high) for each in fits[:_JUMPING]]
    return np.where(known[:, None], min(fits, key=lambda each: each[1])[0], np.nan)


def _with_jumps(
    readings: Sequence[Noisy], points: Array, cost: float, low: Array, high: Array
) -> tuple[Array, float]:
    """Return a fit and its cost, after nodes that were stuck have jumped to where they fit better.

    No small step leads from between two mirror images, or from the wrong one, to the right one.
    """
    for _ in range(_JUMPS if sum(map(len, readings)) else 0):
        jumped = jumps(readings, points, low, high)
        if jumped is None:
            break
        found, lower_cost = _descend(readings, jumped, low, high)
        if lower_cost >= cost:
            break
        points = found
        cost = lower_cost
    return points, cost


def _distances(readings: Sequence[Noisy], count: int, usual: float) -> sparse.csr_matrix:
    """Return the mean measured distance of each link, as a graph on `count` nodes."""
    own = [each[np.flatnonzero(each.far < np.inf)] for each in readings]
    pairs, links = np.unique(pair_keys(*np.sort(_ends(own), axis=0)), return_inverse=True)
    means = np.bincount(links, np.concatenate([each.typical for each in own])) / np.bincount(links)
    return sparse.csr_matrix((np.maximum(means, 1e-3 * usual), split_keys(pairs)), (count, count))


def _descend(
    readings: Sequence[Noisy], start: Array, low: Array, high: Array
) -> tuple[Array, float]:
    """Return the points and the cost that Levenberg-Marquardt steps reach from `start`.

    Steps are measured in units of each box's half-width.
    """
    scales = ((high - low) / 2).ravel()
    points = start
    damping = 1.0
    size = start.shape[1]
    if not sum(map(len, readings)):
        return start, 0.0
    columns = np.hstack([end[:, None] * size + np.arange(size) for end in _ends(readings)])
    equations = NormalEquations(columns, len(scales))
    units = scales[columns]
    cost, slopes, residuals = _linearized(readings, points)
    for _ in range(_STEPS):
        step = equations.step(np.hstack([slopes, -slopes]) * units, residuals, damping)
        moved = np.clip(points - (step * scales).reshape(points.shape), low, high)
        trial = _linearized(readings, moved)
        if abs(cost - trial[0]) <= _SETTLED * cost:
            break
        if trial[0] < cost:
            points = moved
            cost, slopes, residuals = trial
            damping = max(damping / 3, _LEAST_DAMPING)
        else:
            damping *= 8
    return points, cost


def _linearized(readings: Sequence[Noisy], points: Array) -> tuple[float, Array, Array]:
    """Return the Cauchy cost, and weighted gradients and residuals whose squares stand for it."""
    parts = (
        each.residuals(points.take(each.fix, axis=0) - points.take(each.anchor, axis=0))
        for each in readings
    )
    residuals, slopes = map(np.concatenate, zip(*parts, strict=True))
    squares = residuals**2 / TAIL
    roots = 1 / np.sqrt(1 + squares)
    return float(np.log1p(squares).sum()), slopes * roots[:, None], residuals * roots


def _ends(readings: Sequence[Noisy]) -> tuple[Indices, Indices]:
    fixes = np.concatenate([each.fix for each in readings])
    return fixes, np.concatenate([each.anchor for each in readings])


def _among_neighbours(readings: Sequence[Noisy], centers: Array, is_anchor: Mask) -> Array:
    """Return a start with each sensor at the mean of its neighbours, the near ones counting most.

    Such a layout cannot be folded over.
    """
    distances = np.concatenate(
        [np.where(each.far < np.inf, each.typical, np.inf) for each in readings]
    )
    usual = np.median(distances[distances < np.inf]) or 1.0
    links = sparse.csr_matrix(
        (np.maximum(distances / usual, 0.1) ** -4.0, _ends(readings)), (len(is_anchor),) * 2
    )
    links = links + links.T
    held = np.where(is_anchor, 1e12, 1e-6)
    laplacian = sparse.diags(np.ravel(links.sum(axis=1)) + held) - links
    return np.asarray(splu(laplacian.tocsc()).solve(held[:, None] * centers))


class NormalEquations:
    """Solves damped least-squares problems whose Jacobians all have the same sparse pattern.

    Laying out the matrix only once saves half of the time that sparse products would take.

    Args:
        columns: where each row of the Jacobian has entries, of shape (rows, entries).
        unknowns: the number of its columns.
    """

    def __init__(self, columns: Indices, unknowns: int) -> None:
        self._columns = columns
        self._unknowns = unknowns
        cells = columns[:, :, None] * unknowns + columns[:, None, :]
        diagonal = np.arange(unknowns) * (unknowns + 1)
        cells, self._places = np.unique(np.append(cells, diagonal), return_inverse=True)
        starts = np.searchsorted(cells, unknowns * np.arange(unknowns + 1))
        parts = np.zeros(len(cells)), cells % unknowns, starts
        self._matrix = sparse.csc_matrix(parts, (unknowns, unknowns))

    def step(self, entries: Array, residuals: Array, damping: float) -> Array:
        """Return the x that minimizes ‖Jx - residuals‖² + damping·‖x‖². J has `entries`."""
        products = np.einsum("ni,nj->nij", entries, entries)
        terms = np.append(products, np.full(self._unknowns, damping))
        self._matrix.data = np.bincount(self._places, terms).astype(float, copy=False)
        self._matrix.data[self._places[-self._unknowns :]] *= 1 + _FIRM
        gradient = (entries * residuals[:, None]).ravel()
        factors = splu(self._matrix, "MMD_AT_PLUS_A", 0.0, 1, 2, {"SymmetricMode": True})
        return np.asarray(
            factors.solve(np.bincount(self._columns.ravel(), gradient, self._unknowns))
        )


def jumps(readings: Sequence[Noisy], points: Array, low: Array, high: Array) -> Array | None:
    """Return the points with some nodes moved to a better fit, or None if none has one.

    Each strained node is fitted anew from the corners of its box, with the others held. Of two
    neighbours, only the one that gains more moves.
    """
    seen = [replace(each, position=points[each.anchor]) for each in _both_ways(readings)]
    costs = np.zeros(len(points))
    strained = np.zeros(len(points), bool)
    for each in seen:
        residuals, _ = each.residuals(points[each.fix] - each.position)
        costs += np.bincount(each.fix, np.log1p(residuals**2 / TAIL), len(points))
        strained[each.fix[np.abs(residuals) > _STRAINED]] = True
    nodes = np.flatnonzero(strained & (lengths(high - low) > 0))
    if not len(nodes):
        return None

    by_node = [each[np.argsort(each.fix, kind="stable")] for each in seen]
    found = from_each_corner(by_node, nodes, low[nodes], high[nodes])
    gains = np.zeros(len(points))
    gains[nodes] = costs[nodes] - found.costs
    moving = gains > _LEAST_GAIN
    for each in seen:
        moving[each.fix[gains[each.fix] < gains[each.anchor]]] = False
    moved = points.copy()
    moved[nodes[moving[nodes]]] = found.points[moving[nodes]]
    return moved if moving.any() else None


def _both_ways(readings: Sequence[Noisy]) -> list[Noisy]:
    """Return the readings, and the distances among them again with their two ends exchanged."""
    distances = [each for each in readings if each.GEOMETRY is Geometry.DISTANCE]
    return [*readings, *(replace(each, fix=each.anchor, anchor=each.fix) for each in distances)]
