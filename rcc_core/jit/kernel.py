"""Kernels that start out interpreted, and are compiled with numba once that pays.

Loading compiled code takes longer than a small job does, and compiling it takes longer than most
jobs do. Both forms do the same IEEE operations in the same order, so no result depends on which one
ran.
"""

import sys
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, ParamSpec, TypeVar

from rcc_core.gc_pause import gc_paused
from . import cache, compiling

P = ParamSpec("P")
R = TypeVar("R")

_SECONDS_TO_LOAD = 0.7
"""A cached kernel is interpreted for at most so long, which is about what loading numba takes."""
_SECONDS_TO_LOAD_ANOTHER = 0.05
"""The same once numba is loaded."""


class Kernel(Generic[P, R]):
    """A numeric function that is interpreted until that would take longer than compiling it.

    It may call the functions of its own folder and of `rcc_core.geometry`. Its last argument may be
    another kernel.

    Args:
        example: returns arguments of the types that it is compiled for.
        interpreted_seconds: estimates from a call's arguments how long interpreting it takes.
        worth_seconds: if it is not cached, it is interpreted for at most so long.

    Attributes:
        may_compile: False keeps it interpreted until `load` is called.
    """

    def __init__(
        self,
        function: Callable[P, R],
        *,
        example: Callable[[], tuple[Any, ...]],
        interpreted_seconds: Callable[..., float],
        worth_seconds: float,
    ) -> None:
        self.interpreted = function
        self.may_compile = True
        self._example = example
        self._estimate = interpreted_seconds
        self._worth_seconds = worth_seconds
        self._compiled: Callable[P, R] | None = None
        self._seconds = 0.0

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if self._compiled or (
            self.may_compile and self._pays(self._seconds + self._estimate(*args))
        ):
            return self.compiled(*args, **kwargs)
        start = time.perf_counter()
        result = self.interpreted(*args, **kwargs)
        self._seconds += time.perf_counter() - start
        return result

    @property
    def is_cached(self) -> bool:
        """Whether `load` would probably find it compiled already, and so be quick."""
        return self._compiled is not None or cache.holds(self.interpreted)

    def load(self) -> Callable[P, R]:
        """Return the compiled form, from the cache if it is there, and use it from now on."""
        if self._compiled is None:
            # numba makes many objects as it loads, and nearly all of them stay.
            with gc_paused(when=self.is_cached):
                self._compiled = compiling.compiled(self.interpreted, _loaded(self._example()))
        return self._compiled

    def compiled(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the compiled form, now and from now on."""
        try:
            return self.load()(*_loaded(args), **kwargs)
        except SystemError as error:
            # A signal's handler runs while numba hands back the results. If it raises, as that of
            # Ctrl-C does, numba wraps the exception in one SystemError for each result.
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    def _pays(self, seconds: float) -> bool:
        """Return whether the compiled form is quicker than interpreting for so long."""
        to_load = _SECONDS_TO_LOAD_ANOTHER if "numba" in sys.modules else _SECONDS_TO_LOAD
        return seconds > to_load and (self._was_cached or seconds > self._worth_seconds)

    @cached_property
    def _was_cached(self) -> bool:
        return self.is_cached


def kernel(**options: Any) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Return a decorator that makes a function a `Kernel` with these options."""
    return lambda function: Kernel(function, **options)


def _loaded(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return a kernel's arguments, with a last one that is a kernel in its compiled form."""
    last = arguments[-1]
    return (*arguments[:-1], last.load()) if isinstance(last, Kernel) else arguments
