"""Cleaning, features, learners and smoothing, applied to new recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.features.feature_set import FeatureSet
from wearlab.fit.ensemble import Ensemble, join_inputs
from wearlab.model.sensors import Sensor, conform
from wearlab.parts import Cleaner, Decoder, Reader, Ticker
from wearlab.recording import Recording
from wearlab.split.clips import Clips, signal_of
from wearlab.store import Storable
from wearlab.table import Rows, Table, Ticks

Spans: TypeAlias = Sequence[tuple[float, float]]

# A longer clip is predicted in chunks that overlap by the margin, to bound memory.
CHUNK_TICKS = 60_000
MARGIN_TICKS = 4_000
_BATCH_TICKS = 6_000


@dataclass(frozen=True, eq=False)
class Pipeline(Storable):
    """How a recording becomes an answer, without the fitted learners.

    Attributes:
        steps: Each learner's inputs, in the order of running; the last one answers.
    """

    classes: tuple[str, ...]
    reader: Reader
    sensors: dict[str, Sensor]
    cleaners: list[Cleaner]
    ticker: Ticker
    clips: Clips
    features: dict[str, FeatureSet]
    steps: dict[str, list[str]]
    decoder: Decoder

    def pieces(self, recording: Recording, between: Spans | None = None) -> list[Recording]:
        """Return the cleaned pieces of a recording.

        `between` keeps only these spans, in place of any cleaner that `selects` by itself.
        """
        steps = list(self.cleaners)
        if between:
            place = next((n for n, step in enumerate(steps) if selects(step)), len(steps))
            later = [step for step in steps[place:] if not selects(step)]
            steps = [*steps[:place], _Crop(between), *later]
        pieces = [conform(recording, self.sensors)]
        del recording  # a day's samples need not outlive the step that replaces them
        for step in steps:
            pieces = [cleaned for piece in pieces for cleaned in step.clean(piece)]
        return pieces


def selects(part: Cleaner | Ticker) -> bool:
    """Tell whether a part picks the stretches worth answering for, such as workouts."""
    return bool(getattr(part, "selects", False))


@dataclass(frozen=True)
class _Crop:
    spans: Spans

    def __post_init__(self) -> None:
        edges = [edge for span in sorted(self.spans) for edge in span]
        if edges != sorted(edges) or not all(start < end for start, end in self.spans):
            raise WearlabError("Each span of --between needs START < END, and none may overlap.")

    def clean(self, recording: Recording) -> list[Recording]:
        spans = [(max(a, recording.start), min(b, recording.end)) for a, b in sorted(self.spans)]
        parts = [recording.between(start, end) for start, end in spans if start < end]
        return [part for part in parts if any(map(len, part.streams.values()))]


@dataclass(frozen=True, eq=False)
class Answer:
    """The class probabilities of each tick of an unbroken piece of a recording."""

    recording: str
    ticks: Ticks
    probabilities: Floats


@dataclass(frozen=True, eq=False)
class _Chunk:
    signal: Recording
    ticks: Ticks
    kept: slice  # the ticks that are not margin
    destination: Floats


def answer_pieces(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], pieces: Sequence[Recording]
) -> list[Answer]:
    """Predict cleaned pieces; those too short for a tick give no answer."""
    answers, batch, batch_ticks = [], [], 0
    for piece in pieces:
        if not len(ticks := pipeline.ticker.ticks(piece)):
            continue
        probabilities = np.empty((len(ticks), len(pipeline.classes)), np.float32)
        answers.append(Answer(piece.name, ticks, probabilities))
        for chunk in _chunks(piece, answers[-1], pipeline.clips):
            batch.append(chunk)
            batch_ticks += len(chunk.ticks)
            if batch_ticks >= _BATCH_TICKS:
                _fill(batch, pipeline, ensembles)
                batch, batch_ticks = [], 0
    if batch:
        _fill(batch, pipeline, ensembles)
    return answers


def _chunks(piece: Recording, answer: Answer, clips: Clips) -> Iterator[_Chunk]:
    for clip in clips.even_clips(answer.ticks):
        for first in range(clip.start, clip.stop, CHUNK_TICKS):
            stop = min(first + CHUNK_TICKS, clip.stop)
            begin = max(clip.start, first - MARGIN_TICKS)
            ticks = answer.ticks[begin : min(clip.stop, stop + MARGIN_TICKS)]
            kept = slice(first - begin, stop - begin)
            yield _Chunk(signal_of(piece, ticks), ticks, kept, answer.probabilities[first:stop])


def _fill(batch: list[_Chunk], pipeline: Pipeline, ensembles: dict[str, Ensemble]) -> None:
    """Run every step on the chunks together, and write each one's probabilities."""
    rows = Rows.concatenate([Rows.of_clip(c.ticks, n, n) for n, c in enumerate(batch)])
    signals = [chunk.signal for chunk in batch]
    tables: dict[str, Table] = {
        name: features.table(signals, rows) for name, features in pipeline.features.items()
    }
    for name, inputs in pipeline.steps.items():
        table = join_inputs({each: tables[each] for each in inputs})
        if table.columns != ensembles[name].columns:
            odd = min(set(table.columns) ^ set(ensembles[name].columns), default="their order")
            raise WearlabError(
                f"{signals[0].name} gives other features than the model was trained on ({odd}). "
                f"It needs the sensors of the training data: {', '.join(pipeline.sensors)}."
            )
        tables[name] = ensembles[name].predict(table)
    final = tables[next(reversed(pipeline.steps))]
    for chunk, span in zip(batch, rows.clips(), strict=True):
        chunk.destination[:] = final.values[span][chunk.kept]
