"""A connection to an MQTT broker that comes back by itself, and a topic's messages as lines."""

import os
import re
import ssl
import time
import uuid
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from rcc_core.errors import InputError
from wsn_localize.readers.lines import LONGEST_LINE, Line
from .addresses import PASSWORD_VARIABLE, USERNAME_VARIABLE, BrokerAddress
from .inbox import Inbox
from .outages import RETRY_SECONDS, Outages, log

_KEEPALIVE = 15
_BAD_LOGIN = (134, 135)
_OUR_OWN_FIX = re.compile(rb'\{"id":"(?:[^"\\]|\\.)*","time":[^,]*,"status":"\w+","box":')
_LINE_ENDS = re.compile(r"[\r\n]+")


class Connection:
    """A client with its credentials from the environment. With TLS it verifies the certificate.

    A broker that refuses the login, or whose certificate fails, is an `InputError` at the start.
    Once it has worked, every failure is waited out.

    Args:
        purpose: a word for notes, which tells two connections to one broker apart.
        on_connect: is called each time that the broker has accepted it.
    """

    def __init__(
        self, address: BrokerAddress, purpose: str, on_connect: Callable[[], None]
    ) -> None:
        # Some brokers refuse an empty id. All must take one of up to 23 letters and digits.
        client_id = f"wsnlocalize{uuid.uuid4().hex[:12]}"
        self.client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self.outages = Outages(f"{address.name} ({purpose})")
        self.is_up = False
        self._address = address
        self._on_connect = on_connect
        self._is_open = False
        self._refusal: Any = None
        self.client.on_connect = self._answered
        if username := os.environ.get(USERNAME_VARIABLE):
            self.client.username_pw_set(username, os.environ.get(PASSWORD_VARIABLE))
        if address.uses_tls:
            self.client.tls_set_context(ssl.create_default_context())

    def step(self, patience: float) -> None:
        """Connect if need be, and then send and receive for up to so many seconds."""
        address = self._address
        try:
            if not self._is_open:
                self.client.connect(address.host, address.port, _KEEPALIVE)
                self._is_open = True
            if self.client.loop(patience) == MQTTErrorCode.MQTT_ERR_SUCCESS:
                return
            reason = str(self._refusal or "the connection has ended")
            if self._refusal and self._refusal.value in _BAD_LOGIN:
                cure = f"check {USERNAME_VARIABLE} and {PASSWORD_VARIABLE}"
                self._fail_at_the_start(f"refuses the login; {cure}")
        except ssl.SSLCertVerificationError as error:
            reason = f"its certificate fails: {error.verify_message}"
            cure = "for your own authority, name its file in SSL_CERT_FILE"
            self._fail_at_the_start(f"cannot be trusted, as {reason}; {cure}")
        except OSError as error:
            reason = error.strerror or str(error)
        self.is_up = self._is_open = False
        self._refusal = None
        self.outages.down(reason)
        time.sleep(RETRY_SECONDS)

    def _answered(self, client: Client, _: Any, flags: Any, code: Any, properties: Any) -> None:
        if code.is_failure:
            self._refusal = code
        else:
            self.is_up = True
            self._on_connect()

    def _fail_at_the_start(self, words: str) -> None:
        if not self.outages.has_been_up:
            raise InputError(f"{self._address.name} {words}")


def subscribe(address: BrokerAddress, table_format: str, encoding: str, inbox: Inbox) -> None:
    """Put the fresh messages of a topic into an inbox, until that has ended."""
    has_passed_over = False

    def on_message(client: Any, _: Any, message: Any) -> None:
        nonlocal has_passed_over
        if message.retain:
            if not has_passed_over:
                log.warning("passed over the retained messages, as they are old")
            has_passed_over = True
        elif len(message.payload) > LONGEST_LINE:
            inbox.put([None])
        elif not _OUR_OWN_FIX.match(message.payload):
            payload = message.payload.decode(encoding, "replace")
            inbox.put(lines_of(message.topic, payload, table_format))

    def on_subscribe(client: Any, _: Any, number: int, codes: Any, properties: Any) -> None:
        if codes[0].is_failure:
            raise InputError(f"{address.name} does not let us subscribe to {address.topic}")
        if connection.outages.has_been_up:
            inbox.put([None])
        connection.outages.up()

    def on_connect() -> None:
        connection.client.subscribe(address.topic)

    connection = Connection(address, "readings", on_connect)
    connection.client.on_message = on_message
    connection.client.on_subscribe = on_subscribe
    while not inbox.has_ended:
        connection.step(0.2)
    connection.client.disconnect()


def lines_of(topic: str, payload: str, table_format: str) -> list[Line]:
    """Return a message as the line "topic payload", or as one such line for each of its own.

    JSON stays on one line. A CSV row gets no topic, which would run into its first cell.

    >>> lines_of("a/b", "T,A1,5", "table"), lines_of("a/b", "m=5", "pattern")
    (['T,A1,5'], ['a/b m=5'])
    """
    topic = _LINE_ENDS.sub(" ", topic)
    parts = _LINE_ENDS.split(payload.strip("\r\n"))
    if table_format == "jsonl":
        parts = [" ".join(parts)]
    if table_format == "table" and re.search(r"[,;\t|]", payload):
        return list(parts)
    return [f"{topic} {part}" for part in parts]
