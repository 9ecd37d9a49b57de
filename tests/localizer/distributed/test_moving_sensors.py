import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import CASES, corners, holds, run
from tests.support.moving import Unkind, flat_out, random_readings
from tests.support.tracks import on_bounds, square_zones
from tools.moving import follow_a_swarm

PEERS = CASES / "logs" / "moving-peers.json"


def unkind_run(rng):
    """Returns the sensors' last diagonals, as shares of the area's."""
    anchors, count = 3, int(rng.integers(4, 8))
    world = Unkind(rng, count)
    settings = world.settings
    paths = np.array([world.path() for _ in range(count)])
    paths[:anchors] = paths[:anchors, :1]

    def new(a):
        return wsn.SensorAgent(2**40 + a, settings, position=paths[a, 0] if a < anchors else None)

    agents = {}
    for step in range(world.STEPS):
        for a in range(count):
            world.live_or_die(agents, a, step, new)
        for a, b in combinations(agents, 2):
            if rng.random() < 0.08:
                then = max(step - rng.choice([0, 0, 4]), 0)
                wild = 0 in (a, b) and settings.max_outliers > 0
                offset = paths[b, then] - paths[a, then]
                rows = random_readings(rng, offset, wild=wild, flat_kinds=True)
                agents[a].observe(2**40 + b, [x | {"time": world.clock(a, then)} for x in rows])
                agents[b].observed_by(2**40 + a, [x | {"time": world.clock(b, then)} for x in rows])
        world.exchange(agents, step)
        boxes = {a: agent.box(world.clock(a, step)) for a, agent in agents.items()}
        assert all(box and paths[a, step] in box for a, box in boxes.items()), step
    for a, box in boxes.items():
        assert agents[a].best(world.clock(a, step)) in box
    return [box.diagonal / settings.area.diagonal for a, box in boxes.items() if a >= anchors]


@pytest.mark.parametrize("part", range(4))
def test_no_sensors_box_misses_at_any_step(part, trials):
    shares = []
    for seed in trials(10, 250):
        print("seed", [part, seed])
        shares += unkind_run(np.random.default_rng([part, seed]))
    assert np.median(shares) < 0.8


@pytest.mark.parametrize(("loss", "most"), [(0, 1), (0.3, 1.05)])
def test_sensors_own_boxes_and_guesses_are_near_the_central_ones(loss, most):
    """The boxes of each instant alone are central ones, which lose no frame."""
    swarm = follow_a_swarm(8, loss, seed=0, seconds=10)
    assert swarm.central_diagonal <= swarm.alone_diagonal
    assert swarm.diagonal <= most * swarm.alone_diagonal
    assert swarm.error <= 1.3 * swarm.central_error


def test_a_sensor_with_no_news_grows_at_the_speed_limit_and_recovers_from_a_wrong_reading():
    area = wsn.Box((-20, -20), (20, 20))
    settings = wsn.AgentSettings(area=area, max_speed=1, period=0.1)
    anchor, sensor = wsn.SensorAgent(1, settings, position=(0, 0)), wsn.SensorAgent(2, settings)
    assert (sensor.box(0), sensor.best(0)) == (area, area.center)

    def measure(time, row):
        sensor.observe(1, [row | {"time": time}])
        for now in time + np.arange(20) / 10:
            for one, other in ((anchor, sensor), (sensor, anchor)):
                for frame in one.broadcast(now):
                    other.receive(frame)

    measure(0, {"max_range": 2})
    assert sensor.box(5).max == pytest.approx((7, 7), abs=0.02)
    assert anchor.box(5).diagonal < 1e-6
    measure(2, {"range": 15, "range_error": 0.1})
    assert (sensor.status(), sensor.box(4), sensor.best(4)) == ("inconsistent", None, None)
    measure(4, {"range": 15, "range_error": 0.1})
    assert (0, 15) in sensor.box(6)


def swarm(rng, dimension=2, *, together=False, outliers=0, still=False, **keys):
    """Three anchors and four robots with their true tracks. The last may stand `still`."""
    count, steps, speed, start = 7, 24, rng.choice([0.3, 2]), rng.choice([0, 1.7e9])
    start *= not together  # a still network would not allow for the rounding of a date
    ends = np.zeros(dimension), np.full(dimension, 10.0)
    paths = np.array([flat_out(rng, steps, *ends, speed / 4 * (1 - 1e-9)) for _ in range(count)])
    standing = [0, 1, 2, count - 1][: 3 + still]
    paths[standing] = paths[standing, :1]
    rows = []
    for step in range(0, steps, 4 if together else 1):
        for pair in combinations(range(count), 2):
            if rng.random() < (0.7 if together else 0.2):
                a, b = rng.permutation(pair).tolist()
                wild = outliers and 0 in pair
                offset = paths[b, step] - paths[a, step]
                found = random_readings(rng, offset, wild=wild, flat_kinds=True)
                rows += [x | {"anchor": a, "target": b, "time": start + step / 4} for x in found]
    targets = [
        {"id": a, "time": start + step / 4, "true_position": place, "max_speed": speed}
        for a in range(3, count - still)
        for step, place in enumerate(paths[a])
    ]
    return wsn.Scenario(
        cooperative=True,
        area={"min": ends[0], "max": ends[1]},
        anchors=[{"id": a, "position": paths[a, 0]} for a in range(3)],
        targets=targets + [{"id": count - 1, "true_position": paths[-1, 0]}] * still,
        observations=rows,
        max_outliers=outliers,
        **keys,
    )


