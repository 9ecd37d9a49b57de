from dataclasses import replace

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import corners, holds
from tests.support.moving import KEY, Unkind, random_readings
from tools.moving import follow_a_target
from wsn_localize.distributed.agents.settings import envelope_of

AREA = wsn.Box((-10, -10), (20, 10))
TIMED = wsn.AgentSettings(area=AREA, max_speed=1.5, period=0.1, max_frame=51)


def pair(settings=TIMED):
    return [wsn.AnchorAgent(2**63 + i, (8 * i, 0), None, settings) for i in range(2)]


def talk(agents, start, seconds):
    """Returns the frames that were sent."""
    sent = []
    for now in np.arange(start, start + seconds, 0.1):
        for sender in agents:
            for frame in sender.broadcast(now):
                sent.append(frame)
                for other in (each for each in agents if each is not sender):
                    other.receive(frame)
    return sent


def disc(time, radius=5):
    return [{"time": time, "max_range": radius}]


def unkind_run(rng, agent_of=wsn.AnchorAgent, *, flat=False):
    """Returns the last boxes' diagonals, as shares of the area's."""
    count = int(rng.integers(3, 7))
    world = Unkind(rng, count, flat=flat)
    path, settings = world.path(), world.settings
    places = world.low + world.size * rng.uniform(-0.3, 1.3, (count, len(world.low)))
    slip = world.size * rng.choice([0, 0.01])
    shifts = rng.normal(size=places.shape)
    stands = places + slip * shifts / np.linalg.norm(shifts, axis=1, keepdims=True)
    addresses = rng.integers(2**64, size=count, dtype=np.uint64).tolist()
    origin = {"id": "origin", "position": world.low}

    def new(a):
        own = addresses[a], places[a], None, settings
        return agent_of(*own, position_error=slip, references=[origin])

    agents = {}
    for step, truth in enumerate(path):
        for a in range(count):
            world.live_or_die(agents, a, step, new)
            if a in agents and rng.random() < 0.12:
                then = max(step - rng.choice([0, 0, 4]), 0)
                offsets = path[then] - stands[a], path[then] - world.low
                rows = random_readings(rng, *offsets, wild=a < settings.max_outliers)
                agents[a].observe("tag", [row | {"time": world.clock(a, then)} for row in rows])
        world.exchange(agents, step)
        boxes = {a: agent.box("tag", world.clock(a, step)) for a, agent in agents.items()}
        assert all(box and truth in box for box in boxes.values()), step
    for a, box in boxes.items():
        assert agents[a].best("tag", world.clock(a, step)) in box
    return [box.diagonal / settings.area.diagonal for box in boxes.values()]


@pytest.mark.parametrize("part", range(4))
def test_no_box_of_any_node_misses_at_any_step(part, trials):
    shares = []
    for seed in trials(20, 250):
        print("seed", [part, seed])
        shares += unkind_run(np.random.default_rng([part, seed]))
    assert np.median(shares) < 0.4


@pytest.mark.parametrize(("loss", "most"), [(0, 1.8), (0.3, 2)])
def test_an_observers_box_is_near_the_central_one_at_little_traffic(loss, most):
    run = follow_a_target(6, loss, seed=0, seconds=15)
    assert run.central_diagonal < run.diagonal <= most * run.central_diagonal
    assert run.busiest_frames <= 4.5
    assert run.error < 0.8 * run.centre_error


@pytest.mark.slow
def test_a_field_ten_times_as_large_needs_no_more_traffic():
    assert follow_a_target(19, 0.3, seed=0, seconds=15).busiest_frames <= 4.5


def test_a_box_grows_at_the_speed_limit_and_by_the_clocks_error():
    left, right = pair(replace(TIMED, clock_error=0.2))
    left.observe("cart", disc(100, 2))
    talk([left, right], 100, 1)
    for now, radius in [(100, 2.3), (103, 6.8), (98, 5.3)]:
        exact = wsn.Box((-radius, -radius), (radius, radius))
        assert holds(corners(right.box("cart", now)), corners(exact))
        assert np.allclose(corners(right.box("cart", now)), corners(exact), rtol=0, atol=0.01)


