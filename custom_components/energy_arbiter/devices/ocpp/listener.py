"""The port that wallboxes connect to, and its limits."""

import asyncio
import logging
import re
from base64 import b64decode
from collections.abc import Awaitable, Callable
from contextlib import suppress
from hmac import compare_digest
from http import HTTPStatus
from typing import Any, NamedTuple, Protocol
from urllib.parse import unquote

from aiohttp import hdrs, web

from ...runtime.clock import steady_s

MAX_MESSAGE_BYTES = 128 * 1024
# Of each wallbox.
MESSAGES_PER_S, BURST = 20, 200
# Of each port, with those that have yet to say who they are, for which they have this long.
MAX_CONNECTIONS, HANDSHAKE_S = 64, 10.0
IDENTITY = re.compile(r"[^/\x00-\x1f\x7f-\x9f\ufffd]{1,48}")
_PROTOCOL, _PING_S, _CLOSE_S = "ocpp1.6", 30.0, 2.0

# For libraries that would log a header or a message, either of which may hold a password.
SILENT = logging.Logger(__name__, logging.CRITICAL + 1)


class Place(NamedTuple):
    port: int
    # None is every interface.
    address: str | None = None


class Door(Protocol):
    def passwords(self, place: Place, identity: str) -> list[str] | None:
        """Any one of these lets it in, and with none it needs none. None is an unknown wallbox."""

    def note_refusal(self, identity: str) -> None: ...

    async def async_serve(
        self, place: Place, identity: str, socket: web.WebSocketResponse
    ) -> None: ...


def _is_right(header: str, identity: str, password: str) -> bool:
    """The standard has the password entered in hex, which some wallboxes decode."""
    scheme, _, encoded = header.partition(" ")
    secrets = [password.encode()]
    with suppress(ValueError):
        secrets.append(bytes.fromhex(password))
    with suppress(ValueError):
        given, user = b64decode(encoded.strip()), identity.encode() + b":"
        return scheme.lower() == "basic" and any(compare_digest(given, user + s) for s in secrets)
    return False


class _Server(web.Server):
    def __init__(self, handle: Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]) -> None:
        super().__init__(handle, access_log=None, logger=SILENT)
        # Since when each connection has been open without becoming a wallbox's.
        self.strangers: dict[asyncio.Transport, float] = {}

    def connection_made(self, handler: Any, transport: asyncio.Transport) -> None:
        """Strangers cannot keep a wallbox out, as the oldest of them makes room."""
        super().connection_made(handler, transport)
        self.strangers = {t: at_s for t, at_s in self.strangers.items() if not t.is_closing()}
        self.strangers[transport] = steady_s()
        transports = (item.transport for item in self.connections)
        if sum(not item.is_closing() for item in transports if item) > MAX_CONNECTIONS:
            next(iter(self.strangers)).abort()


class Listener:
    def __init__(self, place: Place, door: Door) -> None:
        self._place, self._door = place, door
        self._web = _Server(self._async_handle)
        self._sockets: asyncio.Server | None = None

    async def async_open(self) -> None:
        """Raises `OSError`."""
        port, address = self._place
        self._sockets = await asyncio.get_running_loop().create_server(self._web, address, port)

    def drop_strangers(self) -> None:
        for transport, since_s in list(self._web.strangers.items()):
            if steady_s() - since_s >= HANDSHAKE_S:
                del self._web.strangers[transport]
                transport.close()

    async def async_close(self) -> None:
        if self._sockets:
            self._sockets.close()
            self._sockets.abort_clients()
        await self._web.shutdown(_CLOSE_S)

    async def _async_handle(self, request: web.BaseRequest) -> web.StreamResponse:
        identity = unquote(request.rel_url.raw_path.rstrip("/").rpartition("/")[2])
        passwords = (
            self._door.passwords(self._place, identity) if IDENTITY.fullmatch(identity) else None
        )
        if passwords is None:
            return _refusal(HTTPStatus.NOT_FOUND)
        header = request.headers.get(hdrs.AUTHORIZATION, "")
        if passwords and not any(_is_right(header, identity, item) for item in passwords):
            self._door.note_refusal(identity)
            return _refusal(HTTPStatus.UNAUTHORIZED)
        # Some wallboxes name no protocol, and they speak 1.6.
        named = ",".join(request.headers.getall(hdrs.SEC_WEBSOCKET_PROTOCOL, ()))
        offered = {item.strip() for item in named.split(",")} - {""}
        socket = web.WebSocketResponse(
            protocols=[_PROTOCOL],
            timeout=_CLOSE_S,
            heartbeat=_PING_S,
            max_msg_size=MAX_MESSAGE_BYTES,
            compress=False,
        )
        if (offered and _PROTOCOL not in offered) or not socket.can_prepare(request):
            return _refusal(HTTPStatus.BAD_REQUEST)
        await socket.prepare(request)
        if request.transport:
            self._web.strangers.pop(request.transport, None)
        await self._door.async_serve(self._place, identity, socket)
        return socket


def _refusal(status: HTTPStatus) -> web.Response:
    asks = (
        {hdrs.WWW_AUTHENTICATE: 'Basic realm="OCPP"'} if status is HTTPStatus.UNAUTHORIZED else {}
    )
    response = web.Response(status=status, headers=asks)
    response.force_close()
    return response
