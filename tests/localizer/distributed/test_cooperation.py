import json

import numpy as np
import pytest
from pyproj import Geod

import wsn_localize as wsn
from tests.support.commands import CASES, ROOT, corners, holds, run
from tests.support.networks import SHAPES, from_anchors_alone, random_network
from tests.support.tracks import on_bounds
from tools.fields import field

NETWORK = ROOT / "scenarios" / "network.json"


def random_radio(rng, scenario):
    names = [each.id for each in (*scenario.anchors, *scenario.targets)]
    link, at = scenario.observations[0], rng.uniform(0, 20, 2)
    return {
        "loss": rng.choice([0.8, rng.uniform(0, 0.8)]),
        "duplication": rng.uniform(0, 0.3),
        "delay": [0, rng.uniform(0, 6)],
        "uptime": rng.choice([1, 0.7]),
        "crashes": [{"anchor": rng.choice(names), "at": at[0], "restart": at[0] + 15}],
        "outages": [{"link": [link.target, link.anchor], "start": at[1], "end": at[1] + 30}],
    }


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("wrong", ["nothing", "spikes", "a link"])
def test_every_box_holds_at_every_event_and_lossy_runs_end_near_the_central_one(
    wrong, shape, dimension, trials
):
    for seed in trials(1, 17):
        rng = np.random.default_rng([dimension, SHAPES.index(shape), seed])
        outliers = int(wrong == "a link" and dimension == 2)
        scenario = random_network(
            rng, shape, dimension, outliers=outliers, spikes=wrong == "spikes"
        )
        truth = {each.id: each.true_position for each in scenario.targets}
        central = wsn.localize(scenario, runtime="central")
        alone = wsn.localize(from_anchors_alone(scenario), runtime="central")
        lossy = wsn.localize(scenario.replace(radio=random_radio(rng, scenario)), trace=True)
        for name, history in lossy.history.items():
            assert all(truth[name] in event.box for event in history if event.box), seed
            assert sum(event.box is None for event in history) <= 1, seed  # its one crash
        for fix in central:
            assert fix.status == lossy[fix.id].status != "inconsistent", seed
            assert fix.contains_truth or not fix.box, seed
            if alone[fix.id].box and not scenario.bad_readings:
                assert holds(corners(alone[fix.id].box), corners(fix.box), 1e-6), seed
            if fix.box:
                gap = np.abs(corners(fix.box) - corners(lossy[fix.id].box)).max()
                assert gap <= 0.01 * fix.box.diagonal + 1e-4 * 30, seed


def network(links, anchors=((0, 0), (10, 0), (0, 10)), **settings):
    """The anchors are A, B, C and D. A link is two ids and its range, or its fields."""
    rows = [
        {"target": a, "anchor": b, **(x if isinstance(x, dict) else {"range": x})}
        for a, b, x in links
    ]
    return wsn.Scenario(
        cooperative=True,
        anchors=[
            {"id": name, "position": place} for name, place in zip("ABCD", anchors, strict=False)
        ],
        observations=rows,
        **{"defaults": {"range_error": 0.01}, **settings},
    )


def test_a_chain_adds_up_its_links_whichever_end_observes():
    east = {"bearing_deg": 0, "bearing_error_deg": 0, "range": 3, "range_error": [-1, 0.5]}
    west = east | {"bearing_deg": 180}
    result = wsn.localize(
        network(
            [("A", "s", west), ("t", "s", east), ("t", "u", west)],
            targets=[{"id": n} for n in "stu"],
        )
    )
    for hops, name in enumerate("stu", 1):
        assert np.allclose(corners(result[name].box), [[2.5 * hops, 0], [4 * hops, 0]], atol=1e-6)
    assert result["u"].stats.messages == 3 + 3


