"""Anchors that survey themselves, against the places that their ranges were made from."""

import json

import numpy as np
import pandas as pd
import pytest

import wsn_localize as wsn
from tests.support.commands import run
from tools.campaigns import plant_survey
from tools.sites import CORRIDOR, HALL, errors_of, in_frame, links_among

pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
FRAME = "--origin", "A", "--x-axis", "B", "--left", "C"
SQUARE = ",A,B,C,D\nA,0,4,3,5\nB,4.02,0,5,3\nC,,,-,4\nD,,,,\n"


def surveyed(places, rng, frame, heights=None, **options):
    """The survey, each node's true error and its stated one."""
    names = [f"N{node:02}" for node in frame]
    survey = wsn.self_survey(links_among(places, rng, **options), *names, heights=heights)
    off, stated = errors_of(survey, in_frame(places, *frame))
    assert (off <= stated + 1e-13 * np.abs(places).max()).all()
    return survey, off, stated


@pytest.mark.parametrize("on_bounds", [False, True])
@pytest.mark.parametrize(
    ("nodes", "size", "reach"), [(4, 10, 2), (9, 0.02, 0.9), (20, 3e4, 0.7), (50, 60, 0.45)]
)
def test_every_node_is_within_its_position_error(nodes, size, reach, on_bounds, trials):
    for seed in trials(1, 40):
        rng = np.random.default_rng(seed)
        places = rng.uniform(0, size, (nodes, 2))
        surveyed(places, rng, (0, 1, 2), error=size / 300, reach=reach * size, on_bounds=on_bounds)


