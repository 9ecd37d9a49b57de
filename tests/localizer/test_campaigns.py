"""The four public measurement campaigns, against an exact central computation made elsewhere."""

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import corners, run
from tools.campaigns import held_out, median_diagonal, random_half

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


def test_mrclam_from_the_command_line(data, tmp_path):
    done = run("wsn-localize", data / "mrclam" / "scenario.json", "-o", tmp_path / "r.json")
    assert done.returncode == 1
    assert "4185/4185" in done.stderr
    assert "box holds the truth  4,180" in done.stdout
    assert [t.id for t in wsn.load_result(tmp_path / "r.json") if "L20" in t.conflict] == MISREAD


def test_one_allowed_outlier_saves_the_misread_fixes(data):
    result = wsn.localize(
        wsn.load(data / "mrclam" / "scenario.json"), target=MISREAD, max_outliers=1
    )
    assert [target.contains_truth for target in result] == [True] * 5


@pytest.mark.parametrize(("name", "largest"), [("labyrinth", np.inf), ("mrclam", 1.783)])
def test_calibrated_on_one_half_and_checked_on_the_other(data, name, largest):
    scenario = wsn.load(data / name / "scenario.json")
    _, result = held_out(scenario, random_half(scenario, np.random.default_rng(0)), 0.99)
    assert np.mean([target.contains_truth for target in result]) >= 0.98
    assert median_diagonal(result) < largest
