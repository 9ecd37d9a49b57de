import gc
import runpy
import tracemalloc

import numpy as np
import pytest

import wsn_localize as wsn
from tests.support.commands import ROOT, corners

AREA = wsn.Box((-10, -10), (20, 10))
SETTINGS = wsn.AgentSettings(area=AREA, nodes=3, two_way=True)
DISC = [{"max_range": 5}]
LENS = [[3, -3], [5, 3]]


def chain(settings=SETTINGS, error=0.0):
    """Two observers 8 apart, and a relay between them."""
    hears = [[1], [0, 2], [1]]
    return [
        wsn.AnchorAgent(i, (4 * i, 0), hears[i], settings, position_error=error) for i in range(3)
    ]


def start(agents, target):
    for agent, seen in zip(agents, (DISC, [], DISC), strict=True):
        agent.start(target, seen)


def talk(agents, times, damage=lambda frame: frame):
    sent = 0
    for now in times:
        for sender in agents:
            for frame in sender.broadcast(now):
                sent += 1
                for listener in agents:
                    listener.receive(damage(frame))
    return sent


def test_agents_agree_and_fall_silent():
    agents = chain()
    start(agents, "T")
    assert (agents[1].box("T"), agents[1].status("T")) == (AREA, "not_converged")
    talk(agents, range(30))
    assert all(agent.status("T") == "ok" for agent in agents)
    assert all(np.allclose(corners(agent.box("T")), LENS) for agent in agents)
    assert talk(agents, range(30, 300)) == 0


def test_damaged_and_foreign_frames_are_dropped_and_counted():
    rng, agents = np.random.default_rng(0), chain()
    start(agents, "T")

    def damage(frame):
        place = rng.integers(len(frame))
        flipped = frame[:place] + bytes([frame[place] ^ 1]) + frame[place + 1 :]
        return [frame, frame[:place], flipped, rng.bytes(place)][rng.integers(4)]

    talk(agents, range(3000), damage)
    assert all(
        agent.status("T") == "ok" and np.allclose(corners(agent.box("T")), LENS) for agent in agents
    )

    elsewhere = wsn.AgentSettings(area=wsn.Box((90, -10), (120, 10)), nodes=3)
    stranger, before = wsn.AnchorAgent(1, (100, 0), [0], elsewhere), agents[0].dropped
    stranger.start("T", DISC)
    for frame in stranger.broadcast(0):
        agents[0].receive(frame)
    assert agents[0].dropped == before + 4


def test_an_anchor_that_starts_late_or_reboots_catches_up():
    agents = chain()
    start(agents, "T")
    talk(agents, range(30))
    agents[0] = chain()[0]
    talk(agents, range(30, 40))
    agents[0].start("T", DISC)
    talk(agents, range(40, 50))
    assert agents[0].status("T") == "ok"
    assert agents[0].box("T") == agents[2].box("T")


def test_both_boxes():
    agents = chain(
        wsn.AgentSettings(area=AREA, nodes=3, mode="both", policy="worst-case"), error=0.5
    )
    start(agents, 7)
    talk(agents, range(60))
    assert agents[1].box(7).min[0] == pytest.approx(2.5)
    assert agents[1].robust_box("7").min[0] == pytest.approx(3.5)


@pytest.mark.slow
def test_a_moving_target_needs_bounded_memory():
    agents = chain()

    def track(epochs):
        for epoch in epochs:
            start(agents, epoch)
            talk(agents, range(10 * epoch, 10 * epoch + 10))
            for agent in agents:
                assert agent.status(epoch) == "ok"
                agent.forget(epoch)
        gc.collect()

    track(range(60))
    tracemalloc.start()
    track(range(60, 160))
    kept = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, f"{ROOT}/*")])
    tracemalloc.stop()
    assert sum(each.size for each in kept.statistics("filename")) < 30_000
    assert agents[0].targets == ()


def test_misuse_is_named():
    agent = chain()[0]
    with pytest.raises(wsn.InputError, match="not started"):
        agent.box("T")
    with pytest.raises(wsn.ScenarioError, match="has no range_error"):
        agent.start("T", [{"range": 3}])
    agent.start("T")
    with pytest.raises(wsn.InputError, match="started already"):
        agent.start("T")
    with pytest.raises(wsn.InputError, match="computes no robust box"):
        agent.robust_box("T")


@pytest.mark.slow
@pytest.mark.parametrize("example", ["plain_simpy", "with_wsnsimpy"])
def test_simulator_examples_follow_a_moving_target(example):
    names = runpy.run_path(ROOT / "docs" / "examples" / f"{example}.py")
    now = names["now"]
    boxes = [agent.box("cart", now) for agent in names["agents"]]
    assert all(names["cart_at"](now) in box for box in boxes)
    assert np.median([box.diagonal for box in boxes]) < 5
    assert np.linalg.norm(np.subtract(names["cart_at"](now), names["cart_at"](0))) > 20
    if example == "with_wsnsimpy":
        assert len(names["agents"]) == 36
        assert names["collisions"] > 100


@pytest.mark.parametrize("nodes", [4, 5, 1000])
@pytest.mark.parametrize("observer", range(4))
def test_a_ring_halts_with_a_link_gone_however_loosely_it_is_counted(nodes, observer):
    settings = wsn.AgentSettings(area=AREA, nodes=nodes, two_way=True)
    agents = [wsn.AnchorAgent(i, (0, 0), [(i - 1) % 4, (i + 1) % 4], settings) for i in range(4)]
    for now in range(400):
        for sender in agents:
            if now == 150 * (sender.address == observer):  # nobody may halt without it
                sender.start("T", DISC * (sender.address == observer))
            for frame in sender.broadcast(now):
                for listener in agents:
                    if {sender.address, listener.address} != {1, 2}:
                        listener.receive(frame)
    assert {agent.status("T") for agent in agents} == {"ok"}
    assert all(np.allclose(corners(agent.box("T")), [[-5, -5], [5, 5]]) for agent in agents)
