import gc
import tracemalloc
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from wsnsimpy.wsnsimpy import Simulator

import wsn_localize as wsn
from tests.localizer.distributed.test_agent import AREA, DISC, LENS, chain, start, talk
from tests.support.commands import corners, holds
from tests.support.networks import SHAPES, random_network
from tests.support.tracks import on_bounds
from wsn_localize.distributed.cooperation.arcs import Arcs
from wsn_localize.distributed.cooperation.contraction import Contractor
from wsn_localize.wsnsimpy import AnchorNode

OPEN = wsn.AgentSettings(area=AREA, max_frame=51)
KEY = bytes(range(16))


def pair(settings=OPEN):
    return [wsn.AnchorAgent(2**63 + i, (8 * i, 0), None, settings) for i in range(2)]


def random_readings(rng, position, truth, wild):
    """One to three of any kind. The reference stands at the origin."""
    offset = truth - position
    level, distance = np.hypot(*offset[:2]), np.linalg.norm(offset)

    def near(value, bound):
        return value + on_bounds(rng, -bound, bound, 1)[0] + 8 * bound * wild

    kinds = [
        {"range": near(distance, 0.2), "range_error": 0.2},
        {"max_range": distance + rng.choice([0, 2])},
        {"bearing_deg": near(np.degrees(np.arctan2(*offset[1::-1])), 4), "bearing_error_deg": 4},
        {"range_difference": near(distance - np.linalg.norm(truth), 0.2)}
        | {"reference": "origin", "range_difference_error": 0.2},
        {"elevation_deg": near(np.degrees(np.arctan2(offset[-1], level)), 4)}
        | {"elevation_error_deg": 4},
    ]
    return [kinds[k] for k in rng.integers(len(truth) + 2, size=rng.integers(1, 4))]


class Schedule:
    """A connected core that lives on, with restarts, and others that join and die."""

    def __init__(self, rng):
        self.rng, size, outliers = rng, rng.choice([2, 2, 3]), rng.choice([0, 0, 1])
        count, self.loss = int(rng.integers(3, 8)), rng.choice([0, 0.3, 0.5, 0.8])
        self.truth, self.places = rng.uniform(0, 10, size), rng.uniform(-3, 13, (count, size))
        self.settings = wsn.AgentSettings(
            area=wsn.Box((0,) * size, (10,) * size),
            max_frame=int(rng.choice([51, rng.integers(51, 115)])),
            max_outliers=int(outliers),
            key=KEY if rng.random() < 0.3 else None,
        )
        self.origin = {"id": "origin", "position": [0] * size}
        self.addresses = [int(each) for each in rng.integers(2**64, size=count, dtype=np.uint64)]
        self.readings = [
            random_readings(rng, place, self.truth, wild=a < outliers) * int(rng.random() < 0.85)
            for a, place in enumerate(self.places)
        ]
        self.readings[1] = self.readings[1] or [{"max_range": 30}]
        self.links = nx.gnp_random_graph(count, 0.3, seed=int(rng.integers(2**31)))
        self.links.add_edges_from((a, int(rng.integers(a))) for a in range(1, count))
        self.core = count - int(rng.integers(2))  # the last may die: no path needs it
        self.events = sorted(
            [(rng.integers(60), "boot", a) for a in range(count) for _ in range(rng.integers(1, 3))]
            + [(rng.integers(60, 90), "late", a) for a in range(count)]
            + [(rng.integers(90), "die", a) for a in range(self.core, count)]
            + [(90, "die", a) for a in range(self.core, count)]
        )
        self.agents, self.mail = {}, {}

    def step(self, now):
        """Returns how many frames were sent."""
        while self.events and self.events[0][0] <= now:
            _, event, a = self.events.pop(0)
            if event == "boot":
                own = self.addresses[a], self.places[a], None, self.settings
                self.agents[a] = wsn.AnchorAgent(*own, references=[self.origin])
            if event == "die":
                self.agents.pop(a, None)
            elif a in self.agents and (rows := self.readings[a][: 1 if event == "boot" else 9]):
                self.agents[a].observe("tag", rows)
        for a, frame in self.mail.pop(now, ()):
            if a in self.agents:
                self.agents[a].receive(frame)
                assert self.truth in self.agents[a].box("tag")
        frames = [(a, frame) for a, agent in self.agents.items() for frame in agent.broadcast(now)]
        for a, frame in frames:
            assert len(frame) <= self.settings.max_frame
            for other in (b for b in self.links[a] if self.rng.random() >= self.loss):
                self.mail.setdefault(now + self.rng.integers(1, 4), []).append((other, frame))
        return len(frames)

    def is_at_rest(self):
        digests = {
            (own := agent._network.targets.get("tag")) and own.gossip.known.digest
            for agent in self.agents.values()
        }
        alike = len(digests) == 1 and None not in digests
        return alike and all(agent.status("tag") == "settled" for agent in self.agents.values())

    def steepness(self, a):
        """The factor that docs/networks.md states for a cone near the vertical."""
        angles = [row["elevation_deg"] for row in self.readings[a] if "elevation_deg" in row]
        return max([1, *(10 / abs(90 - abs(angle) - end) for angle in angles for end in (-4, 4))])

    def central(self, slip):
        """With each anchor's position in doubt by `slip`, which moves each surface by as much."""
        anchors = [
            {"id": a, "position": self.places[a], "position_error": slip * self.steepness(a)}
            for a in self.agents
        ]
        scenario = wsn.Scenario(
            area={"min": self.settings.area.min, "max": self.settings.area.max},
            anchors=[*anchors, self.origin],
            observations=[
                row | {"target": "T", "anchor": a} for a in self.agents for row in self.readings[a]
            ],
            defaults={"position_error": slip},
            max_outliers=self.settings.max_outliers,
        )
        return wsn.localize(scenario, runtime="central")["T"].box


