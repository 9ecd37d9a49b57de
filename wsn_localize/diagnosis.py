"""What a box alone does not say: who disagrees, who is wrong, and what to try."""

from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from rcc_core.constraints import Constraint
from rcc_core.solvers.geometric import GeometricSolver, extreme_points
from wsn_localize.exchange import Case
from wsn_localize.frame import HORIZON, Frame
from wsn_localize.limits import MAX_OUTLIERS
from wsn_localize.regions import enclosing
from wsn_localize.result import Box
from wsn_localize.scenario import Scenario
from wsn_localize.survey import Survey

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
_ROUNDING = 1e-9


def conflict(case: Case, rows: Sequence[Constraint]) -> list[int]:
    """A minimal set of anchors that disagree, when no point fits `rows`."""
    frame, allowed = case.frame, case.options.max_outliers
    basis = GeometricSolver().solve(frame.problems(allowed)[0], rows).basis
    suspects = {row.owner for row in basis}
    # A minimal set of constraints can still name an anchor too many: the others have more rows.
    for anchor in sorted(suspects):
        rest = [row for row in rows if row.owner in suspects and row.owner != anchor]
        if not _any_fits(rest, frame, allowed):
            suspects.remove(anchor)
    return sorted(suspects)


def advice(case: Case, rows: Sequence[Constraint], scenario: Scenario) -> Iterator[str]:
    """Single changes that would make an inconsistent target consistent."""
    frame, allowed = case.frame, case.options.max_outliers
    bearings = (s.bearing is not None for observer in case.observers for s in observer.sightings)
    if any(bearings) and _any_fits(_under_other_convention(case), frame, allowed):
        other = "math" if scenario.bearings == "compass" else "compass"
        yield f'the observations would agree with "bearings": "{other}"; check the convention'
    horizon = (HORIZON,) * len(frame.origin)
    anywhere = frame._replace(lower=tuple(-x for x in horizon), upper=horizon)
    if frame.area and _any_fits(rows, anywhere, allowed):
        yield "the observations agree, but only outside the area; check the area"
    tries = range(allowed + 1, min(allowed + 3, MAX_OUTLIERS + 1, len(case.observers)))
    enough = next((count for count in tries if _any_fits(rows, frame, count)), None)
    more = f", or allow for faults with max_outliers {enough}" if enough else ""
    yield f"no point fits; check the anchors in conflict, or widen the error bounds{more}"


def outliers(case: Case, box: Box) -> list[int]:
    """The anchors whose own observations no point of the box fits."""
    if not case.options.max_outliers:
        return []
    inside, center = case.frame.within(box), case.frame.local(box.center)
    return [
        observer.anchor
        for observer in case.observers
        for own in [enclosing(observer, case.frame)]
        if any(row.excess(center) > 0 for row in own) and not _any_fits(own, inside, 0)
    ]


def shape_warning(case: Case, rows: Sequence[Constraint], box: Box) -> str | None:
    """Why the box's centre is a poor estimate, if it is."""
    frame, allowed = case.frame, case.options.max_outliers
    center = box.center
    local = frame.local(center)
    if len({row.owner for row in rows if row.excess(local) > _ROUNDING}) <= allowed:
        return None
    for axis, middle in enumerate(center):
        low, high = ((*end[:axis], middle, *end[axis + 1 :]) for end in (box.min, box.max))
        if not _any_fits(rows, frame.within(Box(low, high)), allowed):
            return MIRROR
    return OFF_REGION


def looks_like_degrees(survey: Survey) -> bool:
    """Whether the anchors huddle within a degree, away from zero, while ranges dwarf that."""
    if survey.projection or len(survey.positions) < 2:
        return False
    level = np.array(survey.positions)[:, :2]
    spread, sizes = np.ptp(level, axis=0).max(), np.abs(level).max(axis=0)
    if not (0 < spread < 1 and 2 * spread < sizes.max() <= 180 and sizes.min() <= 90):
        return False
    ranges = [s.far for seen in survey.sightings.values() for s in seen if s.far < np.inf]
    return bool(ranges and median(ranges) > 1000 * spread)


def _any_fits(rows: Sequence[Constraint], frame: Frame, allowed: int) -> bool:
    return extreme_points(rows, frame.lower, frame.upper, allowed, count=1) is not None


def _under_other_convention(case: Case) -> list[Constraint]:
    rows = []
    for observer in case.observers:
        mirrored = [
            each
            if each.bearing is None
            else each._replace(bearing=90 - each.bearing - 2 * each.north)
            for each in observer.sightings
        ]
        rows += enclosing(observer._replace(sightings=mirrored), case.frame)
    return rows
