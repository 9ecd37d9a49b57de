"""What a user gets with no flags: the distributed runtime, and a first run with an empty cache."""

import os
import tempfile
from contextlib import contextmanager
from functools import partial

from tools.benchmark.measuring import costlier, in_turns, longer, process
from tools.pages import ROOT, data_folder


def beside_central():
    for name, goal in (("labyrinth-log", 4), ("mrclam", 3), ("ghent", 8)):
        command = "wsn-localize", data_folder() / name / "scenario.json", "--json", "--jobs", 1
        runs = partial(process, *command), partial(process, *command, "--runtime", "central")
        work = f"all of `{name}`, `rounds`, whole process on one core"
        yield costlier(work, "`central`", *in_turns(*runs), f"{goal}; 1.5")


def first_use():
    for name in ("paper.json", "forklift.json"):
        run = partial(process, "wsn-localize", ROOT / "scenarios" / name, "--jobs", 1)
        cold, warm = in_turns(_empty_cache()(run), run)
        work = f"`{name}`, `rounds`, whole process with an empty cache"
        yield longer(work, "a warm cache", cold[:, 0], warm[:, 0], "5")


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
