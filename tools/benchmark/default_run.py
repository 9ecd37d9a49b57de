"""What a user gets with no flags: the distributed runtime, and a first run with an empty cache."""

import os
import tempfile
from contextlib import contextmanager

from tools.benchmark.measuring import Row, duration, process, time_and_memory
from tools.pages import ROOT, data_folder


def beside_central():
    for name, goal in (("labyrinth-log", 4), ("mrclam", 3), ("ghent", 8)):
        command = "wsn-localize", data_folder() / name / "scenario.json", "--json", "--jobs", 1
        default = process(*command, repeats=3)
        central = process(*command, "--runtime", "central", repeats=3)
        time, memory = (ours / theirs for ours, theirs in zip(default, central, strict=True))
        yield Row(
            f"all of `{name}`, `rounds`, whole process on one core",
            "`central`",
            time_and_memory(*default),
            time_and_memory(*central),
            f"**{time:.1f} times the time, {memory:.2f} the memory**",
            f"{goal}; 1.5",
        )


def first_use():
    for name in ("paper.json", "forklift.json"):
        command = "wsn-localize", ROOT / "scenarios" / name, "--jobs", 1
        warm, _ = process(*command, repeats=3)
        with _empty_cache():
            cold, _ = process(*command)
        work = f"`{name}`, `rounds`, whole process with an empty cache"
        ratio = f"**{cold / warm:.1f} times as long**"
        yield Row(work, "a warm cache", duration(cold), duration(warm), ratio, "5")


@contextmanager
def _empty_cache():
    before = os.environ.copy()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)
