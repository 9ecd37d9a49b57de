"""Kernels that start out interpreted, and are compiled with numba once that pays.

Loading numba takes longer than a small job does. Both forms do the same IEEE operations in the
same order, so no result depends on which one ran.
"""

import logging
import sys
import time
from collections.abc import Callable
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_INTERPRETED_SECONDS = 0.2
_INTERPRETED_ROWS = 24
_log = logging.getLogger(__name__)


class Kernel(Generic[P, R]):
    """A function whose first argument is a table, and which calls only its own module's functions.

    They share a file because numba renews its cache only when the kernel's own file changes.
    """

    def __init__(self, function: Callable[P, R]) -> None:
        self.interpreted = function
        self._compiled: Callable[P, R] | None = None
        self._seconds = 0.0

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._compiled:
            return self._compiled(*args, **kwargs)
        table: Any = args[0]
        if self._seconds > _INTERPRETED_SECONDS or len(table) > _INTERPRETED_ROWS:
            return self.compiled(*args, **kwargs)
        start = time.perf_counter()
        result = self.interpreted(*args, **kwargs)
        self._seconds += time.perf_counter() - start
        return result

    def compiled(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the compiled form, now and from now on."""
        if self._compiled is None:
            self._compiled = _compile(self.interpreted, args)
        return self._compiled(*args, **kwargs)


def _compile(entry: Callable[P, R], arguments: tuple[Any, ...]) -> Callable[P, R]:
    import numba
    from numba.core import event

    namespace = dict(vars(sys.modules[entry.__module__]))

    def copy(function: Any) -> FunctionType:
        return FunctionType(function.__code__, namespace, function.__name__)

    for name, value in namespace.items():
        if isinstance(value, FunctionType) and value.__module__ == entry.__module__:
            namespace[name] = numba.njit(
                copy(value), error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
            )
    try:
        kernel = numba.njit(copy(entry), error_model="numpy", cache=True)
        note = "this happens once"
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        kernel = numba.njit(copy(entry), error_model="numpy")
        note = "set NUMBA_CACHE_DIR to a writable folder to do this only once"

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is kernel:
                _log.info("compiling the solver, which takes a few seconds; %s", note)

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        kernel.compile(tuple(map(numba.typeof, arguments)))
    compiled: Callable[P, R] = kernel
    return compiled
