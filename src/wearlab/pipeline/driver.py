"""The one way from samples to predictions, for `predict`, `live` and the checks of training.

    read_chunks -> Pipeline.conform -> Pipeline.clean -> extract_features -> predict_chunks

Each stage takes a stream of chunks and returns one, so a hook can stand between any two. Where
a stage divides its work depends on the samples alone, and not on how they were read. Training
calls the same cleaners and feature sets, with each recording as one chunk.
"""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import Chunk, Chunks, by_piece, concatenate, with_ends
from wearlab.clean.chain import Between, clean_chunks, clean_recording, crop_to
from wearlab.errors import WearlabError
from wearlab.features.feature_set import FeatureSet
from wearlab.features.pooling import COVARIATE, Pool
from wearlab.fit.ensemble import Ensemble, join_inputs
from wearlab.notes import NoteSet
from wearlab.ood.reference import Reference
from wearlab.parts import EXTRACTOR_REACH_S, REACH_S, READ_CHUNKS, Cleaner, Decoder, Reader, Ticker
from wearlab.recording import Recording
from wearlab.sensors import Sensor, SiteChoice, conform, map_sites
from wearlab.sites import BODY_KINDS, kind_of
from wearlab.split.clips import Clips, signal_of
from wearlab.store import Storable
from wearlab.table import NUMBER_COLUMNS, Level, Rows, Table, Ticks

Recordable: TypeAlias = Recording | str | os.PathLike[str]

# Chunks overlap by the margin. The bounds in seconds hold for features, which need the samples.
CHUNK_TICKS, CHUNK_S = 60_000, 6 * 3600.0
MARGIN_TICKS, MARGIN_S = 4_000, 300.0
_MARGINS_A_CHUNK = 24
BATCH_TICKS = 6_000  # short chunks are batched, since each call to a learner costs time


@dataclass(frozen=True, eq=False)
class Pipeline(Storable):
    """How a recording becomes predictions, without the fitted learners.

    Attributes:
        classes: None if it predicts a number.
        steps: Each learner's inputs, in the order of running; the last one's output is final.
        familiar: The reference of the out-of-distribution check, which older models lack.
        level: Unless it is `tick`, a recording's ticks are pooled, and it gets one prediction.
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
    familiar: Reference | None = None
    level: Level = "tick"

    @property
    def outputs(self) -> tuple[str, ...]:
        """The columns of its predictions."""
        return self.classes or NUMBER_COLUMNS

    def conform(self, chunks: Chunks, site: SiteChoice = None) -> Iterator[Chunk[Recording]]:
        """Yield the chunks in the sites, channels and units of training, without labels."""
        for chunk in chunks:
            mapped = map_sites(chunk.content, self.sensors, site)
            yield Chunk(conform(mapped, self.sensors), chunk.continues)

    def clean(self, chunks: Chunks, notes: NoteSet, between: Between = None) -> Chunks:
        """Return the cleaned pieces of conformed chunks.

        Args:
            chunks: One recording's.
            notes: Receives what each cleaner notes.
            between: Keep only these spans, in place of any that a cleaner would select.
        """
        return clean_chunks(chunks, crop_to(self.cleaners, between), notes)

    def pieces(self, recording: Recording, between: Between = None) -> list[Recording]:
        """Conform and clean a recording that is in memory, and return each piece whole."""
        (whole,) = self.conform([Chunk(recording)])
        return clean_recording(whole.content, crop_to(self.cleaners, between))

    def tables(self, piece: Recording, ticks: Ticks) -> dict[str, Table]:
        """Return each feature set's table for some ticks of a cleaned piece, as one clip."""
        clip, rows = signal_of(piece, ticks), Rows.of_clip(ticks)
        return {name: each.table([clip], rows) for name, each in self.features.items()}


@dataclass(frozen=True, eq=False)
class Features:
    """Each feature set's table for consecutive ticks of a clip.

    Attributes:
        follows: Its piece has earlier ticks.
    """

    recording: str
    ticks: Ticks
    tables: dict[str, Table]
    follows: bool = False

    def __getitem__(self, which: slice) -> "Features":
        tables = {name: table[which] for name, table in self.tables.items()}
        return Features(self.recording, self.ticks[which], tables, self.follows or which.start > 0)


@dataclass(frozen=True, eq=False)
class Prediction:
    """The class probabilities of consecutive ticks of a piece, or their `NUMBER_COLUMNS`.

    Attributes:
        tables: The values of the feature sets and steps that `predict_chunks` was asked to keep.
    """

    recording: str
    ticks: Ticks
    probabilities: Floats
    tables: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def concatenate(cls, chunks: Sequence["Prediction"]) -> "Prediction":
        """Return consecutive predictions as one."""
        if len(chunks) == 1:
            return chunks[0]
        ticks = Ticks.concatenate([each.ticks for each in chunks])
        probabilities = np.concatenate([each.probabilities for each in chunks])
        tables = {n: np.concatenate([each.tables[n] for each in chunks]) for n in chunks[0].tables}
        return cls(chunks[0].recording, ticks, probabilities, tables)


