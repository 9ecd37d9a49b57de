"""The fixes of a scenario whose true positions are known, with the old error bounds taken off."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Indices
from wsn_localize.locating.pipeline import localize
from wsn_localize.locating.regions import Regions
from wsn_localize.locating.site import Site
from wsn_localize.measurements.given import Given
from wsn_localize.measurements.kinds import KINDS
from wsn_localize.measurements.readings import Readings
from wsn_localize.model.errors import listed
from wsn_localize.model.result import Result
from wsn_localize.model.scenario import Scenario

_FITTED = [kind for kind in KINDS if kind.NEEDS]


class Survey:
    """`fixes` are in the order of their ids."""

    def __init__(self, scenario: Scenario) -> None:
        # An observation's own model stays: that describes the radio, and is no error bound.
        bare = scenario.observations.changed(**{kind.NEEDS[-1]: None for kind in _FITTED})
        self._scenario = scenario.replace(observations=bare)
        unlimited = {name: value for kind in KINDS for name, value in kind.UNLIMITED.items()}
        self._site = site = Site.of(self.with_bounds(unlimited, 0))
        known = Regions.of(site, np.arange(len(site.fixes))).observed & ~np.isnan(site.truth[:, 0])
        self.fixes = np.array(
            sorted(np.flatnonzero(known).tolist(), key=lambda fix: site.fixes.targets[fix]),
            np.int64,
        )

    def readings(self, fixes: Indices) -> Iterator[tuple[Readings, Given, Array]]:
        """Each kind's readings, their observations, and the true offsets from their anchors."""
        for each in Regions.of(self._site, fixes).readings:
            offsets = self._site.truth[fixes[each.fix]] - each.position
            yield each, replace(self._site.given, scenario=self._scenario, rows=each.row), offsets

    def is_astray(self, fixes: Indices) -> list[bool]:
        area = self._site.area
        return [bool(area and truth not in area) for truth in self._site.truth[fixes].tolist()]

    def with_bounds(self, bounds: dict[str, Any], outliers: int) -> Scenario:
        defaults = asdict(self._scenario.defaults) | bounds
        return self._scenario.replace(defaults=defaults, max_outliers=outliers)

    def boxes(self, fixes: Indices, bounds: dict[str, Any], outliers: int) -> Result:
        names = [self._site.fixes.targets[fix] for fix in fixes]
        scenario = self.with_bounds(bounds, outliers)
        return localize(scenario, target=names, mode="enclosing", runtime="central")

    def check_represented(self, fixes: Indices) -> None:
        """Each kind of measurement must occur in the fixes that shape the bounds."""
        fitted = [each for each in self._site.sample if each.NEEDS]
        if not fitted:
            fields = listed([kind.FIELD for kind in _FITTED], "or")
            raise InputError(f"nothing to calibrate: no observation has {fields}")
        if rare := {each.FIELD for each in fitted} - {
            each.FIELD for each, _, _ in self.readings(fixes)
        }:
            raise InputError(f"too few surveyed fixes measure {min(rare)} to fit its error bound")
