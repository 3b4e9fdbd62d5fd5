"""Reading a long table in consecutive parts, on one clock."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read.clock.calendar import repeated_hour
from wearlab.read.clock.stamps import Clock, read_clock
from wearlab.read.description import Description
from wearlab.read.reading import Reading, assemble
from wearlab.read.signals import columns_of, read_signals
from wearlab.read.table.parser import OVERLAP_ROWS, Columns

_SET_BACK_S = 0.25


def can_be_parted(table: Description) -> bool:
    """Tell whether a table's rows follow one clock, whichever of them come later."""
    streams = table.streams
    return len({each.timing for each in streams}) == 1 and not any(
        each.where or each.kind_column is not None for each in streams
    )


def read_parts(
    name: str, table: Description, part_rows: int, left_out: dict[str, str]
) -> Iterator[Reading] | None:
    """Return the parts; None if the first shows rows of several devices."""
    parts = columns_of(table, part_rows)
    cells = next(parts)
    if cells.is_last:
        return iter([assemble(name, read_signals(table, cells, left_out), left_out)])
    if any(
        len(cells.cells[each.site_column].dictionary) > 1
        for each in table.streams
        if each.site_column is not None
    ):
        return None
    clock = read_clock(table.sheet, table.streams[0].timing, cells, None)
    first = assemble(name, read_signals(table, cells, left_out, clock), left_out)
    return _Parts(table, first, clock).follow(parts)


class _Parts:
    """Reads each further part as the first one has settled it."""

    def __init__(self, table: Description, first: Reading, clock: Clock) -> None:
        settled = [
            replace(each.stream, is_settled=True, is_declared=False)
            for each in first.signals.values()
        ]
        self.table = replace(table, streams=[replace(each, site_column=None) for each in settled])
        self.like = replace(
            first.recording,
            streams={n: s.between(0, 0) for n, s in first.recording.streams.items()},
        )
        self.origin_s, self.noted = first.origin_s, set[str]()
        self.clock = clock.of_rows(np.arange(len(clock.stamps))[-OVERLAP_ROWS:])
        self.waiting, self.end = [first], 0.0  # a list, to let go of a part as it is yielded
        self.devices = {n for each in table.streams if (n := each.site_column) is not None}

    def follow(self, parts: Iterator[Columns]) -> Iterator[Reading]:
        """Yield the first part and all that follow, each from where the one before ended."""
        while self.waiting:
            yield self._continued(self.waiting.pop())
            self.waiting += islice(filter(None, map(self._read, parts)), 1)

    def _continued(self, reading: Reading) -> Reading:
        own, mended = reading.recording, reading.mended
        # A clock that was set back within a part goes on from where it was moved to.
        shift = self.end - float(mended.times[0])
        shift = shift if shift > _SET_BACK_S else 0.0
        self.origin_s -= shift + (mended.restarts[max(mended.restarts)] if mended.restarts else 0)
        streams = {
            name: replace(
                like, times=each.times + shift if shift else each.times, values=each.values
            )
            for name, like in self.like.streams.items()
            for each in [own.streams.get(name, like)]
        }
        notes = tuple(note for note in own.notes if note not in self.noted)
        self.noted.update(notes)
        start, self.end = self.end, own.end + shift
        last = {e.stream.columns: tuple(e.values[-1]) for e in reading.signals.values()}
        settled = [replace(e, before=last.get(e.columns, e.before)) for e in self.table.streams]
        self.table = replace(self.table, streams=settled)
        changes = repeated_hour(start, shift) + own.clock_changes
        recording = replace(self.like, notes=notes, idle=own.idle, clock_changes=changes)
        recording = replace(recording, streams=streams, start=start, end=self.end)
        mended = replace(mended, times=mended.times + shift) if shift else mended
        return replace(reading, recording=recording, mended=mended)

    def _read(self, cells: Columns) -> Reading | None:
        table, sheet = self.table, self.table.sheet
        clock = read_clock(sheet, table.streams[0].timing, cells, None, self.clock)
        # The rows that both parts have tell how far a counter or a wrapping clock has come.
        before = self.clock.stamps[-cells.shared :] - clock.stamps[: cells.shared]
        if np.isfinite(before).any():
            clock = replace(clock, stamps=clock.stamps + np.nanmedian(before))
        self.clock = clock.of_rows(np.arange(len(clock.stamps))[-OVERLAP_ROWS:])
        own = cells.without_shared()
        if any(len(own.cells[column].dictionary) > 1 for column in self.devices):
            raise WearlabError(
                f"{sheet.path} goes on with the rows of another device. Split it, or give "
                "--site-column none if all are of one."
            )
        values = own.groups[table.streams[0].columns]
        is_lost = table.streams[0].gravity and not (table.metadata.sleeps or values.any())
        if is_lost or np.isfinite(values[:, 0]).sum() < 2:
            return None
        signals = read_signals(table, own, {}, clock.of_rows(slice(cells.shared, None)))
        return assemble(self.like.name, signals, {}, self.origin_s)
