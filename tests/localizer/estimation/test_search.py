"""The likely region beside a fine grid, which is scored from the error model's definition."""

import numpy as np
import pytest
import shapely
from scipy.interpolate import RegularGridInterpolator

import wsn_localize as wsn

THRESHOLD = 3.0
STEPS = 32
SQUASHED = np.linspace(-1, 1, STEPS + 1)
LISTED = SQUASHED / np.maximum(1 - abs(SQUASHED), 1e-3)


def distance(points, anchor):
    return np.linalg.norm(points - anchor, axis=-1)


def bearing(points, anchor, reference):
    return np.degrees(np.arctan2(*(points - anchor).T[1::-1]))


def elevation(points, anchor, reference):
    return np.degrees(np.arcsin((points - anchor).T[2] / distance(points, anchor)))


# field: its bound, the spread of its errors, and its exact value
KINDS = {
    "range": ("range_error", 0.2, lambda p, a, r: distance(p, a)),
    "rssi_dbm": ("rssi_error_db", 1.0, lambda p, a, r: -40 - 25 * np.log10(distance(p, a))),
    "bearing_deg": ("bearing_error_deg", 3.0, bearing),
    "elevation_deg": ("elevation_error_deg", 3.0, elevation),
    "range_difference": (
        "range_difference_error",
        0.2,
        lambda p, a, r: distance(p, a) - distance(p, r),
    ),
}
CASES = {
    "ranges": (2, 4, ["range"]),
    "two mirror images": (2, 2, ["range"]),
    "a ring": (2, 1, ["range"]),
    "signal strength": (2, 4, ["rssi_dbm"]),
    "bearings": (2, 3, ["bearing_deg"]),
    "differences": (2, 4, ["range_difference"]),
    "mixed": (2, 2, ["range", "bearing_deg", "rssi_dbm"]),
    "ranges in space": (3, 5, ["range"]),
    "angles in space": (3, 3, ["bearing_deg", "elevation_deg"]),
    "differences in space": (3, 6, ["range_difference"]),
}


def random_density(rng, field):
    """Lopsided and a little bumpy, with three distances and an offset for one anchor."""
    bound, spread, _ = KINDS[field]
    steepness = np.where(LISTED < 0, *rng.uniform(1, 3, 2))
    rows = [
        np.log1p(LISTED**2 / width) * steepness + rng.uniform(0, 0.2, STEPS + 1)
        for width in (1, 2, 3)
    ]
    return {
        "bound": bound,
        "center": rng.normal(0, spread / 4),
        "offsets": {"0": rng.normal(0, spread / 4)},
        "scale": spread,
        "distances": [2, 6, 11],
        "costs": np.array(rows).tolist(),
    }


def random_case(rng, dimension, count, fields):
    anchors = rng.uniform(0, 10, (count + 1, dimension))
    truth = rng.uniform(2, 8, dimension)
    rows = [
        {
            "target": "T",
            "anchor": anchor,
            field: KINDS[field][2](truth, anchors[anchor], anchors[-1])
            + rng.normal(0, KINDS[field][1] / 2),
            **({"reference": count} if field == "range_difference" else {}),
        }
        for anchor in range(count)
        for field in fields
    ]
    model = {
        "coverage": 0.9,
        "limits": {"threshold": THRESHOLD, "worst_misfit": 100},
        "densities": [random_density(rng, field) for field in fields],
    }
    bounds = {KINDS[field][0]: 4 * KINDS[field][1] for field in fields}
    return {
        "anchors": [{"id": name, "position": place} for name, place in enumerate(anchors)],
        "observations": rows,
        "area": {"min": [0] * dimension, "max": [10] * dimension},
        "defaults": {"rssi_at_1m_dbm": -40, "path_loss_exponent": 2.5, **bounds},
        "error_model": model,
    }


def costs(case, points):
    anchors = np.array([each["position"] for each in case["anchors"]])
    densities = {each["bound"]: each for each in case["error_model"]["densities"]}
    total = 0
    for row in case["observations"]:
        (field,) = row.keys() & KINDS
        bound, _, exact = KINDS[field]
        density = densities[bound]
        anchor = anchors[row["anchor"]]
        errors = row[field] - exact(points, anchor, anchors[-1])
        if field == "bearing_deg":
            errors = (errors + 180) % 360 - 180
        errors -= density["center"] + density["offsets"].get(str(row["anchor"]), 0)
        table = RegularGridInterpolator((density["distances"], LISTED), density["costs"])
        places = distance(points, anchor).clip(2, 11), (errors / density["scale"]).clip(-999, 999)
        total = total + table(np.column_stack(places))
    return total


def grid(low, high):
    side = {2: 250, 3: 44}[len(low)]
    return np.stack(np.meshgrid(*np.linspace(low, high, side).T), axis=-1).reshape(-1, len(low))


def shape_of(likely):
    return shapely.MultiPolygon([(rings[0], rings[1:]) for rings in likely.pieces])


