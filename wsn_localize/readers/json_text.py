"""JSON as people type it: comments and trailing commas pass, duplicate keys do not."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate
from typing import Any

from wsn_localize.scenario.errors import Fault, KeyPath, ScenarioError, key_path
from wsn_localize.scenario.instants import FLOAT_DIGITS, as_written
from wsn_localize.scenario.limits import MAX_JSON_VALUES, MAX_NESTING

# Every pattern here also matches when its end is missing, so none rescans a long file.
_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_COMMENT = re.compile(rf"({_STRING})|//[^\n]*+|#[^\n]*+|/\*(?s:.*?)(?:\*/|\Z)")
_TRAILING_COMMA = re.compile(rf"({_STRING})|,(?=\s*+[\]}}])")
_NOT_A_BRACKET = re.compile(rf'(?:{_STRING}|[^"\[\]{{}}]++)++')


class _Repeats(dict[str, Any]):
    """An object in which some keys stood more than once."""

    keys_repeated: list[str]


def parse_json(text: str, name: str) -> Any:
    """Return the document in a text. Raises `ScenarioError` with `name` and a fault's place."""
    if not text.strip():
        raise ScenarioError.at(name, "is empty")
    _check_size(text, name)
    try:
        try:
            return _parse(text, name)
        except json.JSONDecodeError:
            return _parse(_TRAILING_COMMA.sub(_blank, _COMMENT.sub(_blank, text)), name)
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 20].split("\n")[0]
        where = f"at {found!r}" if found else "at the end of the line"
        reason = error.msg.removesuffix(" at").removesuffix(" starting")
        raise ScenarioError.at(
            f"{name}, line {error.lineno}, column {error.colno}",
            f"not valid JSON {where}: {reason[0].lower()}{reason[1:]}",
        ) from None


def _parse(text: str, name: str) -> Any:
    repeated = False

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal repeated
        content = dict(pairs)
        if len(content) < len(pairs):
            repeated = True
            content = _Repeats(content)
            content.keys_repeated = [k for k, n in Counter(k for k, _ in pairs).items() if n > 1]
        return content

    try:
        exact = _with_all_digits if '"arrival_time"' in text else None
        document = json.loads(text, object_pairs_hook=build, parse_float=exact)
    except json.JSONDecodeError:
        raise
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError:
        raise ScenarioError.at(name, "has a whole number with thousands of digits") from None
    brackets = _NOT_A_BRACKET.sub("", text)
    if max(accumulate(1 if each in "[{" else -1 for each in brackets), default=0) > MAX_NESTING:
        raise _too_deep(name)
    if repeated:
        raise ScenarioError(_repeats(document, ()), lambda path: f"{name}, {key_path(path)}")
    return document


def _with_all_digits(number: str) -> Decimal | float:
    """Return a number as a float, unless that would lose some of its digits."""
    return as_written(number) if FLOAT_DIGITS < len(number) < 100 else float(number)


def _check_size(text: str, name: str) -> None:
    if text.count(",") + text.count("{") + text.count("[") > MAX_JSON_VALUES:
        raise ScenarioError.at(
            name, f"has more than the limit of {MAX_JSON_VALUES:,} values; use CSV for long tables"
        )


def _too_deep(name: str) -> ScenarioError:
    return ScenarioError.at(name, f"is nested deeper than the limit of {MAX_NESTING} levels")


def _blank(match: re.Match[str]) -> str:
    """Keep a string. Blank anything else out, so that lines and columns stay as they were."""
    return match[1] or re.sub(r"[^\n]", " ", match[0])


def _repeats(value: Any, path: KeyPath) -> Iterator[Fault]:
    if isinstance(value, _Repeats):
        for key in value.keys_repeated:
            yield Fault((*path, key), "is a duplicate key; keep one")
    if isinstance(value, dict | list):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _repeats(inner, (*path, step))
