"""The live map's server. It has two addresses: the page, and its stream of events."""

import asyncio
import base64
import hashlib
import ipaddress
import logging
import os
import re
import socket
import threading
from contextlib import suppress
from typing import Any

from aiohttp import web

from rcc_core.errors import InputError
from .addresses import host_and_port
from .inbox import Clock
from .map_state import MapState

_QUIET = logging.Logger(__name__, logging.CRITICAL)
"""A malformed request is answered, but is not worth a traceback on the user's terminal."""
_PERIOD = 0.1
"""Seconds between looks for changes to send."""
_HEARTBEAT = 1.0
_SLOWEST_WRITE = 30.0
_MOST_BROWSERS = 100
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")


class MapServer:
    """Serves the live map from a thread of its own. Raises `InputError` if it cannot listen.

    Attributes:
        url: where the page is.
    """

    def __init__(self, host: str, port: int, page: str, map_state: MapState, clock: Clock) -> None:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = socket.create_server((host, port), family=family)
        except OSError as error:
            number = error.errno or 0
            cause = os.strerror(number) if number > 0 else "there is no such host"
            raise InputError(f"cannot serve at {host_and_port(host, port)}: {cause}") from None
        address, port = listener.getsockname()[:2]
        self.url = f"http://{host_and_port(host, port)}/"
        self._is_local = ipaddress.ip_address(address).is_loopback
        own_name = socket.gethostname().lower()
        self._names = {"localhost", host.lower()}
        self._names |= set() if self._is_local else {own_name, f"{own_name}.local"}
        self._page = page.encode()
        self._headers = _headers_for(page)
        self._map_state = map_state
        self._clock = clock
        self._browsers = 0
        self._is_closing = False
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(listener)), daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        """Send the last fixes, and stop."""
        self._is_closing = True
        self._thread.join(2)

    async def _serve(self, listener: socket.socket) -> None:
        @web.middleware
        async def guarded(request: web.Request, handler: Any) -> Any:
            if not self._is_ours(request):
                raise web.HTTPForbidden(text="This map answers only to its own address.\n")
            return await handler(request)

        application = web.Application(middlewares=[guarded])
        application.router.add_get("/", self._send_page)
        application.router.add_get("/events", self._send_events, allow_head=False)
        runner = web.AppRunner(application, access_log=None, logger=_QUIET, shutdown_timeout=0.5)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        while not self._is_closing:
            await asyncio.sleep(_PERIOD)
        await runner.cleanup()

    def _is_ours(self, request: web.Request) -> bool:
        """Return whether a request names this server, and comes from no other site's page.

        Another site can make its own name lead here, but it cannot make its name an IP address.
        """
        host = request.headers.get("Host", "").lower()
        parts = _HOST_HEADER.fullmatch(host)
        if not parts or request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            return False
        name = parts[1] or parts[2]
        with suppress(ValueError):
            return ipaddress.ip_address(name).is_loopback or not self._is_local
        return name in self._names

    async def _send_page(self, request: web.Request) -> web.Response:
        return web.Response(
            body=self._page, content_type="text/html", charset="utf-8", headers=self._headers
        )

    async def _send_events(self, request: web.Request) -> web.StreamResponse:
        """Send the whole map, and then its changes. A slow browser just gets fewer of them."""
        if self._browsers >= _MOST_BROWSERS:
            raise web.HTTPServiceUnavailable(text="Too many browsers are watching.\n")
        response = web.StreamResponse(headers=self._headers | {"Content-Type": "text/event-stream"})
        self._browsers += 1
        version = -1
        due = 0.0
        try:
            await response.prepare(request)
            while True:
                is_last = self._is_closing
                now = self._clock.now()
                latest, news = self._map_state.news(version, now)
                if latest > version or now > due:
                    event = f"retry: 1000\ndata: {news}\n\n".encode()
                    await asyncio.wait_for(response.write(event), _SLOWEST_WRITE)
                    version = latest
                    due = now + _HEARTBEAT
                if is_last:
                    break
                await asyncio.sleep(_PERIOD)
        except (ConnectionError, TimeoutError):
            if request.transport:
                request.transport.abort()
        finally:
            self._browsers -= 1
        return response


def _headers_for(page: str) -> dict[str, str]:
    """Return headers that let the page run its own script, and reach nothing but this server."""
    script = page.partition('<script type="module">')[2].rpartition("</script>")[0]
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "img-src data:; connect-src 'self'"
    )
    return {
        "Content-Security-Policy": policy,
        "Cache-Control": "no-store",
        "X-Content-Type-Options": "nosniff",
        "Cross-Origin-Resource-Policy": "same-origin",
    }
