"""What a box alone does not say: who disagrees, who is wrong, and whether its centre will do."""

from dataclasses import replace

import numpy as np

from rcc_core.spatial import Array, Indices, Mask, exact_solver, expand_ranges
from wsn_localize.locating.regions import FixConstraints, Regions
from wsn_localize.locating.site import Site
from wsn_localize.measurements.readings import Groups
from wsn_localize.model.coverage import lapsed_coverage
from wsn_localize.results.fix import Status
from wsn_localize.results.fix_table import FixTable

MIRROR = (
    "the region has separate pieces, as with mirror solutions, and the estimate lies between "
    "them; an anchor off the others' line or plane, or an area, would tell them apart"
)
OFF_REGION = "the estimate, the box's centre, lies outside the region that fits the observations"
UNBOUNDED = "nothing bounds the target on some side; give an area or a max_range"
DEGREES = (
    "the positions look like degrees while the ranges look like metres; if so, give them as "
    "lat and lon"
)
BLIND_SPOT = (
    "the box has shrunk onto an anchor, the one place that fits any angle, so the angles probably "
    "conflict. If the observer or the target moved, give anchor_position or max_speed"
)
STILL = (
    "the readings have different times, but count as one fix; if the target moves, give max_speed"
)
_ROUNDING = 1e-9


def explain_boxes(
    site: Site, regions: FixConstraints, truth: Array, table: FixTable, max_outliers: int
) -> None:
    """Fill in all that follows from the boxes. One with an infinite side becomes none."""
    low, high = table.low, table.high
    for fix in np.flatnonzero(np.isinf(high - low).any(axis=1)).tolist():
        low[fix] = high[fix] = np.nan
        table.warnings[fix] += (UNBOUNDED,)
    boxed = ~np.isnan(low[:, 0])
    agreed = table.has_status(Status.OK)
    scored = (boxed | table.has_status(Status.INCONSISTENT)) & ~np.isnan(truth[:, 0])
    table.contains_truth[scored] = np.all(((low <= truth) & (truth <= high))[scored], axis=1)
    for fix, warning in _shape_warnings(regions, low, high, max_outliers).items():
        table.warnings[fix] += (warning,) if agreed[fix] else ()
    if max_outliers:
        for fix, anchor in zip(*_outliers(regions, low, high), strict=True):
            table.outliers[fix] += (site.anchors[anchor],)
    if site.projection and boxed.any():
        table.geo[boxed] = site.projection.bounds(low[boxed], high[boxed])


def conflict(regions: FixConstraints, fix: int, max_outliers: int) -> list[int]:
    """A minimal set of anchors that disagree, for a fix whose region is empty."""
    coords = regions.coords[[fix]]
    rows = regions.constraints.of_problem(fix)
    suspects = set(rows.owners.tolist())
    if not rows.has_sheets:
        basis = exact_solver.solve(coords.problems(max_outliers)[0], rows.constraints()).basis
        suspects = {row.owner for row in basis}
    # A minimal set of constraints can still name an anchor too many: the others have more rows.
    for anchor in sorted(suspects):
        rest = rows[np.isin(rows.owners, list(suspects - {anchor}))]
        if not rest.any_fits(coords.lower, coords.upper, max_outliers)[0]:
            suspects.remove(anchor)
    return sorted(suspects)


def _outliers(regions: FixConstraints, low: Array, high: Array) -> tuple[Indices, Indices]:
    """Each fix and anchor at which no point of the box fits the anchor's own observations."""
    fixes, anchors = regions.rejecting((low + high) / 2, 0.0)
    inside = regions.coords.within(low, high)[fixes]
    rows = regions.constraints.of_problems(fixes)
    own = rows[rows.owners == anchors[rows.problems]]
    wrong = ~own.any_fits(inside.lower, inside.upper)
    return fixes[wrong], anchors[wrong]


def _shape_warnings(
    regions: FixConstraints, low: Array, high: Array, max_outliers: int
) -> dict[int, str]:
    """For the fixes whose box's centre is a poor estimate, why it is."""
    centers = (low + high) / 2
    fixes = np.flatnonzero(regions.excludes(centers, max_outliers))
    rows = regions.constraints.of_problems(fixes)
    split = np.zeros(len(fixes), bool)
    for across in np.eye(low.shape[1], dtype=bool) if len(fixes) else ():
        ends = (np.where(across, centers, end)[fixes] for end in (low, high))
        cut = regions.coords[fixes].within(*ends)
        split |= ~rows.any_fits(cut.lower, cut.upper, max_outliers)
    return {f: MIRROR if s else OFF_REGION for f, s in zip(fixes.tolist(), split, strict=True)}


def in_blind_spot(regions: Regions, low: Array, high: Array) -> set[int]:
    found: set[int] = set()
    for each in (readings for readings in regions.merged if readings.BLIND_SPOT):
        reach = np.maximum(each.position - low[each.fix], high[each.fix] - each.position).max(
            axis=1, initial=0, where=np.arange(low.shape[1]) < 2
        )
        found.update(
            each.fix[reach <= 4 * each.error + _ROUNDING * regions.coords.unit[each.fix]].tolist()
        )
    return found


def spread_in_time(site: Site) -> Mask:
    """For each fix, whether its target counts as still though it was observed at several times."""
    fixes = site.fixes
    times = site.scenario.observations.column("time")
    still = np.flatnonzero(np.isnan(fixes.time) & (fixes.stop > fixes.start))
    spread = np.zeros(len(fixes), bool)
    if "time" in site.scenario.observations.columns and len(still):
        numbers, places = expand_ranges(fixes.start[still], fixes.stop[still])
        own = times[fixes.order[places]]
        groups = Groups.of(numbers)
        spread[still] = groups.greatest(own) > -groups.greatest(-own)
    return spread


def suspicions(site: Site, max_outliers: int) -> tuple[str, ...]:
    """Warnings for every fix."""
    found = [each.suspicion(replace(site.resolved, rows=each.row)) for each in site.sample]
    found.append(lapsed_coverage(site.scenario, max_outliers, live=site.live))
    return tuple(filter(None, [DEGREES if _looks_like_degrees(site) else None, *found]))


def _looks_like_degrees(site: Site) -> bool:
    """Whether the anchors huddle within a degree, away from zero, while ranges dwarf that."""
    if site.projection or len(site.placed) < 2:
        return False
    level = site.positions[site.placed, :2]
    spread = np.ptp(level, axis=0).max()
    sizes = np.abs(level).max(axis=0)
    if not (0 < spread < 1 and 2 * spread < sizes.max() <= 180 and sizes.min() <= 90):
        return False
    ranges = np.concatenate([[], *(each.far[each.far < np.inf] for each in site.sample)])
    return bool(len(ranges) and np.median(ranges) > 1000 * spread)