def test_a_target_that_nothing_is_known_of_is_anywhere():
    agent, _ = pair()
    agent.start("cart")
    assert (agent.box("cart", 0), agent.status("cart")) == (AREA, "unobserved")
    assert agent.best("cart", 0) in AREA


def test_a_node_keeps_no_reading_beyond_its_span():
    settings = replace(TIMED, max_speed=0, lifetime=50)
    left, right = pair(settings)
    left.observe("cart", disc(0))
    old = talk([left, right], 0, 4.9)
    assert (settings.span, right.box("cart", 4.9).max[0]) == (5, pytest.approx(5, abs=0.01))
    talk([left, right], 5.1, 0.1)
    right.receive(old[0])
    assert (left.targets, right.targets, right.box("cart", 5.1)) == ((), (), AREA)


def test_outliers_are_counted_within_the_span():
    settings = replace(TIMED, max_speed=0, lifetime=30, max_outliers=1, max_frame=None)
    places = [(0, 0), (8, 0), (0, 8), (8, 8), (4, -6)]
    agents = [wsn.AnchorAgent(a, place, None, settings) for a, place in enumerate(places)]
    for turn in range(3):  # another anchor is wrong in each span
        for a, agent in enumerate(agents):
            distance = np.hypot(3 - places[a][0], 4 - places[a][1]) + 3 * (a == turn)
            agent.observe("cart", [{"time": 4 * turn, "range": distance, "range_error": 0.1}])
        talk(agents, 4 * turn, 2.5)
        for box in (agent.box("cart", 4 * turn + 2.5) for agent in agents):
            assert (3, 4) in box
            assert box.diagonal < 1


def test_replays_of_old_targets_push_out_no_live_one():
    left, right = pair(replace(TIMED, max_targets=2))
    old = []
    for time in range(5):
        left.observe(f"old {time}", disc(time))
        old += talk([left], time, 1)
    left.observe("cart", disc(5))
    talk([left, right], 5, 1)
    for frame in old * 2:
        right.receive(frame)
    assert set(right.targets) == {"cart", "old 4"}


def test_memory_is_bounded_however_many_readings_come():
    agent, _ = pair(replace(TIMED, max_speed=0))
    bearings = 30 + np.random.default_rng(0).uniform(-4, 4, 500)
    rows = [
        {"time": i / 100, "bearing_deg": x, "bearing_error_deg": 5} for i, x in enumerate(bearings)
    ]
    agent.observe("cart", rows)
    assert len(agent._network.targets["cart"].known.rows) <= 96
    assert (10 * np.cos(np.pi / 6), 5) in agent.box("cart", 5)


def test_a_node_that_joins_late_learns_of_a_target_that_nobody_measures_any_more():
    settings = replace(TIMED, max_speed=0.001)
    left, right = pair(settings)
    left.observe("cart", disc(0))
    assert len(talk([left], 0, 60)) < 15
    assert left.status("cart") == "settled"
    talk([left, right], 60, 30)
    assert right.box("cart", 90) == left.box("cart", 90) != AREA


def test_a_reading_from_a_clock_that_is_far_ahead_does_not_stay():
    ahead, right = pair()
    ahead.observe("cart", disc(3600))
    for frame in talk([ahead], 3600, 1):
        right.receive(frame)
    right.broadcast(0)
    assert right.targets == ()


def test_a_target_that_breaks_the_speed_limit_is_inconsistent_only_for_a_while():
    agent, _ = pair()
    agent.observe("cart", [*disc(0, 1), {"time": 0.1, "range": 5, "range_error": 0.1}])
    assert (agent.box("cart", 0.1), agent.best("cart", 0.1)) == (None, None)
    assert agent.status("cart") == "inconsistent"
    assert (5, 0) in agent.box("cart", 3)


