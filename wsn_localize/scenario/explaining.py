"""Pydantic's findings in this project's words."""

from collections.abc import Callable, Iterator, Sequence

from pydantic import ValidationError

from .errors import MAX_FAULTS, Fault, KeyPath, did_you_mean, show
from .limits import MAX_OUTLIERS


def explain(
    error: ValidationError,
    known: Callable[[KeyPath], Sequence[str]] = lambda path: (),
    placed: Callable[[KeyPath], KeyPath] = tuple,
) -> Iterator[Fault]:
    """Yield the first faults in a validation error.

    Args:
        known: returns the keys that are allowed beside the one at a path, for a hint.
        placed: turns pydantic's path into the whole path in the scenario.
    """
    for found in error.errors(include_url=False)[: MAX_FAULTS + 1]:
        path = placed(found["loc"])
        kind = found["type"]
        value = show(found["input"])
        if kind in ("extra_forbidden", "unexpected_keyword_argument"):
            keys = known(path)
            hint = did_you_mean(str(path[-1]), keys) or f"; the keys here are {', '.join(keys)}"
            message = "unknown key" + hint
        elif kind == "missing" or value == "''":
            message = "is missing"
        elif kind == "value_error":
            message = f"{value} {found['ctx']['error']}"
        elif kind == "dataclass_type":
            message = f'{value} should be an object, {{"key": value, ...}}'
        elif path == ("version",):
            message = f"{value} is not a version that this release reads; it reads 1"
        elif path == ("max_outliers",) and kind == "less_than_equal":
            message = f"{value} is above the limit of {MAX_OUTLIERS}; widen the error bounds"
        else:
            reason = found["msg"].replace("valid tuple", "list").replace("Tuple", "Input")
            message = f"{value} {reason.removeprefix('Input ').removeprefix('String ')}"
        yield Fault(path, message)