def read_chunks(
    reader: Reader, source: Recordable, name: str = "", **options: Any
) -> Iterator[Chunk[Recording]]:
    """Yield a recording as it is read; one that is in memory already is one chunk.

    Args:
        reader: Reads a path, in chunks if it can.
        source: A path or a recording.
        name: What to call the recording, in place of its own name.
        options: The reader's.
    """
    contents: Iterable[Recording]
    if isinstance(source, Recording):
        if options:
            raise WearlabError(f"{min(options)} is an option for reading a file, not a Recording.")
        contents = [_without_absent(source)]
    elif read := READ_CHUNKS.of(reader):
        contents = read(Path(source), **options)
    else:
        contents = [_without_absent(reader.read(Path(source), **options))]
    for number, content in enumerate(contents):
        name = name or content.name
        yield Chunk(replace(content, name=name), continues=number > 0)


def extract_features(chunks: Chunks, pipeline: Pipeline) -> Iterator[Chunk[Features]]:
    """Yield the features of every tick of cleaned chunks; a chunk continues one of its clip."""
    reach_s = _reach_s(pipeline)
    if reach_s == math.inf:
        chunks = (Chunk(concatenate(piece)) for piece in by_piece(chunks))
    for chunk, is_first, is_last in with_ends(chunks):
        if is_first:
            waiting, done, due = [], 0, -math.inf
        waiting.append(chunk)
        if chunk.end < due and not is_last:
            continue
        held = concatenate(waiting)
        ticks = pipeline.ticker.ticks(held)
        size, margin = _sizes(ticks, reach_s)
        for clip in pipeline.clips.even_clips(ticks):
            while done < clip.stop and (is_last or done + size + margin < clip.stop):
                first, stop = max(clip.start, done - margin), min(done + size, clip.stop)
                around = ticks[first : min(stop + margin, clip.stop)]
                features = Features(held.name, around, pipeline.tables(held, around))
                own = features[done - first : stop - first]
                yield Chunk(replace(own, follows=done > 0), done > clip.start)
                done = stop
        due = held.start + (done + size + margin) * _step_s(ticks)
        if done > margin and not is_last:
            held, done = held.between(float(ticks.starts[done - margin]), held.end), margin
        waiting = [held]


def predict_chunks(
    chunks: Iterable[Chunk[Features]],
    pipeline: Pipeline,
    ensembles: dict[str, Ensemble],
    keep: Sequence[str] = (),
) -> Iterator[Chunk[Prediction]]:
    """Yield the probabilities of every tick; a chunk continues one of its piece.

    Args:
        chunks: The features of one recording, or of several in turn.
        pipeline: Says which learner takes which inputs.
        ensembles: The fitted learners, by step.
        keep: The feature sets and steps whose values are wanted too.
    """
    batch, batch_ticks = [], 0
    for features, own in _with_margins(chunks if pipeline.level == "tick" else _pooled(chunks)):
        batch.append((features, own))
        batch_ticks += len(features.ticks)
        if batch_ticks >= BATCH_TICKS:
            yield from _predict_batch(batch, pipeline, ensembles, keep)
            batch, batch_ticks = [], 0
    if batch:
        yield from _predict_batch(batch, pipeline, ensembles, keep)


def predict_pieces(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], pieces: Sequence[Recording]
) -> list[Prediction]:
    """Return a prediction for each cleaned piece that is long enough for a tick."""
    chunks = predict_chunks(extract_features(map(Chunk, pieces), pipeline), pipeline, ensembles)
    return list(map(Prediction.concatenate, by_piece(chunks)))


def _without_absent(recording: Recording) -> Recording:
    """Return a whole recording without the body-worn sensors that have no samples."""
    streams = recording.streams.items()
    kept = {name: each for name, each in streams if len(each) or kind_of(name) not in BODY_KINDS}
    return replace(recording, streams=kept)


def _reach_s(pipeline: Pipeline) -> float:
    """Return how much signal around a tick its features need; infinite for the whole piece."""
    if pipeline.clips.clip_s:  # where the clips lie depends on the piece's length
        return math.inf
    reaches = [MARGIN_S, REACH_S.of(pipeline.ticker)]
    for features in pipeline.features.values():
        reaches += [REACH_S.of(step) for step in features.prepare.values() if step]
        reaches += [EXTRACTOR_REACH_S.of(each) or 0.0 for each in features.extractors.values()]
    return max(reaches)


