"""From cleaned parts to features, and from features to probabilities, a chunk at a time.

Where a chunk begins depends on the ticks alone, and not on how the recording was read.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.fit.ensemble import Ensemble, join_inputs
from wearlab.pipeline.cleaning import Parts, reach_of
from wearlab.pipeline.flow import Part, joined, pieces_in, with_ends
from wearlab.recording import Recording
from wearlab.split.clips import signal_of
from wearlab.table import Rows, Table, Ticks

if TYPE_CHECKING:
    from wearlab.pipeline.driver import Pipeline

# Chunks overlap by the margin. The bounds in seconds hold for features, which need the samples.
CHUNK_TICKS, CHUNK_S = 60_000, 6 * 3600.0
MARGIN_TICKS, MARGIN_S = 4_000, 300.0
_MARGINS_A_CHUNK = 24
BATCH_TICKS = 6_000  # short chunks go together, since each call to a learner costs time


@dataclass(frozen=True, eq=False)
class Answer:
    """The class probabilities of each tick of an unbroken piece of a recording, or of a part."""

    recording: str
    ticks: Ticks
    probabilities: Floats

    @classmethod
    def joined(cls, parts: Sequence["Answer"]) -> "Answer":
        """Return consecutive answers as one."""
        if len(parts) == 1:
            return parts[0]
        arrays = [(part.ticks.starts, part.ticks.ends, part.probabilities) for part in parts]
        starts, ends, probabilities = map(np.concatenate, zip(*arrays, strict=True))
        return cls(parts[0].recording, Ticks(starts, ends), probabilities)


@dataclass(frozen=True, eq=False)
class Block:
    """Each feature set's table for some ticks of a clip; `follows` if its piece began earlier."""

    recording: str
    ticks: Ticks
    tables: dict[str, Table]
    follows: bool

    def __getitem__(self, which: slice) -> "Block":
        tables = {name: table[which] for name, table in self.tables.items()}
        return Block(self.recording, self.ticks[which], tables, self.follows or which.start > 0)


def featured(parts: Parts, pipeline: "Pipeline") -> Iterator[Part[Block]]:
    """Yield the features of every tick; a part continues another within a clip."""
    reach_s = _reach_s(pipeline)
    if reach_s == math.inf:
        parts = (Part(joined(piece)) for piece in pieces_in(parts))
    for part, is_first, is_last in with_ends(parts):
        if is_first:
            waiting, done, due = [], 0, -math.inf
        waiting.append(part)
        if part.end < due and not is_last:
            continue
        held = joined(waiting)
        ticks = pipeline.ticker.ticks(held)
        size, margin = _sizes(ticks, reach_s)
        for clip in pipeline.clips.even_clips(ticks):
            while done < clip.stop and (is_last or done + size + margin < clip.stop):
                begin, stop = max(clip.start, done - margin), min(done + size, clip.stop)
                block = _block(held, ticks[begin : min(stop + margin, clip.stop)], pipeline)
                own = block[done - begin : stop - begin]
                yield Part(replace(own, follows=done > 0), done > clip.start)
                done = stop
        due = held.start + (done + size + margin) * _step_s(ticks)
        if done > margin and not is_last:
            held, done = held.between(float(ticks.starts[done - margin]), held.end), margin
        waiting = [held]


def answered(
    blocks: Iterable[Part[Block]], pipeline: "Pipeline", ensembles: dict[str, Ensemble]
) -> Iterator[Part[Answer]]:
    """Yield the probabilities of every tick; a part continues another within a piece."""
    batch, batch_ticks = [], 0
    for chunk in _with_margins(blocks):
        batch.append(chunk)
        batch_ticks += len(chunk[0].ticks)
        if batch_ticks >= BATCH_TICKS:
            yield from _answers(batch, pipeline, ensembles)
            batch, batch_ticks = [], 0
    yield from _answers(batch, pipeline, ensembles) if batch else ()


def _reach_s(pipeline: "Pipeline") -> float:
    """Return how much signal around a tick its features need; infinite for the whole piece."""
    if pipeline.clips.clip_s:  # where the clips lie depends on the piece's length
        return math.inf
    reaches = [MARGIN_S, reach_of(pipeline.ticker)]
    for features in pipeline.features.values():
        reaches += [reach_of(step) for step in features.prepare.values() if step]
        reaches += [getattr(each, "reach_s", 0.0) for each in features.extractors.values()]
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


def _block(piece: Recording, ticks: Ticks, pipeline: "Pipeline") -> Block:
    signal, rows = signal_of(piece, ticks), Rows.of_clip(ticks)
    tables = {name: each.table([signal], rows) for name, each in pipeline.features.items()}
    return Block(piece.name, ticks, tables, follows=False)


def _with_margins(blocks: Iterable[Part[Block]]) -> Iterator[tuple[Block, slice]]:
    """Yield the chunks that learners get, each with its ticks that are not margin."""
    held: list[Block] = []
    for block, is_first, is_last in with_ends(blocks):
        if is_first:
            held, done = [], 0
        held.append(block)
        length = sum(len(each.ticks) for each in held)
        while done < length and (is_last or done + CHUNK_TICKS + MARGIN_TICKS <= length):
            whole = held[0] if len(held) == 1 else _stacked(held, np.zeros(len(held), int))
            yield whole[0 : done + CHUNK_TICKS + MARGIN_TICKS], slice(done, done + CHUNK_TICKS)
            spent = max(done + CHUNK_TICKS - MARGIN_TICKS, 0)
            held, done, length = [whole[spent:]], done + CHUNK_TICKS - spent, length - spent


def _stacked(blocks: Sequence[Block], clips: Iterable[int]) -> Block:
    """Return blocks as one, each in the clip of that number."""
    rows = Rows.concatenate(
        [Rows.of_clip(block.ticks, n, n) for block, n in zip(blocks, clips, strict=True)]
    )
    tables = {}
    for name, first in blocks[0].tables.items():
        if any(block.tables[name].columns != first.columns for block in blocks):
            raise WearlabError(f"The pieces of {blocks[0].recording} give different features.")
        values = np.concatenate([block.tables[name].values for block in blocks])
        tables[name] = Table(values, first.columns, rows)
    return Block(blocks[0].recording, Ticks(rows.starts, rows.ends), tables, blocks[0].follows)


def _answers(
    batch: list[tuple[Block, slice]], pipeline: "Pipeline", ensembles: dict[str, Ensemble]
) -> Iterator[Part[Answer]]:
    """Run every step on the chunks together."""
    tables = _stacked([block for block, _ in batch], range(len(batch))).tables
    for name, inputs in pipeline.steps.items():
        table = join_inputs({each: tables[each] for each in inputs})
        if table.columns != ensembles[name].columns:
            odd = min(set(table.columns) ^ set(ensembles[name].columns), default="their order")
            raise WearlabError(
                f"{batch[0][0].recording} gives other features than the model was trained on "
                f"({odd}). It needs the sensors of the training data: "
                f"{', '.join(pipeline.sensors)}."
            )
        tables[name] = ensembles[name].predict(table)
    final = tables[next(reversed(pipeline.steps))]
    for (block, kept), span in zip(batch, final.rows.clips(), strict=True):
        answer = Answer(block.recording, block.ticks[kept], final.values[span][kept])
        yield Part(answer, block.follows or kept.start > 0)
