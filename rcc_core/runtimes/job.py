"""What a runtime is given, and how its log of a run becomes a result."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from rcc_core import deadline
from rcc_core.node import Node
from rcc_core.problem import Problem, Solution
from rcc_core.result import Event, Result, Stats, Status
from rcc_core.topology import Topology

Progress = Callable[[int, float], None]
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Job:
    """One run that a runtime is to carry out.

    Attributes:
        spawn: makes a node from its index and the number of times that it has restarted.
        trace: whether to record each change of a node's candidate.
        progress: is called after each round with its number and the highest cost so far.
        window: the paper's L, if the nodes halt by the paper's rule.
    """

    problem: Problem
    topology: Topology
    spawn: Callable[[int, int], Node]
    max_rounds: int
    seed: Sequence[int]
    trace: bool
    progress: Progress | None = None
    window: int | None = None

    def end_round(self, number: int, nodes: Iterable[Node]) -> None:
        """Report progress. Raises `OutOfTimeError` at the time limit, as any step may."""
        if self.progress:
            self.progress(number, max((node.candidate.cost for node in nodes), default=-math.inf))
        deadline.check()


class Runtime(Protocol):
    """A way to carry reports between nodes."""

    def run(self, job: Job) -> Result:
        """Spawn the job's nodes, and drive them until they halt or a limit is reached."""


@dataclass
class RunLog:
    """The traffic of a run and the last state of each node, as a runtime notes them down."""

    tracing: bool
    messages: int = 0
    bytes: int = 0
    transmissions: int = 0
    verifications: int = 0
    events: list[Event] = field(default_factory=list)
    last: dict[int, Event] = field(default_factory=dict)

    def count_message(self, size: int) -> None:
        """Count one broadcast of `size` bytes."""
        self.messages += 1
        self.bytes += size

    def observe(self, time: float, node: Node) -> None:
        """Add an event to the trace if the node's candidate has changed, or if it has halted."""
        if self.tracing:
            last = self.last.get(node.index)
            if not last or last.candidate is not node.candidate or last.halted != node.halted:
                self._note(Event(time, node.index, node.candidate, node.halted))

    def retire(self, time: float, node: Node, *, crashed: bool = False) -> None:
        """Add up a node's counts and keep its last state, at its crash or at the end of the run."""
        self.transmissions += node.transmissions
        self.verifications += node.verifications
        if crashed:
            self._note(Event(time, node.index, None))
        else:
            self.last[node.index] = Event(time, node.index, node.candidate, node.halted)

    def merge(self, other: "RunLog") -> None:
        """Add the log of other nodes."""
        self.messages += other.messages
        self.bytes += other.bytes
        self.transmissions += other.transmissions
        self.verifications += other.verifications
        self.events = sorted(self.events + other.events, key=lambda event: event.time)
        self.last |= other.last

    def result(self, job: Job, rounds: int, unless_halted: Status = Status.NOT_CONVERGED) -> Result:
        """Return the result, once every node is retired.

        Its status is `unless_halted` if the live nodes have not all halted on one answer.
        """
        size = len(job.topology)
        ends = [self.last.get(index) or Event(0, index, None) for index in range(size)]
        candidates = tuple(end.candidate for end in ends)
        live = [candidate for candidate in candidates if candidate]
        agreed = live and all(candidate.rank == live[0].rank for candidate in live)
        halted = len(self.last) == size and all(end.halted for end in ends if end.candidate)
        status = unless_halted
        if agreed and halted:
            candidates = _at_their_own_cost(job.problem, candidates)
            status = _verdict(job.problem, live[0])
        stats = Stats(
            nodes=size,
            rounds=rounds,
            transmissions=self.transmissions / size,
            verifications=self.verifications / size,
            messages=self.messages,
            bytes=self.bytes,
        )
        return Result(status, candidates, stats, tuple(self.events))

    def _note(self, event: Event) -> None:
        self.last[event.node] = event
        if self.tracing:
            self.events.append(event)


def _at_their_own_cost(
    problem: Problem, answers: tuple[Solution | None, ...]
) -> tuple[Solution | None, ...]:
    """Return the answers with the cost of their point.

    A rank never falls, so a cost can keep the rounding of a far larger, earlier candidate.
    """
    answer = next(filter(None, answers))
    point = answer.point
    if point is None or answer.cost - problem.cost(point) <= _ROUNDING * problem.terms(point):
        return answers
    return tuple(each and replace(each, cost=problem.cost(point)) for each in answers)


def _verdict(problem: Problem, answer: Solution) -> Status:
    if answer.point is None:
        return Status.INFEASIBLE
    return Status.UNBOUNDED if problem.escapes(answer.point) else Status.OPTIMAL
