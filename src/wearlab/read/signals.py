"""The streams of a table as it gives them: their rows, their values and their clocks."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read.clock.order import order_of_blocks
from wearlab.read.clock.stamps import Clock, read_clock
from wearlab.read.clock.timing import Timing
from wearlab.read.clock.units import EPOCH_RANGE_S
from wearlab.read.description import Description
from wearlab.read.interleaved import separated
from wearlab.read.said.located import Located
from wearlab.read.table.columns import Columns, read_columns
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, ORIENTATION, UNNAMED
from wearlab.read.table.parser import Wanted
from wearlab.read.table.sheet import Sheet

MOTION = (ACCELERATION, GYROSCOPE, ORIENTATION, UNNAMED)
_LARGEST_VALUE = 1e12
_NO_VALUE = (999, 9_999, 99_999)  # on every axis at once, with either sign


@dataclass(frozen=True, eq=False)
class Signal:
    """One stream's samples in the file's own unit.

    Attributes:
        rows: The row of the table that each sample is from; None if every row is one.
        repeats: How many rows were left out because they only repeat the one before.
        words: The further columns that were asked for, as Arrow dictionaries with a cell a row.
        idle: A row of first and stop for each run of samples that stands for a device's sleep.
    """

    stream: Located
    table: Description
    clock: Clock
    values: Floats
    rows: Ints | None
    repeats: int = 0
    words: dict[str, Any] = field(default_factory=dict)
    idle: Ints | None = None

    @property
    def sheet(self) -> Sheet:
        """The table that it is in."""
        return self.table.sheet

    @property
    def title(self) -> str:
        """The names of its columns."""
        return title_of(self.stream, self.sheet)

    def only(self, keep: Bools) -> Self:
        """Return some of the samples."""
        rows = np.flatnonzero(keep) if self.rows is None else self.rows[keep]
        return replace(self, clock=self.clock.of_rows(keep), values=self.values[keep], rows=rows)


def title_of(stream: Located, sheet: Sheet) -> str:
    """Return what to call a stream's columns, and its rows if it has only some."""
    cells = [f" where {sheet.title(column)} is {cell}" for column, cell in stream.where]
    return ", ".join(map(sheet.title, stream.columns)) + " and".join(cells)


def placed_title_of(stream: Located, sheet: Sheet) -> str:
    """Return a stream's title, with its site if other sites share its columns."""
    is_shared = stream.site and stream.site_column is not None
    return title_of(stream, sheet) + (f" at {stream.site}" if is_shared else "")


def columns_of(table: Description, part_rows: int | None = None) -> Iterator[Columns]:
    """Read all columns that a table's streams need."""
    streams = table.streams
    times = {each.timing.column for each in streams if each.timing.column}
    numbers = {column for time in times for column in time.numbers()}
    moments = {column for time in times for column in time.moments()}
    by = {n for s in streams for n in (s.site_column, s.kind_column, *dict(s.where))}
    first = [s for s in streams if s.kind in MOTION and s.site == streams[0].site] or streams
    optional = {n for s in streams if s not in first for n in s.columns}
    wanted = Wanted(
        groups={each.columns for each in streams} | {(column,) for column in numbers},
        moments=moments,
        words=(table.words | {n for n in by if n is not None}) - numbers - moments,
        clocks=numbers | moments,
        optional=optional - {n for each in first for n in each.columns},
        is_ragged=len(
            {(each.timing.column, each.timing.rate_hz, each.kind_column) for each in streams}
        )
        > 1
        or streams[0].kind_column is not None,
    )
    return read_columns(table.sheet, wanted, part_rows)


def read_signals(
    table: Description, cells: Columns, left_out: dict[str, str], clock: Clock | None = None
) -> list[Signal]:
    """Return the table's signals, on `clock` if its rows have one already."""
    clocks = {each.timing: clock for each in table.streams if clock}
    words = {table.sheet.title(column): cells.cells[column] for column in sorted(table.words)}
    uses = Counter(each.columns for each in table.streams)
    signals, errors = [], []
    for stream, its_rows in separated(table, cells, left_out):
        values = cells.groups[stream.columns]
        values = values.copy() if uses[stream.columns] > 1 and its_rows is None else values
        try:
            signal = _signal(table, stream, values, its_rows, cells, clocks)
            signals.append(_in_order(replace(signal, words=words)))
        except WearlabError as error:
            errors.append((stream, error))
    for stream, fault in errors:
        is_alone = all(each.stream.kind not in (ACCELERATION, GYROSCOPE) for each in signals)
        if not signals or (stream.kind in MOTION and is_alone):
            raise fault
        left_out[placed_title_of(stream, table.sheet)] = str(fault)
    return signals


