"""The readings of some fixes as costs under an error model, in the form that the kernel takes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Groups, Indices, Mask, pair_keys
from wsn_localize.geometry import LocalCoordinates, Shell
from wsn_localize.measurements import Mergeable, Noisy, Readings
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.error_model import ErrorDensity, listed_errors
from ..kernel import costs as columns
from ..kernel import quantities
from ..kernel.costs import Costs
from ..kernel.densities import Densities
from ..kernel.search import search_fixes
from ..kernel_rows import GEOMETRIES, placed
from .motion import Still, without_motion

PIXELS = 64
"""The shape of a region is found on a grid with so many pixels along each side of its box."""
_CORE = 2.5
"""Most targets lie within so many local units of their fix's origin."""
_ROUNDING = 1e-12
"""Rounding moves a cell's side by less than this share of its distance from the fix's origin."""
_THINNEST = 0.005
"""In local units. Between altitudes that are closer, the search would not come upon a point."""
_MOST_REPEATS = 6
"""More readings by one anchor for one fix are stood for by so many of their quantiles."""


class Found(NamedTuple):
    """What the search gave, with one row a fix. Points are in the scenario's coordinates.

    Attributes:
        best: the point of least cost.
        normalized_costs: its cost for each anchor. It is infinite if no point has a cost.
        low: the lower corner of the region's box. It is infinite where that meets the horizon.
        high: the upper corner.
        scores: by how much each probe costs more than the best point.
        pixels: the pixels of each box that its region may touch, of shape (fixes, x, y).
    """

    best: Array
    normalized_costs: Array
    low: Array
    high: Array
    scores: Array
    pixels: Mask


@dataclass(frozen=True)
class Scoring:
    """The cost of each point for some fixes: minus the logarithm of its likelihood.

    An anchor's readings of one quantity err together, so their weights add up to at most 1.

    Attributes:
        weights: for each fix, the sum of its readings' weights. It is 0 if none has a density.
    """

    weights: Array
    _coords: LocalCoordinates
    _costs: Costs
    _term_starts: Indices
    _fence_starts: Indices

    @classmethod
    def of(
        cls, site: Site, regions: Regions, densities: Sequence[ErrorDensity], follows_motion: bool
    ) -> Self:
        """Return the scoring for the fixes of `regions`, under these fields of an error model."""
        coords = regions.coords
        numbers = {density.bound: number for number, density in enumerate(densities)}

        known = [each for each in regions.readings if each.GEOMETRY in GEOMETRIES]
        modelled = [each for each in known if isinstance(each, Noisy) and each.BOUND in numbers]
        trusted = [
            Still(each, np.ones(len(each)), np.ones_like(each.position)) for each in modelled
        ]
        if follows_motion and any(each.lag.any() for each in modelled):
            trusted = without_motion(modelled, regions)
        term_parts = [
            _terms(each, site, coords, densities, numbers[each.readings.BOUND]) for each in trusted
        ]
        terms, fixes = _weighed(term_parts)
        others = [e for e in regions.owned if e.BOUND not in numbers and e.GEOMETRY in GEOMETRIES]
        fences, fence_fixes = _fences(others, regions)
        edges = np.arange(len(coords) + 1)
        return cls(
            np.bincount(fixes, terms[:, columns.WEIGHT], len(coords)).astype(float),
            coords,
            Costs(terms, fences, _tabled(densities), regions.max_outliers),
            np.searchsorted(fixes, edges),
            np.searchsorted(fence_fixes, edges),
        )

    def search(
        self, threshold: float | None = None, *, probes: Array | None = None, paved: bool = False
    ) -> Found:
        """Find each fix's best point and, if there is a `threshold`, the box around its region.

        `probes` has a point for each fix whose score is wanted, and `paved` asks for the pixels.
        """
        coords = self._coords
        origin = coords.origin
        lower = coords.lower * coords.unit[:, None]
        upper = coords.upper * coords.unit[:, None]
        # A flat area stays flat, though local coordinates are rounded outward.
        lower = np.maximum(lower, coords.limits[:, 0] - origin)
        upper = np.minimum(upper, coords.limits[:, 1] - origin)
        pixels = np.zeros((len(coords) if paved else 0, PIXELS, PIXELS), bool)
        best, costs, low, high, probed = search_fixes(
            self._costs,
            self._term_starts,
            self._fence_starts,
            _in_space(lower),
            _in_space(upper),
            _CORE * coords.unit,
            _in_space(origin[:0] if probes is None else probes - origin),
            -1.0 if threshold is None else threshold,
            pixels,
        )

        best, low, high = (points[:, : origin.shape[1]] for points in (best, low, high))
        horizon = 0.999 * (coords.horizon * coords.unit)[:, None]
        rounding = _ROUNDING * np.maximum(abs(low), abs(high))
        low = np.where(low < -horizon, -np.inf, np.nextafter(origin + (low - rounding), -np.inf))
        high = np.where(high > horizon, np.inf, np.nextafter(origin + (high + rounding), np.inf))
        low = np.maximum(low, coords.limits[:, 0])
        high = np.minimum(high, coords.limits[:, 1])
        scores = np.subtract(probed, costs, where=costs < np.inf, out=np.full(len(costs), np.inf))
        normalized_costs = costs / np.maximum(self.weights, 1e-300)
        return Found(origin + best, normalized_costs, low, high, scores, pixels)


