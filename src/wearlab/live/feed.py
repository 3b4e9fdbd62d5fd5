"""The phones and files that are being followed, each with its recent signal and answers."""

import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, pairwise
from typing import Any

import numpy as np

from wearlab.errors import WearlabError
from wearlab.live.batches import Batcher
from wearlab.live.reach import measure_reach
from wearlab.live.rolling import Rolling, Verdict
from wearlab.model.saved import Model
from wearlab.ood.descriptors import LENGTH_S
from wearlab.ood.diagnosis import Detector
from wearlab.recording import Recording
from wearlab.sensors import map_sites

SHOWN_S = 10.0
_KEPT_VERDICTS = 2000
_SAMPLES_A_TURN = 300
_JUDGED_WINDOWS = 15


class Hub:
    """The model and all feeds."""

    def __init__(self, model: Model | None) -> None:
        self.model = model
        self.reach = measure_reach(model) if model else None
        self.feeds: dict[int, Feed] = {}
        self.batcher = Batcher(model, self.reach) if model and self.reach else None
        self._numbers = count()

    def open(self, title: str) -> "Feed":
        """Return a new feed, which monitors show until it is closed."""
        feed = Feed(self, next(self._numbers), title)
        self.feeds[feed.number] = feed
        return feed

    def close(self, feed: "Feed") -> None:
        """Forget a feed."""
        del self.feeds[feed.number]

    def about(self) -> dict[str, Any]:
        """Return the first message for every page."""
        if not (self.model and self.reach):
            note = "No model is loaded, so phones can only record."
            return {"type": "about", "classes": [], "delay_s": None, "note": note}
        note = self.reach.describe() + self.model.simulated * " It was trained on simulated data."
        delay_s = self.reach.ahead_s
        return {"type": "about", "classes": self.model.classes, "delay_s": delay_s, "note": note}


class Feed:
    """One growing recording. Only one task at a time may extend it.

    Attributes:
        signal: The samples that the model or the monitor still needs.
        answered: How many verdicts there have been, of which `verdicts` keeps the last.
        problem: Why it is not classified, if it is not.
        doubt: How its last minute is unlike the model's training data, if it is.
    """

    def __init__(self, hub: Hub, number: int, title: str) -> None:
        self.number, self.title = number, title
        self.signal: Recording | None = None
        self.verdicts: deque[Verdict] = deque(maxlen=_KEPT_VERDICTS)
        self.answered = 0
        self.problem = self.doubt = ""
        self.finished = False
        self._hub, self._heard = hub, time.monotonic()
        self._rolling: Rolling | None = None
        self._watch = Detector(hub.model.pipeline.familiar if hub.model else None, _JUDGED_WINDOWS)
        self._watched = -np.inf

    @property
    def note(self) -> str:
        """What the pages say about it."""
        return self.problem or self.doubt

    @property
    def silent_s(self) -> float:
        """How long ago the last sample came."""
        return time.monotonic() - self._heard

    async def extend(self, samples: Recording) -> list[Verdict]:
        """Add later samples, and return the new answers; none before their `end` may follow."""
        self._heard, self.finished, hub = time.monotonic(), False, self._hub
        if self.signal is None and hub.model and hub.reach:
            self._rolling = Rolling(hub.model, hub.reach, samples.start)
        verdicts = []
        for part in _turns(samples):
            self.signal = part if self.signal is None else self._joined(self.signal, part)
            self._look_at(self.signal)
            if self._rolling and self._rolling.is_due(self.signal):
                verdicts += await self._classify(final=False)
        return verdicts

    async def finish(self) -> list[Verdict]:
        """Return the answers that were waiting for more samples."""
        self.finished = True
        return await self._classify(final=True)

    async def _classify(self, *, final: bool) -> list[Verdict]:
        if not (self._hub.batcher and self._rolling and self.signal):
            return []
        try:
            verdicts = await self._hub.batcher.advance(self._rolling, self.signal, final=final)
        except WearlabError as error:
            self.problem = str(error)
            return []
        self.problem = ""
        self.verdicts += verdicts
        self.answered += len(verdicts)
        return verdicts

    def _look_at(self, signal: Recording) -> None:
        """Show the watch the newest seconds, each time that they make a window."""
        model, since = self._hub.model, max(self._watched, signal.start)
        if not (model and model.pipeline.familiar and signal.end - since >= LENGTH_S + 0.5):
            return
        self._watched = signal.end
        with suppress(WearlabError):  # which classifying reports
            self._watch.add(map_sites(signal.between(since, signal.end), model.pipeline.sensors))
        if (doubt := " ".join(self._watch.notes())) and not self.doubt:
            print(f"note: {self.title}: {doubt}", file=sys.stderr, flush=True)
        self.doubt = doubt

    def _joined(self, earlier: Recording, later: Recording) -> Recording:
        start = min(later.end - SHOWN_S, self._rolling.anchor if self._rolling else np.inf)
        streams = dict(later.streams)
        for name in streams.keys() & earlier.streams.keys():
            old, new = earlier.streams[name].between(start, np.inf), streams[name]
            times = np.concatenate([old.times, new.times])
            streams[name] = replace(new, times=times, values=np.vstack([old.values, new.values]))
        return replace(later, streams=streams, start=max(start, earlier.start))


def _turns(samples: Recording) -> Iterator[Recording]:
    """Yield a backlog in parts, so that it holds up no other feed."""
    longest = max(samples.streams.values(), key=len)
    edges = longest.times[_SAMPLES_A_TURN::_SAMPLES_A_TURN].tolist()
    for start, end in pairwise([samples.start, *edges]):
        yield samples.between(start, end)
    yield replace(samples.between(edges[-1], np.inf), end=samples.end) if edges else samples
