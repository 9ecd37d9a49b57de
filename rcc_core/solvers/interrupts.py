"""Keeping Ctrl-C from a library that puts its own handler in Python's place, as SCS does."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def with_ctrl_c_held(work: Callable[[], T]) -> T:
    """Do `work` in a thread while this one waits for signals. Then pass on any Ctrl-C."""
    here = threading.current_thread()
    if here is not threading.main_thread() or not hasattr(signal, "sigwait"):
        return work()
    heard = set()
    wanted = {signal.SIGINT, signal.SIGURG}
    ident = threading.get_ident()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
    try:
        with ThreadPoolExecutor(1) as helper:
            outcome = helper.submit(work)
            outcome.add_done_callback(lambda _: signal.pthread_kill(ident, signal.SIGURG))
            while not outcome.done():
                heard.add(signal.sigwait(wanted))
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if signal.SIGINT in heard:
        signal.raise_signal(signal.SIGINT)
    return outcome.result()