def test_a_neighbour_settles_a_mirror_pair():
    sure = [("s", "A", 5), ("s", "B", 65**0.5), ("s", "C", 45**0.5)]
    pair = [("t", "A", 50**0.5), ("t", "B", 50**0.5)]
    assert "mirror" in wsn.localize(network(sure + pair))["t"].warnings[0]
    settled = wsn.localize(network([*sure, *pair, ("t", "s", 5**0.5)]))["t"]
    assert (settled.warnings, (5, 5) in settled.box, settled.radius < 0.05) == ((), True, True)


@pytest.mark.parametrize("runtime", ["central", "rounds", "async"])
@pytest.mark.parametrize("area", [None, {"min": [-50, -50], "max": [50, 50]}])
def test_statuses(runtime, area):
    links = [
        ("s", "A", 5),
        ("s", "B", 65**0.5),
        ("s", "C", 45**0.5),
        ("A", "B", 99),
        ("far", "C", 2),
    ]
    links += [
        ("bad", "A", 1),
        ("bad", "B", 1),
        ("bad", "s", 4),
        ("behind", "bad", 1),
        ("lost", "too", 3),
    ]
    result = wsn.localize(network(links, targets=[{"id": "too"}], area=area), runtime=runtime)
    assert [result[name].status for name in ("s", "far", "bad", "lost", "too")] == [
        "ok",
        "ok",
        "inconsistent",
        "unobserved",
        "unobserved",
    ]
    assert "A" not in result
    assert result["bad"].conflict in (("A", "B"), ("B", "s")) or runtime == "async"
    assert "no chain of readings" in result["lost"].warnings[0]
    assert "no point fits bad" in result["s"].warnings[0]
    assert (3, 4) in result["s"].box
    assert "no point fits" not in str(result["far"].warnings)
    assert runtime == "async" or result["behind"].box == (area and wsn.Box((-50, -50), (50, 50)))


def test_a_wrong_neighbour_is_an_outlier():
    links = [
        ("s", n, np.hypot(3 - x, 4 - y)) for n, x, y in (("A", 0, 0), ("B", 10, 0), ("C", 0, 10))
    ]
    fix = wsn.localize(
        network([*links, ("s", "D", 2)], ((0, 0), (10, 0), (0, 10), (9, 12)), max_outliers=1)
    )["s"]
    assert (fix.outliers, (3, 4) in fix.box) == (("D",), True)


def test_a_run_that_is_cut_short_or_loses_a_node_says_so_and_still_holds():
    scenario = wsn.load(NETWORK)
    gone = {"crashes": [{"anchor": scenario.targets[0].id, "at": 2}]}
    for result, status in (
        (wsn.localize(scenario, max_rounds=2), "not_converged"),
        (wsn.localize(scenario.replace(radio=gone)), "partitioned"),
    ):
        assert {fix.status for fix in result} == {status}
        assert {fix.contains_truth for fix in result.targets[1:]} == {True}


@pytest.mark.parametrize("lat", [0, 70])
def test_on_the_ellipsoid(lat):
    rng, earth = np.random.default_rng(lat), Geod(ellps="WGS84")
    lons, lats, _ = earth.fwd(*np.broadcast_arrays(179.9, float(lat), 80.0, 2e4 * np.arange(8.0)))
    courses, _, lengths = earth.inv(lons[1:], lats[1:], lons[:-1], lats[:-1])
    readings = zip(
        lengths + on_bounds(rng, -1, 1, 7), courses + on_bounds(rng, -0.01, 0.01, 7), strict=True
    )
    scenario = wsn.Scenario(
        cooperative=True,
        bearings="compass",
        anchors=[{"id": 0, "lat": lats[0], "lon": lons[0]}],
        targets=[{"id": n, "lat": lats[n], "lon": lons[n]} for n in range(1, 8)],
        observations=[
            {"target": n, "anchor": n + 1, "range": r, "bearing_deg": b}
            for n, (r, b) in enumerate(readings)
        ],
        defaults={"range_error": 1, "bearing_error_deg": 0.01},
    )
    assert all(fix.contains_truth and fix.radius < 2e4 for fix in wsn.localize(scenario))


