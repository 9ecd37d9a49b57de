"""The C node's boxes beside the exact ones, and what it does with bad input."""

from dataclasses import replace
from math import inf, nan

import numpy as np
import pytest

import wsn_localize as wsn
from tests.localizer.distributed.test_wire_3 import FRAMES, READINGS, SETTINGS
from tests.mote import binding as codes
from tests.mote.binding import Mote, Settings
from tests.mote.conftest import built
from tests.support.commands import corners, holds
from tests.support.moving import KEY, random_readings
from wsn_localize.distributed.agents.settings import envelope_of

LAYOUTS = ["usual"] * 5 + ["tangent", "in a line", "one spot", "far", "on the edge"]
FIXES_A_SEED = 250


def random_fix(rng, layout, low, size):
    """The truth, and for each anchor its place, its position error and its readings."""
    count = rng.integers(3, 7)
    truth = low + size * rng.uniform(0, 1, 2)
    places = low + size * rng.uniform(-0.2, 1.2, (count, 2))
    slip = size * rng.choice([0, 0.003]) * (layout == "usual")
    if layout in ("tangent", "in a line"):
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, np.pi)])
        along = size * rng.uniform(-1, 1, (count, 1)) * [np.cos(angle), np.sin(angle)]
        places = truth + along + size * rng.choice([0, 1e-6, 0.1]) * (layout == "in a line")
    elif layout == "one spot":
        places = places[0] + size * rng.choice([0, 1e-5, 1e-3]) * rng.normal(size=(count, 2))
    elif layout == "far":
        places = truth + size * 10 ** rng.uniform(0, 2.3, (count, 1)) * rng.normal(size=(count, 2))
    elif layout == "on the edge":
        truth = np.where(rng.random(2) < 0.7, low + size * rng.integers(2, size=2), truth)
    seen = []
    for place in places:
        rows = random_readings(rng, truth - place, flat_kinds=True)
        if layout == "tangent":
            error = size * rng.choice([1e-9, 1e-4, 0.01])
            distance = np.linalg.norm(truth - place) + error * rng.choice([0.999, -0.999])
            rows = [{"range": max(distance, 0), "range_error": error}]
        seen.append((place, slip, rows))
    return truth, seen


def talked_out(library, settings, seen, now):
    """The first of some anchors that all hear each other, and all frames, once they fall silent."""
    motes = [Mote(library, a, place, settings, slip) for a, (place, slip, _) in enumerate(seen)]
    for mote, (_, _, rows) in zip(motes, seen, strict=True):
        mote.observe("T", [row | {"time": now} for row in rows])
    frames = []
    for turn in range(20):
        before = len(frames)
        for sender in motes:
            for frame in sender.broadcast(now + 0.3 * turn):
                frames.append(frame)
                for mote in (each for each in motes if each is not sender):
                    mote.receive(frame)
        if len(frames) == before:
            break
    return motes[0], frames


@pytest.mark.filterwarnings("ignore::wsn_localize.ScenarioWarning")
@pytest.mark.parametrize("part", range(4))
def test_the_box_holds_the_exact_one_and_is_hardly_wider(library, part, trials):
    for seed in trials(4, 100):
        rng = np.random.default_rng([part, seed])
        size = rng.choice([1e-3, 1, 45, 2e5])
        low = size * rng.choice([0, -0.5, 1e5], 2)
        area = wsn.Box(tuple(low), tuple(low + size))
        settings = wsn.AgentSettings(area=area, max_speed=0, period=0.1)
        now = rng.choice([0, 3e7, 1.7e9])
        layouts = rng.choice(LAYOUTS, FIXES_A_SEED)
        fixes = [random_fix(rng, layout, low, size) for layout in layouts]
        exact = exact_boxes(area, fixes, 0)
        # Rounding moves a circle's centre by up to 0.71 steps, and its radius by 1.71 more.
        rounded = exact_boxes(area, fixes, 2.42 * step_of(size))
        ratios = []
        for fix, (layout, (truth, seen)) in enumerate(zip(layouts, fixes, strict=True)):
            mote, frames = talked_out(library, settings, seen, now)
            case = part, seed, fix, layout
            assert mote.box("T", now) or not frames, case
            box = mote.box("T", now) or area
            assert truth in box, case
            # The exact box is rounded outward too, by far less than a step.
            assert holds(corners(box), corners(exact[fix]), 1e-3 * step_of(size)), case
            if layout == "usual":
                assert box.diagonal <= 1.01 * rounded[fix].diagonal, case
                assert mote.best("T", now) in box, case
                agent = wsn.AnchorAgent(9, low, None, settings)
                for frame in frames:
                    agent.receive(frame)
                ratios.append(box.diagonal / agent.box("T", now).diagonal)
        print("beside an agent that has the same frames", np.quantile(ratios, [0.5, 0.99, 1]))
        assert np.median(ratios) < 1.01


