"""`localize`: from a scenario to its result."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count

import numpy as np

from rcc_core.errors import InputError, check_at_least
from rcc_core.hosting import mpi, on_all_ranks
from rcc_core.spatial import Indices, expand_ranges
from wsn_localize.locating.site import Site
from wsn_localize.model.errors import did_you_mean, show
from wsn_localize.model.values import as_id
from wsn_localize.network.options import Mode, Options, Runtime
from wsn_localize.pipeline.locator import Locator
from wsn_localize.pipeline.support import check_cuts
from wsn_localize.pipeline.workers import all_cores, in_parallel
from wsn_localize.results.fix_table import FixTable
from wsn_localize.results.result import Located, Result, Snapshot
from wsn_localize.scenario import Scenario

Progress = Callable[[int, int], None]

_BATCH = 1_000
_BATCH_READINGS = 50_000
_EXCHANGES = 16
_EXCHANGE_READINGS = 64


def localize(
    scenario: Scenario,
    *,
    target: str | int | Iterable[str | int] | None = None,
    mode: str | None = None,
    seed: int | None = None,
    policy: str = "tuned",
    certificates: int = 1,
    solver: str = "auto",
    runtime: str | None = None,
    loss: float | None = None,
    max_rounds: int | None = None,
    max_outliers: int | None = None,
    live: bool = False,
    region: bool = False,
    jobs: int | None = 1,
    trace: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Find a box for each fix. The enclosing box holds the target whenever the error bounds hold.

    The arguments mirror the command's flags, and None leaves a setting to the scenario.

    Args:
        target: one id or several; by default every target.
        live: a fix of a track uses no later reading.
        region: give each fix a convex polygon around its region too.
        jobs: how many processes may share the fixes; None for one a core.
        trace: keep each anchor's box over time in `Result.history`.
        progress: called with the work done and its total: fixes or, for one fix, sides.

    >>> scenario = Scenario(
    ...     anchors=[{"id": "A", "position": [0, 0]}, {"id": "B", "position": [8, 0]}],
    ...     observations=[{"target": "T", "anchor": name, "max_range": 5} for name in "AB"],
    ... )
    >>> [round(x, 6) for x in localize(scenario)["T"].box.max]
    [5.0, 3.0]
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"localize takes a Scenario, not {show(scenario)}; `load` reads a file")
    check_at_least(1, jobs=jobs)
    options = Options.of(
        scenario,
        mode=mode,
        seed=seed,
        policy=policy,
        certificates=certificates,
        solver=solver,
        runtime=runtime,
        loss=loss,
        max_rounds=max_rounds,
        max_outliers=max_outliers,
        trace=trace,
        region=region,
    )
    site = Site.of(scenario, live=live)
    return result_of(site, _chosen(site, target), options, jobs or all_cores(), progress)


def result_of(
    site: Site, fixes: Indices, options: Options, jobs: int = 1, progress: Progress | None = None
) -> Result:
    table: FixTable | None = None
    history = dict[str, list[Snapshot]]()
    done = 0
    for part in _parts(site, fixes, options, jobs, progress or (lambda done, total: None)):
        if len(part.table) == len(fixes) or site.scenario.cooperative:
            table = part.table
        else:  # each part goes into its place at once, so that no result is held twice
            table = table or part.table[np.zeros(len(fixes), np.int64)]
            table[done : (done := done + len(part.table))] = part.table
        history |= part.history
    assert table is not None
    return Result._of_table(
        table,
        origin=site.projection.origin if site.projection else None,
        unit=site.scenario.unit,
        scenario=site.scenario.model_copy(
            update={"max_outliers": options.max_outliers, "mode": options.mode.value}
        ),
        history=history,
    )


def _parts(
    site: Site, fixes: Indices, options: Options, jobs: int, report: Progress
) -> Iterator[Located]:
    if site.scenario.cooperative:
        from wsn_localize.cooperation.outcome import cooperate

        check_cuts(site, options.mode)
        yield cooperate(site, fixes, options, report)
    elif len(fixes) == 1:
        sides = 2 * site.dimension * (2 if options.mode is Mode.BOTH else 1)
        done = count(1)
        locator = Locator(site, options)
        report(0, sides)
        yield locator.locate(fixes, lambda: report(min(next(done), sides), sides))
        report(sides, sides)
    elif options.runtime is Runtime.MPI:
        yield from _deal_to_ranks(site, options, fixes, report)
    else:
        finished = 0
        locator = Locator(site, options)
        for part in in_parallel(locator.locate, _batches(site, fixes, options), jobs):
            yield part
            if len(fixes):
                report(finished := finished + len(part.table), len(fixes))


def _chosen(site: Site, target: str | int | Iterable[str | int] | None) -> Indices:
    if target is None:
        return np.arange(len(site.fixes))
    named = [target] if isinstance(target, str) or not isinstance(target, Iterable) else target
    names = dict.fromkeys(map(as_id, named))
    numbers = dict(zip(site.fixes.targets, count()))
    for name in names:
        if name not in numbers:
            raise InputError(
                f"the scenario has no target {show(name)}{did_you_mean(name, numbers)}"
            )
    targets = np.array([numbers[name] for name in names], np.int64)
    return expand_ranges(*(np.searchsorted(site.fixes.target, targets + step) for step in (0, 1)))[
        1
    ]


def _batches(site: Site, fixes: Indices, options: Options) -> list[Indices]:
    """Large enough to spread the cost of each array operation, and small enough to share out."""
    size = _BATCH
    most = _BATCH_READINGS
    if not options.in_batches:
        size = min(_EXCHANGES, 1 + len(fixes) // 64)
        most = _EXCHANGE_READINGS
    readings = site.fixes.stop[fixes] - site.fixes.start[fixes]
    load = np.cumsum(np.maximum(1 / size, readings / most)) - 0.5 / size
    return np.split(fixes, np.flatnonzero(np.diff(load // 1)) + 1)


def _deal_to_ranks(site: Site, options: Options, fixes: Indices, report: Progress) -> list[Located]:
    """Each rank hosts all anchors of its own fixes, so the number of ranks changes nothing."""
    world = mpi().COMM_WORLD
    batches = _batches(site, fixes, options)

    def own_share() -> list[Located]:
        locator = Locator(site, options, mpi().COMM_SELF)
        share = []
        done = 0
        for batch in batches[world.rank :: world.size]:
            share.append(locator.locate(batch))
            report(done := min(done + len(batch) * world.size, len(fixes)), len(fixes))
        return share

    shares = on_all_ranks(world, own_share)
    return [shares[place % world.size][place // world.size] for place in range(len(batches))]
