"""Ordinary mistakes are named, and no advice leads to a wrong box."""

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES
from tests.support.layouts import scenario_of

CORNERS, TRUTH = np.array([[0, 0], [30, 0], [0, 20], [30, 20], [14, -9]]), np.array([11, 7])
RANGES = np.hypot(*(TRUTH - CORNERS).T)
BEARINGS = np.degrees(np.arctan2(*(TRUTH - CORNERS).T[::-1]))


def words(field, values, **settings):
    settings["defaults"] = {
        "range_error": 0.2,
        "bearing_error_deg": 2,
        **settings.get("defaults", {}),
    }
    observers = [(place, {field: value}) for place, value in zip(CORNERS, values, strict=False)]
    return " | ".join(wsn.localize(scenario_of(*observers, **settings))["T"].warnings)


def test_ranges_in_miles():
    scenario = wsn.load(CASES / "logs" / "ranges-in-miles.json")
    advice = wsn.localize(scenario)["T"].warnings
    assert 'in miles; if so, give the scenario "unit": "mi"' in advice[0]
    assert "max_outliers" not in str(advice)
    assert wsn.localize(scenario.replace(unit="mi"))["T"].status == "ok"


@pytest.mark.parametrize(
    ("metres", "unit"), [(1e-3, "millimetres"), (0.3048, "feet"), (1e3, "kilometres")]
)
@pytest.mark.parametrize("anchors", [3, 5])
def test_a_change_of_unit_comes_first(metres, unit, anchors):
    advice = words(
        "range", RANGES[:anchors] / metres, defaults={"range_error": 0.2 / max(1, metres)}
    )
    assert advice.startswith(f"the observations would agree if the ranges were in {unit}")
    assert "max_outliers" not in advice


@pytest.mark.parametrize(("anchors", "offered"), [(3, False), (4, True)])
def test_outliers_are_offered_only_while_enough_anchors_remain(anchors, offered):
    ranges = RANGES[:anchors] - 2 * (np.arange(anchors) == 1)
    assert ("max_outliers 1" in words("range", ranges)) == offered


def test_the_factor_that_the_bounds_need():
    assert "make the error bounds 3 times as wide" in " | ".join(
        wsn.localize(scenario_of(*[((x, 0), {"range": 4.5, "range_error": 0.2}) for x in (0, 10)]))[
            "T"
        ].warnings
    )


def test_radians_are_named_whether_or_not_they_fit():
    assert "would agree if the angles were in radians" in words(
        "bearing_deg", np.radians(BEARINGS), defaults={"max_range": 25}
    )
    assert "look like radians" in words(
        "bearing_deg", np.radians(BEARINGS[:2]), defaults={"max_range": 99, "bearing_error_deg": 30}
    )
    assert words("bearing_deg", BEARINGS) == ""


def test_signal_strength_on_a_plan_in_feet():
    model = {"rssi_at_1m_dbm": -40, "path_loss_exponent": 2, "rssi_error_db": 1}
    signals = -40 - 20 * np.log10(RANGES * 0.3048)
    assert 'give "unit": "ft"' in words("rssi_dbm", signals, defaults=model)
    assert words("rssi_dbm", signals, defaults=model, unit="ft") == ""


def test_one_bad_fix_does_not_overrule_a_convention_that_the_others_bear_out():
    def rows(name, angles):
        return [
            {"target": name, "anchor": a, "bearing_deg": b}
            for a, b in zip("ABC", angles, strict=False)
        ]

    field = scenario_of(
        *[(place, None) for place in CORNERS], bearings="math", defaults={"bearing_error_deg": 2}
    )
    odd = rows("odd", 90 - BEARINGS)
    alone = wsn.localize(field.replace(observations=odd))["odd"]
    among = wsn.localize(
        field.replace(observations=odd + rows("a", BEARINGS) + rows("b", BEARINGS))
    )["odd"]
    assert 'but the scenario states "math"' in alone.warnings[0]
    assert among.status == "inconsistent"
    assert "bearings" not in str(among.warnings)


def test_a_tag_that_moved_is_not_quietly_one_fix():
    rows = [{"target": "T", "anchor": "A", "time": t, "bearing_deg": 40 * t} for t in range(3)]
    scenario = scenario_of(((0, 0), None), defaults={"bearing_error_deg": 5, "max_range": 9e3})
    still, blind = wsn.localize(scenario.replace(observations=rows))["T"].warnings
    assert "give max_speed" in still
    assert "shrunk onto an anchor" in blind


def test_a_target_that_truly_is_beside_an_anchor_gets_no_warning_of_its_blind_spot():
    scenario = wsn.generate(200, targets=100)
    result = wsn.localize(scenario, runtime="central")
    places = np.array([anchor.position for anchor in scenario.anchors])
    beside = [fix for fix in result if np.abs(places - fix.estimate).max(axis=1).min() < 0.2]
    assert len(beside) > 10
    assert [fix.warnings for fix in result if "shrunk" in str(fix.warnings)] == []


@pytest.mark.parametrize("size", [1e-3, 1, 1e5])
def test_a_bearing_that_points_out_of_the_area_is_named(size):
    scenario = scenario_of(
        ((0, 0), None),
        ((10 * size, 0), None),
        area={"min": [0, 0], "max": [10 * size, 10 * size]},
        defaults={"bearing_error_deg": 5, "position_error": 0.1 * size},
    )
    rows = [
        {"target": "T", "anchor": "A", "bearing_deg": 225},
        {"target": "T", "anchor": "B", "bearing_deg": 178},
    ]
    assert "shrunk onto an anchor" in str(wsn.localize(scenario.replace(observations=rows))["T"])


def test_spikes_among_repeats_point_to_bad_readings():
    scenario = wsn.load(CASES / "logs" / "arduino-spikes.json").replace(bad_readings=0)
    assert "give bad_readings" in wsn.localize(scenario)["tag"].warnings[-1]


def test_the_central_runtime_counts_the_observers():
    scenario = scenario_of(*[(place, {"max_range": 40}) for place in CORNERS])
    for mode in ("enclosing", "both"):
        assert wsn.localize(scenario, runtime="central", mode=mode)["T"].stats.nodes == 5
