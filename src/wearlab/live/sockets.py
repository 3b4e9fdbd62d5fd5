"""The server's end of the phones' and monitors' WebSockets; docs/live.md has the protocol."""

import asyncio
import time
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, suppress
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, TypeAdapter, ValidationError

from wearlab.errors import WearlabError
from wearlab.live.feed import SHOWN_S, Feed, Hub
from wearlab.live.streaming import Verdict
from wearlab.live.takes import Take, Takes
from wearlab.recording import Stream

MAX_MESSAGE_BYTES = 64 << 10
MAX_ROWS = 300

_Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=40)]
_Time = Annotated[float, Field(ge=0, le=1e6)]
_Value = Annotated[float, Field(ge=-1e4, le=1e4)]
_Angle: TypeAlias = _Value | None
PATIENCE_S = 15.0
MESSAGES_A_SECOND = 100
SAMPLES_A_SECOND = 2000
_BURST_S = 1.0
_RECEIPT_EVERY_S = 0.5
_EVERY_S = 0.1
_FRACTION_OF_TIME = 0.05  # the most that one monitor may take
_HIDDEN_S = 600.0
_MAX_POINTS = 600


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Hello(_Message):
    """Opens or resumes the take with this random name; without an activity nothing is saved."""

    type: Literal["hello"]
    take: Annotated[str, StringConstraints(pattern="^[0-9a-f]{16}$")]
    person: _Name
    activity: _Name | None = None


class Samples(_Message):
    """Rows of seconds since the first; alpha, beta, gamma in degrees or null; x, y, z in m/s²."""

    type: Literal["samples"]
    rows: Annotated[
        list[tuple[_Time, _Angle, _Angle, _Angle, _Value, _Value, _Value]],
        Field(min_length=1, max_length=MAX_ROWS),
    ]


class End(_Message):
    """All samples have been sent; `seconds` is how long the take ran, with samples or not."""

    type: Literal["end"]
    seconds: _Time | None = None


class Ping(_Message):
    """Keeps the connection open and asks for a `pong`: a page cannot send WebSocket's own ping."""

    type: Literal["ping"]


Message: TypeAlias = Hello | Samples | End | Ping
_MESSAGES: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])


def parse(text: str) -> Message:
    """Return a checked message."""
    try:
        return _MESSAGES.validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise WearlabError(f"Bad message {where}: {first['msg']}."[:200]) from error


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
    """Take a phone's samples and classify them, until it ends, leaves or breaks a rule."""
    await send(socket, **about)
    try:
        async with aclosing(_messages(socket)) as messages:
            while isinstance(hello := await anext(messages, None), Ping):
                await send(socket, type="pong")
            if hello:
                if not isinstance(hello, Hello):
                    raise WearlabError("Say hello first.")
                async with takes.connected(hello.take, hello.person, hello.activity) as take:
                    await _stream(take, messages, socket)
    except WearlabError as error:
        await send(socket, type="refused", reason=str(error))


async def _stream(
    take: Take, messages: AsyncIterator[Message], socket: web.WebSocketResponse
) -> None:
    receipt_due = time.monotonic()
    async for message in messages:
        take.feed.heard_at = time.monotonic()
        match message:
            case Ping():
                await send(socket, type="pong")
            case Samples():
                await _send_verdicts(socket, await take.add(message.rows))
                if time.monotonic() >= receipt_due:
                    receipt_due = time.monotonic() + _RECEIPT_EVERY_S
                    await send(socket, type="received", until=take.until, note=take.feed.note)
            case End(seconds=seconds):
                await _send_verdicts(socket, await take.finish(seconds or 0.0))
                missing = {} if seconds is None else {"missing_s": take.feed.gaps.missing_s()}
                await send(socket, type="done", samples=take.samples, **missing)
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


async def _send_verdicts(socket: web.WebSocketResponse, verdicts: list[Verdict]) -> None:
    if verdicts:
        await send(socket, type="answers", ticks=[asdict(verdict) for verdict in verdicts])


@dataclass
class _Seen:
    """How much of a feed one monitor has been sent."""

    until: float = -np.inf
    predicted: int = 0


async def serve_monitor(hub: Hub, socket: web.WebSocketResponse) -> None:
    """Send the news until the monitor leaves, stalls or says anything.

    The news is gathered when this monitor can take it, so nothing queues up for a slow one.
    """
    seen: dict[int, _Seen] = {}
    await send(socket, **hub.about())
    while True:
        began = time.thread_time()
        feeds = [feed for feed in hub.feeds.values() if _is_shown(feed)]
        seen = {feed.number: seen.get(feed.number, _Seen()) for feed in feeds}
        news = [_news(feed, seen[feed.number]) for feed in feeds]
        spent_s = time.thread_time() - began
        await send(socket, type="feeds", feeds=news)
        with suppress(TimeoutError):
            await socket.receive(timeout=max(_EVERY_S, spent_s / _FRACTION_OF_TIME))
            return


def _is_shown(feed: Feed) -> bool:
    return bool(feed.signal or feed.note or feed.gaps.end) and feed.age_s < _HIDDEN_S


def _news(feed: Feed, seen: _Seen) -> dict[str, Any]:
    news: dict[str, Any] = {
        "id": feed.number,
        "title": feed.title,
        "state": feed.state,
        "away": feed.is_away,
        "age_s": feed.age_s,
        "problem": feed.note,
        "missing_s": feed.gaps.missing_s(),
        "gaps": feed.gaps.latest(),
    }
    if (signal := feed.signal) and signal.end > seen.until:
        start, seen.until = max(seen.until, signal.end - SHOWN_S), signal.end
        streams = signal.between(start, signal.end).streams
        news["until"] = signal.end
        news["streams"] = {name: _points(stream) for name, stream in streams.items()}
    if unseen := feed.predicted - seen.predicted:
        verdicts = list(islice(reversed(feed.verdicts), unseen))[::-1]
        seen.predicted = feed.predicted
        news["history"] = [(each.end, int(np.argmax(each.probabilities))) for each in verdicts]
        news |= asdict(verdicts[-1])
    return news


def _points(stream: Stream) -> dict[str, Any]:
    rows = np.column_stack([stream.times, stream.values])[:: len(stream) // _MAX_POINTS + 1]
    points = rows[np.isfinite(rows).all(axis=1)].round(3).tolist()
    return {"channels": stream.channels, "unit": stream.unit, "points": points}
