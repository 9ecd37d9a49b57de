"""A self-survey with wrong ranges, and anchors' tables that read back as they were."""

import csv
import json
from itertools import combinations

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, run
from tests.support.files import AWKWARD
from wsn_localize.deployment.surveying.self_survey import SelfSurvey

HALL = [(0, 0), (20, 0), (0, 15), (20, 15), (10, -3), (10, 18), (-3, 7), (23, 7)]


def assert_holds(survey, truths):
    for anchor, truth in zip(survey.anchors, truths, strict=True):
        assert np.linalg.norm(np.subtract(anchor.position, truth)) <= anchor.position_error


def test_perfect_ranges_give_a_close_survey_and_no_warning():
    survey = wsn.self_survey(wsn.load(CASES / "faults" / "survey-outliers.json"), "A", "B", "C")
    assert_holds(survey, HALL)
    assert max(anchor.position_error for anchor in survey.anchors) < 0.4
    assert not survey.warnings


def ranges_among(rng, places, wrong, **keys):
    rows = [
        {"target": a, "anchor": b, "range": np.linalg.norm(places[a] - places[b])}
        for a, b in combinations(range(len(places)), 2)
    ]
    for row in rows:
        row["range"] += wrong.get((row["target"], row["anchor"]), rng.choice([-0.0499, 0.0499]))
    return wsn.Scenario(observations=rows, defaults={"range_error": 0.05}, max_outliers=1, **keys)


def test_any_range_at_each_node_may_be_wrong_and_the_plain_ones_are_named(trials):
    for seed in trials(2, 60):
        rng = np.random.default_rng(seed)
        places = np.array(HALL, float)
        places[3:] += rng.uniform(-2, 2, (5, 2))
        pairs = np.sort(rng.permutation(8).reshape(4, 2)).tolist()[: 1 + seed % 4]
        sizes = [3, *rng.choice([-2, -0.3, 0.1, 0.2, 9], 3)]
        wrong = dict(zip(map(tuple, pairs), sizes, strict=False))
        heights = dict.fromkeys(range(8), 0.0) if seed % 2 else None
        survey = wsn.self_survey(ranges_among(rng, places, wrong), 0, 1, 2, heights=heights)
        assert_holds(survey, np.pad(places, [(0, 0), (0, seed % 2)]))
        for (a, b), size in wrong.items():
            assert abs(size) < 1 or f"between '{a}' and '{b}'" in " ".join(survey.warnings)
        assert sum("does not fit" in warning for warning in survey.warnings) <= len(wrong)


def test_too_few_nodes_or_too_many_wrong_ranges_are_refused_with_the_cause():
    rng = np.random.default_rng(0)
    places = np.array(HALL, float)
    with pytest.raises(wsn.InputError, match="about 7 nodes that all measure each other"):
        wsn.self_survey(ranges_among(rng, places[:4], {}), 0, 1, 2)
    with pytest.raises(wsn.InputError, match="no layout fits"):
        wsn.self_survey(ranges_among(rng, places, {(0, n): n for n in range(3, 8)}), 0, 1, 2)


def test_the_table_of_a_survey_with_ids_like_formulas_serves_its_own_ranges(tmp_path):
    frame = "--origin", "=A", "--x-axis", "B", "--left=-C"
    run(
        "wsn-localize",
        "self-survey",
        CASES / "faults" / "ids.json",
        *frame,
        "-o",
        tmp_path / "a.csv",
    )
    assert [row[0] for row in csv.reader((tmp_path / "a.csv").open())] == ["id", "'-C", "'=A", "B"]
    rows = [{"target": "T", "anchor": name, "max_range": 9} for name in ("=A", "-C")]
    (tmp_path / "s.json").write_text(json.dumps({"anchors": "a.csv", "observations": rows}))
    assert wsn.localize(wsn.load(tmp_path / "s.json"))["T"].status == "ok"


@pytest.mark.parametrize("place", [0, 1])
def test_any_id_reads_back_as_it_was(place, tmp_path):
    words = ["Total", "NA", "nan", "#N/A", "#7", "id", "'", "'t", "''=", "'%41", 'a" ,b', "a\0\rb"]
    (tmp_path / "s.json").write_text('{"anchors": "a.csv", "observations": []}')
    for name in (*AWKWARD, *words):
        anchors = [wsn.Anchor(id="B", position=(3, 4))]
        anchors.insert(place, wsn.Anchor(id=name, position=(1, 2)))
        wsn.save(SelfSurvey(anchors=tuple(anchors), warnings=(), unit="m"), tmp_path / "a.csv")
        assert list(wsn.load(tmp_path / "s.json").anchors) == anchors
        cells = [row[0] for row in csv.reader((tmp_path / "a.csv").open(encoding="utf-8-sig"))]
        assert not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
