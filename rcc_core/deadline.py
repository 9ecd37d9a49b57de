"""A limit on wall time, which long local solves keep too."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_END: ContextVar[float] = ContextVar("end", default=math.inf)


class OutOfTimeError(Exception):
    """Unwinds to the runtime, which ends the run with the candidates that it has."""


@contextmanager
def within(seconds: float | None) -> Iterator[None]:
    """Set a time limit for the `with` block. None means no limit."""
    token = _END.set(math.inf if seconds is None else time.monotonic() + seconds)
    try:
        yield
    finally:
        _END.reset(token)


def check() -> float:
    """Return the seconds that are left. Raises `OutOfTimeError` if there are none."""
    left = _END.get() - time.monotonic()
    if left <= 0:
        raise OutOfTimeError
    return left
