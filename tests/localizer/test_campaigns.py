"""The four public measurement campaigns, against an exact central computation made elsewhere."""

import csv
import json

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import corners, read, run
from tools import rooms
from tools.campaigns import by_time, errors_of, figures_of, load, median_diagonal, splits

MISREAD = ["R3_0303", "R3_0304", "R3_0305", "R3_0306", "R5_0693"]


@pytest.mark.parametrize(
    ("name", "fixes", "holding", "inconsistent", "diagonal"),
    [
        ("labyrinth", 1797, 1797, 0, 1.434),
        ("mrclam", 4185, 4180, 5, 1.783),
        ("ghent", 1323, 1315, 3, 4.634),
        ("patwari", 40, 39, 0, 24.04),
    ],
)
def test_counts_and_sizes(data, name, fixes, holding, inconsistent, diagonal):
    scenario = wsn.load(data / name / "scenario.json")
    result = wsn.localize(scenario, runtime="central")
    assert len(result) == fixes
    assert sum(target.contains_truth for target in result) == holding
    assert sum(target.status == "inconsistent" for target in result) == inconsistent
    assert median_diagonal(result) == pytest.approx(diagonal, rel=1e-3)
    for target in wsn.localize(scenario, target=[each.id for each in result][::40]):
        assert target.status == result[target.id].status
        assert not target.box or np.allclose(
            corners(target.box), corners(result[target.id].box), rtol=0, atol=1e-9
        )


@pytest.mark.slow
def test_mrclam_from_the_command_line(data, tmp_path):
    done = run("wsn-localize", data / "mrclam" / "scenario.json", "-o", tmp_path / "r.json")
    assert done.returncode == 1
    assert "box holds the truth  4,180" in done.stdout
    assert [t.id for t in wsn.load_result(tmp_path / "r.json") if "L20" in t.conflict] == MISREAD


def test_one_allowed_outlier_saves_the_misread_fixes(data):
    result = wsn.localize(
        wsn.load(data / "mrclam" / "scenario.json"), target=MISREAD, max_outliers=1
    )
    assert [target.contains_truth for target in result] == [True] * 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "diagonal", "error"),
    [
        ("labyrinth", 1.0, 0.075),
        ("mrclam", 0.8, 0.09),
        ("plaza2", 7.2, 0.5),
    ],
)
def test_calibrated_on_one_half_and_checked_on_the_other(data, name, diagonal, error, trials):
    figures = figures_of(splits(wsn.load(data / name / "scenario.json"), 0.99, len(trials(3, 10))))
    assert figures.holding >= 0.985
    assert figures.diagonal <= diagonal
    assert figures.error <= error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "diagonal", "likely_diagonal", "error"),
    [
        ("intel-rtt", 13, 7.5, 0.9),
        ("flat-ble", 11.52, 9.5, 1.4),
        ("labyrinth-log", 0.95, 0.62, 0.075),
    ],
)
def test_calibrated_on_the_survey_and_checked_on_the_later_log(
    data, name, diagonal, likely_diagonal, error
):
    figures = figures_of([by_time(wsn.load(data / name / "scenario.json"), 0.99, name)[1]])
    assert min(figures.holding, figures.likely_holding) >= 0.97
    assert figures.diagonal <= diagonal
    assert figures.likely_diagonal <= likely_diagonal
    assert figures.error <= error


@pytest.mark.parametrize("name", ["labyrinth", "plaza2", "intel-rtt"])
def test_with_no_calibration_best_beats_the_centre(data, name):
    result = wsn.localize(wsn.load(data / name / "scenario.json"), runtime="central")
    assert np.median(errors_of(result)) < np.median(errors_of(result, "centers"))


def test_best_on_blocked_paths_and_on_signal_strength(data):
    ghent = wsn.localize(wsn.load(data / "ghent" / "scenario.json"), runtime="central")
    assert np.median(errors_of(ghent)) <= 0.45
    office = errors_of(wsn.localize(wsn.load(data / "patwari" / "cooperative.json")))
    assert len(office) == 40
    assert np.sqrt(np.mean(office**2)) <= 2.6


