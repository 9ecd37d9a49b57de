"""`localize`: from a scenario to its result."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count

from rcc_core.consensus import MAX_ROUNDS, choose
from rcc_core.errors import InputError, check_at_least
from rcc_core.verification import Policy
from wsn_localize.collector import collector_paused
from wsn_localize.errors import did_you_mean, show
from wsn_localize.locator import Located, Locator
from wsn_localize.options import Mode, Options, Runtime, choose_runtime
from wsn_localize.result import Result
from wsn_localize.scenario import Scenario
from wsn_localize.survey import Survey, survey_of
from wsn_localize.values import as_id
from wsn_localize.workers import all_cores, in_parallel

Progress = Callable[[int, int], None]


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
    jobs: int | None = 1,
    trace: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Find a box for each target. The enclosing box contains it whenever the error bounds hold.

    The arguments mirror the command's flags, and None leaves a setting to the scenario.

    Args:
        target: one id or several; by default every target.
        jobs: how many processes may share the targets; None for one a core.
        trace: keep each anchor's box over time in `Result.history`.
        progress: called with the work done and its total: targets or, for one target, sides.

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
    host, radio = choose_runtime(scenario, runtime, loss)
    options = Options(
        mode=choose(Mode, mode or scenario.mode),
        epsilon=scenario.epsilon,
        delta=scenario.delta,
        seed=scenario.seed if seed is None else seed,
        policy=choose(Policy, policy),
        certificates=certificates,
        solver=solver,
        runtime=host,
        radio=radio,
        max_rounds=MAX_ROUNDS if max_rounds is None else max_rounds,
        max_outliers=scenario.max_outliers if max_outliers is None else max_outliers,
        trace=trace,
    )
    survey = survey_of(scenario)
    targets = _chosen(survey, target)
    report = progress or (lambda done, total: None)
    if len(targets) == 1:
        sides, done = 2 * survey.dimension * (2 if options.mode is Mode.BOTH else 1), count(1)
        locator = Locator(scenario, survey, options)
        report(0, sides)
        located = [locator.locate(targets[0], lambda: report(min(next(done), sides), sides))]
        report(sides, sides)
    elif host is Runtime.MPI:
        located = _deal_to_ranks(scenario, survey, options, targets, report)
    else:
        located = []
        locator = Locator(scenario, survey, options)
        with collector_paused(when=host is Runtime.CENTRAL and options.solver == "auto"):
            for each in in_parallel(locator.locate, targets, jobs or all_cores()):
                located.append(each)
                report(len(located), len(targets))
    return Result(
        targets=tuple([result for result, _ in located]),
        origin=survey.projection.origin if survey.projection else None,
        scenario=scenario.model_copy(
            update={"max_outliers": options.max_outliers, "mode": options.mode.value}
        ),
        history={result.id: history for result, history in located if history},
    )


def _chosen(survey: Survey, target: str | int | Iterable[str | int] | None) -> list[str]:
    if target is None:
        return list(survey.sightings)
    named = [target] if isinstance(target, str) or not isinstance(target, Iterable) else target
    targets = list(dict.fromkeys(map(as_id, named)))
    for name in targets:
        if name not in survey.sightings:
            hint = did_you_mean(name, survey.sightings)
            raise InputError(f"the scenario has no target {show(name)}{hint}")
    return targets


def _deal_to_ranks(
    scenario: Scenario, survey: Survey, options: Options, targets: Sequence[str], report: Progress
) -> list[Located]:
    """Each rank hosts all anchors of its own targets, so the number of ranks changes nothing."""
    from rcc_core.runtimes.mpi import mpi, on_all_ranks

    world = mpi().COMM_WORLD

    def own_share() -> list[Located]:
        locator, share = Locator(scenario, survey, options, mpi().COMM_SELF), []
        for target in targets[world.rank :: world.size]:
            share.append(locator.locate(target))
            report(min(len(share) * world.size, len(targets)), len(targets))
        return share

    shares = on_all_ranks(world, own_share)
    return [shares[place % world.size][place // world.size] for place in range(len(targets))]
