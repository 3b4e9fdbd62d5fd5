"""The phones and files that are being followed, and the thread that runs the model on them all."""

import asyncio
import sys
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from queue import SimpleQueue
from typing import Any, Literal

import numpy as np

from wearlab.errors import WearlabError
from wearlab.live.batched import predict_batch
from wearlab.live.gaps import Gaps
from wearlab.live.reach import Reach, measure_reach
from wearlab.live.streaming import RollingPredictor, Verdict, split_at_gaps
from wearlab.model.saved import Model
from wearlab.ood.descriptors import LENGTH_S
from wearlab.ood.diagnosis import Detector
from wearlab.recording import Recording
from wearlab.sensors import map_sites

SHOWN_S = 10.0
_KEPT_VERDICTS = 2000
_SAMPLES_A_CHUNK, _CHUNK_S = 300, 60.0
_SILENT_S = 1.5
_JUDGED_WINDOWS = 15


@dataclass(eq=False)
class _Request:
    rolling: RollingPredictor
    signal: Recording
    final: bool
    reply: Future[list[Verdict]] = field(default_factory=Future)

    @contextmanager
    def own_errors(self) -> Iterator[None]:
        """Have an error raised in the feed that asked, and in no other."""
        try:
            yield
        except Exception as error:
            self.reply.set_exception(error)


class Batcher:
    """The model's one thread. No feed waits for others: a batch is what came while it was busy.

    A model that depends on the whole recording might mix feeds up, and so takes one at a time.
    """

    def __init__(self, model: Model, reach: Reach) -> None:
        self._model, self._may_share = model, reach.exact
        self._waiting: SimpleQueue[_Request] = SimpleQueue()
        self._thread = ThreadPoolExecutor(1, "model")

    async def advance(
        self, rolling: RollingPredictor, signal: Recording, *, final: bool
    ) -> list[Verdict]:
        """Return what `rolling.advance` does."""
        self._waiting.put(request := _Request(rolling, signal, final))
        # Not at once: the messages that have arrived already are read first.
        asyncio.get_running_loop().call_soon(self._thread.submit, self._predict_waiting)
        return await asyncio.wrap_future(request.reply)

    def _predict_waiting(self) -> None:
        batch, batched = self._take_waiting(), None
        if self._may_share:
            with suppress(Exception):  # Predicting each alone will show whose fault it is.
                tails = [each.rolling.tail for each in batch]
                batched = predict_batch(self._model.pipeline, self._model.ensembles, tails)
        for number, each in enumerate(batch):
            with each.own_errors():
                predictions = batched[number] if batched else each.rolling.predict_alone()
                verdicts = each.rolling.settle(each.signal, predictions, final=each.final)
                each.reply.set_result(verdicts)

    def _take_waiting(self) -> list[_Request]:
        """Return the requests, cleaned; also those that come meanwhile."""
        batch = []
        while not self._waiting.empty():
            if (request := self._waiting.get()).reply.set_running_or_notify_cancel():
                with request.own_errors():
                    request.rolling.clean(request.signal)
                    batch.append(request)
        return batch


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
        predicted: How many verdicts there have been, of which `verdicts` keeps the last.
        problem: Why it is not classified, if it is not.
        warning: How its last minute is unlike the model's training data, if it is.
        heard_at: When its phone last sent anything, by `time.monotonic`; None for a file.
    """

    def __init__(self, hub: Hub, number: int, title: str) -> None:
        self.number, self.title = number, title
        self.signal: Recording | None = None
        self.verdicts: deque[Verdict] = deque(maxlen=_KEPT_VERDICTS)
        self.predicted = 0
        self.problem = self.warning = ""
        self.finished, self.gaps = False, Gaps()
        self.heard_at: float | None = None
        self._hub, self._changed_at = hub, time.monotonic()
        self._rolling: RollingPredictor | None = None
        reference = hub.model.pipeline.familiar if hub.model else None
        self._detector = Detector(reference, _JUDGED_WINDOWS)
        self._checked = -np.inf

    @property
    def note(self) -> str:
        """What the pages say about it."""
        return self.problem or self.warning

    @property
    def age_s(self) -> float:
        """How long ago the last sample came, or it finished."""
        return time.monotonic() - self._changed_at

    @property
    def state(self) -> Literal["live", "silent", "finished"]:
        """Whether samples are coming, should be, or have all come."""
        return "finished" if self.finished else "silent" if self.age_s > _SILENT_S else "live"

    @property
    def is_away(self) -> bool:
        """Whether its phone has gone silent altogether, and not just the phone's sensor."""
        return self.heard_at is not None and time.monotonic() - self.heard_at > _SILENT_S

    async def extend(self, samples: Recording) -> list[Verdict]:
        """Add later samples, and return the new predictions; none before their `end` may follow."""
        self._changed_at, self.finished, hub = time.monotonic(), False, self._hub
        self.gaps.add(samples)
        if self.signal is None and hub.model and hub.reach:
            self._rolling = RollingPredictor(hub.model, hub.reach, samples.start)
        verdicts = []
        for chunk in _chunks(samples):
            self.signal = chunk if self.signal is None else self._joined(self.signal, chunk)
            self._check(self.signal)
            if self._rolling and self._rolling.is_due(self.signal):
                verdicts += await self._classify(final=False)
        return verdicts

    async def finish(self) -> list[Verdict]:
        """Return the predictions that were waiting for more samples."""
        self._changed_at, self.finished = time.monotonic(), True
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
        self.predicted += len(verdicts)
        return verdicts

    def _check(self, signal: Recording) -> None:
        """Check the newest seconds against the training data, each time that they make a window."""
        model, since = self._hub.model, max(self._checked, signal.start)
        if not (model and model.pipeline.familiar and signal.end - since >= LENGTH_S + 0.5):
            return
        self._checked = signal.end
        with suppress(WearlabError):  # which classifying reports
            for run in split_at_gaps(signal.between(since, signal.end)):
                self._detector.add(map_sites(run, model.pipeline.sensors))
        if (warning := " ".join(self._detector.notes())) and not self.warning:
            print(f"note: {self.title}: {warning}", file=sys.stderr, flush=True)
        self.warning = warning

    def _joined(self, earlier: Recording, later: Recording) -> Recording:
        start = min(later.end - SHOWN_S, self._rolling.anchor if self._rolling else np.inf)
        streams = dict(later.streams)
        for name in streams.keys() & earlier.streams.keys():
            old, new = earlier.streams[name].between(start, np.inf), streams[name]
            times = np.concatenate([old.times, new.times])
            streams[name] = replace(new, times=times, values=np.vstack([old.values, new.values]))
        return replace(later, streams=streams, start=max(start, earlier.start))


def _chunks(samples: Recording) -> Iterator[Recording]:
    """Yield a backlog in chunks, so that it holds up no other feed."""
    times = max(samples.streams.values(), key=len).times
    numbers = np.arange(len(times)) // _SAMPLES_A_CHUNK + (times - samples.start) // _CHUNK_S
    edges = times[1:][np.diff(numbers) > 0].tolist()
    for start, end in pairwise([samples.start, *edges]):
        yield samples.between(start, end)
    yield replace(samples.between(edges[-1], np.inf), end=samples.end) if edges else samples
