"""Sending fixes to a broker, from a thread of its own, so that a slow one holds nothing up."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from urllib.parse import quote

from wsn_localize.scenario.errors import counted_noun
from .addresses import BrokerAddress
from .broker import Connection
from .outages import log

_MOST_WAITING = 10_000
_OLDEST = 5.0
"""A fix that has waited for so many seconds is not sent, as it would pass for a fresh one."""
_GOODBYE = 3.0
"""At the end, waiting messages get so many seconds to reach the broker."""


class Publisher:
    """Sends each fix to `prefix/<target>`. The prefix itself says "online" or "offline".

    `on_error` gets an error that ends the run.
    """

    def __init__(self, address: BrokerAddress, on_error: Callable[[BaseException], None]) -> None:
        self._prefix = address.topic
        self._on_error = on_error
        self._waiting: deque[tuple[float, str, str]] = deque(maxlen=_MOST_WAITING)
        self._given = self._sent = 0
        self._has_said_so = False
        self._has_work = threading.Event()
        self._ends_by = float("inf")
        self._error: BaseException | None = None
        self._connection = Connection(address, "fixes", self._greet)
        self._connection.client.will_set(self._prefix, "offline", qos=1, retain=True)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, targets: Iterable[str], lines: list[str]) -> None:
        """Take some fixes, each as its target's id and its line of JSON."""
        now = time.monotonic()
        self._given += len(lines)
        if len(self._waiting) + len(lines) > _MOST_WAITING:
            self._say_that_some_are_lost()
        self._waiting.extend(
            (now, target, line) for target, line in zip(targets, lines, strict=True)
        )
        self._has_work.set()

    def close(self) -> None:
        """Send what waits if that is quick, say goodbye, and count what was not sent."""
        self._ends_by = time.monotonic() + _GOODBYE
        self._has_work.set()
        self._thread.join(_GOODBYE + 1)
        if self._error:
            raise self._error
        if unsent := self._given - self._sent:
            log.warning("did not publish %s in all", counted_noun(unsent, "fix", "fixes"))

    def _greet(self) -> None:
        self._connection.client.publish(self._prefix, "online", qos=1, retain=True)
        self._connection.outages.up()

    def _run(self) -> None:
        connection = self._connection
        client = connection.client
        try:
            while time.monotonic() < self._ends_by:
                self._has_work.clear()
                self._send_some()
                is_busy = not connection.is_up or client.want_write()
                connection.step(0.1 if is_busy else 0)
                if not (self._waiting or client.want_write()) and connection.is_up:
                    if self._ends_by < float("inf"):
                        break
                    self._has_work.wait(0.2)
            if connection.is_up:
                goodbye = client.publish(self._prefix, "offline", qos=1, retain=True)
                while connection.is_up and time.monotonic() < self._ends_by:
                    if goodbye.rc or goodbye.is_published():
                        client.disconnect()  # without this, the broker would send the last will
                        break
                    connection.step(0.1)
        except Exception as error:
            self._error = error
            self._on_error(error)

    def _send_some(self) -> None:
        """Send fixes for as long as the socket takes them at once."""
        client = self._connection.client
        while self._waiting and self._connection.is_up and not client.want_write():
            made, target, line = self._waiting.popleft()
            if time.monotonic() - made > _OLDEST:
                self._say_that_some_are_lost()
            elif client.publish(f"{self._prefix}/{level_of(target)}", line).rc:
                return
            else:
                self._sent += 1

    def _say_that_some_are_lost(self) -> None:
        if not self._has_said_so:
            log.warning("the broker does not keep up, so some fixes are not published")
        self._has_said_so = True


def level_of(target: str) -> str:
    """Return an id as one level of a topic. No two ids give the same.

    >>> level_of("a/b+#"), level_of("Küh 50%")
    ('a%2Fb%2B%23', 'Küh 50%25')
    """
    return "".join(
        char if char.isprintable() and char not in "/+#%" else quote(char, "", errors="replace")
        for char in target
    )
