"""Central fixes on real data, beside Codac's pavings and GTSAM's least squares."""

import math
import tempfile
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd
import shapely

import wsn_localize as wsn
from tools.benchmark.measuring import (
    alone,
    cpu_seconds,
    faster,
    in_turns,
    longer,
    printed_by,
    release,
)
from tools.campaigns import SPLITS, held_out, random_half
from tools.pages import ROOT, data_folder

_DIFFERENCES = """
import os, time, timeit, wsn_localize as wsn
scenario = wsn.load(os.environ["WSN_LOCALIZE_DATA"] + "/yaps-tdoa/scenario.json")
def run():
    return len(wsn.localize(scenario, runtime="central"))
timeit.timeit(run, number=20)  # by then the solver is compiled
print(timeit.timeit(run, number=50, timer=time.process_time) / 50 / run())
"""


def codac():
    """On labyrinth, Codac gets the coarsest resolution that brings its median box within 1%."""
    from tools.codac_paving import paved_box, rings_of

    def pave(names, domain, resolution):
        return [
            paved_box(rings[name], *domain, resolution, scenario.max_outliers) for name in names
        ]

    def times(names, *paving, repeats):
        works = lambda: wsn.localize(scenario, runtime="central"), lambda: pave(names, *paving)
        ours, theirs = cpu_seconds(*works, repeats=repeats)
        return ours / len(rings), theirs / len(names)

    scenario = wsn.load(data_folder() / "labyrinth" / "scenario.json")
    rings, result = rings_of(scenario), wsn.localize(scenario, runtime="central")
    some, room = list(rings)[::18], ((-5, -5), (8, 8))

    def excess(resolution):
        diagonals = [np.linalg.norm(np.subtract(*box)) for box in pave(some, room, resolution)]
        return np.median(np.divide(diagonals, [result[name].box.diagonal for name in some]))

    resolution = next(step for step in 0.8 ** np.arange(40) if excess(step) <= 1.01)
    beside = f"Codac 2 paving to within 1% ({100 * resolution:.2g} cm)"
    yield faster(
        "`labyrinth`, central, a fix", beside, *times(some, room, resolution, repeats=5), "1,000"
    )

    scenario = wsn.load(data_folder() / "ghent" / "scenario.json")
    rings, room = rings_of(scenario), (scenario.area.min, scenario.area.max)
    both = times(list(rings)[::300], room, 0.1, repeats=3)
    yield faster("`ghent`, central, a fix", "Codac 2 paving at 10 cm", *both, "10")
    command = "wsn-localize", data_folder() / "ghent/scenario.json", "--runtime", "central"
    yield alone("all of `ghent`, central", command, "500 MB")


def differences():
    """Codac gets the coarsest resolution that brings its median box within 1% of ours."""
    from tools.codac_paving import paved_box

    scenario = wsn.load(data_folder() / "yaps-tdoa" / "scenario.json")
    places, bands = {each.id: each.position for each in scenario.anchors}, {}
    for seen in scenario.observations:
        ends = seen.range_difference - np.array(scenario.defaults.range_difference_error[::-1])
        bands.setdefault(seen.time, []).append((places[seen.anchor], *ends, places[seen.reference]))
    fixes = list(wsn.localize(scenario, runtime="central"))

    def pave(resolution):
        area = scenario.area
        return [paved_box(bands[fix.time], area.min, area.max, resolution) for fix in fixes[::6]]

    def excess(resolution):
        diagonals = [math.dist(*box) for box in pave(resolution)]
        return np.median(np.divide(diagonals, [fix.box.diagonal for fix in fixes[::6]]))

    resolution = next(step for step in 50 * 0.8 ** np.arange(40) if excess(step) <= 1.01)
    works = lambda: wsn.localize(scenario, runtime="central"), lambda: pave(resolution)
    ours, theirs = cpu_seconds(*works, repeats=3)
    beside = f"Codac 2 paving to within 1% ({resolution:.2g} m)"
    times = ours / len(fixes), theirs / len(fixes[::6])
    yield faster("`yaps-tdoa`, central, a fix", beside, *times, "30")

    with release("0.2") as folder:
        runs = [partial(printed_by, _DIFFERENCES, each) for each in (ROOT, folder)]
        runs[1]()  # this compiles its solver
        times = in_turns(*runs, repeats=5)
    yield longer("`yaps-tdoa`, central, a fix", "version 0.2", *times, "1")


def _gtsam_fixes(scenario, ranges_of):
    """A function that gives each fix's estimate and covariance, from data already in memory.

    `ranges_of` gives an observation's corrected range and its standard deviation.
    """
    import gtsam

    anchors = {
        each.id: (key, np.array(each.position)) for key, each in enumerate(scenario.anchors, 1)
    }
    ranges = {each.id: [] for each in scenario.targets}
    for seen in scenario.observations:
        distance, sigma = ranges_of(seen)
        noise = gtsam.noiseModel.Isotropic.Sigma(1, sigma)
        ranges[seen.target].append((anchors[seen.anchor][0], distance, noise))
    priors, start = gtsam.NonlinearFactorGraph(), gtsam.Values()
    surveyed = gtsam.noiseModel.Isotropic.Sigma(2, 1e-4)
    for key, position in anchors.values():
        priors.add(gtsam.PriorFactorPoint2(key, position, surveyed))
        start.insert(key, position)
    start.insert(0, np.mean([position for _, position in anchors.values()], axis=0))
    settings = gtsam.LevenbergMarquardtParams()
    settings.setRelativeErrorTol(1e-3)

    def fix(measured):
        graph = gtsam.NonlinearFactorGraph(priors)
        for key, distance, noise in measured:
            graph.add(gtsam.RangeFactor2(key, 0, distance, noise))
        values = gtsam.LevenbergMarquardtOptimizer(graph, start, settings).optimize()
        return values.atPoint2(0), gtsam.Marginals(graph, values).marginalCovariance(0)

    return lambda: [fix(measured) for measured in ranges.values()]


