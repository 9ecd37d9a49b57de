"""Saying that a device or a broker is gone, and that it is back, once each time."""

import logging

RETRY_SECONDS = 0.5
log = logging.getLogger("wsn_localize")
"""For notes that may recur, which Python's warnings would show only once."""


class Outages:
    """Keeps track of whether one peer is there.

    Attributes:
        has_been_up: whether it has ever been.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._is_down = False
        self.has_been_up = False

    def down(self, reason: str) -> None:
        """Take note that the peer cannot be reached."""
        if not self._is_down:
            log.warning("waiting for %s: %s", self._name, reason)
        self._is_down = True

    def up(self) -> None:
        """Take note that it can."""
        if self._is_down or not self.has_been_up:
            log.warning("connected to %s%s", self._name, " again" if self.has_been_up else "")
        self._is_down = False
        self.has_been_up = True
