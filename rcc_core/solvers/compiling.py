"""Compiling a kernel and its helpers with numba, and finding out whether that is cached."""

import logging
import mmap
import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha1
from pathlib import Path
from types import FunctionType
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_MEGABYTES_TO_LOAD = 340
_MEGABYTES_TO_COMPILE = 220
"""The address space that numba takes to compile a kernel, on top of what it takes to start."""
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


def is_disabled() -> bool:
    """Return whether the user has switched compilation off."""
    return os.environ.get("NUMBA_DISABLE_JIT") == "1"


def is_cached(kernel: Any) -> bool:
    """Return whether numba's cache seems to hold a kernel's function. This does not load numba."""
    stem = Path(kernel.__code__.co_filename).stem
    python = f"py{sys.version_info.major}{sys.version_info.minor}"
    pattern = f"{stem}.{_cache_name(kernel)}-*.{python}*.nbc"
    folder = _cache_folder(kernel)
    return folder is not None and next(folder.glob(pattern), None) is not None


def can_cache(kernel: Any) -> bool:
    """Return whether numba has a folder to save a kernel's function in."""
    return _cache_folder(kernel) is not None


def _cache_folder(kernel: Any) -> Path | None:
    """Return the first of numba's places for a kernel that can be written, or made."""
    source = Path(kernel.__code__.co_filename).parent
    # Outside the package, numba names a folder after the source's and a hash of its path.
    name = f"{source.name}_{sha1(str(source).encode(), usedforsecurity=False).hexdigest()}"
    folders = [source / "__pycache__", _user_cache() / name]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen).absolute() / name)
    for folder in folders:
        with suppress(OSError, StopIteration):
            nearest = next(each for each in (folder, *folder.parents) if each.exists())
            if nearest.is_dir() and os.access(nearest, os.W_OK):
                return folder
    return None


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
    dispatcher = _loaded(_Copies(kernel), types)
    dispatcher.disable_compile()
    return dispatcher


def _loaded(copies: "_Copies", types: tuple[Any, ...]) -> Any:
    # A damaged cache file can raise anything while it is unpickled.
    with suppress(Exception):
        dispatcher = copies.entry(cache=True)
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
    return _announced(copies.entry(cache=False), types, _ELSEWHERE)


class _Copies:
    """Copies of a kernel and its helpers for numba, which call each other and not the originals."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._folders = _folders_of(kernel)
        self._namespaces: dict[str, dict[str, Any]] = {}
        self._helpers: dict[FunctionType, Any] = {}

    def entry(self, *, cache: bool) -> Any:
        """Return the kernel for numba, not compiled yet."""
        copy = self._copy(self._kernel)
        copy.__qualname__ = _cache_name(self._kernel)
        return _jitted(copy, cache=cache)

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


def _folders_of(kernel: Any) -> tuple[Path, Path]:
    return Path(kernel.__code__.co_filename).parent, _SHARED_FOLDER


@cache
def _cache_name(kernel: Any) -> str:
    """Return the kernel's name with a digest of its helpers, as numba watches only its own file."""
    files = [file for folder in _folders_of(kernel) for file in sorted(folder.glob("*.py"))]
    return f"{kernel.__name__}_{zlib.crc32(b''.join(map(Path.read_bytes, files))):08x}"


def _user_cache() -> Path:
    """Return where numba keeps the code of a package whose own folder cannot be written."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (pathlib raises if there is no home)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA", home)) / "numba" / "Cache"
    if sys.platform == "darwin":
        return home / "Library" / "Caches" / "numba"
    return Path(os.environ.get("XDG_CACHE_HOME", home / ".cache")) / "numba"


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


@cache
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
