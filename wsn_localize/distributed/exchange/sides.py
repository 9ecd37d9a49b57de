"""Running the engine once for each side of a fix's box, in each subnetwork of its anchors."""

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
from wsn_localize.distributed.links import Subnetwork
from wsn_localize.distributed.options import Options
from wsn_localize.distributed.radio import impairments_of
from wsn_localize.geometry import LocalCoordinates
from wsn_localize.results import Stats, Status


@dataclass(frozen=True)
class Answers:
    """The engine's results for one fix.

    Attributes:
        sides: `sides[n][s]` is the result for side s of the box in subnetwork n.
        anchors: how many anchors there are, if one node stands for them all.
    """

    sides: list[list[rcc_core.Result]]
    anchors: int = 0

    @property
    def stopped_early(self) -> Status | None:
        """The status that says why the anchors did not all agree, or None if they did."""
        statuses = {side.status for subnetwork in self.sides for side in subnetwork}
        if len(self.sides) > 1 or rcc_core.Status.PARTITIONED in statuses:
            return Status.PARTITIONED
        return Status.NOT_CONVERGED if rcc_core.Status.NOT_CONVERGED in statuses else None

    @property
    def stats(self) -> Stats:
        """The traffic of all sides together. The paper's counts are means over the nodes."""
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
    """The anchors of one fix, ready to exchange bases.

    Attributes:
        target: the fix's name, which seeds its randomness.
        coords: the fix's local coordinates.
        observers: the numbers of the anchors that have readings of it.
        subnetworks: the anchors that take part. If there are none, one node holds all readings.
        names: the id of each anchor of the site.
        communicator: under MPI, the ranks that share the nodes; by default all.
        side_done: is called after each side of the box, to report progress.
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
        """The fix's seed, from its name, so neither its place nor its solver changes it."""
        return [self.options.seed, stable_hash(self.target)]

    def run(
        self, constraints_of: Callable[[Sequence[int]], NodeConstraints], *, trace: bool = False
    ) -> Answers:
        """Solve every side of the box.

        `constraints_of` returns what a node holds if it has the readings of some observers. A relay
        has those of none.
        """
        if not self.subnetworks:
            sides = self._solve_sides([constraints_of(self.observers)], None, trace)
            return Answers([sides], len(self.observers))
        observers = set(self.observers)
        results = []
        for subnetwork in self.subnetworks:
            observing = ([anchor] if anchor in observers else [] for anchor in subnetwork.anchors)
            held = list(map(constraints_of, observing))
            results.append(self._solve_sides(held, subnetwork, trace))
        return Answers(results)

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
                window=options.radio.window if options.runtime.impaired else None,
                max_rounds=options.max_rounds,
                seed=[*self.seed, side + 1],
                trace=trace,
            )
            results.append(result)
            if self.side_done:
                self.side_done()
        return results

    def _runtime(self, anchors: Sequence[int]) -> hosting.Runtime | None:
        """Return the engine's runtime for these anchors, or None for its lock-step rounds."""
        if self.options.runtime.across_ranks:
            return rcc_core.Mpi(self.communicator)
        if self.options.runtime.impaired:
            return impairments_of(self.options.radio, [self.names[anchor] for anchor in anchors])
        return None


def by_owner(rows: Iterable[Constraint]) -> dict[int, list[Constraint]]:
    """Return the constraints of each owner. An owner with none gets an empty list."""
    owned = defaultdict(list)
    for row in rows:
        owned[row.owner].append(row)
    return owned


def stable_hash(text: str) -> int:
    """Return a 64-bit hash of a text that, unlike `hash`, is the same in every process."""
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")