@pytest.mark.parametrize("part", range(4))
def test_boxes_hold_at_every_event_and_end_on_the_central_one(part, trials):
    hard = {1: [1305, 1321], 2: [41, 1367], 3: [102, 543]}.get(part, [])  # steep cones, mismatches
    for seed in (*hard, *trials(12, 2500)):
        schedule = Schedule(np.random.default_rng([part, seed]))
        for now in range(30_000):
            schedule.step(now)
            if now > 90 and now % 8 == 0 and schedule.is_at_rest():
                break
        assert schedule.is_at_rest(), seed
        (box,) = {agent.box("tag") for agent in schedule.agents.values()}
        widest = schedule.central(slip=1e-4 * schedule.settings.area.diagonal)
        assert all(corner in widest for corner in corners(box)), seed
        later = sum(schedule.step(time) for time in range(now + 1, now + 257))
        assert later <= 4 * len(schedule.agents), seed


def test_a_target_is_learned_from_a_frame_and_a_late_reading_counts():
    left, right = agents = pair()
    left.observe("T", DISC)
    talk(agents, range(100))
    assert (right.targets, right.status("T")) == (("T",), "settled")
    right.observe("T", DISC)
    assert right.status("T") == "not_converged"
    talk(agents, range(100, 130))
    assert np.allclose(corners(left.box("T")), LENS, rtol=0, atol=0.005)


def test_a_conflict_reaches_everyone():
    agents = pair()
    for agent in agents:
        agent.observe("T", [{"max_range": 3.9}])
    talk(agents, range(30))
    assert [(agent.status("T"), agent.box("T")) for agent in agents] == [("inconsistent", None)] * 2


def test_over_a_one_way_link_the_listener_calms_down():
    left, right = agents = pair()
    for agent in agents:
        agent.observe("T", DISC)
    sent = []
    for now in range(20_000):
        for frame in left.broadcast(now):
            right.receive(frame)
        sent += [now] * len(right.broadcast(now))
    assert np.allclose(corners(right.box("T")), LENS, rtol=0, atol=0.005)
    assert sum(time > 10_000 for time in sent) < 10_000 / 25


