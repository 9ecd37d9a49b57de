"""`wsn-localize SCENARIO`."""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from rcc_core.errors import InputError
from rcc_core.shell.terminal import HELP, POLICIES, is_printing_rank, on_first_rank, progress_bar
from wsn_localize.distributed.runtimes import RUNTIMES, runs_across_ranks
from .paths import PICTURES, check_outputs, draw_without_a_screen

if TYPE_CHECKING:
    from wsn_localize.readers.scenario import Scenario
    from wsn_localize.results import Result

Command = TypeVar("Command", bound=Callable[..., Any])

_EPILOG = """\b
Other commands, each with its own --help:
  wsn-localize generate      write a random scenario
  wsn-localize calibrate     fit error bounds from surveyed targets
  wsn-localize plan          map the accuracy that a layout guarantees, and place anchors
  wsn-localize self-survey   find the anchors' positions from the ranges among them
  wsn-localize node          be one real anchor, which talks to its peers over UDP
  wsn-localize schema        print the scenario's JSON Schema
  wsn-localize compile       compile the solver now, so that no run has to

Exit status: 0 if every target is ok, 1 if not, 2 for bad input or usage."""

_NEED_FOLLOW = ("source", "publish", "record", "replay", "serve", "state", "send")

calibration_option = click.option(
    "--calibration", type=Path, metavar="FILE", help="Take the error model that calibrate wrote."
)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="Code page of files that are not Unicode.  [default: cp1252]"
)


def source_options(command: Command) -> Command:
    """Add the options that say where live readings come from."""
    send = r"Write this to the serial port when it opens; \r is Enter. May be repeated."
    record = "Keep the followed lines with their times."
    source = "Follow serial://DEVICE?baud=N or mqtt://HOST/TOPIC."
    command = click.option("--record", type=Path, metavar="FILE", help=record)(command)
    command = click.option("--send", multiple=True, metavar="TEXT", help=send)(command)
    return click.option("--source", metavar="URL", help=source)(command)


def outlet_options(command: Command) -> Command:
    """Add the options that say where live fixes go, beside standard output."""
    serve = "Show the followed fixes on a live map."
    publish = "Also send each fix to mqtt://HOST/PREFIX."
    command = click.option("--serve", metavar="[HOST:]PORT", help=serve)(command)
    return click.option("--publish", metavar="URL", help=publish)(command)


