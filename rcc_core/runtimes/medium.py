"""A radio network with faults: one SimPy process for each station, and frames between them."""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
import simpy

from rcc_core.errors import InputError
from rcc_core.runtimes.impairments import Crash, Impairments, Outage
from rcc_core.topology import Links

Process = Generator[simpy.Event, None, None]
Station = TypeVar("Station")

_GIVE_UP_RISK = 1e-9


class Host(Protocol[Station]):
    """What the stations are, and what they do."""

    def boot(self, index: int, restarts: int, pace: float) -> Station: ...

    def wake(self, station: Station, mail: list[Any]) -> Iterable[Any]:
        """Hand a station what has arrived, and return what it broadcasts."""

    def crash(self, station: Station) -> None: ...


class RadioMedium(Generic[Station]):
    """`stations` has None for one that is down. `phases` are a `Topology`'s."""

    def __init__(
        self,
        impairments: Impairments,
        listeners: Links,
        seed: Sequence[int],
        phases: Sequence[Links] = (),
    ) -> None:
        size = len(listeners)
        named = [crash.node for crash in impairments.crashes]
        named += [node for outage in impairments.outages for node in outage[:2]]
        if not all(0 <= node < size for node in named):
            raise InputError(f"a crash or outage names a node outside 0 to {size - 1}")
        self._impairments = impairments
        self._phases = phases
        self._env = simpy.Environment()
        self._rng = np.random.default_rng([*seed, 0, 1])
        self.stations: list[Station | None] = [None] * size
        # Deliveries wait in a heap until their station next wakes: far cheaper than an event each.
        self._mail: list[list[tuple[float, int, Any]]] = [[] for _ in range(size)]
        self._serial = count()
        self._listeners = [np.array(own, int) for own in listeners]
        self._links_up: dict[int, tuple[int, np.ndarray]] = {}
        self._outages: dict[int, list[Outage]] = {}
        for outage in impairments.outages:
            self._outages.setdefault(outage.sender, []).append(outage)
        self.lasting = {outage[:2] for outage in impairments.outages if outage.end == math.inf}
        reboots = [crash.restart for crash in impairments.crashes if crash.restart < math.inf]
        repairs = [outage.end for outage in impairments.outages if outage.end < math.inf]
        self.last_reboot = max(reboots, default=0)
        self.last_repair = max(reboots + repairs, default=0)

    @property
    def now(self) -> float:
        return self._env.now

    def run(self, host: Host[Station], until: float, is_over: Callable[[], bool]) -> None:
        """`is_over` is asked once a period. It has the simulator's view, which no station has."""

        def watch() -> Process:
            while self.now < until:
                yield self._env.timeout(1)
                if is_over():
                    return

        for index in range(len(self.stations)):
            crashes = [crash for crash in self._impairments.crashes if crash.node == index]
            self._env.process(self._live(host, index, sorted(crashes)))
        self._env.run(until=self._env.process(watch()))

    def patience(self, gap: float, hops: int = 1) -> float:
        """A silence so long that stations which try every `gap` steps are very unlikely to keep it.

        Each try needs `hops` frames in a row to get through.
        """
        impairments = self._impairments
        success = ((1 - impairments.loss) * impairments.uptime / max(1, len(self._phases))) ** hops
        tries = math.log(_GIVE_UP_RISK) / math.log1p(-success) if 0 < success < 1 else 0
        gap *= impairments.pace[1]
        if impairments.uptime < 1 or self._phases:
            gap = max(gap, impairments.link_period)
        return (tries + 3) * gap + 2 * impairments.delay[1]

    def _live(self, host: Host[Station], index: int, crashes: list[Crash]) -> Process:
        """One station's lives, from each boot to the next crash."""
        env = self._env
        pace = self._rng.uniform(*self._impairments.pace)
        for restarts, crash in enumerate([*crashes, Crash(index, math.inf)]):
            if restarts and crash.at <= env.now:  # it was down already
                yield env.timeout(max(0.0, crash.restart - env.now))
                continue
            station = self.stations[index] = host.boot(index, restarts, pace)
            mail = self._mail[index] = []
            pause = self._rng.uniform(0, pace)
            while env.now + pause < crash.at:
                yield env.timeout(pause)
                arrived = []
                while mail and mail[0][0] <= env.now:
                    arrived.append(heappop(mail)[2])
                for message in host.wake(station, arrived):
                    self._broadcast(index, message)
                pause = pace
            yield env.timeout(crash.at - env.now)
            host.crash(station)
            self.stations[index] = None
            yield env.timeout(crash.restart - crash.at)

    def _broadcast(self, sender: int, message: Any) -> None:
        impairments = self._impairments
        rng = self._rng
        listeners = self._in_reach(sender)
        heard = listeners[rng.random(listeners.size) >= impairments.loss]
        if impairments.duplication:
            heard = np.concatenate([heard, heard[rng.random(heard.size) < impairments.duplication]])
        arrivals = self.now + rng.uniform(*impairments.delay, heard.size)
        for listener, arrival in zip(heard.tolist(), arrivals.tolist(), strict=True):
            if self.stations[listener]:
                heappush(self._mail[listener], (arrival, next(self._serial), message))

    def _in_reach(self, sender: int) -> np.ndarray:
        """The listeners whose link from `sender` is up now."""
        impairments = self._impairments
        now = self.now
        phases = self._phases
        listeners = self._listeners[sender]
        if impairments.uptime < 1:
            stretch = int(now / impairments.link_period)
            if self._links_up.get(sender, (-1,))[0] != stretch:
                self._links_up[sender] = (
                    stretch,
                    self._rng.random(listeners.size) < impairments.uptime,
                )
            listeners = listeners[self._links_up[sender][1]]
        if phases:
            phase = phases[int(now / impairments.link_period) % len(phases)]
            listeners = listeners[np.isin(listeners, phase[sender])]
        for outage in self._outages.get(sender, ()):
            if outage.start <= now < outage.end:
                listeners = listeners[listeners != outage.listener]
        return listeners
