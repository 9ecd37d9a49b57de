"""An asynchronous run: one SimPy process for each node, and real frames between them."""

import math
from collections.abc import Generator
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count

import networkx as nx
import numpy as np
import simpy

from rcc_core.deadline import OutOfTimeError
from rcc_core.errors import InputError
from rcc_core.halting import Report
from rcc_core.result import Result, Status
from rcc_core.runtimes.faults import Crash, Faults, Outage
from rcc_core.runtimes.job import Job, Log
from rcc_core.transceiver import HALTED_GAP, OPEN_GAP, Transceiver
from rcc_core.wire import Brief, Channel

_Process = Generator[simpy.Event, None, None]
_GIVE_UP_RISK = 1e-9


class Simulation:
    """One run. It ends when all live nodes have halted, or when nothing moves any more."""

    def __init__(self, faults: Faults, job: Job) -> None:
        size = len(job.topology)
        named = [crash.node for crash in faults.crashes]
        named += [node for outage in faults.outages for node in outage[:2]]
        if not all(0 <= node < size for node in named):
            raise InputError(f"a crash or outage names a node outside 0 to {size - 1}")
        self._faults, self._job = faults, job
        self._env = simpy.Environment()
        self._rng = np.random.default_rng([*job.seed, 0, 1])
        self._log = Log(job.trace)
        self._channel = Channel("", job.problem)
        self._radios: list[Transceiver | None] = [None] * size
        # Deliveries wait in a heap until their node next wakes: far cheaper than an event each.
        self._mail: list[list[tuple[float, int, Report | Brief]]] = [[] for _ in range(size)]
        self._serial = count()
        self._listeners = [np.array(listeners, int) for listeners in job.topology.listeners]
        self._links_up: dict[int, tuple[int, np.ndarray]] = {}
        self._outages: dict[int, list[Outage]] = {}
        for outage in faults.outages:
            self._outages.setdefault(outage.sender, []).append(outage)
        self._lasting = {outage[:2] for outage in faults.outages if outage.end == math.inf}
        self._two_way = job.topology.two_way and all(
            (listener, sender) in self._lasting for sender, listener in self._lasting
        )
        self._can_agree = self._stays_connected()
        self._last_news = 0.0

    def run(self) -> Result:
        env, faults = self._env, self._faults
        for index in range(len(self._radios)):
            crashes = [crash for crash in faults.crashes if crash.node == index]
            env.process(self._live(index, sorted(crashes)))
        with suppress(OutOfTimeError):
            env.run(until=env.process(self._watch()))
        for radio in filter(None, self._radios):
            self._log.retire(env.now, radio.node)
        cut_short = Status.NOT_CONVERGED if self._can_agree else Status.PARTITIONED
        return self._log.result(self._job, math.ceil(env.now), cut_short)

    def _live(self, index: int, crashes: list[Crash]) -> _Process:
        """One node's lives, from each boot to the next crash."""
        env = self._env
        pace = self._rng.uniform(*self._faults.pace)
        for life, crash in enumerate([*crashes, Crash(index, math.inf)]):
            if life and crash.at <= env.now:  # it was down already
                yield env.timeout(max(0.0, crash.restart - env.now))
                continue
            node = self._job.spawn(index, life)
            radio = Transceiver(node, self._channel, pace, two_way=self._two_way)
            self._radios[index], self._mail[index] = radio, []
            self._log.observe(env.now, node)
            pause = self._rng.uniform(0, pace)
            while env.now + pause < crash.at:
                yield env.timeout(pause)
                self._wake(radio)
                pause = pace
            yield env.timeout(crash.at - env.now)
            self._log.retire(env.now, node, crashed=True)
            self._radios[index] = None
            yield env.timeout(crash.restart - crash.at)

    def _wake(self, radio: Transceiver) -> None:
        now, index, news, calls = self._env.now, radio.node.index, radio.news, radio.calls
        mail = self._mail[index]
        while mail and mail[0][0] <= now:
            radio.hear(heappop(mail)[2])
        frame = radio.poll(now)
        self._log.observe(now, radio.node)
        if radio.news != news or (radio.calls != calls and self._can_agree):
            self._last_news = now
        if frame and len(self._radios) > 1:
            self._broadcast(index, frame)

    def _broadcast(self, sender: int, frame: bytes) -> None:
        faults, rng = self._faults, self._rng
        self._log.sent(len(frame))
        message = self._channel.decode(frame)
        listeners = self._in_reach(sender)
        heard = listeners[rng.random(listeners.size) >= faults.loss]
        if faults.duplication:
            heard = np.concatenate([heard, heard[rng.random(heard.size) < faults.duplication]])
        arrivals = self._env.now + rng.uniform(*faults.delay, heard.size)
        for listener, arrival in zip(heard.tolist(), arrivals.tolist(), strict=True):
            if self._radios[listener]:
                heappush(self._mail[listener], (arrival, next(self._serial), message))

    def _in_reach(self, sender: int) -> np.ndarray:
        """The listeners whose link from `sender` is up now."""
        faults, now, phases = self._faults, self._env.now, self._job.topology.phases
        listeners = self._listeners[sender]
        if faults.uptime < 1:
            stretch = int(now / faults.link_period)
            if self._links_up.get(sender, (-1,))[0] != stretch:
                self._links_up[sender] = stretch, self._rng.random(listeners.size) < faults.uptime
            listeners = listeners[self._links_up[sender][1]]
        if phases:
            phase = phases[int(now / faults.link_period) % len(phases)]
            listeners = listeners[np.isin(listeners, phase[sender])]
        for outage in self._outages.get(sender, ()):
            if outage.start <= now < outage.end:
                listeners = listeners[listeners != outage.listener]
        return listeners

    def _watch(self) -> _Process:
        """The simulator's own view, used only to end the run. No node learns anything from it."""
        env, faults = self._env, self._faults
        reboots = [crash.restart for crash in faults.crashes if crash.restart < math.inf]
        repairs = [outage.end for outage in faults.outages if outage.end < math.inf]
        last_reboot, last_repair = max(reboots, default=0), max(reboots + repairs, default=0)
        patience = self._patience()
        while env.now < self._job.max_rounds:
            yield env.timeout(1)
            nodes = [radio.node for radio in self._radios if radio]
            self._job.end_round(round(env.now), nodes)
            if env.now > last_reboot and all(node.halted for node in nodes):
                return
            counting = any(node.neighbourhood.steady_steps for node in nodes[:1])
            if env.now > max(self._last_news, last_repair) + patience and not counting:
                return

    def _patience(self) -> float:
        """A silence so long that a network which can still agree is very unlikely to keep it."""
        faults = self._faults
        success = (1 - faults.loss) * faults.uptime / max(1, len(self._job.topology.phases))
        if self._two_way:  # a halted node must hear the question before it answers
            success *= success
        tries = math.log(_GIVE_UP_RISK) / math.log1p(-success) if 0 < success < 1 else 0
        gap = (OPEN_GAP if self._two_way else HALTED_GAP) * faults.pace[1]
        if faults.uptime < 1 or self._job.topology.phases:
            gap = max(gap, faults.link_period)
        return (tries + 3) * gap + 2 * faults.delay[1]

    def _stays_connected(self) -> bool:
        """Whether, once all faults that end have ended, every node can reach every other."""
        if any(crash.restart == math.inf for crash in self._faults.crashes):
            return False
        if not self._lasting:
            return True
        links = nx.DiGraph(dict(enumerate(self._job.topology.listeners)))
        links.remove_edges_from(self._lasting)
        return bool(nx.is_strongly_connected(links))
