"""Recognising a device's file, and putting its blocks on one clock, with idle sleep filled in."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from wearlab.arrays import Floats
from wearlab.chunks import with_next
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.devices import packing
from wearlab.read.devices.actigraph import actigraph_of
from wearlab.read.devices.axivity import Axivity
from wearlab.read.devices.blocks import (
    AUXILIARY,
    LONGEST_SLEEP_S,
    NOTES,
    Blocks,
    Faults,
    Format,
    Header,
)
from wearlab.read.devices.geneactiv import Geneactiv
from wearlab.read.physics import levels_of
from wearlab.read.source import Source
from wearlab.recording import STANDARD_GRAVITY, Intervals, Recording, Stream
from wearlab.spans import Spans, true_runs

# Idle sleep may add this many samples, or so many for each byte of a larger file.
MOST_FILLED, MOST_FILLED_A_BYTE = 1 << 25, 50

_FORMATS = (Axivity.of, Geneactiv.of, actigraph_of)
_HEAD_BYTES = 1 << 14
_UNITS = {"acceleration": "m/s^2", "gyroscope": "rad/s"}
_EPOCH = datetime(1970, 1, 1)

_FILLED_CHUNK = 1 << 18  # samples
_RESTART_GAP_S = 1.0
_WRONG_SCALE = Note(
    "wrong_scale",
    "At rest the samples are far from 1 g long. The scale in the file's header is wrong, "
    "or the device is faulty.",
    severity="warning",
)


@dataclass(frozen=True)
class Device:
    """A device's file. Its times rise strictly from 0, which is the first recorded sample."""

    source: Source
    format: Format

    @classmethod
    def of(cls, source: Source) -> Self | None:
        """Return the file if its content, gzipped or not, is a known device's; reads its head."""
        head = packing.head(source, _HEAD_BYTES)
        found = next(filter(None, (recognise(source, head) for recognise in _FORMATS)), None)
        if found is None and source.path.name.lower().endswith((".cwa", ".cwa.gz")):
            raise WearlabError(f"{source.path} lacks the header of an Axivity file. Copy it anew.")
        return cls(source, found) if found else None

    @property
    def header(self) -> Header:
        """What is known without reading the samples."""
        return self.format.header

    def read(self, name: str) -> Recording:
        """Return the whole recording."""
        (whole,) = self.chunks(name, np.inf)
        return whole

    def chunks(self, name: str, samples: float) -> Iterator[Recording]:
        """Yield chunks of at least so many samples; the last has the file's notes.

        The file's head, of `limits.CHUNK_ROWS` samples, decides its rate and checks its scale.
        """
        faults = Faults()
        most = max(MOST_FILLED, MOST_FILLED_A_BYTE * self.source.size)
        filled = _with_idle_sleep(_in_order(self.format.blocks(faults), faults), most, faults)
        waiting: list[Blocks] = []
        zero, count, head_count, head_s, is_scaled = None, 0, 0, 0.0, None
        for blocks, following in with_next(filled):
            zero = float(blocks.starts[0]) if zero is None else zero
            waiting.append(blocks)
            count += int(blocks.counts.sum())
            if head_count < limits.CHUNK_ROWS:
                head_count, head_s = count, head_s + float(blocks.periods @ blocks.counts)
            if following and (count < samples or head_count < limits.CHUNK_ROWS):
                continue
            chunk = self._recording(name, waiting, zero, round(head_count / head_s, 4))
            if is_scaled is None:
                is_scaled = _shows_one_g(chunk.streams["acceleration"], head_count)
            if not following:
                notes = [Note(kind, NOTES[kind], count=n) for kind, n in faults.items() if n]
                chunk = chunk.noting(*notes, *([] if is_scaled else [_WRONG_SCALE]))
            yield chunk
            count = 0
        if zero is None:
            raise WearlabError(f"{self.source.path} holds no samples with a believable time.")

    def _recording(self, name: str, filled: list[Blocks], zero: float, rate_hz: float) -> Recording:
        """Return blocks as a recording, and empty their list on the way to save memory."""
        count, first = sum(int(blocks.counts.sum()) for blocks in filled), 0
        times, values = np.empty(count), np.empty((len(self.header.kinds), count, 3), np.float32)
        idle: Spans = []
        auxiliary = np.vstack([np.column_stack([e.starts - zero, e.auxiliary]) for e in filled])
        while filled:
            blocks = filled.pop(0)
            stop = first + int(blocks.counts.sum())
            _place(blocks, zero, times[first:stop], values[:, first:stop])
            first, starts, ends = stop, blocks.starts - zero, blocks.ends - zero
            idle += [(starts[begin], ends[end - 1]) for begin, end in true_runs(blocks.is_idle)]
        streams = {
            kind: Stream(times, own, unit=_UNITS[kind], rate_hz=rate_hz, gravity=has_gravity)
            for kind, own, has_gravity in zip(self.header.kinds, values, (True, None), strict=False)
        }
        for kind, unit in self.header.auxiliary.items():
            own = auxiliary[:, 1 + AUXILIARY.index(kind)]
            known, own_hz = np.isfinite(own), rate_hz / blocks.values.shape[1]
            streams[kind] = Stream(
                auxiliary[known, 0], own[known, None], (kind,), unit, own_hz, auxiliary=True
            )
        return Recording(
            name,
            streams,
            float(times[0]),
            float(times[-1] + blocks.periods[-1]),
            origin=(_EPOCH + timedelta(seconds=round(zero, 3))).isoformat(timespec="milliseconds"),
            zone=self.header.zone,
            idle=idle_intervals(idle, rate_hz),
        )