@pytest.mark.parametrize(
    ("places", "frame", "error", "off"),
    [
        pytest.param(HALL, (0, 1, 3), 0.26, 0.06, id="a hall"),
        pytest.param(CORRIDOR, (0, 2, 1), 1.6, 0.17, id="a corridor, with a short baseline"),
        pytest.param(CORRIDOR, (0, 6, 1), 0.6, 0.1, id="a corridor, with a long baseline"),
        pytest.param(
            CORRIDOR,
            (0, 18, 19),
            1.6,
            0.1,
            id="a corridor, with ends that do not hear each other",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_errors_are_small(places, frame, error, off):
    """One draw of errors can turn a whole site about its origin, so this takes ten."""
    runs = [surveyed(places, np.random.default_rng(seed), frame, reach=30) for seed in range(10)]
    surveys, true_errors, stated = zip(*runs, strict=True)
    assert np.median(np.median(stated, axis=1)) < error
    assert np.median(np.median(true_errors, axis=1)) < off
    for survey in surveys:
        origin = survey.anchors[0]
        assert (survey.warnings, origin.position, origin.position_error) == ((), (0, 0), 0)


@pytest.mark.parametrize("stated", ["all", "the frame's", "none"])
def test_in_space(stated):
    rng = np.random.default_rng(1)
    heights = np.zeros(8) if stated == "none" else np.array([2.5, 2.7, 3, 2.2, 3, 2.4, 0.5, 2.9])
    heights[[4, 5]] += 6
    nodes = {"all": range(8), "the frame's": (0, 1, 3), "none": ()}[stated]
    area = {"min": [None, None, 0], "max": [None, None, None]}
    given = {f"N{node:02}": heights[node] for node in nodes}
    _, _, errors = surveyed(np.column_stack([HALL, heights]), rng, (0, 1, 3), given, area=area)
    assert np.median(errors) < (0.4 if stated == "all" else 8)


def test_a_mirrored_node_is_named_with_the_range_that_settles_it():
    places = np.array([[0, 0], [10, 0], [0, 8], [10, 8], [16, 4.0]])
    survey, _, stated = surveyed(places, np.random.default_rng(2), (0, 1, 2), reach=13)
    (warning,) = survey.warnings
    assert warning.startswith("'N04' may be at")
    assert warning.endswith(("'N00' would settle it", "'N02' would settle it"))
    assert stated[4] > 11
    assert not surveyed(places, np.random.default_rng(2), (0, 1, 2), reach=17)[0].warnings


def test_half_a_hall_that_may_be_folded_over_is_named():
    survey, _, _ = surveyed(HALL, np.random.default_rng(3), (0, 1, 3), reach=20)
    assert any("mirror image" in each and "would settle it" in each for each in survey.warnings)


def test_a_frame_on_a_line_is_named():
    places = np.array([[0, 0], [10, 0], [20, 0.05], [2, 9], [14, 7], [9, -6]])
    survey, _, _ = surveyed(places, np.random.default_rng(4), (0, 1, 2), reach=20.05)
    assert survey.warnings[0].startswith("'N02' is nearly in a line with 'N00' and 'N01'")
    assert "measure the range from 'N02' to 'N03'" in survey.warnings[0]


@pytest.mark.parametrize(
    ("text", "table"),
    [
        (SQUARE, {}),
        ("Taped on Monday\n" + SQUARE.replace(",", ";").replace("4.02", "4,02"), {}),
        ("b,node,a,c,d,remark\n,A,,3,5,fine\n,B,4,5,3,\n5,C,3,,4,\n,D,5,,,wet", {}),
        ("node" + SQUARE, {"columns": {"target": "node", "range": "{anchor}"}}),
        (
            "target,anchor,range\nB,A,4\nA,B,4.02\nA,B,4\nC,A,3\nC,B,5\nD,A,5\nD,B,3\nD,C,4\nD,D,0",
            {},
        ),
    ],
    ids=[
        "square",
        "with a title and semicolons",
        "untidy",
        "mapped",
        "repeated and in both directions",
    ],
)
def test_the_command_writes_anchors_that_a_scenario_can_name(text, table, tmp_path):
    (tmp_path / "links.csv").write_text(text)
    links = {"observations": {"path": "links.csv", **table}, "defaults": {"range_error": 0.05}}
    (tmp_path / "links.json").write_text(json.dumps(links))
    done = run("wsn-localize", "self-survey", "links.json", *FRAME, "-o", "a.csv", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "a.csv").read_text().startswith("id,x,y,position_error\nA,0.0,0.0,0.0\n")
    (tmp_path / "s.json").write_text('{"anchors": "a.csv", "observations": []}')
    anchors = wsn.load(tmp_path / "s.json").anchors
    for anchor, truth in zip(anchors, [(0, 0), (4, 0), (0, 3), (4, 3)], strict=True):
        assert np.linalg.norm(np.subtract(anchor.position, truth)) <= anchor.position_error < 0.3


def test_a_square_dataframe():
    ranges = pd.DataFrame([[0, 4, 3], [4, 0, 5], [3, 5, 0]], index=list("ABC"), columns=list("ABC"))
    scenario = wsn.Scenario(observations=ranges, defaults={"range_error": 0.01})
    found = wsn.self_survey(scenario, "A", "B", "C")
    assert found.anchors[2].position == pytest.approx((0, 3), abs=0.01)
    with pytest.raises(wsn.ScenarioError, match=r"anchors: is missing.*self-survey"):
        wsn.localize(scenario)


@pytest.mark.parametrize(
    ("rows", "frame", "message"),
    [
        ([], "ABX", "there is no node 'X'"),
        ([], "ABB", "must all differ"),
        ([{"anchor": "A", "target": "B", "range": 9}], "ABC", "no place for 'B' fits"),
        ([{"anchor": "E", "target": "F", "range": 9}], "ABC", "leads to 'E' and 'F'"),
        ([{"anchor": "A", "target": "A", "range": 1}], "ABC", "has a range to itself"),
        (
            [{"anchor": "A", "target": "B", "bearing_deg": 9, "bearing_error_deg": 1}],
            "ABC",
            "leave out bearing_deg",
        ),
    ],
)
def test_what_cannot_be_surveyed_is_refused(rows, frame, message):
    links = [("A", "B", 4), ("A", "C", 3), ("B", "C", 5)]
    rows = [{"anchor": a, "target": b, "range": r} for a, b, r in links] + rows
    with pytest.raises(wsn.InputError, match=message):
        wsn.self_survey(wsn.Scenario(observations=rows, defaults={"range_error": 0.1}), *frame)


def test_the_plant_is_surveyed_with_no_anchor(data):
    off, stated = plant_survey()
    assert (off <= stated).all()
    assert np.median(off) < 0.5
