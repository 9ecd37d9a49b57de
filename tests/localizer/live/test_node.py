"""Real `wsn-localize node` processes, which talk only to each other, on loopback."""

import json
import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import urllib.request

import numpy as np
import pytest

import wsn_localize as wsn
from tests.localizer.live.conftest import ANCHORS, SITE
from tests.support.commands import ROOT, run
from tools.broker import wait_until
from tools.network import free_ports, start_node, tell
from wsn_localize.distributed.agents.settings import envelope_of
from wsn_localize.distributed.moving.frames import Kind, time_bytes

NODE_SITE = SITE | {"area": {"min": [-5, -5], "max": [15, 15]}}
SETTINGS = wsn.AgentSettings(
    area=wsn.Box((-5, -5), (15, 15)), max_speed=1, clock_error=0.05, period=0.1, lifetime=600
)


def cart_at(now):
    return 5 + 3 * math.cos(now / 3), 5 + 3 * math.sin(now / 3)  # at the speed limit


class Node:
    def __init__(self, folder, name, port, peers, flags, environment):
        self.name = name
        self.out, self.err = (folder / f"{name}-{time.time()}.{end}" for end in ("out", "err"))
        with self.out.open("w") as out, self.err.open("w") as err:
            flags = [f"--anchor={name}", *flags] if name else flags
            options = {"stdout": out, "stderr": err, "env": os.environ | environment}
            self.process = start_node(folder / "site.json", port, peers, *flags, **options)

    @property
    def notes(self):
        return self.err.read_text()

    @property
    def fixes(self):
        return list(map(json.loads, self.out.read_text().split("\n")[:-1]))

    def wait_for(self, is_done):
        wait_until(lambda: is_done() or self.process.poll() is not None)
        assert is_done(), self.notes

    def wait_for_a_small_box(self):
        since = time.time()
        self.wait_for(lambda: any(x["time"] > since and x["radius"] < 1.5 for x in self.fixes))

    def end(self):
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(60) == 130
        assert "Traceback" not in self.notes


@pytest.fixture
def nodes(tmp_path):
    started = []

    def start(name, port, peers=(), *flags, environment=None, **keys):
        (tmp_path / "site.json").write_text(json.dumps(NODE_SITE | keys)) if not started else None
        started.append(Node(tmp_path, name, port, peers, flags, environment or {}))
        return started[-1]

    yield start
    for node in started:
        node.process.kill()
        node.process.communicate()


@pytest.fixture
def radio():
    """A list of nodes, each of which gets a range to the cart four times a second."""
    fed, is_over = [], threading.Event()

    def feed():
        rng, known = np.random.default_rng(0), set()
        while not is_over.wait(0.25):
            for node in list(fed):
                if node not in known:
                    known.add(node)
                    tell(node.process, "time,target,range")
                now = time.time()
                distance = math.dist(ANCHORS[node.name], cart_at(now)) + rng.choice([-0.1, 0.1])
                tell(node.process, f"{now!r},cart,{distance}")

    thread = threading.Thread(target=feed)
    thread.start()
    yield fed
    is_over.set()
    thread.join()


def check_all_hold(*nodes):
    for node in nodes:
        assert node.fixes
        for fix in node.fixes:
            assert fix["status"] == "ok"
            assert cart_at(fix["time"]) in wsn.Box(**fix["box"])
            assert fix["best"] in wsn.Box(**fix["box"])


def test_all_boxes_hold_while_a_node_is_killed_and_comes_back(nodes, radio):
    *ports, map_port = free_ports(4)
    key = {"environment": {"WSN_LOCALIZE_KEY": "sixteen bytes or more"}}
    a, b, c = (nodes(name, port, ports, **key) for name, port in zip("ABC", ports, strict=True))
    listener = nodes(None, map_port, ports[:2], "--serve=0", **key)  # nobody lists it
    radio += [a, b, c]
    for node in (a, b, c, listener):
        node.wait_for_a_small_box()

    b.process.kill()
    b.process.wait()
    seen = len(listener.fixes)
    listener.wait_for(lambda: len(listener.fixes) > seen + 3)
    again = nodes("B", ports[1], ports, **key)
    radio.append(again)
    again.wait_for_a_small_box()  # its own ring alone leaves a radius of 4 and more

    url = listener.notes.split("the live map is at ")[1].split()[0]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=30) as page:
        assert b"hall" in page.read()
    for node in (a, again, c, listener):
        node.end()
    check_all_hold(a, b, again, c, listener)
    assert any(fix["zones"]["inside"] == ["hall"] for fix in listener.fixes)
    assert any(fix["events"] for fix in listener.fixes)


