"""Pausing the cycle collector while many long-lived objects are made."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def gc_paused(*, when: bool = True) -> Iterator[None]:
    """Switch the cycle collector off for a `with` block.

    Rows and results hold no cycles, yet each full collection would walk all that were made so far.
    """
    pausing = when and gc.isenabled()
    if pausing:
        gc.disable()
    try:
        yield
    finally:
        if pausing:
            gc.enable()