def idle_intervals(spans: Spans, rate_hz: float) -> Intervals | None:
    """Return ordered spans of idle sleep, joined where no sample lies between them."""
    joined: Spans = []
    for start, end in spans:
        goes_on = joined and start - joined[-1][1] < 0.5 / rate_hz
        joined.append((joined.pop()[0] if goes_on else start, end))
    return Intervals.of((start, end, "idle") for start, end in joined) if joined else None


def _shows_one_g(stream: Stream, samples: int) -> bool:
    levels = levels_of(stream.values[:samples], round(stream.rate_hz or 1))
    return not (levels.are_too_high(STANDARD_GRAVITY) or levels.are_half_way(STANDARD_GRAVITY))


def _place(blocks: Blocks, zero: float, times: Floats, values: Floats) -> None:
    """Write each sample's time, and its values for each sensor."""
    places = np.arange(blocks.values.shape[1], dtype=float)
    is_full = len(times) == len(blocks) * len(places)
    grid = times.reshape(len(blocks), -1) if is_full else np.empty((len(blocks), len(places)))
    np.multiply(blocks.periods[:, None], places, out=grid)
    grid += (blocks.starts - zero)[:, None]
    by_sensor = blocks.values.transpose(2, 0, 1, 3)
    if is_full:
        values[:] = by_sensor.reshape(values.shape)
    else:
        is_used = places < blocks.counts[:, None]
        times[:], values[:] = grid[is_used], by_sensor[:, is_used]


def _in_order(chunks: Iterable[Blocks], faults: Faults) -> Iterator[Blocks]:
    """Yield the blocks so that each ends before the next starts."""
    shift = 0.0
    for chunk, following in with_next(_without_strays(chunks, faults)):
        lengths = chunk.periods * chunk.counts
        steps = np.diff(chunk.starts, append=following.starts[0] if following else np.inf)
        is_set_back = steps < lengths / 4
        faults["clock_set_back"] += int(is_set_back.sum())
        moves = np.where(is_set_back, lengths + _RESTART_GAP_S - steps, 0)
        shifts = shift + np.cumulative_sum(moves, include_initial=True)
        periods = np.minimum(lengths, steps + moves) / chunk.counts
        yield replace(chunk, starts=chunk.starts + shifts[:-1], periods=periods)
        shift = shifts[-1]


def _without_strays(chunks: Iterable[Blocks], faults: Faults) -> Iterator[Blocks]:
    """Leave out a block whose neighbours agree with each other and not with it."""
    last, follows_stray = -np.inf, False
    for chunk, following in with_next(chunks):
        starts = chunk.starts
        before = np.append(last, starts[:-1])
        after = np.append(starts[1:], following.starts[0] if following else np.inf)
        is_stray = (before < after) & ((starts < before) | (starts > after))
        # One wrong stamp makes its neighbour look wrong too, but that is the nearer to the rest.
        distance = np.minimum(np.abs(starts - before), np.abs(after - starts))
        distance -= 1.01 * (chunk.ends - starts)
        is_stray &= distance > 0
        is_edge = np.isinf(before) != np.isinf(after)
        is_stray |= (is_edge & (distance > LONGEST_SLEEP_S)) | (starts == before)
        faults["stray_blocks"] += int(is_stray.sum())
        is_lost = is_stray & (starts != before)
        after_loss = np.append(follows_stray, is_lost[:-1])
        chunk = replace(chunk, after_sleep=chunk.after_sleep & ~after_loss)
        last, follows_stray = starts[-1], bool(is_lost[-1])
        if not is_stray.all():
            yield chunk[~is_stray] if is_stray.any() else chunk


def _with_idle_sleep(chunks: Iterable[Blocks], most: int, faults: Faults) -> Iterator[Blocks]:
    """Yield the blocks, with new ones that hold the last sample before a sleep.

    At most `most` samples are made up, so that a small file cannot claim years.
    """
    for chunk, following in with_next(chunks):
        after = following[:1] if following else replace(chunk[-1:], after_sleep=np.zeros(1, bool))
        pauses = np.append(chunk.starts[1:], after.starts) - chunk.ends
        lengths = chunk.periods * chunk.counts
        is_sleep = np.append(chunk.after_sleep[1:], after.after_sleep)
        copies = np.where(is_sleep, pauses / lengths, 0).round()
        is_refused = pauses > LONGEST_SLEEP_S
        is_refused |= np.cumsum(np.where(is_refused, 0, copies) * chunk.counts) > most
        faults["idle_sleep_unfilled"] += round((copies * lengths)[is_refused].sum())
        copies = np.where(is_refused, 0, copies).astype(int)
        if not copies.any():
            yield chunk
            continue
        faults["idle_sleep"] += round(copies @ lengths)
        most -= int(copies @ chunk.counts)
        rows = np.arange(len(chunk)).repeat(copies + 1)
        steps = np.arange(len(rows)) - rows.searchsorted(rows)
        size = max(1, _FILLED_CHUNK // chunk.values.shape[1])
        for first in range(0, len(rows), size):
            own, step = chunk[rows[first : first + size]], steps[first : first + size]
            own.values[step > 0] = own.values[step > 0, -1:]
            own.auxiliary[step > 0] = np.nan
            starts = own.starts + step * own.periods * own.counts
            yield replace(own, starts=starts, is_idle=own.is_idle | (step > 0))
