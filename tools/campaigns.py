"""Results on the public measurement campaigns: `python -m tools.campaigns [--write]`."""

import json
import shutil
import tempfile
import warnings
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import click
import numpy as np

import wsn_localize as wsn
from tools import sites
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
    "intel-rtt",
    "flat-ble",
    "locards-toa",
]
SURVEYS = {
    "intel-rtt": lambda rows: np.isin(rows.column("target"), ["office1", "office2", "office3"]),
    "flat-ble": lambda rows: rows.column("target") != "test",
    "labyrinth-log": lambda rows: rows.column("time") <= 466,
    "intel-rtt-b": lambda rows: rows.column("time") // 40 % 4 != 3,
}
"""For each set with a later log, which of its observations are the survey."""
SPLITS = 10
PLANT_FRAME = "N06", "N10", "N14"


class Figures(NamedTuple):
    """Means over some results."""

    holding: float
    diagonal: float
    error: float
    likely_holding: float
    likely_diagonal: float


AIRCRAFT = {
    "anchors": {"path": "anchors_geo.csv", "columns": {"altitude": "height"}},
    "observations": {
        "path": "arrivals.csv",
        "columns": {"arrival_time": "arrival_ns"},
        "units": {"arrival_time": "ns"},
    },
    "targets": {"path": "truth_geo.csv", "columns": {"altitude": "height"}},
    "area": {"bottom": 0, "top": 15000},
    "defaults": {"propagation_speed": 299792458, "arrival_time_error": 2.2e-6},
}
"""The scenario for the raw tables of `locards-toa`."""


def load(name):
    if name == "locards-toa":
        with tempfile.TemporaryDirectory() as folder:
            for path in (data_folder() / name).glob("*.csv"):
                shutil.copy(path, folder)
            (Path(folder) / "raw.json").write_text(json.dumps(AIRCRAFT))
            return wsn.load(Path(folder) / "raw.json")
    return wsn.load(data_folder() / f"{name}{'' if '/' in name else '/scenario'}.json")


def median_diagonal(result):
    return median(target.box.diagonal for target in result if target.box)


def random_half(scenario, rng, share=0.5):
    names = [target.id for target in scenario.targets]
    return set(rng.choice(names, int(share * len(names)), replace=False).tolist())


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


def survey_and_log(scenario, name=None):
    """A set's own survey and later log, or else the earlier and the later half of a track."""
    rows = scenario.observations
    times = rows.column("time")
    surveyed = SURVEYS[name](rows) if name else times < np.median(times)
    return [
        scenario.replace(observations=rows.take(np.flatnonzero(x))) for x in (surveyed, ~surveyed)
    ]


def by_time(scenario, coverage, name=None, **options):
    """Calibrate on the survey of `survey_and_log`, and solve the later log with no memory."""
    survey, log = survey_and_log(scenario, name)
    calibration = wsn.calibrate(survey.replace(memory=False), coverage, **options)
    return calibration, wsn.localize(calibration.apply(log), runtime="central")


def errors_of(result, name="best"):
    """The distance from the truth of each fix that has both."""
    scene = Scene.of(result)
    errors = np.linalg.norm(getattr(scene.table, name) - scene.truth, axis=1)
    return errors[~np.isnan(errors)]


def splits(scenario, coverage, count=SPLITS, share=0.5, **options):
    """Results on held-out halves: random ones, or for a track the later one with several seeds."""
    for seed in range(count):
        if not np.isnan(scenario.numbered_targets()[1]).all():
            yield by_time(scenario, coverage, seed=seed, **options)[1]
        else:
            half = random_half(scenario, np.random.default_rng(seed), share)
            yield held_out(scenario, half, coverage, **options)[1]


def figures_of(results):
    def own(result):
        scored = [fix for fix in result if fix.contains_truth is not None]
        likely = [fix.likely for fix in scored]  # a fix that has none counts as a miss
        return (
            fmean(fix.contains_truth for fix in scored),
            median_diagonal(result),
            np.median(errors_of(result)),
            fmean(bool(each and each.contains_truth) for each in likely),
            median(each.box.diagonal if each else np.inf for each in likely),
        )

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
        found = figures_of(results)
        sure = f"{found.holding:.1%}", f"{found.diagonal:,.2f} m"
        likely = f"{found.likely_holding:.1%}", f"{found.likely_diagonal:,.2f} m"
        return [label, split, f"{coverage:.0%}", *sure, *likely, f"{found.error:.3f} m"]

    for name in ("intel-rtt", "flat-ble", "labyrinth-log"):
        results = [by_time(load(name), 0.99, name, seed=seed)[1] for seed in range(SPLITS)]
        yield row(f"`{name}`", "later log", 0.99, results[:1])
        yield row(f"`{name}`", "later log, ten seeds", 0.99, results)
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
    yield row("`hare-bearings`", "random", 0.9, splits(load("hare-bearings"), 0.9))
    yield row("`grid-aoa`", "random, 15 to 5", 0.8, splits(load("grid-aoa"), 0.8, share=0.75))
    for name, coverage in (("plaza2", 0.99), ("util-tdoa", 0.9), ("yaps-tdoa", 0.9)):
        yield row(f"`{name}`", "by time", coverage, splits(load(name), coverage))


def over_many_splits(scenario):
    shares = [figures_of([result]).holding for result in splits(scenario, 0.9, 200)]
    return (
        "The coverage is an average over surveys, and one as small as `patwari`'s 20 fixes can "
        "fall far below it.\nOver 200 random splits, "
        f"{fmean(shares):.1%} of its boxes hold the truth, and "
        f"{min(shares):.0%} in the worst split."
    )


def plant_survey():
    """`trento-plant` surveyed with no anchor: each node's true error, and its `position_error`."""
    plant = load("trento-plant")
    known = {each.id: each.position for each in plant.anchors}
    known |= {each.id: each.true_position for each in plant.targets}
    names = sorted(known)
    links = wsn.Scenario(observations=plant.observations, defaults=plant.defaults)
    truth = sites.in_frame(np.array([known[n] for n in names]), *map(names.index, PLANT_FRAME))
    return sites.errors_of(wsn.self_survey(links, *PLANT_FRAME), truth)


def plant_table():
    off, stated = plant_survey()
    header = ["nodes", "within their `position_error`", "true error: median", "greatest"]
    sizes = np.median(off), off.max(), np.median(stated), stated.max()
    row = [str(len(off)), str((off <= stated).sum()), *(f"{size:.2f} m" for size in sizes)]
    return table([*header, "`position_error`: median", "greatest"], [row])


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/campaigns.md.")
def main(write):
    warnings.simplefilter("ignore", wsn.ScenarioWarning)
    figures = ["median diagonal", "median error of `best`"]
    header = ["set", "fixes with a truth", "box holds it", "no box", *figures, "of the centre"]
    publish("campaigns.md", "supplied", table(header, map(supplied_row, SUPPLIED)), write=write)
    publish("campaigns.md", "self-survey", plant_table(), write=write)
    boxes = ["box holds the truth", "its median diagonal"]
    header = ["set", "split", "asked", *boxes, f"likely {boxes[0]}", boxes[1], figures[1]]
    text = f"{table(header, calibrated_rows())}\n\n{over_many_splits(load('patwari'))}"
    publish("campaigns.md", "calibrated", text, write=write)


if __name__ == "__main__":
    main()
