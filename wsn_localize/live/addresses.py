"""The addresses that the flags of live runs take. No error repeats a password."""

import re
from typing import NamedTuple, Self
from urllib.parse import unquote

from rcc_core.errors import InputError
from wsn_localize.scenario.errors import show

USERNAME_VARIABLE = "WSN_LOCALIZE_MQTT_USERNAME"
PASSWORD_VARIABLE = "WSN_LOCALIZE_MQTT_PASSWORD"
KEY_VARIABLE = "WSN_LOCALIZE_KEY"
_HOST = r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w-]{1,63}(?:\.[\w-]{1,63})*\.?))"
_BROKER = re.compile(rf"mqtt(?P<tls>s?)://{_HOST}(?::(?P<port>\d{{1,5}}))?/(?P<topic>.+)")
_SERIAL = re.compile(r"serial://(?P<device>[^?]+)(?:\?baud=(?P<baud>[1-9]\d{0,7}))?")
_LISTENER = re.compile(rf"(?:{_HOST}:)?(?P<port>\d{{1,5}})")
_FILTER = re.compile(r"(?:(?:[^/+#]*|\+)/)*(?:[^/+#]*|\+|#)")
_LAST_PORT = 65_535


class SerialAddress(NamedTuple):
    """A serial port and its speed."""

    device: str
    baud: int

    @classmethod
    def of(cls, url: str) -> Self:
        """Return the port of a URL. Raises `InputError` if it names none."""
        if not (parts := _SERIAL.fullmatch(url)):
            raise InputError("write a serial port as serial:///dev/ttyACM0?baud=115200")
        return cls(unquote(parts["device"]), int(parts["baud"] or 115_200))


class BrokerAddress(NamedTuple):
    """An MQTT broker, and a topic on it."""

    host: str
    port: int
    topic: str
    uses_tls: bool

    @classmethod
    def of(cls, url: str, *, allows_wildcards: bool) -> Self:
        """Return the broker of a URL. Raises `InputError` if it names none, or no usable topic."""
        if not (parts := _BROKER.fullmatch(url)):
            if "@" in url:
                raise InputError(
                    "a URL may hold no credentials, as others can see it; set "
                    f"{USERNAME_VARIABLE} and {PASSWORD_VARIABLE}"
                )
            raise InputError("write a broker as mqtt://host:1883/topic, or with mqtts:// for TLS")
        topic = unquote(parts["topic"])
        if not (topic.isprintable() and len(topic) < 1000 and _FILTER.fullmatch(topic)):
            raise InputError(f"{show(topic)} is no topic; + stands for a level, and # for the rest")
        if not allows_wildcards:
            topic = topic.rstrip("/")
            if not topic or "+" in topic or "#" in topic:
                raise InputError("--publish needs the start of a topic, with no + or #")
        port = _port(parts["port"] or ("8883" if parts["tls"] else "1883"), least=1)
        return cls(parts["ipv6"] or parts["host"], port, topic, bool(parts["tls"]))

    @property
    def name(self) -> str:
        """What notes call it."""
        return f"the broker at {host_and_port(self.host, self.port)}"


def listener_of(text: str, flag: str, least: int = 0) -> tuple[str, int]:
    """Return the host and the port of PORT or HOST:PORT. Raises `InputError` for anything else."""
    if not (parts := _LISTENER.fullmatch(text)):
        raise InputError(f"{flag} takes a port, or HOST:PORT, not {show(text)}")
    return parts["ipv6"] or parts["host"] or "127.0.0.1", _port(parts["port"], least)


def host_and_port(host: str, port: int) -> str:
    """Return the two as they stand in a URL."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _port(digits: str, least: int) -> int:
    if not least <= int(digits) <= _LAST_PORT:
        raise InputError(f"there is no port {digits}")
    return int(digits)
