"""The readings of some fixes as costs under an error model, in the form that the kernel takes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, lengths
from wsn_localize.geometry import LocalCoordinates, Shell
from wsn_localize.measurements import Noisy, Readings
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.error_model import ErrorDensity, listed_errors
from ..kernel import costs as columns
from ..kernel import quantities
from ..kernel.costs import Costs
from ..kernel.densities import Densities
from ..kernel.grids import grid_costs
from ..kernel.search import search_fixes
from ..kernel_rows import GEOMETRIES, placed
from ..robust_fit import reach_of
from .grids import Grid
from .motion import Still, without_motion
from .terms import Terms, cauchy_halves, learnt_terms, stated_terms

PIXELS = 64
"""The shape of a region is found on a grid with so many pixels along each side of its box."""
_CORE = 2.5
"""Most targets lie within so many local units of their fix's origin."""
_ROUNDING = 1e-12
"""Rounding moves a cell's side by less than this share of its distance from the fix's origin."""
_THINNEST = 0.005
"""In local units. Between altitudes that are closer, the search would not come upon a point."""
_VELOCITY_SHOWS = 0.25
"""A fitted velocity counts half if the way in a window is this share of the box's diagonal."""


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

    Attributes:
        weights: for each fix, the sum of its readings' weights. It is 0 if none has a density.
        velocities: as shares of `max_speed`, those that the readings were corrected for, or zero.
    """

    weights: Array
    velocities: Array
    _coords: LocalCoordinates
    _terms: Terms
    _costs: Costs
    _term_starts: Indices
    _fence_starts: Indices

    @classmethod
    def of(
        cls, site: Site, regions: Regions, densities: Sequence[ErrorDensity], follows_motion: bool
    ) -> Self:
        """Return the scoring for the fixes of `regions`, under these fields of an error model."""
        origins = regions.coords.origin
        numbers = {density.bound: number for number, density in enumerate(densities)}
        modelled = [e for e in regions.readings if isinstance(e, Noisy) and e.BOUND in numbers]
        trusted = [
            Still(each, np.ones(len(each)), np.ones_like(each.position)) for each in modelled
        ]
        velocities = np.zeros_like(origins)
        if follows_motion and any(each.lag.any() for each in modelled):
            trusted, found = without_motion(modelled, regions)
            velocities = found.velocities
        parts = [
            learnt_terms(each, site, origins, densities, numbers[each.readings.BOUND])
            for each in trusted
        ]
        others = [each for each in regions.owned if each.BOUND not in numbers]
        return cls._of(regions, Terms.joined(parts), others, densities, velocities)

    @classmethod
    def of_stated_bounds(cls, regions: Regions, boxes: tuple[Array, Array]) -> Self:
        """Return the scoring in which the error bounds stand for the noise, as for a best guess.

        `boxes` are the corners of the fixes' sure boxes.
        """
        noisy = [each for each in regions.readings if isinstance(each, Noisy)]
        trusted, found = without_motion(noisy, regions, boxes)
        origins = regions.coords.origin
        parts = [part for e in trusted for part in stated_terms(e, origins, found.bias_shares)]
        others = [each for each in regions.owned if not isinstance(each, Noisy)]
        # A velocity shows only where a target can go about as far in a window as its box is wide.
        ways = reach_of(noisy, len(origins)) ** 2
        shown = ways / (ways + (_VELOCITY_SHOWS * lengths(boxes[1] - boxes[0])) ** 2 + 1e-300)
        velocities = np.nan_to_num(found.velocities * shown[:, None])
        return cls._of(regions, Terms.joined(parts), others, cauchy_halves(), velocities)

    @classmethod
    def _of(
        cls,
        regions: Regions,
        terms: Terms,
        fenced: Sequence[Readings],
        densities: Sequence[ErrorDensity],
        velocities: Array,
    ) -> Self:
        rows, fixes = terms.weighed()
        fences, fence_fixes = _fences([e for e in fenced if e.GEOMETRY in GEOMETRIES], regions)
        edges = np.arange(len(velocities) + 1)
        return cls(
            np.bincount(fixes, rows[:, columns.WEIGHT], len(velocities)).astype(float),
            velocities,
            regions.coords,
            terms,
            Costs(rows, fences, _tabled(densities), regions.max_outliers),
            np.searchsorted(fixes, edges),
            np.searchsorted(fence_fixes, edges),
        )

    def only(self, is_chosen: Callable[[Indices, Indices], Mask]) -> Self:
        """Return the scoring by some of the readings, at their share of the weight, with no fence.

        `is_chosen` is given each reading's fix and its observation's row.
        """
        rows, fixes = self._terms.weighed(is_chosen(self._terms.fix, self._terms.observation))
        count = len(self.weights)
        return replace(
            self,
            weights=np.bincount(fixes, rows[:, columns.WEIGHT], count).astype(float),
            _costs=self._costs._replace(terms=rows),
            _term_starts=np.searchsorted(fixes, np.arange(count + 1)),
            _fence_starts=np.zeros(count + 1, np.int64),
        )

    def on_grid(self, fix: int, grid: Grid) -> Array:
        """Return one fix's cost in each cell of a grid."""
        own = self._costs._replace(
            terms=self._costs.terms[slice(*self._term_starts[fix : fix + 2])],
            fences=self._costs.fences[slice(*self._fence_starts[fix : fix + 2])],
        )
        axes = zip(grid, self._coords.origin[fix], strict=True)
        xs, ys, zs = [*(axis.centers - origin for axis, origin in axes), np.zeros(1)][:3]
        half = grid[0].size / 2, grid[1].size / 2, grid[2].size / 2 if len(grid) == 3 else 0.0
        return grid_costs(own, xs, ys, zs, half).reshape([axis.count for axis in grid])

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
