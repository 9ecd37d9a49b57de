"""A broker's messages as lines."""

import re
from typing import Any

from rcc_core.errors import InputError
from wsn_localize.live.addresses import BrokerAddress
from wsn_localize.live.broker import Connection
from wsn_localize.live.inbox import Inbox
from wsn_localize.live.outages import log
from wsn_localize.readers.lines import LONGEST_LINE, Line

_OUR_OWN_FIX = re.compile(rb'\{"id":"(?:[^"\\]|\\.)*","time":[^,]*,"status":"\w+","box":')
_LINE_ENDS = re.compile(r"[\r\n]+")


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
