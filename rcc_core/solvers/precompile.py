"""Compiling the kernels ahead of their use: for an installation, and for a stream."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread
from typing import Any

from rcc_core.solvers import compiling
from rcc_core.solvers.geometric.kernel import lowest_points
from rcc_core.solvers.geometric.polytopes import corners_of
from rcc_core.solvers.geometric.rounds import lock_step_rounds
from rcc_core.solvers.jit import Kernel
from rcc_core.solvers.simplex.kernel import optimum_and_basis

BOX_KERNELS: tuple[Kernel[..., Any], ...] = (lowest_points, lock_step_rounds)
"""The kernels that find boxes from anchors' readings."""
OTHER_KERNELS: tuple[Kernel[..., Any], ...] = (corners_of, optimum_and_basis)
_log = logging.getLogger(__name__)


def compile_kernels() -> bool:
    """Compile every kernel that is not cached yet, on two cores. Return whether all are now."""
    sources = [each.interpreted for each in (*BOX_KERNELS, *OTHER_KERNELS)]
    if compiling.is_disabled() or not all(map(compiling.can_cache, sources)):
        return False
    with _compiling_elsewhere("OTHER_KERNELS") as child:
        for each in BOX_KERNELS:
            each.load()
        child.wait()
    for each in OTHER_KERNELS:  # if the other process has failed, this says why
        each.load()
    return all(map(compiling.is_cached, sources))


@contextmanager
def without_stalls() -> Iterator[None]:
    """Keep the box kernels from being compiled in the middle of a `with` block.

    If they are cached, or if there is no cache to save them in, they are made ready before it.
    Otherwise the block starts at once with them interpreted, while another process compiles them.
    """
    sources = [each.interpreted for each in BOX_KERNELS]
    cached = all(map(compiling.is_cached, sources))
    if cached or compiling.is_disabled() or not compiling.can_cache(sources[0]):
        for each in BOX_KERNELS:
            each.load()
        yield
        return

    _log.info("compiling the solver in the background; until that is done, fixes are slower")
    for each in BOX_KERNELS:
        each.may_compile = False
    try:
        with _compiling_elsewhere("BOX_KERNELS") as child:
            loader = Thread(target=_load_after, args=(child,))
            loader.start()
            yield
        loader.join()
    finally:
        for each in BOX_KERNELS:
            each.may_compile = True


@contextmanager
def _compiling_elsewhere(kernels: str) -> Iterator["subprocess.Popen[bytes]"]:
    """Yield a process that compiles the kernels of this name. It ends with the `with` block."""
    script = f"from {__name__} import {kernels}\nfor each in {kernels}: each.load()"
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


def _load_after(child: "subprocess.Popen[bytes]") -> None:
    if child.wait() == 0:
        with suppress(MemoryError):  # they then stay interpreted
            for each in BOX_KERNELS:
                each.load()
