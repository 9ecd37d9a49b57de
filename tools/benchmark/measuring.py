"""Clocks, and the row that each benchmark reports.

A measurement is an array with one entry a run: seconds, or a *cost* of seconds and megabytes. The
sides of a row take turns, so that noise hits all alike. Their ratio is taken run by run.
"""

import gc
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wsn_localize as wsn
from rcc_core.hosting import compile_kernels
from tools.pages import ROOT
from wsn_localize.estimation.kernels import KERNELS

RELEASES = {"0.1": "552d030", "0.2": "6c88290"}
SCRIPTS = Path(sys.executable).parent
# Linux charges a child the memory of the process that forked it, so a small one does the forking.
_METER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss, os.waitstatus_to_exitcode(status))
"""
_WARM = """
import pathlib, runpy, sys, time, scipy.spatial, wsn_localize as wsn
from rcc_core.hosting import compile_kernels
compile_kernels()
wsn.localize(wsn.generate(60), runtime="central").to_json()
clock, start = pathlib.Path(sys.argv.pop(1)), time.perf_counter()
try:
    runpy.run_module("wsn_localize", run_name="__main__")
finally:
    clock.write_text(str(time.perf_counter() - start))
"""


class Row(NamedTuple):
    work: str
    beside: str
    ours: str
    theirs: str
    ratio: str
    goal: str


def ratio(above, below, words):
    """The median ratio of two measurements, with its range."""
    figures = np.quantile(above / below, [0.5, 0, 1])
    usual, least, most = (f"{each:,.0f}" if each >= 10 else f"{each:.2f}" for each in figures)
    return f"**{usual} {words}** ({least} to {most})"


def faster(work, beside, ours, theirs, goal):
    words = ratio(theirs, ours, "times as fast")
    return Row(work, beside, duration(ours), duration(theirs), words, goal)


def longer(work, beside, ours, theirs, goal):
    words = ratio(ours, theirs, "times the time")
    return Row(work, beside, duration(ours), duration(theirs), words, goal)


def costlier(work, beside, ours, theirs, goal):
    time = ratio(ours[:, 0], theirs[:, 0], "times the time")
    words = f"{time}, {np.median(ours[:, 1] / theirs[:, 1]):.2f} the memory"
    return Row(work, beside, time_and_memory(ours), time_and_memory(theirs), words, goal)


def alone(work, command, goal):
    """The row of a whole process that has no peer."""
    (cost,) = in_turns(partial(process, *command))
    return Row(f"{work}, whole process", "", time_and_memory(cost), "", "", goal)


def growth(work, small, large, goal):
    """The row for two command lines of `wsn-localize`, of which one has ten times the work."""
    costs = in_turns(partial(after_start_up, *large), partial(after_start_up, *small))
    return costlier(work, "a tenth of that", *costs, goal)


def after_start_up(*arguments):
    """The wall time of `wsn-localize` once its libraries are loaded, and its peak memory."""
    with tempfile.TemporaryDirectory() as folder:
        clock = Path(folder) / "seconds"
        _, peak = process("python", "-c", _WARM, clock, *arguments)
        return float(clock.read_text()), peak


@contextmanager
def release(version):
    """Yield a folder with the code of an earlier version, from this repository's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASES[version]])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder


@contextmanager
def first_release():
    """The start of a command line that runs version 0.1."""
    with release("0.1") as folder:
        start = f"import runpy, sys; sys.path.insert(0, {folder!r}); "
        command = "python", "-c", start + "runpy.run_module('wsn_localize', run_name='__main__')"
        wsn.save(wsn.generate(60), path := Path(folder) / "field.json")
        process(*command, path, "--runtime", "central")  # this compiles its solver
        yield command


def printed_by(script, folder):
    """The number that a script prints, with the package that is in a folder."""
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=folder))


def time_and_memory(cost):
    return f"{np.median(cost[:, 0]):.1f} s, {cost[:, 1].max():.0f} MB"


def duration(seconds):
    seconds = np.median(seconds)
    unit, factor = next(
        (unit, factor)
        for unit, factor in (("s", 1), ("ms", 1e3), ("µs", 1e6))
        if seconds * factor >= 1
    )
    return f"{seconds * factor:.3g} {unit}"


def in_turns(*measures, repeats=3):
    """The results of some functions, each as an array with one entry a run."""
    runs = [[measure() for measure in measures] for _ in range(repeats)]
    return [np.array(own) for own in zip(*runs, strict=True)]


def cpu_seconds(*works, repeats=5):
    """The processor times of each work."""

    def timed(work):
        gc.collect()
        start = time.process_time()
        work()
        return time.process_time() - start

    return in_turns(*(partial(timed, work) for work in works), repeats=repeats)


def in_fresh_process(rows):
    """One benchmark's rows. In a process that earlier ones have used, GTSAM runs at half speed."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_warm_rows, rows).result()


def _warm_rows(rows):
    compile_kernels(*KERNELS)
    return list(rows())


def process(command, *arguments):
    """The wall time of a whole process in seconds, and its peak memory in MB."""
    line = [sys.executable, "-S", "-c", _METER, SCRIPTS / command, *arguments]
    done = subprocess.run(list(map(str, line)), capture_output=True, text=True, check=True)
    seconds, peak, status = done.stdout.split()
    # Status 1 is both a target without a box, which is fine here, and Python's own for a crash.
    if int(status) not in (0, 1) or "Traceback" in done.stderr:
        raise SystemExit(f"{command} {arguments} ended with status {status}:\n{done.stderr}")
    return float(seconds), int(peak) * (1 if os.uname().sysname == "Darwin" else 1024) / 1e6
