"""Running the model beside the server, on all the feeds that wait at once."""

import asyncio
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from queue import SimpleQueue

from wearlab.live.reach import Reach
from wearlab.live.rolling import Rolling, Verdict
from wearlab.model.saved import Model
from wearlab.pipeline.batched import predict_batch
from wearlab.recording import Recording


@dataclass(eq=False)
class _Question:
    rolling: Rolling
    signal: Recording
    final: bool
    reply: Future[list[Verdict]] = field(default_factory=Future)

    @contextmanager
    def own_faults(self) -> Iterator[None]:
        """Have an error raised in the feed that asked, and in no other."""
        try:
            yield
        except Exception as error:
            self.reply.set_exception(error)


class Batcher:
    """The model's one thread. No feed waits for company: a batch is what came while it was busy.

    A model that depends on the whole recording might mix feeds up, and so takes one at a time.
    """

    def __init__(self, model: Model, reach: Reach) -> None:
        self._model, self._may_share = model, reach.exact
        self._waiting: SimpleQueue[_Question] = SimpleQueue()
        self._thread = ThreadPoolExecutor(1, "model")

    async def advance(self, rolling: Rolling, signal: Recording, *, final: bool) -> list[Verdict]:
        """Return what `rolling.advance` does."""
        self._waiting.put(question := _Question(rolling, signal, final))
        # Not at once: the messages that have arrived already are read first.
        asyncio.get_running_loop().call_soon(self._thread.submit, self._answer_waiting)
        return await asyncio.wrap_future(question.reply)

    def _answer_waiting(self) -> None:
        batch, together = self._take_waiting(), None
        if self._may_share:
            with suppress(Exception):  # Answering each alone will show whose fault it is.
                excerpts = [each.rolling.excerpt for each in batch]
                together = predict_batch(self._model.pipeline, self._model.ensembles, excerpts)
        for number, each in enumerate(batch):
            with each.own_faults():
                answers = together[number] if together else each.rolling.answer_alone()
                each.reply.set_result(each.rolling.settle(each.signal, answers, final=each.final))

    def _take_waiting(self) -> list[_Question]:
        """Return the questions, cleaned; also those that come meanwhile."""
        batch = []
        while not self._waiting.empty():
            if (question := self._waiting.get()).reply.set_running_or_notify_cancel():
                with question.own_faults():
                    question.rolling.clean(question.signal)
                    batch.append(question)
        return batch
