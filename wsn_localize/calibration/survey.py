"""The fixes of a scenario whose true positions are known, with the old error bounds taken off."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices, Mask, expand_ranges
from wsn_localize.diagnostics.conditions import heard_anchors, usual_fixes
from wsn_localize.distributed.options import Options
from wsn_localize.measurements import CALIBRATED_KINDS, Calibrated, OfSignals, ResolvedObservations
from wsn_localize.pipeline.localize import result_of
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.schedule.schedule import Schedule
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable
from wsn_localize.scenario.records import Anchor, CalibrationTerms, Target
from wsn_localize.scenario.table import Table
from .settings import Settings, uncalibrated, without_bounds

_DEAL = (0, 1, 1, 1, 1, 2)
"""The parts that a track's stretches go to. One wild reading spoils several fixes, so the size
of the bounds takes more of a track than of single fixes."""
_MOST_DEALS = 4
_WINDOWS_A_STRETCH = 6
"""A stretch of track spans so many windows, so few of its fixes share readings with the next."""
_FOLDS = 5


class Parts(NamedTuple):
    """A survey's fixes: those that shape the bounds, those that size them, and those held out."""

    shaping: Indices
    sizing: Indices
    held_out: Indices


class Survey:
    """A scenario without its error bounds, and those of its fixes whose true positions are known.

    Attributes:
        fixes: the numbers of those fixes in `site`.
        timed: whether some of them belong to a track.
    """

    UNITS = "fixes"
    """What the coverage is a share of."""

    @staticmethod
    def of(scenario: Scenario) -> "Survey":
        """Return a scenario's survey: of its fixes or, if its sensors cooperate, of its links."""
        return (LinkSurvey if scenario.cooperative else Survey)(scenario)

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = uncalibrated(without_bounds(scenario)).model_copy(update={"memory": False})
        nominal = {
            name: value for kind in CALIBRATED_KINDS for name, value in kind.FITTED.nominal.items()
        }
        unlimited = Settings(nominal, {}).applied_to(self.scenario)
        self.site = site = Site.of(self._as_fixes(unlimited))
        known = np.flatnonzero(~np.isnan(site.truth[:, 0]) & (site.fixes.stop > site.fixes.start))
        names = site.fixes.targets
        self.fixes = np.array(
            sorted(known.tolist(), key=lambda fix: names[site.fixes.target[fix]]), np.int64
        )
        self.timed = not np.isnan(site.fixes.time[self.fixes]).all()

        # Each observation as a fix by itself gives the truth at its own time.
        alone = site.scenario.model_copy(update={"fix_window": 0.0, "fix_interval": None})
        self._instants = Site.of(alone) if self.timed else site

    def _as_fixes(self, scenario: Scenario) -> Scenario:
        return scenario

    @property
    def counted(self) -> str:
        """What it needs enough of, for a message."""
        return "fixes with a true track" if self.timed else "observed targets with a true_position"

    def with_conditions(self, terms: CalibrationTerms) -> CalibrationTerms:
        """Return the terms with the anchors that it heard, and with what its fixes were like."""
        if not len(self.fixes):
            return terms
        live_site = self.site_of(self.site.scenario, live=True) if self.timed else None
        return replace(
            terms,
            anchors=heard_anchors(self.site, self.fixes),
            fixes=usual_fixes(self.site, self.fixes),
            live_fixes=usual_fixes(live_site, self.fixes) if live_site else None,
        )

    @cached_property
    def fixes_a_window(self) -> float:
        """Over how many fixes a window usually reaches."""
        start = self.site.fixes.start[self.fixes]
        stop = self.site.fixes.stop[self.fixes]
        starts = np.sort(start)
        return float(np.median(np.searchsorted(starts, stop) - np.searchsorted(starts, start)))

    def split(self, rng: Generator) -> Parts:
        """Deal the fixes out at random: a quarter, a half and a quarter.

        A track is dealt out in stretches of time, as neighbouring fixes share readings.
        """
        if not self.timed:
            fixes = rng.permutation(self.fixes)
            half = (len(self.fixes) + 1) // 2
            return Parts(fixes[half::2], fixes[:half], fixes[half + 1 :: 2])
        fixes = self.fixes
        span = self.fixes_a_window
        deals = int(np.clip(len(fixes) // (len(_DEAL) * _WINDOWS_A_STRETCH * span), 1, _MOST_DEALS))
        dealt = np.concatenate([rng.permutation(_DEAL) for _ in range(deals)])
        part = dealt[np.arange(len(fixes)) * len(dealt) // len(fixes)]
        # What shapes the bounds must share no reading with what sizes them, or with the report.
        clear = self._share_no_reading(fixes, fixes[part == 0])
        return Parts(fixes[part == 0], fixes[(part == 1) & clear], fixes[(part == 2) & clear])

    def folds(self, parts: Parts) -> Iterator[tuple[Indices, Indices]]:
        """Yield pairs of fixes to learn from and fixes to score, which score each sizing fix once.

        A track's shaping fixes have seen only a few places. So its sizing fixes are dealt out in
        stretches, and each hand is scored by what the shaping fixes and the other hands show.
        """
        if not self.timed:
            yield parts.shaping, parts.sizing
            return
        stretches = np.array_split(parts.sizing, _FOLDS * _MOST_DEALS)
        for fold in range(_FOLDS):
            scored = np.concatenate(stretches[fold::_FOLDS])
            others = parts.sizing[self._share_no_reading(parts.sizing, scored)]
            yield np.concatenate([parts.shaping, others]), scored

    def _share_no_reading(self, fixes: Indices, others: Indices) -> Mask:
        """Return which of some fixes have no reading in common with the others."""
        schedule = self.site.fixes
        taken = np.zeros(len(schedule.order) + 1, np.int64)
        taken[expand_ranges(schedule.start[others], schedule.stop[others])[1] + 1] = 1
        before = np.cumsum(taken)
        return np.asarray(before[schedule.stop[fixes]] == before[schedule.start[fixes]])

    def readings(
        self, fixes: Indices, *, paired: bool = False
    ) -> Iterator[tuple[Calibrated, ResolvedObservations, Array]]:
        """Yield for each kind the readings in some fixes, their observations, and the true offsets.

        An offset leads from the anchor to where the target was when the reading was taken. Arrival
        times come one by one, or else `paired`. One that is alone with its signal shows no error.
        """
        site = self._instants
        schedule = self.site.fixes
        if self.timed:
            used = np.zeros(len(schedule.order), bool)
            used[expand_ranges(schedule.start[fixes], schedule.stop[fixes])[1]] = True
            fixes = np.flatnonzero(
                np.append(used, False)[site.fixes.start] & ~np.isnan(site.truth[:, 0])
            )
        for each in site.readings(fixes):
            if paired:
                each = each.paired(across_fixes=True)
            elif isinstance(each, OfSignals):
                each = each[np.flatnonzero(np.bincount(each.signal)[each.signal] > 1)]
            if len(each) and isinstance(each, Calibrated):
                offsets = site.truth[fixes[each.fix]] - each.position
                yield each, replace(site.resolved, rows=each.row), offsets

    def holds(self, fixes: Indices, settings: Settings, outliers: int) -> Mask:
        """Return for each fix whether its truth lies in its region, under some error model."""
        return self.holds_on(self.with_settings(settings), fixes, outliers)

    def holds_live(self, fixes: Indices, calibrated: Scenario, widening: float) -> Mask:
        """Return which fixes have their truth in their live region, with the bounds widened."""
        site = self.site_of(calibrated, live=True)
        site = replace(site, resolved=replace(site.resolved, live_widening=widening))
        return self.holds_on(site, fixes, calibrated.max_outliers)

    def site_of(self, calibrated: Scenario, *, live: bool) -> Site:
        """Return the site on which the calibrated survey would be run, with the same fixes."""
        resolved = ResolvedObservations.of(calibrated)
        if not live:
            return replace(self.site, resolved=resolved)
        widening = calibrated.calibration and calibrated.calibration.live_widening
        resolved = replace(resolved, live_widening=widening or 1.0)
        return replace(self.site, resolved=resolved, fixes=self._live_schedule, live=True)

    @cached_property
    def _live_schedule(self) -> Schedule:
        return Schedule.of(
            self.site.resolved, self.site.observers.anchor_of_row, live=True, wanted=None
        )

    def holds_on(self, site: Site, fixes: Indices, outliers: int) -> Mask:
        """Return for each fix whether its truth lies in its region on one of the survey's sites."""
        fitting = Regions.of(site, fixes, outliers).holds(self.site.truth[fixes])
        return fitting & self.site.is_true_within_area(fixes)

    def boxes(self, fixes: Indices, settings: Settings, outliers: int) -> FixTable:
        """Return the fixes' boxes under some error model."""
        site = self.with_settings(settings)
        return result_of(site, fixes, Options.central(site.scenario, outliers)).table

    def with_settings(self, settings: Settings) -> Site:
        """Return the survey's site with some error model."""
        scenario = settings.applied_to(self.site.scenario)
        anchors = Table.of(Anchor, scenario.anchors)
        return replace(
            self.site, resolved=replace(self.site.resolved, scenario=scenario, anchors=anchors)
        )


class LinkSurvey(Survey):
    """The survey of cooperating sensors, in which each link counts as a fix of its own."""

    UNITS = "links"
    counted = "links with both ends surveyed"

    def with_conditions(self, terms: CalibrationTerms) -> CalibrationTerms:
        """Return the terms as they are, since the conditions are those of whole fixes."""
        return terms

    def holds(self, fixes: Indices, settings: Settings, outliers: int) -> Mask:
        """Return which links meet their bounds. A link has one observer, so none is excused."""
        return super().holds(fixes, settings, 0)

    def boxes(self, fixes: Indices, settings: Settings, outliers: int) -> FixTable:
        """Return the boxes of all surveyed sensors, whichever links are named."""
        site = Site.of(settings.applied_to(self.scenario))
        surveyed = np.flatnonzero(~np.isnan(site.truth[:, 0]))
        return result_of(site, surveyed, Options.central(site.scenario, outliers)).table

    def _as_fixes(self, scenario: Scenario) -> Scenario:
        """Return a scenario with each surveyed link as a target, observed from a true position."""
        if not np.isnan(scenario.numbered_targets()[1]).all():
            raise InputError(
                "cooperating sensors are calibrated while they stand still; survey them so, and "
                "add max_speed afterwards"
            )
        nodes: list[Anchor | Target] = [*scenario.targets, *scenario.anchors]
        places = {each.id: each for each in nodes if each.lat is not None or _position(each)}
        if is_3d_globe := scenario.geographic and scenario.dimension == 3:
            places = {name: each for name, each in places.items() if each.altitude is not None}
        targets: dict[tuple[str, str], dict[str, object]] = {}
        rows = []
        for row in scenario.observations.dicts():
            if row["target"] in places and row["anchor"] in places:
                seen = places[row["target"]]
                seeing = places[row["anchor"]]
                truth = {"true_position": _position(seen), "lat": seen.lat, "lon": seen.lon}
                truth["altitude"] = seen.altitude
                link = targets.setdefault((seen.id, seeing.id), {"id": str(len(targets)), **truth})
                stood = {
                    "anchor_position": _position(seeing),
                    "anchor_lat": seeing.lat,
                    "anchor_lon": seeing.lon,
                    "anchor_altitude": seeing.altitude,
                }
                rows.append(row | stood | {"target": link["id"]})
        exact = replace(scenario.defaults, position_error=None)
        changes = {"observations": rows, "targets": list(targets.values()), "defaults": exact}
        area = scenario.area if is_3d_globe else None
        return scenario.replace(cooperative=False, radio=None, links=None, area=area, **changes)


def _position(node: Anchor | Target) -> tuple[float, ...] | None:
    return node.position if isinstance(node, Anchor) else node.true_position
