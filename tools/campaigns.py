"""Results on the public measurement campaigns: `python -m tools.campaigns [--write]`."""

import warnings
from statistics import fmean, median
from typing import NamedTuple

import click
import numpy as np

import wsn_localize as wsn
from tools.pages import data_folder, publish, table
from wsn_localize.drawing.scene import Scene

SUPPLIED = [
    "labyrinth",
    "mrclam",
    "ghent",
    "patwari",
    "hare-bearings",
    "labyrinth-log",
    "plaza2",
    "util-tdoa",
    "yaps-tdoa",
    "grid-aoa",
    "trento-plant",
    "michigan-uwb",
    "patwari/cooperative",
]
SPLITS = 10


class Figures(NamedTuple):
    """Means over some results."""

    holding: float
    diagonal: float
    error: float


def load(name):
    return wsn.load(data_folder() / f"{name}{'' if '/' in name else '/scenario'}.json")


def median_diagonal(result):
    return median(target.box.diagonal for target in result if target.box)


def random_half(scenario, rng):
    names = [target.id for target in scenario.targets]
    return set(rng.choice(names, len(names) // 2, replace=False).tolist())


def earlier_half(name, scenario):
    """The first half, by id, of each robot's fixes. `ghent` is one series, ordered by spot."""
    series = {}
    for target in scenario.targets:
        series.setdefault(target.id.rpartition("_")[0] if name != "ghent" else "", []).append(
            target.id
        )
    return {fix for fixes in series.values() for fix in sorted(fixes)[: len(fixes) // 2]}


def held_out(scenario, known, coverage, **options):
    """Calibrate on the fixes in `known`, and localize the others with those bounds."""
    surveyed = scenario.replace(targets=[each for each in scenario.targets if each.id in known])
    calibration = wsn.calibrate(surveyed, coverage, **options)
    others = [each.id for each in scenario.targets if each.id not in known]
    ready = calibration.scenario.replace(targets=scenario.targets)
    return calibration, wsn.localize(ready, target=others, runtime="central")


def by_time(scenario, coverage, **options):
    """Calibrate on the earlier half of a track, and give the fixes of the later half."""
    middle = np.median(scenario.observations.column("time"))

    def half(earlier):
        rows = np.flatnonzero((scenario.observations.column("time") < middle) == earlier)
        return scenario.replace(observations=scenario.observations.take(rows))

    calibration = wsn.calibrate(half(True), coverage, **options)
    return calibration, wsn.localize(calibration.apply(half(False)), runtime="central")


def errors_of(result, name="best"):
    """The distance from the truth of each fix that has both."""
    scene = Scene.of(result)
    errors = np.linalg.norm(getattr(scene.table, name) - scene.truth, axis=1)
    return errors[~np.isnan(errors)]


def splits(scenario, coverage, count=SPLITS, **options):
    """Results on held-out halves: random ones, or for a track the later one with several seeds."""
    for seed in range(count):
        if scenario.observations.has("time").any():
            yield by_time(scenario, coverage, seed=seed, **options)[1]
        else:
            half = random_half(scenario, np.random.default_rng(seed))
            yield held_out(scenario, half, coverage, **options)[1]


def figures_of(results):
    def own(result):
        holding = fmean(fix.contains_truth for fix in result if fix.contains_truth is not None)
        return holding, median_diagonal(result), np.median(errors_of(result))

    return Figures(*np.mean([own(result) for result in results], axis=0))


def at_known_height(scenario):
    """The area cut down to the heights that the tag really had."""
    heights = [each.true_position[2] for each in scenario.targets]
    low, high = scenario.area.min, scenario.area.max
    return scenario.replace(
        area={"min": [*low[:2], min(heights)], "max": [*high[:2], max(heights)]}
    )


def supplied_row(name):
    scenario = load(name)
    result = wsn.localize(scenario, runtime="rounds" if scenario.cooperative else "central")
    scored = [fix for fix in result if fix.contains_truth is not None]
    counts = len(scored), sum(t.contains_truth for t in scored), sum(not t.box for t in scored)
    errors = (np.median(errors_of(result, point)) for point in ("best", "centers"))
    sizes = f"{median_diagonal(result):,.2f} m", *(f"{error:.2f} m" for error in errors)
    return [f"`{name}`", *(f"{n:,}" for n in counts), *sizes]


def calibrated_rows():
    def row(label, split, coverage, results):
        holding, diagonal, error = figures_of(results)
        sizes = f"{diagonal:.2f} m", f"{error:.3f} m"
        return [label, split, f"{coverage:.0%}", f"{holding:.1%}", *sizes]

    for name in ("labyrinth", "mrclam", "ghent"):
        scenario = load(name)
        yield row(f"`{name}`", "random", 0.99, splits(scenario, 0.99))
        _, result = held_out(scenario, earlier_half(name, scenario), 0.99)
        yield row(f"`{name}`", "by place" if name == "ghent" else "by time", 0.99, [result])
    level = at_known_height(load("ghent"))
    yield row("`ghent`, the tag's height given", "random", 0.99, splits(level, 0.99))
    for outliers in (1, 2):
        results = splits(load("ghent"), 0.99, max_outliers=outliers)
        yield row(f"`ghent`, `--max-outliers {outliers}`", "random", 0.99, results)
    yield row("`patwari`", "random", 0.9, splits(load("patwari"), 0.9))
    for name in ("labyrinth-log", "plaza2"):
        yield row(f"`{name}`", "by time", 0.99, splits(load(name), 0.99))


def over_many_splits(scenario):
    shares = [figures_of([result]).holding for result in splits(scenario, 0.9, 200)]
    return (
        "The coverage is an average over surveys, and one as small as `patwari`'s 20 fixes can "
        "fall far below it.\nOver 200 random splits, "
        f"{fmean(shares):.1%} of its boxes hold the truth, and "
        f"{min(shares):.0%} in the worst split."
    )


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/campaigns.md.")
def main(write):
    warnings.simplefilter("ignore", wsn.ScenarioWarning)
    figures = ["median diagonal", "median error of `best`"]
    header = ["set", "fixes with a truth", "box holds it", "no box", *figures, "of the centre"]
    publish("campaigns.md", "supplied", table(header, map(supplied_row, SUPPLIED)), write=write)
    header = ["set", "split", "asked", "box holds the truth", *figures]
    text = f"{table(header, calibrated_rows())}\n\n{over_many_splits(load('patwari'))}"
    publish("campaigns.md", "calibrated", text, write=write)


if __name__ == "__main__":
    main()
