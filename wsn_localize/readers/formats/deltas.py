"""minicom's delta stamps, as in "[0.406] text": the seconds since the line before.

Other programs write the seconds since their start in just that form. Only the first few stamps
together show which it is, as times since the start never fall and deltas soon do.
"""

import re
from itertools import pairwise

_STAMP = re.compile(r"^\[(\d{1,9})\.(\d{3})\]", re.MULTILINE)
_JITTER = 20
"""In milliseconds. The deltas of a steady device differ by less."""
_RISES_OF_A_CLOCK = 6
"""Random deltas rise so many times in a row once in 5,040 logs."""
_MOST_HELD = 32


class DeltaStamps:
    """Rewrites the lines of one log, so that delta stamps become the seconds since its start."""

    def __init__(self) -> None:
        self._are_deltas: bool | None = None
        self._held = ""
        self._milliseconds = 0

    def summed(self, text: str, *, last: bool) -> str:
        """Return some whole lines, after any that were held. It holds them while it cannot tell.

        >>> DeltaStamps().summed("[0.500] a\\n[0.499] b\\n", last=False)
        '[0.500000] a\\n[0.999000] b\\n'
        """
        text = self._held + text
        self._held = ""
        if self._are_deltas is None and _STAMP.search(text):
            self._are_deltas = _are_deltas(text, last=last or text.count("\n") > 10 * _MOST_HELD)
            if self._are_deltas is None:
                self._held = text
                return ""
        return _STAMP.sub(self._sum, text) if self._are_deltas else text

    def _sum(self, stamp: re.Match[str]) -> str:
        self._milliseconds += int(stamp[1] + stamp[2])
        return f"[{self._milliseconds / 1000:.6f}]"


def _are_deltas(text: str, *, last: bool) -> bool | None:
    """Return whether a log's first stamps are deltas, or None if it takes more of them to tell."""
    stamps = [int(seconds + rest) for seconds, rest in _STAMP.findall(text)[:_MOST_HELD]]
    rises = 0
    for before, after in pairwise(stamps):
        if after < before:
            return True
        rises += after > before + _JITTER
        if rises == _RISES_OF_A_CLOCK:
            return False
    if last or len(stamps) == _MOST_HELD:
        return len(stamps) > 1 and not rises
    return None
