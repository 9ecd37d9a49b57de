"""Errors that say where in a scenario something is wrong, and how to mend it."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple, TypeAlias

from rcc_core.errors import InputError as InputError

KeyPath: TypeAlias = tuple[str | int, ...]

MAX_FAULTS = 10


class Fault(NamedTuple):
    path: KeyPath
    message: str


def key_path(path: KeyPath) -> str:
    """A place in a JSON document, as a programmer would write it.

    >>> key_path(("anchors", 2, "position"))
    'anchors[2].position'
    """
    steps = (f"[{step}]" if isinstance(step, int) else f".{clip(step)}" for step in path)
    return "".join(steps).removeprefix(".")


class ScenarioError(InputError):
    """A scenario that cannot be used. The message lists up to ten faults, each with its place."""

    def __init__(self, faults: Iterable[Fault], place: Callable[[KeyPath], str] = key_path) -> None:
        self.faults = list(islice(faults, MAX_FAULTS + 1))
        lines = [
            f"{place(path)}: {message}".removeprefix(": ")
            for path, message in self.faults[:MAX_FAULTS]
        ]
        if len(self.faults) > MAX_FAULTS:
            lines.insert(0, f"the first {MAX_FAULTS} faults in the scenario:")
        elif len(lines) > 1:
            lines.insert(0, f"{len(lines)} faults in the scenario:")
        super().__init__("\n  ".join(lines))

    @classmethod
    def at(cls, place: str, message: str) -> "ScenarioError":
        return cls([Fault((), f"{place}: {message}")])

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), ([Fault((), str(self))],)


class ScenarioWarning(UserWarning):
    """Something in an input file was passed over or had to be guessed."""


_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


def note(message: str) -> None:
    if (held := _held.get()) is None:
        warnings.warn(message, ScenarioWarning, stacklevel=2)
    else:
        held.append(message)


@contextmanager
def held_notes() -> Iterator[list[str]]:
    """Collects the notes of an attempt, whose owner decides whether to pass them on."""
    notes: list[str] = []
    token = _held.set(notes)
    try:
        yield notes
    finally:
        _held.reset(token)


def raise_any(faults: Iterable[Fault]) -> None:
    if found := list(islice(faults, MAX_FAULTS + 1)):
        raise ScenarioError(found)


def clip(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def show(value: object) -> str:
    """A user's value for a message: quoted, and short."""
    return clip(repr(value))


def listed(words: Sequence[str], last: str = "and") -> str:
    """
    >>> listed(["a", "b", "c"], "or")
    'a, b or c'
    """
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    spellings = {name.lower(): name for name in islice(known, 2000)}
    close = get_close_matches(clip(word).strip().lower(), spellings, n=1)
    return f" (did you mean {spellings[close[0]]!r}?)" if close else ""