@pytest.mark.parametrize("name", CASES)
def test_the_region_holds_every_point_under_the_threshold_and_little_more(name, trials):
    for seed in trials(2, 60):
        case = random_case(np.random.default_rng(seed), *CASES[name])
        fix = wsn.localize(wsn.Scenario(**case), region=True, runtime="central")["T"]
        likely = fix.likely
        low, high = np.array([likely.box.min, likely.box.max])
        points = np.vstack([grid(case["area"]["min"], case["area"]["max"]), grid(low, high)])
        scores = costs(case, points)
        # The search's best point may cost a little less than the grid's, or up to 0.2 more.
        least = scores.min() - (0.02 if len(low) == 2 else 0.2)
        least = min(least, *costs(case, np.array([fix.best])))
        inside = points[scores <= least + THRESHOLD]
        shape = shape_of(likely)
        assert shape.is_valid, seed
        assert ((low <= inside) & (inside <= high)).all(), seed
        assert shapely.intersects_xy(shape, inside[:, :2]).all(), seed
        assert shapely.Polygon(likely.region).buffer(1e-9).covers(shape), seed
        assert shapely.Polygon(likely.region).exterior.is_ccw

        nearly = points[scores <= scores.min() + THRESHOLD + 0.2]
        step = (high - low) / (249 if len(low) == 2 else 43)
        excess = (high - low) - np.ptp(nearly, axis=0)
        assert (excess <= 0.03 * (high - low).max() + 2 * step).all(), seed
        outline = shapely.points(shapely.get_coordinates(shape))
        _, gaps = shapely.STRtree(shapely.points(nearly[:, :2])).query_nearest(
            outline, return_distance=True
        )
        assert gaps.max() <= 0.03 * np.hypot(*(high - low)[:2]) + np.hypot(*step[:2]), seed


@pytest.mark.parametrize(("name", "seed"), [("a ring", 11), ("a ring", 25)])
def test_a_region_that_meets_the_areas_edge_holds_that_edge(name, seed):
    case = random_case(np.random.default_rng(seed), *CASES[name])
    assert min(wsn.localize(wsn.Scenario(**case))["T"].likely.box.min) == 0


def test_no_piece_lies_on_an_anchor_whose_signal_is_weak():
    case = random_case(np.random.default_rng(18), *CASES["signal strength"])
    shape = shape_of(wsn.localize(wsn.Scenario(**case), region=True)["T"].likely)
    anchors = np.array([each["position"] for each in case["anchors"][:-1]])
    least = costs(case, grid([0, 0], [10, 10])).min()
    costly = costs(case, anchors + 1e-3) > least + 2 * THRESHOLD
    assert costly.any()
    assert not shapely.intersects_xy(shape, anchors[costly]).any()


def two_ranges(shift=0.0, unit=1.0):
    costs = np.log1p(LISTED**2) * 3
    density = {"bound": "range_error", "center": 0, "scale": 0.1 * unit, "distances": [0]}
    return wsn.Scenario(
        anchors=[{"id": x, "position": [shift + x * unit, shift]} for x in (0, 8)],
        observations=[{"target": "T", "anchor": x, "range": 5 * unit} for x in (0, 8)],
        defaults={"range_error": unit},
        error_model={
            "coverage": 0.9,
            "limits": {"threshold": THRESHOLD, "worst_misfit": 1},
            "densities": [{**density, "costs": [costs.tolist()]}],
        },
    )


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (5e6, 1), (0, 1e-6), (-3e9, 1e6)])
def test_mirror_images_are_two_pieces_at_any_scale(shift, unit):
    fix = wsn.localize(two_ranges(shift, unit), region=True)["T"]
    centers = sorted(
        (((np.array(piece.centroid.coords[0]) - shift) / unit).tolist())
        for piece in shape_of(fix.likely).geoms
    )
    assert sorted(centers, key=lambda point: point[1]) == [
        pytest.approx([4, y], abs=0.06) for y in (-3, 3)
    ]
    assert abs((np.array(fix.best) - shift) / unit) == pytest.approx([4, 3], abs=0.01)


def test_readings_with_no_density_rule_points_out():
    scenario = two_ranges()
    seen = {"target": "T", "anchor": 0, "bearing_deg": 40, "bearing_error_deg": 20}
    fix = wsn.localize(scenario.replace(observations=[*scenario.observations.dicts(), seen]))["T"]
    assert (4, 3) in fix.likely.box
    assert fix.likely.box.min[1] > 2


def test_an_anchors_repeats_count_as_one_reading():
    scenario = two_ranges()
    repeated = scenario.replace(observations=list(scenario.observations.dicts()) * 100)
    once, often = (wsn.localize(each)["T"].likely.box for each in (scenario, repeated))
    assert often.max == pytest.approx(once.max, abs=0.1)
    assert often.max[0] - often.min[0] == pytest.approx(once.max[0] - once.min[0], rel=0.05)


def test_a_region_that_nothing_bounds_is_not_given():
    model = random_case(np.random.default_rng(0), *CASES["bearings"])["error_model"]
    scenario = wsn.Scenario(
        anchors=[{"id": 0, "position": [0, 0]}],
        observations=[{"target": "T", "anchor": 0, "bearing_deg": 30, "bearing_error_deg": 5}],
        error_model=model,
    )
    fix = wsn.localize(scenario)["T"]
    assert fix.likely is None
    assert "no likely region: nothing bounds it" in fix.warnings[0]
