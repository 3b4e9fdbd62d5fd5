"""Reading a table in chunks, so that a long one needs no more memory than a short one.

A long table is parsed once, into a spool. Its head decides the units, the rate and the origin, and
a sample of all its rows the order of day and month. The chunks only apply that. A whole recording
is these same chunks, concatenated.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.chunks import Spool
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.clock.calendar import clock_changes
from wearlab.read.clock.repair import ClockRepair, RepairedClock
from wearlab.read.clock.stamps import Clock, read_clock, sorting_order
from wearlab.read.clock.timing import EPOCH_RANGE_S, Timing
from wearlab.read.convert import as_acceleration, as_channel, as_gyroscope
from wearlab.read.description import Description
from wearlab.read.devices.file import idle_intervals
from wearlab.read.physics import levels_of
from wearlab.read.reading import Reading, assemble, idle_of
from wearlab.read.signals import Signal, columns_of, read_signals, with_repeats, without_zeros
from wearlab.read.table.dates import Moments
from wearlab.read.table.headings import ACCELERATION, GRAVITY, GYROSCOPE
from wearlab.read.table.parser import OVERLAP_ROWS, Columns
from wearlab.recording import STANDARD_GRAVITY, Stream
from wearlab.spans import true_runs

_SAMPLED_A_CHUNK = 1000  # rows
_COMPARED_ROWS = 8  # this many equal rows in a row were sent twice
_MOST_COMPARED = 20  # places in a chunk
_NO_CLOCK = RepairedClock(np.empty(0), np.empty(0), 1.0)

Item = TypeVar("Item")


def read_table(
    name: str, table: Description, left_out: dict[str, str], on_disk: bool
) -> Iterator[Reading]:
    """Yield a lone table in chunks; as one, if it is short or its rows must be seen together.

    Args:
        name: The recording's name.
        table: The table and its streams.
        left_out: What is not used, and why; it gains the streams that cannot be read.
        on_disk: Whether the parsed rows wait in a temporary file, and not in memory.
    """
    notes = set(table.sheet.notes)
    chunks = columns_of(table, limits.CHUNK_ROWS if _has_one_clock(table) else None)
    cells = next(chunks)
    if not cells.is_last:
        with Spool() as spool:
            held = deque[Columns]()
            scan, reader = _TableScan(table, cells), None
            if scan.can_be_chunked and scan.is_dated():
                reader = _ChunkReader(name, table, cells, dict(left_out))  # may refuse, and quickly
            keep = spool.add if on_disk else held.append
            if scan.keep_all(chunks, keep) and not scan.has_resent(chain(spool, held)):
                dated = scan.with_date_order()
                reader = reader or _ChunkReader(name, dated, cells, dict(left_out))
                del cells
                yield from reader.read(chain(spool, _popped(held)), dated.streams[0].timing)
                return
            del cells, reader, keep, held
        table.sheet.notes.intersection_update(notes)
        cells = next(columns_of(table))
    yield assemble(name, read_signals(table, cells, left_out), left_out)


def concatenate(readings: Iterable[Reading]) -> Reading:
    """Return the chunks of a table as one reading."""
    chunks = list(readings)
    if len(chunks) == 1:
        return chunks[0]
    last, mains = chunks[-1], [each.main for each in chunks if each.main]
    name, main = next(iter(last.signals.items()))
    rows = None
    if any(each.rows is not None for each in mains):
        rows = np.concatenate(
            [
                own.first_row + (np.arange(len(chunk.clock.raw)) if own.rows is None else own.rows)
                for own, chunk in zip(mains, chunks, strict=True)
            ]
        )
    words = {title: _joined_words([e.words[title] for e in mains]) for title in main.words}
    main = replace(main, rows=rows, words=words, repeats=sum(e.repeats for e in mains), first_row=0)
    clock = RepairedClock.concatenate([each.clock for each in chunks])
    idle = filter(None, (each.recording.idle for each in chunks))
    spans = [span for own in idle for span in zip(own.starts, own.ends, strict=True)]
    recording = replace(
        last.recording,
        start=0.0,
        idle=idle_intervals(spans, clock.rate_hz),
        clock_changes=tuple(change for each in chunks for change in each.recording.clock_changes),
    )
    times = {tuple(id(each.clock.raw) for each in chunks): clock.raw}  # shared ones stay so
    streams, values = {}, {}
    for key, stream in recording.streams.items():
        own = [each.recording.streams[key].times for each in chunks]
        if (ids := tuple(map(id, own))) not in times:
            times[ids] = np.concatenate(own)
        streams[key] = replace(stream, times=stream.times[:0], values=stream.values[:0]), times[ids]
        values[key] = deque(each.recording.streams[key].values for each in chunks)
    del chunks, own
    whole = {
        key: replace(like, times=own, values=_drained(values[key]))
        for key, (like, own) in streams.items()
    }
    recording = replace(recording, streams=whole)
    return replace(last, recording=recording, clock=clock, signals=last.signals | {name: main})


class _TableScan:
    """What only all rows of a table tell: its date order, and whether chunks can be read apart.

    They cannot if later rows bring another device or a new sensor, or belong among earlier ones.
    """

    def __init__(self, table: Description, head: Columns) -> None:
        self.table, self.timing = table, table.streams[0].timing
        self.time = self.timing.column and (self.timing.column.whole_seconds or self.timing.column)
        self.main = table.streams[0].columns
        self.empty = {
            each.columns for each in table.streams if _is_empty(head.groups[each.columns])
        }
        self.devices = {n: set[str]() for e in table.streams if (n := e.site_column) is not None}
        self.stamps: list[Any] = []
        self.values: list[Floats] = []
        self.latest = [-np.inf]  # the latest stamp before each chunk
        self.behind: list[tuple[int, float, Floats]] = []  # a chunk's number, a stamp, some rows
        self.can_be_chunked = self._add(head) and self.main not in self.empty and self._is_sorted()

    def keep_all(self, chunks: Iterable[Columns], keep: Callable[[Columns], object]) -> bool:
        """Keep the chunks after the head, and tell whether they can be read one by one."""
        if not self.can_be_chunked:
            return False
        used = {each.columns for each in self.table.streams}
        for cells in chunks:
            if not self._add(cells):
                return False
            keep(replace(cells, groups={group: cells.groups[group] for group in used}))
        return self._is_sorted()

    def _is_sorted(self) -> bool:
        if not self.time:
            return True
        stamps = self._seconds(self._sample(), self._date_order())
        known = np.isfinite(stamps)
        return sorting_order(stamps[known], np.concatenate(self.values)[known]) is None

    def is_dated(self) -> bool:
        """Tell whether the rows so far leave no doubt whether the day or the month comes first."""
        return not (self.time and self.time.of_dates) or self._date_order() is not None

    def with_date_order(self) -> Description:
        """Return the table with the order of day and month that all its rows tell."""
        if not (self.time and self.time.of_dates and any(self._sample().day_texts)):
            return self.table
        timing = replace(self.timing, date_order=self._date_order())
        return replace(self.table, streams=[replace(e, timing=timing) for e in self.table.streams])

    def _date_order(self) -> str | None:
        if self.timing.date_order or not (self.time and self.time.of_dates):
            return self.timing.date_order
        order: str | None = self._sample().date_order(self.table.sheet.path)
        return order

    def _add(self, cells: Columns) -> bool:
        for column, seen in self.devices.items():
            seen.update(cells.cells[column].dictionary.to_pylist())
        if any(len(seen) > 1 for seen in self.devices.values()):
            return False
        if self.time:
            stride = max(1, limits.CHUNK_ROWS // _SAMPLED_A_CHUNK)
            rows = np.append(np.arange(cells.shared, cells.rows - 1, stride), cells.rows - 1)
            own, values = self._cells(cells), cells.groups[self.main]
            stamps = self._seconds(own)[cells.shared :]
            for row in true_runs(stamps < self.latest[-1])[:_MOST_COMPARED, 0]:
                some = values[cells.shared + row :][:_COMPARED_ROWS].copy()
                self.behind.append((len(self.stamps), float(stamps[row]), some))
            self.stamps.append(own[rows])
            self.values.append(values[rows])
            latest = np.fmax.reduce(stamps)
            may_wrap = not latest > EPOCH_RANGE_S[0]
            self.latest.append(self.latest[-1] if may_wrap else max(self.latest[-1], latest))
        return all(_is_empty(cells.groups[group]) for group in self.empty)

    def has_resent(self, chunks: Iterable[Columns]) -> bool:
        """Tell whether rows come again, with their stamps and values, in a later chunk."""
        if not self.behind:
            return False
        if needs_head := any(stamp <= self.latest[1] for _, stamp, _ in self.behind):
            chunks = chain([next(columns_of(self.table, limits.CHUNK_ROWS))], chunks)
        for number, cells in enumerate(chunks, not needs_head):
            stamps, values = self._seconds(self._cells(cells)), cells.groups[self.main]
            low, high = np.nanmin(stamps, initial=np.inf), np.nanmax(stamps, initial=-np.inf)
            for later, stamp, some in self.behind:
                if later > number and low <= stamp <= high and np.ptp(some, axis=0).any():
                    rows = np.flatnonzero(stamps == stamp)[:_MOST_COMPARED]
                    if any(np.array_equal(values[row:][: len(some)], some) for row in rows):
                        return True
        return False

    def _cells(self, cells: Columns) -> Any:
        assert self.time
        return self.time.dates(cells.cells) if self.time.of_dates else cells.cells[self.time.column]

    def _sample(self) -> Any:
        join: Any = Moments.concatenate if isinstance(self.stamps[0], Moments) else np.concatenate
        return join(self.stamps)

    def _seconds(self, cells: Any, order: str | None = None) -> Floats:
        is_text = isinstance(cells, Moments)
        stamps: Floats = cells.readings(order or self.timing.date_order)[0] if is_text else cells
        return stamps


class _ChunkReader:
    """Reads a table's head, and then each further chunk as the head has decided."""

    def __init__(
        self, name: str, table: Description, cells: Columns, left_out: dict[str, str]
    ) -> None:
        self.name, self.table, self.timing = name, table, table.streams[0].timing
        clock = read_clock(table.sheet, self.timing, cells, None)
        head = assemble(name, read_signals(table, cells, left_out, clock), left_out)
        self.tail = clock.of_rows(np.arange(cells.rows)[-OVERLAP_ROWS:])
        self.row_count = cells.rows
        self.signals = {key: _without_samples(each) for key, each in head.signals.items()}
        self.waiting = deque([replace(head, signals=self.signals)])
        self.streams = {key: _emptied(each) for key, each in head.recording.streams.items()}
        recording = replace(head.recording, streams=self.streams)
        self.like = replace(head, recording=recording, clock=_NO_CLOCK, signals={})
        self.last = {key: each.values[-1].copy() for key, each in head.signals.items()}
        self.origin_s, self.rate_hz = head.origin_s, head.clock.rate_hz
        self.last_notes = [Note.of(n) for n in head.recording.notes if n not in table.sheet.notes]
        self.changes = dict.fromkeys(clock.changes)

    def read(self, chunks: Iterable[Columns], timing: Timing) -> Iterator[Reading]:
        """Yield the head and the chunks after it; the last has the notes."""
        self.timing = timing
        sheet, end = self.table.sheet, 0.0
        repair, notes = ClockRepair(str(sheet.path), self.rate_hz), sorted(sheet.notes)
        clocks = repair.add(self.waiting[0].clock.raw, is_last=False)
        for cells in chunks:
            sheet.notes.clear()
            self.waiting.append(self._convert(cells))
            notes += sheet.notes
            clocks += repair.add(self.waiting[-1].clock.raw, cells.is_last)
            while clocks:
                chunk = self._on_clock(self.waiting.popleft(), clocks.pop(0), end)
                end, own = chunk.recording.end, () if self.waiting else _summed(notes)
                own = own if self.waiting else (*own, *self.last_notes)
                yield replace(chunk, recording=replace(chunk.recording, notes=own))
                del chunk

    def _on_clock(self, chunk: Reading, clock: RepairedClock, start: float) -> Reading:
        assert chunk.main
        raw = chunk.clock.raw
        clock = replace(clock, raw=raw, times=raw if clock.times is clock.raw else clock.times)
        recording = replace(
            chunk.recording,
            start=start,
            end=float(clock.times[-1]) + 1 / clock.rate_hz if len(raw) else start,
            idle=idle_of(chunk.main, clock),
            clock_changes=clock_changes(chunk.main.clock, clock, self.origin_s),
        )
        return replace(chunk, recording=recording, clock=clock)

    def _convert(self, cells: Columns) -> Reading:
        """Return a chunk in SI units, with its times as stamped."""
        located = [
            replace(
                stream, is_settled=True, is_declared=False, site_column=None, timing=self.timing
            )
            for stream in (each.stream for each in self.signals.values())
        ]
        # One row of the chunk before stays for now, as the first new row may repeat it.
        own = replace(cells, shared=cells.shared - 1).without_shared()
        clock = self._clock(cells).of_rows(slice(cells.shared - 1, None))
        found = read_signals(replace(self.table, streams=located), own, {}, clock)
        signals: dict[str, Signal] = {}
        streams: dict[str, Stream] = {}
        times: dict[Clock, Floats] = {}
        for key, signal in zip(self.signals, found, strict=True):
            signal = self._in_si_units(key, signal)
            new, is_gravity = _new_samples(signal, clock.stamps[0]), key not in self.streams
            if signal.clock not in times:
                times[signal.clock] = signal.clock.since(self.origin_s)[new]
            like = self.streams[key.removesuffix(" gravity") if is_gravity else key]
            stream = replace(like, times=times[signal.clock], values=signal.values[new])
            signals[key] = _without_samples(_renumbered(signal, new, self.row_count))
            if is_gravity:
                _add_gravity(streams[key.removesuffix(" gravity")], stream)
            else:
                streams[key] = stream
        self.row_count += cells.rows - cells.shared
        raw = next(iter(streams.values())).times
        recording = replace(self.like.recording, streams=streams)
        stamped = RepairedClock(raw, raw, self.rate_hz)
        return replace(self.like, recording=recording, clock=stamped, signals=signals)

    def _clock(self, cells: Columns) -> Clock:
        sheet, first_row = self.table.sheet, self.row_count - cells.shared
        clock = read_clock(sheet, self.timing, cells, None, self.tail, first_row)
        # The rows that both chunks have tell how often a counter or a clock has wrapped.
        wrapped = self.tail.stamps[-cells.shared :] - clock.stamps[: cells.shared]
        if np.isfinite(wrapped).any() and (by_s := np.nanmedian(wrapped)):
            clock = replace(clock, stamps=clock.stamps + by_s)
        self.tail = clock.of_rows(np.arange(cells.rows)[-OVERLAP_ROWS:])
        changes = tuple(change for change in clock.changes if change not in self.changes)
        self.changes |= dict.fromkeys(changes)
        return replace(clock, changes=changes)

    def _in_si_units(self, key: str, signal: Signal) -> Signal:
        stream = signal.stream
        if not len(signal.values):
            return signal
        if stream.kind == GYROSCOPE:
            return as_gyroscope(signal, self.streams[key], None)
        if stream.kind not in (ACCELERATION, GRAVITY):
            return as_channel(signal)[0]
        signal = as_acceleration(signal)
        if stream.kind == ACCELERATION:
            self._check_unit(signal)
            signal = with_repeats(signal)
        if stream.kind == ACCELERATION and stream.gravity:
            signal = without_zeros(signal, self.last[key])
            self.last[key] = signal.values[-1].copy() if len(signal.values) else self.last[key]
        return signal

    def _check_unit(self, signal: Signal) -> None:
        levels = levels_of(signal.values, round(self.rate_hz))
        if levels.share_too_high(STANDARD_GRAVITY) > 0.05:
            signal.sheet.note(
                "too_high",
                "Later in the file, {columns} average over 4 g, which neither gravity nor daily "
                "motion does. Check whether their unit changes within the file.",
                severity="warning",
                columns=signal.title,
            )


