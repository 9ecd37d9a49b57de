"""Whether a table's numbers have decimal commas. Only `1,234` and `1.234` leave any doubt."""

from collections.abc import Iterable
from enum import Enum, auto

from wsn_localize.scenario.values import COMMA_GROUPS, DECIMAL_COMMA, POINT_GROUPS, parse_number


class Mark(Enum):
    """The decimal mark of a table."""

    POINT = auto()
    COMMA = auto()
    LIKELY_POINT = auto()
    """Semicolons suggest decimal commas, and every point could be a mark for thousands."""


def decimal_mark(cells: Iterable[str], separator: str) -> Mark:
    """Return the decimal mark of a table's numbers. One clear decimal comma settles it for all."""
    commas = points = clear_points = False
    for cell in cells:
        if "," in cell and not cell.startswith(("[", "(")):
            if not COMMA_GROUPS.fullmatch(cell) and is_number(cell):
                return Mark.COMMA
            commas = True
        if "." in cell:
            points = True
            clear_points = clear_points or not POINT_GROUPS.fullmatch(cell)
    if separator != ";" or clear_points or commas == points:
        return Mark.POINT
    return Mark.COMMA if commas else Mark.LIKELY_POINT


def is_number(cell: str) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    try:
        parse_number(cell)
    except ValueError:
        return bool(DECIMAL_COMMA.fullmatch(cell))
    return True


def with_decimal_point(cell: str) -> str:
    """Return a cell of a table with decimal commas, written with a point.

    Raises `ValueError` for one like 1.234, which could have either mark.
    """
    if DECIMAL_COMMA.fullmatch(cell):
        return cell.replace(",", ".")
    if POINT_GROUPS.fullmatch(cell) and "," not in cell and cell.count(".") == 1:
        raise ValueError(
            f"could mean {cell} or {cell.replace('.', '')}, as other numbers here "
            "have decimal commas; use one decimal mark, and no mark for thousands"
        )
    return cell
