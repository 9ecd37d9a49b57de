"""A million readings as nested JSON and through a pattern, beside the same readings as CSV."""

import json
import tempfile
from pathlib import Path

import numpy as np

from tools.benchmark.measuring import Row, process, time_and_memory
from tools.benchmark.scale import CORNERS, FOUR_CORNERS

FIXES = 250_000
ENTRIES = {
    "CSV": {},
    "nested JSON": {
        "format": "jsonl",
        "columns": {"target": "round.id", "anchor": "rx[].peer.addr", "range": "rx[].metres"},
        "where": {"rx[].state": "Ok"},
    },
    "a console log, through a pattern": {
        "format": "pattern",
        "pattern": r"round=(?P<target>\w+)|addr=(?P<anchor>\d+), state=Ok, m=(?P<range>\S+)",
    },
}


def texts(ranges):
    """The three files, in the order of `ENTRIES`."""
    yield "target,anchor,range\n" + "".join(
        f"F{fix},{anchor},{value}\n" for (fix, anchor), value in np.ndenumerate(ranges)
    )
    lines = []
    for fix, own in enumerate(ranges.tolist()):
        heard = [{"peer": {"addr": a}, "state": "Ok", "metres": m} for a, m in enumerate(own)]
        lines.append(json.dumps({"round": {"id": f"F{fix}"}, "rx": heard}) + "\n")
    yield "".join(lines)
    yield "".join(
        f"round=F{fix}\n" * (anchor == 0) + f" addr={anchor}, state=Ok, m={value}\n"
        for (fix, anchor), value in np.ndenumerate(ranges)
    )


def formats():
    rng = np.random.default_rng(0)
    ranges = np.linalg.norm(rng.uniform(0, 10, (FIXES, 1, 2)) - CORNERS, axis=2)
    ranges = (ranges + rng.uniform(-0.19, 0.19, ranges.shape)).round(4)
    costs = []
    results = set()
    with tempfile.TemporaryDirectory() as name:
        scenario, log, result = (Path(name) / each for each in ("s.json", "log.txt", "r.json"))
        for entry, text in zip(ENTRIES.values(), texts(ranges), strict=True):
            log.write_text(text)
            scenario.write_text(
                json.dumps(FOUR_CORNERS | {"observations": {"path": log.name, **entry}})
            )
            costs.append(process("wsn-localize", scenario, "--runtime", "central", "-o", result))
            results.add(hash(result.read_bytes()))
    if len(results) > 1:
        raise SystemExit("the three formats gave different results")
    from_csv, *others = costs
    for form, cost in zip(list(ENTRIES)[1:], others, strict=True):
        work = f"a million readings from {form}, central, whole process"
        ratio = f"**{cost[0] / from_csv[0]:.1f} times the time**"
        yield Row(work, "CSV", time_and_memory(*cost), time_and_memory(*from_csv), ratio, "4; 1 GB")
