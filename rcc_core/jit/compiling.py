"""Compiling a kernel and its helpers with numba.

`_HELPER_OPTIONS` and `_BORROWING_OPTIONS` are no part of numba's stated interface. A test fails,
with their names, if a release of it drops one.
"""

import logging
import mmap
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

from . import cache

P = ParamSpec("P")
R = TypeVar("R")

_MEGABYTES_TO_LOAD = 340
_MEGABYTES_TO_COMPILE = 220
"""The address space that numba takes to compile a kernel, on top of what it takes to start."""
_ELSEWHERE = "set NUMBA_CACHE_DIR to a writable folder to compile only once"
_HELPER_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Python never calls a helper, so the wrappers for that need not be compiled."""
_BORROWING_OPTIONS = {"_nrt": False, "forceinline": True}
_CALLED_OPTIONS = {"_nrt": False}
_log = logging.getLogger(__name__)
_options_of: dict[object, dict[str, bool]] = {}


def borrows(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a kernel's helper that neither makes an array or a list, nor gets one from a call.

    Such a helper is compiled without counting references, which would take half of its time.
    """
    _options_of[function] = _BORROWING_OPTIONS
    return function


def borrows_when_called(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a helper as `borrows` does, but do not inline it. A large one would slow compiling."""
    _options_of[function] = _CALLED_OPTIONS
    return function


def is_disabled() -> bool:
    """Return whether the user has switched compilation off."""
    return os.environ.get("NUMBA_DISABLE_JIT") == "1"


def compiled(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    """Return a kernel's function compiled for these arguments, from the cache if it is there.

    An argument may be another compiled kernel. No trouble with the cache ends a run.
    """
    if is_disabled():
        return kernel
    if "numba" not in sys.modules:
        _check_memory(_MEGABYTES_TO_LOAD, "load")
    import numba

    if numba.config.DISABLE_JIT:
        return kernel
    # A kernel that is passed in is called through a pointer. Linked in, all its code would be
    # optimized again for each helper on the way to it.
    types = tuple(
        numba.types.FunctionType(each.nopython_signatures[0])
        if callable(each)
        else numba.typeof(each)
        for each in arguments
    )
    dispatcher = _loaded(_Copies(kernel), types, cache.folder_for(kernel))
    dispatcher.disable_compile()
    _remember_address(dispatcher)
    return dispatcher


def _remember_address(dispatcher: Any) -> None:
    """Spare numba from looking up a kernel's code each time that it is passed to another.

    That takes longer than a small problem does. If a release asks otherwise, only time is lost.
    """
    with suppress(AttributeError):
        (only_form,) = dispatcher.overloads.values()
        dispatcher.get_compile_result = lambda signature: only_form
        library = only_form.library
        library.get_pointer_to_function = lru_cache(library.get_pointer_to_function)


def _loaded(copies: "_Copies", types: tuple[Any, ...], folder: Path | None) -> Any:
    if folder is None:
        return _announced(copies.entry(None), types, _ELSEWHERE)
    # A damaged cache file can raise anything while it is unpickled.
    with suppress(Exception):
        dispatcher = copies.entry(folder)
        try:
            return _announced(dispatcher, types, "this happens once")
        except MemoryError:
            raise
        except Exception:
            if dispatcher.signatures:
                _say_once(f"could not save the compiled solver; {_ELSEWHERE}")
                return dispatcher
        dispatcher.recompile()  # with nothing compiled yet, this only empties the cache
        return _announced(dispatcher, types, "its cache was damaged")
    return _announced(copies.entry(None), types, _ELSEWHERE)


class _Copies:
    """Copies of a kernel and its helpers for numba, which call each other and not the originals."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._folders = cache.source_folders(kernel)
        self._namespaces: dict[str, dict[str, Any]] = {}
        self._helpers: dict[FunctionType, Any] = {}

    def entry(self, folder: Path | None) -> Any:
        """Return the kernel for numba, not compiled yet, to be cached in `folder` if any."""
        import numba

        copy = self._copy(self._kernel)
        copy.__qualname__ = cache.name_for(self._kernel)
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or usual)  # it is read once, as the function is wrapped
        try:
            return _jitted(copy, cache=folder is not None)
        finally:
            numba.config.CACHE_DIR = usual

    def _copy(self, function: FunctionType) -> FunctionType:
        module = function.__module__
        if module not in self._namespaces:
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
        if function not in self._helpers:
            own = _options_of.get(function, {"_nrt": True})
            self._helpers[function] = _jitted(copy, **_HELPER_OPTIONS, **own)
        return self._helpers[function]


def _jitted(function: FunctionType, **options: bool) -> Any:
    import numba

    return numba.njit(function, error_model="numpy", **options)


def _check_memory(megabytes: int, purpose: str) -> None:
    """Raise `MemoryError` unless so much is free. LLVM would abort the process without a word."""
    try:
        mmap.mmap(-1, megabytes << 20, access=mmap.ACCESS_COPY).close()
    except OSError:
        raise MemoryError(
            f"out of memory: it takes another {megabytes} MB to {purpose} the solver. Raise the "
            "limit on memory, or set NUMBA_DISABLE_JIT=1 to run it slowly without compiling"
        ) from None


@lru_cache
def _say_once(message: str) -> None:
    _log.info(message)


def _announced(dispatcher: Any, types: tuple[Any, ...], reason: str) -> Any:
    """Load a kernel from its cache or, with a note, compile it."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is dispatcher:
                _check_memory(_MEGABYTES_TO_COMPILE, "compile")
                _say_once(f"compiling the solver, which can take a minute; {reason}")

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        dispatcher.compile(types)
    return dispatcher
