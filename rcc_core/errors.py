"""The engine's exceptions. An infeasible problem is a result, not one of these."""

from enum import StrEnum
from typing import TypeVar

Choice = TypeVar("Choice", bound=StrEnum)


class RccError(Exception):
    """The root of every error that the engine raises on purpose."""


class InputError(RccError, ValueError):
    """A problem, constraint, graph or setting that cannot be used."""


class SolverError(RccError):
    """A local solver broke down or ran out of its budget."""


class RoundingError(SolverError):
    """Floating point cannot settle a local problem, so no answer is given for it."""

    def __str__(self) -> str:
        return (
            f"rounding defeats the local solver: {self.args[0]}. Bring the variables to like "
            "sizes, or narrow the widest bounds and the largest coefficients"
        )


class UnavailableError(RccError):
    """A back end needs a package or a licence that is not there."""


class AllRanksError(RccError):
    """A failure under MPI that every rank has been told of, so none is left waiting."""


class WireError(RccError, ValueError):
    """Bytes that are not a message of this channel."""


def check_at_least(least: int, **counts: int | None) -> None:
    """Raise `InputError`, with the count's name, if one is below `least`. None always passes."""
    for name, count in counts.items():
        if count is not None and count < least:
            raise InputError(f"{name} must be at least {least}, but is {count}")


def choose(options: type[Choice], value: str) -> Choice:
    """Return the member of an enum that is spelled `value`. Raises `InputError` if none is."""
    try:
        return options(value)
    except ValueError:
        raise InputError(
            f"unknown {options.__name__.lower()} {value!r}: choose from {', '.join(options)}"
        ) from None
