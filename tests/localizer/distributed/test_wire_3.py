"""The test vectors, read by a decoder that knows only docs/wire-format.md, and by the agents."""

import hmac
import re
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest

import wsn_localize as wsn
from rcc_core.spatial import ConstraintTable
from tests.support.commands import ROOT, read
from tests.support.moving import KEY

FRAMES = read(ROOT / "tests" / "released" / "0.4" / "frames.json")
SETTINGS = wsn.AgentSettings(
    area=wsn.Box((0, 0), (50, 50)), max_speed=1.5, clock_error=0.01, period=0.1
)
CONTEXT = struct.pack("<9d", 0, 0, 50, 50, 0, 1.5, 0.01, 0.1, 100_000)
READINGS = {
    "ring": [{"time": 100, "range": 5, "range_error": 0.25}],
    "two times": [
        {"time": 100, "max_range": 5},
        {"time": 100.5, "bearing_deg": 0, "bearing_error_deg": 45},
    ],
    "sealed": [{"time": -2, "max_range": 5}],
}


def decoded(frame, key):
    """All whole numbers of a frame, in the order in which the page lists them."""
    content = frame[: -8 if key else -4]
    crc = struct.pack("<I", zlib.crc32(CONTEXT + content))
    assert frame == content + (hmac.digest(key, CONTEXT + content, "sha256")[:8] if key else crc)
    rest = list(content)

    def take(count):
        return bytes(rest.pop(0) for _ in range(count))

    def numbers(count, width):
        bits = int.from_bytes(take(-(-count * width // 8)), "little")
        return [(bits >> i * width) % 2**width - 2 ** (width - 1) for i in range(count)]

    kind = rest.pop(0) - 0xA0
    if kind != 5:
        assert take(rest.pop(0)) == (b"cart" if kind == 0 else b"\x07")
    found = [int.from_bytes(take(6), "little", signed=True)]
    if kind == 4:
        found += numbers(2, rest.pop(0))
        first, count, width = take(3)
        return [*found, first + count, *set(numbers(count, width))]
    while rest:
        found += numbers(3, rest.pop(0) % 64)
        if rest and (step := rest.pop(0)):
            found.append(step if step < 128 else step - 128 + 128 * rest.pop(0))
    return found


@pytest.mark.parametrize("name", FRAMES)
def test_the_page_says_what_each_vector_holds(name):
    page = (ROOT / "docs" / "wire-format.md").read_text(encoding="utf-8")
    content = page.split(f"`{FRAMES[name]}` |")[1].splitlines()[0].replace("\N{MINUS SIGN}", "-")
    stated = [int(x.replace(",", "")) for x in re.findall(r"-?\d+(?:,\d{3})?", content)]
    assert decoded(bytes.fromhex(FRAMES[name]), KEY if name == "sealed" else None) == stated


@pytest.mark.parametrize("name", READINGS)
def test_anchors_send_and_take_the_vectors(name):
    settings = replace(SETTINGS, key=KEY if name == "sealed" else None)
    sender, listener = (wsn.AnchorAgent(7, (10, 20), None, settings) for _ in range(2))
    now = READINGS[name][-1]["time"]
    sender.observe("cart", READINGS[name])
    assert sender.broadcast(now) == [bytes.fromhex(FRAMES[name])]
    listener.receive(bytes.fromhex(FRAMES[name]))
    reach = {"ring": 5.25, "two times": 5.75, "sealed": 5}[name] + 1.5 * 0.01
    assert listener.box("cart", now).max[0] == pytest.approx(10 + reach, abs=0.005)


def test_a_sensor_takes_the_vector_of_a_place():
    sensor = wsn.SensorAgent(1, SETTINGS)
    sensor.observe(7, [{"time": 500, "max_range": 2}])
    sensor.receive(bytes.fromhex(FRAMES["place"]))
    assert sensor.box(500).max == pytest.approx((12.5, 22.5), abs=0.01)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_grown_constraint_lets_in_all_that_is_within_its_way(dimension):
    rng = np.random.default_rng(0)
    count = 40_000
    head = np.arange(count), np.zeros(count, np.int64)
    axes, moves = (
        x / np.linalg.norm(x, axis=1)[:, None] for x in rng.normal(size=(2, count, dimension))
    )
    centers, points = rng.uniform(-1, 1, (2, count, dimension))
    bounds, ways = rng.uniform(0, 1, (2, count))
    slopes = rng.choice([-1, 1], count) * (1 - rng.random(count) ** 8)
    for table in (
        ConstraintTable.half_spaces(*head, axes, bounds),
        ConstraintTable.balls(*head, centers, bounds),
        ConstraintTable.exteriors(*head, centers, bounds),
        ConstraintTable.sheets(*head, centers, axes, bounds - 0.5, slopes),
    ):
        was_inside = table.excess(points) <= 0
        moved = points + moves * ways[:, None]
        assert (table.excess(moved)[was_inside] > 0).any()
        assert (table.grown(ways).excess(moved)[was_inside] <= 1e-9).all()
