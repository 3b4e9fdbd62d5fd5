"""The server's end of the phone page's WebSocket."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from aiohttp import WSCloseCode, WSMsgType, web

from wearlab.errors import WearlabError
from wearlab.live.messages import MAX_MESSAGE_BYTES, End, Hello, Message, Samples, parse
from wearlab.live.rolling import Verdict
from wearlab.live.takes import Take, Takes

MAX_PHONES = 100
MESSAGES_A_SECOND = 100
SAMPLES_A_SECOND = 2000
_BURST_S = 1.0
_PATIENCE_S = 15.0  # with a phone that sends nothing, or reads nothing
_RECEIPT_EVERY_S = 0.5


class Throttle:
    """Slows a sender down to the limits. TCP holds back the rest, so nothing is lost."""

    def __init__(self) -> None:
        self._paid_until = 0.0

    def pause_s(self, samples: int, now: float) -> float:
        """Count a message, and return how long to wait before reading the next."""
        cost_s = max(1 / MESSAGES_A_SECOND, samples / SAMPLES_A_SECOND)
        self._paid_until = max(self._paid_until, now) + cost_s
        return max(0.0, self._paid_until - now - _BURST_S)


class Phones:
    """Handles each phone in a task of its own, which waits for no other phone."""

    def __init__(self, takes: Takes, about: dict[str, Any]) -> None:
        self._takes, self._about = takes, about
        self.sockets: set[web.WebSocketResponse] = set()

    async def handle(self, request: web.Request) -> web.WebSocketResponse:
        """Serve one connection."""
        if len(self.sockets) >= MAX_PHONES:
            raise web.HTTPServiceUnavailable(text=f"{MAX_PHONES} phones are connected already.")
        socket = web.WebSocketResponse(
            max_msg_size=MAX_MESSAGE_BYTES, compress=False, autoping=False, timeout=1
        )
        self.sockets.add(socket)
        try:
            await socket.prepare(request)
            with suppress(ConnectionError, TimeoutError):
                try:
                    await self._converse(socket)
                except WearlabError as error:
                    await _send(socket, type="refused", reason=str(error))
                    await socket.close(code=WSCloseCode.POLICY_VIOLATION, drain=False)
            await socket.close(drain=False)
        finally:
            self.sockets.discard(socket)
        return socket

    async def _converse(self, socket: web.WebSocketResponse) -> None:
        take: Take | None = None
        confirmed_at = -float("inf")
        await _send(socket, **self._about)
        async for message in _messages(socket):
            match message, take:
                case Hello() as hello, None:
                    take = await self._takes.resume(hello)
                case Samples(rows=rows), Take() as own:
                    await _answer(socket, await own.add(rows))
                    if time.monotonic() - confirmed_at >= _RECEIPT_EVERY_S:
                        confirmed_at = time.monotonic()
                        await _send(socket, type="received", until=own.until, note=own.feed.problem)
                case End(), Take() as own:
                    await _answer(socket, await own.finish())
                    await _send(socket, type="done", samples=own.samples)
                    return
                case _:
                    raise WearlabError("Say hello first, and only once.")


async def _messages(socket: web.WebSocketResponse) -> AsyncIterator[Message]:
    throttle = Throttle()
    while True:
        frame, samples = await socket.receive(_PATIENCE_S), 0
        match frame.type:
            case WSMsgType.TEXT:
                message = parse(frame.data)
                samples = len(message.rows) if isinstance(message, Samples) else 0
                yield message
            case WSMsgType.PING:
                await asyncio.wait_for(socket.pong(frame.data), _PATIENCE_S)
            case WSMsgType.BINARY:
                raise WearlabError("Messages must be JSON text.")
            case other if other is not WSMsgType.PONG:
                return
        await asyncio.sleep(throttle.pause_s(samples, time.monotonic()))


async def _answer(socket: web.WebSocketResponse, verdicts: list[Verdict]) -> None:
    if verdicts:
        await _send(socket, type="answers", ticks=[asdict(verdict) for verdict in verdicts])


async def _send(socket: web.WebSocketResponse, **message: Any) -> None:
    await asyncio.wait_for(socket.send_json(message), _PATIENCE_S)
