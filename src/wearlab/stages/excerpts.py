"""Short parts of recordings as they were read, which tell a saved model what it was trained on."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from wearlab.recording import Recording
from wearlab.stages.shelf import Shelf

_LONGEST_S = 600.0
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
        """Keep the middle of the longest piece if it is its turn, or its sensors are new."""
        self._offered += 1
        sensors = {(name, s.gravity, len(s) > 0) for name, s in recording.streams.items()}
        is_due = self._offered * _MOST_A_SHARD % self.total < _MOST_A_SHARD
        if pieces and (is_due or sensors - self._sensors):
            self._sensors |= sensors
            longest = max(pieces, key=lambda piece: piece.end - piece.start)
            self.kept.append(_around(recording, (longest.start + longest.end) / 2))


def spread_excerpts(folders: Sequence[Path]) -> list[Recording]:
    """Return a bounded number of the excerpts in these folders, taking from each in turn."""
    turns = zip_longest(*([(f, n) for n in range(len(Shelf(f)))] for f in folders))
    excerpts, size = [], 0
    for folder, number in islice(filter(None, chain.from_iterable(turns)), _MOST_A_STUDY):
        excerpts.append(Shelf(folder)[number])
        size += sum(stream.values.nbytes for stream in excerpts[-1].streams.values())
        if size > _MOST_BYTES:
            break
    return excerpts


def _around(recording: Recording, middle: float) -> Recording:
    if recording.end - recording.start <= _LONGEST_S:
        return recording
    start = float(np.clip(middle - _LONGEST_S / 2, recording.start, recording.end - _LONGEST_S))
    streams = {}
    for name, stream in recording.streams.items():  # whose times need not be in order yet
        inside = (stream.times >= start) & (stream.times < start + _LONGEST_S)
        streams[name] = replace(stream, times=stream.times[inside], values=stream.values[inside])
    return replace(recording, streams=streams, start=start, end=start + _LONGEST_S)
