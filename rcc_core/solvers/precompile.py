"""Compiling the kernels ahead of their use: for an installation, and for a stream."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Any

from rcc_core.jit import cache, compiling
from rcc_core.jit.kernel import Kernel
from .geometric.kernel import lowest_points
from .geometric.polytopes import corners_of
from .geometric.rounds import lock_step_rounds
from .simplex.kernel import optimum_and_basis

BOX_KERNELS: tuple[Kernel[..., Any], ...] = (lowest_points, lock_step_rounds)
"""The kernels that find boxes from anchors' readings."""
OTHER_KERNELS: tuple[Kernel[..., Any], ...] = (corners_of, optimum_and_basis)
_log = logging.getLogger(__name__)


def compile_kernels(*own: Kernel[..., Any]) -> bool:
    """Compile every kernel that is not cached yet, on two cores. Return whether all are now.

    `own` are the caller's kernels, which are compiled besides the engine's.
    """
    others = (*OTHER_KERNELS, *own)
    sources = [each.interpreted for each in (*BOX_KERNELS, *others)]
    if compiling.is_disabled() or not all(map(cache.can_hold, sources)):
        return False
    with _compiling_elsewhere(others) as child:
        for each in BOX_KERNELS:
            each.load()
        child.wait()
    for each in others:  # if the other process has failed, this says why
        each.load()
    return all(map(cache.holds, sources))


@contextmanager
def without_stalls(*own: Kernel[..., Any]) -> Iterator[None]:
    """Keep the box kernels, and the caller's `own`, from being compiled within a `with` block.

    If they are cached, or if there is no cache to save them in, they are made ready before it.
    Otherwise the block starts at once with them interpreted, while another process compiles them.
    """
    kernels = (*BOX_KERNELS, *own)
    sources = [each.interpreted for each in kernels]
    cached = all(map(cache.holds, sources))
    if cached or compiling.is_disabled() or not cache.can_hold(sources[0]):
        for each in kernels:
            each.load()
        yield
        return

    _log.info("compiling the solver in the background; until that is done, fixes are slower")
    for each in kernels:
        each.may_compile = False
    try:
        with _compiling_elsewhere(kernels) as child:
            loader = Thread(target=_load_after, args=(child, kernels))
            loader.start()
            yield
        loader.join()
    finally:
        for each in kernels:
            each.may_compile = True


@contextmanager
def _compiling_elsewhere(
    kernels: Sequence[Kernel[..., Any]],
) -> Iterator["subprocess.Popen[bytes]"]:
    """Yield a process that compiles some kernels. It ends with the `with` block."""
    script = "\n".join(
        f"from {source.__module__} import {source.__name__} as kernel; kernel.load()"
        for source in (each.interpreted for each in kernels)
    )
    command = [sys.executable, "-P", "-c", script]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def _load_after(child: "subprocess.Popen[bytes]", kernels: Sequence[Kernel[..., Any]]) -> None:
    if child.wait() == 0:
        with suppress(MemoryError):  # they then stay interpreted
            for each in kernels:
                each.load()
