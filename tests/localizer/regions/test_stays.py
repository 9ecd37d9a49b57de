"""Visits and times in zones, between fixes too; plans in other systems; and `best` indoors."""

import json
import math

import numpy as np
import pytest
import shapely

import wsn_localize as wsn
from tests.support.commands import CASES, read, run
from wsn_localize.regions.site import Site
from wsn_localize.regions.zones.stays import times_in_zones
from wsn_localize.results.fix import Zones

PLANS = CASES / "plans"
ANCHORS = [(0, 0), (40, 0), (40, 30), (0, 30)]
ROOMS = {
    "west": [(0, 0), (14, 0), (20, 30), (0, 30)],
    "middle": [(14, 0), (26, 0), (26, 30), (20, 30)],
    "east": [(26, 0), (40, 0), (40, 30), (26, 30)],
    "cage": [(8, 12), (12, 12), (12, 18), (8, 18)],
}
SITE = {
    "anchors": [{"id": number, "position": place} for number, place in enumerate(ANCHORS)],
    "zones": [{"name": name, "polygon": polygon} for name, polygon in ROOMS.items()],
}
RUNTIMES = ["central", "rounds"]
pytestmark = pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")


def sure_visits(result):
    return [
        (each.zone, each.start, each.end) for each in result.visits() if each.verdict == "inside"
    ]


def test_a_gap_in_which_the_target_could_have_left_breaks_a_sure_visit(tmp_path):
    scenario = wsn.load(PLANS / "visits-gap.json")
    wsn.save(wsn.localize(scenario), tmp_path / "result.json")
    assert sure_visits(wsn.load_result(tmp_path / "result.json")) == [("r0", 0, 14), ("r0", 86, 99)]
    slow = scenario.replace(defaults={"range_error": 0.1, "max_speed": 0.1})
    assert sure_visits(wsn.localize(slow)) == [("r0", 0, 99)]


def test_the_summary_of_readings_in_bursts_brackets_the_true_stay():
    """The tag crosses the 10 m of r1 at 0.3 m/s."""
    lines = run("wsn-localize", PLANS / "visits-burst.json").stdout.splitlines()
    (words,) = (line.split() for line in lines if line.split()[:2] == ["T", "r1"])
    assert 31 < float(words[2]) < 10 / 0.3 < float(words[4]) < 36


@pytest.mark.parametrize("within_zones", [False, True])
def test_stays_hold_between_the_fixes_of_a_tag_that_darts_about(within_zones, trials):
    for seed in trials(6, 200):
        rng = np.random.default_rng(seed)
        corners = rng.uniform([1, 1], [39, 29], (12, 2))
        arrivals = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()) / 2
        times = rng.choice([0.01, 0.5, 1, 12], 70, p=[0.3, 0.3, 0.33, 0.07]).cumsum()

        def path(at, arrivals=arrivals, corners=corners):
            return np.column_stack([np.interp(at, arrivals, axis) for axis in corners.T])

        rows = [
            {"target": "T", "anchor": number, "time": time, "range": math.dist(place, anchor)}
            for time, place in zip(times, path(times), strict=True)
            for number, anchor in enumerate(ANCHORS)
        ]
        defaults = {"range_error": 0.05, "max_speed": 2}
        scenario = wsn.Scenario(
            **SITE, observations=rows, defaults=defaults, within_zones=within_zones
        )
        result = wsn.localize(scenario, runtime="central")
        ticks = np.linspace(times[0], times[-1], 20_000)
        is_in = {
            name: shapely.intersects_xy(shapely.Polygon(polygon), *path(ticks).T)
            for name, polygon in ROOMS.items()
        }
        for zone, start, end in sure_visits(result):
            assert is_in[zone][(start <= ticks) & (ticks <= end)].all()
        stays = {each.zone: each[2:] for each in times_in_zones(Site.of(scenario), result.table)}
        for zone, own in is_in.items():
            at_least, at_most = stays.get(zone, (0, 0))
            assert at_least - 0.05 <= own.mean() * np.ptp(times) <= at_most + 0.05
        assert sum(least for least, _ in stays.values()) > 0.25 * np.ptp(times)


