import numpy as np
import pytest

import wsn_localize as wsn
from rcc_core.solvers.geometric.search import MAX_WORKING_SET
from tests.support.commands import CASES, SMALL, corners, holds
from tests.support.layouts import ranging_scenario, scenario_of

DISC = {"max_range": 5}
LENS = [[3, -3], [5, 3]]


def locate(scenario, **options):
    return wsn.localize(scenario, **options)["T"]


def wedge(bearing):
    return {"bearing_deg": bearing, "bearing_error_deg": 5}


@pytest.mark.parametrize("mode", ["enclosing", "robust", "both"])
@pytest.mark.parametrize(
    ("scenario", "status"),
    [
        (scenario_of(((0, 0), DISC)), "ok"),
        (scenario_of(((0, 0), None), targets=[{"id": "T"}]), "unobserved"),
        (scenario_of(targets=[{"id": "T"}]), "unobserved"),
        (scenario_of(((1, 1), DISC), ((1, 1), DISC), communication_range=1), "ok"),
        (scenario_of(((0, 0), wedge(0))), "unbounded"),
        (scenario_of(((0, 0), wedge(90)), ((1, 0), wedge(91))), "unbounded"),
        (scenario_of(((0, 0), wedge(45)), ((9, 0), wedge(135))), "ok"),
        (scenario_of(((0, 0, 0), wedge(45)), ((9, 0, 0), wedge(135))), "unbounded"),
        (scenario_of(((0, 0), DISC), ((8, 0), DISC), communication_range=8), "partitioned"),
        (
            scenario_of(((0, 0), DISC), ((8, 0), DISC), links=[["A", "B"]], directed=True),
            "partitioned",
        ),
    ],
)
def test_status(scenario, status, mode):
    result = locate(scenario, mode=mode)
    assert result.status == status
    assert (result.box is not None) == (status in ("ok", "partitioned") and mode != "robust")
    assert (result.robust and result.robust.status) == (None if mode == "enclosing" else status)


def test_a_split_network_gives_a_box_that_holds():
    result = locate(scenario_of(((0, 0), {"max_range": 6}), ((8, 0), DISC), links=[]))
    assert np.allclose(corners(result.box), [[3, -5], [13, 5]])


def test_an_early_stop_gives_a_box_that_holds():
    scenario = wsn.load(SMALL).replace(
        communication_range=None, links=[["door", "gate"], ["gate", "mast"], ["mast", "shed"]]
    )
    early, final = (wsn.localize(scenario, max_rounds=limit)["cart"] for limit in (1, None))
    assert (early.status, final.status) == ("not_converged", "ok")
    assert holds(corners(early.box), corners(final.box))
    assert early.radius > final.radius


@pytest.mark.parametrize(("relay", "nodes"), [("needed", 4), ("all", 5)])
def test_relays_join_the_observers(relay, nodes):
    idle = [((x, 0), None) for x in (3, 5, -3)]
    result = locate(
        scenario_of(((0, 0), DISC), ((8, 0), DISC), *idle, communication_range=3.5, relay=relay)
    )
    assert (result.status, result.stats.nodes) == ("ok", nodes)
    assert np.allclose(corners(result.box), LENS)


def test_one_way_links_need_relays_in_both_directions():
    idle = [((0, y), None) for y in (1, 2, 3)]
    links = [list(pair) for pair in ("AC", "CB", "BD", "DA", "AE", "EA")]
    result = locate(scenario_of(((0, 0), DISC), ((8, 0), DISC), *idle, links=links, directed=True))
    assert (result.status, result.stats.nodes) == ("ok", 4)