VARIANTS = {
    "plain": {},
    "space": {"dimension": 3},
    "outliers": {"outliers": 1},
    "a still one": {"still": True},
    "memory": {"memory": True, "zones": square_zones()},
    "interval": {"fix_interval": 0.5, "fix_window": 1},
    "delay and spikes": {"max_delay": 0.1, "bad_readings": 0.3, "still": True},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_central_boxes_of_moving_sensors_hold(variant, trials):
    for seed in trials(2, 60):
        scenario = swarm(np.random.default_rng(seed), **VARIANTS[variant])
        result = wsn.localize(scenario, live=seed % 2 > 0 and "still" not in VARIANTS[variant])
        located = [fix for fix in result if fix.status != "unobserved"]
        assert len(located) > 0.8 * len(result) > 10
        assert all(fix.status == "ok" and fix.contains_truth for fix in located), seed
        assert all(fix.best in fix.box for fix in located)


def test_boxes_are_no_wider_than_those_of_each_instant_alone(trials):
    for seed in trials(3, 60):
        scenario = swarm(np.random.default_rng(seed), together=True)
        fixes = {(fix.id, fix.time): fix for fix in wsn.localize(scenario)}
        remembered = {(x.id, x.time): x for x in wsn.localize(scenario.replace(memory=True))}
        for key in (key for key, fix in fixes.items() if fix.box):
            assert holds(corners(fixes[key].box), corners(remembered[key].box))
        for time in {row.time for row in scenario.observations}:
            rows = [row for row in scenario.observations if row.time == time]
            still = scenario.replace(observations=rows, targets=[{"id": a} for a in range(3, 7)])
            for alone in (fix for fix in wsn.localize(still) if fix.box):
                box = fixes[alone.id, time].box
                slack = 1e-3 * box.diagonal + 1e-6
                assert holds(corners(alone.box), corners(box), slack), seed


@pytest.mark.parametrize("memory", [False, True])
def test_a_live_fix_uses_no_later_reading(memory):
    scenario = swarm(np.random.default_rng(0), memory=memory)
    half = min(row.time for row in scenario.observations) + 3
    early = scenario.replace(observations=[x for x in scenario.observations if x.time <= half])
    whole = {(fix.id, fix.time): fix.box for fix in wsn.localize(scenario, live=True)}
    fixes = [fix for fix in wsn.localize(early, live=True) if fix.box]
    assert len(fixes) > 20
    for fix in fixes:
        near = 0.01 * fix.box.diagonal
        assert np.allclose(corners(fix.box), corners(whole[fix.id, fix.time]), rtol=0, atol=near)


def test_a_spike_is_outvoted_and_a_jump_leaves_the_memory_unused():
    rng = np.random.default_rng(0)
    places = {"A": (0, 0), "B": (9, 0), "C": (0, 9), "R": (3, 4), "S": (6, 5)}
    links = [*((a, "R") for a in "ABC"), ("R", "S"), ("S", "B"), ("C", "S")]

    def rows(times):
        distances = [np.linalg.norm(np.subtract(places[a], places[b])) for a, b in links]
        return [
            {"time": time, "anchor": a, "target": b, "range": x + on_bounds(rng, -0.1, 0.1, 1)[0]}
            for time in times
            for (a, b), x in zip(links, distances, strict=True)
        ]

    log = rows(range(6))
    scenario = wsn.Scenario(
        cooperative=True,
        anchors=[{"id": a, "position": places[a]} for a in "ABC"],
        observations=log,
        defaults={"range_error": 0.1, "max_speed": 0.05},
    )
    spiked = [row | {"range": 30} if place == 15 else row for place, row in enumerate(log)]
    result = wsn.localize(scenario.replace(observations=spiked, bad_readings=0.3, fix_window=3))
    assert all(places[fix.id] in fix.box for fix in result)

    places["R"] = (4, 1)
    jumped = scenario.replace(observations=log + rows([6]), fix_window=0, memory=True)
    for fix in wsn.localize(jumped):
        assert fix.status == "ok"
        assert "the memory goes unused" in fix.warnings[-1]


def test_the_command_locates_and_draws_a_log_of_moving_peers(tmp_path):
    found = run("wsn-localize", PEERS, "--json", "--plot", tmp_path / "peers.html")
    fixes = json.loads(found.stdout)["targets"]
    truths = [(2.252 + 0.2 * t, 1.27 + 0.1 * t) for t in range(4)]
    truths += [(4.796 - 0.1 * t, 3.426 + 0.2 * t) for t in range(4)]
    assert [fix["id"] for fix in fixes] == ["4.0"] * 4 + ["5.0"] * 4
    assert all(x in wsn.Box(**fix["box"]) for x, fix in zip(truths, fixes, strict=True))
    assert "5.0" in (tmp_path / "peers.html").read_text(encoding="utf-8")
    (only,) = wsn.localize(wsn.load(PEERS), target="5.0").table.by_target()
    assert only == "5.0"


def test_what_moving_sensors_cannot_do_is_named():
    scenario = swarm(np.random.default_rng(0), still=True)
    rows = list(scenario.observations)
    from_a_robot = next(row for row in rows if row.anchor in "345" and row.target in "012")
    for act, words in [
        (lambda: wsn.localize(scenario, loss=0.1), "host a SensorAgent"),
        (lambda: wsn.localize(scenario, live=True), "max_speed of 0"),
        (lambda: wsn.localize(scenario, trace=True), "a history shows one fix"),
        (lambda: wsn.calibrate(scenario), "while they stand still"),
        (lambda: scenario.replace(observations=[replace(from_a_robot, time=None)]), "has no time"),
        (lambda: wsn.localize(scenario.replace(observations=rows * 2, recorded=True)), "one clock"),
    ]:
        with pytest.raises(wsn.InputError, match=words):
            act()
