"""Running the engine once for each side of a box, among the teams of one fix."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from statistics import fmean
from typing import NamedTuple

import rcc_core
from rcc_core import hosting
from rcc_core.hosting import NodeConstraints
from rcc_core.spatial import Constraint, solver_named
from wsn_localize.geometry.coordinates import LocalCoordinates
from wsn_localize.network.links import Subnetwork
from wsn_localize.network.options import Options, Runtime
from wsn_localize.network.radio import impairments_of
from wsn_localize.results.fix import Stats, Status


@dataclass(frozen=True)
class Answers:
    """`sides[t][s]` is the engine's result for side s in team t."""

    sides: list[list[rcc_core.Result]]
    anchors: int = 0
    """How many there are, if one node stands for them all."""

    @property
    def stopped_early(self) -> Status | None:
        """Why the anchors did not all agree, if they did not."""
        statuses = {side.status for subnetwork in self.sides for side in subnetwork}
        if len(self.sides) > 1 or rcc_core.Status.PARTITIONED in statuses:
            return Status.PARTITIONED
        return Status.NOT_CONVERGED if rcc_core.Status.NOT_CONVERGED in statuses else None

    @property
    def stats(self) -> Stats:
        runs = [side.stats for subnetwork in self.sides for side in subnetwork]
        weights = [run.nodes for run in runs]
        return Stats(
            nodes=self.anchors or sum(subnetwork[0].stats.nodes for subnetwork in self.sides),
            rounds=max(run.rounds for run in runs),
            transmissions=round(fmean([run.transmissions for run in runs], weights), 6),
            verifications=round(fmean([run.verifications for run in runs], weights), 6),
            messages=sum(run.messages for run in runs),
            bytes=sum(run.bytes for run in runs),
        )


class Exchange(NamedTuple):
    """The anchors of one fix, ready to talk.

    With no `subnetworks`, one node holds every observation.
    """

    target: str
    coords: LocalCoordinates
    observers: Sequence[int]
    subnetworks: Sequence[Subnetwork]
    names: Sequence[str]
    options: Options
    communicator: object = None
    side_done: Callable[[], None] | None = None

    @property
    def seed(self) -> list[int]:
        """Depends on the target's id alone, not on its place in the file or on who solves it."""
        return [self.options.seed, stable_hash(self.target)]

    def run(
        self, hold: Callable[[Sequence[int]], NodeConstraints], *, trace: bool = False
    ) -> Answers:
        """Solve every side. `hold` gives the constraint of a node with these observers."""
        if not self.subnetworks:
            return Answers(
                [self._solve_sides([hold(self.observers)], None, trace)], len(self.observers)
            )
        own = {anchor: [anchor] for anchor in self.observers}
        return Answers(
            [
                self._solve_sides(
                    [hold(own.get(a, [])) for a in subnetwork.anchors], subnetwork, trace
                )
                for subnetwork in self.subnetworks
            ]
        )

    def _solve_sides(
        self, held: list[NodeConstraints], subnetwork: Subnetwork | None, trace: bool
    ) -> list[rcc_core.Result]:
        options = self.options
        runtime = self._runtime(subnetwork.anchors) if subnetwork else None
        results = []
        for side, problem in enumerate(self.coords.problems(options.max_outliers)):
            result = rcc_core.solve(
                problem,
                held,
                subnetwork.topology if subnetwork else None,
                epsilon=options.epsilon,
                delta=options.delta,
                policy=options.policy,
                certificates=options.certificates,
                solver=solver_named(options.solver),
                runtime=runtime,
                window=options.radio.window if options.runtime is Runtime.ASYNC else None,
                max_rounds=options.max_rounds,
                seed=[*self.seed, side + 1],
                trace=trace,
            )
            results.append(result)
            if self.side_done:
                self.side_done()
        return results

    def _runtime(self, anchors: Sequence[int]) -> hosting.Runtime | None:
        if self.options.runtime is Runtime.MPI:
            return rcc_core.Mpi(self.communicator)
        if self.options.runtime is not Runtime.ASYNC:
            return None
        return impairments_of(self.options.radio, [self.names[anchor] for anchor in anchors])


def by_owner(rows: Iterable[Constraint]) -> dict[int, list[Constraint]]:
    owned = defaultdict(list)
    for row in rows:
        owned[row.owner].append(row)
    return owned


def stable_hash(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")
