"""From the regions of some fixes to their rows of the result."""

from collections.abc import Callable

import numpy as np

from rcc_core.errors import SolverError
from rcc_core.spatial import TOO_HARD, Indices, Outcome, box_objectives
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.gossip.simulation import enclose_by_gossip
from wsn_localize.locating import diagnosis
from wsn_localize.locating.advice import Adviser
from wsn_localize.locating.best import best_points
from wsn_localize.locating.outlines import outlines
from wsn_localize.locating.regions import FixConstraints, Regions
from wsn_localize.locating.site import Site
from wsn_localize.network.enclosing_box import enclose
from wsn_localize.network.exchange import Exchange
from wsn_localize.network.links import Network
from wsn_localize.network.options import Mode, Options, Runtime
from wsn_localize.network.robust_box import robust_box, robust_result
from wsn_localize.pipeline.support import check_supported
from wsn_localize.results.fix import Stats, Status
from wsn_localize.results.fix_table import FixTable, filled, objects
from wsn_localize.results.result import Located


class Locator:
    """Solves the fixes of one scenario, in any batches and in any order."""

    def __init__(self, site: Site, options: Options, communicator: object = None) -> None:
        check_supported(site, options)
        self._site = site
        self._options = options
        self._communicator = communicator
        self._names = np.array(site.fixes.targets, object)
        self._adviser = Adviser(site, options.max_outliers)
        self._network = None if options.runtime is Runtime.CENTRAL else Network(site)
        self._warnings = diagnosis.suspicions(site, options.max_outliers)
        self._spread = diagnosis.spread_in_time(site)
        self._truth = site.truth

    def locate(self, fixes: Indices, side_done: Callable[[], None] | None = None) -> Located:
        site = self._site
        options = self._options
        names = self._names[site.fixes.target[fixes]]
        times = site.fixes.time[fixes]
        gossip = options.runtime is Runtime.GOSSIP
        coords = LocalCoordinates.of_area(site.area)[0 * fixes] if gossip and site.area else None
        regions = Regions.of(site, fixes, coords)
        table = FixTable.blank(names, times, site.dimension)
        table.warnings.fill(self._warnings)
        table.warnings[self._spread[fixes]] = filled(1, (*self._warnings, diagnosis.STILL))
        located = Located(table, {})
        if options.mode is not Mode.ENCLOSING:
            table.robust.fill(robust_result(options, Status.UNOBSERVED))
        if options.in_batches:
            self._enclose_all(regions, table)
        else:
            for fix in np.flatnonzero(regions.observed).tolist():
                try:
                    self._exchange(regions, fix, located, side_done)
                except SolverError as error:  # it must not cost the other fixes their results
                    self._give_up(table, fix, str(error))
        if options.mode is not Mode.ROBUST:
            self._explain(regions, fixes, table)
        return located

    def _enclose_all(self, regions: Regions, table: FixTable) -> None:
        coords = regions.coords
        observed = regions.observed
        outcomes, points = regions.constraints.lowest_points(
            box_objectives(self._site.dimension),
            coords.lower,
            coords.upper,
            self._options.max_outliers,
        )
        found = np.flatnonzero(observed & (outcomes == Outcome.FOUND))
        table.low[found], table.high[found] = coords[found].corners(points[found])
        counts, places = np.unique(regions.observer_counts, return_inverse=True)
        table.stats[:] = np.array([Stats(nodes=count) for count in counts.tolist()])[places]
        for status, rows in (
            (Status.OK, found),
            (Status.UNBOUNDED, np.isinf(table.high - table.low).any(axis=1)),
            (Status.INCONSISTENT, outcomes == Outcome.EMPTY),
        ):
            table.status[rows] = filled(1, status)
        for fix in np.flatnonzero(outcomes == Outcome.TOO_HARD).tolist():
            self._give_up(table, fix, TOO_HARD)

    def _exchange(
        self, regions: Regions, fix: int, located: Located, side_done: Callable[[], None] | None
    ) -> None:
        table = located.table
        options = self._options
        observers = regions.observers(fix)
        exchange = Exchange(
            table.id[fix] + ("" if np.isnan(table.time[fix]) else f"@{table.time[fix]}"),
            regions.coords[[fix]],
            observers,
            self._network.subnetworks(observers) if self._network else (),
            self._site.anchors,
            options,
            self._communicator,
            side_done,
        )
        if options.mode is not Mode.ENCLOSING:
            nominal = regions.nominal.of_problem(fix).constraints()
            robust = table.robust[fix] = robust_box(exchange, nominal, self._site.observers.errors)
            table.status[fix] = robust.status
            table.stats[fix] = robust.stats
        if options.mode is not Mode.ROBUST:
            run = enclose_by_gossip if options.runtime is Runtime.GOSSIP else enclose
            enclosure = run(exchange, regions.constraints.of_problem(fix))
            table.status[fix] = enclosure.status
            table.stats[fix] = enclosure.stats
            if box := enclosure.box:
                table.low[fix] = box.min
                table.high[fix] = box.max
            if enclosure.history:
                located.history[table.id[fix]] = list(enclosure.history)

    def _give_up(self, table: FixTable, fix: int, reason: str) -> None:
        area = self._site.area
        mode = self._options.mode
        table.status[fix] = Status.NOT_CONVERGED
        table.stats[fix] = Stats()
        table.warnings[fix] += (reason,)
        if mode is not Mode.ENCLOSING:
            table.robust[fix] = robust_result(self._options, Status.NOT_CONVERGED)
        if area and area.diagonal < np.inf and mode is not Mode.ROBUST:
            table.low[fix] = area.min
            table.high[fix] = area.max

    def _explain(self, regions: Regions, fixes: Indices, table: FixTable) -> None:
        site = self._site
        max_outliers = self._options.max_outliers
        solved = FixConstraints(regions.coords, regions.constraints)
        diagnosis.explain_boxes(site, solved, self._truth[fixes], table, max_outliers)
        if self._options.best:
            table.best = best_points(regions.readings, solved, table.low, table.high, max_outliers)
        if self._options.region:
            table.region = objects(outlines(solved, table.low, table.high, max_outliers))
        for fix in diagnosis.in_blind_spot(regions, table.low, table.high):
            table.warnings[fix] += (diagnosis.BLIND_SPOT,)
        if failed := np.flatnonzero(table.has_status(Status.INCONSISTENT)).tolist():
            for fix, advice in zip(failed, self._adviser.advice(fixes[failed]), strict=True):
                blamed = diagnosis.conflict(solved, fix, max_outliers)
                table.conflict[fix] = tuple(site.anchors[anchor] for anchor in blamed)
                table.warnings[fix] += tuple(advice)
