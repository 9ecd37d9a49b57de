"""Raw times of arrival: the box, wrong receivers, precision, and the other features with them."""

import json
from decimal import Decimal

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.arrivals import SINCE_1970, field, fitting
from tests.support.commands import CASES, corners, holds, run

LIGHT = 299_792_458.0


def solved(keys, **options):
    return wsn.localize(wsn.Scenario(**keys), **{"runtime": "central"} | options)["T"]


@pytest.mark.parametrize("late", [0, 1, 2])
@pytest.mark.parametrize(("size", "speed"), [(100, 343), (0.03, 1500), (2e5, LIGHT)])
def test_the_box_is_that_of_the_points_with_a_time_of_sending(size, speed, late, trials):
    for seed in trials(1, 40):
        rng = np.random.default_rng(seed)
        keys = field(rng, receivers=5 + 2 * late, size=size, speed=speed, late=late, signals=2)
        fix = solved(keys)
        assert (fix.status, fix.contains_truth) == ("ok", True)
        low, high = corners(fix.box)
        room = np.maximum(0.1 * (high - low), 1e-4 * size)
        steps = np.linspace(low - room, high + room, 120).clip(0, size)
        points = np.stack(np.meshgrid(*steps.T), axis=-1).reshape(-1, 2)
        assert all(point in fix.box for point in points[fitting(keys, points, -1e-9 * size)])
        step = np.linalg.norm(np.diff(steps, axis=0).max(axis=0))
        near = points[fitting(keys, points, step)]
        assert holds((near.min(axis=0), near.max(axis=0)), (low, high), 2 * step)


@pytest.mark.parametrize("wrong", range(6))
def test_a_late_receiver_is_one_outlier_whichever_it_is(wrong):
    keys = field(np.random.default_rng(1))
    for row in keys["observations"]:
        row["arrival_time"] += Decimal(row["anchor"] == f"R{wrong}") / 5
    strict = solved(keys)
    assert strict.status == "inconsistent"
    assert f"R{wrong}" in strict.conflict
    assert "max_outliers 1 would do" in strict.warnings[-1]
    fix = solved(keys, max_outliers=1)
    assert (fix.contains_truth, fix.outliers) == (True, (f"R{wrong}",))


@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("runtime", ["rounds", "async", "gossip"])
def test_every_runtime_finds_the_central_box(runtime, dimension, late):
    keys = field(np.random.default_rng(2), dimension=dimension, late=late)
    fix = solved(keys, runtime=runtime)
    assert (fix.status, fix.contains_truth, fix.stats.nodes) == ("ok", True, 6)
    assert np.allclose(corners(fix.box), corners(solved(keys).box), atol=0.1)


def test_many_receivers_are_left_out_in_groups():
    fix = solved(field(np.random.default_rng(3), receivers=16, late=3))
    assert (fix.status, fix.contains_truth) == ("ok", True)
    assert fix.box.diagonal < 10


@pytest.mark.parametrize("spelling", ["ns", "seconds", "date", "json"])
def test_no_digit_is_lost_since_1970(spelling, tmp_path):
    keys = field(np.random.default_rng(4), size=30, speed=LIGHT)
    rows = keys["observations"]
    for row in rows:
        row["arrival_time"] = row["arrival_time"].quantize(Decimal("1e-12"))
    keys["anchors"] = [each | {"arrival_time_error": 3e-9} for each in keys["anchors"]]
    early = [row | {"arrival_time": float(row["arrival_time"] - SINCE_1970)} for row in rows]
    expected = solved(keys | {"observations": early})
    spell = {
        "ns": lambda time: f"{time * 10**9:f}",
        "date": lambda time: f"2026-03-07T10:00:00{str(time % 1)[1:]}Z",
    }.get(spelling, str)
    lines = [f"T,{row['anchor']},{spell(row['arrival_time'])}\n" for row in rows]
    (tmp_path / "t.csv").write_text("target,anchor,arrival_time\n" + "".join(lines))
    table = {"path": "t.csv", "units": {"arrival_time": "ns"} if spelling == "ns" else {}}
    text = json.dumps(keys | {"observations": table})
    if spelling == "json":
        text = (
            json.dumps(keys, default=lambda time: f"<{time}>").replace('"<', "").replace('>"', "")
        )
    (tmp_path / "s.json").write_text(text)
    wsn.save(wsn.load(tmp_path / "s.json"), tmp_path / "saved.json")
    fix = wsn.localize(wsn.load(tmp_path / "saved.json"), runtime="central")["T"]
    assert np.allclose(corners(fix.box), corners(expected.box), rtol=0, atol=1e-6)