def gtsam():
    path = data_folder() / "labyrinth" / "scenario.json"
    scenario = wsn.load(path)
    columns = {name: scenario.observations.column(name) for name in ("target", "anchor", "range")}

    def from_arrays(runtime):
        rows = pd.DataFrame(columns)
        made = wsn.Scenario(anchors=scenario.anchors, defaults=scenario.defaults, observations=rows)
        return wsn.localize(made, runtime=runtime).columns()

    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "result.json"
        totals = cpu_seconds(
            lambda: wsn.save(wsn.localize(wsn.load(path), runtime="central"), output),
            lambda: from_arrays("central"),
            lambda: from_arrays(None),
            _gtsam_fixes(scenario, lambda seen: (seen.range, 0.1)),
            repeats=15,
        )
    files, arrays, default, theirs = (total / len(scenario.targets) for total in totals)
    work, beside = "`labyrinth`, a fix with `best`", "GTSAM's estimate and covariance, no files"
    yield faster(f"{work}, `rounds`, from arrays to arrays", beside, default, theirs, "2")
    yield faster(f"{work}, `central`, reading and writing included", beside, files, theirs, "3")
    yield faster(f"{work}, `central`, from arrays to arrays", beside, arrays, theirs, "8")


def likely():
    scenario = wsn.calibrate(wsn.load(data_folder() / "labyrinth" / "scenario.json")).scenario
    totals = cpu_seconds(
        lambda: wsn.localize(scenario, runtime="central"),
        lambda: wsn.localize(scenario, runtime="central", region=True),
        _gtsam_fixes(scenario, lambda seen: (seen.range, 0.1)),
        repeats=5,
    )
    *ours, theirs = (total / len(scenario.targets) for total in totals)
    for what, seconds in zip(("both boxes", "both boxes and regions"), ours, strict=True):
        work = f"`labyrinth` calibrated, a fix with {what}, `central`"
        yield longer(work, "GTSAM's estimate and covariance, no files", seconds, theirs, "6")


def accuracy():
    """Rows of: method, share that holds the truth, median area, median error of the estimate."""
    scenario = wsn.load(data_folder() / "labyrinth" / "scenario.json")
    trials = [_on_one_split(scenario, np.random.default_rng(seed)) for seed in range(SPLITS)]
    for method in trials[0]:
        holding, area, error = np.mean([trial[method] for trial in trials], axis=0)
        yield [method, f"{holding:.1%}", f"{area:.3f} m²", f"{error:.3f} m"]


def _on_one_split(scenario, rng):
    def figures(holding, areas, estimates):
        errors = np.linalg.norm(truths[~known] - estimates, axis=1)
        return fmean(holding), np.nanmedian(areas), np.nanmedian(errors)

    def corrected(seen):
        own, common = anchors[seen.anchor], fitted.defaults
        offset = (common.range_offset or 0) if own.range_offset is None else own.range_offset
        distance = (seen.range - offset) / (own.range_scale or common.range_scale or 1)
        width = np.ptp(common.range_error) + np.ptp(common.range_error_share or 0) * distance
        return distance, width / 6

    half = random_half(scenario, rng)
    known = np.array([each.id in half for each in scenario.targets])
    truths = np.array([each.true_position for each in scenario.targets])
    fitted = held_out(scenario, half, 0.99)[0].scenario.replace(targets=scenario.targets)
    anchors = {each.id: each for each in fitted.anchors}
    result = wsn.localize(fitted, runtime="central", region=True)
    fixes = [result[each.id] for each in scenario.targets if each.id not in half]
    best = [fix.best or (np.nan, np.nan) for fix in fixes]
    regions = [shapely.Polygon(fix.region) for fix in fixes]
    boxes = [shapely.box(*fix.box.min, *fix.box.max) if fix.box else None for fix in fixes]
    pieces = [fix.likely.pieces if fix.likely else () for fix in fixes]
    likely = [shapely.MultiPolygon([(rings[0], rings[1:]) for rings in own]) for own in pieces]
    ours = {"our box": boxes, "our region": regions, "our likely region": likely}
    found = {
        method: figures(shapely.intersects_xy(shapes, truths[~known]), shapely.area(shapes), best)
        for method, shapes in ours.items()
    }

    estimates, covariances = map(np.array, zip(*_gtsam_fixes(fitted, corrected)(), strict=True))
    misses = truths - estimates
    scores = np.einsum("ni,nij,nj->n", misses, np.linalg.inv(covariances), misses)
    limit = np.sort(scores[known])[math.ceil(0.99 * (known.sum() + 1)) - 1]
    as_often = np.quantile(scores[~known], found["our likely region"][0], method="inverted_cdf")
    limits = {"to hold 99%": limit, "afterwards, to hold as often as the likely region": as_often}
    for how, limit in limits.items():
        areas = np.pi * limit * np.sqrt(np.linalg.det(covariances[~known]))
        ellipse = figures(scores[~known] <= limit, areas, estimates[~known])
        found[f"GTSAM's ellipse, scaled {how}"] = ellipse
    return found
