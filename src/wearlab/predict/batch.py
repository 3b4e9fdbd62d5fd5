"""Predicting many recordings, of which some may be unreadable, on all cores."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, groupby
from pathlib import Path
from typing import Any, Protocol
from uuid import uuid4

from wearlab.annotations.numbers import side_table
from wearlab.chunks import Chunk
from wearlab.errors import WearlabError
from wearlab.fit.ensemble import Ensemble
from wearlab.folders import walk
from wearlab.notes import Note
from wearlab.parts import FIND
from wearlab.pipeline.driver import BATCH_TICKS, Features, Pipeline, Prediction, predict_chunks
from wearlab.predict.context import PredictionContext
from wearlab.predict.tables import Layout, Predictions
from wearlab.read.file import FileReader
from wearlab.read.inputs import Input, distinctly_named, walk_tables
from wearlab.read.source import Source
from wearlab.sites import site_of
from wearlab.study.participants import PARTICIPANTS
from wearlab.summaries.days import Summary

# Less than this is not worth a process. It is the same for any number of cores, so that the
# digits of the predictions are too.
_TASK_BYTES = 8_000_000


class Trained(Protocol):
    """A pipeline with its fitted steps, such as a `wearlab.Model`."""

    @property
    def pipeline(self) -> Pipeline:
        """How a recording becomes features."""

    @property
    def ensembles(self) -> dict[str, Ensemble]:
        """The fitted learners of each step."""


@dataclass(frozen=True)
class Request:
    """What is wanted of every recording.

    Attributes:
        load: Loads the model in a worker process.
        options: Those of `Model.predict`.
        layout: Of the table.
        summarise: Whether to return each recording's `Summary` too.
        scratch: A new folder for the rows, which the caller deletes.
    """

    load: Callable[[], Trained]
    options: dict[str, Any]
    layout: Layout
    summarise: bool
    scratch: Path


@dataclass
class Result:
    """A recording's rows as a file without a header, or the `failure` that left it without any."""

    name: str
    rows: Path
    failure: str = ""
    notes: list[Note] = field(default_factory=list)
    summary: Summary | None = None


def find_inputs(
    pipeline: Pipeline, paths: Iterable[Path], without: Iterable[Path]
) -> tuple[list[Input[Path]], list[Note]]:
    """Return the recordings at or under `paths`, each once, and notes on what was left out.

    A reader may say what they are with a method `find`. Otherwise a recording is a file, or a
    folder of files that has no folders in it.
    """
    paths = list({path.resolve(): path for path in paths}.values())
    reader = pipeline.reader
    notes = [note for path in paths if path.is_dir() for note in walk_tables(path).notes()]
    if isinstance(reader, FileReader) and any(map(site_of, pipeline.sensors)):
        inputs = reader.find(paths, by_site=True)
    elif find := FIND.of(reader):
        inputs = find(paths)
    else:
        leaves = [leaf for path in paths for leaf in _leaves(path)]
        inputs = [Input(p.resolve().name if p.is_dir() else p.stem, p) for p in leaves]
    inputs = [e for e in inputs if e.path in paths or not PARTICIPANTS.fullmatch(e.path.name)]
    if not pipeline.classes and isinstance(reader, FileReader):
        inputs = [e for e in inputs if e.path in paths or not _is_reference(e, reader)]
    unique = {each.path.resolve(): each for each in inputs}
    for output in without:
        unique.pop(output.resolve(), None)
    if not unique:
        raise WearlabError(" ".join([f"{paths[0]} holds no recording.", *notes]))
    return distinctly_named(list(unique.values())), notes


def _is_reference(found: Input[Path], reader: FileReader) -> bool:
    """Tell a table of the true number, which a study has beside its recordings."""
    files = (found.path, *found.companions)
    return all(file.is_file() and side_table(Source.of_path(file), reader, None) for file in files)


def _leaves(path: Path) -> list[Path]:
    files = map(Path, walk(path).names if path.is_dir() else ())
    folders = {file.parent for file in files}
    leaves = folders.difference(*(folder.parents for folder in folders))
    return [path / leaf for leaf in sorted(leaves)] or [path]