def test_a_forgotten_target_does_not_echo_and_an_old_one_expires_everywhere():
    settings = replace(OPEN, lifetime=1000)
    left, right = agents = pair(settings)
    left.observe("T", DISC)
    talk(agents, range(50))
    left.forget("T")
    talk(agents, range(50, 800))
    assert (left.targets, right.targets) == ((), ("T",))
    assert left.dropped
    agents.append(late := pair(settings)[0])
    talk(agents, range(800, 990))
    assert late.targets == ("T",)
    talk(agents, range(990, 1010))
    assert (right.targets, late.targets, talk(agents, range(1010, 1400))) == ((), (), 0)


@pytest.mark.slow
def test_a_stream_of_new_ids_cannot_grow_the_memory():
    settings = replace(OPEN, max_targets=8)
    sender, listener = pair(settings)
    listener.observe("mine", DISC)
    envelope = sender._network._envelope
    sender.observe("000000", DISC)
    (body,) = [frame[8:-4] for now in range(9) for frame in sender.broadcast(now)]

    def flood(numbers):
        for number in numbers:
            listener.receive(envelope.wrap(1, b"\x06%06d" % number + body))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    full, later = flood(range(6000)), flood(range(6000, 18_000))
    tracemalloc.stop()
    assert later < 1.1 * full < 1e6
    assert listener.targets == ("mine", *(f"{number:06d}" for number in range(17_993, 18_000)))


def speakers(settings):
    """A sender and a listener of each kind of agent."""
    anchors, closed = pair(settings), chain(replace(settings, nodes=3, two_way=True))
    anchors[0].observe("T", DISC)
    start(closed, "T")
    sensors = [wsn.SensorAgent(0, settings, position=(0, 0)), wsn.SensorAgent(1, settings)]
    sensors[1].observe(0, DISC)
    return [anchors, closed[:2], sensors]


@pytest.mark.parametrize("key", [None, KEY])
@pytest.mark.parametrize("kind", range(3))
def test_mutated_frames_and_those_with_another_key_are_dropped_and_counted(kind, key):
    rng, (sender, listener) = np.random.default_rng(0), speakers(replace(OPEN, key=key))[kind]
    frame = next(frame for now in range(20) for frame in sender.broadcast(now))
    bad = [frame[:size] for size in range(len(frame))] + [rng.bytes(30) for _ in range(200)]
    bad += [
        (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame)) for bit in range(8 * len(frame))
    ]
    for other in ({"key": KEY[::-1]}, {"key": None if key else KEY}, {"max_outliers": 1}):
        stranger = speakers(replace(OPEN, **{"key": key} | other))[kind][0]
        bad += [frame for now in range(20) for frame in stranger.broadcast(now)]
    for each in (*bad, frame):
        listener.receive(each)
    assert listener.dropped == len(bad)


@pytest.mark.parametrize("kind", range(3))
def test_nonsense_under_a_good_seal_raises_nothing(kind):
    rng, (sender, listener) = np.random.default_rng(0), speakers(OPEN)[kind]
    frame = next(frame for now in range(20) for frame in sender.broadcast(now))
    envelope = pair()[0]._network._envelope
    for now in range(1500):
        body = np.frombuffer(frame[1 : -rng.choice([4, 4, 5, 9])], np.uint8).copy()
        body[rng.integers(len(body), size=2)] = rng.integers(256, size=2)
        listener.receive(envelope.wrap(frame[0] & 15, body.tobytes()))
        assert all(len(own) <= 51 for own in listener.broadcast(now))
    assert 0 < listener.dropped < 1500