@pytest.mark.parametrize(
    ("error", "corner_anchors", "median"), [(0.3, False, 1.5), (1, False, 5.6), (0.3, True, 5.8)]
)
def test_sizes_on_random_fields(error, corner_anchors, median, trials):
    fields = (
        field(100, error, np.random.default_rng(seed), corners=corner_anchors)
        for seed in trials(2, 10)
    )
    fixes = [fix for each in fields for fix in wsn.localize(each, runtime="central") if fix.box]
    assert all(fix.contains_truth for fix in fixes)
    assert np.median([fix.box.diagonal for fix in fixes]) <= 1.1 * median


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({}, {"mode": "both"}, "need the mode 'enclosing'"),
        ({"defaults": {"range_error": 1, "max_speed": 1}}, {}, "has no time"),
        ({"links": [("s", "x", 1)]}, {}, "'x' is not among the anchors or the targets"),
        ({"links": [("s", "s", 1)]}, {}, "the same node at both ends"),
    ],
)
def test_refusals(settings, options, message):
    with pytest.raises(wsn.InputError, match=message):
        wsn.localize(network(**{"links": [("s", "A", 1)], **settings}), **options)


@pytest.mark.slow
def test_ranks_share_the_network_and_give_the_same_bytes():
    done = run("mpiexec", "-n", 3, "wsn-localize", NETWORK, "--runtime", "mpi", "--json")
    assert done.stdout == wsn.localize(wsn.load(NETWORK)).to_json()
    assert json.loads(done.stdout)["targets"][0]["stats"]["bytes"] > 0


def test_pictures(tmp_path):
    done = run(
        "wsn-localize", NETWORK, "--plot", tmp_path / "p.svg", "--history", tmp_path / "h.svg"
    )
    assert done.returncode == 0, done.stderr
    assert "links from the nearest anchor" in (tmp_path / "p.svg").read_text()
    assert "3 links from an anchor" in (tmp_path / "h.svg").read_text()


@pytest.mark.parametrize("seed", [0, 1])
def test_thin_polygons_end_alike_in_every_order(seed):
    """Its polygons are hair-thin and tall, so a cut must be exact on the scale of their width."""
    scenario = wsn.load(CASES / "faults/cooperative-async-differs.json")
    lossy = wsn.localize(scenario, runtime="async", seed=seed)
    for fix in wsn.localize(scenario, runtime="rounds"):
        assert fix.contains_truth
        assert corners(lossy[fix.id].box) == pytest.approx(corners(fix.box), abs=5e-4, rel=0)
        assert fix.box.diagonal < 0.08


@pytest.mark.filterwarnings("error")
def test_a_neighbour_that_was_never_heard_gives_no_numpy_warning():
    scenario = wsn.load(CASES / "faults/cooperative-numpy-note.json")
    result = wsn.localize(scenario, runtime="gossip", loss=0.3)
    assert result["n3"].status == "inconsistent"  # the scenario has a wrong reading
    assert all(fix.contains_truth for fix in result if fix.box)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_guess_is_good_where_the_boxes_span_mirror_images(seed):
    """Three close anchors in a corner leave wide boxes, whose centres lie on a diagonal."""
    rng = np.random.default_rng(seed)
    places = np.vstack([[[0, 0], [3, 0], [0, 3]], rng.uniform(0, 30, (25, 2))])
    rows = [
        {"target": b, "anchor": a, "range": distance + rng.uniform(-0.1, 0.1)}
        for a, b in zip(*np.triu_indices(len(places), 1), strict=True)
        if (distance := np.linalg.norm(places[a] - places[b])) < 18
    ]
    scenario = wsn.Scenario(
        cooperative=True,
        anchors=[{"id": n, "position": places[n]} for n in range(3)],
        targets=[{"id": n} for n in range(3, len(places))],
        observations=rows,
        defaults={"range_error": 1.5},
    )
    result = wsn.localize(scenario, runtime="central")
    assert np.median([fix.radius for fix in result]) > 10
    assert max(np.linalg.norm(fix.best - places[int(fix.id)]) for fix in result) < 1.5