def test_junk_is_counted_a_flood_stops_no_fix_and_a_clock_that_is_ahead_is_named(nodes, radio):
    (port,) = free_ports(1)
    node = nodes("A", port)
    radio.append(node)
    node.wait_for(lambda: node.fixes)
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.connect(("127.0.0.1", port))
        agent = wsn.AnchorAgent(7, (0, 10), None, SETTINGS)
        agent.observe("pallet", [{"time": time.time(), "max_range": 1}])
        (frame,) = agent.broadcast(time.time())
        for datagram in (frame[:-1], b"", b"GET /", frame * 100, frame):
            peer.send(datagram)
        node.wait_for(lambda: any(fix["id"] == "pallet" for fix in node.fixes))

        seen = len(node.fixes)
        for _ in range(2_000):
            for _ in range(500):
                peer.send(frame[:-2])
            if len(node.fixes) > seen + 4:
                break
        assert len(node.fixes) > seen + 4
        assert "ahead" not in node.notes

        def greet():
            peer.send(
                envelope_of(SETTINGS).wrap(Kind.CLOCK, time_bytes(int(time.time() + 3) * 640))
            )
            return any("may miss" in "".join(fix["warnings"]) for fix in node.fixes)

        node.wait_for(greet)
        assert f"the clock of 127.0.0.1:{peer.getsockname()[1]} is ahead by" in node.notes
    node.end()
    tally = node.notes.split("dropped datagrams in all: ")[1]
    assert all(words in tally for words in ("damaged", "2 foreign", "1 too large"))


def test_it_allows_for_max_delay_and_names_the_readings_that_it_leaves_out(nodes):
    node = nodes("A", 0, max_delay=2, observations={"path": "-", "missing": ["-"]})
    tell(node.process, "time,target,anchor,max_range")
    node.wait_for(lambda: "listening at 127.0.0.1:" in node.notes)
    now = time.time()
    for line in (f"{now},x,B,1", f"{now + 99},x,A,1", f"{now - 99},x,A,1", "12.5,tag,A,1"):
        tell(node.process, line)
    node.wait_for(lambda: node.fixes)
    node.process.stdin.close()
    node.process.stdin = None
    (fix,) = node.fixes
    assert fix["id"] == "tag"
    assert 1 + 2 + 0.05 <= fix["box"]["max"][0] <= 1 + 2.06 + fix["time"] - now
    node.end()
    for words in ("not those of 'A'", "ahead of the wall clock", "no dates", "left out 3 readings"):
        assert words in node.notes


@pytest.mark.parametrize(
    ("flags", "keys", "words"),
    [
        (["--listen=0.0.0.0:0"], {}, "WSN_LOCALIZE_KEY"),
        (["--anchor=Z"], {}, "no anchor 'Z'"),
        (["--peer=here"], {}, "--peer takes a port"),
        (["--record=x.log"], {}, "--record needs --anchor"),
        ([], {"area": None}, "needs an area"),
        ([], {"cooperative": True}, "a node is an anchor"),
    ],
)
def test_what_a_node_cannot_do_is_named(flags, keys, words, tmp_path):
    (tmp_path / "site.json").write_text(json.dumps(NODE_SITE | keys))
    refused = run("wsn-localize", "node", "site.json", *flags, cwd=tmp_path)
    assert refused.returncode == 2
    assert words in refused.stderr


@pytest.mark.slow
def test_the_warehouse_network_outlives_an_anchor_and_ends_with_ctrl_c(tmp_path):
    command = [sys.executable, "-m", "tools.network", "--serve=0"]
    out = tmp_path / "out"
    with out.open("w") as file:
        network = subprocess.Popen(command, cwd=ROOT, stdout=file, stderr=file)
    try:
        wait_until(lambda: out.read_text().count("listening at") == 12)
        wait_until(lambda: "the live map is at" in out.read_text())
        lines = out.read_text().splitlines()
        anchors = [int(line.split()[-1]) for line in lines if " is process " in line]
        url = out.read_text().split("the live map is at ")[1].split()[0]
        os.kill(anchors.pop(), signal.SIGKILL)
        killed = time.time()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(url + "events", timeout=60) as events:
            for _, line in zip(range(2_000), events, strict=False):
                batches = json.loads(line[5:])["batches"] if line.startswith(b"data:") else []
                if any(each["fixes"]["moment"][0] > killed + 2 for each in batches):
                    break
            else:
                pytest.fail("the map has stopped")
    finally:
        network.send_signal(signal.SIGINT)
        assert network.wait(60) == 0
    for anchor in anchors:
        with pytest.raises(ProcessLookupError):
            os.kill(anchor, 0)
    assert "Traceback" not in out.read_text()
