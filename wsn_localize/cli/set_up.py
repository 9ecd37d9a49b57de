"""`wsn-localize plan` and `self-survey`: setting up a site."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcc_core.errors import InputError
from rcc_core.shell.terminal import HELP, progress_bar
from .localize import calibration_option, encoding_option
from .paths import PICTURES, check_outputs, draw_without_a_screen

if TYPE_CHECKING:
    from wsn_localize.readers.loading import ScenarioFile
    from wsn_localize.scenario.records import Anchor


@click.command(context_settings=HELP)
@click.argument("scenario", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a summary.")
@click.option("--plot", type=Path, metavar="FILE", help="Draw heat maps: .png, .svg or .pdf.")
@click.option(
    "--within", type=float, metavar="D", help="Give the share that is sure to be within D."
)
@click.option("--add", type=int, default=0, metavar="N", help="Place so many more anchors.")
@click.option("--walls", is_flag=True, help="Place them on the edges of the area and the zones.")
@click.option("--spots", type=Path, metavar="FILE", help="Choose them from this table of anchors.")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    help="Write the new anchors as .csv, or all as .json.",
)
@click.option(
    "--height", type=float, help="In 3-D, the targets' height.  [default: the area's middle]"
)
@click.option("--anchor-height", type=float, help="That of new anchors.  [default: the area's top]")
@click.option(
    "--points", type=int, default=10_000, metavar="N", help="About how many points to map."
)
@click.option("--max-outliers", type=int, metavar="K", help="How many anchors may be wrong.")
@calibration_option
@encoding_option
def plan(
    scenario: Path,
    as_json: bool,
    plot: Path | None,
    output: Path | None,
    walls: bool,
    spots: Path | None,
    max_outliers: int | None,
    calibration: Path | None,
    encoding: str | None,
    **options: Any,
) -> None:
    """Map the typical and the worst error that the anchors of SCENARIO give over its site."""
    import wsn_localize as wsn
    from wsn_localize.calibration.fitted import load_scenario
    from wsn_localize.readers.loading import ScenarioFile
    from wsn_localize.results.saving import check_format
    from .set_up_report import plan_summary

    writes_anchors = output and output.suffix.lower() == ".csv"
    if (walls or spots or writes_anchors or options["anchor_height"]) and not options["add"]:
        raise InputError("--walls, --spots, --anchor-height and -o with .csv need --add")
    if spots and (walls or options["anchor_height"] is not None):
        raise InputError("--spots lists whole positions, so leave out --walls and --anchor-height")
    file = ScenarioFile(scenario, encoding)
    choices = _listed_spots(file, spots, encoding) if spots else "walls" if walls else "anywhere"
    file.content |= {"observations": [], "targets": None}
    loaded = load_scenario(file, calibration)
    if max_outliers is not None:
        loaded = loaded.replace(max_outliers=max_outliers)
    for path, endings in ((plot, PICTURES), (output, (".csv", ".json"))):
        if path:
            check_format(path, endings)
    check_outputs([output, plot], file.sources)

    with progress_bar("placing" if options["add"] else "mapping") as update:
        found = wsn.plan(loaded, spots=choices, progress=update, **options)  # type: ignore[arg-type]
    if output:
        wsn.save(found, output)
    if plot:
        draw_without_a_screen()
        from wsn_localize.drawing.heat_map import heat_maps
        from wsn_localize.drawing.style import save_figure

        save_figure(heat_maps(found, managed=False)[0], plot)
    sys.stdout.writelines([found.to_json()] if as_json else plan_summary(found))


def _listed_spots(file: "ScenarioFile", path: Path, encoding: str | None) -> Sequence["Anchor"]:
    """Return the anchors in a table, which then counts among the sources of a scenario file."""
    from wsn_localize.readers.formats.csv_table import CsvTable
    from wsn_localize.readers.scenario import Scenario
    from wsn_localize.readers.tables.reader import TableReader
    from wsn_localize.readers.text import read_text

    reader = TableReader("anchors", CsvTable(read_text(path, encoding), str(path)), str(path))
    file.sources.append(path)
    return Scenario(anchors=reader, observations=(), unit=file.content.get("unit")).anchors


@click.command("self-survey", context_settings=HELP)
@click.argument("scenario", type=Path)
@click.option("--origin", required=True, metavar="ID", help="The node at the origin.")
@click.option("--x-axis", required=True, metavar="ID", help="A node on the positive x axis.")
@click.option("--left", required=True, metavar="ID", help="A node with a positive y.")
@click.option(
    "--height", "heights", multiple=True, metavar="ID=Z", help="A node's height; may be repeated."
)
@click.option(
    "-o", "--output", type=Path, metavar="FILE", help="Write the anchors' table, as .csv."
)
@calibration_option
@encoding_option
def self_survey(
    scenario: Path,
    heights: tuple[str, ...],
    output: Path | None,
    calibration: Path | None,
    encoding: str | None,
    **frame: str,
) -> None:
    """Find where anchors stand, and how surely, from the ranges among them in SCENARIO."""
    import wsn_localize as wsn
    from wsn_localize.calibration.fitted import load_scenario
    from wsn_localize.readers.loading import ScenarioFile
    from wsn_localize.results.saving import check_format
    from .set_up_report import survey_table

    stated = dict(map(_id_and_height, heights))
    file = ScenarioFile(scenario, encoding)
    loaded = load_scenario(file, calibration)
    if output:
        check_format(output, (".csv",))
    check_outputs([output], file.sources)
    found = wsn.self_survey(loaded, heights=stated, **frame)
    if output:
        wsn.save(found, output)
    sys.stdout.writelines(survey_table(found))


def _id_and_height(text: str) -> tuple[str | int, float]:
    name, _, height = text.rpartition("=")
    try:
        if name:
            return name, float(height)
    except ValueError:
        pass
    raise InputError(f"--height takes an id and a number, as in A=2.5, not {text!r}")
