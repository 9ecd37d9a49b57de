"""What a runtime is given, and how its notes become a result."""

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
    """What a runtime is given. `spawn(index, life)` boots a node after `restarts` restarts."""

    problem: Problem
    topology: Topology
    spawn: Callable[[int, int], Node]
    max_rounds: int
    seed: Sequence[int]
    trace: bool
    progress: Progress | None = None

    def end_round(self, number: int, nodes: Iterable[Node]) -> None:
        """Report progress. Raises `OutOfTimeError` at the time limit, as any step may."""
        if self.progress:
            self.progress(number, max((n.candidate.cost for n in nodes), default=-math.inf))
        deadline.check()


class Runtime(Protocol):
    def run(self, job: Job) -> Result: ...


@dataclass
class RunLog:
    """What a runtime notes down as it goes, and how that becomes a result."""

    tracing: bool
    messages: int = 0
    bytes: int = 0
    transmissions: int = 0
    verifications: int = 0
    events: list[Event] = field(default_factory=list)
    last: dict[int, Event] = field(default_factory=dict)

    def sent(self, size: int) -> None:
        self.messages += 1
        self.bytes += size

    def observe(self, time: float, node: Node) -> None:
        """Trace the node if it has changed."""
        if self.tracing:
            last = self.last.get(node.index)
            if not last or last.candidate is not node.candidate or last.halted != node.halted:
                self._note(Event(time, node.index, node.candidate, node.halted))

    def retire(self, time: float, node: Node, *, crashed: bool = False) -> None:
        """Close the books of a node, at its crash or at the end of the run."""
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

    def result(self, job: Job, rounds: int, stopped_early: Status = Status.NOT_CONVERGED) -> Result:
        """The result once every node is retired.

        It is `stopped_early` unless the live ones halted.
        """
        size = len(job.topology)
        ends = [self.last.get(index) or Event(0, index, None) for index in range(size)]
        candidates = tuple(end.candidate for end in ends)
        live = [candidate for candidate in candidates if candidate]
        agreed = live and all(candidate.rank == live[0].rank for candidate in live)
        halted = len(self.last) == size and all(end.halted for end in ends if end.candidate)
        if agreed and halted:
            candidates = _at_their_own_cost(job.problem, candidates)
        means = self.transmissions / size, self.verifications / size
        return Result(
            _verdict(job.problem, live[0]) if agreed and halted else stopped_early,
            candidates,
            Stats(size, rounds, *means, self.messages, self.bytes),
            tuple(self.events),
        )

    def _note(self, event: Event) -> None:
        self.last[event.node] = event
        if self.tracing:
            self.events.append(event)


def _at_their_own_cost(
    problem: Problem, answers: tuple[Solution | None, ...]
) -> tuple[Solution | None, ...]:
    """A rank never falls, so a cost can keep the rounding of a far larger, earlier candidate."""
    answer = next(filter(None, answers))
    point = answer.point
    if point is None or answer.cost - problem.cost(point) <= _ROUNDING * problem.terms(point):
        return answers
    return tuple(each and replace(each, cost=problem.cost(point)) for each in answers)


def _verdict(problem: Problem, answer: Solution) -> Status:
    if answer.point is None:
        return Status.INFEASIBLE
    return Status.UNBOUNDED if problem.escapes(answer.point) else Status.OPTIMAL
