"""From the regions of some fixes to their rows of the result."""

from collections.abc import Callable
from copy import copy

import numpy as np

from rcc_core.errors import SolverError
from rcc_core.spatial import TOO_HARD, Array, Indices, Mask
from wsn_localize.diagnostics import diagnosis
from wsn_localize.diagnostics.advice import Adviser
from wsn_localize.diagnostics.blind_spot import BLIND_SPOT, in_blind_spot
from wsn_localize.diagnostics.conditions import unlike_the_survey
from wsn_localize.distributed.exchange.batches import enclose_centrally, enclose_in_rounds
from wsn_localize.distributed.exchange.enclosing_box import enclose
from wsn_localize.distributed.exchange.robust_box import robust_box, robust_result
from wsn_localize.distributed.exchange.sides import Exchange
from wsn_localize.distributed.gossip.simulation import enclose_by_gossip
from wsn_localize.distributed.links import Network
from wsn_localize.distributed.options import Mode, Options
from wsn_localize.distributed.support import check_supported
from wsn_localize.estimation.best import best_points
from wsn_localize.geometry import LocalCoordinates
from wsn_localize.regions.memory import DROPPED
from wsn_localize.regions.outlines import outlines
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.results import AFTER_A_STEP, FixTable, Located, Stats, Status, filled, objects