def exact_boxes(area, fixes, more_slip):
    rows = [
        row | {"target": fix, "anchor_position": place, "anchor_position_error": slip + more_slip}
        for fix, (_, seen) in enumerate(fixes)
        for place, slip, own in seen
        for row in own
    ]
    scenario = wsn.Scenario(area={"min": area.min, "max": area.max}, observations=rows)
    return [fix.box for fix in wsn.localize(scenario, runtime="central", jobs=1)]


def step_of(size):
    return 2 ** np.floor(np.log2(size / 2**0.5) + 1) / 2**15


@pytest.mark.parametrize("name", READINGS)
def test_it_reads_the_test_vectors_and_python_reads_its_frames(library, name):
    settings = replace(SETTINGS, key=KEY if name == "sealed" else None)
    now = READINGS[name][-1]["time"]
    sender, listener = (Mote(library, 7, (10, 20), settings) for _ in range(2))
    assert listener.receive(bytes.fromhex(FRAMES[name])) == codes.OK
    agent = wsn.AnchorAgent(1, (0, 0), None, settings)
    sender.observe("cart", READINGS[name])
    for frame in sender.broadcast(now):
        agent.receive(frame)
    boxes = [corners(each.box("cart", now + 1)) for each in (sender, listener, agent)]
    assert np.allclose(boxes, boxes[0], rtol=0, atol=0.01)
    assert agent.box("cart", now + 1).diagonal < 20


def test_it_passes_over_sheets_and_frames_of_other_kinds(library):
    origin = {"id": "origin", "position": [0, 0]}
    agent = wsn.AnchorAgent(1, (20, 20), None, SETTINGS, references=[origin])
    difference = {"range_difference": -9, "range_difference_error": 0.1, "reference": "origin"}
    agent.observe("cart", [{"time": 0, "max_range": 10} | difference])
    mote = Mote(library, 2, (0, 0), SETTINGS)
    assert [mote.receive(frame) for frame in agent.broadcast(0)] == [codes.OK]
    assert np.allclose(corners(mote.box("cart", 0)), [[10, 10], [30, 30]], rtol=0, atol=0.03)
    assert agent.box("cart", 0).diagonal < 27
    for name in ("place", "clock"):
        assert mote.receive(bytes.fromhex(FRAMES[name])) == codes.PASSED_OVER


