"""Repairing a recording's clock, and splitting it at real gaps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from wearlab.arrays import Positive
from wearlab.errors import WearlabError
from wearlab.read.clock.repair import RepairedClock, repair_clock
from wearlab.recording import Intervals, Recording, Stream
from wearlab.sites import kind_of, leading_streams
from wearlab.spans import Spans, shared_spans
from wearlab.store import Storable

_NOTABLE_LOSS = 0.01
_SHORTEST_OUTAGE_S = 2.0


@dataclass(kw_only=True)
class RepairTimestamps(Storable):
    """Mends wrong, repeated and backward stamps, finds each stream's true rate, and splits.

    A piece is a span in which every motion sensor runs without a gap, and it ends one period after
    its last sample. Labels follow the stamps that they point to.

    Attributes:
        max_gap_s: The longest time between two samples of one piece. Two lost samples in a row
            never make a gap, however slow the sensor.
        carry_on: Where some sensors are out for two seconds or more while an accelerometer runs,
            make a piece that lacks them. Otherwise that time is lost.
    """

    max_gap_s: Positive = 0.5
    carry_on: bool = False

    @property
    def reach_s(self) -> float:
        """How far from a moment the samples lie that its result depends on."""
        return self.max_gap_s + 60

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the unbroken pieces that have at least two samples of each motion sensor."""
        if not (leading := leading_streams(recording)):
            return []
        clocks: dict[int, RepairedClock] = {}
        streams, notes = dict(recording.streams), []
        running: dict[str, Spans] = {}
        for name in sorted(streams, key=lambda name: name not in leading):
            stream, key = streams[name], id(streams[name].times)
            if key not in clocks and name in leading:
                clocks[key] = repair_clock(stream.times, recording.name, stream.rate_hz)
                notes += [f"{name}: {note}" for note in clocks[key].notes()]
            if key not in clocks:
                streams[name] = _in_order(stream, recording.name)
                continue
            streams[name] = _with_whole_samples(stream, clocks[key])
            if name in leading:
                running[name] = self._spans(streams[name], clocks[key])
        main = min(leading, key=lambda name: (name != "acceleration", "acceleration" not in name))
        first = clocks[id(recording.streams[main].times)]
        annotations = {
            variable: tuple(_carried(spans, first) for spans in annotators)
            for variable, annotators in recording.annotations.items()
        }
        repaired = replace(recording, streams=streams, annotations=annotations)
        pieces = [repaired.between(*span) for span in reduce(shared_spans, running.values())]
        pieces = [each for each in pieces if min(len(each.streams[n]) for n in leading) >= 2]
        if self.carry_on and (outages := list(_outages(repaired, running))):
            pieces = sorted(pieces + outages, key=lambda each: each.start)
            notes += _outage_notes(outages, leading)
        even = [name for name in leading if not clocks[id(recording.streams[name].times)].rates]
        return [each.noting(*notes, *_losses(pieces, even)) for each in pieces[:1]] + pieces[1:]

    def _spans(self, stream: Stream, clock: RepairedClock) -> Spans:
        times = stream.times
        if not len(times):
            return []
        restarts = {int(times.searchsorted(clock.times[row])): 0.0 for row in clock.restarts}
        runs = RepairedClock(times, times, clock.rate_hz, restarts).runs(self.max_gap_s)
        starts = [float(times[run.start]) for run in runs]
        ends = [float(times[run.stop - 1]) + 1 / clock.rate_hz for run in runs]
        return list(zip(starts, map(min, ends, [*starts[1:], np.inf]), strict=True))


def _outages(recording: Recording, running: dict[str, Spans]) -> Iterator[Recording]:
    """Yield the stretches in which only some sensors run, with the others emptied."""
    edges = {name: np.ravel(spans) for name, spans in running.items()}
    for start, end in pairwise(np.unique(np.concatenate(list(edges.values()))).tolist()):
        out = [name for name, own in edges.items() if own.searchsorted(start, "right") % 2 == 0]
        kinds = {kind_of(name) for name in running if name not in out}
        if out and "acceleration" in kinds and end - start >= _SHORTEST_OUTAGE_S:
            emptied = {name: recording.streams[name].between(start, start) for name in out}
            yield recording.between(start, end).with_streams(**emptied)


def _outage_notes(outages: list[Recording], names: list[str]) -> Iterator[str]:
    for name in names:
        if out_s := sum(each.end - each.start for each in outages if not each.streams[name]):
            yield f"{name}: it was out for {out_s:.0f} s, in which the other sensors carry on."


def _with_whole_samples(stream: Stream, clock: RepairedClock) -> Stream:
    stream = replace(stream, times=clock.times, rate_hz=clock.rate_hz)
    if np.isfinite(stream.values.sum()):
        return stream
    whole = np.isfinite(stream.values).all(axis=1)
    return replace(stream, times=stream.times[whole], values=stream.values[whole])


def _in_order(stream: Stream, name: str) -> Stream:
    """Return a channel that comes along; stamps that rise are kept, however unevenly they come."""
    if not (stream.times[1:] > stream.times[:-1]).all() or not stream.rate_hz:
        with suppress(WearlabError):  # too few stamps to repair
            return _with_whole_samples(stream, repair_clock(stream.times, name, stream.rate_hz))
    whole = np.isfinite(stream.times) & np.isfinite(stream.values).all(axis=1)
    if whole.all():
        return stream
    return replace(stream, times=stream.times[whole], values=stream.values[whole])


def _carried(spans: Intervals, clock: RepairedClock) -> Intervals:
    if spans.carried:
        return spans
    starts, ends = np.split(clock.carry(np.concatenate([spans.starts, spans.ends])), 2)
    return replace(spans, starts=starts, ends=ends, carried=True)


def _losses(pieces: list[Recording], names: list[str]) -> list[str]:
    notes = []
    duration_s = sum(piece.end - piece.start for piece in pieces)
    for name in names:
        running_s = sum(piece.end - piece.start for piece in pieces if piece.streams[name])
        expected = running_s * (pieces[0].streams[name].rate_hz or 0)
        lost = expected - sum(len(piece.streams[name]) for piece in pieces)
        if lost > max(len(pieces) + 0.5, _NOTABLE_LOSS * expected):
            notes.append(f"{name}: {lost / expected:.0%} of the samples were lost.")
    if (missing_s := pieces[-1].end - pieces[0].start - duration_s) > 0.005:
        notes.append(
            f"Gaps of {missing_s:.2f} s in all split it into {len(pieces)} pieces, "
            f"first at {pieces[0].end:.2f} s."
        )
    return notes
