"""What a table holds: as declared, else as its exporter is known to write it, else as guessed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from wearlab.errors import WearlabError
from wearlab.notes import Setting
from wearlab.read.clock.columns import best_time_column, named_as_time, time_columns
from wearlab.read.clock.timing import TimeColumn, Timing
from wearlab.read.exporters import Metadata, recognise
from wearlab.read.guess import column_as_stream, guess_streams
from wearlab.read.options import TRIPLE_KINDS, is_none, reading_note
from wearlab.read.streams import DECLARED, StreamColumns, is_in, with_declared_unit
from wearlab.read.table.cells import is_number
from wearlab.read.table.headings import (
    ACCELERATION,
    GRAVITY,
    GYROSCOPE,
    OTHER,
    UNNAMED,
    find_triplets,
)
from wearlab.read.table.sheet import NoTableError, Sheet, listed

_REASONS = {
    ACCELERATION: "another accelerometer was taken; {acceleration_columns} picks this one",
    GYROSCOPE: "another gyroscope was taken; {gyroscope_columns} picks this one",
    GRAVITY: "gravity alone; {adding} adds it to acceleration that has none",
}
WHY_UNREAD = {
    kind: reading_note("unread", reason, adding=Setting("gravity", True))
    for kind, reason in _REASONS.items()
}
_UNKNOWN = reading_note("unread", "no known sensor; {channels} reads any column of numbers")


@dataclass(frozen=True)
class Description:
    """A table with its streams.

    Attributes:
        times: Every column that might tell the time.
        words: The columns that were asked for as text, such as labels.
    """

    sheet: Sheet
    metadata: Metadata
    streams: list[StreamColumns]
    times: list[TimeColumn]
    words: set[int]

    def used(self) -> set[int]:
        """Return the columns that are a stream's or a time, or are asked for."""
        used = self.words | {n for time in self.times for n in time.numbers() | time.moments()}
        for each in self.streams:
            used |= {*each.columns, *(n for n, _ in each.where)}
            used |= {n for n in (each.site_column, each.kind_column) if n is not None}
        return used

    def unread(self) -> dict[str, str]:
        """Return the other columns, with the reason."""
        sheet, used = self.sheet, self.used()
        kinds = {n: each.kind for each in find_triplets(sheet.headings) for n in each.columns}
        unread: dict[str, list[str]] = {}
        for column in sorted(set(range(sheet.width)) - used):
            if any(row[column] for row in sheet.sample):
                why: str = WHY_UNREAD.get(kinds.get(column, OTHER), _UNKNOWN)
                why = why if sheet.holds(column, is_number) else "not numbers"
                why = "not described" if sheet.options.streams else why
                unread.setdefault(why, []).append(sheet.title(column))
        for name, why in sheet.arrays.left_out.items() if sheet.arrays else ():
            unread.setdefault(why, []).append(name)
        return {f"{listed(each, 30)} of {sheet.path.name}": why for why, each in unread.items()}


def describe(sheet: Sheet, is_wanted: Callable[[str], bool] | None, is_main: bool) -> Description:
    """Return the streams of a table, each with its clock.

    Args:
        sheet: The table, with the reading options.
        is_wanted: Tells by its name whether a column is also to be read as text, as labels are.
        is_main: Whether the table must have a motion sensor.
    """
    metadata = recognise(sheet)
    sheet.check_decimal_commas()
    words = {n for n in range(sheet.width) if is_wanted and is_wanted(sheet.title(n))}
    streams = _declared_streams(sheet) or guess_streams(sheet, metadata, words, is_main)
    streams = [with_declared_unit(each, sheet.options) for each in _with_channels(sheet, streams)]
    if not streams:
        raise NoTableError(
            f"{sheet.path} has no sensor or channel that can be recognised.{sheet.contents()}"
        )
    taken = {column for each in streams for column in each.columns}
    times = time_columns(sheet, taken)
    streams = [replace(each, timing=_timing(each, metadata, times, taken)) for each in streams]
    clocks = [each.timing.column for each in streams if each.timing.column]
    taken |= {n for time in clocks for n in time.numbers() | time.moments()}
    for column in taken & {n for each in streams for n in (each.site_column, *dict(each.where))}:
        raise sheet.error(
            "bad_site_column",
            "{path}: '{column}' holds samples or their times, so it cannot also tell the rows "
            "apart. Name another column with {site_column}.",
            column=sheet.title(column),
        )
    return Description(sheet, metadata, streams, times, words - taken)