def test_large_fields_get_the_same_links():
    scenario = wsn.generate(400, size=30, reach=3, relay="all", seed=1)
    pairs = [
        [a.id, b.id]
        for i, a in enumerate(scenario.anchors)
        for b in scenario.anchors[:i]
        if np.hypot(*np.subtract(a.position, b.position)) < 3
    ]
    assert locate(scenario) == locate(scenario.replace(communication_range=None, links=pairs))


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("outliers", [0, 1])
def test_conflicts_are_minimal_sets_of_anchors(dimension, outliers):
    found = 0
    for seed in range(30):
        scenario = ranging_scenario(np.random.default_rng(seed), dimension, "scattered", 2)
        scenario = scenario.replace(max_outliers=outliers)
        conflict = set(locate(scenario).conflict)

        def status(anchors, scenario=scenario):
            own = [seen for seen in scenario.observations if seen.anchor in anchors]
            return locate(scenario.replace(observations=own), runtime="central").status

        if conflict:
            found += 1
            assert status(conflict) == "inconsistent"
            assert all(status(conflict - {anchor}) != "inconsistent" for anchor in conflict)
    assert found >= 3


def test_an_impossible_reading_spoils_only_its_own_target():
    scenario = scenario_of(((0, 0), {"range": -2, "range_error": 1}), ((1, 0), DISC))
    scenario = scenario.replace(
        observations=[*scenario.observations, {"target": "U", "anchor": "B", **DISC}]
    )
    result = wsn.localize(scenario)
    assert (result["T"].status, result["T"].conflict, result["U"].status) == (
        "inconsistent",
        ("A",),
        "ok",
    )
    assert locate(scenario, max_outliers=1).outliers == ("A",)


def test_a_solver_that_gives_up_spoils_only_its_own_target():
    """Small holes all along one edge of the area: the optimum there depends on each of them."""
    count = MAX_WORKING_SET + 50
    holes = [
        {"target": "T", "anchor": i, "range": 0.9, "range_error": [None, 0]} for i in range(count)
    ]
    scenario = wsn.Scenario(
        area={"min": [0, 0], "max": [5, count - 1]},
        anchors=[{"id": i, "position": [0, i]} for i in range(count)],
        observations=[*holes, {"target": "U", "anchor": 0, **DISC}],
    )
    result = wsn.localize(scenario, runtime="central")
    assert [each.status for each in result] == ["not_converged", "ok"]
    assert result["T"].box == wsn.Box(scenario.area.min, scenario.area.max)


def test_only_the_wrong_anchor_is_an_outlier():
    scenario = wsn.load(CASES / "one-outlier.json")
    assert locate(scenario).outliers == ("D",)
    strict = locate(scenario, max_outliers=0)
    assert "D" in strict.conflict
    assert "max_outliers 1" in strict.warnings[-1]


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (wsn.load(CASES / "collinear-mirror.json"), "mirror"),
        (wsn.load(CASES / "coplanar-mirror-3d.json"), "mirror"),
        (scenario_of(((0, 0), {"range": 5, "range_error": 1})), "outside the region"),
        (
            scenario_of(((0, 0), wedge(0) | DISC), ((0, 8), wedge(180) | DISC)),
            '"bearings": "compass"',
        ),
        (
            scenario_of(
                ((0, 0), wedge(90) | DISC), ((0, 8), wedge(270) | DISC), bearings="compass"
            ),
            '"bearings": "math"',
        ),
        (scenario_of(((0, 0), DISC), area={"min": [20, 0], "max": [30, 9]}), "outside the area"),
        (
            scenario_of(((48.1, 11.5), {"max_range": 90}), ((48.101, 11.5), {"max_range": 60})),
            "like degrees",
        ),
    ],
)
def test_warnings(scenario, words):
    assert words in locate(scenario).warnings[0]


@pytest.mark.parametrize("name", ["discs", "discs-map-grid", "outside-the-hull", "one-outlier"])
def test_no_warning_without_cause(name):
    assert locate(wsn.load(CASES / f"{name}.json")).warnings == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_outliers": 6}, "limit of 5"),
        ({"mode": "both"}, "cannot be combined with max_outliers"),
        ({"solver": "scs"}, "only convex regions"),
        ({"mode": "tight"}, "unknown mode 'tight'"),
        ({"runtime": "central", "loss": 0.1}, "needs the runtime 'async'"),
        ({"target": "t"}, "did you mean 'T'"),
        ({"seed": -1}, "seed must be at least 0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(wsn.InputError, match=message):
        wsn.localize(wsn.load(CASES / "one-outlier.json"), **options)