def _signal(
    table: Description,
    stream: Located,
    values: Floats,
    its_rows: Bools | None,
    cells: Columns,
    clocks: dict[Timing, Clock],
) -> Signal:
    sheet, timing = table.sheet, stream.timing
    keep = np.ones(len(values), bool) if its_rows is None else its_rows.copy()
    _drop_partial(keep, values, stream, sheet)
    repeats = 0
    if time := timing.column:
        stamps = time.cells(cells.cells)
        _drop_padding(keep, values, stamps)
        repeats = _drop_repeats(keep, values, stamps) + _drop_resent(keep, values, stamps)
    if repeats and stream.kind in MOTION:
        sheet.notes.add(f"{repeats} rows that were written twice were skipped.")
    if np.count_nonzero(keep) < 2:
        raise WearlabError(
            f"{sheet.path} has fewer than two samples in {placed_title_of(stream, sheet)}. "
            "A sample needs a plain number in each of its cells."
        )
    if keep.all():
        clocks[timing] = clocks.get(timing) or read_clock(sheet, timing, cells, None)
        return Signal(stream, table, clocks[timing], values, None)
    rows = np.flatnonzero(keep)
    if timing in clocks:
        return Signal(stream, table, clocks[timing].of_rows(rows), values[rows], rows, repeats)
    own = replace(timing, counts_own_rows=its_rows is not None)
    return Signal(stream, table, read_clock(sheet, own, cells, rows), values[rows], rows, repeats)


def _drop_partial(keep: Bools, values: Floats, stream: Located, sheet: Sheet) -> None:
    """Clear `keep` for rows that lack a value; a sensor may end before the table does."""
    if -_NO_VALUE[0] < values.min() <= values.max() < _NO_VALUE[0]:
        return
    expected = keep.copy()
    for axis in values.T:
        keep &= np.abs(axis) < _LARGEST_VALUE
    if stream.kind in MOTION:
        marked = np.flatnonzero(values[:, 0] == values[:, 1])
        keep[marked] &= ~np.isin(np.abs(values[marked]), _NO_VALUE).all(axis=1)
    lacking = np.count_nonzero((expected & ~keep)[: len(keep) - keep[::-1].argmax()])
    if lacking and stream.kind in MOTION:
        name = f"{stream.site} {stream.kind}".strip()
        sheet.notes.add(f"{name}: {lacking} rows without a whole sample were skipped.")


def _drop_padding(keep: Bools, values: Floats, stamps: Floats) -> None:
    """Clear `keep` for a last row of totals, and for the zeros that fill a short column."""
    if np.isnan(stamps[-1]) and np.isfinite(stamps[-3:-1]).all():
        keep[-1] = False
    if stamps[-1] == 0 and stamps.any():
        last = np.flatnonzero(stamps)[-1]
        keep[last + 1 :] &= values[last + 1 :].any(axis=1)


def _drop_resent(keep: Bools, values: Floats, stamps: Floats) -> int:
    """Clear `keep` for stretches that come again with their dates and values, and count them."""
    if not (stamps[0] > EPOCH_RANGE_S[0] and (stamps[1:] < stamps[:-1]).any()):
        return 0
    rows = np.flatnonzero(keep)
    latest = np.fmax.accumulate(stamps[rows])
    firsts = rows[latest.searchsorted(stamps[rows]).clip(0, len(rows) - 1)]
    is_behind = stamps[rows] < latest
    again = (is_behind | np.roll(is_behind, 1)) & (firsts < rows) & (stamps[firsts] == stamps[rows])
    same = again & (values[firsts] == values[rows]).all(axis=1)
    if same.sum() <= 0.9 * again.sum() or not np.ptp(values[rows[same]], axis=0).any():
        return 0
    keep[rows[same]] = False
    return int(same.sum())


def _drop_repeats(keep: Bools, values: Floats, stamps: Floats) -> int:
    """Clear `keep` for rows that were written twice, and count them."""
    if not (same_time := (stamps[1:] == stamps[:-1]) & keep[1:] & keep[:-1]).any():
        return 0
    same = (values[1:] == values[:-1]).all(axis=1)
    # Under a coarse clock, a sensor at rest repeats itself without any fault.
    if same[same_time].mean() <= 0.9 or same.mean() >= 0.5 + same_time.mean() / 2:
        return 0
    keep[1:] &= ~(same & same_time)
    return int((same & same_time).sum())


def _in_order(signal: Signal) -> Signal:
    """Return a signal whose blocks of rows, if they were out of order, are sorted by time."""
    clock, words = signal.clock, signal.words
    leader = signal.values if signal.stream.kind in MOTION else np.zeros((len(signal.values), 1))
    if not signal.stream.timing.column or (order := order_of_blocks(clock.stamps, leader)) is None:
        return signal
    signal.sheet.notes.add("Blocks of rows were out of order, and were sorted by their times.")
    if words:
        places = np.arange(len(next(iter(words.values()))))
        rows = places.copy() if signal.rows is None else signal.rows
        places[rows] = rows[order]
        words = {name: cells.take(places) for name, cells in words.items()}
    return replace(signal, clock=clock.of_rows(order), values=signal.values[order], words=words)