@pytest.mark.parametrize(
    ("name", "fixes", "diagonals"),
    [("labyrinth-log", 7273, (1.606, 1.784)), ("plaza2", 1816, (15.71, 18.18))],
)
def test_tracks(data, name, fixes, diagonals):
    path = data / name / "scenario.json"
    for live, diagonal in enumerate(diagonals):
        result = wsn.localize(wsn.load(path), runtime="central", live=live)
        assert (len(result), sum(fix.contains_truth for fix in result)) == (fixes, fixes)
        assert median_diagonal(result) == pytest.approx(diagonal, rel=1e-3)
    with (data / name / "observations.csv").open() as log:
        done = run("wsn-localize", path, "--follow", "--runtime", "central", stdin=log)
    assert (
        list(map(json.loads, done.stdout.splitlines())) == json.loads(result.to_json())["targets"]
    )


@pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
def test_the_raw_field_sheets_give_the_boxes_of_the_tidy_tables(data, tmp_path):
    folder, found = data / "hare-bearings", {}
    tidy = wsn.localize(wsn.load(folder / "scenario.json"), runtime="central")
    sheet = {"target": ["Date", "Frequency"], "anchor_x": "Easting", "anchor_y": "Northing"}
    truth = {"id": ["Date", "Collar"], "x": "Easting", "y": "Northing"}
    for observer in ("MR", "BS"):
        document = read(folder / "scenario.json") | {
            "anchors": None,
            "observations": {
                "path": f"{folder}/raw/{observer}_ErrorReduction.csv",
                "columns": sheet | {"bearing_deg": "Azimuth"},
            },
            "targets": {"path": f"{folder}/raw/ErrorTrials_trueLocs.csv", "columns": truth},
        }
        (tmp_path / "s.json").write_text(json.dumps(document))
        found |= {fix.id: fix for fix in wsn.localize(wsn.load(tmp_path / "s.json")) if fix.box}
    assert (len(found), sum(bool(fix.contains_truth) for fix in found.values())) == (56, 48)
    assert all(np.allclose(corners(fix.box), corners(found[fix.id].box), 0, 1e-5) for fix in tidy)


@pytest.mark.parametrize(
    ("path", "sensors", "diagonal"),
    [
        ("trento-plant/scenario.json", 22, 4.51),
        ("michigan-uwb/scenario.json", 4, 3.18),
        ("patwari/cooperative.json", 40, 24.04),
    ],
)
def test_cooperating_sensors(data, path, sensors, diagonal):
    result = wsn.localize(wsn.load(data / path))
    assert [fix.contains_truth for fix in result] == [True] * sensors
    assert median_diagonal(result) <= 1.01 * diagonal


@pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
@pytest.mark.parametrize(
    ("name", "fixes", "diagonal"),
    [("util-tdoa", 135, 3.72), ("yaps-tdoa", 117, 44.5), ("grid-aoa", 20, 4.7)],
)
def test_time_differences_and_elevations(data, name, fixes, diagonal):
    result = wsn.localize(wsn.load(data / name / "scenario.json"), runtime="central")
    assert [fix.contains_truth for fix in result if fix.contains_truth is not None] == [
        True
    ] * fixes
    assert median_diagonal(result) == pytest.approx(diagonal, rel=0.02)


@pytest.mark.slow
def test_the_likely_verdict_finds_the_rooms_of_the_office_floor(data):
    fixes = list(rooms.later_log("intel-rtt"))
    likely = rooms.shares([(fix.likely and fix.likely.zones, own) for fix, own in fixes])
    assert len(fixes) > 500
    assert likely.listed >= 0.97
    assert likely.inside >= 0.65


def test_every_aircraft_is_in_its_box_from_the_raw_arrival_times(data):
    with pytest.warns(wsn.ScenarioWarning, match="unknown columns"):
        result = wsn.localize(load("locards-toa"), runtime="central")
    truths = csv.DictReader((data / "locards-toa" / "truth_geo.csv").read_text().splitlines())
    assert len(result) == 1322
    for truth in truths:
        geo = result[truth["target"]].geo
        assert geo.south <= float(truth["lat"]) <= geo.north
        assert geo.west <= float(truth["lon"]) <= geo.east
        assert geo.bottom <= float(truth["height"]) <= geo.top
    assert median_diagonal(result) < 16_000
