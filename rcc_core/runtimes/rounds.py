"""The lock-step runtime: in each round every node broadcasts, and then every node takes a step."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from rcc_core.bases import SharedSolves
from rcc_core.deadline import OutOfTimeError
from rcc_core.halting import Report
from rcc_core.node import Node
from rcc_core.result import Result
from rcc_core.wire import frame_size
from .job import Job, RunLog


@dataclass(frozen=True)
class Rounds:
    """Synchronous rounds over links that lose nothing."""

    def run(self, job: Job) -> Result:
        """Run the job until all nodes have halted or a limit is reached."""
        log = RunLog(job.trace)
        nodes: list[Node] = []
        rounds = 0
        with suppress(OutOfTimeError):
            for index in range(len(job.topology)):
                nodes.append(job.spawn(index, 0))
                log.observe(0, nodes[index])
            rounds = run_in_lock_step(_Network(job, nodes, log), job.max_rounds)
        for node in nodes:
            log.retire(rounds, node)
        return log.result(job, rounds)


class _Network:
    """The nodes of one job, as `run_in_lock_step` drives them."""

    def __init__(self, job: Job, nodes: list[Node], log: RunLog) -> None:
        self._job = job
        self._nodes = nodes
        self._log = log

    def is_finished(self) -> bool:
        return all(node.halted for node in self._nodes)

    def broadcast(self, round_number: int) -> None:
        if len(self._nodes) == 1:
            return
        topology = self._job.topology
        reports = {report.sender: report for report in self._reports()}
        if topology.phases:
            listeners = topology.phases[(round_number - 1) % len(topology.phases)]
            for sender, report in reports.items():
                for listener in listeners[sender]:
                    self._nodes[listener].receive(report)
            return
        for node, senders in zip(self._nodes, topology.senders, strict=True):
            if not node.halted:
                node.receive_all(
                    {sender: reports[sender] for sender in senders if sender in reports}
                )

    def step(self, round_number: int) -> None:
        shared: SharedSolves = {}
        for node in self._nodes:
            if not node.idle:
                node.step(shared)
                self._log.observe(round_number, node)
        self._job.end_round(round_number, self._nodes)

    def _reports(self) -> Iterator[Report]:
        """Yield what each node broadcasts in this round, and count its bytes."""
        topology = self._job.topology
        for node in self._nodes:
            bases_sent = node.transmissions
            report = node.transmit()
            if topology.phases:  # this round's listeners may have missed the last change
                report = node.report()
            if report:
                same_basis = node.transmissions == bases_sent
                brief = same_basis and topology.two_way and not topology.phases
                self._log.count_message(frame_size(report, node.problem, brief=brief))
                yield report


class LockStepNetwork(Protocol):
    """Nodes that all broadcast, and then all take a step."""

    def is_finished(self) -> bool:
        """Return whether another round would change nothing."""

    def broadcast(self, round_number: int) -> None:
        """Let every node with news send it to its neighbours. Rounds count from 1."""

    def step(self, round_number: int) -> None:
        """Let every node work on what it has heard."""


def run_in_lock_step(network: LockStepNetwork, max_rounds: int) -> int:
    """Run rounds until the network is finished or a limit is reached. Return their number."""
    rounds = 0
    with suppress(OutOfTimeError):
        while rounds < max_rounds and not network.is_finished():
            rounds += 1
            network.broadcast(rounds)
            network.step(rounds)
    return rounds
