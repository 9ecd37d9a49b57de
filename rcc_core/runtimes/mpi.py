"""The MPI runtime: any number of nodes a rank, non-blocking messages and no global round."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from rcc_core import deadline
from rcc_core.deadline import OutOfTimeError
from rcc_core.errors import AllRanksError, RccError, UnavailableError
from rcc_core.halting import Report
from rcc_core.node import Node
from rcc_core.result import Result
from rcc_core.wire import Channel
from .job import Job, RunLog

T = TypeVar("T")

_STOP = b""
_NAP = 1e-4
"""The seconds that a rank sleeps when none of its nodes has work."""


def mpi() -> Any:
    """Return the module `mpi4py.MPI`. Raises `UnavailableError` if it is not installed."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise UnavailableError(
            "the MPI runtime needs mpi4py and an MPI library: install this project's extra "
            f"'mpi' ({str(error).splitlines()[0]})"
        ) from error
    return MPI


def on_all_ranks(communicator: Any, work: Callable[[], T]) -> list[T]:
    """Call `work` on each rank, and return all their values in the order of the ranks.

    If it fails on one rank, every rank raises `AllRanksError`, so that none is left waiting.
    """
    outcome = None
    failure = None
    try:
        outcome = work()
    except Exception as error:
        failure = error
    gathered = communicator.allgather((outcome, failure and (str(failure) or repr(failure))))
    for rank, (_, message) in enumerate(gathered):
        if message:
            where = f"on rank {rank}: " if rank else ""
            raise AllRanksError(where + message) from failure
    return [outcome for outcome, _ in gathered]


@dataclass(frozen=True)
class Mpi:
    """A runtime that spreads the nodes over the ranks of an MPI communicator, by default the world.

    Every rank makes the same call of `solve` and gets the same result. With more than one rank the
    order of events is the machine's, so counts and sampled answers differ from run to run.
    """

    communicator: Any = None

    def run(self, job: Job) -> Result:
        """Run this rank's share of a job, and return the result of all. `solve` calls this."""
        communicator = (self.communicator or mpi().COMM_WORLD).Dup()
        try:
            parts = on_all_ranks(communicator, _Rank(job, communicator).run)
        finally:
            communicator.Free()
        log = RunLog(job.trace)
        for part, _ in parts:
            log.merge(part)
        return log.result(job, max(steps for _, steps in parts))


class _Rank:
    """The nodes of one rank. Links are reliable here, so nothing is repeated."""

    def __init__(self, job: Job, communicator: Any) -> None:
        self._job = job
        self._communicator = communicator
        self._channel = Channel("", job.problem)
        self._log = RunLog(job.trace)
        self._nodes: dict[int, Node] = {}
        self._sends: list[Any] = []
        self._stopped = False
        self._steps = 0

    def run(self) -> tuple[RunLog, int]:
        """Run the nodes to the end. Return their log and the number of steps."""
        finished = False
        try:
            with suppress(OutOfTimeError):
                finished = self._work()
        finally:
            if not finished:
                self._send(_STOP, set(range(self._communicator.size)))
            self._drain()
        for node in self._nodes.values():
            self._log.retire(self._steps, node)
        return self._log, self._steps

    def _work(self) -> bool:
        """Step until all local nodes have halted. Return False if the run was cut short."""
        for index in range(len(self._job.topology)):
            if self._home(index) == self._communicator.rank:
                self._nodes[index] = self._job.spawn(index, 0)
                self._log.observe(0, self._nodes[index])
        nodes = self._nodes.values()
        if self._job.window or self._job.topology.phases:
            raise RccError("under MPI the graph is fixed, and no window L is known")
        while True:
            for node in nodes:
                self._broadcast(node)
            if all(node.halted for node in nodes):
                return True
            self._collect()
            if self._stopped or self._steps == self._job.max_rounds:
                return False
            busy = [node for node in nodes if not node.idle]
            if not busy:
                deadline.check()
                time.sleep(_NAP)
                continue
            self._steps += 1
            for node in busy:
                node.step()
                self._log.observe(self._steps, node)
            self._job.end_round(self._steps, nodes)

    def _broadcast(self, node: Node) -> None:
        listeners = self._job.topology.listeners[node.index]
        report = node.transmit() if listeners else None
        if report:
            frame = self._channel.encode(report)
            self._log.count_message(len(frame))
            self._deliver(report)
            self._send(frame, set(map(self._home, listeners)))

    def _send(self, frame: bytes, ranks: set[int]) -> None:
        for rank in ranks - {self._communicator.rank}:
            self._sends.append(self._communicator.Issend(frame, dest=rank))

    def _collect(self) -> None:
        status = mpi().Status()
        while self._communicator.Iprobe(status=status):
            frame = bytearray(status.Get_count())
            self._communicator.Recv(frame, source=status.source)
            if frame == _STOP:
                self._stopped = True
            elif isinstance(report := self._channel.decode(bytes(frame)), Report):
                self._deliver(report)
        self._sends = [send for send in self._sends if not send.Test()]

    def _deliver(self, report: Report) -> None:
        for listener in self._job.topology.listeners[report.sender]:
            if listener in self._nodes:
                self._nodes[listener].receive(report)

    def _drain(self) -> None:
        """Keep receiving until no rank has a message under way."""
        barrier = None
        while barrier is None or not barrier.Test():
            self._collect()
            if barrier is None and not self._sends:
                barrier = self._communicator.Ibarrier()
            else:
                time.sleep(_NAP)

    def _home(self, index: int) -> int:
        """Return the rank that hosts a node."""
        return int(index * self._communicator.size // len(self._job.topology))
