"""A node's settings, which follow from its site, and its loop."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic, time

import numpy as np

from rcc_core.errors import InputError
from wsn_localize.distributed.agents.settings import AgentSettings
from wsn_localize.distributed.moving.network import MovingNetwork
from wsn_localize.live.inbox import Clock
from wsn_localize.live.sinks import Sinks
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.site import Site
from wsn_localize.scenario.errors import note
from .fixes import NodeFixes
from .peers import MAX_FRAME, Peers

_PERIOD = 0.1
_LEAST_LISTENING = 0.02
"""However long a step has taken, it listens for so many seconds before the next."""
_SHARE_FOR_FIXES = 0.3
"""Fixes take at most this share of its time, so that many targets only make them rarer."""
_MOST_TARGETS = 1_000
_AHEAD = "a peer's clock is ahead by more than --clock-error, so the box may miss"


class WallClock(Clock):
    """The host's clock as it is, even if it steps back: the peers' clocks are set alike."""

    def now(self) -> float:
        """Return the present time."""
        return time()


def site_of(scenario: Scenario) -> Site:
    """Return a node's site. Raises `InputError` unless the nodes can work in it.

    All targets count as tracks there, with the greatest speed that the scenario gives, or with 0.
    """
    if scenario.cooperative:
        raise InputError("a node is an anchor; for cooperating sensors, host a SensorAgent")
    if scenario.error_model:
        note("error_model goes unused, as a node gives no likely region")
    if scenario.memory:
        note("memory goes unused: a node remembers its recent readings anyway")
    speeds = np.append(scenario.numbered_targets()[1], scenario.defaults.max_speed or 0.0)
    defaults = replace(scenario.defaults, max_speed=float(np.nanmax(speeds)))
    window = scenario.fix_window if scenario.bad_readings else 0
    changes = {"defaults": defaults, "fix_window": window, "error_model": None}
    site = Site.of(scenario.model_copy(update=changes), live=True, times={})
    if not site.has_closed_area:
        raise InputError("a node needs an area with a limit on every side, for its frames")
    return site


def settings_of(site: Site, key: bytes | None, clock_error: float, seconds: float) -> AgentSettings:
    """Return what all nodes of a site agree on, if they keep a reading for so many seconds."""
    assert site.area
    return AgentSettings(
        area=site.area,
        period=_PERIOD,
        max_frame=MAX_FRAME,
        key=key,
        max_targets=_MOST_TARGETS,
        lifetime=round(seconds / _PERIOD, 6),
        max_speed=(site.scenario.defaults.max_speed or 0.0) * site.stretch,
        clock_error=clock_error,
        max_outliers=site.scenario.max_outliers,
    )


def run(
    network: MovingNetwork,
    peers: Peers,
    fixes: NodeFixes,
    sinks: Sinks,
    span: float,
    read: Callable[[], bool],
) -> None:
    """Read, send, give fixes and listen, once a period, until `read` returns False."""
    next_fixes = 0.0
    while True:
        start = monotonic()
        if not read():
            return
        peers.send(network.broadcast(time()))
        results = []
        if (before := monotonic()) >= next_fixes:
            is_in_doubt = before - peers.last_ahead <= span
            results = fixes.due(time(), (_AHEAD,) if is_in_doubt else ())
            next_fixes = before + (monotonic() - before) / _SHARE_FOR_FIXES
        sinks.send(results)
        peers.listen(max(start + _PERIOD - monotonic(), _LEAST_LISTENING), network.receive)