def test_certified_agents_keep_to_max_frame_in_space_with_outliers():
    rng = np.random.default_rng(0)
    places, area = rng.uniform(0, 10, (6, 3)), wsn.Box((0, 0, 0), (10, 10, 10))
    boxes = []
    for limit in (None, 51):
        settings = wsn.AgentSettings(
            area=area, nodes=6, hops=1, two_way=True, max_outliers=1, max_frame=limit
        )
        agents, sizes = [wsn.AnchorAgent(a, places[a], range(6), settings) for a in range(6)], []
        for agent, place in zip(agents, places, strict=True):
            agent.start("T", [{"range": np.linalg.norm(place - 5), "range_error": 0.2}])

        def lossy(frame, sizes=sizes):
            sizes.append(len(frame))
            return frame * (rng.random() > 0.3)

        talk(agents, range(400), lossy)
        assert {agent.status("T") for agent in agents} == {"ok"}
        assert max(sizes) == 51 if limit else max(sizes) > 200
        boxes.append(corners(agents[0].box("T")))
    assert np.allclose(*boxes, rtol=0, atol=1e-9)


def with_polygons_grown(scenario, slip, monkeypatch):
    """The central result if each sensor heard its neighbours' polygons so much wider."""
    step = Contractor.step

    def blurred(self, own, arcs, heard, sources=None):
        return step(self, own, arcs, heard + slip / self.coords.unit[0], sources)

    with monkeypatch.context() as patch:
        patch.setattr(Contractor, "step", blurred)
        return wsn.localize(scenario, runtime="central")


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [2, 3])
def test_sensor_agents_reach_the_central_boxes(size, shape, trials, monkeypatch):
    touching = {"scattered": 2, "chain": 8, "mirror": 12}[shape]  # rounding shows most here
    for seed in (touching, *trials(1, 15)):
        rng = np.random.default_rng(seed)
        area = {"min": [-20] * size, "max": [90] * size}
        scenario = random_network(rng, shape, size).replace(area=area)
        settings = wsn.AgentSettings(area=wsn.Box(area["min"], area["max"]), max_frame=51, key=KEY)
        bounds = {
            name: getattr(scenario.defaults, name)
            for name in ("range_error", "bearing_error_deg", "rssi_error_db")
        } | {"rssi_at_1m_dbm": -40, "path_loss_exponent": 2.5}
        slip = scenario.defaults.position_error
        agents = {
            a.id: wsn.SensorAgent(
                ~int(a.id) % 2**64, settings, position=a.position, position_error=slip
            )
            for a in scenario.anchors
        } | {each.id: wsn.SensorAgent(int(each.id), settings) for each in scenario.targets}
        for row in scenario.observations.dicts():
            seeing, seen = agents[row["anchor"]], agents[row["target"]]
            seeing.observe(seen.address, [row | bounds])
            seen.observed_by(seeing.address, [row | bounds])

        def lossy(frame, rng=rng):
            assert len(frame) <= 51
            return frame * (rng.random() > 0.2)

        for now in range(0, 1200, 20):
            talk(list(agents.values()), range(now, now + 20), lossy)
            assert all(each.true_position in agents[each.id].box() for each in scenario.targets)
        slip = 1e-4 * settings.area.diagonal
        for fix in (fix for fix in with_polygons_grown(scenario, slip, monkeypatch) if fix.box):
            assert agents[fix.id].status() == "settled"
            room = 0.01 * fix.box.diagonal + slip
            assert holds(corners(fix.box), corners(agents[fix.id].box()), room), seed


RADIO = {"loss": 0.4, "max_frame": 51, "crashes": [{"anchor": "A1", "at": 9, "restart": 60}]}


@pytest.mark.parametrize("cooperative", [False, True])
def test_the_runtime_holds_the_truth_throughout_and_ends_near_the_central_box(cooperative):
    count = {"targets": 12, "reach": 6} if cooperative else {}
    scenario = wsn.generate(9, cooperative=cooperative, range_error=0.1, seed=2, **count)
    result = wsn.localize(scenario.replace(radio=RADIO), trace=True)
    for fix, central, target in zip(result, wsn.localize(scenario), scenario.targets, strict=True):
        assert fix.status == "ok"
        assert np.allclose(corners(fix.box), corners(central.box), rtol=0, atol=0.01)
        boxes = [each.box for each in result.history[fix.id] if each.box]
        assert len(boxes) > 1
        assert all(target.true_position in box for box in boxes)


