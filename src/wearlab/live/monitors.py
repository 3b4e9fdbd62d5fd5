"""The server's end of the monitor page's WebSocket."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from aiohttp import web

from wearlab.live.feed import SHOWN_S, Feed, Hub
from wearlab.recording import Stream

MAX_MONITORS = 10
_EVERY_S = 0.1
_SHARE_OF_TIME = 0.05  # the most that one monitor may take
_PATIENCE_S = 15.0
_SILENT_S, _HIDDEN_S = 2.0, 600.0
_MOST_POINTS = 600


@dataclass
class _Seen:
    """How much of a feed one monitor has been sent."""

    until: float = -np.inf
    answered: int = 0


class Monitors:
    """Each monitor fetches the news at its own pace, so nothing queues up for a slow one."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.sockets: set[web.WebSocketResponse] = set()

    async def handle(self, request: web.Request) -> web.WebSocketResponse:
        """Serve one connection, until the monitor leaves, stalls or says anything."""
        if len(self.sockets) >= MAX_MONITORS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_MONITORS} monitors are open already.")
        socket = web.WebSocketResponse(max_msg_size=256, compress=False, autoping=False, timeout=1)
        self.sockets.add(socket)
        try:
            await socket.prepare(request)
            telling = asyncio.create_task(self._tell(socket))
            try:
                await socket.receive()
            finally:
                telling.cancel()
            await socket.close(drain=False)
        finally:
            self.sockets.discard(socket)
        return socket

    async def _tell(self, socket: web.WebSocketResponse) -> None:
        seen: dict[int, _Seen] = {}
        with suppress(ConnectionError, TimeoutError):
            await socket.send_json(self._hub.about())
            while True:
                began = time.thread_time()
                feeds = [feed for feed in self._hub.feeds.values() if feed.silent_s < _HIDDEN_S]
                seen = {feed.number: seen.get(feed.number, _Seen()) for feed in feeds}
                news = {"type": "feeds", "feeds": [_news(f, seen[f.number]) for f in feeds]}
                spent_s = time.thread_time() - began
                await asyncio.wait_for(socket.send_json(news), _PATIENCE_S)
                await asyncio.sleep(max(_EVERY_S, spent_s / _SHARE_OF_TIME))
        await socket.close(drain=False)


def _news(feed: Feed, seen: _Seen) -> dict[str, Any]:
    state = "finished" if feed.finished else "silent" if feed.silent_s > _SILENT_S else "live"
    news: dict[str, Any] = {"id": feed.number, "title": feed.title, "state": state}
    if (signal := feed.signal) and signal.end > seen.until:
        start, seen.until = max(seen.until, signal.end - SHOWN_S), signal.end
        streams = signal.between(start, signal.end).streams
        news["streams"] = {name: _points(stream) for name, stream in streams.items()}
    if unseen := feed.answered - seen.answered:
        verdicts, seen.answered = list(islice(reversed(feed.verdicts), unseen))[::-1], feed.answered
        news["history"] = [(each.end, int(np.argmax(each.probabilities))) for each in verdicts]
        news["probabilities"] = verdicts[-1].probabilities
    return news | {"problem": feed.problem}


def _points(stream: Stream) -> dict[str, Any]:
    rows = np.column_stack([stream.times, stream.values])[:: len(stream) // _MOST_POINTS + 1]
    points = rows[np.isfinite(rows).all(axis=1)].round(3).tolist()
    return {"channels": stream.channels, "unit": stream.unit, "points": points}
