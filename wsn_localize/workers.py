"""Independent pieces of work on several cores. The results come back in order."""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from rcc_core.errors import RccError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_WARM_UP = 0.5
_CHUNK_SECONDS = 0.2

_work: Callable[[Any], Any]


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    work: Callable[[Item], Outcome], items: Sequence[Item], jobs: int
) -> Iterator[Outcome]:
    """`map`, which starts in this process and forks only if the work proves long.

    By then the kernels are loaded, so the workers inherit them.
    """
    start, done = time.monotonic(), 0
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
    context = multiprocessing.get_context(_START_METHOD)
    before = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(min(jobs, len(rest)), context, _adopt, (work,))
    try:
        yield from pool.map(_call, rest, chunksize=chunk)
    except BrokenProcessPool:
        raise RccError("a worker process died, perhaps for lack of memory; try one job") from None
    except BaseException:
        for worker in set(multiprocessing.active_children()) - before:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle


def _call(item: Any) -> Any:
    return _work(item)