@pytest.mark.parametrize(
    ("keys", "options", "status"),
    [
        ({"radio": {"crashes": [{"anchor": "A1", "at": 3}]}}, {}, "partitioned"),
        ({"communication_range": 0.1}, {}, "partitioned"),
        ({}, {"max_rounds": 3}, "not_converged"),
        ({}, {"loss": 1}, "not_converged"),
    ],
)
def test_the_runtime_says_when_the_anchors_did_not_agree(keys, options, status):
    (fix,) = wsn.localize(wsn.generate(9, seed=2).replace(**keys), runtime="gossip", **options)
    assert (fix.status, fix.contains_truth) == (status, True)


def test_misuse_is_named():
    for settings, words in [
        ({"max_frame": 50}, "at least 51"),
        ({"key": b"secret"}, "at least 16 bytes"),
        ({"mode": "both"}, "robust box needs nodes"),
    ]:
        with pytest.raises(wsn.InputError, match=words):
            replace(OPEN, **settings)
    with pytest.raises(wsn.InputError, match="shorten it by 6 bytes"):
        pair()[0].observe("x" * 40, DISC)
    with pytest.raises(wsn.InputError, match="give in_neighbours"):
        wsn.AnchorAgent(0, (0, 0), None, replace(OPEN, nodes=2))
    with pytest.raises(wsn.InputError, match="needs an area"):
        wsn.localize(wsn.generate(5).replace(area=None), runtime="gossip")


def test_wsnsimpy_carries_open_anchors_and_sensors():
    simulator, settings = Simulator(until=150, timescale=0), replace(OPEN, max_frame=100)
    agents = [*pair(settings), *speakers(replace(settings, key=KEY))[2]]
    for place, agent in enumerate(agents):
        node = simulator.add_node(AnchorNode, (place, 0))
        node.agent, node.tx_range = agent, 9
    for agent in agents[:2]:
        agent.observe("T", DISC)
    simulator.run()
    assert np.allclose(corners(agents[0].box("T")), LENS, rtol=0, atol=0.005)
    assert np.allclose(corners(agents[3].box()), [[-5, -5], [5, 5]], rtol=0, atol=0.01)


def test_a_sensor_works_out_its_links_once_for_a_run_of_readings(monkeypatch):
    sizes, arcs_of = [], Arcs.of

    def counted(readings, *rest):
        sizes.append(sum(map(len, readings)))
        return arcs_of(readings, *rest)

    monkeypatch.setattr(Arcs, "of", counted)
    sensor = wsn.SensorAgent(0, wsn.AgentSettings(area=wsn.Box((0, 0), (9, 9))))
    for now in range(0, 60, 20):
        for reading in range(40):
            sensor.observe(1 + reading % 4, [{"range": 3, "range_error": 1}])
        for step in range(20):
            sensor.broadcast(now + step)
    assert sizes == [4, 4, 4]  # one merged reading for each neighbour


def test_replayed_frames_push_out_a_learned_target_but_never_an_observed_one():
    settings = wsn.AgentSettings(area=wsn.Box((0, 0), (9, 9)), max_targets=4, key=bytes(16))
    sender, agent = (wsn.AnchorAgent(address, (0, 0), None, settings) for address in (1, 2))

    def frames_about(target):
        sender.observe(target, [{"max_range": 5}])
        frames = [frame for now in range(12) for frame in sender.broadcast(now)]
        sender.forget(target)
        return frames

    recorded = [frame for old in range(4) for frame in frames_about(f"old{old}")]
    agent.observe("observed", [])
    for frame in frames_about("learned") + recorded:
        agent.receive(frame)
    assert agent.targets == ("observed", "old1", "old2", "old3")
