"""Where lines come from: standard input, a serial port or a broker. Each runs in a thread."""

import os
import re
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from rcc_core.errors import InputError
from wsn_localize.readers.lines import LineSplitter
from wsn_localize.scenario.errors import show
from .addresses import BrokerAddress, SerialAddress
from .inbox import Inbox
from .outages import RETRY_SECONDS, Outages

_BLOCK = 2**16
_QUIET_SECONDS = 0.05
"""If a port is quiet for so long after it has been opened, it was not in the middle of a line."""
_BETWEEN_COMMANDS = 1.0
"""In seconds. A device may need so long to start its shell before it takes the next command."""
_ESCAPES = {b"r": b"\r", b"n": b"\n", b"t": b"\t", b"\\": b"\\"}


class Source(NamedTuple):
    """A source's name for messages, and the function that fills an inbox until that has ended."""

    name: str
    read: Callable[[Inbox], None]


def source_of(
    url: str | None, table_format: str, encoding: str | None, commands: Sequence[str] = ()
) -> Source:
    """Return the source of a URL, or else standard input. Raises `InputError` for a wrong URL.

    `commands` are written to a serial port each time that it opens.
    """
    splitter = LineSplitter(encoding)
    if commands and not (url or "").startswith("serial:"):
        raise InputError("--send writes to a serial port, so it needs --source serial://DEVICE")
    if url is None:
        return Source("standard input", partial(_read_standard_input, splitter))
    if url.startswith("serial:"):
        port = SerialAddress.of(url)
        sent = list(map(bytes_of, commands))
        return Source(port.device, partial(_read_serial_port, port, sent, splitter))
    if url.startswith("mqtt"):
        from .broker import subscribe

        broker = BrokerAddress.of(url, allows_wildcards=True)
        return Source(broker.topic, partial(subscribe, broker, table_format, encoding or "utf-8"))
    raise InputError("--source takes a URL that starts with serial://, mqtt:// or mqtts://")


def bytes_of(command: str) -> bytes:
    r"""Return a command for a device, with its backslash escapes replaced.

    >>> bytes_of(r"les\r\x1b\\")
    b'les\r\x1b\\'
    """

    def replaced(escape: re.Match[bytes]) -> bytes:
        if escape[1]:
            return bytes.fromhex(escape[1].decode())
        if escape[2] not in _ESCAPES:
            raise InputError(rf"--send knows \r, \n, \t, \xNN and \\, but has {show(command)}")
        return _ESCAPES[escape[2]]

    return re.sub(rb"\\(?:x([0-9a-fA-F]{2})|(.?))", replaced, os.fsencode(command))


def _read_standard_input(splitter: LineSplitter, inbox: Inbox) -> None:
    while not inbox.has_ended and (block := os.read(sys.stdin.fileno(), _BLOCK)):
        inbox.put(splitter.lines(block))
    if splitter.rest:
        inbox.put(splitter.lines(b"\n") or [splitter.rest])


def _read_serial_port(
    address: SerialAddress, commands: list[bytes], splitter: LineSplitter, inbox: Inbox
) -> None:
    import serial

    outages = Outages(address.device)
    while not inbox.has_ended:
        try:
            with serial.Serial(address.device, address.baud, timeout=_QUIET_SECONDS) as port:
                block = port.read(1)
                # Its first line may be the end of one that began before the port was open.
                splitter.is_cut |= bool(block or splitter.rest)
                splitter.rest = ""
                if outages.has_been_up and not splitter.is_cut:
                    inbox.put([None])
                outages.up()
                unsent = list(commands)
                send_at = 0.0
                while not inbox.has_ended:
                    if unsent and time.monotonic() >= send_at:
                        port.write(unsent.pop(0))
                        send_at = time.monotonic() + _BETWEEN_COMMANDS
                    inbox.put(splitter.lines(block + port.read(port.in_waiting)) if block else [])
                    block = port.read(1)
        except ValueError as error:
            raise InputError(f"{address.device} cannot be used: {error}") from None
        except Exception as error:  # by platform it is an OSError, or one of termios
            number = getattr(error, "errno", None)
            outages.down(os.strerror(number) if number else str(error))
            time.sleep(RETRY_SECONDS)
