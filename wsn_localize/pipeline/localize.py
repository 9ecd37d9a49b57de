"""`localize`: from a scenario to its result."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

import numpy as np

from rcc_core.errors import InputError, check_at_least
from rcc_core.hosting import mpi
from rcc_core.spatial import Indices, find_rows
from wsn_localize.distributed.options import Options
from wsn_localize.distributed.support import give_notes
from wsn_localize.readers.scenario import Scenario
from wsn_localize.regions.site import Site
from wsn_localize.results import Located, Result
from wsn_localize.scenario.errors import did_you_mean, show
from wsn_localize.scenario.values import as_id
from .batches import Progress
from .locator import Locator
from .stages import Past, located
from .workers import all_cores

Targets = str | int | Iterable[str | int] | None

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

        found = cooperate(site, fixes, options, report)
    else:
        # With many fixes, each MPI rank hosts all anchors of its own ones.
        is_dealt_out = options.runtime.across_ranks and len(fixes) != 1
        locator = Locator(site, options, mpi().COMM_SELF if is_dealt_out else None)
        found = located(locator, fixes, Past(), jobs, report)
    return as_result(site, options, found)


def as_result(site: Site, options: Options, found: Located) -> Result:
    """Return the rows that were found for a site as a result."""
    table, history = found
    scenario = site.scenario
    if (scenario.max_outliers, scenario.mode) != (options.max_outliers, options.mode):
        flags = {"max_outliers": options.max_outliers, "mode": options.mode.value}
        scenario = scenario.model_copy(update=flags)
    return Result(
        table,
        live=site.live,
        origin=site.projection.origin if site.projection else None,
        unit=site.scenario.unit,
        scenario=scenario,
        history=history,
    )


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
