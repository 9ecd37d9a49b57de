"""A live run on one core: 300 tags through a broker, each heard by four anchors at 10 Hz."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from tools.benchmark.measuring import SCRIPTS, Row, duration
from tools.benchmark.scale import CORNERS, FOUR_CORNERS
from tools.broker import Broker

TAGS = 300
RATE = 10
SHORT_RUN = 10
"""In seconds. The whole run is ten times as long."""
SCENARIO = FOUR_CORNERS | {
    "observations": {"format": "jsonl", "columns": {"target": "topic.2", "range": "m[{anchor}]"}},
    "defaults": {"range_error": 0.2, "max_speed": 1},
}


def resident_megabytes(process):
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def send_rounds(client, first, count):
    """Publish so many rounds of all tags, spread evenly, and return when each message was sent."""
    start = time.monotonic()
    sent = []
    for step in range(count):
        turns = (first + step) / RATE / 7 + np.arange(TAGS)
        places = 5 + 4 * np.column_stack([np.sin(turns), np.cos(0.7 * turns)])
        ranges = np.linalg.norm(places[:, None] - CORNERS, axis=2).round(3).tolist()
        for tag, own in enumerate(ranges):
            time.sleep(max(0, start + (step + tag / TAGS) / RATE - time.monotonic()))
            sent.append(time.monotonic())
            client.publish(f"in/{tag}", json.dumps({"m": own}))
    return sent


def live():
    with tempfile.TemporaryDirectory() as name, Broker(Path(name)) as broker:
        path = Path(name) / "site.json"
        path.write_text(json.dumps(SCENARIO))
        client = broker.client("out/+")
        flags = "--follow", "--source", f"{broker.url}/in/+", "--publish", f"{broker.url}/out"
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        core = str(min(os.sched_getaffinity(0)))
        command = ["taskset", "-c", core, SCRIPTS / "wsn-localize", path, *flags]
        with subprocess.Popen(command, **pipes) as run:
            while "(readings)" not in run.stderr.readline():
                assert run.poll() is None
            sent = send_rounds(client, 0, SHORT_RUN * RATE)
            early = resident_megabytes(run)
            sent += send_rounds(client, SHORT_RUN * RATE, 9 * SHORT_RUN * RATE)
            late = resident_megabytes(run)
            time.sleep(2)
            run.terminate()
        received = [[] for _ in range(TAGS)]
        while not client.messages.empty():
            message = client.messages.get()
            received[int(message.topic.removeprefix("out/"))].append(message.timestamp)

    count = sum(map(len, received))
    work = f"{TAGS} tags at {RATE} Hz from four anchors, MQTT to MQTT, `rounds` on one core"
    if count < len(sent):
        yield Row(work, "", f"**only {count:,} of {len(sent):,} fixes**", "", "", "keeps up")
        return
    usual, worst = np.quantile(np.transpose(received).ravel() - sent, [0.5, 0.99])
    delays = f"all {count:,} fixes; delay {duration(usual)}, 99% within {duration(worst)}"
    yield Row(work, "", delays, "", "", "keeps up")
    sizes = f"{late:.0f} MB", f"{early:.0f} MB"
    ratio = f"**{late / early:.2f} times the memory**"
    yield Row(f"the same, after {10 * SHORT_RUN} s", f"after {SHORT_RUN} s", *sizes, ratio, "flat")
