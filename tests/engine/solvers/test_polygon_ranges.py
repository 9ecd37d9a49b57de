import numpy as np
import pytest
import shapely
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from rcc_core.solvers.geometric import kernel
from rcc_core.spatial import ConstraintTable, Outcome, PolygonRanges
from wsn_localize.geometry.polygons import TemplateDirections

TEMPLATE, NO_ROWS = TemplateDirections.of(2), ConstraintTable.join([], 2)
SIDES = 512
"""Of shapely's circles, whose corners lie on the true ones."""


def reach_of(points, template=TEMPLATE):
    return (np.asarray(points) @ template.directions.T).max(axis=0)


def layout(rng):
    """Points, segments and polygons, each with limits that a common point meets."""
    truth, count = rng.uniform(-2, 2, 2), rng.integers(1, 6)
    clouds = [
        rng.uniform(-8, 8, 2) + rng.normal(size=(rng.integers(1, 6), 2)) * rng.choice([0.02, 1, 3])
        for _ in range(count)
    ]
    apart = np.array([np.linalg.norm(cloud[0] - truth) for cloud in clouds])
    near = (apart - rng.uniform(0.05, 1, count)) * (rng.random(count) < 0.8)
    return np.array([*map(reach_of, clouds)]), near, apart + rng.uniform(0.05, 1, count)


def solve(supports, near, far, room, scale=1.0, max_outliers=0):
    each = np.arange(len(near))
    lengths = scale * near, scale * far, np.full(len(each), scale * room)
    ranges = PolygonRanges(
        0 * each, each, each, *lengths, TEMPLATE.corners(scale * supports), scale * supports
    )
    domain = np.full((1, 2), -30 * scale), np.full((1, 2), 30 * scale)
    (outcome,), (points,) = NO_ROWS.lowest_points_with_ranges(
        ranges, -TEMPLATE.directions, domain, max_outliers
    )
    return outcome, np.einsum("di,di->d", points, TEMPLATE.directions) / scale


def by_shapely(supports, near, far, slack, max_outliers):
    """How far the points reach that meet the ranges, each of them loosened by `slack`."""
    fitting = [shapely.box(-30, -30, 30, 30)] * (max_outliers + 1)
    for corners, least, most in zip(TEMPLATE.corners(supports), near, far, strict=True):
        own = shapely.multipoints(corners).convex_hull.buffer(most + slack, SIDES // 4)
        discs = shapely.buffer(shapely.points(corners), least - slack, quad_segs=SIDES // 4)
        own -= shapely.intersection_all(discs)
        fitting = [fitting[0] & own] + [
            fitting[k] & own | fitting[k - 1] for k in range(1, max_outliers + 1)
        ]
    return reach_of(shapely.get_coordinates(fitting[-1]))


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
@pytest.mark.parametrize("outliers", [0, 1])
def test_the_optima_lie_between_those_of_tighter_and_looser_limits(outliers, scale, trials):
    for seed in trials(5, 200):
        rng = np.random.default_rng([seed, int(scale)])
        limits = layout(rng)
        room = rng.choice([1e-3, 0.03])
        outcome, found = solve(*limits, room, scale, outliers)
        assert outcome == Outcome.FOUND, seed
        assert (found >= by_shapely(*limits, -1e-3, outliers) - 1e-6).all(), seed
        assert (found <= by_shapely(*limits, 2 * room + 1e-3, outliers) + 1e-6).all(), seed


@pytest.mark.parametrize(
    ("near", "far", "outcome"),
    [
        ((0, 0), (4, 4), Outcome.FOUND),  # the squares are 8 apart
        ((0, 0), (4, 3.99), Outcome.EMPTY),
        ((0, 0), (99, -1e-6), Outcome.EMPTY),
        ((0, 145**0.5 - 1e-6), (0, 99), Outcome.FOUND),  # only the far corners fit
        ((0, 148**0.5 + 0.01), (0, 99), Outcome.EMPTY),
    ],
)
def test_on_the_bounds(near, far, outcome):
    squares = TEMPLATE.of_boxes(np.array([[-6, -1], [4, -1]]), np.array([[-4, 1], [6, 1]]))
    assert solve(squares, np.array(near), np.array(far), 1e-4)[0] == outcome


def test_both_forms_of_the_kernel_give_the_same_bits(monkeypatch):
    found = []
    for form in (kernel.lowest_points.interpreted, kernel.lowest_points.compiled):
        monkeypatch.setattr(kernel, "lowest_points", form)
        found.append([solve(*layout(np.random.default_rng(seed)), 0.01)[1] for seed in range(4)])
    assert np.array_equal(*found)


def test_ranges_count_towards_the_work_that_compiling_pays_for():
    problem = np.zeros((0, 5)), np.zeros(2, int), np.zeros((1, 2, 2)), TEMPLATE.directions, 0, False
    few, many = (kernel.interpreted_seconds(*problem, np.zeros((n, 16))) for n in (1, 1000))
    assert many > 10 * few


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_the_corners_in_space_hold_the_polytope_and_little_more(scale, trials):
    template = TemplateDirections.of(3)
    for seed in trials(6, 100):
        rng = np.random.default_rng(seed)
        cloud = rng.normal(size=(rng.integers(2, 9), 3)) * rng.choice([1, 0.01], 3) + 5
        support = reach_of(cloud, template)
        (corners,) = template.corners(scale * support[None]) / scale
        width = np.linalg.norm(np.ptp(cloud, axis=0))
        for way in ConvexHull(rng.normal(size=(8, 3))).equations[:, :3]:
            most = -linprog(-way, template.directions, support + 1e-12, bounds=(None, None)).fun
            assert most - 1e-7 <= (corners @ way).max() <= most + 0.01 * width, seed
