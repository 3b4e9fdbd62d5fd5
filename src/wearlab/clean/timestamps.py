"""Repairing a recording's clock, and splitting it at real gaps."""

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wearlab.arrays import Floats, Positive
from wearlab.chunks import Chunk, with_next
from wearlab.clean.order import lost_samples
from wearlab.errors import WearlabError
from wearlab.notes import Moment, Note, NoteSet
from wearlab.read.clock.repair import ClockRepair, RepairedClock, repair_clock
from wearlab.recording import Intervals, Recording, Stream
from wearlab.sites import kind_of, leading_streams
from wearlab.spans import Spans, shared_spans
from wearlab.store import Storable

_NOTABLE_LOSS = 0.01
_SHORTEST_OUTAGE_S = 2.0
_LOOK_AHEAD_S = 60.0  # beyond a gap's length; so much later, a chunk's pieces are settled
_OUTAGE = "{stream}: it was out for {out_s:.0f} s, in which the other sensors carry on."
_GAPS = "Gaps of {gaps_s:.2f} s in all split it into {count} pieces, first at {first}."


@dataclass(kw_only=True)
class RepairTimestamps(Storable):
    """Repairs wrong, repeated and backward stamps, finds each stream's true rate, and splits.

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

    def clean(self, recording: Recording) -> list[Recording]:
        """Return the pieces that have at least two samples of each motion sensor."""
        notes: NoteSet = {}
        pieces = [chunk.content for chunk in self.clean_chunks([recording], notes)]
        return [first.noting(*notes) for first in pieces[:1]] + pieces[1:]

    def clean_chunks(
        self, chunks: Iterable[Recording], notes: NoteSet
    ) -> Iterator[Chunk[Recording]]:
        """Yield the same pieces in bounded memory.

        Args:
            chunks: Consecutive rows of a recording. The first shows which sensors it has, and
                each one's labels follow its own stamps only.
            notes: Receives the notes on the whole recording, at its end.
        """
        clocks = splitter = None
        for chunk, following in with_next(chunks):
            if not (clocks and splitter):
                if not (leading := leading_streams(chunk)):
                    continue
                clocks, splitter = _Clocks(chunk, leading), _Splitter(self, leading)
            for repaired, own in clocks.add(chunk, is_last=following is None):
                yield from splitter.add(repaired, own)
        if clocks and splitter:
            yield from splitter.finish()
            notes.update(dict.fromkeys([*clocks.notes(), *splitter.notes()]))


class _Clocks:
    """Repairs each clock of the leading streams once, for all streams that share its stamps."""

    def __init__(self, first: Recording, leading: list[str]) -> None:
        streams = first.streams
        self._owners = {
            name: owner
            for name in streams
            for owner in reversed(leading)
            if streams[owner].times is streams[name].times
        }
        self._main = min(leading, key=lambda n: (n != "acceleration", "acceleration" not in n))
        owners = dict.fromkeys(self._owners[name] for name in leading)
        self._repairs = {name: ClockRepair(first.name, streams[name].rate_hz) for name in owners}
        self._repaired = {name: deque[RepairedClock]() for name in owners}
        self._waiting = deque[Recording]()

    def add(
        self, chunk: Recording, is_last: bool
    ) -> Iterator[tuple[Recording, dict[str, RepairedClock]]]:
        """Take a chunk; yield those whose repair is now final, with their streams' clocks."""
        self._waiting.append(chunk)
        for name, repair in self._repairs.items():
            self._repaired[name] += repair.add(chunk.streams[name].times, is_last)
        while all(self._repaired.values()):
            by_owner = {name: clocks.popleft() for name, clocks in self._repaired.items()}
            clocks = {name: by_owner[owner] for name, owner in self._owners.items()}
            yield _on_clocks(self._waiting.popleft(), clocks, clocks[self._main]), clocks

    def notes(self) -> list[Note]:
        return [note.about(name) for name, each in self._repairs.items() for note in each.notes()]


