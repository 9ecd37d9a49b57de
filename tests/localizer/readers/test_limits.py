"""Each stated limit refuses, in a process with capped memory and processor time."""

import json
import sys

import pytest

from tests.support.commands import run
from wsn_localize.scenario import limits

resource = pytest.importorskip("resource")
ROWS = limits.MAX_ROWS


def cap():
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (1500 * 2**20,) * 2)


def tabled(name, header, row, count):
    scenario = {"anchors": [], "observations": [], name: "t.csv"}
    return {"s.json": json.dumps(scenario), "t.csv": header + row * count}


def all_hear_all(**settings):
    anchors = "id,x,y\n" + "".join(f"{i},{i},0\n" for i in range(20_000))
    scenario = {"anchors": "t.csv", "observations": [], "relay": "all", **settings}
    return {"s.json": json.dumps(scenario), "t.csv": anchors}


BEYOND = {
    "limit of 256 MiB": lambda: {"s.json": " " * (limits.MAX_FILE_BYTES + 1)},
    "limit of 16 levels": lambda: {"s.json": '{"area":' + "[" * 16 + "]" * 16 + "}"},
    "deeper than the limit": lambda: {"s.json": "[" * 1_000_000},
    "limit of 16,000,000 values": lambda: {"s.json": "[" + "0," * limits.MAX_JSON_VALUES + "0]"},
    "t.csv: has more than the limit of 200,000 anchors": lambda: tabled(
        "anchors", "id,x,y\n", "A,0,0\n", ROWS["anchors"] + 1
    ),
    "anchors: more than the limit of 200,000": lambda: {
        "s.json": json.dumps({"anchors": [{}] * (ROWS["anchors"] + 1)})
    },
    "limit of 2,000,000 observations": lambda: tabled(
        "observations", "target,anchor\n", "T,A\n", ROWS["observations"] + 1
    ),
    "limit of 2,000,000 targets": lambda: tabled("targets", "id\n", "T\n", 3 * ROWS["targets"]),
    "limit of 1,000 columns": lambda: tabled("anchors", "id", ",c", 1000),
    "limit of 131,072 characters": lambda: tabled("anchors", "id\n", "A", 10**7),
    "at most 200 characters": lambda: tabled("anchors", "id\n", "A", 201),
    "199,990,000 links": all_hear_all,
    "links, and the limit is 3,000,000": lambda: all_hear_all(communication_range=1000),
    "the first 10 faults": lambda: tabled(
        "observations", "target,anchor,range\n", "T,A,x\n", 10**6
    ),
}


SLOWEST = "limit of 2,000,000 observations"


@pytest.mark.parametrize(
    "message", [*(m for m in BEYOND if m != SLOWEST), pytest.param(SLOWEST, marks=pytest.mark.slow)]
)
def test_beyond_a_limit(message, tmp_path):
    for name, text in BEYOND[message]().items():
        (tmp_path / name).write_text(text)
    done = run(
        "wsn-localize", "s.json", cwd=tmp_path, preexec_fn=cap, env={"OPENBLAS_NUM_THREADS": "1"}
    )
    for file in tmp_path.iterdir():
        file.unlink()
    assert done.returncode == 2
    assert message in done.stderr
    assert len(done.stderr) < 2000
