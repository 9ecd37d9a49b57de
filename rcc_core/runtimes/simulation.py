"""An asynchronous run of the engine: each node sits behind a `Transceiver` on a simulated radio."""

import math
from contextlib import suppress
from dataclasses import dataclass

import networkx as nx

from rcc_core.deadline import OutOfTimeError
from rcc_core.halting import Report
from rcc_core.node import Node
from rcc_core.result import Result, Status
from rcc_core.topology import Topology
from rcc_core.transceiver import HALTED_GAP, OPEN_GAP, Transceiver
from rcc_core.wire import Brief, Channel
from .impairments import Impairments
from .job import Job, RunLog
from .medium import RadioMedium
from .stations import Broadcast


def simulate(impairments: Impairments, job: Job) -> Result:
    """Run a job until all live nodes have halted, or until nothing moves any more."""
    topology = job.topology
    medium = RadioMedium[_Station](impairments, topology.listeners, job.seed, topology.phases)
    log = RunLog(job.trace)
    channel = Channel("", job.problem)
    cut_links = medium.lasting_outages
    two_way = topology.two_way and all((b, a) in cut_links for a, b in cut_links)
    can_agree = _stays_connected(impairments, topology, cut_links)

    if job.window:  # the paper's rule counts steps with no news
        patience = math.inf
    elif two_way:  # a halted node must hear the question before it answers
        patience = medium.unlikely_silence(OPEN_GAP, hops=2)
    else:
        patience = medium.unlikely_silence(HALTED_GAP)

    def boot(index: int, restarts: int, pace: float) -> _Station:
        node = job.spawn(index, restarts)
        log.observe(medium.now, node)
        transceiver = Transceiver(node, channel, pace, two_way=two_way)
        return _Station(transceiver, log, alone=len(topology) == 1, can_agree=can_agree)

    def live_nodes() -> list[Node]:
        return [station.transceiver.node for station in medium.live]

    with suppress(OutOfTimeError):
        medium.run(
            boot,
            lambda: all(node.halted for node in live_nodes()),
            until=job.max_rounds,
            patience=patience,
            each_period=lambda: job.end_round(round(medium.now), live_nodes()),
        )
    for node in live_nodes():
        log.retire(medium.now, node)
    log.messages = medium.messages
    log.bytes = medium.bytes
    unless_halted = Status.NOT_CONVERGED if can_agree else Status.PARTITIONED
    return log.result(job, math.ceil(medium.now), unless_halted)


@dataclass
class _Station:
    """One node on the radio. If the nodes can never agree, a roll call is no progress."""

    transceiver: Transceiver
    log: RunLog
    alone: bool
    can_agree: bool
    last_news: float = 0.0

    def wake(self, now: float, inbox: list[Report | Brief]) -> list[Broadcast]:
        transceiver = self.transceiver
        reports_before = transceiver.new_reports
        calls_before = transceiver.roll_calls
        for message in inbox:
            transceiver.hear(message)
        frame = transceiver.poll(now)
        self.log.observe(now, transceiver.node)
        called = self.can_agree and transceiver.roll_calls > calls_before
        if called or transceiver.new_reports > reports_before:
            self.last_news = now
        if not frame or self.alone:
            return []
        return [Broadcast(transceiver.channel.decode(frame), len(frame))]

    def crash(self, now: float) -> None:
        self.log.retire(now, self.transceiver.node, crashed=True)


def _stays_connected(
    impairments: Impairments, topology: Topology, cut_links: set[tuple[int, int]]
) -> bool:
    """Return whether every node can reach every other, once all that ends has ended."""
    if any(crash.restart == math.inf for crash in impairments.crashes):
        return False
    if not cut_links:
        return True
    links = nx.DiGraph(dict(enumerate(topology.listeners)))
    links.remove_edges_from(cut_links)
    return bool(nx.is_strongly_connected(links))
