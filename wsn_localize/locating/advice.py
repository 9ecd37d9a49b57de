"""Single changes that would make an inconsistent fix consistent."""

from functools import cached_property

import numpy as np

from rcc_core.spatial import Indices, Mask
from wsn_localize.geometry.frames import HORIZON
from wsn_localize.locating.regions import Regions
from wsn_localize.locating.site import Site
from wsn_localize.model.limits import MAX_OUTLIERS
from wsn_localize.model.scenario import Scenario


class Adviser:
    def __init__(self, scenario: Scenario, site: Site, max_outliers: int) -> None:
        self._scenario, self._site, self._allowed = scenario, site, max_outliers
        self._other = "math" if scenario.bearings == "compass" else "compass"

    def advice(self, fixes: Indices) -> list[list[str]]:
        regions, allowed = Regions.of(self._site, fixes), self._allowed
        found: list[list[str]] = [[] for _ in fixes]
        for fix in np.flatnonzero(_fits(Regions.of(self._turned, fixes), allowed)).tolist():
            found[fix].append(
                f'the observations would agree with "bearings": "{self._other}"; '
                "check the convention"
            )
        if self._site.area:
            horizon = np.full_like(regions.frames.upper, HORIZON)
            for fix in np.flatnonzero(
                regions.constraints.any_fits(-horizon, horizon, allowed)
            ).tolist():
                found[fix].append(
                    "the observations agree, but only outside the area; check the area"
                )
        for fix, lines in enumerate(found):
            rows, frame = regions.constraints.of_problem(fix), regions.frames[[fix]]
            tries = range(
                allowed + 1, min(allowed + 3, MAX_OUTLIERS + 1, len(regions.observers(fix)))
            )
            enough = next((k for k in tries if rows.any_fits(frame.lower, frame.upper, k)[0]), None)
            more = f", or allow for faults with max_outliers {enough}" if enough else ""
            lines.append(
                f"no point fits; check the anchors in conflict, or widen the error bounds{more}"
            )
        return found

    @cached_property
    def _turned(self) -> Site:
        return Site.of(self._scenario.model_copy(update={"bearings": self._other}))


def _fits(regions: Regions, allowed: int) -> Mask:
    return regions.constraints.any_fits(regions.frames.lower, regions.frames.upper, allowed)
