"""What a node must offer to run on the simulated radio of `medium.py`."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol


class Broadcast(NamedTuple):
    """A message as its listeners get it, and the number of bytes that it takes on the air."""

    message: Any
    size: int


class Station(Protocol):
    """One node on the radio, from its boot until it crashes. A restart makes a new station."""

    last_news: float
    """When it last made progress. A run that has had no news for long is given up."""

    def wake(self, now: float, inbox: list[Any]) -> Iterable[Broadcast]:
        """Take the messages that have arrived, do one step, and return what to broadcast."""

    def crash(self, now: float) -> None:
        """Take note that the node goes down."""
