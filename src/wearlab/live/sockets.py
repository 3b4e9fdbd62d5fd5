"""A limited number of WebSockets, none of which can keep the server waiting."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from aiohttp import WSCloseCode, web

PATIENCE_S = 15.0


class Sockets:
    """Runs `converse` for each connection in a task of its own, and then hangs up."""

    def __init__(
        self,
        converse: Callable[[web.WebSocketResponse], Awaitable[None]],
        max_connections: int,
        max_message_bytes: int,
    ) -> None:
        self._converse = converse
        self._max_connections, self._max_message_bytes = max_connections, max_message_bytes
        self._open: set[web.WebSocketResponse] = set()

    async def handle(self, request: web.Request) -> web.WebSocketResponse:
        """Serve one connection."""
        if len(self._open) >= self._max_connections:
            raise web.HTTPServiceUnavailable(text=f"{len(self._open)} pages are open already.")
        # Pings are left to `converse`, so that they count against its limits.
        socket = web.WebSocketResponse(
            max_msg_size=self._max_message_bytes, compress=False, autoping=False, timeout=1
        )
        self._open.add(socket)
        try:
            await socket.prepare(request)
            with suppress(ConnectionError):
                await self._converse(socket)
            await asyncio.wait_for(socket.close(drain=False), PATIENCE_S)
        except TimeoutError:
            if request.transport:
                request.transport.abort()  # Closing would wait for the other end to read.
        finally:
            self._open.discard(socket)
        return socket

    async def hang_up(self, _: web.Application) -> None:
        """Close every connection, as the server stops."""
        sockets = [socket for socket in self._open if socket.prepared]
        await asyncio.gather(*(s.close(code=WSCloseCode.GOING_AWAY, drain=False) for s in sockets))


async def send(socket: web.WebSocketResponse, **message: Any) -> None:
    """Send JSON; raise TimeoutError if the other end has stopped reading."""
    async with asyncio.timeout(PATIENCE_S):
        await socket.send_json(message)
