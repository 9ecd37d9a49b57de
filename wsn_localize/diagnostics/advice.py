"""Single changes that would make an inconsistent fix consistent.

Following bad advice gives a wrong box that looks right. So another unit or convention is offered
only if the fixes as a whole speak for it, and outliers only while enough anchors remain.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rcc_core.spatial import Indices, Mask
from wsn_localize.geometry import HORIZON
from wsn_localize.measurements import Geometry
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.heights import how_to_add_heights
from wsn_localize.scenario.limits import MAX_OUTLIERS

_SAMPLED_FIXES = 50
_WIDENINGS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e5, 1e6)
_LIKELY = 10
"""Bounds up to so many times as wide are offered as a cure. A larger factor is only stated."""
_HEIGHT_FIRST = 3
"""Before such a factor or a larger one, a flat scenario is told that heights may be the cause."""
_SEVERAL_IN_ONE = (
    "the first round of readings agrees, and so does the last. If the target moves, give "
    'max_speed; if its id has a counter that began again, add "{line}" to the columns of target'
)


class Adviser:
    """Finds, for inconsistent fixes of one site, what would make them consistent.

    Args:
        is_read_right: most earlier fixes of the same stream have agreed, so no unit is in doubt.
    """

    def __init__(self, site: Site, max_outliers: int, *, is_read_right: bool = False) -> None:
        self._is_read_right = is_read_right
        self._site = site
        self._max_outliers = max_outliers

    def advice(self, fixes: Indices) -> list[list[str]]:
        """Return the warnings for each of some inconsistent fixes."""
        site = self._site
        regions = Regions.of(site, fixes, self._max_outliers)
        in_turn = self._agree_only_in_turn(fixes)
        warnings = [[_SEVERAL_IN_ONE] if own else list(self._misreadings) for own in in_turn]
        if site.area or site.own_areas:
            horizon = np.full_like(regions.coords.upper, HORIZON)
            everywhere = replace(regions.coords, lower=-horizon, upper=horizon)
            unlimited = replace(regions, coords=everywhere, shell=None)
            for fix in np.flatnonzero(unlimited.sure.any_fits() & ~in_turn).tolist():
                warnings[fix].append(
                    "the observations agree, but only outside the area; check the area"
                )

        factors = self._widenings(fixes)
        outliers = self._outliers(fixes, regions.observer_counts)
        repeated = regions.repeated
        may_lack_height = np.zeros(len(fixes), bool)
        for each in regions.readings if site.dimension == 2 else ():
            may_lack_height[each.fix] |= each.GEOMETRY is not Geometry.AZIMUTH and bool(each.BOUND)
        moving = ~np.isnan(site.fixes.time[fixes])
        for fix, factor in enumerate(factors):
            text = "no point fits; check the anchors in conflict"
            if moving[fix]:
                text += " and max_speed"
            if may_lack_height[fix] and not 0 < factor < _HEIGHT_FIRST:
                cure = how_to_add_heights(site.scenario)
                text += f", and that all are at the target's height (if not, {cure})"
            if not factor:
                text += "; error bounds a million times as wide would not do"
            elif factor <= _LIKELY:
                text += f", or make the error bounds {factor:g} times as wide"
            else:
                text += f"; the error bounds would have to be {factor:,.0f} times as wide"
            if repeated[fix] and not site.scenario.bad_readings and not self._misreadings:
                text += ". For spikes among an anchor's readings, give bad_readings"
            if outliers[fix] and not self._misreadings:
                text += f". If anchors can be faulty, max_outliers {outliers[fix]} would do"
            warnings[fix].append(text)
        return warnings

    @cached_property
    def _misreadings(self) -> list[str]:
        """Other units or conventions under which most fixes agree, if most do not as they are."""
        site = self._site
        schedule = self._site.fixes
        observed = np.flatnonzero(schedule.stop > schedule.start)
        fixes = observed[:: 1 + len(observed) // _SAMPLED_FIXES]
        if self._is_read_right or self._fits(fixes).mean() > 0.5:
            return []
        messages = []
        for readings in site.sample:
            for misreading in readings.misreadings(site.scenario):
                scenario = site.scenario.model_copy(update=misreading.keys)
                if self._fits(fixes, scenario=scenario, scales=misreading.scales).mean() >= 0.8:
                    messages.append(misreading.message)
        return messages

    def _agree_only_in_turn(self, fixes: Indices) -> Mask:
        """Return which still fixes have a first and a last round that each fit, but not together.

        A round is a stretch of readings in which no anchor comes twice.
        """
        site = self._site
        schedule = site.fixes
        first_stop = schedule.stop.copy()
        last_start = schedule.start.copy()
        has_rounds = np.zeros(len(fixes), bool)
        for place, fix in enumerate(fixes.tolist()):
            rows = schedule.order[schedule.start[fix] : schedule.stop[fix]]
            anchors = site.observers.anchor_of_row[rows].tolist()
            first, last = _round_length(anchors), _round_length(anchors[::-1])
            is_telling = min(first, last) > site.dimension and first + last <= len(rows)
            has_rounds[place] = is_telling and np.isnan(schedule.time[fix])
            first_stop[fix] = schedule.start[fix] + first
            last_start[fix] = schedule.stop[fix] - last
        if not has_rounds.any():
            return has_rounds

        some = fixes[has_rounds]
        rounds = [
            Regions.of(replace(site, fixes=own), some, self._max_outliers)
            for own in (replace(schedule, stop=first_stop), replace(schedule, start=last_start))
        ]
        has_rounds[has_rounds] = rounds[0].sure.any_fits() & rounds[1].sure.any_fits()
        return has_rounds

    def _widenings(self, fixes: Indices) -> list[float]:
        """Return for each fix the least of some factors on the bounds at which it fits, or 0."""
        factors = np.zeros(len(fixes))
        for factor in _WIDENINGS:
            if len(waiting := np.flatnonzero(factors == 0)):
                factors[waiting[self._fits(fixes[waiting], widening=factor)]] = factor
        return list(factors)

    def _outliers(self, fixes: Indices, observers: Indices) -> list[int]:
        """Return for each fix how many outliers would make it fit, or 0.

        The other anchors must outnumber both the outliers and the coordinates.
        """
        counts = np.zeros(len(fixes), np.int64)
        for count in range(self._max_outliers + 1, min(self._max_outliers + 2, MAX_OUTLIERS) + 1):
            enough = observers - count > max(count, self._site.dimension)
            if len(waiting := np.flatnonzero((counts == 0) & enough)):
                counts[waiting[Regions.of(self._site, fixes[waiting], count).sure.any_fits()]] = (
                    count
                )
        return list(counts)

    def _fits(self, fixes: Indices, **changes: Any) -> Mask:
        """Return which fixes some point fits, with these changes to `ResolvedObservations`."""
        changed = replace(self._site, resolved=replace(self._site.resolved, **changes))
        return Regions.of(changed, fixes, self._max_outliers).sure.any_fits()


def _round_length(anchors: list[int]) -> int:
    """Return how many readings come before some anchor's second."""
    seen = set()
    for anchor in anchors:
        if anchor in seen:
            break
        seen.add(anchor)
    return len(seen)