def _on_clocks(
    chunk: Recording, clocks: dict[str, RepairedClock], main: RepairedClock
) -> Recording:
    """Return a chunk's complete samples and its labels on the repaired clocks."""
    streams = {}
    for name, stream in chunk.streams.items():
        if name in clocks and len(clocks[name].times) == len(stream):
            streams[name] = _complete_samples(stream, clocks[name])
        else:
            streams[name] = _in_order(_following_restarts(stream, main), chunk.name)
    annotations = {
        variable: tuple(_carried(spans, main) for spans in annotators)
        for variable, annotators in chunk.annotations.items()
    }
    return replace(chunk, streams=streams, annotations=annotations)


def _complete_samples(stream: Stream, clock: RepairedClock) -> Stream:
    stream = replace(stream, times=clock.times, rate_hz=clock.rate_hz)
    if np.isfinite(stream.values.sum()):
        return stream
    complete = np.isfinite(stream.values).all(axis=1)
    return replace(stream, times=stream.times[complete], values=stream.values[complete])


def _following_restarts(stream: Stream, clock: RepairedClock) -> Stream:
    """Return a stream with stamps of its own, moved as the main clock is where that restarts."""
    if not (clock.shift or clock.restarts):
        return stream
    times, shifts, first = stream.times, np.full(len(stream), clock.shift), 0
    for row, shift in clock.restarts.items():
        if row and clock.raw[row] > clock.raw[row - 1]:
            is_after = times >= clock.raw[row]
        else:
            is_after = (np.diff(times, prepend=times[:1]) < 0) | (row == 0)
        first += int(np.append(is_after[first:], True).argmax())
        shifts[first:] = shift
        first = min(first + bool(row), len(times))
    return replace(stream, times=times + shifts)


def _in_order(stream: Stream, name: str) -> Stream:
    """Return a stream that does not lead; stamps that rise are kept, however unevenly."""
    if not (stream.times[1:] > stream.times[:-1]).all() or not stream.rate_hz:
        with suppress(WearlabError):  # too few stamps to repair
            return _complete_samples(stream, repair_clock(stream.times, name, stream.rate_hz))
    complete = np.isfinite(stream.times) & np.isfinite(stream.values).all(axis=1)
    if complete.all():
        return stream
    return replace(stream, times=stream.times[complete], values=stream.values[complete])


def _carried(spans: Intervals, clock: RepairedClock) -> Intervals:
    if spans.carried:
        return spans
    starts, ends = np.split(clock.carry(np.concatenate([spans.starts, spans.ends])), 2)
    return replace(spans, starts=starts, ends=ends, carried=True)


class _Piece(NamedTuple):
    start: float
    end: float
    out: tuple[str, ...] = ()  # the leading streams that it lacks


