"""What a node knows of its targets, as the fixes that `--follow` would give."""

import math
from collections.abc import Sequence

import numpy as np

from rcc_core.spatial import ConstraintTable, Indices
from wsn_localize.diagnostics import diagnosis
from wsn_localize.distributed.agents.observing import check_id
from wsn_localize.distributed.agents.settings import AgentSettings, coordinates_of
from wsn_localize.distributed.guessing import guess_of
from wsn_localize.distributed.moving.network import MovingNetwork
from wsn_localize.regions.regions import FixConstraints
from wsn_localize.regions.site import Site
from wsn_localize.regions.zones.presence import Presence
from wsn_localize.results import FixTable, Result, Status
from wsn_localize.scenario.errors import ScenarioError

_CONFLICT = (
    "no point fits what the anchors tell; check the error bounds, max_speed, max_delay and the "
    "clocks"
)
_LEAST_GAP = 0.2
"""Without a `fix_interval`, a target gets a fix when there is news of it, at most so often."""


class NodeFixes:
    """Gives the fixes that are due, from a node's network."""

    def __init__(self, site: Site, settings: AgentSettings, network: MovingNetwork) -> None:
        self._bare_site = self._site = site
        self._settings = settings
        self._coords = coordinates_of(settings)
        self._network = network
        self._last: dict[str, tuple[object, float]] = {}
        """For each target, a mark of what was known at its last fix, and the time of that."""
        self._presences: dict[str, Presence] = {}

    def due(self, now: float, warnings: tuple[str, ...]) -> list[Result]:
        """Return the fixes for now of the targets that are due, if any, each with some warnings."""
        held = self._network.targets
        self._last = {name: last for name, last in self._last.items() if name in held}
        self._presences = {name: own for name, own in self._presences.items() if name in held}
        interval = self._site.scenario.fix_interval
        names = []
        for name, teller in list(held.items()):
            told, time = self._last.get(name, (None, -math.inf))
            news = teller, teller.changes
            if abs(now - time) >= (interval or _LEAST_GAP) and (interval or news != told):
                self._last[name] = news, now
                names += [name] if self._is_an_id(name) else []
        return [self._result(names, now, warnings)] if names else []

    def _is_an_id(self, name: str) -> bool:
        """Return whether a scenario could name a target so. Other programs may tell of any."""
        try:
            check_id(name)
        except ScenarioError:
            return False
        return True

    def _result(self, names: Sequence[str], now: float, warnings: tuple[str, ...]) -> Result:
        site = self._site_at(names, now)
        fixes = np.arange(len(site.fixes))
        ids = np.array(site.fixes.targets, object)[site.fixes.target]
        table = FixTable.blank(ids, site.fixes.time, site.dimension)
        table.warnings.fill(warnings)
        instants = [self._network.at(name, now) for name in ids.tolist()]
        regions = self._regions(site, fixes, [each.region.constraints for each in instants])
        for fix, instant in enumerate(instants):
            region = regions.of_fixes(fixes[fix : fix + 1])
            if (box := instant.box_in(region)) is None:
                table.status[fix] = Status.INCONSISTENT
                table.warnings[fix] += (_CONFLICT,)
                continue
            table.status[fix] = Status.OK
            table.low[fix], table.high[fix] = box.min, box.max
            best = guess_of(region, instant.stated, instant.lags) or box.center
            table.best[fix] = np.clip(best, box.min, box.max)
        self._explain(site, fixes, regions, table)
        origin = site.projection.origin if site.projection else None
        return Result(table, origin, site.scenario, unit=site.scenario.unit, live=True)

    def _regions(self, site: Site, fixes: Indices, tables: list[ConstraintTable]) -> FixConstraints:
        coords = self._coords.repeated(len(fixes))
        if site.own_areas:
            coords = coords.within(*site.limits(fixes).swapaxes(0, 1))
        numbered = [own.numbered(np.full(len(own), fix)) for fix, own in enumerate(tables)]
        rows = ConstraintTable.join(numbered, site.dimension)
        return FixConstraints(coords, rows, self._settings.max_outliers)

    def _explain(
        self, site: Site, fixes: Indices, regions: FixConstraints, table: FixTable
    ) -> None:
        """Fill in all that follows from the boxes."""
        diagnosis.explain_boxes(site, regions, site.truth[fixes], table)
        if site.scenario.zones:
            from wsn_localize.regions.zones.events import fill_in_events
            from wsn_localize.regions.zones.stays import fill_in_stays
            from wsn_localize.regions.zones.verdicts import fill_in_zones

            fill_in_zones(site, regions, table)
            fill_in_stays(site, site.fixes.speeds[site.fixes.target], table)
            fill_in_events(site, fixes, table, self._presences)

    def _site_at(self, names: Sequence[str], now: float) -> Site:
        """Return the site with one fix for each of some targets, and no readings."""
        if not set(names) <= set(self._site.fixes.targets):
            bare = self._bare_site
            others = [x for x in self._last if x not in bare.fixes.targets and self._is_an_id(x)]
            targets = [*bare.scenario.targets.dicts(), *({"id": name} for name in others)]
            self._site = Site.of(bare.scenario.replace(targets=targets), live=True, times={})
        wanted = dict.fromkeys(names, np.array([now]))
        return self._site.meet(self._site.scenario.observations, times=wanted)
