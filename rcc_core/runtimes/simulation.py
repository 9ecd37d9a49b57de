"""An asynchronous run: each node behind a `Transceiver`, in the `RadioMedium`."""

import math
from contextlib import suppress

import networkx as nx

from rcc_core.deadline import OutOfTimeError
from rcc_core.halting import Report
from rcc_core.result import Result, Status
from rcc_core.runtimes.impairments import Impairments
from rcc_core.runtimes.job import Job, RunLog
from rcc_core.runtimes.medium import RadioMedium
from rcc_core.transceiver import HALTED_GAP, OPEN_GAP, Transceiver
from rcc_core.wire import Brief, Channel


class Simulation:
    """One run. It ends when all live nodes have halted, or when nothing moves any more."""

    def __init__(self, impairments: Impairments, job: Job) -> None:
        self._impairments = impairments
        self._job = job
        topology = job.topology
        self._ether = ether = RadioMedium[Transceiver](
            impairments, topology.listeners, job.seed, topology.phases
        )
        self._log = RunLog(job.trace)
        self._channel = Channel("", job.problem)
        self._two_way = topology.two_way and all((b, a) in ether.lasting for a, b in ether.lasting)
        # Over two-way links, a halted node must hear the question before it answers.
        self._patience = (
            ether.patience(OPEN_GAP, 2) if self._two_way else ether.patience(HALTED_GAP)
        )
        self._can_agree = self._stays_connected()
        self._last_news = 0.0

    def run(self) -> Result:
        ether = self._ether
        with suppress(OutOfTimeError):
            ether.run(self, self._job.max_rounds, self._is_over)
        for radio in filter(None, ether.stations):
            self._log.retire(ether.now, radio.node)
        stopped_early = Status.NOT_CONVERGED if self._can_agree else Status.PARTITIONED
        return self._log.result(self._job, math.ceil(ether.now), stopped_early)

    def boot(self, index: int, restarts: int, pace: float) -> Transceiver:
        node = self._job.spawn(index, restarts)
        self._log.observe(self._ether.now, node)
        return Transceiver(node, self._channel, pace, two_way=self._two_way)

    def wake(self, station: Transceiver, mail: list[Report | Brief]) -> list[Report | Brief]:
        now = self._ether.now
        news = station.news
        calls = station.calls
        for message in mail:
            station.hear(message)
        frame = station.poll(now)
        self._log.observe(now, station.node)
        if station.news != news or (station.calls != calls and self._can_agree):
            self._last_news = now
        if not frame or len(self._ether.stations) == 1:
            return []
        self._log.sent(len(frame))
        return [self._channel.decode(frame)]

    def crash(self, station: Transceiver) -> None:
        self._log.retire(self._ether.now, station.node, crashed=True)

    def _is_over(self) -> bool:
        ether = self._ether
        nodes = [radio.node for radio in ether.stations if radio]
        self._job.end_round(round(ether.now), nodes)
        if ether.now > ether.last_reboot and all(node.halted for node in nodes):
            return True
        counting = any(node.neighbourhood.steady_steps for node in nodes[:1])
        return ether.now > max(self._last_news, ether.last_repair) + self._patience and not counting

    def _stays_connected(self) -> bool:
        """Whether, once all faults that end have ended, every node can reach every other."""
        if any(crash.restart == math.inf for crash in self._impairments.crashes):
            return False
        if not self._ether.lasting:
            return True
        links = nx.DiGraph(dict(enumerate(self._job.topology.listeners)))
        links.remove_edges_from(self._ether.lasting)
        return bool(nx.is_strongly_connected(links))
