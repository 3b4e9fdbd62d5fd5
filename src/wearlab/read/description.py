"""What a table holds: as the user says, else as its exporter is known to write, else as guessed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from wearlab.errors import WearlabError
from wearlab.read.clock.timing import TimeColumn, Timing
from wearlab.read.guessed import channels, rows, sensors
from wearlab.read.guessed.choice import choose
from wearlab.read.guessed.preamble import stated_rate
from wearlab.read.guessed.sites import slug
from wearlab.read.guessed.time_columns import best_time_column, named_as_time, time_columns
from wearlab.read.known.knowledge import Knowledge, recognise
from wearlab.read.said import flags
from wearlab.read.said.located import Located
from wearlab.read.said.streams import TRIPLE_KINDS
from wearlab.read.table.cells import is_number, to_number
from wearlab.read.table.headings import (
    ACCELERATION,
    GRAVITY,
    GYROSCOPE,
    OTHER,
    UNNAMED,
    find_triplets,
)
from wearlab.read.table.sheet import NoTableError, Sheet, listed

WHY_UNREAD = {
    ACCELERATION: "another accelerometer was taken; --acceleration-columns picks this one",
    GYROSCOPE: "another gyroscope was taken; --gyroscope-columns picks this one",
    GRAVITY: "gravity alone; --gravity adds it to acceleration that has none",
}
_UNKNOWN = "no known sensor; --channels reads any column of numbers"


@dataclass(frozen=True)
class Description:
    """A table with its streams.

    Attributes:
        times: Every column that might tell the time.
        words: The columns that were asked for as text, such as labels.
    """

    sheet: Sheet
    known: Knowledge
    streams: list[Located]
    times: list[TimeColumn]
    words: set[int]

    def unread(self) -> dict[str, str]:
        """Return the columns that are no stream, no time and not asked for, with the reason."""
        sheet = self.sheet
        used = self.words | {n for time in self.times for n in time.numbers() | time.moments()}
        for each in self.streams:
            used |= {*each.columns, *(n for n, _ in each.where)}
            used |= {n for n in (each.site_column, each.kind_column) if n is not None}
        kinds = {n: each.kind for each in find_triplets(sheet.headings) for n in each.columns}
        unread: dict[str, list[str]] = {}
        for column in sorted(set(range(sheet.width)) - used):
            if any(row[column] for row in sheet.sample):
                why = WHY_UNREAD.get(kinds.get(column, OTHER), _UNKNOWN)
                why = why if sheet.holds(column, is_number) else "not numbers"
                why = "not described" if sheet.options.streams else why
                unread.setdefault(why, []).append(sheet.title(column))
        return {f"{listed(each, 30)} of {sheet.path.name}": why for why, each in unread.items()}


def describe(sheet: Sheet, is_wanted: Callable[[str], bool] | None, is_main: bool) -> Description:
    """Return the streams of a table; one that `is_main` must have a motion sensor."""
    known = recognise(sheet)
    sheet.check_decimal_commas()
    words = {n for n in range(sheet.width) if is_wanted and is_wanted(sheet.title(n))}
    streams = flags.described(sheet)
    if streams is None:
        streams = _with_row_columns(
            sheet, choose(sheet, _offers(sheet, known, words, is_main)), words
        )
    streams = [
        flags.with_units(each, sheet.options) for each in flags.with_channels(sheet, streams)
    ]
    if not streams:
        raise NoTableError(f"{sheet.path} has no sensor or channel that can be recognised.")
    taken = {column for each in streams for column in each.columns}
    times = time_columns(sheet, taken)
    streams = [replace(each, timing=_timing(each, known, times, taken)) for each in streams]
    clocks = [each.timing.column for each in streams if each.timing.column]
    taken |= {n for time in clocks for n in time.numbers() | time.moments()}
    for column in taken & {n for each in streams for n in (each.site_column, *dict(each.where))}:
        raise WearlabError(
            f"{sheet.path}: '{sheet.title(column)}' holds samples or their times, so it cannot "
            "also tell the rows apart. Name another column with --site-column."
        )
    return Description(sheet, known, streams, times, words - taken)


def _offers(sheet: Sheet, known: Knowledge, words: set[int], is_main: bool) -> list[Located]:
    """Return every stream that the flags, the exporter, the names or the values speak for."""
    named = known.streams(sensors.by_names(sheet))
    given = flags.columns_given(sheet, named)
    kinds = {each.kind for each in named} & {ACCELERATION, GYROSCOPE}
    if not kinds and all(each.kind != ACCELERATION for each in given):
        try:
            named += sensors.by_values(sheet, named) if is_main or not named else []
        except NoTableError:
            if is_main:
                raise
    taken = {column for each in given for column in each.columns}
    offers = given + [each for each in named if taken.isdisjoint(each.columns)]
    for gravity in [each for each in offers if each.kind == GRAVITY]:
        offers = [
            sensors.beside_gravity(sheet, each, gravity)
            if (each.kind, each.site) == (ACCELERATION, gravity.site) and not gravity.where
            else each
            for each in offers
        ]
    taken = words | {column for each in offers for column in each.columns}
    offers += channels.by_names(sheet, taken, {each.site for each in offers})
    unused = {OTHER} | ({GRAVITY} if sheet.options.gravity is not True else set())
    if sheet.has_header or any(each.kind == GYROSCOPE for each in offers):
        unused.add(UNNAMED)
    return [_at_known_site(each, known) for each in offers if each.kind not in unused]


def _at_known_site(stream: Located, known: Knowledge) -> Located:
    site = known.sites.get(stream.columns[0], "").strip()
    return replace(stream, site=slug(known.site_names.get(site, site))) if site else stream


def _with_row_columns(sheet: Sheet, streams: list[Located], words: set[int]) -> list[Located]:
    """Return the streams with the columns that tell each row's sensor and device."""
    if not streams:
        return []
    triplets = [each for each in streams if len(each.columns) == 3]
    is_bare = len(triplets) == 1 and not (
        triplets[0].where or sensors.names_kind(sheet, triplets[0])
    )
    kind_column = rows.kind_column(sheet) if is_bare else None
    taken = words | {n for each in streams for n in (*each.columns, *dict(each.where))}
    taken |= set() if kind_column is None else {kind_column}
    site_column = flags.site_column(
        sheet, lambda: rows.site_column(sheet, streams[0].columns, taken)
    )
    return [
        replace(
            each, site_column=site_column, kind_column=kind_column if each in triplets else None
        )
        for each in streams
    ]


