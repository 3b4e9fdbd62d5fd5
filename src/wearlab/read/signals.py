"""The streams of a table as it gives them: their rows, their values and their clocks.

Rows of several sensors or devices that share columns are separated, rows that are no samples are
dropped, and samples that an exporter leaves out are filled in.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.clock.stamps import Clock, read_clock, runs_backwards, sorting_order
from wearlab.read.clock.timing import EPOCH_RANGE_S, Timing
from wearlab.read.description import Description
from wearlab.read.long_format import separated
from wearlab.read.streams import StreamColumns
from wearlab.read.table.headings import (
    ACCELERATION,
    GYROSCOPE,
    ORIENTATION,
    UNNAMED,
)
from wearlab.read.table.parser import Columns, Selection, read_columns
from wearlab.read.table.sheet import Sheet
from wearlab.spans import true_runs

MOTION = (ACCELERATION, GYROSCOPE, ORIENTATION, UNNAMED)
_LARGEST_VALUE = 1e12
_NO_VALUE = (999, 9_999, 99_999)  # on every axis at once, with either sign
_SHORTEST_ZEROS_S = 0.5


@dataclass(frozen=True, eq=False)
class Signal:
    """One stream's samples in the file's own unit.

    Attributes:
        rows: The row of the table that each sample is from; None if every row is one.
        repeats: How many rows were left out because they only repeat the one before.
        words: The further columns that were asked for, as Arrow dictionaries with a cell a row.
        idle: A row of first and stop for each run of samples that stands for a device's sleep.
        order: If the table's rows were sorted by time, the place that each has in the file.
        first_row: How many of the table's rows lie in earlier chunks.
        is_last: Whether no chunk follows.
    """

    stream: StreamColumns
    table: Description
    clock: Clock
    values: Floats
    rows: Ints | None
    repeats: int = 0
    words: dict[str, Any] = field(default_factory=dict)
    idle: Ints | None = None
    order: Ints | None = None
    first_row: int = 0
    is_last: bool = True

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


def title_of(stream: StreamColumns, sheet: Sheet) -> str:
    """Return what to call a stream's columns, and its rows if it has only some."""
    cells = [f" where {sheet.title(column)} is {cell}" for column, cell in stream.where]
    return ", ".join(map(sheet.title, stream.columns)) + " and".join(cells)


def placed_title_of(stream: StreamColumns, sheet: Sheet) -> str:
    """Return a stream's title, with its site if other sites share its columns."""
    is_shared = stream.site and stream.site_column is not None
    return title_of(stream, sheet) + (f" at {stream.site}" if is_shared else "")


