"""What a run returns."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from rcc_core.constraints import Point
from rcc_core.problem import Solution


class Status(StrEnum):
    """How a run ended."""

    OPTIMAL = "optimal"
    """All nodes have halted on one optimum."""
    INFEASIBLE = "infeasible"
    """No point meets the constraints. The solution's basis is a minimal conflict."""
    UNBOUNDED = "unbounded"
    """The optimum rests on the boundary of an artificial domain."""
    PARTITIONED = "partitioned"
    """A crash or a lasting outage kept the nodes from agreeing."""
    NOT_CONVERGED = "not_converged"
    """The run reached its limit of rounds."""


@dataclass(frozen=True, slots=True)
class Stats:
    """The cost of a run.

    `transmissions` (new bases sent) and `verifications` are means over the nodes, as the paper
    counts them. `messages` and `bytes` are all that went on the air, repeats and halting included.
    """

    nodes: int = 0
    rounds: int = 0
    transmissions: float = 0.0
    verifications: float = 0.0
    messages: int = 0
    bytes: int = 0


class Event(NamedTuple):
    """At `time`, a node took a new candidate, halted, or crashed (`candidate` is None)."""

    time: float
    node: int
    candidate: Solution | None
    halted: bool = False


@dataclass(frozen=True)
class Result:
    """The end of a run.

    Attributes:
        status: whether the nodes agree on an optimum, and if not, why.
        candidates: each node's last one, or None for a node that is down.
        stats: the rounds and the traffic.
        trace: every change of a candidate, if the run was traced.
    """

    status: Status
    candidates: tuple[Solution | None, ...]
    stats: Stats
    trace: tuple[Event, ...] = ()

    @property
    def solution(self) -> Solution | None:
        """The common answer or, if the run was cut short, the best lower bound of a live node."""
        return max(filter(None, self.candidates), key=lambda each: each.rank, default=None)

    @property
    def point(self) -> Point | None:
        """The common optimum if the status is `optimal`, and otherwise None."""
        solution = self.solution
        return solution.point if solution and self.status is Status.OPTIMAL else None