def test_a_float_since_1970_is_allowed_its_rounding():
    keys = field(np.random.default_rng(5), size=1000, speed=LIGHT)
    for row in keys["observations"]:
        row["arrival_time"] = float(row["arrival_time"])
    assert solved(keys).contains_truth


def test_rows_that_are_grouped_wrongly_get_a_warning():
    keys = field(np.random.default_rng(6), signals=2)
    rows = [row | {"emission": None} for row in keys["observations"]]
    assert "give each signal an emission" in solved(keys | {"observations": rows}).warnings[0]
    apart = [row | {"time": number} for number, row in enumerate(rows)]
    assert "most arrival times go unused" in solved(keys | {"observations": apart}).warnings[0]
    by_time = [row | {"time": row["emission"], "emission": None} for row in keys["observations"]]
    assert solved(keys | {"observations": by_time}).box == solved(keys).box


def test_times_in_microseconds_are_recognised():
    keys = field(np.random.default_rng(6))
    for row in keys["observations"]:
        row["arrival_time"] = (row["arrival_time"] - SINCE_1970) * 10**6
    assert '"units": {"arrival_time": "us"}' in solved(keys).warnings[0]


def test_spikes_at_any_receiver_are_outvoted(trials):
    for seed in trials(3, 100):
        rng = np.random.default_rng(seed)
        keys = field(rng, signals=10, bad_readings=0.2)
        spiked = {anchor["id"]: rng.permutation(10)[:2] for anchor in keys["anchors"]}
        for row in keys["observations"]:
            if row["emission"] in spiked[row["anchor"]]:
                row["arrival_time"] += Decimal(rng.uniform(-1, 1))
        fix = solved(keys)
        assert (fix.status, fix.contains_truth) == ("ok", True)
        assert fix.box.diagonal < 20


@pytest.mark.parametrize("bad_readings", [0, 0.2])
@pytest.mark.parametrize("live", [False, True])
def test_a_track_heard_by_drifting_receivers_holds(live, bad_readings):
    rng = np.random.default_rng(7)
    starts, velocities = rng.uniform(0, 100, (5, 2)), rng.uniform(-1, 1, (5, 2))
    track = {time: np.array([20 + 2 * time, 50.0]) for time in range(12)}
    rows = []
    for time, place in track.items():
        for number, stood in enumerate(starts + time * velocities):
            error = rng.uniform(0, 0.5)
            flight = np.linalg.norm(np.add(stood, [0, error]) - place) / 343
            rows.append({
                "target": "T", "anchor": number, "time": time, "anchor_position": stood.tolist(),
                "anchor_position_error": error, "arrival_time": time + flight,
            })  # fmt: skip
    scenario = wsn.Scenario(
        observations=rows,
        targets=[{"id": "T", "time": t, "true_position": at.tolist()} for t, at in track.items()],
        area={"min": [0, 0], "max": [100, 100]},
        defaults={"propagation_speed": 343, "arrival_time_error": 1e-5, "max_speed": 2},
        bad_readings=bad_readings,
    )
    assert [fix.contains_truth for fix in wsn.localize(scenario, live=live)] == [True] * 12


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"defaults": {}}, {}, "has no propagation_speed"),
        ({"area": None}, {}, "does not limit how far away"),
        ({}, {"mode": "both"}, "robust box cannot use arrival_time"),
        ({"cooperative": True}, {}, "cooperating sensors cannot use arrival_time"),
    ],
)
def test_what_cannot_work_is_refused(change, options, message):
    with pytest.raises(wsn.InputError, match=message):
        solved(field(np.random.default_rng(0)) | change, **options)


