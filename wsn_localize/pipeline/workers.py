"""Independent items of work on several cores. The results come back in order."""

import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from rcc_core.errors import RccError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_WARM_UP = 0.5
"""Seconds of work in this process first. A job that is done by then needs no other processes."""
_CHUNK_SECONDS = 0.2
_WATCH_SECONDS = 0.2
_MAX_WORKERS_ON_WINDOWS = 61

_work: Callable[[Any], Any]


def all_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Item], Outcome], items: Sequence[Item], jobs: int
) -> Iterator[Outcome]:
    """Yield `work(item)` for each item, in order, from up to `jobs` processes.

    It starts in this process, and forks only if the work proves long. By then the kernels are
    loaded, so the workers inherit them.
    """
    if multiprocessing.current_process().daemon:  # a pool's worker may not have children
        jobs = 1
    if sys.platform == "win32":
        jobs = min(jobs, _MAX_WORKERS_ON_WINDOWS)
    start = time.monotonic()
    done = 0
    while done < len(items) and (
        jobs == 1 or done == len(items) - 1 or time.monotonic() < start + _WARM_UP
    ):
        yield work(items[done])
        done += 1
    rest = items[done:]
    if not rest:
        return
    affordable = int(_CHUNK_SECONDS * done / (time.monotonic() - start))
    chunk = max(1, min(max(affordable, len(rest) // (200 * jobs)), len(rest) // (4 * jobs)))
    try:
        with _pool(work, min(jobs, len(rest))) as pool:
            yield from pool.map(_call, rest, chunksize=chunk)
    except BrokenProcessPool:
        cause = "for lack of memory"
        if _START_METHOD == "spawn":
            cause += ', or because the script lacks `if __name__ == "__main__":`'
        raise RccError(f"a worker process died, perhaps {cause}; try one job") from None


@contextmanager
def _pool(work: Callable[[Any], Any], size: int) -> Iterator[ProcessPoolExecutor]:
    """Yield a pool whose workers end themselves on an error here, or when this process is gone."""
    with ExitStack() as stack:
        work_or_path: Callable[[Any], Any] | Path = work
        if _START_METHOD == "spawn":  # a pipe would block for ever if the worker died first
            work_or_path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "work"
            work_or_path.write_bytes(pickle.dumps(work))
        context = multiprocessing.get_context(_START_METHOD)
        alarm, ring = map(stack.enter_context, context.Pipe(duplex=False))
        pool = ProcessPoolExecutor(size, context, _adopt, (work_or_path, alarm))
        stack.callback(pool.shutdown, cancel_futures=True)
        try:
            yield pool
        except BaseException:
            ring.send(None)
            raise


def _adopt(work: Callable[[Any], Any] | Path, alarm: Any) -> None:
    global _work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_watch, args=(alarm,), daemon=True).start()
    _work = pickle.loads(work.read_bytes()) if isinstance(work, Path) else work


def _watch(alarm: Any) -> None:
    parent = multiprocessing.parent_process()
    assert parent
    try:
        while parent.is_alive() and not alarm.poll(_WATCH_SECONDS):
            if _START_METHOD == "fork" and os.getppid() != parent.pid:
                break
    finally:
        os._exit(1)


def _call(item: Any) -> Any:
    return _work(item)
