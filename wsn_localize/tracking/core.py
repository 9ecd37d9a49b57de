"""The heart of a live run: checked rows go in, and the fixes that are due come out.

`Tracker` and `--follow` are its two faces. One checks what a program gives it, and the other reads
lines.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from rcc_core.hosting import mpi
from rcc_core.spatial import Mask
from wsn_localize.distributed.options import Options
from wsn_localize.distributed.support import check_supported, give_notes
from wsn_localize.geometry import LatLon
from wsn_localize.measurements import ResolvedObservations
from wsn_localize.pipeline.localize import as_result
from wsn_localize.pipeline.locator import Locator
from wsn_localize.pipeline.stages import Past, located
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.schedule.schedule import Schedule, resolutions_of
from wsn_localize.regions.schedule.segments import as_note
from wsn_localize.regions.site import Site
from wsn_localize.results import FixTable, Result, Status
from wsn_localize.scenario.errors import Fault, InputError, ScenarioError, note
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from .present import LastFix, grown_to
from .streams import Due, Streams

MAX_TARGETS = 1_000
_OWN_PLACES = ("anchor_position", "anchor_lat")


class TrackerCore:
    """Turns a stream of observations into the fixes that `live=True` would give.

    Args:
        scenario: the site, with no observations.
        arguments: options of `localize`.
        chosen: the only targets that are wanted, or None for all.
        drawn: the fixes keep the shapes of their likely regions, for a map.

    Attributes:
        streams: the readings that later fixes may use.
        past: what later fixes take over from the earlier ones.
        last_fixes: each target's last fix that had a reading.
        agreeing: how many more of its fixes have been consistent than not.
        drops_backlog: while it is set, a track gets only the last of the fixes that are due.
    """

    def __init__(
        self,
        scenario: Scenario,
        arguments: Mapping[str, Any],
        chosen: Collection[str] | None = None,
        max_targets: int = MAX_TARGETS,
        *,
        drawn: bool = False,
    ) -> None:
        if scenario.cooperative:
            raise InputError("cooperating sensors cannot be followed live; use `localize`")
        self.scenario = scenario
        self.arguments = arguments
        self.options = Options.of(scenario, **arguments, drawn=drawn)
        self.chosen = chosen
        self.streams = Streams(scenario, max_targets)
        self.past = Past()
        self.last_fixes: dict[str, LastFix] = {}
        self.agreeing = 0
        self.drops_backlog = False
        self._locator: Locator | None = None
        self._fields_checked: set[str] = set()
        self._remarks_given = 0
        self._has_forgotten = False
        if scenario.anchors:
            self.prepare(scenario.observations)

    @property
    def origin(self) -> LatLon | None:
        """The centre of the map that the boxes are on now, if there is one."""
        projection = self._locator and self._locator.site.projection
        return projection.origin if projection else None

    def prepare(self, rows: Table[Observation], origin: LatLon | None = None) -> None:
        """Raise `InputError` if the site and the options cannot take rows that are right as such.

        The first rows also make the site ready. `origin` may give the centre of its map.
        """
        fields = rows.columns.keys()
        if self._locator and fields <= self._fields_checked and fields.isdisjoint(_OWN_PLACES):
            return
        scenario = self.scenario.model_copy(update={"observations": rows})
        if self._locator:
            _check_same_coordinates(self._locator.site.scenario, scenario)
        if self._locator and fields <= self._fields_checked:
            self._locator.site.meet(rows, partial(_schedule_of, []))
            return
        # What a kind of measurement needs may have come earlier, such as a limit to the distance.
        # Observers on the globe may be too far from the earlier ones to share a map.
        earlier = self.streams.store.take(
            range(0 if "anchor_lat" in fields else len(self.streams.store))
        )
        log = {"observations": Table.join(Observation, [rows, earlier])}
        origin = origin or self.origin
        site = Site.of(scenario.model_copy(update=log), live=True, times={}, origin=origin)
        check_supported(site, self.options)
        self._fields_checked.update(fields)
        if not self._locator:
            alone = mpi().COMM_SELF if self.options.runtime.across_ranks else None
            self._locator = Locator(site, self.options, alone)
            give_notes(site.meet(rows, partial(_schedule_of, [])))

    def check_map(self, origin: LatLon | None) -> None:
        """Drop the memory unless the boxes are now on the map about this origin."""
        if self.origin != origin:
            self.past.forget_places()

    def feed(
        self, rows: Table[Observation], *, ends_times: bool, ends_still_targets: bool = False
    ) -> Result:
        """Take the next observations, which are prepared, and return the fixes that are known now.

        Args:
            ends_times: no later row shares a time, or a still target, with these.
            ends_still_targets: even without that, a still target of the last row gets its fix.
        """
        self.streams.add(rows)
        goes_on = (
            None if ends_times or ends_still_targets or not rows else rows.column("target")[-1]
        )
        self.streams.close(is_silent=ends_times, goes_on=goes_on)
        return self._solved()

    def close_silent(self, targets: Collection[str]) -> Result:
        """Return the waiting fixes of targets that have said all about their last times."""
        for name in filter(self.streams.by_target.__contains__, targets):
            self.streams.close_target(name, is_silent=True)
        return self._solved()

    def finish(self) -> Result:
        """Return all fixes that are still waiting."""
        for name in self.streams.by_target:
            self.streams.finish(name)
        return self._solved()

    def begin_anew(self) -> Result:
        """Return all waiting fixes, and take the times to come to be on another clock."""
        self.streams.begin_anew()
        return self._solved()

    def now(self, time: float) -> Result:
        """Return each target's last fix, grown to a time."""
        if not self._locator:
            return self._nothing()
        streams = self.streams.by_target
        on_another_clock = {name for name in self.last_fixes if streams[name].has_stepped}
        site = self._locator.site
        table = grown_to(time, site, self.last_fixes, on_another_clock)
        return Result(table, self.origin, site.scenario, unit=site.scenario.unit, live=True)

    def _solved(self) -> Result:
        """Return the fixes that are due."""
        due = list(self.streams.due(only_the_last=self.drops_backlog))
        due = [each for each in due if self.chosen is None or each.target in self.chosen]
        try:
            return self._result_of(due) if due else self._nothing()
        finally:
            self._tidy_up()

    def _result_of(self, due: list[Due]) -> Result:
        assert self._locator
        due = _in_the_order_of_targets(self.scenario, due)
        rows = self.streams.store.take([row for each in due for row in each.rows])
        origin = self.origin
        site = self._locator.site.meet(rows, partial(_schedule_of, due))
        self._locator = self._locator.meet(site, is_read_right=self.agreeing > 0)
        self.check_map(origin)
        fixes = np.arange(len(site.fixes))
        found = located(self._locator, fixes, self.past, 1, lambda done, total: None)
        self.agreeing += len(fixes) - 2 * int(found.table.has_status(Status.INCONSISTENT).sum())
        self._keep_last_fixes(found.table, site.fixes.follows_a_step)
        return as_result(site, self.options, found)

    def _keep_last_fixes(self, table: FixTable, follows_a_step: Mask) -> None:
        is_news = ~table.has_status(Status.UNOBSERVED) | follows_a_step
        last = {table.id[row]: row for row in is_news.nonzero()[0].tolist()}
        kept = table if len(last) == len(table) else table[np.array(list(last.values()), np.int64)]
        for row, name in enumerate(last):
            self.last_fixes[name] = LastFix(kept, row, self.origin)

    def _nothing(self) -> Result:
        scenario = self._locator.site.scenario if self._locator else self.scenario
        table = FixTable.blank(np.zeros(0, object), np.zeros(0), scenario.dimension)
        return Result(table, self.origin, scenario, unit=scenario.unit, live=True)

    def _tidy_up(self) -> None:
        """Let go of the targets that have made way, and give the notes that are new."""
        streams = self.streams
        forgotten, streams.forgotten = streams.forgotten, []
        for name in forgotten:
            if (
                self.last_fixes.pop(name, None)
                and name in self.past.boxes
                and not self._has_forgotten
            ):
                self._has_forgotten = True
                note(f"only the last {streams.max_targets:,} targets keep their memory")
            self.past.forget(name)
        remarks = list(streams.clocks.remarks.items())[self._remarks_given :]
        self._remarks_given += len(remarks)
        for subject, remark in remarks:
            note(as_note(subject, remark))


