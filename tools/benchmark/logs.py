"""A million readings as nested JSON and through a pattern, beside the same readings as CSV."""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tools.benchmark.measuring import costlier, in_turns, process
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
    runs = []
    with tempfile.TemporaryDirectory() as name:
        for number, (entry, text) in enumerate(zip(ENTRIES.values(), texts(ranges), strict=True)):
            log = Path(name) / f"{number}.txt"
            log.write_text(text)
            scenario = log.with_suffix(".json")
            scenario.write_text(
                json.dumps(FOUR_CORNERS | {"observations": {"path": log.name, **entry}})
            )
            flags = "--runtime", "central", "-o", log.with_suffix(".result.json")
            runs.append(partial(process, "wsn-localize", scenario, *flags))
        from_csv, *others = in_turns(*runs)
        if len({hash(path.read_bytes()) for path in Path(name).glob("*.result.json")}) > 1:
            raise SystemExit("the three formats gave different results")
    for form, cost in zip(list(ENTRIES)[1:], others, strict=True):
        work = f"a million readings from {form}, central, whole process"
        yield costlier(work, "CSV", cost, from_csv, "4; 1 GB")
