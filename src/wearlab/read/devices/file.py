"""Recognising a device's file, and reading it whole or in consecutive parts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.errors import WearlabError
from wearlab.read.devices import packing, timeline
from wearlab.read.devices.actigraph import actigraph_of
from wearlab.read.devices.axivity import Axivity
from wearlab.read.devices.blocks import Blocks, Format, Header, Tally, with_next
from wearlab.read.devices.geneactiv import Geneactiv
from wearlab.read.source import Source
from wearlab.recording import Intervals, Recording, Stream
from wearlab.spans import Spans, true_runs

# Idle sleep may add this many samples, or so many for each byte of a larger file.
MOST_FILLED, MOST_FILLED_A_BYTE = 1 << 25, 50

_FORMATS = (Axivity.of, Geneactiv.of, actigraph_of)
_HEAD_BYTES = 1 << 14
_UNITS = {"acceleration": "m/s^2", "gyroscope": "rad/s"}
_EPOCH = datetime(1970, 1, 1)

_Batch = tuple[Blocks, Bools]  # with which of the blocks fill idle sleep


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
        (whole,) = self.parts(name, np.inf)
        return whole

    def parts(self, name: str, samples: float) -> Iterator[Recording]:
        """Yield parts of about so many samples, on one clock; the last has the file's notes."""
        tally = Tally()
        most = max(MOST_FILLED, MOST_FILLED_A_BYTE * self.source.size)
        batches = timeline.filled(timeline.in_order(self.format.blocks(tally), tally), most, tally)
        zero, count = None, 0
        waiting: list[_Batch] = []
        for batch, following in with_next(batches):
            zero = float(batch[0].starts[0]) if zero is None else zero
            waiting.append(batch)
            count += int(batch[0].counts.sum())
            if count >= samples or not following:
                notes = [] if following else [note.format(n) for note, n in tally.items() if n]
                yield self._joined(name, waiting, count, zero).noting(*notes)
                count = 0
        if zero is None:
            raise WearlabError(f"{self.source.path} holds no samples with a believable time.")

    def _joined(self, name: str, batches: list[_Batch], count: int, zero: float) -> Recording:
        """Return the batches as a recording, and empty their list on the way to save memory."""
        times, values = np.empty(count), np.empty((len(self.header.kinds), count, 3), np.float32)
        first, seconds = 0, 0.0
        idle: Spans = []
        while batches:
            blocks, is_filled = batches.pop(0)
            stop = first + int(blocks.counts.sum())
            _place(blocks, zero, times[first:stop], values[:, first:stop])
            first, seconds = stop, seconds + float(blocks.periods @ blocks.counts)
            starts, ends = blocks.starts - zero, blocks.ends - zero
            for begin, end in true_runs(is_filled):
                goes_on = idle and abs(idle[-1][1] - starts[begin]) < blocks.periods[begin]
                idle.append((idle.pop()[0] if goes_on else starts[begin], ends[end - 1]))
        rate_hz = round(count / seconds, 4)
        streams = {
            kind: Stream(times, own, unit=_UNITS[kind], rate_hz=rate_hz, gravity=has_gravity)
            for kind, own, has_gravity in zip(self.header.kinds, values, (True, None), strict=False)
        }
        return Recording(
            name,
            streams,
            float(times[0]),
            float(times[-1] + blocks.periods[-1]),
            origin=(_EPOCH + timedelta(seconds=round(zero, 3))).isoformat(timespec="milliseconds"),
            zone=self.header.zone,
            idle=Intervals.of((start, end, "idle") for start, end in idle) if idle else None,
        )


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