@pytest.mark.parametrize(
    "change",
    [
        {"max_speed": 1.6},
        {"max_speed": None},
        {"clock_error": 0.01},
        {"period": 0.2},
        {"lifetime": 99},
        {"max_outliers": 1},
        {"key": KEY},
        {"area": wsn.Box((-10, -10), (20, 11))},
    ],
)
def test_nodes_whose_settings_differ_refuse_each_others_frames(change):
    left, _ = pair()
    _, right = pair(replace(TIMED, **change))
    left.observe("cart", disc(0))
    right.observe("other", disc(0) if right.settings.max_speed else [{"max_range": 5}])
    talk([left, right], 0, 3)
    assert (left.targets, right.targets) == (("cart",), ("other",))
    assert min(left.dropped, right.dropped) > 0


def test_any_bytes_are_safe_even_with_right_check_bytes():
    rng = np.random.default_rng(0)
    left, right = pair()
    sensor = wsn.SensorAgent(5, TIMED)
    beacon = wsn.SensorAgent(6, TIMED, position=(1, 1))
    sensor.observe(6, disc(0))
    left.observe("cart", [{"time": 0, "range": 4, "range_error": 0.1, "max_range": 9}])
    frames = talk([left], 0, 1) + talk([beacon], 0, 1)
    for turn in range(1500):
        frame = frames[rng.integers(len(frames))]
        body = bytearray(frame[1:-4])
        body[rng.integers(len(body))] = rng.integers(256)
        forged = envelope_of(TIMED).wrap(frame[0] & 15, bytes(body[: len(body) - (turn % 5 == 0)]))
        for agent in (right, sensor):
            agent.receive(forged)
            agent.broadcast(1)
        right.best("cart", 1), sensor.best(1)
    assert 0 < right.dropped < 1500


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda agent: agent.observe("cart", [{"max_range": 5}]), "needs the time"),
        (lambda agent: agent.box("cart"), "give now"),
        (lambda agent: agent.best("cart", np.nan), "give now"),
        (lambda agent: agent.observe("x" * 40, disc(0)), "shorten it by"),
        (lambda agent: agent.observe("cart", disc(1e12)), "should lie within"),
        (lambda agent: agent.broadcast(1e12), "should lie within"),
        (lambda agent: replace(TIMED, nodes=3), "never halts"),
        (lambda agent: replace(TIMED, max_speed=-1), "from 0 up"),
        (lambda agent: replace(TIMED, max_speed=None, clock_error=1), "needs max_speed"),
    ],
)
def test_mistakes_are_named(act, words):
    with pytest.raises(wsn.InputError, match=words):
        act(pair()[0])


def test_the_largest_constraint_fits_51_bytes_with_an_id_of_12_a_key_and_outliers():
    area = wsn.Box((0, 0, 0), (10, 10, 10))
    settings = replace(TIMED, area=area, key=KEY, max_outliers=1)
    origin = {"id": "origin", "position": [10, 10, 10]}
    agent = wsn.AnchorAgent(2**64 - 1, (0, 0, 0), None, settings, references=[origin])
    row = {"range_difference": 3, "range_difference_error": 0.1, "reference": "origin"}
    agent.observe("twelve bytes", [row | {"time": 1.7e9}])
    assert 40 < max(map(len, talk([agent], 1.7e9, 3))) <= 51


@pytest.mark.parametrize("keys", [{}, {"nodes": 4}, {"max_speed": 0}])
def test_best_beats_the_centre_for_a_still_target_in_every_kind_of_network(keys):
    rng = np.random.default_rng(0)
    settings = wsn.AgentSettings(area=AREA, period=0.1, **keys)
    places = np.array([(0, 0), (8, 1), (1, 7), (9, 8)])
    errors = []
    for truth in rng.uniform((-8, -8), (18, 8), (12, 2)):
        agents = [wsn.AnchorAgent(a, x, range(4), settings) for a, x in enumerate(places)]
        for agent, place in zip(agents, places, strict=True):
            distance = np.linalg.norm(truth - place) + np.clip(rng.normal(0, 0.05), -1, 1)
            agent.start("T", [{"time": 0, "range": distance, "range_error": 1}])
        talk(agents, 0, 5)
        box, best = agents[0].box("T", 5), agents[0].best("T", 5)
        assert best in box
        errors.append(np.linalg.norm([best, box.center] - truth, axis=1))
    best, centre = np.mean(errors, axis=0)
    assert best < centre
