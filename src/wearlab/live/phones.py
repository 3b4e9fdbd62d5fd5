"""The server's end of the phone page's WebSocket."""

import asyncio
import time
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from dataclasses import asdict
from typing import Any

from aiohttp import WSMsgType, web

from wearlab.errors import WearlabError
from wearlab.live.messages import End, Hello, Message, Samples, parse
from wearlab.live.rolling import Verdict
from wearlab.live.sockets import PATIENCE_S, send
from wearlab.live.takes import Take, Takes

MESSAGES_A_SECOND = 100
SAMPLES_A_SECOND = 2000
_BURST_S = 1.0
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


async def serve_phone(takes: Takes, about: dict[str, Any], socket: web.WebSocketResponse) -> None:
    """Take a phone's samples and answer them, until it ends, leaves or breaks a rule."""
    await send(socket, **about)
    try:
        async with aclosing(_messages(socket)) as messages:
            if hello := await anext(messages, None):
                if not isinstance(hello, Hello):
                    raise WearlabError("Say hello first.")
                async with takes.connected(hello) as take:
                    await _stream(take, messages, socket)
    except WearlabError as error:
        await send(socket, type="refused", reason=str(error))


async def _stream(
    take: Take, messages: AsyncIterator[Message], socket: web.WebSocketResponse
) -> None:
    receipt_due = time.monotonic()
    async for message in messages:
        match message:
            case Samples():
                await _answer(socket, await take.add(message.rows))
                if time.monotonic() >= receipt_due:
                    receipt_due = time.monotonic() + _RECEIPT_EVERY_S
                    await send(socket, type="received", until=take.until, note=take.feed.note)
            case End():
                await _answer(socket, await take.finish())
                await send(socket, type="done", samples=take.samples)
                return
            case Hello():
                raise WearlabError("Say hello only once.")


async def _messages(socket: web.WebSocketResponse) -> AsyncGenerator[Message, None]:
    throttle = Throttle()
    while True:
        frame, samples = await socket.receive(PATIENCE_S), 0
        match frame.type:
            case WSMsgType.TEXT:
                message = parse(frame.data)
                samples = len(message.rows) if isinstance(message, Samples) else 0
                yield message
            case WSMsgType.PING:
                await asyncio.wait_for(socket.pong(frame.data), PATIENCE_S)
            case WSMsgType.BINARY:
                raise WearlabError("Messages must be JSON text.")
            case other if other is not WSMsgType.PONG:
                return
        await asyncio.sleep(throttle.pause_s(samples, time.monotonic()))


async def _answer(socket: web.WebSocketResponse, verdicts: list[Verdict]) -> None:
    if verdicts:
        await send(socket, type="answers", ticks=[asdict(verdict) for verdict in verdicts])