def predict_all(
    model: Trained, inputs: Sequence[Input[Path]], request: Request, cores: int | None
) -> Iterator[Result]:
    """Yield a result for each input, in order.

    Args:
        model: What `request.load` returns, for work that stays in this process.
        inputs: From `find_inputs`.
        request: What is wanted of each.
        cores: The most processes to use; None for one a core.
    """
    tasks, workers = list(_tasks(inputs)), 1
    if len(tasks) > 1 and cores != 1:
        from joblib import Parallel, cpu_count, delayed, parallel_config

        workers = min(cores or cpu_count(), len(tasks))
    if workers == 1:
        for task in tasks:
            yield from _run_task(model, task, request)
        return
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(workers, return_as="generator", batch_size=1, max_nbytes=None)
        try:
            yield from chain.from_iterable(pool(delayed(_in_worker)(t, request) for t in tasks))
        except BrokenExecutor as error:
            cause = f"One of {workers} processes was killed, probably for lack of memory."
            raise WearlabError(f"{cause} Give fewer --cores.") from error


def _tasks(inputs: Iterable[Input[Path]]) -> Iterator[list[Input[Path]]]:
    """Yield the inputs in order, small ones together."""
    task, size = [], 0
    for each in inputs:
        task.append(each)
        files = each.path.iterdir() if each.path.is_dir() else [each.path, *each.companions]
        size += sum(file.stat().st_size for file in files if file.is_file())
        if size >= _TASK_BYTES:
            yield task
            task, size = [], 0
    yield from [task] if task else []


_loaded: dict[Path, Trained] = {}  # by scratch folder, as a worker may outlive a request


def _in_worker(task: list[Input[Path]], request: Request) -> list[Result]:
    if request.scratch not in _loaded:
        _loaded.clear()
        _loaded[request.scratch] = request.load()
    return _run_task(_loaded[request.scratch], task, request)


class _Job:
    """One recording of a task."""

    def __init__(self, pipeline: Pipeline, source: Input[Path], request: Request) -> None:
        self._layout = request.layout
        self.context = PredictionContext(
            pipeline, source, request.options, request.layout.measures, request.summarise
        )
        self.result = Result(source.name, request.scratch / uuid4().hex)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Turn a user's mistake into a failure, and warnings into notes."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                yield
            except (WearlabError, OSError) as error:
                self.result.failure = str(error)
                self.context.close()
        self.context.note(*(str(each.message) for each in caught if each.category is UserWarning))
        self.result.notes = self.context.notes

    def finish(self, predictions: Predictions) -> None:
        with self.result.rows.open("wb") as file:
            file.writelines(self._layout.lines(self.context, self.context.observe(predictions)))
        self.result.summary = self.context.summary()


def _run_task(model: Trained, task: list[Input[Path]], request: Request) -> list[Result]:
    """Predict long recordings as they are read, and short ones in batches."""
    jobs = [_Job(model.pipeline, each, request) for each in task]
    waiting: dict[_Job, list[Chunk[Features]]] = {}
    for job in jobs:
        with job.catching():
            chunks, head = job.context.features(), []
            for chunk in chunks:
                head.append(chunk)
                if _ticks_in(head) >= BATCH_TICKS:
                    job.finish(predict_chunks(chain(head, chunks), model.pipeline, model.ensembles))
                    break
            else:
                waiting[job] = head
        if job is jobs[-1] or sum(map(_ticks_in, waiting.values())) >= BATCH_TICKS:
            _run_batch(model, waiting)
            waiting = {}
    return [job.result for job in jobs]


def _ticks_in(chunks: list[Chunk[Features]]) -> int:
    return sum(len(chunk.content.ticks) for chunk in chunks)


def _run_batch(model: Trained, waiting: dict[_Job, list[Chunk[Features]]]) -> None:
    """After an error or a warning, predict one by one, to tell which recording it is about."""
    batched: dict[str, list[Chunk[Prediction]]] = {}
    if len(waiting) > 1:
        with warnings.catch_warnings(), suppress(WearlabError, UserWarning):
            warnings.simplefilter("error", UserWarning)
            chunks = predict_chunks(chain(*waiting.values()), model.pipeline, model.ensembles)
            batched = {name: [*own] for name, own in groupby(chunks, lambda c: c.content.recording)}
    for job, features in waiting.items():
        with job.catching():
            own = batched.get(job.result.name)
            job.finish(own or predict_chunks(features, model.pipeline, model.ensembles))
