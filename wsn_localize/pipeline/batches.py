"""Splitting fixes into batches, and sharing those out among processes or MPI ranks."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from rcc_core.hosting import mpi, on_all_ranks
from rcc_core.spatial import Indices
from wsn_localize.distributed.options import Options
from wsn_localize.regions.site import Site
from wsn_localize.results import Located
from .workers import in_parallel

Progress = Callable[[int, int], None]
Work = Callable[[slice], Located]
"""It returns some rows of a result."""

_BATCH = 1_000
"""The most fixes in a batch that is solved in one call, and below, the most readings."""
_BATCH_READINGS = 50_000
_ROUNDS_READINGS = 4_000
"""The most readings in a batch of rounds, where each takes longer."""
_EXCHANGES = 16
"""The same limits for a batch in which each fix needs a run of its own."""
_EXCHANGE_READINGS = 64


class Batches:
    """The rows of a result in batches: large enough for array operations, small enough to share.

    Attributes:
        rows: those of each batch, in order.
    """

    def __init__(self, site: Site, fixes: Indices, options: Options, jobs: int) -> None:
        self.rows = _split(site, fixes, options)
        self._count = len(fixes)
        self._across_ranks = options.runtime.across_ranks and len(fixes) > 1
        self._jobs = jobs

    def gathered(self, work: Work, report: Progress) -> Located:
        """Return the rows that some work gives for all batches, each put in place as it comes."""
        whole: Located | None = None
        for rows, part in zip(self.rows, self._parts(work, report), strict=True):
            if len(self.rows) == 1:
                whole = part
                continue
            whole = whole or Located(part.table[np.zeros(self._count, np.int64)], {})
            whole.table[rows] = part.table
            whole.history.update(part.history)
        assert whole
        return whole

    def _parts(self, work: Work, report: Progress) -> Iterator[Located]:
        if self._across_ranks:
            yield from self._dealt_to_ranks(work, report)
            return
        for rows, part in zip(self.rows, in_parallel(work, self.rows, self._jobs), strict=True):
            yield part
            if self._count:
                report(rows.stop, self._count)

    def _dealt_to_ranks(self, work: Work, report: Progress) -> list[Located]:
        """Return all batches, each of which one MPI rank has solved.

        A rank hosts all anchors of its own fixes, so the number of ranks changes no result.
        """
        world = mpi().COMM_WORLD

        def own_share() -> list[Located]:
            share = []
            done = 0
            for rows in self.rows[world.rank :: world.size]:
                share.append(work(rows))
                done = min(done + len(share[-1].table) * world.size, self._count)
                report(done, self._count)
            return share

        shares = on_all_ranks(world, own_share)
        return [shares[place % world.size][place // world.size] for place in range(len(self.rows))]


def _split(site: Site, fixes: Indices, options: Options) -> list[slice]:
    if len(fixes) <= 1:
        return [slice(0, len(fixes))]
    if options.runs_each_fix:
        max_fixes = min(_EXCHANGES, 1 + len(fixes) // 64)
        max_readings = _EXCHANGE_READINGS
    elif options.runtime.networked:
        # With relays, a fix with few readings can still have every anchor take part.
        has_relays = site.scenario.relay == "all"
        max_fixes = _BATCH
        if has_relays and site.anchors:
            max_fixes = min(_BATCH, 1 + _ROUNDS_READINGS // len(site.anchors))
        max_readings = _ROUNDS_READINGS
    else:
        max_fixes = _BATCH
        max_readings = _BATCH_READINGS
    readings = site.fixes.stop[fixes] - site.fixes.start[fixes]
    shares_of_a_batch = np.maximum(1 / max_fixes, readings / max_readings)
    batch_numbers = (np.cumsum(shares_of_a_batch) - 0.5 / max_fixes) // 1
    starts = (np.flatnonzero(np.diff(batch_numbers)) + 1).tolist()
    return [slice(*ends) for ends in pairwise([0, *starts, len(fixes)])]
