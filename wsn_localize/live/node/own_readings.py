"""A node's own observations, put on the wall clock and made into constraints for its network."""

from collections import Counter
from itertools import groupby

import numpy as np

from rcc_core.errors import InputError
from rcc_core.spatial import Array, Mask
from wsn_localize.distributed.agents.observing import check_alone, timed_constraints
from wsn_localize.distributed.agents.settings import AgentSettings, coordinates_of
from wsn_localize.distributed.moving.network import MovingNetwork
from wsn_localize.live.inbox import Inbox
from wsn_localize.live.outages import log
from wsn_localize.readers.stream import EARLIEST_DATE, Stream
from wsn_localize.regions.regions import Regions
from wsn_localize.regions.site import Site
from wsn_localize.scenario.errors import counted_noun, show
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table

_MOST_RECENT = 2_000
"""So many readings are kept, for windows in which spikes are outvoted."""
_MOST_CAUSES = 20


class OwnReadings:
    """Hands one anchor's readings to its network, and counts those that it must leave out."""

    def __init__(
        self, anchor: str, site: Site, settings: AgentSettings, network: MovingNetwork
    ) -> None:
        self._anchor = anchor
        self._site = site
        self._settings = settings
        self._coords = coordinates_of(settings)
        self._network = network
        self._recent = Table.join(Observation, [])
        self._left_out: Counter[str] = Counter()
        self._has_own_clock = False
        self._last_arrival: float | None = None

    def read(self, inbox: Inbox, stream: Stream) -> None:
        """Take the lines that have come. Raises the error that has ended their source, if any."""
        if (arrived := inbox.take(0)) is None:
            if self._last_arrival is not None:  # the last record may have waited for another
                self._take(stream.read([], last=True), self._last_arrival)
            self._last_arrival = None
            return
        for stamp, run in groupby(zip(*arrived, strict=True), lambda line: line[1]):
            lines = [line for line, _ in run]
            self._last_arrival = stamp
            self._take(stream.read(lines, [stamp] * len(lines)), stamp)

    def _take(self, rows: Table[Observation], arrival: float) -> None:
        """Take the rows of some lines that arrived together."""
        is_own = rows.column("anchor") == self._anchor
        rows = self._only(rows, is_own, f"they are not those of {show(self._anchor)}")
        if not rows:
            return
        rows = rows.changed(time=self._on_the_wall_clock(rows.column("time"), arrival))
        ages = arrival - rows.column("time")
        is_timely = (ages >= -self._settings.clock_error) & (ages <= self._settings.span)
        cause = "their times are ahead of the wall clock, or too old; without any, arrivals count"
        rows = self._only(rows, is_timely, cause)
        for name in rows.numbered("target")[0]:
            own = rows.take(np.flatnonzero(rows.column("target") == name))
            try:
                self._observe(name, own)
            except InputError as error:
                self._only(own, np.zeros(len(own), bool), str(error))

    def close(self) -> None:
        """Say how many readings were left out."""
        if count := self._left_out.total():
            log.warning("left out %s in all", counted_noun(count, "reading"))

    def _observe(self, target: str, rows: Table[Observation]) -> None:
        times = np.unique(rows.column("time"))
        if self._site.scenario.bad_readings:
            recent = Table.join(Observation, [self._recent, rows])
            self._recent = recent.take(np.arange(len(recent))[-_MOST_RECENT:])
            rows = recent.take(np.flatnonzero(recent.column("target") == target))
        in_order = rows.take(rows.column("time").argsort(kind="stable"))
        site = self._site.meet(in_order, times={target: times})
        check_alone(site, self._settings)
        fixes = np.arange(len(site.fixes))
        coords = self._coords.repeated(len(fixes))
        regions = Regions.of(site, fixes, self._settings.max_outliers, coords)
        self._network.observe(target, timed_constraints(site, regions))

    def _on_the_wall_clock(self, times: Array, arrival: float) -> Array:
        """Return times as they are if they are dates. Of others, the last is that of arrival."""
        is_date = times >= EARLIEST_DATE
        if is_date.all():
            return times
        if not self._has_own_clock:
            self._has_own_clock = True
            log.warning("the readings' times are no dates, so their arrival counts; see max_delay")
        ages = np.maximum(times[~is_date][-1] - times, 0)
        return np.where(is_date, times, arrival - ages)

    def _only(self, rows: Table[Observation], is_kept: Mask, cause: str) -> Table[Observation]:
        if is_kept.all():
            return rows
        if cause not in self._left_out:
            if len(self._left_out) < _MOST_CAUSES:
                log.warning("some readings are left out: %s", cause)
            else:
                cause = ""
        self._left_out[cause] += int((~is_kept).sum())
        return rows.take(np.flatnonzero(is_kept))
