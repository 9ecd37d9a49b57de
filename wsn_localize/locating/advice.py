"""Single changes that would make an inconsistent fix consistent.

Following bad advice gives a wrong box that looks right. So another unit or convention is offered
only if the fixes as a whole speak for it, and outliers only while enough anchors remain.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rcc_core.spatial import Indices, Mask
from wsn_localize.geometry.coordinates import HORIZON
from wsn_localize.locating.regions import Regions
from wsn_localize.locating.site import Site
from wsn_localize.measurements.readings import Geometry
from wsn_localize.model.heights import how_to_add_heights
from wsn_localize.model.limits import MAX_OUTLIERS

_SAMPLED_FIXES = 50
_WIDENINGS = (1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100, 1e3, 1e4, 1e5, 1e6)
_LIKELY = 10
"""Bounds up to so many times as wide are offered as a cure. A larger factor is only stated."""
_HEIGHT_FIRST = 3
"""Before such a factor or a larger one, a flat scenario is told that heights may be the cause."""


class Adviser:
    """Finds, for inconsistent fixes of one site, what would make them consistent."""

    def __init__(self, site: Site, max_outliers: int) -> None:
        self._site = site
        self._max_outliers = max_outliers

    def advice(self, fixes: Indices) -> list[list[str]]:
        """Return the warnings for each of some inconsistent fixes."""
        site = self._site
        regions = Regions.of(site, fixes, self._max_outliers)
        warnings = [list(self._misreadings) for _ in fixes]
        if site.area or site.own_areas:
            horizon = np.full_like(regions.coords.upper, HORIZON)
            everywhere = replace(regions.coords, lower=-horizon, upper=horizon)
            unlimited = replace(regions, coords=everywhere, shell=None)
            for fix in np.flatnonzero(~unlimited.is_empty).tolist():
                warnings[fix].append(
                    "the observations agree, but only outside the area; check the area"
                )

        factors = self._widenings(fixes)
        outliers = self._outliers(fixes, regions.observer_counts)
        repeated = regions.repeated
        may_lack_height = np.zeros(len(fixes), bool)
        for each in regions.readings if site.dimension == 2 else ():
            may_lack_height[each.fix] |= each.GEOMETRY is not Geometry.AZIMUTH and bool(each.NEEDS)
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
        if self._fits(fixes).mean() > 0.5:
            return []
        messages = []
        for readings in site.sample:
            for misreading in readings.misreadings(site.scenario):
                scenario = site.scenario.model_copy(update=misreading.keys)
                if self._fits(fixes, scenario=scenario, scales=misreading.scales).mean() >= 0.8:
                    messages.append(misreading.message)
        return messages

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
                counts[waiting[~Regions.of(self._site, fixes[waiting], count).is_empty]] = count
        return list(counts)

    def _fits(self, fixes: Indices, **changes: Any) -> Mask:
        """Return which fixes some point fits, with these changes to `ResolvedObservations`."""
        changed = replace(self._site, resolved=replace(self._site.resolved, **changes))
        return ~Regions.of(changed, fixes, self._max_outliers).is_empty
