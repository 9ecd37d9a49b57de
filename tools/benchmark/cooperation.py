"""Cooperating sensors beside a Codac contractor network, the joint convex box, and GTSAM."""

import tempfile
from pathlib import Path

import numpy as np

import wsn_localize as wsn
from tools.benchmark.measuring import cpu_seconds, duration, growth, ratio
from tools.fields import field

ERROR, CHI_SQUARE_99 = 0.3, 9.2103
HEADER = ["method", "holds the truth", "median box diagonal", "median area", "time"]


def network():
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for sensors in (1_000, 10_000):
            path = Path(folder) / f"{sensors}.json"
            wsn.save(field(sensors * 10 // 9, ERROR, np.random.default_rng(0)), path)
            lines.append((path, "--runtime", "central"))
        work = "10,000 cooperating sensors, constant density, central"
        yield growth(work, *lines, "15; 60 s, 1 GB")


def peers():
    scenario = field(111, ERROR, np.random.default_rng(0))
    anchors, truth = (
        np.array(list(p))
        for p in (
            (a.position for a in scenario.anchors),
            (t.true_position for t in scenario.targets),
        )
    )
    links = [(int(s.target), int(s.anchor), s.range) for s in scenario.observations]
    links, side = [link for link in links if link[0] >= len(anchors)], scenario.area.max[0]

    def row(method, boxes, seconds):
        low, high = np.swapaxes(boxes, 0, 1)
        inside = ((low - 1e-6 <= truth) & (truth <= high + 1e-6)).all(axis=1)
        sizes = (
            np.median(np.linalg.norm(high - low, axis=1)),
            np.median(np.prod(high - low, axis=1)),
        )
        return [
            method,
            f"{inside.sum()} of {len(low)}",
            *(f"{x:.2f}" for x in sizes),
            duration(seconds),
        ]

    from tools.codac_paving import contracted_network

    given = anchors, links, len(truth), side
    works = (
        lambda: wsn.localize(scenario, runtime="central"),
        lambda: contracted_network(*given, ERROR),
        lambda: _joint_convex_boxes(*given),
        lambda: _gtsam(*given),
    )
    ours, contracted, convex, (estimates, covariances) = (work() for work in works)
    own, codac, cvxpy, seconds = cpu_seconds(*works, repeats=3)
    yield row("ours", [(fix.box.min, fix.box.max) for fix in ours], own)
    yield row("Codac contractor network", contracted, codac)
    *cells, time = row("joint convex box, cvxpy", convex, cvxpy)
    yield [*cells, f"{time}: {ratio(cvxpy, own, 'times ours')}"]
    misses = truth - estimates
    inside = np.einsum("ni,nij,nj->n", misses, np.linalg.inv(covariances), misses) <= CHI_SQUARE_99
    diagonals = 2 * np.sqrt(CHI_SQUARE_99 * np.trace(covariances, axis1=1, axis2=2))
    areas = np.pi * CHI_SQUARE_99 * np.sqrt(np.linalg.det(covariances))
    sizes = (f"{np.median(each):.2f}" for each in (diagonals, areas))
    yield ["GTSAM's 99% ellipse", f"{inside.sum()} of {len(truth)}", *sizes, duration(seconds)]


def _joint_convex_boxes(anchors, links, count, side):
    """Doherty, Pister and El Ghaoui's: four cone programs a sensor, over all upper bounds."""
    import cvxpy as cp

    x, goal = cp.Variable((count, 2)), cp.Parameter((count, 2))
    nodes, (a, b, ranges) = cp.vstack([anchors, x]), map(np.array, zip(*links, strict=True))
    limits = [cp.norm(nodes[a] - nodes[b], axis=1) <= ranges + ERROR, x >= 0, x <= side]
    program = cp.Problem(cp.Minimize(cp.sum(cp.multiply(goal, x))), limits)
    boxes = np.zeros((count, 2, 2))
    for sensor, end, axis in np.ndindex(boxes.shape):
        goal.value = np.zeros((count, 2))
        goal.value[sensor, axis] = 1 - 2 * end
        boxes[sensor, end, axis] = (1 - 2 * end) * program.solve("CLARABEL")
    return boxes


def _gtsam(anchors, links, count, side):
    """From the usual start: shortest paths, scaled to a map and laid on the anchors."""
    import gtsam
    from scipy import linalg
    from scipy.sparse import csgraph

    size = len(anchors) + count
    lengths = np.zeros((size, size))
    for a, b, distance in links:
        lengths[a, b] = max(distance, 1e-3)
    squares = np.minimum(csgraph.shortest_path(lengths, directed=False), 2 * side) ** 2
    centring = np.eye(size) - 1 / size
    values, vectors = linalg.eigh(
        -centring @ squares @ centring / 2, subset_by_index=[size - 2, size - 1]
    )
    flat = np.column_stack([vectors * np.sqrt(values), np.ones(size)])
    guesses = flat @ np.linalg.lstsq(flat[: len(anchors)], anchors, rcond=None)[0]

    graph = gtsam.NonlinearFactorGraph()
    start = gtsam.Values()
    noise = gtsam.noiseModel.Isotropic.Sigma
    for key, place in enumerate([*anchors, *guesses[len(anchors) :]]):
        start.insert(key, place)
        graph.add(
            gtsam.PriorFactorPoint2(key, place, noise(2, 1e-4 if key < len(anchors) else side))
        )
    for a, b, distance in links:
        graph.add(gtsam.RangeFactor2(a, b, distance, noise(1, ERROR / 3**0.5)))
    found = gtsam.LevenbergMarquardtOptimizer(graph, start).optimize()
    marginals, keys = gtsam.Marginals(graph, found), range(len(anchors), size)
    return np.array([found.atPoint2(k) for k in keys]), np.array(
        [marginals.marginalCovariance(k) for k in keys]
    )