class _Splitter:
    """Finds the pieces of the whole recording as its repaired chunks pass, and divides them."""

    def __init__(self, settings: RepairTimestamps, leading: list[str]) -> None:
        self._settings = settings
        self._running = {name: Spans() for name in leading}
        self._newest: dict[str, float] = {}  # the last sample's time
        self._restarts_s = {name: list[float]() for name in leading}
        self._steady_hz: dict[str, float] = {}
        self._waiting = deque[Recording]()
        self._pieces: list[_Piece] = []  # as far as they were yielded
        self._samples = Counter[str]()

    def add(self, chunk: Recording, clocks: dict[str, RepairedClock]) -> Iterator[Chunk[Recording]]:
        """Take a chunk, and yield the pieces within the earlier ones that are now settled."""
        for name in self._running:
            self._extend(name, chunk.streams[name].times, clocks[name])
        own = [clock.times for clock in clocks.values() if len(clock.times)]
        start = min((float(times[0]) for times in own), default=math.inf)
        self._waiting.append(replace(chunk, start=start))
        newest = max((float(times[-1]) for times in own), default=-math.inf)
        settled = newest - self._settings.max_gap_s - _LOOK_AHEAD_S
        while self._next_start() < settled:
            yield from self._divide()

    def finish(self) -> Iterator[Chunk[Recording]]:
        while self._waiting:
            yield from self._divide()

    def notes(self) -> Iterator[Note]:
        pieces = self._pieces
        total_s = sum(piece.end - piece.start for piece in pieces)
        for name, rate_hz in self._steady_hz.items():
            if out_s := sum(piece.end - piece.start for piece in pieces if name in piece.out):
                yield Note("sensor_outage", _OUTAGE, stream=name, out_s=out_s)
            expected = rate_hz * (total_s - out_s)
            lost = expected - self._samples[name]
            if lost > max(len(pieces) + 0.5, _NOTABLE_LOSS * expected):
                yield lost_samples(name, lost / expected)
        if pieces and (gaps_s := pieces[-1].end - pieces[0].start - total_s) > 0.005:
            first = Moment(pieces[0].end, 2)
            yield Note("gaps", _GAPS, gaps_s=gaps_s, count=len(pieces), first=first)

    def _extend(self, name: str, times: Floats, clock: RepairedClock) -> None:
        """Add a chunk's samples to the spans in which a stream runs."""
        self._restarts_s[name] += clock.times[list(clock.restarts)].tolist()
        self._steady_hz[name] = 0.0 if clock.rates else clock.rate_hz
        if not len(times):
            return
        spans = self._running[name]
        times = np.append(self._newest[name], times) if spans else times
        restarts = dict.fromkeys(times.searchsorted(self._restarts_s[name]).tolist(), 0.0)
        runs = RepairedClock(times, times, clock.rate_hz, restarts).runs(self._settings.max_gap_s)
        starts = [float(times[run.start]) for run in runs]
        ends = [float(times[run.stop - 1]) + 1 / clock.rate_hz for run in runs]
        starts[0] = spans.pop()[0] if spans else starts[0]
        spans += zip(starts, map(min, ends, [*starts[1:], math.inf]), strict=True)
        self._newest[name] = float(times[-1])

    def _next_start(self) -> float:
        return min((chunk.start for chunk in list(self._waiting)[1:]), default=math.inf)

    def _divide(self) -> Iterator[Chunk[Recording]]:
        """Yield the oldest chunk's share of each piece."""
        chunk, stop = self._waiting[0], self._next_start()
        for start, end, out in self._find_pieces():
            continues = bool(self._pieces) and start == self._pieces[-1].start
            is_within = start < stop and end > chunk.start
            if not (is_within and (continues or out or self._has_samples(start, end))):
                continue
            own = chunk.between(start, end)
            own = own.with_streams(**{n: own.streams[n].between(start, start) for n in out})
            self._samples.update({name: len(own.streams[name]) for name in self._running})
            first = self._pieces.pop().end if continues else start
            self._pieces.append(_Piece(start, min(end, stop), out))
            yield Chunk(replace(own, start=first, end=min(end, stop)), continues)
        self._waiting.popleft()

    def _find_pieces(self) -> list[_Piece]:
        """Return the pieces as far as the samples so far show them."""
        pieces = [_Piece(*span) for span in reduce(shared_spans, self._running.values())]
        if not self._settings.carry_on:
            return pieces
        edges = {name: np.ravel(spans) for name, spans in self._running.items()}
        for start, end in pairwise(np.unique(np.concatenate(list(edges.values()))).tolist()):
            out = [name for name, own in edges.items() if own.searchsorted(start, "right") % 2 == 0]
            kinds = {kind_of(name) for name in edges if name not in out}
            if out and "acceleration" in kinds and end - start >= _SHORTEST_OUTAGE_S:
                pieces.append(_Piece(start, end, tuple(out)))
        return sorted(pieces)

    def _has_samples(self, start: float, end: float) -> bool:
        return all(
            sum(len(chunk.streams[name].between(start, end)) for chunk in self._waiting) >= 2
            for name in self._running
        )
