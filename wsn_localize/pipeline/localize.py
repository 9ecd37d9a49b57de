"""`localize`: from a scenario to its result."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from rcc_core.errors import InputError, check_at_least
from rcc_core.hosting import mpi, on_all_ranks
from rcc_core.spatial import Indices, find_rows
from wsn_localize.distributed.options import Mode, Options
from wsn_localize.distributed.support import give_notes
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.site import Site
from wsn_localize.results import Located, Result
from wsn_localize.scenario.errors import did_you_mean, show
from wsn_localize.scenario.values import as_id
from .locator import Locator
from .workers import all_cores, in_parallel

Progress = Callable[[int, int], None]
Targets = str | int | Iterable[str | int] | None

_BATCH = 1_000
"""The most fixes in a batch that is solved in one call, and below, the most readings."""
_BATCH_READINGS = 50_000
_ROUNDS_READINGS = 4_000
"""The most readings in a batch of rounds, where each takes longer."""
_EXCHANGES = 16
"""The same limits for a batch in which each fix needs a run of its own."""
_EXCHANGE_READINGS = 64
_FEW = 100
"""So many fixes always keep the shapes of their likely regions, in case someone plots them."""
_MOST_DRAWN = 10_000
"""The same, if a picture is asked for."""


def localize(
    scenario: Scenario,
    *,
    target: Targets = None,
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
        scenario: as `load` returns it, or as you have built it.
        target: one id or several; by default every target.
        mode: "enclosing", "robust" or "both": which boxes to compute.
        seed: the seed of all randomness.
        policy: "tuned", "paper" or "worst-case": how the robust box is verified.
        certificates: how many violations one verification of the robust box keeps.
        solver: the local solver: "auto", "scs" or "mosek".
        runtime: "rounds", "async", "gossip", "mpi" or "central": how the anchors talk.
        loss: the chance that a frame is lost. It makes "async" the default runtime.
        max_rounds: stop after so many rounds. The box still holds, but may be wide.
        max_outliers: how many anchors may be wrong about a target.
        live: a fix of a track uses no later reading.
        region: give each fix a convex polygon around its region too.
        jobs: how many processes may share the fixes; None for one a core.
        trace: keep each anchor's box over time in `Result.history`.
        progress: called with the work done and its total: fixes or, for one fix, sides.

    Returns:
        One `Fix` for each fix. A fix with no box has a status that says why.

    Raises:
        InputError: for an option that is unknown, or that this scenario cannot take.

    Examples:
        >>> scenario = Scenario(
        ...     anchors=[{"id": "A", "position": [0, 0]}, {"id": "B", "position": [8, 0]}],
        ...     observations=[{"target": "T", "anchor": name, "max_range": 5} for name in "AB"],
        ... )
        >>> [round(x, 6) for x in localize(scenario)["T"].box.max]
        [5.0, 3.0]
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"localize takes a Scenario, not {show(scenario)}; `load` reads a file")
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
    return solve(scenario, options, target, live=live, jobs=jobs, progress=progress)


def solve(
    scenario: Scenario,
    options: Options,
    target: Targets,
    *,
    live: bool,
    jobs: int | None,
    progress: Progress | None,
) -> Result:
    """Do what `localize` does, with the options as one object."""
    check_at_least(1, jobs=jobs)
    site = Site.of(scenario, live=live)
    give_notes(site)
    fixes = _chosen(site, target)
    options = replace(options, drawn=len(fixes) <= (_MOST_DRAWN if options.drawn else _FEW))
    return result_of(site, fixes, options, jobs or all_cores(), progress)


def result_of(
    site: Site, fixes: Indices, options: Options, jobs: int = 1, progress: Progress | None = None
) -> Result:
    """Return the result for some of a site's fixes, solved in up to `jobs` processes."""
    report = progress or (lambda done, total: None)
    if site.scenario.cooperative:
        from wsn_localize.distributed.cooperation.outcome import cooperate

        table, history = cooperate(site, fixes, options, report)
    else:
        table, history = _gathered(_parts(site, fixes, options, jobs, report), len(fixes))
    return Result(
        table,
        live=site.live,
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
    """Yield the result's rows in their order, a batch at a time."""
    if len(fixes) == 1:
        yield _locate_one(site, fixes, options, report)
    elif options.runtime.across_ranks:
        yield from _deal_to_ranks(site, options, fixes, report)
    else:
        locator = Locator(site, options)
        done = 0
        for part in in_parallel(locator.locate, _batches(site, fixes, options), jobs):
            yield part
            done += len(part.table)
            if len(fixes):
                report(done, len(fixes))


def _gathered(parts: Iterable[Located], count: int) -> Located:
    """Return batches of `count` rows in all as one. Each is put in place, and then let go."""
    whole: Located | None = None
    done = 0
    for part in parts:
        whole = whole or Located(part.table[np.zeros(count, np.int64)], {})
        whole.table[done : done + len(part.table)] = part.table
        whole.history.update(part.history)
        done += len(part.table)
    assert whole
    return whole


def _locate_one(site: Site, fixes: Indices, options: Options, report: Progress) -> Located:
    """Solve a single fix, and report progress by the sides of its boxes."""
    boxes = 2 if options.mode is Mode.BOTH else 1
    sides = 2 * site.dimension * boxes
    done = count(1)
    locator = Locator(site, options)
    report(0, sides)
    located = locator.locate(fixes, lambda: report(min(next(done), sides), sides))
    report(sides, sides)
    return located


def _chosen(site: Site, target: Targets) -> Indices:
    """Return the numbers of the fixes of the named targets, or of all."""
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
    return find_rows(site.fixes.target, targets)[1]


def _batches(site: Site, fixes: Indices, options: Options) -> list[Indices]:
    """Split fixes into batches: large enough for array operations, small enough to share out."""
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
    return np.split(fixes, np.flatnonzero(np.diff(batch_numbers)) + 1)


def _deal_to_ranks(site: Site, options: Options, fixes: Indices, report: Progress) -> list[Located]:
    """Return all batches, each of which one MPI rank has solved.

    A rank hosts all anchors of its own fixes, so the number of ranks changes no result.
    """
    world = mpi().COMM_WORLD
    batches = _batches(site, fixes, options)

    def own_share() -> list[Located]:
        locator = Locator(site, options, mpi().COMM_SELF)
        share = []
        done = 0
        for batch in batches[world.rank :: world.size]:
            share.append(locator.locate(batch))
            done = min(done + len(batch) * world.size, len(fixes))
            report(done, len(fixes))
        return share

    shares = on_all_ranks(world, own_share)
    return [shares[place % world.size][place // world.size] for place in range(len(batches))]
