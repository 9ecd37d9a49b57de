"""Whole lines from bytes that arrive a few at a time."""

import codecs
import re

from rcc_core.errors import InputError

Line = str | None
"""None stands for a line that was cut off, or for lines that were lost."""

LONGEST_LINE = 2**20


class LineSplitter:
    """Decodes bytes, and keeps the start of a line until its end has come."""

    def __init__(self, encoding: str | None) -> None:
        try:
            self._decoder = codecs.getincrementaldecoder(encoding or "utf-8-sig")(errors="replace")
        except LookupError:
            raise InputError(f"there is no encoding {encoding!r}") from None
        self.rest = ""
        """The start of the next line."""
        self.is_cut = False
        """Whether the next line has lost its start."""
        self._after_return = False

    def lines(self, block: bytes) -> list[Line]:
        """Return the lines that some more bytes complete."""
        text = self._decoder.decode(block)
        ends_in_return = text.endswith("\r")
        if self._after_return:  # the two characters of one line end came in separate blocks
            text = text.removeprefix("\n")
        self._after_return = ends_in_return
        *whole, self.rest = re.split(r"\r*\n|\r", self.rest + text)
        lines: list[Line] = list(whole)
        if lines and self.is_cut:
            lines[0] = None
            self.is_cut = False
        if len(self.rest) > LONGEST_LINE:  # noise with no line end must not fill the memory
            self.rest = ""
            self.is_cut = True
        return lines
