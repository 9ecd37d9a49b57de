"""Central fixes on real data, beside Codac's pavings and GTSAM's least squares."""

import tempfile
from pathlib import Path
from statistics import fmean, median

import numpy as np

import wsn_localize as wsn
from tools.benchmark.measuring import alone, cpu_seconds, faster, process
from tools.pages import data_folder

CHI_SQUARE_99 = 9.2103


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
        "`labyrinth`, central, a fix", beside, *times(some, room, resolution, repeats=5), "100"
    )

    scenario = wsn.load(data_folder() / "ghent" / "scenario.json")
    rings, room = rings_of(scenario), (scenario.area.min, scenario.area.max)
    both = times(list(rings)[::100], room, 0.1, repeats=1)
    yield faster("`ghent`, central, a fix", "Codac 2 paving at 10 cm", *both, "10")
    cost = process("wsn-localize", data_folder() / "ghent/scenario.json", "--runtime", "central")
    yield alone("all of `ghent`, central", cost, "500 MB")


def _gtsam_fixes(scenario):
    """A function that gives each fix's estimate and covariance, from data already in memory.

    GTSAM gets the ranges' true bias and spread, as our bounds were also chosen on the same data.
    """
    import gtsam

    anchors = {
        each.id: (key, np.array(each.position)) for key, each in enumerate(scenario.anchors, 1)
    }
    truth = {each.id: each.true_position for each in scenario.targets}
    errors = [
        s.range - np.linalg.norm(anchors[s.anchor][1] - truth[s.target])
        for s in scenario.observations
    ]
    bias, noise = np.mean(errors), gtsam.noiseModel.Isotropic.Sigma(1, np.std(errors))
    ranges = {name: [] for name in truth}
    for seen in scenario.observations:
        ranges[seen.target].append((anchors[seen.anchor][0], seen.range - bias))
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
        for key, distance in measured:
            graph.add(gtsam.RangeFactor2(key, 0, distance, noise))
        values = gtsam.LevenbergMarquardtOptimizer(graph, start, settings).optimize()
        return values.atPoint2(0), gtsam.Marginals(graph, values).marginalCovariance(0)

    return lambda: [fix(measured) for measured in ranges.values()]


def gtsam():
    path = data_folder() / "labyrinth" / "scenario.json"
    scenario = wsn.load(path)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "result.json"
        totals = cpu_seconds(
            lambda: wsn.save(wsn.localize(wsn.load(path), runtime="central"), output),
            _gtsam_fixes(scenario),
            repeats=21,
        )
    times = [total / len(scenario.targets) for total in totals]
    work = "`labyrinth`, central, a fix, reading and writing included"
    yield faster(work, "GTSAM's estimate and covariance, no files", *times, "1")


def accuracy():
    """Rows of: method, share that holds the truth, median area, median error of the estimate."""
    scenario = wsn.load(data_folder() / "labyrinth" / "scenario.json")
    truths = np.array([each.true_position for each in scenario.targets])

    def row(method, holding, areas, estimates):
        error = np.median(np.linalg.norm(truths - estimates, axis=1))
        return [method, f"{fmean(holding):.2%}", f"{median(areas):.2f} m²", f"{error:.2f} m"]

    result = wsn.localize(scenario, runtime="central")
    areas = [np.prod(np.subtract(each.box.max, each.box.min)) for each in result]
    yield row(
        "our box, supplied bounds",
        [t.contains_truth for t in result],
        areas,
        [t.estimate for t in result],
    )
    estimates, covariances = map(np.array, zip(*_gtsam_fixes(scenario)(), strict=True))
    misses = truths - estimates
    inside = np.einsum("ni,nij,nj->n", misses, np.linalg.inv(covariances), misses) <= CHI_SQUARE_99
    areas = np.pi * CHI_SQUARE_99 * np.sqrt(np.linalg.det(covariances))
    yield row("GTSAM's 99% ellipse", inside, areas, estimates)
