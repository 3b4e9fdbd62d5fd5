"""The server's end of the monitor page's WebSocket."""

import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from aiohttp import web

from wearlab.live.feed import SHOWN_S, Feed, Hub
from wearlab.live.sockets import send
from wearlab.recording import Stream

_EVERY_S = 0.1
_SHARE_OF_TIME = 0.05  # the most that one monitor may take
_SILENT_S, _HIDDEN_S = 2.0, 600.0
_MOST_POINTS = 600


@dataclass
class _Seen:
    """How much of a feed one monitor has been sent."""

    until: float = -np.inf
    answered: int = 0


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
            await socket.receive(timeout=max(_EVERY_S, spent_s / _SHARE_OF_TIME))
            return


def _is_shown(feed: Feed) -> bool:
    return bool(feed.signal or feed.note) and feed.silent_s < _HIDDEN_S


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
    return news | {"problem": feed.note}


def _points(stream: Stream) -> dict[str, Any]:
    rows = np.column_stack([stream.times, stream.values])[:: len(stream) // _MOST_POINTS + 1]
    points = rows[np.isfinite(rows).all(axis=1)].round(3).tolist()
    return {"channels": stream.channels, "unit": stream.unit, "points": points}