def _no_times(sheet: Sheet, column: int) -> WearlabError:
    return sheet.error(
        "unreadable_times",
        "{path}: the cells of '{column}', such as '{cell}', are no times that can be read. "
        "Write them as numbers or ISO dates, or give {time_column} and {rate_hz}.",
        column=sheet.title(column),
        cell=sheet.sample[0][column][:50],
        time_column=Setting("time_column", "none"),
    )


def _timing(
    stream: StreamColumns, metadata: Metadata, times: list[TimeColumn], taken: set[int]
) -> Timing:
    sheet, options = metadata.sheet, metadata.sheet.options
    declared_hz = stream.timing.rate_hz or options.rate_hz
    stated_hz = metadata.rate_hz(stream.columns[0])
    if sheet.arrays:  # whose columns may differ in length
        own = sheet.arrays.clocks_of(stream.columns[0], [each.column for each in times])
        times = [each for each in times if each.column in own]
    named = options.time_column if stream.time_column is None else stream.time_column + 1
    if named is not None:
        times = [] if is_none(named) else time_columns(sheet, taken, sheet.column(named))
        if not (times or is_none(named)):
            raise _no_times(sheet, sheet.column(named))
    elif any(each.counts_rows for each in metadata.exporters):
        times = []
    elif options.streams and declared_hz:
        times = [each for each in times if sheet.names[each.column] or each.of_dates]
    elif not (times or declared_hz or stated_hz) and (column := named_as_time(sheet)) is not None:
        raise _no_times(sheet, column)
    if time := best_time_column(sheet, times, stream, taken, bool(declared_hz or stated_hz)):
        is_slow = stream.kind not in (*TRIPLE_KINDS, UNNAMED) and len(taken) < 3
        time = replace(time, tick_s=metadata.tick_s(time.column), is_slow=is_slow)
    return Timing(
        column=time,
        rate_hz=declared_hz or stated_hz,
        date_order=options.date_order or metadata.date_order,
        start_s=metadata.start_s(stream.columns[0]),
        capture_rows=0 if stated_hz else sheet.rows_between_empty_lines,
    )


def _declared_streams(sheet: Sheet) -> list[StreamColumns]:
    """Return those of the option `streams` that a table has; nothing if it is not set."""
    if not (entries := sheet.options.described()):
        return []
    streams, faults = [], []
    for number, entry in enumerate(entries):
        try:
            streams += [StreamColumns.of(entry, sheet, DECLARED)] if is_in(entry, sheet) else []
        except WearlabError as error:
            faults.append(
                f"streams.{number} ({entry.site} {entry.kind}): {error}".replace("( ", "(")
            )
    if not streams:
        files = ", ".join(dict.fromkeys(entry.file for entry in entries))
        raise NoTableError(faults[0] if faults else f"{sheet.path} is none of the files {files}.")
    for fault in faults:
        sheet.note("stream_left_out", "Left out: {why}", severity="warning", why=fault)
    common = sheet.site_column()
    return [replace(e, site_column=common) if e.site_column is None else e for e in streams]


def _with_channels(sheet: Sheet, streams: list[StreamColumns]) -> list[StreamColumns]:
    """Return the streams and the further channels that were asked for."""
    taken = {column for each in streams for column in each.columns}
    columns = [n for n in map(sheet.column, sheet.options.channels or ()) if n not in taken]
    by = streams[0].site_column if streams else None
    return streams + [
        replace(column_as_stream(sheet, n), is_declared=True, site_column=by) for n in columns
    ]
