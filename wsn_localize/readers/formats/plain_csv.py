"""Splitting the rows of a *plain* CSV file, which is several times as fast as parsing them.

A file is plain if every row has as many cells as the header, and there are no quotes, comments,
blank rows, padded cells or repeated headers. Programs write such files, and only those grow long.
The choice is made once for the whole file, and the cells are the same either way.
"""

import re
from collections.abc import Iterator, Sequence

_CHUNK = 2**16


def is_plain(text: str, start: int, separator: str, header: Sequence[str]) -> bool:
    """Return whether the rows from the character `start` on are plain.

    >>> is_plain("a,1\\nb,2\\n", 0, ",", ["id", "x"]), is_plain("a, 1\\n", 0, ",", ["id", "x"])
    (True, False)
    """
    mark = re.escape(separator)
    word = rf'[^\s"#{mark}]{{1,200}}+'
    cell = rf"(?:{word}(?: {word}){{0,9}}+)?+"
    row = rf"(?:{cell}{mark}){{{len(header) - 1}}}{cell}"
    skipped = "|".join(re.escape(separator.join(cells)) for cells in (header, [""] * len(header)))
    rows = re.compile(rf"(?:(?!(?:{skipped})(?:\n|\Z)){row}(?:\n|\Z))*+\n*+")
    return rows.fullmatch(text, start) is not None


def plain_columns(text: str, start: int, separator: str, width: int) -> Iterator[list[list[str]]]:
    """Yield the `width` columns of the plain rows from `start` on, a block of rows at a time."""
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        if rows := text[start:end].rstrip("\n"):
            cells = rows.replace("\n", separator).split(separator)
            yield [cells[place::width] for place in range(width)]
        start = end