def test_one_signal_has_one_speed_and_few_rows():
    keys = field(np.random.default_rng(0))
    with pytest.raises(wsn.ScenarioError, match="limit of 200 rows"):
        solved(keys | {"observations": keys["observations"] * 34})
    keys["anchors"][2]["propagation_speed"] = 340
    with pytest.raises(wsn.ScenarioError, match="another row of the same signal"):
        solved(keys)


def test_the_references_own_row_of_zero_changes_nothing():
    places = {"A": [0, 0], "B": [10, 0], "C": [0, 10], "D": [10, 10]}
    distances = {name: np.hypot(x - 3, y - 4) for name, (x, y) in places.items()}
    rows = [
        {"target": "T", "anchor": name, "reference": "A", "range_difference": d - distances["A"]}
        for name, d in distances.items()
    ]
    keys = {
        "anchors": [{"id": name, "position": place} for name, place in places.items()],
        "area": {"min": [0, 0], "max": [10, 10]},
        "defaults": {"range_difference_error": 0.1},
    }
    assert solved(keys | {"observations": rows}) == solved(keys | {"observations": rows[1:]})
    with pytest.raises(wsn.ScenarioError, match="is the anchor itself"):
        solved(keys | {"observations": [rows[0] | {"range_difference": 0.5}]})


def survey(rng, count, offsets, spreads):
    """Light over a hall, with a clock offset and a noise for each receiver. Each misses some."""
    places = np.array([[0, 0], [30, 0], [30, 20], [0, 20], [15, -5], [15, 25]])
    truths = rng.uniform([2, 2], [28, 18], (count, 2))
    rows = []
    for number, truth in enumerate(truths):
        delays = np.linalg.norm(places - truth, axis=1) / LIGHT + rng.normal(0, spreads)
        sent = SINCE_1970 + Decimal(rng.uniform(0, 100))
        rows += [
            {"target": number, "anchor": r, "arrival_time": sent + Decimal(delays[r] + offsets[r])}
            for r in rng.permutation(6)[: rng.integers(5, 7)].tolist()
        ]
    return wsn.Scenario(
        anchors=[{"id": r, "position": place} for r, place in enumerate(places.tolist())],
        observations=rows,
        targets=[{"id": n, "true_position": truth} for n, truth in enumerate(truths.tolist())],
        area={"min": [0, 0], "max": [30, 20]},
        defaults={"propagation_speed": LIGHT},
    )


def test_calibration_fits_each_clock_and_its_bound():
    rng = np.random.default_rng(8)
    offsets = np.array([0, 3e-9, -0.004_123_456_7, 37, 2.5e-7, 0])
    spreads = np.array([1, 1, 1, 1, 1, 8]) * 2e-10
    calibration = wsn.calibrate(survey(rng, 240, offsets, spreads), 0.9, max_outliers=0)
    anchors = calibration.scenario.anchors
    assert np.ptp([anchor.arrival_time_offset for anchor in anchors] - offsets) < 6e-10
    widths = [np.ptp(anchor.arrival_time_error) for anchor in anchors]
    assert 3 * max(widths[:5]) < widths[5]
    result = wsn.localize(calibration.apply(survey(rng, 200, offsets, spreads)), runtime="central")
    assert np.mean([fix.contains_truth for fix in result]) > 0.85
    assert np.mean([bool(fix.likely and fix.likely.contains_truth) for fix in result]) > 0.85
    assert np.median([fix.box.diagonal for fix in result if fix.box]) < 0.8


def test_a_small_survey_gives_the_offsets_alone():
    offsets = np.array([0, 3e-8, -1e-3, 0, 0, 0])
    small = survey(np.random.default_rng(9), 5, offsets, 1e-10)
    small = small.replace(defaults={"propagation_speed": LIGHT, "arrival_time_error": 1e-9})
    calibration = wsn.calibrate(small, keep_bounds=True)
    fitted = [anchor.arrival_time_offset for anchor in calibration.scenario.anchors]
    assert fitted == pytest.approx(offsets, abs=3e-10)


@pytest.mark.parametrize("picture", ["plot.png", "page.html"])
def test_they_can_be_drawn(picture, tmp_path):
    path = CASES / "inputs" / "arrivals-first-is-late.json"
    done = run("wsn-localize", path, "--plot", tmp_path / picture, "--region")
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / picture).stat().st_size > 10_000