@click.command(context_settings=HELP, epilog=_EPILOG, no_args_is_help=True)
@click.argument("scenario", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write .json, .csv or .geojson.")
@click.option(
    "--plot",
    type=Path,
    metavar="FILE",
    help="Draw the boxes: .png, .svg, .pdf, or .html to explore them.",
)
@click.option(
    "--history", type=Path, metavar="FILE", help="Draw one target's boxes over time; .gif animates."
)
@click.option(
    "--visits", type=Path, metavar="FILE", help="Write the tracks' stays in zones: .csv or .json."
)
@click.option(
    "--target", multiple=True, metavar="ID", help="Only this target or track; may be repeated."
)
@click.option(
    "--mode", type=click.Choice(["enclosing", "robust", "both"]), help="Which boxes to compute."
)
@click.option("--seed", type=int, help="The seed of all randomness.")
@click.option(
    "--policy",
    type=POLICIES,
    default="tuned",
    help="How the robust box is verified.",
)
@click.option("--certificates", type=int, default=1, help="Violations kept a verification.")
@click.option(
    "--solver",
    type=click.Choice(["auto", "scs", "mosek"]),
    default="auto",
    help="The local solver.",
)
@click.option(
    "--runtime",
    type=click.Choice(list(RUNTIMES)),
    help="How anchors talk; central needs no network and is the fastest.  [default: rounds]",
)
@click.option(
    "--loss", type=float, metavar="P", help="Chance that a frame is lost; implies --runtime async."
)
@click.option("--max-rounds", type=int, metavar="N", help="Stop early; the box still holds.")
@click.option("--max-outliers", type=int, metavar="K", help="How many anchors may be wrong.")
@click.option("--region", is_flag=True, help="Also give a convex polygon around each region.")
@calibration_option
@click.option("--live", is_flag=True, help="A fix of a track uses no later reading.")
@click.option(
    "--follow", is_flag=True, help="Read observations as they come; print a JSON line a fix."
)
@source_options
@click.option("--replay", is_flag=True, help="Follow the scenario's own log, at its own pace.")
@outlet_options
@click.option(
    "--state", type=Path, metavar="FILE", help="Save the followed tracks, and go on from there."
)
@click.option("--jobs", type=int, metavar="N", help="Processes to use.  [default: all cores]")
@encoding_option
@click.version_option(package_name="wsn-localize")
def localize(
    scenario: Path,
    as_json: bool,
    output: Path | None,
    plot: Path | None,
    history: Path | None,
    visits: Path | None,
    target: tuple[str, ...],
    encoding: str | None,
    follow: bool,
    calibration: Path | None,
    **options: Any,
) -> int:
    """Find a box that is sure to contain each target of SCENARIO, a JSON file or - for stdin."""
    import wsn_localize as wsn
    from wsn_localize.calibration.fitted import load_scenario
    from wsn_localize.distributed.options import Options
    from wsn_localize.pipeline.localize import solve
    from wsn_localize.readers.loading import ScenarioFile
    from wsn_localize.results.json_lines import json_lines
    from .report import summary_or_table

    live = {name: options.pop(name) for name in _NEED_FOLLOW}
    if not follow and (given := [name for name, value in live.items() if value]):
        raise InputError(f"--{given[0]} needs --follow")
    if follow:
        from . import follow as following

        if output or plot or history or visits:
            raise InputError(
                "--follow only prints; redirect its lines, or plot the saved log with --live"
            )
        del options["live"], options["jobs"]
        flags = following.LiveFlags(**live)
        return following.follow(scenario, encoding, calibration, target, flags, **options)

    def prepare() -> "Scenario":
        file = ScenarioFile(scenario, encoding)
        loaded = load_scenario(file, calibration)
        if file.content.get("observations") is None:
            raise InputError(f"{file.name}, observations: is missing; only `plan` needs none")
        _check_formats(loaded, output, plot, history, target)
        if visits:
            _check_visits(loaded, visits)
        check_outputs([output, plot, history, visits], file.sources)
        return loaded

    mpi = runs_across_ranks(options["runtime"])
    loaded = on_first_rank(prepare, mpi=mpi)
    live_fixes = options.pop("live")
    jobs = options.pop("jobs")
    settings = Options.of(loaded, trace=bool(history), drawn=bool(plot), **options)
    with progress_bar("solving") as update:
        result = solve(
            loaded, settings, target or None, live=live_fixes, jobs=jobs, progress=update
        )
    # Files come first, so that a closed pipe cannot cost them.
    on_first_rank(lambda: _write_files(result, output, plot, history, visits), mpi=mpi)
    if is_printing_rank():
        as_file = json_lines(result.table, result.origin, result.unit)
        sys.stdout.writelines(as_file if as_json else summary_or_table(result))
    return 0 if result.table.has_status(wsn.Status.OK).all() else 1


def _check_formats(
    scenario: "Scenario",
    output: Path | None,
    plot: Path | None,
    history: Path | None,
    chosen: tuple[str, ...],
) -> None:
    from wsn_localize.results.saving import check_format, check_result_format
    from wsn_localize.scenario.values import as_id

    if output:
        check_result_format(output, geographic=scenario.geographic)
    if plot:
        check_format(plot, (*PICTURES, ".html"))
    if plot and scenario.background:
        draw_without_a_screen()
        from wsn_localize.drawing.floor import read_picture

        read_picture(scenario.background)
    if history:
        check_format(history, (*PICTURES, ".gif"))
        observed = set(scenario.observations.column("target"))
        shown = observed & set(map(as_id, chosen)) if chosen else observed
        if not scenario.cooperative and len(shown) != 1:
            raise InputError("--history shows one observed target; choose it with --target")


def _check_visits(scenario: "Scenario", path: Path) -> None:
    from wsn_localize.results.saving import VISIT_FORMATS, check_format

    check_format(path, VISIT_FORMATS)
    if not scenario.zones:
        raise InputError("--visits needs the scenario key zones")
    if all(map(math.isnan, scenario.numbered_targets()[1])):
        raise InputError("--visits needs a track: give the readings a time, and give max_speed")


def _write_files(
    result: "Result",
    output: Path | None,
    plot: Path | None,
    history: Path | None,
    visits: Path | None,
) -> None:
    import wsn_localize as wsn
    from wsn_localize.results.saving import save_visits

    if output:
        wsn.save(result, output)
    if visits:
        save_visits(result, visits)
    if plot or history:
        draw_without_a_screen()
    if plot and plot.suffix.lower() == ".html":
        from wsn_localize.drawing.page import save_page
        from .report import summary_or_table

        save_page(result, plot, "".join(summary_or_table(result)))
    elif plot:
        from wsn_localize.drawing.figure import save_plot

        save_plot(result, plot)
    if history:
        from wsn_localize.drawing.history import save_history

        save_history(result, history)
