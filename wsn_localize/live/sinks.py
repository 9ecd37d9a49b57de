"""Where fixes go: standard output and, if asked for, a broker and the live map."""

import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.readers.scenario import Scenario
from wsn_localize.results import Result, Status
from wsn_localize.results.json_lines import fix_lines, with_origin
from wsn_localize.scenario.records import Observation
from wsn_localize.scenario.table import Table
from .addresses import BrokerAddress
from .inbox import Clock
from .outages import log

if TYPE_CHECKING:
    from .map_state import MapState
    from .publisher import Publisher

_REFRESH_SECONDS = 0.2
_MOST_CLOCKS = 2_000
_BELIEVED_DELAY = 3600.0
"""A reading whose time is up to so many seconds before now is taken to be that old. Any other time
is taken to be on a clock of the target's own."""


class Sinks(ExitStack):
    """Passes results on, and closes the connections at the end of its `with` block.

    Attributes:
        all_ok: whether every fix so far was `ok`.
    """

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.all_ok = True
        self._clock = clock
        self._publisher: Publisher | None = None
        self._map_state: MapState | None = None
        self._ahead: dict[str, float] = {}
        self._refresh_due = 0.0

    def publish_to(self, address: BrokerAddress, on_error: Callable[[BaseException], None]) -> None:
        """Also send each fix to a broker."""
        from .publisher import Publisher

        self._publisher = Publisher(address, on_error)
        self.callback(self._publisher.close)

    def serve_at(self, host: str, port: int, scenario: Scenario) -> None:
        """Also show the fixes on a map of a scenario's site."""
        from wsn_localize.drawing.page import live_page
        from .map_state import MapState
        from .server import MapServer

        if scenario.geographic and not scenario.anchors:
            raise InputError("with lat and lon, --serve needs listed anchors to centre its map on")
        self._map_state = MapState()
        server = MapServer(host, port, live_page(scenario), self._map_state, self._clock)
        self.callback(server.close)
        self.callback(self._map_state.refresh)
        log.warning("the live map is at %s", server.url)

    def heard(self, rows: Table[Observation], arrival: float, scenario: Scenario) -> None:
        """Take note of how far each target's clock is ahead of ours, from some new rows."""
        if not self._map_state or scenario.stamped_on_arrival:
            return
        names, targets = rows.numbered("target")
        latest = np.full(len(names), -np.inf)
        np.fmax.at(latest, targets, rows.column("time"))
        ahead = latest - arrival
        ahead[(ahead > -_BELIEVED_DELAY) & (ahead < 0)] = 0
        for name, own in zip(names, (ahead + scenario.max_delay).tolist(), strict=True):
            self._ahead.pop(name, None)
            self._ahead[name] = own
        for name in list(self._ahead)[: -max(_MOST_CLOCKS, 2 * len(names))]:
            del self._ahead[name]

    def send(self, results: Iterable[Result]) -> None:
        """Pass some results on. Call it every so often, even with none."""
        for result in filter(len, results):
            table = result.table
            self.all_ok &= bool(table.has_status(Status.OK).all())
            lines = [with_origin(line, result.origin) for line in fix_lines(table)]
            if self._publisher:
                self._publisher.send(table.id, lines)
            sys.stdout.writelines(line + "\n" for line in lines)
            sys.stdout.flush()
            if self._map_state:
                self._map_state.add(result, self._moments(result))
        if self._map_state and self._clock.now() > self._refresh_due:
            self._map_state.refresh()
            self._refresh_due = self._clock.now() + _REFRESH_SECONDS

    def _moments(self, result: Result) -> dict[str, float]:
        """Return when each target's last fix held, by our clock. For a still one that is now."""
        now = self._clock.now()
        times = dict(zip(result.table.id.tolist(), result.table.time.tolist(), strict=True))
        return {
            name: now if np.isnan(time) else min(now, time - self._ahead.get(name, 0.0))
            for name, time in times.items()
        }