def _no_times(sheet: Sheet, column: int) -> WearlabError:
    return WearlabError(
        f"{sheet.path}: the cells of '{sheet.title(column)}', such as "
        f"'{sheet.sample[0][column][:50]}', are no times that can be read. "
        "Write them as numbers or ISO dates, or give --time-column none and --rate-hz."
    )


def _timing(stream: Located, known: Knowledge, times: list[TimeColumn], taken: set[int]) -> Timing:
    sheet, options = known.sheet, known.sheet.options
    said_hz = stream.timing.rate_hz or options.rate_hz
    known_hz = known.rates.get(stream.columns[0]) or to_number(known.facts.get("rate", "?x"), ".")
    stated_hz = known_hz or stated_rate(sheet)
    named = options.time_column if stream.time_column is None else stream.time_column + 1
    if named is not None:
        times = [] if flags.is_none(named) else time_columns(sheet, taken, sheet.column(named))
        if not (times or flags.is_none(named)):
            raise _no_times(sheet, sheet.column(named))
    elif any(each.counts_rows for each in known.exporters):
        times = []
    elif options.streams and said_hz:
        times = [each for each in times if sheet.names[each.column] or each.of_dates]
    elif not (times or said_hz or stated_hz) and (column := named_as_time(sheet)) is not None:
        raise _no_times(sheet, column)
    if time := best_time_column(sheet, times, stream, taken, bool(said_hz or stated_hz)):
        is_slow = stream.kind not in (*TRIPLE_KINDS, UNNAMED) and len(taken) < 3
        time = replace(time, tick_s=known.tick_s(time.column), is_slow=is_slow)
    return Timing(
        column=time,
        rate_hz=said_hz or stated_hz,
        date_order=options.date_order or known.date_order,
        start_s=known.start_s,
        capture_rows=0 if stated_hz else sheet.rows_between_empty_lines,
    )
