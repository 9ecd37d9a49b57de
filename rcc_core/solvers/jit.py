"""Kernels that start out interpreted, and are compiled with numba once that pays.

Loading numba takes longer than a small job does. Both forms do the same IEEE operations in the
same order, so no result depends on which one ran.
"""

import logging
import mmap
import os
import sys
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from inspect import signature
from pathlib import Path
from types import FunctionType
from typing import Any, Generic, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_INTERPRETED_SECONDS = 0.2
_INTERPRETED_ROWS = 64
_INTERPRETED_COLUMNS = 12
_MEGABYTES_TO_LOAD = 340
_MEGABYTES_TO_COMPILE = 220
"""The address space that numba takes to start, and on top of that to compile a kernel."""
_ELSEWHERE = "set NUMBA_CACHE_DIR to a writable folder to compile only once"
_SHARED_FOLDER = Path(__file__).parent.parent / "geometry"
_log = logging.getLogger(__name__)
_borrowing: set[object] = set()


def borrows(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a kernel's helper that neither makes an array or a list, nor gets one from a call.

    Such a helper is compiled without counting references, which would take half of its time.
    """
    _borrowing.add(function)
    return function


class Kernel(Generic[P, R]):
    """A numeric function that runs interpreted until its inputs are large or it has run for long.

    It may call the functions of its own folder, and those of `rcc_core.geometry`.

    Args:
        tables: the places of the arguments whose size decides. Each is a 2-D array.
    """

    def __init__(self, function: Callable[P, R], tables: tuple[int, ...] = (0,)) -> None:
        self.interpreted = function
        self._tables = tables
        self._compiled: Callable[P, R] | None = None
        self._seconds = 0.0

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._compiled or self._seconds > _INTERPRETED_SECONDS or self._is_large(args):
            return self.compiled(*args, **kwargs)
        start = time.perf_counter()
        result = self.interpreted(*args, **kwargs)
        self._seconds += time.perf_counter() - start
        return result

    def compiled(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the compiled form, now and from now on."""
        if self._compiled is None:
            self._compiled = _compile(self.interpreted, args)
        try:
            return self._compiled(*args, **kwargs)
        except SystemError as error:
            # A signal's handler runs while numba hands back the results. If it raises, as that of
            # Ctrl-C does, numba wraps the exception in one SystemError for each result.
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    def _is_large(self, arguments: tuple[Any, ...]) -> bool:
        rows = max(len(arguments[place]) for place in self._tables)
        columns = arguments[self._tables[0]].shape[1]
        return bool(rows > _INTERPRETED_ROWS or columns > _INTERPRETED_COLUMNS)


def kernel_sized_by(*names: str) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Return a decorator for a kernel whose work grows with the tables of these names."""

    def decorate(function: Callable[P, R]) -> Kernel[P, R]:
        parameters = list(signature(function).parameters)
        return Kernel(function, tuple(map(parameters.index, names)))

    return decorate


class _Folder:
    """Copies of a kernel and its helpers for numba, which call each other and not the originals."""

    def __init__(self, entry: Any) -> None:
        self._entry = entry
        self._folders = Path(entry.__code__.co_filename).parent, _SHARED_FOLDER
        self._namespaces: dict[str, dict[str, Any]] = {}
        self._helpers: dict[FunctionType, Any] = {}

    def entry(self, *, cache: bool) -> Any:
        """Return the kernel for numba, not compiled yet.

        numba's cache watches only the kernel's own file, so its name carries a digest of the rest.
        """
        copy = self._copy(self._entry)
        files = [file for folder in self._folders for file in sorted(folder.glob("*.py"))]
        sources = b"".join(map(Path.read_bytes, files))
        copy.__qualname__ += f"_{zlib.crc32(sources):08x}"
        return _jitted(copy, cache=cache)

    def _copy(self, function: FunctionType) -> FunctionType:
        if (module := function.__module__) not in self._namespaces:
            namespace = self._namespaces[module] = dict(function.__globals__)
            for name, value in function.__globals__.items():
                if self._is_helper(value):
                    namespace[name] = self._helper(value)
        return FunctionType(function.__code__, self._namespaces[module], function.__name__)

    def _is_helper(self, value: object) -> bool:
        return isinstance(value, FunctionType) and (
            Path(value.__code__.co_filename).parent in self._folders
        )

    def _helper(self, function: FunctionType) -> Any:
        copy = self._copy(function)
        inline = function in _borrowing
        if function not in self._helpers:
            self._helpers[function] = _jitted(
                copy,
                no_cpython_wrapper=True,
                no_cfunc_wrapper=True,
                _nrt=not inline,
                forceinline=inline,
            )
        return self._helpers[function]


def _jitted(function: FunctionType, **options: bool) -> Any:
    import numba

    return numba.njit(function, error_model="numpy", **options)


def _compile(entry: Callable[P, R], arguments: tuple[Any, ...]) -> Callable[P, R]:
    """Return a kernel compiled for these arguments. No trouble with the cache may end a run."""
    if os.environ.get("NUMBA_DISABLE_JIT") == "1":
        return entry
    if "numba" not in sys.modules:
        _check_memory(_MEGABYTES_TO_LOAD, "load")
    import numba

    if numba.config.DISABLE_JIT:
        return entry
    jitted = _Folder(entry).entry
    types = tuple(map(numba.typeof, arguments))

    # A damaged cache file can raise anything while it is unpickled.
    with suppress(Exception):
        kernel: Any = jitted(cache=True)
        try:
            return _announced(kernel, types, "this happens once")
        except MemoryError:
            raise
        except Exception:
            if kernel.signatures:
                _log.info("could not save the compiled solver; %s", _ELSEWHERE)
                return kernel  # type: ignore[no-any-return]
        kernel.recompile()  # with nothing compiled yet, this only empties the cache
        return _announced(kernel, types, "its cache was damaged")
    return _announced(jitted(cache=False), types, _ELSEWHERE)


def _check_memory(megabytes: int, purpose: str) -> None:
    """Raise `MemoryError` unless so much is free. LLVM would abort the process without a word."""
    try:
        mmap.mmap(-1, megabytes << 20, access=mmap.ACCESS_COPY).close()
    except OSError:
        raise MemoryError(
            f"out of memory: it takes another {megabytes} MB to {purpose} the solver. Raise the "
            "limit on memory, or set NUMBA_DISABLE_JIT=1 to run it slowly without compiling"
        ) from None


def _announced(kernel: Any, types: tuple[Any, ...], note: str) -> Callable[..., Any]:
    """Load `kernel` from its cache or, with a note, compile it."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is kernel:
                _check_memory(_MEGABYTES_TO_COMPILE, "compile")
                _log.info("compiling the solver, which can take half a minute; %s", note)

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        kernel.compile(types)
    return kernel  # type: ignore[no-any-return]