def test_bad_input_gets_its_code_and_changes_no_box(library):
    mote = Mote(library, 1, (10, 20), replace(SETTINGS, max_frame=51))
    frame = bytes.fromhex(FRAMES["ring"])
    assert mote.receive(frame) == codes.OK
    box = mote.box("cart", 100)
    for code, name, *arguments in [
        *((codes.BAD_NUMBER, "observe_range", b"cart", 100, x, 0.1) for x in (nan, inf, -1)),
        *((codes.BAD_NUMBER, "observe_range", b"cart", 100, 5, x) for x in (nan, inf, -0.1)),
        *((codes.BAD_NUMBER, "observe_max_range", b"cart", 100, x) for x in (nan, -1)),
        *((codes.BAD_NUMBER, "observe_bearing", b"cart", 100, *x) for x in [(nan, 1), (0, -1)]),
        *((codes.BAD_TIME, "observe_range", b"cart", x, 5, 0.1) for x in (nan, inf, 1e12)),
        *((codes.BAD_ID, "observe_range", x, 100, 5, 0.1) for x in (None, b"", b"x" * 21)),
        (codes.PASSED_OVER, "observe_bearing", b"cart", 100, 0, 91),
        (codes.PASSED_OVER, "observe_max_range", b"cart", 100, 1e9),
    ]:
        assert mote.call(name, *arguments) == code, (name, arguments)
    for bit in range(8 * len(frame)):
        damaged = (int.from_bytes(frame) ^ 1 << bit).to_bytes(len(frame))
        assert mote.receive(damaged) == mote.receive(frame[: bit // 8]) == codes.BAD_CHECK
    assert mote.receive(envelope_of(SETTINGS).wrap(0, frame[1:-5])) == codes.BAD_FRAME
    assert mote.receive(frame * 2) == codes.BAD_FRAME
    assert (
        Mote(library, 1, (0, 0), replace(SETTINGS, max_speed=2)).receive(frame) == codes.BAD_CHECK
    )
    assert mote.box("cart", 100) == box
    assert [mote.box("cart", nan), mote.box("other", 100), mote.broadcast(nan)] == [None, None, []]


@pytest.mark.parametrize(
    "keys",
    [
        {"area": (0, 0, 0, 0)},
        {"area": (0, 0, -1, 5)},
        {"area": (0, 0, nan, 5)},
        {"max_speed": -1},
        {"clock_error": nan},
        {"period": inf},
        {"max_frame": 50},
    ],
)
def test_a_node_with_bad_settings_does_nothing(library, keys):
    mote = Mote(library, 1, (0, 0), Settings(**{"area": (0, 0, 5, 5)} | keys))
    assert mote.started == mote.receive(b"frame") == codes.BAD_SETTINGS
    assert mote.observe("cart", [{"time": 0, "max_range": 1}]) == [codes.BAD_SETTINGS]


def test_settings_that_are_left_out_are_pythons_defaults(library):
    mote = Mote(library, 1, (0, 0), Settings(area=(0, 0, 5, 5)))
    agent = wsn.AnchorAgent(
        2, (0, 0), None, wsn.AgentSettings(area=wsn.Box((0, 0), (5, 5)), max_speed=0)
    )
    mote.observe("cart", [{"time": 0, "max_range": 1}])
    agent.receive(*mote.broadcast(0))
    assert agent.box("cart", 999).max == pytest.approx((1, 1), abs=1e-3)


def test_full_tables_only_widen_a_box_and_replays_push_out_no_live_target(tmp_path):
    library = built(tmp_path, "-DWSN_MAX_ROWS=4", "-DWSN_MAX_TARGETS=2")
    settings, rng = replace(SETTINGS, max_speed=0), np.random.default_rng(0)
    mote = Mote(library, 0, (0, 0), settings)
    old = []
    for time in range(40):
        truth, seen = random_fix(rng, "usual", np.zeros(2), 50)
        for address, (place, slip, rows) in enumerate(seen):
            sender = Mote(library, address, place, settings, slip)
            sender.observe(f"tag {time}", [row | {"time": time} for row in rows])
            old += sender.broadcast(time)
            assert mote.receive(old[-1]) == codes.OK
            mote.broadcast(time)
        statuses = {mote.receive(frame) for frame in old}
        assert (codes.NO_ROOM in statuses) == (time > 1)
        assert truth in mote.box(f"tag {time}", time)


def test_a_node_that_joins_late_is_answered_and_a_quiet_network_sends_little(library):
    settings = replace(SETTINGS, max_speed=0)
    early, late = (Mote(library, a, (10 + 8 * a, 20), settings) for a in range(2))
    early.observe("cart", [{"time": 0, "max_range": 2}])
    assert 3 < sum(len(early.broadcast(step / 10)) for step in range(600)) < 15
    late.observe("cart", [{"time": 60, "max_range": 30}])
    early.receive(*late.broadcast(60))
    late.receive(*early.broadcast(60.1))
    assert late.box("cart", 60.1) == early.box("cart", 60.1)
