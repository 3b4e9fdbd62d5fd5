"""Predicting many inputs, of which some may be bad, on all cores."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, groupby
from pathlib import Path
from typing import Any
from uuid import uuid4

from wearlab.chunks import Chunk
from wearlab.errors import WearlabError
from wearlab.model.inputs import tasks_of
from wearlab.model.layout import Layout
from wearlab.model.saved import Model, load
from wearlab.pipeline.context import PredictionContext
from wearlab.pipeline.driver import BATCH_TICKS, Features, Prediction, predict_chunks
from wearlab.read.inputs import Input
from wearlab.summaries.digest import Digest, Digester


@dataclass(frozen=True)
class Order:
    """What is wanted of every input, and the `scratch` folder for its rows."""

    model: Path
    trust: tuple[str, ...]
    options: dict[str, Any]
    layout: dict[str, bool]
    digest: bool
    scratch: Path


@dataclass
class Outcome:
    """An input's rows as a file without a header, or the `failure` that left it without any."""

    name: str
    rows: Path
    failure: str = ""
    notes: list[str] = field(default_factory=list)
    digest: Digest | None = None


def outcomes(
    model: Model, inputs: Sequence[Input[Path]], order: Order, cores: int | None
) -> Iterator[Outcome]:
    """Yield an outcome for each input, in order."""
    tasks, workers = list(tasks_of(inputs)), 1
    if len(tasks) > 1 and cores != 1:
        from joblib import Parallel, cpu_count, delayed, parallel_config

        workers = min(cores or cpu_count(), len(tasks))
    if workers == 1:
        for task in tasks:
            yield from _answer_task(model, task, order)
        return
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
        try:
            yield from chain.from_iterable(pool(delayed(_in_worker)(t, order) for t in tasks))
        except BrokenExecutor as error:
            raise WearlabError(
                f"One of {workers} processes was killed, probably for lack of memory. "
                "Give fewer --cores."
            ) from error


def _in_worker(task: list[Input[Path]], order: Order) -> list[Outcome]:
    return _answer_task(_loaded(order.model, order.trust, order.scratch), task, order)


@lru_cache(maxsize=1)
def _loaded(folder: Path, trust: tuple[str, ...], _this_run: Path) -> Model:
    return load(folder, trust)


def _answer_task(model: Model, task: list[Input[Path]], order: Order) -> list[Outcome]:
    """Answer long recordings as they are read, and short ones together."""
    jobs = [_Job(model, each, order) for each in task]
    waiting: dict[_Job, list[Chunk[Features]]] = {}
    for job in jobs:
        with job.watched():
            blocks, head = job.passage.features(), []
            for block in blocks:
                head.append(block)
                if _ticks_in(head) >= BATCH_TICKS:
                    job.finish(predict_chunks(chain(head, blocks), model.pipeline, model.ensembles))
                    break
            else:
                waiting[job] = head
        if job is jobs[-1] or sum(map(_ticks_in, waiting.values())) >= BATCH_TICKS:
            _answer_together(model, waiting)
            waiting = {}
    return [job.outcome for job in jobs]


def _ticks_in(blocks: list[Chunk[Features]]) -> int:
    return sum(len(block.content.ticks) for block in blocks)


def _answer_together(model: Model, waiting: dict["_Job", list[Chunk[Features]]]) -> None:
    """After a fault or a warning, answer one by one, to tell which recording it is about."""
    shared: dict[str, list[Chunk[Prediction]]] = {}
    if len(waiting) > 1:
        with warnings.catch_warnings(), suppress(WearlabError, UserWarning):
            warnings.simplefilter("error", UserWarning)
            parts = predict_chunks(chain(*waiting.values()), model.pipeline, model.ensembles)
            shared = {name: [*own] for name, own in groupby(parts, lambda p: p.content.recording)}
    for job, blocks in waiting.items():
        with job.watched():
            own = shared.get(job.outcome.name)
            job.finish(own or predict_chunks(blocks, model.pipeline, model.ensembles))


class _Job:
    def __init__(self, model: Model, what: Input[Path], order: Order) -> None:
        self.passage = PredictionContext.of_input(model.pipeline, what, order.options)
        self.outcome = Outcome(what.name, order.scratch / uuid4().hex)
        self._layout = Layout(model.classes, model.pipeline.decoder, **order.layout)
        if self._layout.measures or order.digest:
            self.passage.measure_strides()
        self._digester = Digester(self.passage) if order.digest else None

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Turn a user's mistake into a failure, and warnings into notes."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                yield
            except (WearlabError, OSError) as error:
                self.outcome.failure = str(error)
                if self._digester:
                    self._digester.close()
        self.passage.note(*(str(each.message) for each in caught if each.category is UserWarning))
        self.outcome.notes = self.passage.notes

    def finish(self, answers: Iterable[Chunk[Prediction]]) -> None:
        answers = self._digester.watching(answers) if self._digester else answers
        with self.outcome.rows.open("wb") as file:
            file.writelines(self._layout.lines(self.passage, answers))
        self.outcome.digest = self._digester.digest() if self._digester else None