def _has_one_clock(table: Description) -> bool:
    """Tell whether the first rows show one device, and all streams in each row."""
    streams, sample = table.streams, table.sheet.sample
    devices = {each.site_column for each in streams if each.site_column is not None}
    return (
        len({each.timing for each in streams}) == 1
        and not any(each.where or each.kind_column is not None for each in streams)
        and all(len({row[column] for row in sample}) == 1 for column in devices)
    )


def _is_empty(values: Floats) -> bool:
    """Tell columns without samples; three axes of zeros are none either."""

    def count(some: Floats) -> int:
        is_sample = np.isfinite(some[:, 0])
        return int((is_sample & some.any(axis=1) if some.shape[1] == 3 else is_sample).sum())

    return count(values[:1000]) < 2 and count(values) < 2


def _new_samples(signal: Signal, shared_stamp: float) -> slice | Ints:
    """Return all samples but the one that the chunk before has too."""
    stamps = signal.clock.stamps
    if not len(stamps) or (signal.rows is not None and signal.rows[0]):
        return slice(None)
    shared = 0 if stamps[0] == shared_stamp else int(np.argmax(stamps == shared_stamp))
    return np.delete(np.arange(len(stamps)), shared) if shared else slice(1, None)


def _renumbered(signal: Signal, new: slice | Ints, first_row: int) -> Signal:
    """Return a signal whose rows and samples count from the chunk's first new one."""
    dropped = int(not isinstance(new, slice) or new.start or 0)
    idle = None if signal.idle is None else np.maximum(signal.idle - dropped, 0)
    return replace(
        signal,
        rows=None if signal.rows is None else signal.rows[dropped:] - 1,
        words={title: cells[1:] for title, cells in signal.words.items()},
        idle=None if idle is None else idle[idle[:, 1] > 0],
        first_row=first_row,
    )


