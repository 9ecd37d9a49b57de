"""Results on the four public measurement campaigns: `python -m tools.campaigns [--write]`."""

import json
from statistics import fmean, median

import click
import numpy as np

import wsn_localize as wsn
from tools.pages import data_folder, publish, table

COVERAGES = {"labyrinth": 0.99, "mrclam": 0.99, "ghent": 0.99, "patwari": 0.9}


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


def supplied_row(name, scenario):
    result = wsn.localize(scenario, runtime="central")
    errors = [
        np.linalg.norm(np.subtract(result[each.id].estimate, each.true_position))
        for each in scenario.targets
        if result[each.id].estimate
    ]
    counts = [len(result), sum(t.contains_truth for t in result), sum(not t.box for t in result)]
    sizes = median_diagonal(result), median(errors)
    return [f"`{name}`", *(f"{n:,}" for n in counts), f"{sizes[0]:#.4g} m", f"{sizes[1]:.2f} m"]


def calibrated_row(name, scenario, split, known):
    calibration, result = held_out(scenario, known, COVERAGES[name])
    bounds = ", ".join(f"`{key}` {json.dumps(value)}" for key, value in calibration.bounds.items())
    holding = fmean(target.contains_truth for target in result)
    outcome = [
        calibration.scenario.max_outliers,
        f"{holding:.1%}",
        f"{median_diagonal(result):.2f} m",
    ]
    return [f"`{name}`", split, f"{COVERAGES[name]:.0%}", bounds, *outcome]


def over_many_splits(scenario):
    halves = (random_half(scenario, np.random.default_rng(seed)) for seed in range(200))
    results = (held_out(scenario, half, COVERAGES["patwari"])[1] for half in halves)
    shares = [fmean(target.contains_truth for target in result) for result in results]
    return (
        "The coverage is an average over surveys, and one as small as `patwari`'s 20 fixes can "
        "fall far below it.\nOver 200 random splits, "
        f"{fmean(shares):.1%} of its boxes hold the truth, and "
        f"{min(shares):.0%} in the worst split."
    )


def outlier_row(scenario, outliers):
    results = [
        held_out(
            scenario,
            random_half(scenario, np.random.default_rng(seed)),
            0.99,
            max_outliers=outliers,
        )[1]
        for seed in range(5)
    ]
    sizes = sorted(map(median_diagonal, results))
    holding = fmean(target.contains_truth for result in results for target in result)
    label = "chosen by `calibrate`" if outliers is None else outliers
    return [
        label,
        f"{holding:.1%}",
        f"{fmean(sizes):.2f} m",
        f"{sizes[0]:.2f} to {sizes[-1]:.2f} m",
    ]


@click.command(help=__doc__)
@click.option("--write", is_flag=True, help="Rewrite the tables of docs/campaigns.md.")
def main(write):
    scenarios = {name: wsn.load(data_folder() / name / "scenario.json") for name in COVERAGES}
    header = [
        "set",
        "fixes",
        "box holds the truth",
        "inconsistent",
        "median diagonal",
        "median error of the centre",
    ]
    rows = [supplied_row(*each) for each in scenarios.items()]
    publish("campaigns.md", "supplied", table(header, rows), write=write)

    rows = []
    for name, scenario in scenarios.items():
        rows.append(
            calibrated_row(
                name, scenario, "random", random_half(scenario, np.random.default_rng(0))
            )
        )
        if name != "patwari":
            split = "by place" if name == "ghent" else "by time"
            rows.append(calibrated_row(name, scenario, split, earlier_half(name, scenario)))
    header = [
        "set",
        "split",
        "asked",
        "fitted bounds",
        "`max_outliers`",
        "box holds the truth",
        "median diagonal",
    ]
    text = f"{table(header, rows)}\n\n{over_many_splits(scenarios['patwari'])}"
    publish("campaigns.md", "calibrated", text, write=write)

    header = [
        "`max_outliers`",
        "box holds the truth",
        "median diagonal",
        "its range over the splits",
    ]
    rows = [outlier_row(scenarios["ghent"], outliers) for outliers in (0, 1, 2, None)]
    publish("campaigns.md", "outliers", table(header, rows), write=write)


if __name__ == "__main__":
    main()
