"""Short parts of recordings as they were read, which tell a saved model what it was trained on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats
from wearlab.recording import Recording
from wearlab.stages.shelf import shelved

_LONGEST_S = 600.0
# Of a longer recording, one stretch shows what needs time, and many short ones all that was done.
_MIDDLE_S, _SNATCH_S, _SNATCHES = 180.0, 10.0, 48
_MOST_A_SHARD = 100
_MOST_A_STUDY = 300
_MOST_BYTES = 100e6


@dataclass
class Excerpts:
    """Keeps an excerpt of each of a shard's recordings, or of some if it has `total` many."""

    total: int
    kept: list[Recording] = field(default_factory=list)
    _offered: int = 0
    _sensors: set[tuple[str, bool | None, bool]] = field(default_factory=set)

    def offer(self, recording: Recording, pieces: Sequence[Recording]) -> None:
        """Keep an excerpt if it is its turn, or its sensors are new."""
        self._offered += 1
        sensors = {(name, s.gravity, len(s) > 0) for name, s in recording.streams.items()}
        is_due = self._offered * _MOST_A_SHARD % self.total < _MOST_A_SHARD
        if pieces and (is_due or sensors - self._sensors):
            self._sensors |= sensors
            is_short = recording.end - recording.start <= _LONGEST_S
            self.kept.append(recording if is_short else _within(recording, _spans(pieces)))


def spread_excerpts(folders: Sequence[Path]) -> list[Recording]:
    """Return a bounded number of the excerpts in these folders, taking from each in turn."""
    turns = zip_longest(*([(f, n) for n in range(len(shelved(f)))] for f in folders))
    excerpts, size = [], 0
    for folder, number in islice(filter(None, chain.from_iterable(turns)), _MOST_A_STUDY):
        excerpts.append(shelved(folder)[number])
        size += sum(stream.values.nbytes for stream in excerpts[-1].streams.values())
        if size > _MOST_BYTES:
            break
    return excerpts


def _spans(pieces: Sequence[Recording]) -> Floats:
    """Return the middle of the longest piece, and snatches that are spread over all pieces."""
    starts, ends = np.array([(piece.start, piece.end) for piece in pieces]).T
    passed = np.cumsum(ends - starts)
    places = (np.arange(_SNATCHES) + 0.5) * passed[-1] / _SNATCHES
    own = passed.searchsorted(places)
    snatches = (ends[own] - (passed[own] - places))[:, None] + [-_SNATCH_S / 2, _SNATCH_S / 2]
    middle = (starts + ends)[np.argmax(ends - starts)] / 2
    return np.vstack([snatches, [middle - _MIDDLE_S / 2, middle + _MIDDLE_S / 2]])


def _within(recording: Recording, spans: Floats) -> Recording:
    starts, ends = np.sort(spans, axis=0).T
    streams = {}
    for name, stream in recording.streams.items():  # whose times need not be in order yet
        is_after_start = ends[starts.searchsorted(stream.times) - 1] > stream.times
        inside = is_after_start & (stream.times > starts[0])
        streams[name] = replace(stream, times=stream.times[inside], values=stream.values[inside])
    start, end = max(starts[0], recording.start), min(ends[-1], recording.end)
    return replace(recording, streams=streams, start=float(start), end=float(end))