def _without_samples(signal: Signal) -> Signal:
    none = np.empty(0, int)
    return replace(signal, values=signal.values[none], clock=signal.clock.of_rows(none), order=None)


def _emptied(stream: Stream) -> Stream:
    return replace(stream, times=stream.times[:0].copy(), values=stream.values[:0].copy())


def _add_gravity(linear: Stream, gravity: Stream) -> None:
    if np.array_equal(linear.times, gravity.times, equal_nan=True):
        np.add(linear.values, gravity.values, out=linear.values)
    elif len(gravity):
        order = np.argsort(gravity.times)
        for axis, values in enumerate(gravity.values[order].T):
            linear.values[:, axis] += np.interp(linear.times, gravity.times[order], values)


def _summed(notes: Iterable[str]) -> tuple[Note, ...]:
    """Return the notes of all chunks, as one where they differ only in their `count`."""
    totals: dict[object, Note] = {}
    for note in map(Note.of, notes):
        key = note.kind, note.template, str(note.values | {"count": 0})
        if key in totals and "count" in note.values:
            count = note.values["count"] + totals[key].values["count"]
            note = note.reworded(note.template, count=count)
        totals[key] = note
    return tuple(sorted(totals.values()))


def _joined_words(chunks: list[Any]) -> Any:
    import pyarrow as pa

    return pa.concat_arrays(chunks)


def _drained(chunks: deque[Floats]) -> Floats:
    """Return arrays end to end, letting go of each once it is copied."""
    whole, first = np.empty((sum(map(len, chunks)), chunks[0].shape[1])), 0
    for chunk in _popped(chunks):
        whole[first : first + len(chunk)] = chunk
        first += len(chunk)
    return whole


def _popped(items: deque[Item]) -> Iterator[Item]:
    return (items.popleft() for _ in range(len(items)))
