"""The apostrophe before a cell that keeps it text: in a spreadsheet, and when we read it again."""

from urllib.parse import quote, unquote

from .cells import EMPTY, TOTAL

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_ENCODED = "'%"
"""Starts an id that no cell can hold as it is, such as one with a line break."""


def guarded(text: str) -> str:
    """Return a text as a cell that a spreadsheet will not run as a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def id_cell(name: str) -> str:
    """Return an id as a cell that `unguarded` reads back as it was, whatever it holds."""
    if not name.isprintable() or '"' in name:
        return _ENCODED + quote(name, errors="surrogatepass")
    return "'" + name if _needs_a_guard(name) else name


def unguarded(cell: str) -> str:
    """Return the id that a guarded cell stands for. Any other cell stays as it is.

    >>> unguarded("'=A"), unguarded("'t Hoekje")
    ('=A', "'t Hoekje")
    """
    if cell.startswith(_ENCODED):
        return unquote(cell.removeprefix(_ENCODED))
    return cell[1:] if cell.startswith("'") and _needs_a_guard(cell[1:]) else cell


def _needs_a_guard(name: str) -> bool:
    """Return whether an id looks like a formula, like no value, or like a row of totals."""
    is_no_value = bool(name) and name in EMPTY | {"nan"}
    return name.startswith(_FORMULA_STARTS) or is_no_value or bool(TOTAL.fullmatch(name))
