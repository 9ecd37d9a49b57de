"""Verdicts and visits in each output, with names that stay text."""

import csv
import json

import pytest
from matplotlib import pyplot

import wsn_localize as wsn
from tests.support.commands import read, run
from tests.support.plans import ranged, room

FORMULA = "=1+1 $x$ é"
ROOMS = [room(FORMULA, 0, 0, 5, 10), room("east", 5, 0, 10, 10)]
WALK = {0: (2, 5), 1: (3, 5), 2: (4, 5), 3: (5.05, 5), 4: (7, 5), 5: (8, 5), 6: (4, 5)}


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def walked(walk=WALK, *rooms):
    """At 4 m/s, a tag that is 1.8 m and then 0.8 m from the wall could be out and back in 1 s."""
    scenario = ranged(walk, *rooms)
    defaults = {"range_error": scenario.defaults.range_error, "max_speed": 4}
    return scenario.replace(defaults=defaults, within_zones=True)


def test_visits_are_the_runs_of_each_verdict():
    visits = wsn.localize(walked()).visits()
    assert {visit.id for visit in visits} == {"tag"}
    assert {visit[1:] for visit in visits} == {
        *(("west", verdict, 6, 6) for verdict in ("inside", "possible", "best")),
        ("west", "inside", 0, 1),
        ("west", "inside", 2, 2),
        ("west", "possible", 0, 3),
        ("west", "best", 0, 2),
        ("east", "inside", 4, 5),
        ("east", "possible", 3, 5),
        ("east", "best", 3, 5),
    }
    assert [visit.start for visit in visits] == sorted(visit.start for visit in visits)
    assert wsn.localize(ranged({"still": (2, 2)})).visits() == ()


# The boxes lie about 2.8, 1.8 and 0.7 m west of the wall, on it, 1.8 and 2.7 m east, and 0.7 m
# west. So the west has at least 1 + 0.6 + 0.15 + 0.15 s, and the east 0.45 + 1 + 0.65 s.
@pytest.mark.parametrize(
    ("walk", "west", "east"),
    [
        (WALK, "1.9 s 3.9 s", "2.1 s 4.1 s"),
        (WALK | {100: (4, 5)}, "2.3 s 97.9 s", "2.1 s 97.7 s"),
    ],
    ids=["even steps", "a long gap"],
)
def test_the_summary_has_the_least_and_the_most_time_in_each_zone(walk, west, east, tmp_path):
    wsn.save(walked(walk), tmp_path / "s.json")
    printed = " ".join(run("wsn-localize", tmp_path / "s.json").stdout.split())
    assert f"tag west {west} tag east {east}" in printed
    assert "maybe west, east" in printed


def test_the_files_of_a_run(tmp_path):
    wsn.save(scenario := walked(WALK, ROOMS), tmp_path / "s.json")
    result = wsn.localize(scenario)
    for ending in ("csv", "json"):
        options = "-o", f"out.{ending}", "--visits", f"visits.{ending}"
        assert run("wsn-localize", "s.json", *options, cwd=tmp_path).returncode == 0
    assert wsn.load_result(tmp_path / "out.json") == result
    assert wsn.load_result(tmp_path / "out.json").visits() == result.visits()
    assert read(tmp_path / "out.json")["targets"][3]["zones"] == {
        "inside": [],
        "possible": [FORMULA, "east"],
        "best": "east",
    }
    doubtful = rows_of(tmp_path / "out.csv")[3]
    cells = [doubtful[f"zones_{name}"] for name in ("inside", "possible", "best")]
    assert cells == ["", f"'{FORMULA}; east", "east"]
    assert read(tmp_path / "visits.json") == [visit._asdict() for visit in result.visits()]
    first = rows_of(tmp_path / "visits.csv")[0]
    assert list(first) == ["id", "zone", "verdict", "start", "end"]
    assert (first["zone"], float(first["end"])) == (f"'{FORMULA}", 1)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (ranged(WALK, None), "needs the scenario key zones"),
        (ranged({"T": (2, 2)}), "needs a track"),
    ],
    ids=["no zones", "no track"],
)
def test_visits_that_would_be_empty_are_refused(scenario, message, tmp_path):
    wsn.save(scenario, tmp_path / "s.json")
    assert message in run("wsn-localize", "s.json", "--visits", "v.csv", cwd=tmp_path).stderr


def test_geojson(tmp_path):
    scenario = wsn.Scenario(
        anchors=[{"id": "A", "lat": 47.4, "lon": 8.5}],
        observations=[{"target": "T", "anchor": "A", "max_range": 50}],
        zones=[room("yard", 8.49, 47.39, 8.51, 47.41)],
    )
    wsn.save(wsn.localize(scenario), tmp_path / "out.geojson")
    properties = json.loads((tmp_path / "out.geojson").read_text())["features"][0]["properties"]
    assert (properties["zones_inside"], properties["zones_best"]) == (["yard"], "yard")


@pytest.mark.parametrize("truths", [WALK, {"T": (2, 2)}, {"T": (2, 2), "U": (7, 7)}], ids=len)
def test_plots_name_the_zones_and_the_unit(truths):
    ax = wsn.plot(wsn.localize(ranged(truths, ROOMS, unit="ft")))
    ax.figure.canvas.draw()
    assert {FORMULA.replace("$", r"\$"), "east"} <= {text.get_text() for text in ax.texts}
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (ft)", "y (ft)")
    pyplot.close("all")
