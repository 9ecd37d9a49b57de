"""Algorithm 1, Randomized Constraints Consensus, as a state machine with no clock and no I/O.

M. Chamanbaz, G. Notarstefano, F. Sasso and R. Bouffanais, "Randomized Constraints Consensus for
Distributed Robust Mixed-Integer Programming". The marks V1 to V4 and O1 to O3 are its steps.
"""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter

from rcc_core.ascent import optimum
from rcc_core.bases import SharedSolves, optimum_with_neighbours
from rcc_core.constraints import Constraint
from rcc_core.errors import InputError
from rcc_core.halting import UNVERIFIED, Neighbourhood, Report, Roll, Stage, final_candidate
from rcc_core.problem import Problem, Solution
from rcc_core.sample_sizes import sample_size
from rcc_core.solvers.protocol import Solver
from rcc_core.verification import Verifier

_candidate = attrgetter("candidate")


class Node:
    """One processor. Its host hands it reports, calls `step`, and sends what `transmit` gives.

    The candidate is always the optimum of some of the network's constraints, so its cost is a
    lower bound on the common answer's at every moment.

    Args:
        index: the node's number in the network.
        constraints: plain ones, and a `Verifier` for each uncertain one.

    Attributes:
        candidate: its optimum so far, with the basis.
        transmissions: how many different bases it has sent.
        verifications: how many candidates it has verified: the paper's k.
    """

    candidate: Solution
    _level: int
    _roll: Roll
    _unchanged: int

    def __init__(
        self,
        index: int,
        problem: Problem,
        constraints: Sequence[Constraint | Verifier],
        solver: Solver,
        neighbourhood: Neighbourhood,
    ) -> None:
        self.index = index
        self.problem = problem
        self.neighbourhood = neighbourhood
        self.stage = Stage.OPEN
        self.transmissions = 0
        self.verifications = 0
        self._solver = solver
        self._inbox: dict[int, Report] = {}
        self._sent: Report | None = None
        self._flags = 0
        self._verifiers = [each for each in constraints if isinstance(each, Verifier)]
        self._waits = any(verifier.waits for verifier in self._verifiers)
        self._certain = self._own(each for each in constraints if isinstance(each, Constraint))
        drawn = (row for verifier in self._verifiers for row in verifier.first_constraints())
        first = self._certain + self._own(drawn)
        for row in first:
            if row.dimension != problem.dimension:
                raise InputError(
                    f"a constraint of node {index} has {row.dimension} variables, but the "
                    f"objective has {problem.dimension}"
                )
        self._adopt(optimum(first, problem, solver))

    @property
    def halted(self) -> bool:
        """Whether the node has its final answer, and does no more work."""
        return self.stage is Stage.HALTED

    @property
    def idle(self) -> bool:
        """Whether `step` would change nothing until another report arrives."""
        counting = self.neighbourhood.steady_steps or not self.neighbourhood.senders
        return self.halted or not (self._inbox or self._level == UNVERIFIED or counting)

    def report(self) -> Report:
        """Return the node's present state as a message, whether or not it is news."""
        flags = self._flags or self._roll.named
        return Report(self.index, self.candidate, self._level, self.stage, flags, self._roll.called)

    def transmit(self) -> Report | None:
        """O1: return the report for the out-neighbours, or None if it would tell them nothing."""
        sent = self._sent
        if sent is None or sent.candidate is not self.candidate:
            self.transmissions += 1
        else:
            same_progress = sent.level == self._level and sent.stage == self.stage
            if sent.stage is not Stage.OPEN or (same_progress and sent.flags >= self._flags):
                return None
        self._sent = self.report()
        return self._sent

    def receive(self, report: Report) -> None:
        """O1: acquire the basis of an in-neighbour."""
        self._inbox[report.sender] = report

    def receive_all(self, reports: Mapping[int, Report]) -> None:
        """Do as `receive` for several reports, which are given by their senders."""
        self._inbox.update(reports)

    def step(self, shared: SharedSolves | None = None) -> None:
        """Verify and optimize once, with the reports that have arrived since the last step.

        Nodes that are given the same `shared` do not repeat each other's solves.
        """
        reports = self._inbox
        self._inbox = {}
        if self.halted or self._follow_final(reports.values()) or self.stage:
            return
        self.neighbourhood.note(reports)
        heard = list(map(_candidate, reports.values()))
        shared = {} if shared is None else shared

        if self._waits:
            changed = self._optimize(heard, [], shared) or self._optimize(
                [], self._verify(), shared
            )
        else:
            changed = self._optimize(heard, self._verify(), shared)
        if not changed:
            # Certificates that leave the optimum where it is were violated only by rounding.
            self._level = max(self._level, 0)
            self._unchanged += 1
        if self.neighbourhood.finite_time:
            self._spread_flags()
        self._consider_halting()

    def call_roll(self) -> bool:
        """Advance the roll call, a slow way to halt that needs no particular link.

        Returns whether it moved on.
        """
        neighbourhood = self.neighbourhood
        before = self._roll
        if self.stage or self._level == UNVERIFIED:
            return False
        self._roll = neighbourhood.roll(self.candidate, before, self.index)
        if self._roll.called >= (self._roll.named or neighbourhood.size):
            self.stage = Stage.FINAL
        return self._roll > before

    def _verify(self) -> list[Constraint]:
        # V1: a candidate that has not changed has passed already.
        point = self.candidate.point
        if self._level != UNVERIFIED or point is None:
            return []
        # V2: extract M_k samples. V3: keep those that the candidate violates.
        certificates: list[Constraint] = []
        for verifier in self._verifiers:
            certificates += verifier.certificates(point, self._sample_size(verifier))
        # V4: k = k + 1.
        self.verifications += 1
        return self._own(certificates)

    def _optimize(
        self, heard: list[Solution], certificates: list[Constraint], shared: SharedSolves
    ) -> bool:
        """O2: solve over the certificates, the own basis and the neighbours' bases."""
        current = self.candidate
        best = optimum_with_neighbours(
            current, heard, certificates, self._certain, self.problem, self._solver, shared
        )
        if best.rank == current.rank:
            return False
        self._adopt(best)
        return True

    def _consider_halting(self) -> None:
        """O3: halt when every node is known to have verified the candidate."""
        if self._level == UNVERIFIED:
            return
        neighbourhood = self.neighbourhood
        if neighbourhood.steady_steps:
            if self._unchanged >= neighbourhood.steady_steps:
                self.stage = Stage.HALTED
            return
        self._level = neighbourhood.level(self.candidate, self._level)
        if self._level > neighbourhood.hops:
            self.stage = Stage.FINAL if neighbourhood.senders else Stage.HALTED

    def _follow_final(self, reports: Iterable[Report]) -> bool:
        """Halt on a candidate that a neighbour knows to be final."""
        final = final_candidate(reports)
        if final is None or (self.stage and final.rank < self.candidate.rank):
            return False
        if final.rank != self.candidate.rank:
            self.candidate = final
        self._level = self.neighbourhood.hops + 1
        self.stage = Stage.HALTED
        return True

    def _spread_flags(self) -> None:
        """Section 3.3: stop drawing new samples once all nodes have reached the scenario bound."""
        sizes = {verifier: self._sample_size(verifier) for verifier in self._verifiers}
        if any(size < verifier.settings.scenario_size for verifier, size in sizes.items()):
            return
        self._flags = max(self._flags, self.neighbourhood.flags())
        if self._flags > self.neighbourhood.hops:
            for verifier, size in sizes.items():
                verifier.freeze(size)

    def _adopt(self, candidate: Solution) -> None:
        self.candidate = candidate
        self._unchanged = 0
        self._roll = Roll()
        # Plain constraints are in every local problem, so solving it was their verification.
        self._level = UNVERIFIED if self._verifiers else 0
        if not self._verifiers:
            self.verifications += 1

    def _sample_size(self, verifier: Verifier) -> int:
        return sample_size(
            self.verifications + 1, verifier.settings.epsilon, verifier.settings.delta
        )

    def _own(self, constraints: Iterable[Constraint]) -> list[Constraint]:
        return [constraint.owned_by(self.index) for constraint in constraints]
