import numpy as np
import pytest

import wsn_localize as wsn
from tests.support import oracle
from tests.support.commands import CASES, SMALL, corners, holds, read
from tests.support.layouts import LAYOUTS, ranging_scenario, scenario_of
from tools.codac_paving import proves_empty, rings_of

EXPECTED = read(CASES / "expected.json")
CONVEX = [
    "discs",
    "discs-millimetres",
    "discs-map-grid",
    "flat-face",
    "bearing-across-zero",
    "far-apart",
]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        (name, {"runtime": runtime})
        for name in EXPECTED
        for runtime in ("rounds", "async", "central")
    ]
    + [(name, {"solver": "scs"}) for name in CONVEX],
)
def test_cases_give_the_expected_box(name, options):
    result = wsn.localize(wsn.load(CASES / f"{name}.json"), **options)["T"]
    expected = EXPECTED[name]
    assert result.status == expected["status"]
    if "min" in expected:
        assert np.allclose(
            corners(result.box), [expected["min"], expected["max"]], rtol=0, atol=1e-6
        )
        assert result.estimate == pytest.approx(np.mean(corners(result.box), axis=0))
        assert result.radius == pytest.approx(
            np.linalg.norm(np.subtract(result.box.max, result.estimate))
        )


@pytest.mark.parametrize("part", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_generated_deployments_lie_between_two_shapely_boxes(part, trials):
    for seed in trials(8, 500):
        rng = np.random.default_rng([part, seed])
        scenario = wsn.generate(int(rng.integers(10, 201)), seed=rng)
        result = wsn.localize(scenario)["T"]
        assert (result.status, result.contains_truth) == ("ok", True), seed
        assert holds(corners(result.box), oracle.box_of(scenario, outer=False)), seed
        assert holds(oracle.box_of(scenario, outer=True), corners(result.box), 1e-8), seed


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("outliers", [0, 1, 2])
def test_rings_and_outliers_distributed_central_and_oracle(outliers, dimension, layout, trials):
    for seed in trials(1, 50):
        rng = np.random.default_rng([dimension, LAYOUTS.index(layout), seed])
        scenario = ranging_scenario(rng, dimension, layout, outliers)
        names = [anchor.id for anchor in scenario.anchors]
        ring = scenario.replace(
            links=list(zip(names, names[1:] + names[:1], strict=True)), directed=True
        )
        central = wsn.localize(scenario, runtime="central")["T"]
        assert (central.status, central.contains_truth) == ("ok", True), seed
        box = corners(central.box)
        for other in (wsn.localize(scenario)["T"], wsn.localize(ring, loss=0.4, seed=seed)["T"]):
            assert (other.status, other.outliers) == ("ok", central.outliers), seed
            assert np.allclose(
                corners(other.box), box, rtol=0, atol=1e-5 if layout in LAYOUTS[-2:] else 1e-9
            ), seed

        if dimension == 2:
            inner, outer = (oracle.box_of(scenario, outer=side) for side in (False, True))
            assert inner is None or holds(box, inner), seed
            assert holds(outer, box, 1e-5), seed
        else:
            assert_codac_agrees(scenario, box, 0.1 if layout in LAYOUTS[-2:] else 0.01, seed)


def assert_codac_agrees(scenario, box, margin, seed):
    """Codac finds the rings met on each face of our box, and proves that nothing fits beyond it."""
    rings = [(center, near - 1e-9, far + 1e-9) for center, near, far in rings_of(scenario)["T"]]
    area = np.array([scenario.area.min, scenario.area.max])
    # Where two rings touch, growing them by 1e-9 spreads their one common point over 1e-4.
    grown = np.clip(box + np.array([[-1e-4], [1e-4]]), *area)
    for end, outward in enumerate((-1, 1)):
        for axis in range(3):
            face, beyond = grown.copy(), area.copy()
            face[:, axis] = box[end, axis] - 1e-7, box[end, axis] + 1e-7
            assert not proves_empty(rings, *face, scenario.max_outliers), seed
            beyond[1 - end, axis] = box[end, axis] + outward * margin
            if beyond[0, axis] < beyond[1, axis]:
                assert proves_empty(rings, *beyond, scenario.max_outliers), seed


def moved(document, scale, shift, rng):
    def place(point):
        return (np.multiply(point, scale) + shift).tolist()

    for row in [*document["anchors"], *document["observations"], document["defaults"], document]:
        for key in ("position_error", "range", "range_error", "max_range", "communication_range"):
            if key in row:
                row[key] = np.multiply(row[key], scale).tolist()
        if "position" in row:
            row["position"] = place(row["position"])
    document["area"] = {end: place(point) for end, point in document["area"].items()}
    for table in ("anchors", "observations"):
        rng.shuffle(document[table])
    return wsn.Scenario(**(document | {"targets": []}))


@pytest.mark.parametrize(
    ("scale", "shift"), [(1, 0), (1e3, 0), (1e-6, 0), (1e9, -3e9), (1, [5e5, 5e6])]
)
def test_shifting_scaling_and_reordering_change_only_the_frame(scale, shift):
    before = wsn.localize(wsn.load(SMALL), mode="both")["cart"]
    after = wsn.localize(moved(read(SMALL), scale, shift, np.random.default_rng(0)), mode="both")[
        "cart"
    ]
    for old, new in ((before.box, after.box), (before.robust.box, after.robust.box)):
        assert np.allclose((corners(new) - shift) / scale, corners(old), rtol=0, atol=1e-7)
        assert (scale, shift) != (1, 0) or old == new
    assert after.stats == before.stats


def test_a_truth_exactly_on_every_bound_is_held():
    """Zero error bounds leave a single point, which only outward rounding keeps."""
    rng = np.random.default_rng(0)
    for _ in range(300):
        dimension, scale = rng.choice([2, 3]), 10 ** rng.uniform(-3, 4)
        points = rng.uniform(0, scale, (rng.integers(2, 7), dimension)) + rng.choice([0, 5e6])
        truth, observers = points[0], []
        for position in points[1:]:
            offset = truth - position
            seen = {"range": np.linalg.norm(offset), "range_error": 0}
            if rng.random() < 0.5:
                seen |= {
                    "bearing_deg": np.degrees(np.arctan2(*offset[1::-1])),
                    "bearing_error_deg": 0,
                }
            observers.append((position, seen))
        scenario = scenario_of(*observers, targets=[{"id": "T", "true_position": truth}])
        for runtime in ("central", "rounds"):
            result = wsn.localize(scenario, runtime=runtime, max_rounds=200)["T"]
            assert (result.status, result.contains_truth) == ("ok", True)


WEDGE = {"bearing_deg": 0, "bearing_error_deg": 45}
SIGNAL = {"rssi_at_1m_dbm": -40, "path_loss_exponent": 2, "rssi_error_db": 20}
EAST = {"bearing_deg": 0, "bearing_error_deg": 0}


@pytest.mark.parametrize(
    ("seen", "settings", "expected"),
    [
        ({"max_range": 2}, {"defaults": {"position_error": 0.5}}, [[-2.5, -2.5], [2.5, 2.5]]),
        (WEDGE | {"laser_range": 3}, {}, [[0, -3], [3, 3]]),
        (WEDGE | {"laser_range": 3}, {"bearings": "compass"}, [[-3, 0], [3, 3]]),
        (WEDGE, {"defaults": {"max_range": 2**0.5}}, [[0, -1], [2**0.5, 1]]),
        (EAST | {"max_range": 5}, {"defaults": {"position_error": 1}}, [[-1, -1], [6, 1]]),
        (EAST | {"range": 5, "range_error": [-1, 2]}, {}, [[3, 0], [6, 0]]),
        (EAST | {"range": 5, "range_error": [0, None]}, {}, [[0, 0], [5, 0]]),
        (EAST | {"range": -0.1, "range_error": 0.3}, {}, [[0, 0], [0.2, 0]]),
        (EAST | {"rssi_dbm": -60}, {"defaults": SIGNAL}, [[1, 0], [100, 0]]),
        (
            EAST | {"rssi_dbm": -60, "rssi_error_db": [0, 20]},
            {"defaults": SIGNAL},
            [[10, 0], [100, 0]],
        ),
        (WEDGE, {"area": {"min": [-5, -1], "max": [4, 9]}}, [[0, -1], [4, 4]]),
    ],
)
def test_one_anchor_against_a_closed_form(seen, settings, expected):
    result = wsn.localize(scenario_of(((0, 0), seen), **settings))["T"]
    assert result.status == "ok"
    assert np.allclose(corners(result.box), expected, rtol=0, atol=1e-8)


@pytest.mark.slow
def test_scs_is_not_blurred_by_the_horizon():
    scenario = wsn.generate(5, seed=1, centred=True, dimension=3).replace(area=None)
    ours, theirs = (wsn.localize(scenario, solver=name)["T"].box for name in ("auto", "scs"))
    assert np.allclose(corners(ours), corners(theirs), rtol=0, atol=1e-6)


def test_a_bearing_in_space_is_an_azimuth():
    result = wsn.localize(scenario_of(((0, 0, 1), EAST | {"max_range": 2})))["T"]
    assert np.allclose(corners(result.box), [[0, 0, -1], [2, 0, 3]], rtol=0, atol=1e-8)


def test_a_huge_max_range_costs_no_precision():
    discs = wsn.load(CASES / "discs.json")
    vague = discs.replace(
        observations=[*discs.observations, {"target": "T", "anchor": "A", "max_range": 1e9}]
    )
    assert np.allclose(
        corners(wsn.localize(vague)["T"].box),
        corners(wsn.localize(discs)["T"].box),
        rtol=0,
        atol=1e-8,
    )