def columns_of(table: Description, chunk_rows: int | None = None) -> Iterator[Columns]:
    """Read all columns that a table's streams need."""
    streams = table.streams
    times = {each.timing.column for each in streams if each.timing.column}
    numbers = {column for time in times for column in time.numbers()}
    moments = {column for time in times for column in time.moments()}
    by = {n for s in streams for n in (s.site_column, s.kind_column, *dict(s.where))}
    first = [s for s in streams if s.kind in MOTION and s.site == streams[0].site] or streams
    optional = {n for s in streams if s not in first for n in s.columns}
    wanted = Selection(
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
    return read_columns(table.sheet, wanted, chunk_rows)


def read_signals(
    table: Description, cells: Columns, left_out: dict[str, str], clock: Clock | None = None
) -> list[Signal]:
    """Return the table's signals, on `clock` if its rows have one already."""
    clocks = {each.timing: clock for each in table.streams if clock}
    words = {table.sheet.title(column): cells.cells[column] for column in sorted(table.words)}
    uses = Counter(each.columns for each in table.streams)
    signals, errors = [], []
    for stream, its_rows in separated(table.streams, table.metadata, cells, left_out):
        values = cells.groups[stream.columns]
        values = values.copy() if uses[stream.columns] > 1 and its_rows is None else values
        try:
            signal = _signal(table, stream, values, its_rows, cells, clocks)
            signal = replace(signal, words=words, is_last=cells.is_last)
            signals.append(_in_order(signal, cells.rows))
        except WearlabError as error:
            errors.append((stream, error))
    for stream, fault in errors:
        is_alone = all(each.stream.kind not in (ACCELERATION, GYROSCOPE) for each in signals)
        if not signals or (stream.kind in MOTION and is_alone):
            raise fault
        left_out[placed_title_of(stream, table.sheet)] = fault.note
    return signals


def _signal(
    table: Description,
    stream: StreamColumns,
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
        sheet.note(
            "duplicate_rows", "{count} rows that were written twice were skipped.", count=repeats
        )
    if np.count_nonzero(keep) < 2 and not stream.is_settled:
        raise sheet.error(
            "no_samples",
            "{path} has fewer than two samples in {columns}. A sample needs a plain number in "
            "each of its cells.",
            columns=placed_title_of(stream, sheet),
        )
    if keep.all():
        clocks[timing] = clocks.get(timing) or read_clock(sheet, timing, cells, None)
        return Signal(stream, table, clocks[timing], values, None)
    rows = np.flatnonzero(keep)
    if timing in clocks:
        return Signal(stream, table, clocks[timing].of_rows(rows), values[rows], rows, repeats)
    own = replace(timing, counts_own_rows=its_rows is not None)
    return Signal(stream, table, read_clock(sheet, own, cells, rows), values[rows], rows, repeats)


def _drop_partial(keep: Bools, values: Floats, stream: StreamColumns, sheet: Sheet) -> None:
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
    if lacking and stream.kind in MOTION and (keep.any() or not stream.is_settled):
        name = f"{stream.site} {stream.kind}".strip()
        sheet.note(
            "incomplete_rows",
            "{stream}: {count} rows without a whole sample were skipped.",
            stream=name,
            count=int(lacking),
        )


def _drop_padding(keep: Bools, values: Floats, stamps: Floats) -> None:
    """Clear `keep` for a last row of totals, and for the zeros that fill a short column."""
    if np.isnan(stamps[-1]) and np.isfinite(stamps[-3:-1]).all():
        keep[-1] = False
    if stamps[-1] == 0 and stamps.any():
        last = np.flatnonzero(stamps)[-1]
        keep[last + 1 :] &= values[last + 1 :].any(axis=1)


def _drop_resent(keep: Bools, values: Floats, stamps: Floats) -> int:
    """Clear `keep` for runs of rows that come again with their dates and values, and count them."""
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


def _in_order(signal: Signal, row_count: int) -> Signal:
    """Return a signal whose rows, if they were out of order, are sorted by time."""
    clock = signal.clock
    leader = signal.values if signal.stream.kind in MOTION else np.zeros((len(signal.values), 1))
    if not signal.stream.timing.column or (order := sorting_order(clock.stamps, leader)) is None:
        return signal
    if runs_backwards(clock.stamps):
        signal.sheet.note("reversed_rows", "The newest row comes first; the rows were reversed.")
    else:
        signal.sheet.note(
            "sorted_rows", "Blocks of rows were out of order, and were sorted by their times."
        )
    places = np.arange(row_count)
    rows = places.copy() if signal.rows is None else signal.rows
    places[rows] = rows[order]
    words = {name: cells.take(places) for name, cells in signal.words.items()}
    values = signal.values[order]
    return replace(signal, clock=clock.of_rows(order), values=values, words=words, order=places)


def without_zeros(signal: Signal, before: Floats | None = None) -> Signal:
    """Return acceleration that includes gravity without its runs of `0,0,0`, which no sensor shows.

    They become stillness where the exporter is known to write them in sleep, and else a gap.
    `before` is the last sample of the chunks before, whose last row is also this one's first.
    """
    values, stamps = signal.values, signal.clock.stamps
    rows = np.flatnonzero(is_zero := values[:, 0] == 0)
    is_zero[rows] = ~values[rows].any(axis=1)
    if not is_zero.any():
        return signal
    runs = true_runs(is_zero)
    is_long = stamps[runs[:, 1] - 1] - stamps[runs[:, 0]] >= _SHORTEST_ZEROS_S
    goes_on = (runs[:, 0] == 0) & (before is not None)
    runs = runs[is_long | goes_on | ((runs[:, 1] == len(values)) & (not signal.is_last))]
    count, sleeps = int(np.diff(runs).sum() - goes_on.sum()), signal.table.metadata.sleeps
    if not len(runs) or (count > len(values) - 2 and before is None):
        return signal
    if not sleeps:
        signal.sheet.note(
            "zero_rows",
            "{columns}: {count} rows of zeros are no samples, but a gap.",
            columns=signal.title,
            count=count,
        )
        keep = np.ones(len(values), bool)
        for first, stop in runs:
            keep[first:stop] = False
        return signal.only(keep)
    for first, stop in runs:
        held = values[first - 1] if first else before
        values[first:stop] = values[stop] if held is None else held
    signal.sheet.note(
        "idle_sleep",
        "{count} rows of zeros are idle sleep, and were filled as stillness.",
        count=count,
    )
    return replace(signal, idle=runs)


def with_repeats(signal: Signal) -> Signal:
    """Return the samples with those that an exporter leaves out because nothing changed."""
    sheet, stamps = signal.sheet, signal.clock.stamps
    skips = sheet.options.skips_repeats
    if not (
        any(e.skips_repeats for e in signal.table.metadata.exporters) if skips is None else skips
    ):
        return signal
    steps = np.diff(stamps)
    if not (len(steps) and (steps > 0).all()):
        return signal
    rate_hz = signal.stream.timing.rate_hz or 1 / np.percentile(steps, 5)
    counts = np.append(np.round(steps * rate_hz).clip(1), 1)
    if counts.max() == 1 or counts.sum() > limits.MAX_FILLED_SAMPLES:
        return signal
    counts = counts.astype(int)
    places = np.cumsum(counts) - counts
    times = np.interp(np.arange(counts.sum()), places, stamps)
    rows = np.arange(len(stamps)) if signal.rows is None else signal.rows
    sheet.note(
        "filled_repeats",
        "{count} samples that repeat the one before were filled in.",
        count=len(times) - len(counts),
    )
    clock, values = replace(signal.clock, stamps=times), signal.values.repeat(counts, axis=0)
    return replace(signal, clock=clock, values=values, rows=rows.repeat(counts))