def test_no_visit_spans_a_step_of_the_clock():
    rows = [
        {"target": "T", "anchor": number, "time": time % 10, "range": math.dist((33, 15), anchor)}
        for time in range(20)
        for number, anchor in enumerate(ANCHORS)
    ]
    defaults = {"range_error": 0.05, "max_speed": 1}
    result = wsn.localize(wsn.Scenario(**SITE, observations=rows, defaults=defaults))
    assert sure_visits(result) == [("east", 0, 9)] * 2


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("name", ["other-datum", "grid-as-heights"])
def test_a_plan_from_a_gis_gives_the_right_zone_after_saving_too(name, runtime, tmp_path):
    wsn.save(wsn.load(PLANS / f"{name}.json"), tmp_path / "saved.json")
    zones = wsn.localize(wsn.load(tmp_path / "saved.json"), runtime=runtime)["t"].zones
    assert zones.inside == zones.possible == ("Home",)


def in_system(crs, ring):
    feature = {"type": "Feature", "properties": {"name": "yard"}}
    feature["geometry"] = {"type": "Polygon", "coordinates": [ring]}
    plan = {"type": "FeatureCollection", "features": [feature]}
    plan["crs"] = {"type": "name", "properties": {"name": crs}}
    return wsn.localize(wsn.Scenario(**read(PLANS / "other-datum.json") | {"zones": plan}))[
        "t"
    ].zones


def test_a_projected_plan_is_carried_over_and_a_doubtful_one_gives_no_sure_verdict():
    """The target is on the central meridian of UTM zone 13, at a northing of 4,316,777 m."""
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    assert in_system("EPSG:32613", (3 * square + [500_000, 4_316_777]).tolist()).inside == ("yard",)
    assert not in_system("EPSG:32613", (3 * square + [500_006, 4_316_777]).tolist()).possible
    ring = (1e-4 * square + [-105, 39]).tolist()
    assert in_system("urn:ogc:def:crs:EPSG::4326", ring).inside == ("yard",)
    with pytest.warns(wsn.ScenarioWarning, match="'my own' is unknown"):
        assert in_system("my own", ring) == Zones((), ("yard",), "yard")


def test_heights_that_are_only_a_zones_extent_go_unused():
    plan = read(PLANS / "grid-as-heights.geojson")
    for feature in plan["features"]:
        del feature["properties"]["left"]
    content = json.loads((PLANS / "grid-as-heights.json").read_text()) | {"zones": plan}
    assert wsn.localize(wsn.Scenario(**content))["t"].zones.inside == ("Home",)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_within_zones_the_best_guess_is_in_a_zone(runtime):
    fix = wsn.localize(wsn.load(PLANS / "best-outdoors.json"), runtime=runtime)["t"]
    assert fix.zones == Zones(("kitchen",), ("kitchen",), "kitchen")
    assert fix.best == pytest.approx((4, 2), abs=0.01)
    assert fix.best[0] <= 4


def test_a_best_guess_that_is_moved_indoors_still_fits_the_readings():
    rng = np.random.default_rng(0)
    room = [(5, 5), (30, 8), (22, 14), (25, 25), (8, 20)]
    outline = shapely.Polygon(room)
    truths = shapely.get_coordinates(outline.exterior.interpolate(rng.random(200), normalized=True))
    ranges = np.linalg.norm(truths[:, None] - ANCHORS, axis=2) + rng.uniform(-1, 1, (200, 4))
    rows = [
        {"target": target, "anchor": anchor, "range": value}
        for (target, anchor), value in np.ndenumerate(ranges)
    ]
    keys = SITE | {"zones": [{"name": "room", "polygon": room}], "within_zones": True}
    result = wsn.localize(wsn.Scenario(**keys, observations=rows, defaults={"range_error": 1}))
    best = np.array([fix.best for fix in result])
    assert {fix.zones.best for fix in result} == {"room"}
    assert shapely.intersects_xy(outline, *best.T).all()
    assert np.abs(np.linalg.norm(best[:, None] - ANCHORS, axis=2) - ranges).max() < 1 + 1e-6
