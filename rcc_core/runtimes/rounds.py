"""The lock-step runtime: in each round every node speaks, then every node steps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from rcc_core.deadline import OutOfTimeError
from rcc_core.halting import Report
from rcc_core.node import Node
from rcc_core.result import Result
from rcc_core.runtimes.delivery import Crowd, is_crowd
from rcc_core.runtimes.job import Job, RunLog
from rcc_core.topology import Topology
from rcc_core.wire import frame_size


@dataclass(frozen=True)
class Rounds:
    """Synchronous rounds over links that lose nothing."""

    def run(self, job: Job) -> Result:
        log = RunLog(job.trace)
        nodes: list[Node] = []
        rounds = 0
        with suppress(OutOfTimeError):
            for index in range(len(job.topology)):
                nodes.append(job.spawn(index, 0))
                log.observe(0, nodes[index])
            crowd = Crowd(nodes) if is_crowd(job.topology) else None
            while rounds < job.max_rounds and not all(node.halted for node in nodes):
                reports = list(_spoken(nodes, job.topology, log)) if len(nodes) > 1 else []
                bases = crowd.deliver(reports) if crowd else None
                if not crowd:
                    _deliver(reports, nodes, job.topology, rounds)
                rounds += 1
                for node in nodes:
                    if not node.idle:
                        node.step(bases)
                        log.observe(rounds, node)
                job.end_round(rounds, nodes)
        for node in nodes:
            log.retire(rounds, node)
        return log.result(job, rounds)


def _spoken(nodes: list[Node], topology: Topology, log: RunLog) -> Iterator[Report]:
    for node in nodes:
        bases_sent = node.transmissions
        report = node.transmit()
        if topology.phases:  # today's listeners may have missed the last change
            report = node.report()
        if report:
            known = topology.two_way and not topology.phases and node.transmissions == bases_sent
            log.sent(frame_size(report, node.problem, brief=known))
            yield report


def _deliver(reports: list[Report], nodes: list[Node], topology: Topology, number: int) -> None:
    phases = topology.phases
    links = phases[number % len(phases)] if phases else topology.listeners
    for report in reports:
        for listener in links[report.sender]:
            nodes[listener].receive(report)