def _check_same_coordinates(first: Scenario, later: Scenario) -> None:
    """Raise `ScenarioError` if later rows place their observers otherwise than the first did."""
    if (first.geographic, first.dimension) != (later.geographic, later.dimension):
        wanted = "lat and lon" if first.geographic else f"{first.dimension} coordinates"
        message = f"should place its observer by {wanted}, as the earlier rows did"
        raise ScenarioError([Fault(("observations", 0), message)])


def _in_the_order_of_targets(scenario: Scenario, due: list[Due]) -> list[Due]:
    """Return fixes in a result's order: the listed targets first, and each one's together."""
    names = dict.fromkeys([*scenario.targets.numbered("id")[0], *(each.target for each in due)])
    numbers = dict(zip(names, range(len(names)), strict=True))
    return sorted(due, key=lambda each: numbers[each.target])


def _schedule_of(due: Sequence[Due], resolved: ResolvedObservations) -> Schedule:
    """Return the schedule of some fixes, whose readings are the observations, in turn."""
    names, speeds, _ = resolved.scenario.numbered_targets()
    numbers = dict(zip(names, range(len(names)), strict=True))
    fixes = []
    first = 0
    for each in due:
        for place, (start, stop) in enumerate(each.windows):
            flags = each.follows_a_step and not place, each.is_from_the_start and not start
            fixes.append((numbers[each.target], first + start, first + stop, *flags))
        first += len(each.rows)
    target, starts, stops, follows_a_step, at_an_end = np.array(fixes, np.int64).reshape(-1, 5).T
    order = np.arange(first)
    return Schedule(
        targets=names,
        speeds=speeds,
        order=order,
        times=np.array([time for each in due for time in each.reading_times], float),
        resolutions=resolutions_of(resolved, order),
        target=target,
        time=np.array([time for each in due for time in each.times], float),
        start=starts,
        stop=stops,
        follows_a_step=follows_a_step > 0,
        at_an_end=at_an_end > 0,
        max_delay=resolved.scenario.max_delay,
        notes=(),
    )
