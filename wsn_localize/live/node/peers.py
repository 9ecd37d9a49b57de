"""A node's UDP socket: where it sends, what it drops, and whether its peers' clocks are right."""

import ipaddress
import math
import select
import socket
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from rcc_core.errors import InputError, WireError
from wsn_localize.distributed.gossip.envelope import Envelope
from wsn_localize.distributed.moving.frames import MARK, Kind, read_time, time_bytes
from wsn_localize.distributed.moving.timing import Timing
from wsn_localize.live.addresses import KEY_VARIABLE, host_and_port
from wsn_localize.live.inbox import Clock
from wsn_localize.live.outages import log

MAX_FRAME = 1_200
"""A datagram of so many bytes passes any link without being cut up."""
_GREETING_SECONDS = 1.0
_GUEST_SECONDS = 5.0
_MOST_GUESTS = 64
"""A node that is no listed peer gets frames too, for so long after each fresh greeting."""
_NOTE_SECONDS = 60.0
"""A trouble that goes on is noted again after so long."""

Address = tuple[Any, ...]


class Peers:
    """Raises `InputError` if it cannot listen, or would do so beyond loopback with no key.

    Attributes:
        dropped: how many datagrams it has dropped, for each cause.
        last_ahead: when a peer's clock was last seen to be too far ahead.
    """

    def __init__(
        self,
        listen: tuple[str, int],
        peers: Sequence[tuple[str, int]],
        envelope: Envelope,
        timing: Timing,
        clock: Clock,
        *,
        has_key: bool,
    ) -> None:
        family, own = _resolved(*listen, socket.AF_UNSPEC)
        self._listed = [_resolved(*each, family)[1] for each in peers]
        beyond = [each for each in (own, *self._listed) if not _is_loopback(each)]
        if beyond and not has_key:
            raise InputError(
                f"{_name(beyond[0])} is not on loopback, so anyone might send frames; give all "
                f"nodes the same secret in {KEY_VARIABLE}"
            )
        if beyond and _is_loopback(own):
            raise InputError(f"to reach {_name(beyond[0])}, give --listen an address of this host")
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._socket.bind(own)
        except OSError as error:
            self._socket.close()
            raise InputError(f"cannot listen at {_name(own)}: {error.strerror}") from None
        self._socket.setblocking(False)
        self.dropped: Counter[str] = Counter()
        self.last_ahead = -math.inf
        self._envelope = envelope
        self._timing = timing
        self._clock = clock
        self._guests: dict[Address, float] = {}
        self._noted: dict[object, float] = {}
        self._greeted = -math.inf
        log.warning("listening at %s", _name(self._socket.getsockname()))

    def close(self) -> None:
        """Close the socket, and say what was dropped."""
        self._socket.close()
        if self.dropped:
            log.warning("dropped datagrams in all: %s", self._tally)

    def send(self, frames: Iterable[bytes]) -> None:
        """Send frames to every peer, and now and then a greeting with the present time."""
        frames = list(frames)
        now = monotonic()
        if now - self._greeted >= _GREETING_SECONDS:
            self._greeted = now
            ticks = self._timing.ticks_of(self._clock.now())
            frames.append(self._envelope.wrap(Kind.CLOCK, time_bytes(ticks)))
            self._guests = {each: end for each, end in self._guests.items() if end > now}
            self._noted = {key: end for key, end in self._noted.items() if end > now}
        for address in dict.fromkeys([*self._listed, *self._guests]):
            for frame in frames:
                with suppress(OSError):  # as good as lost on the way, which the protocol bears
                    self._socket.sendto(frame, address)

    def listen(self, seconds: float, take: Callable[[bytes], None]) -> None:
        """Pass on the frames that come within so many seconds. No flood keeps it longer."""
        end = monotonic() + seconds
        while (left := end - monotonic()) > 0:
            try:
                frame, sender = self._socket.recvfrom(MAX_FRAME + 1)
            except OSError:  # nothing has come, or word that some peer is not there
                select.select([self._socket], [], [], left)
            else:
                self._hear(frame, sender, take)

    def _hear(self, frame: bytes, sender: Address, take: Callable[[bytes], None]) -> None:
        if len(frame) > MAX_FRAME:
            return self._drop("too large", sender)
        try:
            kind, reader = self._envelope.unwrap(frame, Kind.REPORT, Kind.PART, Kind.CLOCK)
            ticks = read_time(reader) if kind is Kind.CLOCK else None
        except WireError:
            # The check bytes cannot tell a flipped bit from other settings.
            is_ours = bool(frame) and frame[0] ^ MARK in tuple(Kind)
            return self._drop(
                "damaged, or of another site or key" if is_ours else "foreign", sender
            )
        if ticks is None:
            with suppress(WireError):  # it is too old, or there is no room for its target
                take(frame)
            return None
        return self._greeted_by(sender, ticks)

    def _greeted_by(self, sender: Address, ticks: int) -> None:
        timing = self._timing
        now = self._clock.now()
        ahead = ticks * timing.tick - now
        if timing.is_ahead(ticks, now):
            self.last_ahead = monotonic()
            if self._is_worth_a_note(sender):
                log.warning(
                    "the clock of %s is ahead by %.3f s, which is more than --clock-error, so the "
                    "boxes may miss; set the clocks by NTP",
                    _name(sender),
                    ahead,
                )
        has_room = sender in self._guests or len(self._guests) < _MOST_GUESTS
        if has_room and abs(ahead) < _GUEST_SECONDS:
            self._guests[sender] = monotonic() + _GUEST_SECONDS

    def _drop(self, cause: str, sender: Address) -> None:
        self.dropped[cause] += 1
        if self._is_worth_a_note(cause):
            log.warning("dropped a datagram from %s; so far: %s", _name(sender), self._tally)

    def _is_worth_a_note(self, subject: object) -> bool:
        if subject in self._noted or len(self._noted) >= _MOST_GUESTS:
            return False
        self._noted[subject] = monotonic() + _NOTE_SECONDS
        return True

    @property
    def _tally(self) -> str:
        return "; ".join(f"{count:,} {cause}" for cause, count in self.dropped.items())


def _resolved(host: str, port: int, family: int) -> tuple[int, Address]:
    """Return the family and the socket address of a host's port."""
    try:
        found = socket.getaddrinfo(host, port, family, socket.SOCK_DGRAM)
    except OSError as error:
        raise InputError(f"cannot use {host_and_port(host, port)}: {error.strerror}") from None
    first = min(found, key=lambda each: each[0] != socket.AF_INET)
    return first[0], first[4]


def _is_loopback(address: Address) -> bool:
    return ipaddress.ip_address(address[0]).is_loopback


def _name(address: Address) -> str:
    return host_and_port(*address[:2])
