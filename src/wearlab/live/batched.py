"""Batched inference on the ends of many growing recordings, since each call costs time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wearlab.chunks import Chunk, by_piece, concatenate
from wearlab.fit.ensemble import Ensemble
from wearlab.parts import REACH_S
from wearlab.pipeline.driver import Features, Pipeline, Prediction, extract_features, predict_chunks
from wearlab.recording import TIME_TOLERANCE_S, Recording
from wearlab.split.clips import signal_of
from wearlab.table import Rows, Table, Ticks

_APART_S = 1.0


@dataclass
class Tail:
    """The end of one growing recording, which is predicted again and again.

    Attributes:
        pieces: Its cleaned pieces, as they are now.
        settled: The features of the ticks that ended by this time are final.
        earlier: The features that were last computed for it.
    """

    pieces: list[Recording] = field(default_factory=list)
    settled: float = -np.inf
    earlier: Features | None = None

    def known(self, ticks: Ticks) -> Features | None:
        """Return the features of the first of these ticks, as far as they are known and settled."""
        if self.earlier is None:
            return None
        own = self.earlier.ticks
        first = int(own.starts.searchsorted(ticks.starts[0] - TIME_TOLERANCE_S))
        count = min(int(own.ends.searchsorted(self.settled, "right")) - first, len(ticks) - 1)
        if count <= 0 or abs(own.starts[first] - ticks.starts[0]) > TIME_TOLERANCE_S:
            return None
        return self.earlier[first : first + count]


def predict_batch(
    pipeline: Pipeline, ensembles: dict[str, Ensemble], tails: Sequence[Tail]
) -> list[list[Prediction]]:
    """Return what `predict_pieces` does for each tail."""
    pieces = [replace(p, name=str(n)) for n, each in enumerate(tails) for p in each.pieces]
    if _can_share_a_clip(pipeline, pieces):
        chunks = _extract_as_one(pieces, tails, pipeline)
    else:
        chunks = extract_features(map(Chunk, pieces), pipeline)
        for each in tails:
            each.earlier = None
    predictions: list[list[Prediction]] = [[] for _ in tails]
    for piece in by_piece(predict_chunks(chunks, pipeline, ensembles)):
        predictions[int(piece[0].recording)].append(Prediction.concatenate(piece))
    return predictions


def _can_share_a_clip(pipeline: Pipeline, pieces: Sequence[Recording]) -> bool:
    """Tell whether the sensors are alike, and every extractor says that it reads only the tick."""
    sets = pipeline.features.values()
    return (
        len({tuple(piece.streams) for piece in pieces}) == 1
        and not pipeline.clips.clip_s
        and not any(step for each in sets for step in each.prepare.values())
        and not any(REACH_S.of(part) for each in sets for part in each.extractors.values() if part)
    )


def _extract_as_one(
    pieces: Sequence[Recording], tails: Sequence[Tail], pipeline: Pipeline
) -> Iterator[Chunk[Features]]:
    """Yield each piece's features; those that are not known yet are computed in one call."""
    wanted = []
    for piece in pieces:
        if len(ticks := pipeline.ticker.ticks(piece)):
            known = tails[int(piece.name)].known(ticks)
            wanted.append((piece, ticks, known, ticks[len(known.ticks) if known else 0 :]))
    tables = _end_to_end([(piece, new) for piece, _, _, new in wanted], pipeline) if wanted else {}
    first = 0
    for piece, ticks, known, new in wanted:
        own, rows = {}, Rows.of_clip(ticks)
        for name, table in tables.items():
            values = table.values[first : first + len(new)]
            values = np.concatenate([known.tables[name].values, values]) if known else values
            own[name] = Table(values, table.columns, rows)
        first += len(new)
        tails[int(piece.name)].earlier = features = Features(piece.name, ticks, own)
        yield Chunk(features)


def _end_to_end(clips: Sequence[tuple[Recording, Ticks]], pipeline: Pipeline) -> dict[str, Table]:
    """Return the features of all ticks, having laid their signals end to end on one clock."""
    signals, spans, free_from = [], [], 0.0
    for piece, ticks in clips:
        signal = signal_of(piece, ticks)
        by_s = free_from - signal.start
        streams = {name: replace(s, times=s.times + by_s) for name, s in signal.streams.items()}
        signals.append(replace(signal, streams=streams, start=free_from, end=signal.end + by_s))
        spans.append(np.stack([ticks.starts, ticks.ends]) + by_s)
        free_from = signals[-1].end + _APART_S
    return pipeline.tables(concatenate(signals), Ticks(*np.hstack(spans)))