class _Terms(NamedTuple):
    """One kind's rows for the kernel, with what `_weighed` groups and sorts them by."""

    rows: Array
    fix: Indices
    source: Indices
    """A number for each pair of an anchor and a quantity that it measures."""
    rank: Array
    """Its error at some one point, to sort an anchor's readings by."""


def _terms(
    still: Still,
    site: Site,
    coords: LocalCoordinates,
    densities: Sequence[ErrorDensity],
    number: int,
) -> _Terms:
    """Return one kind's readings as terms with the density of this number."""
    readings, trust, offsets = still
    resolved = replace(site.resolved, rows=readings.row)
    rows = placed(readings, columns.DENSITY + 1, coords.origin)
    rows[:, columns.LOGARITHMIC] = readings.LOGARITHMIC
    rows[:, columns.INTERCEPT], rows[:, columns.SLOPE] = readings.error_line(resolved)
    rows[:, columns.INTERCEPT] -= densities[number].center
    if densities[number].slope is not None:
        rows[:, columns.SLOPE] = densities[number].slope
    rows[:, columns.WEIGHT] = trust * readings.weight
    rows[:, columns.DENSITY] = number
    if by_id := densities[number].offsets:
        anchors, places = np.unique(readings.anchor, return_inverse=True)
        own = np.array([by_id.get(site.anchors[anchor], 0.0) for anchor in anchors.tolist()])
        rows[:, columns.INTERCEPT] -= own[places]
    series = readings.series if isinstance(readings, Mergeable) else None
    source = readings.anchor if series is None else pair_keys(readings.anchor, series)
    rank = readings.errors(resolved, offsets)
    return _Terms(rows, readings.fix, source, rank)


def _weighed(parts: Sequence[_Terms]) -> tuple[Array, Indices]:
    """Return the terms in the order of their fixes, with their final weights, and those fixes."""
    if not sum(len(part.fix) for part in parts):
        return np.zeros((0, columns.DENSITY + 1)), np.zeros(0, np.int64)
    rows, fixes, sources, ranks = map(np.concatenate, zip(*parts, strict=True))
    keys = [sources, rows[:, columns.DENSITY], fixes]
    order = np.lexsort([ranks, *keys])
    changes = np.any([np.diff(key[order], prepend=0) != 0 for key in keys], axis=0)
    groups = Groups.of(np.cumsum(changes))

    # Of a large group, keep the readings at which an even share of it has been passed.
    counts = groups.counts[groups.numbers]
    places = np.arange(len(order)) - groups.starts[groups.numbers]
    passed = [np.floor((places + edge) * _MOST_REPEATS / counts + 0.5) for edge in (0, 1)]
    kept = passed[1] > passed[0]
    numbers = groups.numbers[kept]
    rows = rows[order[kept]]
    totals = np.bincount(numbers, rows[:, columns.WEIGHT])
    rows[:, columns.WEIGHT] /= np.maximum(totals, 1)[numbers]
    return rows, fixes[order[kept]]


