"""Kernels that start out interpreted, and are compiled with numba once that pays.

Loading numba takes longer than a small job does. Both forms do the same IEEE operations in the
same order, so no result depends on which one ran.
"""

import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_INTERPRETED_SECONDS = 0.2
_INTERPRETED_ROWS = 64
_INTERPRETED_COLUMNS = 12
_ELSEWHERE = "set NUMBA_CACHE_DIR to a writable folder to compile only once"
_log = logging.getLogger(__name__)
_borrowing: set[object] = set()


def borrows(function: Callable[P, R]) -> Callable[P, R]:
    """Marks a kernel's helper that neither makes nor is returned an array or a list.

    It is compiled without counting references, which would take half of its time.
    """
    _borrowing.add(function)
    return function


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
        large = len(table) > _INTERPRETED_ROWS or table.shape[1] > _INTERPRETED_COLUMNS
        if large or self._seconds > _INTERPRETED_SECONDS:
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
    """The cache only saves time, so no trouble with it may end a run."""
    import numba

    if numba.config.DISABLE_JIT:
        return entry
    namespace = dict(vars(sys.modules[entry.__module__]))

    def jitted(function: Any, **options: bool) -> Any:
        copy = FunctionType(function.__code__, namespace, function.__name__)
        return numba.njit(copy, error_model="numpy", **options)

    for name, value in namespace.items():
        if isinstance(value, FunctionType) and value.__module__ == entry.__module__:
            namespace[name] = jitted(
                value,
                no_cpython_wrapper=True,
                no_cfunc_wrapper=True,
                _nrt=value not in _borrowing,
                forceinline=value in _borrowing,
            )
    signature = tuple(map(numba.typeof, arguments))

    # A damaged cache file can raise anything while it is unpickled.
    with suppress(Exception):
        kernel: Any = jitted(entry, cache=True)
        try:
            return _announced(kernel, signature, "this happens once")
        except Exception:
            if kernel.signatures:
                _log.info("could not save the compiled solver; %s", _ELSEWHERE)
                return kernel  # type: ignore[no-any-return]
        kernel.recompile()  # with nothing compiled yet, this only empties the cache
        return _announced(kernel, signature, "its cache was damaged")
    return _announced(jitted(entry), signature, _ELSEWHERE)


def _announced(kernel: Any, signature: tuple[Any, ...], note: str) -> Callable[..., Any]:
    """Load `kernel` from its cache or, with a note, compile it."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is kernel:
                _log.info("compiling the solver, which takes a few seconds; %s", note)

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        kernel.compile(signature)
    return kernel  # type: ignore[no-any-return]
