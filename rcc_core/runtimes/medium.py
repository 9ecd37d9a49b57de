"""A simulated radio that loses, delays and doubles frames, and whose nodes may crash.

It is the one host of every asynchronous run: it boots, wakes and crashes the stations, carries
their messages, counts the traffic, and decides when the run is over.
"""

import math
from collections.abc import Callable, Generator, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, Generic, TypeVar

import numpy as np
import simpy

from rcc_core.errors import InputError
from rcc_core.topology import Links
from .impairments import Crash, Impairments, Outage
from .stations import Station

Process = Generator[simpy.Event, None, None]
AnyStation = TypeVar("AnyStation", bound=Station)

_GIVE_UP_RISK = 1e-9
"""The chance that is accepted of loss alone keeping a frame from a neighbour all the while."""


class RadioMedium(Generic[AnyStation]):
    """One run over a radio with impairments. Time is counted in nominal step periods.

    Args:
        listeners: for each station, the stations that hear it.
        phases: for a graph that varies, the listeners in each of its phases.

    Attributes:
        stations: each node's station, or None while it is down.
        settled: whether the run ended because the stations had settled.
        last_news: when a station last made progress.
        messages: how many broadcasts there were, and `bytes` their total size.
        lasting_outages: the pairs of sender and listener whose link goes down for good.
    """

    def __init__(
        self,
        impairments: Impairments,
        listeners: Links,
        seed: Sequence[int],
        phases: Sequence[Links] = (),
    ) -> None:
        size = len(listeners)
        crashes = impairments.crashes
        outages = impairments.outages
        named = [crash.node for crash in crashes]
        named += [node for outage in outages for node in (outage.sender, outage.listener)]
        if not all(0 <= node < size for node in named):
            raise InputError(f"a crash or outage names a node outside 0 to {size - 1}")

        self.stations: list[AnyStation | None] = [None] * size
        self.settled = False
        self.last_news = 0.0
        self.messages = 0
        self.bytes = 0
        self.lasting_outages = {
            (outage.sender, outage.listener) for outage in outages if outage.end == math.inf
        }

        self._impairments = impairments
        self._phases = phases
        self._env = simpy.Environment()
        self._rng = np.random.default_rng([*seed, 0, 1])
        # Deliveries wait in a heap until their station next wakes: far cheaper than an event each.
        self._inboxes: list[list[tuple[float, int, Any]]] = [[] for _ in range(size)]
        self._serial_numbers = count()
        self._listeners = [np.array(own, int) for own in listeners]
        self._links_up: dict[int, tuple[int, np.ndarray]] = {}
        self._outages_by_sender: dict[int, list[Outage]] = {}
        for outage in outages:
            self._outages_by_sender.setdefault(outage.sender, []).append(outage)
        restarts = [crash.restart for crash in crashes if crash.restart < math.inf]
        repairs = [outage.end for outage in outages if outage.end < math.inf]
        self._last_restart = max(restarts, default=0)
        self._last_repair = max(restarts + repairs, default=0)

    @property
    def now(self) -> float:
        """The simulated time."""
        return self._env.now

    @property
    def live(self) -> list[AnyStation]:
        """The stations that are up."""
        return [station for station in self.stations if station is not None]

    def run(
        self,
        boot: Callable[[int, int, float], AnyStation],
        have_settled: Callable[[], bool],
        *,
        until: float,
        patience: float,
        each_period: Callable[[], None] = lambda: None,
    ) -> None:
        """Run until the stations have settled, have long had no news, or the time is `until`.

        Args:
            boot: makes a station from its node's index, the number of its restarts, and the time
                between its steps.
            have_settled: is asked once a period, after the last restart. It may look at all
                stations, which none of them could.
            patience: how long the run goes on after the last news and the last repair.
            each_period: is called once a period, as for reporting progress.
        """

        def watch() -> Process:
            while self.now < until:
                yield self._env.timeout(1)
                each_period()
                self.settled = self.now > self._last_restart and have_settled()
                quiet_since = max(self.last_news, self._last_repair)
                if self.settled or self.now > quiet_since + patience:
                    return

        for index in range(len(self.stations)):
            self._env.process(self._run_node(index, boot))
        self._env.run(until=self._env.process(watch()))

    def unlikely_silence(self, gap: float, hops: int = 1) -> float:
        """Return a time within which stations that try every `gap` steps almost surely succeed.

        Each try needs `hops` frames in a row to get through.
        """
        impairments = self._impairments
        heard = (1 - impairments.loss) * impairments.uptime / max(1, len(self._phases))
        success = heard**hops
        tries = math.log(_GIVE_UP_RISK) / math.log1p(-success) if 0 < success < 1 else 0
        gap *= impairments.pace[1]
        if impairments.uptime < 1 or self._phases:
            gap = max(gap, impairments.link_period)
        return (tries + 3) * gap + 2 * impairments.delay[1]

    def _run_node(self, index: int, boot: Callable[[int, int, float], AnyStation]) -> Process:
        """Boot one node, wake it at its own pace, and crash and restart it as planned."""
        env = self._env
        pace = self._rng.uniform(*self._impairments.pace)
        crashes = sorted(crash for crash in self._impairments.crashes if crash.node == index)
        never = Crash(index, math.inf)
        for restarts, crash in enumerate([*crashes, never]):
            if restarts and crash.at <= env.now:  # it was down already
                yield env.timeout(max(0.0, crash.restart - env.now))
                continue
            station = boot(index, restarts, pace)
            self.stations[index] = station
            self._inboxes[index] = []
            pause = self._rng.uniform(0, pace)
            while env.now + pause < crash.at:
                yield env.timeout(pause)
                self._wake(index, station)
                pause = pace
            yield env.timeout(crash.at - env.now)
            station.crash(env.now)
            self.stations[index] = None
            yield env.timeout(crash.restart - crash.at)

    def _wake(self, index: int, station: AnyStation) -> None:
        now = self.now
        inbox = self._inboxes[index]
        arrived = []
        while inbox and inbox[0][0] <= now:
            _, _, message = heappop(inbox)
            arrived.append(message)
        for message, size in station.wake(now, arrived):
            self.messages += 1
            self.bytes += size
            self._broadcast(index, message)
        self.last_news = max(self.last_news, station.last_news)

    def _broadcast(self, sender: int, message: Any) -> None:
        impairments = self._impairments
        listeners = self._in_reach(sender)
        heard = listeners[self._rng.random(listeners.size) >= impairments.loss]
        if impairments.duplication:
            twice = heard[self._rng.random(heard.size) < impairments.duplication]
            heard = np.concatenate([heard, twice])
        arrivals = self.now + self._rng.uniform(*impairments.delay, heard.size)
        for listener, arrival in zip(heard.tolist(), arrivals.tolist(), strict=True):
            if self.stations[listener] is not None:
                heappush(self._inboxes[listener], (arrival, next(self._serial_numbers), message))

    def _in_reach(self, sender: int) -> np.ndarray:
        """Return the listeners whose link from `sender` is up now."""
        impairments = self._impairments
        now = self.now
        link_period = int(now / impairments.link_period)
        listeners = self._listeners[sender]
        if impairments.uptime < 1:
            if sender not in self._links_up or self._links_up[sender][0] != link_period:
                up = self._rng.random(listeners.size) < impairments.uptime
                self._links_up[sender] = link_period, up
            listeners = listeners[self._links_up[sender][1]]
        if self._phases:
            phase = self._phases[link_period % len(self._phases)]
            listeners = listeners[np.isin(listeners, phase[sender])]
        for outage in self._outages_by_sender.get(sender, ()):
            if outage.start <= now < outage.end:
                listeners = listeners[listeners != outage.listener]
        return listeners