def _fences(readings: Sequence[Readings], regions: Regions) -> tuple[Array, Indices]:
    """Return readings and altitudes as fences, by fix and then by anchor, and their fixes."""
    coords = regions.coords
    parts = [np.zeros((0, columns.ANCHOR + 1))]
    for each in readings:
        rows = placed(each, columns.ANCHOR + 1, coords.origin)
        rows[:, columns.LOW] = each.low - each.position_slack
        rows[:, columns.HIGH] = each.high + each.position_slack
        # A position error that has not widened the bounds moves the anchor, as the drift does.
        rows[:, columns.SLACK] = each.drift + np.maximum(each.error - each.position_slack, 0)
        rows[:, columns.ANCHOR] = each.anchor
        parts.append(rows)
    fixes = np.concatenate([np.zeros(0, np.int64), *(each.fix for each in readings)])
    if regions.shell:
        shell_fences, shell_fixes = _shell_fences(regions.shell, coords, regions.max_outliers)
        parts.append(shell_fences)
        fixes = np.append(fixes, shell_fixes)
    fences = np.concatenate(parts)
    order = np.lexsort((fences[:, columns.ANCHOR], fixes))
    return fences[order], fixes[order]


def _shell_fences(shell: Shell, coords: LocalCoordinates, outliers: int) -> tuple[Array, Indices]:
    """Return the two spheres as fences of more owners than may be outliers, and their fixes."""
    fixes, owners, spheres = np.indices((len(coords), outliers + 1, 2)).reshape(3, -1)
    radii = shell.radii[fixes]
    thickness = np.diff(shell.centers[:, 2] + radii)[:, 0]
    rows = np.zeros((len(fixes), columns.ANCHOR + 1))
    rows[:, columns.GEOMETRY] = quantities.DISTANCE
    rows[:, columns.POSITION : columns.POSITION + 3] = shell.centers[spheres] - coords.origin[fixes]
    room = np.maximum(_THINNEST * coords.unit[fixes] - thickness, 0) / 2
    rows[:, columns.LOW] = np.where(spheres == 0, radii[:, 0] - room, 0)
    rows[:, columns.HIGH] = np.where(spheres == 1, radii[:, 1] + room, np.inf)
    rows[:, columns.ANCHOR] = -2 - owners  # no anchor has these numbers, and -1 stands for none
    return rows, fixes


def _tabled(densities: Sequence[ErrorDensity]) -> Densities:
    """Return the densities as the kernel's arrays."""
    rows = [row for density in densities for row in density.costs]
    costs = np.zeros((len(rows) + 1, max(map(len, rows))))
    for place, row in enumerate(rows):
        costs[place, : len(row)] = row
    steps = np.array([len(density.costs[0]) - 1 for density in densities], np.int64)
    errors = np.zeros((len(densities), costs.shape[1]))
    for place, density in enumerate(densities):
        errors[place, : steps[place] + 1] = density.scale * listed_errors(steps[place])
    return Densities(
        scales=np.array([density.scale for density in densities], float),
        steps=steps,
        first_rows=np.cumsum([0, *(len(density.costs) for density in densities)], dtype=np.int64),
        errors=errors,
        distances=np.concatenate([density.distances for density in densities], dtype=float),
        costs=costs,
    )


def _in_space(points: Array) -> Array:
    """Return points with three coordinates. Those in the plane get a height of 0."""
    return np.ascontiguousarray(np.pad(points, [(0, 0), (0, 3 - points.shape[1])]))
