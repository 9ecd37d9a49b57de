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
    """One thing that is wrong with the input: the keys that lead to it, and a message."""

    path: KeyPath
    message: str


def key_path(path: KeyPath) -> str:
    """Return a place in a JSON document as a programmer would write it.

    >>> key_path(("anchors", 2, "position"))
    'anchors[2].position'
    """
    steps = (f"[{step}]" if isinstance(step, int) else f".{clip(step)}" for step in path)
    return "".join(steps).removeprefix(".")


class ScenarioError(InputError):
    """A scenario that cannot be used. The message lists up to ten faults, each with its place.

    `faults` has them as pairs of a path and a message.
    """

    def __init__(self, faults: Iterable[Fault], place: Callable[[KeyPath], str] = key_path) -> None:
        self.faults = list(islice(faults, MAX_FAULTS + 1))
        shown = self.faults[:MAX_FAULTS]
        lines = [f"{place(path)}: {message}".removeprefix(": ") for path, message in shown]
        if len(self.faults) > MAX_FAULTS:
            lines.insert(0, f"the first {MAX_FAULTS} faults in the scenario:")
        elif len(lines) > 1:
            lines.insert(0, f"{len(lines)} faults in the scenario:")
        super().__init__("\n  ".join(lines))

    @classmethod
    def at(cls, place: str, message: str) -> "ScenarioError":
        """Return an error with one fault, at a place that is given in words."""
        return cls([Fault((), f"{place}: {message}")])

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), ([Fault((), str(self))],)


class ScenarioWarning(UserWarning):
    """A note that something in an input file was passed over, or had to be guessed."""


class Note(NamedTuple):
    """A remark on the input. A *tally* only counts what was skipped in the part that was read."""

    message: str
    is_tally: bool


_held: ContextVar[list[Note] | None] = ContextVar("held", default=None)


def note(message: str, *, is_tally: bool = False) -> None:
    """Give a `ScenarioWarning`, unless `held_notes` is collecting them."""
    if (held := _held.get()) is None:
        warnings.warn(message, ScenarioWarning, stacklevel=2)
    else:
        held.append(Note(message, is_tally))


@contextmanager
def held_notes() -> Iterator[list[Note]]:
    """Collect the notes of a `with` block in a list, so that the caller can choose among them."""
    notes: list[Note] = []
    token = _held.set(notes)
    try:
        yield notes
    finally:
        _held.reset(token)


def raise_any(faults: Iterable[Fault]) -> None:
    """Raise a `ScenarioError` if there are any faults."""
    if found := list(islice(faults, MAX_FAULTS + 1)):
        raise ScenarioError(found)


def clip(text: str) -> str:
    """Return a text cut to 60 characters."""
    return text if len(text) <= 60 else text[:57] + "..."


def show(value: object) -> str:
    """Return a user's value for a message: quoted, and short."""
    return clip(repr(value))


def listed(words: Sequence[str], last: str = "and") -> str:
    """Return words as a list in a sentence.

    >>> listed(["a", "b", "c"], "or")
    'a, b or c'
    """
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def counted_noun(count: int, noun: str, plural: str = "") -> str:
    """Return a count with its noun.

    >>> counted_noun(1, "row"), counted_noun(1200, "fix", "fixes")
    ('1 row', '1,200 fixes')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return " (did you mean ...?)" with the known word nearest to `word`, or else ""."""
    spellings = {name.lower(): name for name in islice(known, 2000)}
    close = get_close_matches(clip(word).strip().lower(), spellings, n=1)
    return f" (did you mean {spellings[close[0]]!r}?)" if close else ""
