import json
import os
import signal
import subprocess

import pytest

import wsn_localize as wsn
from tests.support.commands import SCRIPTS
from tools.broker import MOSQUITTO, Broker, wait_until

ANCHORS = {"A": (0, 0), "B": (10, 0), "C": (0, 10)}
SITE = {
    "anchors": [{"id": name, "position": place} for name, place in ANCHORS.items()],
    "zones": [{"name": "hall", "polygon": [[0, 0], [10, 0], [10, 10], [0, 10]]}],
    "defaults": {"range_error": 0.1, "max_speed": 1},
}


class LiveRun:
    """`wsn-localize --follow` as a process, with what it has printed so far."""

    def __init__(self, folder, table, flags, environment, keys):
        self.folder = folder
        self.path = folder / "site.json"
        self.path.write_text(
            json.dumps(SITE | {"observations": {"path": "run.log", **table}} | keys)
        )
        with (folder / "out").open("w") as out, (folder / "err").open("w") as err:
            self.process = subprocess.Popen(
                [SCRIPTS / "wsn-localize", self.path, "--follow", *flags],
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=err,
                cwd=folder,
                env=os.environ | environment,
            )

    @property
    def notes(self):
        return (self.folder / "err").read_text()

    @property
    def fixes(self):
        return list(map(json.loads, (self.folder / "out").read_text().split("\n")[:-1]))

    def wait_for_note(self, words, count=1):
        wait_until(lambda: self.notes.count(words) >= count or self.process.poll() is not None)
        assert self.notes.count(words) >= count, self.notes

    def wait_for_fixes(self, count):
        wait_until(lambda: len(self.fixes) >= count or self.process.poll() is not None)
        assert len(self.fixes) >= count, self.notes

    def write(self, text):
        self.process.stdin.write(text.encode())
        self.process.stdin.flush()

    def end(self, number=signal.SIGTERM):
        self.process.send_signal(number)
        assert self.process.wait(60) == 128 + number
        assert "Traceback" not in self.notes

    def check_against_the_record(self):
        def order(fix):
            return fix["id"], fix["time"]

        again = json.loads(wsn.localize(wsn.load(self.path), live=True).to_json())["targets"]
        assert sorted(self.fixes, key=order) == sorted(again, key=order)


@pytest.fixture
def follow(tmp_path):
    runs = []

    def start(table, *flags, environment=None, **keys):
        runs.append(LiveRun(tmp_path, table, flags, environment or {}, keys))
        return runs[-1]

    yield start
    for run in runs:
        run.process.kill()
        run.process.wait()
        run.process.stdin.close()


@pytest.fixture
def brokers(tmp_path):
    if not MOSQUITTO:
        pytest.skip("mosquitto is not installed")
    started = []
    yield lambda *settings: started.append(Broker(tmp_path, *settings)) or started[-1]
    for broker in started:
        broker.stop()
