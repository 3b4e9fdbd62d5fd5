"""Repairing a recording's clock, and splitting it at real gaps."""

from dataclasses import dataclass, replace

import numpy as np

from wearlab.arrays import Positive
from wearlab.read.clock.mend import Mended, mend
from wearlab.recording import Intervals, Recording, Stream
from wearlab.spans import Spans, shared_spans
from wearlab.store import Storable

_NOTABLE_LOSS = 0.01


@dataclass(kw_only=True)
class RepairTimestamps(Storable):
    """Mends wrong, repeated and backward stamps, finds each stream's true rate, and splits.

    A piece is a span in which every stream runs without a gap, and it ends one period after its
    last sample. Labels follow the stamps that they point to.

    Attributes:
        max_gap_s: The longest time between two samples of one piece. Two lost samples in a row
            never make a gap, however slow the sensor.
    """

    max_gap_s: Positive = 0.5

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the unbroken pieces that have at least two samples of each stream."""
        clocks: dict[int, Mended] = {}
        streams, notes = {}, []
        for name, stream in recording.streams.items():
            if is_new := id(stream.times) not in clocks:
                clocks[id(stream.times)] = mend(stream.times, recording.name, stream.rate_hz)
            clock = clocks[id(stream.times)]
            streams[name] = _with_whole_samples(stream, clock)
            if is_new:
                notes += [f"{name}: {note}" for note in clock.notes()]
        if not streams:
            return []
        first = clocks[id(recording.streams.get("acceleration", stream).times)]
        annotations = {
            variable: tuple(_carried(spans, first) for spans in annotators)
            for variable, annotators in recording.annotations.items()
        }
        spans = [(-np.inf, np.inf)]
        for name, stream in streams.items():
            own = self._spans(stream, clocks[id(recording.streams[name].times)])
            spans = shared_spans(spans, own)
        repaired = replace(recording, streams=streams, annotations=annotations)
        pieces = [repaired.between(start, end) for start, end in spans]
        pieces = [piece for piece in pieces if min(map(len, piece.streams.values())) >= 2]
        return [piece.noting(*notes, *_losses(pieces)) for piece in pieces[:1]] + pieces[1:]

    def _spans(self, stream: Stream, clock: Mended) -> Spans:
        times = stream.times
        if not len(times):
            return []
        restarts = {int(times.searchsorted(clock.times[row])): 0.0 for row in clock.restarts}
        runs = Mended(times, times, clock.rate_hz, restarts).runs(self.max_gap_s)
        starts = [float(times[run.start]) for run in runs]
        ends = [float(times[run.stop - 1]) + 1 / clock.rate_hz for run in runs]
        return list(zip(starts, map(min, ends, [*starts[1:], np.inf]), strict=True))


def _with_whole_samples(stream: Stream, clock: Mended) -> Stream:
    stream = replace(stream, times=clock.times, rate_hz=clock.rate_hz)
    if np.isfinite(stream.values.sum()):
        return stream
    whole = np.isfinite(stream.values).all(axis=1)
    return replace(stream, times=stream.times[whole], values=stream.values[whole])


def _carried(spans: Intervals, clock: Mended) -> Intervals:
    if spans.carried:
        return spans
    starts, ends = np.split(clock.carry(np.concatenate([spans.starts, spans.ends])), 2)
    return replace(spans, starts=starts, ends=ends, carried=True)


def _losses(pieces: list[Recording]) -> list[str]:
    notes = []
    duration_s = sum(piece.end - piece.start for piece in pieces)
    for name, stream in pieces[0].streams.items():
        expected = duration_s * (stream.rate_hz or 0)
        lost = expected - sum(len(piece.streams[name]) for piece in pieces)
        if lost > max(len(pieces) + 0.5, _NOTABLE_LOSS * expected):
            notes.append(f"{name}: {lost / expected:.0%} of the samples were lost.")
    if (missing_s := pieces[-1].end - pieces[0].start - duration_s) > 0.005:
        notes.append(
            f"Gaps of {missing_s:.2f} s in all split it into {len(pieces)} pieces, "
            f"first at {pieces[0].end:.2f} s."
        )
    return notes