class Locator:
    """Solves the fixes of one site, in any batches and in any order.

    `communicator` is for MPI: the ranks that share the anchors of each fix, by default all.
    """

    def __init__(self, site: Site, options: Options, communicator: object = None) -> None:
        check_supported(site, options)
        self.options = options
        self._communicator = communicator
        self._network = Network(site) if options.runtime.networked else None
        self._take(site)

    def meet(self, site: Site, *, is_read_right: bool) -> "Locator":
        """Return the locator of a site that this one's has become by meeting another log.

        The options are not checked again, and the network is laid out only for other anchors.
        With `is_read_right`, no advice doubts the readings' units.
        """
        other = copy(self)
        if self._network and site.observers.positions is not self.site.observers.positions:
            other._network = Network(site)
        other._take(site, is_read_right=is_read_right)
        return other

    def _take(self, site: Site, *, is_read_right: bool = False) -> None:
        self.site = site
        self._names = np.array(site.fixes.targets, object)
        self._adviser = Adviser(site, self.options.max_outliers, is_read_right=is_read_right)
        self._warnings = diagnosis.general_warnings(site, self.options.max_outliers)
        self._spread_in_time = diagnosis.spread_in_time(site)
        self._truth = site.truth
        self._last_regions: tuple[bytes, Regions] | None = None

    def locate(self, fixes: Indices, side_done: Callable[[], None] | None = None) -> Located:
        """Return the result's rows for some of the site's fixes, each of them by itself.

        `side_done` is called whenever the anchors have finished one side of a box.
        """
        located = self.enclose(fixes, side_done)
        self.complete(fixes, self._shared_regions(fixes), located.table)
        self._last_regions = None
        return located

    def regions(self, fixes: Indices) -> Regions:
        """Return the regions of some fixes, each in coordinates of its own. The last are kept."""
        key = fixes.tobytes()
        if not self._last_regions or self._last_regions[0] != key:
            self._last_regions = key, Regions.of(self.site, fixes, self.options.max_outliers)
        return self._last_regions[1]

    def _shared_regions(self, fixes: Indices) -> Regions:
        """Return the regions of some fixes in the coordinates that the runtime's nodes use."""
        if not (self.options.runtime.needs_area and self.site.area):
            return self.regions(fixes)
        coords = LocalCoordinates.of_area(self.site.area).repeated(len(fixes))
        return Regions.of(self.site, fixes, self.options.max_outliers, coords)

    def enclose(self, fixes: Indices, side_done: Callable[[], None] | None = None) -> Located:
        """Return rows for some fixes that have only their boxes, their status and their stats."""
        regions = self._shared_regions(fixes)
        return self._boxes(fixes, regions, regions.observed, side_done)

    def narrow(self, fixes: Indices, table: FixTable, limits: Array) -> Regions:
        """Solve again the rows of `enclose` whose boxes reach beyond some limits, within those.

        `limits` has shape (fixes, 2, dimension). Returns the regions that the rows now have.
        """
        regions = self._shared_regions(fixes)
        cuts_a_side = (limits[:, 0] > table.low) | (limits[:, 1] < table.high)
        is_cut = np.asarray(cuts_a_side.any(axis=1))
        narrowed = regions.limited_to(limits, is_cut)
        if not is_cut.any():
            return narrowed
        again = self._boxes(fixes, narrowed, is_cut).table
        # No side may move outward, as it could by rounding, or by another draw of lost frames.
        low = np.maximum(again.low, table.low)
        high = np.minimum(again.high, table.high)
        fits = is_cut & (low <= high).all(axis=1)
        table.low[fits] = low[fits]
        table.high[fits] = high[fits]
        table.status[fits] = again.status[fits]
        table.stats[fits] = again.stats[fits]
        for fix in np.flatnonzero(is_cut & again.has_status(Status.INCONSISTENT)).tolist():
            table.warnings[fix] += (DROPPED,)
        return narrowed if (fits == is_cut).all() else regions.limited_to(limits, fits)

    def complete(
        self, fixes: Indices, regions: Regions, table: FixTable, *, has_guesses: bool = False
    ) -> None:
        """Fill in all that follows from the boxes of some rows.

        If they `has_guesses`, their likely regions and their likeliest points are there already.
        """
        site = self.site
        options = self.options
        likeliest = table.best if has_guesses else None
        if site.scenario.error_model and options.best and not has_guesses:
            # In coordinates of their own, the likely regions are the same in every runtime.
            likeliest = self._likely(self.regions(fixes), fixes, table)
        if options.mode is not Mode.ROBUST:
            self._explain(regions, fixes, table, likeliest)
        for fix, warning in unlike_the_survey(site, fixes, regions, table.best).items():
            table.warnings[fix] += (warning,)
        if site.scenario.zones and options.best:
            from wsn_localize.regions.zones.stays import fill_in_stays
            from wsn_localize.regions.zones.verdicts import fill_in_zones

            fill_in_zones(site, regions.sure, table)
            fill_in_stays(site, site.fixes.speeds[site.fixes.target[fixes]], table)

    def _boxes(
        self,
        fixes: Indices,
        regions: Regions,
        wanted: Mask,
        side_done: Callable[[], None] | None = None,
    ) -> Located:
        """Return new rows for some fixes, with the boxes of at least the `wanted` ones."""
        located = Located(self._blank_table(fixes), {})
        if self.options.encloses_in_batches:
            self._enclose_all(regions, located.table)
            if side_done:  # one call has done all sides
                for _ in range(2 * self.site.dimension):
                    side_done()
        if self.options.runs_each_fix:
            for fix in np.flatnonzero(wanted).tolist():
                try:
                    self._exchange(regions, fix, located, side_done)
                except SolverError as error:  # it must not cost the other fixes their results
                    self._give_up(located.table, fix, str(error))
        return located

    def _blank_table(self, fixes: Indices) -> FixTable:
        """Return rows with the status `unobserved`, and the warnings that are known beforehand."""
        schedule = self.site.fixes
        names = self._names[schedule.target[fixes]]
        table = FixTable.blank(names, schedule.time[fixes], self.site.dimension)
        table.warnings.fill(self._warnings)
        table.warnings[self._spread_in_time[fixes]] = filled(1, (*self._warnings, diagnosis.STILL))
        for fix in np.flatnonzero(schedule.follows_a_step[fixes]).tolist():
            table.warnings[fix] += (AFTER_A_STEP,)
        if self.options.mode is not Mode.ENCLOSING:
            table.robust.fill(robust_result(self.options, Status.UNOBSERVED))
        return table

    def _enclose_all(self, regions: Regions, table: FixTable) -> None:
        """Fill in the enclosing boxes of all fixes from one compiled call."""
        if self._network:
            too_hard = enclose_in_rounds(regions, self._network, self.options, table)
        else:
            too_hard = enclose_centrally(regions, table)
        for fix in too_hard:
            self._give_up(table, fix, TOO_HARD)

    def _exchange(
        self, regions: Regions, fix: int, located: Located, side_done: Callable[[], None] | None
    ) -> None:
        """Fill in one fix's boxes from a run among its anchors."""
        table = located.table
        options = self.options
        observers = regions.observers(fix)
        name = table.id[fix]
        time = table.time[fix]
        exchange = Exchange(
            target=name if np.isnan(time) else f"{name}@{time}",
            coords=regions.coords[[fix]],
            observers=observers,
            subnetworks=self._network.subnetworks(observers) if self._network else (),
            names=self.site.anchors,
            options=options,
            communicator=self._communicator,
            side_done=side_done,
        )
        if options.mode is not Mode.ENCLOSING:
            nominal = regions.nominal.of_problem(fix).constraints()
            robust = robust_box(exchange, nominal, self.site.observers.greatest_errors)
            table.robust[fix] = robust
        if options.mode is Mode.ROBUST:
            table.status[fix] = robust.status
            table.stats[fix] = robust.stats
        elif not options.encloses_in_batches:
            run = enclose_by_gossip if options.runtime.gossips else enclose
            enclosure = run(exchange, regions.constraints.of_problem(fix))
            table.status[fix] = enclosure.status
            table.stats[fix] = enclosure.stats
            if enclosure.box:
                table.low[fix] = enclosure.box.min
                table.high[fix] = enclosure.box.max
            if enclosure.history:
                located.history[name] = list(enclosure.history)

    def _give_up(self, table: FixTable, fix: int, reason: str) -> None:
        """Mark a fix that the solver could not finish. Its box is the area, if that is closed."""
        area = self.site.area
        mode = self.options.mode
        table.status[fix] = Status.NOT_CONVERGED
        table.stats[fix] = Stats()
        if reason not in table.warnings[fix]:
            table.warnings[fix] += (reason,)
        table.low[fix] = np.nan
        table.high[fix] = np.nan
        if mode is not Mode.ENCLOSING:
            table.robust[fix] = robust_result(self.options, Status.NOT_CONVERGED)
        if area and self.site.has_closed_area and mode is not Mode.ROBUST:
            table.low[fix] = area.min
            table.high[fix] = area.max

    def _likely(self, regions: Regions, fixes: Indices, table: FixTable) -> Array:
        """Fill in the likely regions, and return the likeliest point of each fix, or NaN."""
        from wsn_localize.estimation.likely.regions import fill_in_likely

        options = self.options
        truth = self._truth[fixes]
        return fill_in_likely(
            self.site, regions, truth, table, shaped=options.region, drawn=options.drawn
        )

    def _explain(
        self, regions: Regions, fixes: Indices, table: FixTable, likeliest: Array | None
    ) -> None:
        """Fill in all that is worked out after the boxes: best guesses, conflicts and warnings."""
        site = self.site
        diagnosis.explain_boxes(site, regions.sure, self._truth[fixes], table)
        if self.options.best:
            table.best = best_points(regions, table.low, table.high, likeliest)
        if self.options.region:
            table.region = objects(outlines(regions.sure, table.low, table.high))
        for fix in in_blind_spot(regions, table.low, table.high).tolist():
            table.warnings[fix] += (BLIND_SPOT,)
        if failed := np.flatnonzero(table.has_status(Status.INCONSISTENT)).tolist():
            for fix, advice in zip(failed, self._adviser.advice(fixes[failed]), strict=True):
                blamed = diagnosis.anchors_in_conflict(regions, fix)
                table.conflict[fix] = tuple(site.anchors[anchor] for anchor in blamed)
                table.warnings[fix] += tuple(advice)
