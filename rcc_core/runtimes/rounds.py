"""The lock-step runtime: in each round every node speaks, then every node steps."""

from contextlib import suppress
from dataclasses import dataclass

from rcc_core.deadline import OutOfTimeError
from rcc_core.node import Node
from rcc_core.result import Result
from rcc_core.runtimes.job import Job, Log
from rcc_core.topology import Topology
from rcc_core.wire import frame_size


@dataclass(frozen=True)
class Rounds:
    """Synchronous rounds over links that lose nothing."""

    def run(self, job: Job) -> Result:
        log = Log(job.trace)
        nodes: list[Node] = []
        rounds = 0
        with suppress(OutOfTimeError):
            for index in range(len(job.topology)):
                nodes.append(job.spawn(index, 0))
                log.observe(0, nodes[index])
            while rounds < job.max_rounds and not all(node.halted for node in nodes):
                if len(nodes) > 1:
                    _exchange(nodes, job.topology, rounds, log)
                rounds += 1
                for node in nodes:
                    if not node.idle:
                        node.step()
                        log.observe(rounds, node)
                job.end_round(rounds, nodes)
        for node in nodes:
            log.retire(rounds, node)
        return log.result(job, rounds)


def _exchange(nodes: list[Node], topology: Topology, number: int, log: Log) -> None:
    phases = topology.phases
    links = phases[number % len(phases)] if phases else topology.listeners
    for node, listeners in zip(nodes, links, strict=True):
        bases_sent = node.transmissions
        report = node.transmit()
        if phases:  # today's listeners may have missed the last change
            report = node.report()
        if report:
            known = topology.two_way and not phases and node.transmissions == bases_sent
            log.sent(frame_size(report, node.problem, brief=known))
            for listener in listeners:
                nodes[listener].receive(report)