def _sizes(ticks: Ticks, reach_s: float) -> tuple[int, int]:
    """Return how many ticks a chunk of features has, and how many more on either side."""
    if len(ticks) < 2 or reach_s == math.inf:
        return CHUNK_TICKS, MARGIN_TICKS
    chunk_s = max(CHUNK_S, _MARGINS_A_CHUNK * reach_s)
    size, margin = (max(round(seconds / _step_s(ticks)), 1) for seconds in (chunk_s, reach_s))
    return min(size, CHUNK_TICKS), min(margin, MARGIN_TICKS)


def _step_s(ticks: Ticks) -> float:
    return max(float(ticks.starts[1] - ticks.starts[0]), 1e-6) if len(ticks) > 1 else 0.0


def _pooled(chunks: Iterable[Chunk[Features]]) -> Iterator[Chunk[Features]]:
    """Yield one row for each recording, whose tick spans all of its own."""
    for recording, own in groupby((chunk.content for chunk in chunks), lambda f: f.recording):
        pools: dict[str, Pool] = {}
        starts, ends = [], []
        for features in own:
            starts.append(features.ticks.starts[0])
            ends.append(features.ticks.ends[-1])
            for name, table in features.tables.items():
                pools.setdefault(name, Pool()).add(table, recording)
        tick = Ticks(np.array(starts[:1]), np.array([max(ends)]))
        tables = {name: pool.table(Rows.of_clip(tick)) for name, pool in pools.items()}
        yield Chunk(Features(recording, tick, tables))


def _with_margins(chunks: Iterable[Chunk[Features]]) -> Iterator[tuple[Features, slice]]:
    """Yield the rows that learners get at once, each with those that are not margin."""
    held: list[Features] = []
    for features, is_first, is_last in with_ends(chunks):
        if is_first:
            held, done = [], 0
        held.append(features)
        length = sum(len(each.ticks) for each in held)
        while done < length and (is_last or done + CHUNK_TICKS + MARGIN_TICKS <= length):
            whole = held[0] if len(held) == 1 else _stack(held, np.zeros(len(held), int))
            yield whole[0 : done + CHUNK_TICKS + MARGIN_TICKS], slice(done, done + CHUNK_TICKS)
            spent = max(done + CHUNK_TICKS - MARGIN_TICKS, 0)
            held, done, length = [whole[spent:]], done + CHUNK_TICKS - spent, length - spent


def _stack(chunks: Sequence[Features], clips: Iterable[int]) -> Features:
    """Return features as one table for each set, each chunk in the clip of that number."""
    rows = Rows.concatenate(
        [Rows.of_clip(each.ticks, n, n) for each, n in zip(chunks, clips, strict=True)]
    )
    tables = {}
    for name, first in chunks[0].tables.items():
        if any(each.tables[name].columns != first.columns for each in chunks):
            raise WearlabError(f"The pieces of {chunks[0].recording} give different features.")
        values = np.concatenate([each.tables[name].values for each in chunks])
        tables[name] = Table(values, first.columns, rows)
    return Features(chunks[0].recording, Ticks(rows.starts, rows.ends), tables, chunks[0].follows)


def _predict_batch(
    batch: list[tuple[Features, slice]],
    pipeline: Pipeline,
    ensembles: dict[str, Ensemble],
    keep: Sequence[str],
) -> Iterator[Chunk[Prediction]]:
    tables = _stack([features for features, _ in batch], range(len(batch))).tables
    for name, inputs in pipeline.steps.items():
        table = join_inputs({each: tables[each] for each in inputs})
        if table.columns != ensembles[name].columns:
            odd = min(set(table.columns) ^ set(ensembles[name].columns), default="their order")
            if odd.partition("/")[2].startswith(COVARIATE):
                raise WearlabError(
                    f"This model takes columns of a participants table as inputs ({odd}). Apply it "
                    "with `wearlab evaluate`, or in Python to a Recording that has `covariates`."
                )
            raise WearlabError(
                f"{batch[0][0].recording} gives other features than the model was trained on "
                f"({odd}). It needs the sensors of the training data: "
                f"{', '.join(pipeline.sensors)}."
            )
        tables[name] = ensembles[name].predict(table)
    final = tables[next(reversed(pipeline.steps))]
    for (features, own), clip in zip(batch, final.rows.clips(), strict=True):
        ticks, kept = features.ticks[own], {name: tables[name].values[clip][own] for name in keep}
        prediction = Prediction(features.recording, ticks, final.values[clip][own], kept)
        yield Chunk(prediction, features.follows or own.start > 0)
