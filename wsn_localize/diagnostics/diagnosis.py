"""What a box alone does not say: who disagrees, who is wrong, and whether its centre will do."""

import math

import numpy as np

from rcc_core.spatial import Array, Groups, Indices, Mask, exact_solver, expand_ranges
from wsn_localize.measurements import Mutual, kinds_in
from wsn_localize.regions.regions import FixConstraints, Regions
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, Status
from wsn_localize.scenario.coverage import lapsed_coverage
from wsn_localize.scenario.heights import unused_altitudes

MIRROR = (
    "the region has separate pieces, as with mirror solutions, and the estimate lies between "
    "them; an anchor off the others' line or plane, or an area, would tell them apart"
)
OFF_REGION = "the estimate, the box's centre, lies outside the region that fits the observations"
UNBOUNDED = "nothing bounds the target on some side; give an area or a max_range"
HORIZON = (
    "the box ends where the search does, 1,050 km from the anchors' middle, and the target may lie "
    "beyond; give the area a south, west, north and east, or give a max_range"
)
DEGREES = (
    "the positions look like degrees while the ranges look like metres; if so, give them as "
    "lat and lon"
)
STILL = (
    "the readings have different times, but count as one fix; if the target moves, give max_speed"
)


def explain_boxes(site: Site, regions: FixConstraints, truth: Array, table: FixTable) -> None:
    """Fill in the fields of `table` that follow from its boxes.

    They are `contains_truth`, `outliers`, `geo` and some warnings. A box with an infinite side is
    taken out. `truth` has a row for each fix, which is NaN if it is not known.
    """
    low, high = table.low, table.high
    for fix in np.flatnonzero(np.isinf(high - low).any(axis=1)).tolist():
        low[fix] = high[fix] = np.nan
        table.warnings[fix] += (UNBOUNDED,)
    boxed = ~np.isnan(low[:, 0])
    if (is_surveyed := ~np.isnan(truth[:, 0])).any():
        scored = (boxed | table.has_status(Status.INCONSISTENT)) & is_surveyed
        table.contains_truth[scored] = np.all(((low <= truth) & (truth <= high))[scored], axis=1)
    for fix, warning in _shape_warnings(regions, low, high).items():
        if table.status[fix] is Status.OK:
            table.warnings[fix] += (warning,)
    if regions.max_outliers:
        for fix, anchor in zip(*_outliers(regions, low, high), strict=True):
            # A real node may also hear an anchor that its site does not list.
            table.outliers[fix] += tuple(site.anchors[anchor : anchor + 1])
    if site.projection and boxed.any():
        table.geo[boxed] = site.projection.bounds(low[boxed], high[boxed], site.scenario.area)
    if site.area and site.scenario.area and site.has_altitudes and site.scenario.area.south is None:
        at_the_limit = (np.maximum(-low, high)[:, :2] >= site.area.max[:2]).any(axis=1)
        for fix in np.flatnonzero(at_the_limit).tolist():
            table.warnings[fix] += (HORIZON,)


def anchors_in_conflict(regions: Regions, fix: int) -> list[int]:
    """Return the numbers of a minimal set of anchors that disagree, for an inconsistent fix."""
    if not any(isinstance(each, Mutual) for each in regions.merged):
        return conflict(regions.sure, fix)
    # A constraint now rests on several anchors, so it is made anew for each set that is tried.
    anchors = np.array(regions.observers(fix))
    for anchor in anchors.tolist():
        if not regions.among(fix, anchors[anchors != anchor]).sure.any_fits()[0]:
            anchors = anchors[anchors != anchor]
    return list(anchors.tolist())


def conflict(regions: FixConstraints, fix: int) -> list[int]:
    """Return a minimal set of owners whose constraints disagree, for a fix that no point fits."""
    coords, rows, max_outliers = regions.of_fixes(np.array([fix]))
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
    """Return the pairs of a fix and an anchor whose readings no point of the fix's box fits."""
    fixes, anchors = regions.rejecting((low + high) / 2, 0.0)
    inside = regions.coords.within(low, high)[fixes]
    rows = regions.constraints.of_problems(fixes)
    own = rows[rows.owners == anchors[rows.problems]]
    wrong = ~own.any_fits(inside.lower, inside.upper)
    return fixes[wrong], anchors[wrong]


def _shape_warnings(regions: FixConstraints, low: Array, high: Array) -> dict[int, str]:
    """Return, for each fix whose box's centre lies outside its region, the warning that says so.

    The region has separate pieces if some plane through the centre misses it altogether.
    """
    centers = (low + high) / 2
    fixes = regions.excludes(centers).nonzero()[0]
    if not len(fixes):
        return {}
    hollow = regions.of_fixes(fixes)
    split = np.zeros(len(fixes), bool)
    for across in np.eye(low.shape[1], dtype=bool):
        ends = (np.where(across, centers, end)[fixes] for end in (low, high))
        split |= ~hollow.within(*ends).any_fits()
    return {f: MIRROR if s else OFF_REGION for f, s in zip(fixes.tolist(), split, strict=True)}


def spread_in_time(site: Site) -> Mask:
    """Return which fixes count as standing still, though their readings have different times."""
    fixes = site.fixes
    times = site.scenario.observations.column("time")
    still = (np.isnan(fixes.time) & (fixes.stop > fixes.start)).nonzero()[0]
    spread = np.zeros(len(fixes), bool)
    if "time" in site.scenario.observations.columns and len(still):
        numbers, places = expand_ranges(fixes.start[still], fixes.stop[still])
        own = times[fixes.order[places]]
        groups = Groups.of(numbers)
        spread[still] = groups.greatest(own) > -groups.greatest(-own)
    return spread


def general_warnings(site: Site, max_outliers: int) -> tuple[str, ...]:
    """Return the warnings that every fix gets: likely slips of unit, and a lapsed calibration."""
    sampled = site.sampled
    kinds = (kind for kind in kinds_in(sampled) if kind.can_be_suspected())
    usable = ((kind, sampled.where(kind.is_usable(sampled))) for kind in kinds)
    found = [kind.suspicion(own) for kind, own in usable if own]
    found.append(unused_altitudes(site.scenario))
    found.append(lapsed_coverage(site.scenario, max_outliers, live=site.live))
    return tuple(filter(None, [DEGREES if _looks_like_degrees(site) else None, *found]))


def _looks_like_degrees(site: Site) -> bool:
    """Return whether the anchors lie within a degree, away from zero, and ranges dwarf that."""
    if site.projection or len(site.placed) < 2:
        return False
    if math.dist(*site.positions[site.placed[:2], :2].tolist()) > 2:  # the usual, quick answer
        return False
    level = site.positions[site.placed, :2]
    spread = np.ptp(level, axis=0).max()
    sizes = np.abs(level).max(axis=0)
    if not (0 < spread < 1 and 2 * spread < sizes.max() <= 180 and sizes.min() <= 90):
        return False
    ranges = np.concatenate([[], *(each.far[each.far < np.inf] for each in site.sample)])
    return bool(len(ranges) and np.median(ranges) > 1000 * spread)
