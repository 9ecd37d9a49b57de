"""`wsn-localize generate`, `calibrate`, `schema` and `compile`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcc_core.errors import RccError
from rcc_core.shell.terminal import HELP, printable
from .localize import encoding_option
from .paths import PICTURES, check_outputs, draw_without_a_screen

if TYPE_CHECKING:
    from wsn_localize.calibration.report import Calibration


@click.command(context_settings=HELP)
@click.option("--anchors", type=int, required=True, metavar="N", help="How many anchors.")
@click.option("--targets", type=int, default=1, metavar="N", help="How many targets.")
@click.option("--seed", type=int, default=0, help="The seed of all randomness.")
@click.option(
    "--centred", "--centered", "centred", is_flag=True, help="Centre each wedge on its target."
)
@click.option("--size", type=float, default=10.0, help="The side of the field.")
@click.option("--reach", type=float, default=7.0, help="How far anchors see and talk.")
@click.option("--dimension", type=int, default=2, help="2 or 3.")
@click.option("--range-error", type=float, metavar="E", help="Also measure ranges, to within E.")
@click.option(
    "--relay", type=click.Choice(["all", "needed"]), default="all", help="Who takes part."
)
@click.option("--cooperative", is_flag=True, help="Targets also range to each other.")
@click.option("-o", "--output", type=Path, metavar="FILE", help="Write here instead of printing.")
def generate(output: Path | None, **options: Any) -> None:
    """Write a random scenario. By default it is the paper's field."""
    import wsn_localize as wsn
    from wsn_localize.results.saving import scenario_lines

    check_outputs([output])
    scenario = wsn.generate(**options)
    if output:
        wsn.save(scenario, output)
    else:
        sys.stdout.writelines(scenario_lines(scenario))


@click.command(context_settings=HELP)
@click.argument("scenario", type=Path)
@click.option(
    "--coverage", type=float, default=0.99, help="Chance that a new region holds the truth."
)
@click.option(
    "--max-outliers", type=int, metavar="K", help="[default: what gives the smallest boxes]"
)
@click.option("--seed", type=int, help="The seed of the split.")
@click.option("--keep-bounds", is_flag=True, help="Fit only the biases, and claim no coverage.")
@click.option(
    "-o", "--output", type=Path, metavar="FILE", required=True, help="The scenario to write."
)
@click.option("--plot", type=Path, metavar="FILE", help="Draw the errors with their bounds.")
@encoding_option
def calibrate(
    scenario: Path, output: Path, plot: Path | None, encoding: str | None, **options: Any
) -> None:
    """Fit the error bounds and the error model of SCENARIO from its surveyed targets."""
    import wsn_localize as wsn
    from wsn_localize.readers.loading import ScenarioFile
    from wsn_localize.results.saving import check_format

    file = ScenarioFile(scenario, encoding)
    loaded = file.load(require_bounds=False)
    if plot:
        check_format(plot, PICTURES)
    check_outputs([output, plot], file.sources)
    calibration = wsn.calibrate(loaded, **options)
    wsn.save(calibration.scenario, output)
    if plot:
        draw_without_a_screen()
        from wsn_localize.drawing.residuals import save_residuals

        save_residuals(calibration, plot)
    click.echo(_describe(calibration))
    click.echo(f"\nFor the next log: wsn-localize NEXT.json --calibration {printable(str(output))}")


@click.command(context_settings=HELP)
def schema() -> None:
    """Print the JSON Schema of a scenario file."""
    from wsn_localize.readers import scenario

    click.echo(json.dumps(scenario.schema(), indent=2))


@click.command("compile", context_settings=HELP)
def compile_solver() -> None:
    """Compile the solver now, so that no later run has to. It takes about a minute."""
    from rcc_core.hosting import compile_kernels
    from wsn_localize.estimation.kernels import KERNELS

    if not compile_kernels(*KERNELS):
        raise RccError(
            "the compiled solver could not be saved. Set NUMBA_CACHE_DIR to a writable folder, "
            "and do not set NUMBA_DISABLE_JIT"
        )
    click.echo("The solver is compiled.")


def _describe(calibration: "Calibration") -> str:
    from .report import length_text

    fitted, calibrated, held_out = calibration.fixes
    unit = calibration.scenario.unit
    tried = ", ".join(
        f"{length_text(size, unit)} with {k}" for k, size in calibration.diagonals_tried.items()
    )
    outliers = str(calibration.scenario.max_outliers)
    if tried:
        outliers += f"  (median diagonal {tried})"
    checked_on = "held out" if held_out else "on the survey"
    lines = {
        calibration.units: f"{fitted} to fit"
        + (f", {calibrated} to calibrate, {held_out} held out" if held_out else ""),
        **{name: json.dumps(value) for name, value in calibration.bounds.items()},
        "max_outliers": outliers,
        checked_on: f"{calibration.bounds_met:.1%} meet the bounds, "
        f"{calibration.boxes_holding:.1%} of boxes hold the truth, "
        f"median diagonal {length_text(calibration.median_diagonal, unit)}",
    }
    if calibration.likely_holding is not None and calibration.likely_diagonal is not None:
        lines["likely, held out"] = (
            f"{calibration.likely_holding:.1%} of likely boxes hold the truth, "
            f"median diagonal {length_text(calibration.likely_diagonal, unit)}"
        )
    table = [f"{name:<19} {text}" for name, text in lines.items()]
    findings = [printable(line[0].upper() + line[1:] + ".") for line in calibration.findings]
    return "\n".join([*table, "", *findings])
