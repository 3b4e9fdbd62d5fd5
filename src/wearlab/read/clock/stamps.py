"""From a time column, or a rate, to seconds; and the order of rows that are not sorted by them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.notes import Setting
from wearlab.read.clock.repair import usual_step
from wearlab.read.clock.timing import (
    SECONDS,
    TimeColumn,
    Timing,
    epoch_of,
    epoch_unit_s,
    is_credible,
    unit_by_size,
)
from wearlab.read.table.cells import LARGEST_NUMBER
from wearlab.read.table.dates import DAY_S
from wearlab.read.table.parser import Columns
from wearlab.read.table.sheet import Sheet

_PROBE_ROWS = 30_000
_NO_COLUMN = Setting("time_column", "none")
_FEWEST_ROWS_TO_SORT = 5
_WRAPS = (*(2.0**bits for bits in range(8, 49)), *(10.0**n for n in range(2, 10)), 60_000, DAY_S)


@dataclass(frozen=True, eq=False)
class Clock:
    """The time of each sample in seconds, counted from the file's own zero.

    Attributes:
        unit_s: What 1 in the time column is worth.
        about: Where the times come from, for people.
        rate_hz: The rate, if the times were counted out from it.
        epoch_s: When that zero was, in seconds since 1970, if the times lie on the calendar.
        changes: The stamps at which their offset from UTC changes, and by how much.
        is_counted: Whether the rows were counted, and no column was used.
    """

    stamps: Floats
    unit_s: float
    about: str
    rate_hz: float | None = None
    epoch_s: float | None = None
    changes: tuple[tuple[float, float], ...] = ()
    is_counted: bool = False

    def of_rows(self, rows: Ints | Bools | slice) -> Self:
        """Return the clock of some of the samples."""
        return replace(self, stamps=self.stamps[rows])

    def since(self, origin_s: float) -> Floats:
        """Return the stamps as seconds from an origin."""
        seconds = self.stamps - origin_s
        # Rounded, so that every unit of time gives the same seconds.
        return seconds if self.rate_hz else seconds.round(6, out=seconds)


def read_clock(
    sheet: Sheet,
    timing: Timing,
    table: Columns,
    rows: Ints | None,
    like: Clock | None = None,
    first_row: int = 0,
) -> Clock:
    """Return the clock of a table's rows.

    Args:
        sheet: The table.
        timing: Where its times come from.
        table: Its columns, or a chunk of them.
        rows: Those to time; None for all.
        like: The clock of the chunk before, which has decided the unit.
        first_row: How many rows come before the chunk.
    """
    time = None if like and like.is_counted else timing.column
    if time and (clock := _stamped(sheet, time, timing, table, rows, like)):
        return clock
    if not (rate_hz := timing.rate_hz):
        raise sheet.error(
            "no_clock",
            "{path} has no time column and states no sampling rate. "
            "Give the rate with {rate_hz}, or name the time column with {time_column}.",
        )
    if rows is None or timing.counts_own_rows:
        rows = np.arange(first_row, first_row + (table.rows if rows is None else len(rows)))
    if timing.capture_rows > 0.6 * rate_hz:
        rows = rows % timing.capture_rows
        template = (
            "An empty line after every {rows} rows was taken to end a capture. "
            "Remove the empty lines if the samples are unbroken."
        )
        sheet.note("captures", template, rows=timing.capture_rows)
    about = f"counted from the rate, {rate_hz:g} Hz"
    stamps, epoch_s = rows / rate_hz, None if timing.start_s is None else 0.0
    stamps += timing.start_s or 0
    return Clock(stamps, 1 / rate_hz, about, rate_hz, epoch_s, is_counted=True)


def _stamped(
    sheet: Sheet,
    time: TimeColumn,
    timing: Timing,
    table: Columns,
    rows: Ints | None,
    like: Clock | None,
) -> Clock | None:
    """Return the clock that a column gives; None if it stands still and the rate must do."""
    title, pick = sheet.title(time.column), slice(None) if rows is None else rows
    stamps, is_dated = _cells(sheet, time, timing, table.cells, pick)
    if whole := time.whole_seconds:
        seconds, has_day = _cells(sheet, whole, timing, table.cells, pick)
        if _are_fractions(fractions := stamps * SECONDS[time.unit], seconds):
            stamps = _unwrapped(seconds + fractions, (60,), 0.1)
            is_dated = has_day or bool(epoch_unit_s(float(np.nanmedian(stamps[:1000]))) == 1)
            about = f"{sheet.title(whole.column)} and {title}, in {time.unit}"
            return Clock(stamps, 1.0, about, None, 0.0 if is_dated else None)
    if not like and runs_backwards(stamps):
        rows = (np.arange(table.rows) if rows is None else rows)[::-1]
        clock = _stamped(sheet, time, timing, table, rows, like)
        changes = tuple((stamp, -by_s) for stamp, by_s in clock.changes[::-1]) if clock else ()
        return clock and replace(clock, stamps=clock.stamps[::-1], changes=changes)
    known = np.flatnonzero(np.isfinite(stamps[:_PROBE_ROWS]))
    step, steps = usual_step(stamps[known], known), np.diff(stamps[known])
    if not like and len(steps) > 20 and (steps < 0).sum() > 0.5 * (steps > 0).sum():
        raise sheet.error(
            "clock_runs_backwards",
            "{path}: '{title}' often runs backwards. Sort the rows by time, name another column "
            "with {time_column}, or give {no_column} and {rate_hz}. If the rows are of several "
            "devices, name the column that tells which with {site_column}.",
            title=title,
            no_column=_NO_COLUMN,
        )
    if (step or like) and time.of_dates:
        clock = Clock(stamps, 1.0, f"{title}, as dates or times of day")
        changes = table.cells[time.column].offset_changes(timing.date_order)
        return replace(clock, epoch_s=0.0, changes=changes) if is_dated else clock
    if like:
        return replace(like, stamps=_unwrapped(stamps, _WRAPS, step) * like.unit_s)
    if step:
        return _numeric_clock(sheet, time, _unwrapped(stamps, _WRAPS, step), step, timing.rate_hz)
    if not timing.rate_hz:
        raise sheet.error(
            "clock_stands_still",
            "{path}: the times in '{title}' do not advance; a spreadsheet may have rounded them. "
            "Name another column with {time_column}, or give {rate_hz}.",
            title=title,
        )
    return None


def _cells(
    sheet: Sheet, time: TimeColumn, timing: Timing, cells: dict[int, Any], pick: Ints | slice
) -> tuple[Floats, bool]:
    """Return a column's numbers or seconds, and whether these are surely seconds since 1970."""
    if not time.of_dates:
        stamps = cells[time.column][pick]
        if not -LARGEST_NUMBER <= stamps.min() <= stamps.max() <= LARGEST_NUMBER:
            stamps[np.abs(stamps) > LARGEST_NUMBER] = np.nan
        return stamps, False
    seconds, is_sure = time.dates(cells).on_one_clock(timing.date_order, sheet.path)
    if (latest := np.nanmax(seconds, initial=0)) > 2 * DAY_S:
        return seconds[pick], is_sure and bool(latest > 1000 * DAY_S)
    return _unwrapped(seconds[pick], (3600, DAY_S), 0.1), False


def _are_fractions(fractions: Floats, seconds: Floats) -> bool:
    """Tell times that begin anew with each second from a clock of their own."""
    turns = np.diff(fractions)[np.diff(seconds) == 1]
    return bool(np.mean(fractions <= 1) > 0.95 and (turns < 0).sum() >= 0.5 * len(turns))


def _numeric_clock(
    sheet: Sheet, time: TimeColumn, stamps: Floats, step: float, rate_hz: float | None
) -> Clock:
    title, unit = sheet.title(time.column), sheet.options.time_unit or time.unit
    head = stamps[:_PROBE_ROWS][np.isfinite(stamps[:_PROBE_ROWS])][:1000]
    level = float(np.median(head))
    if not unit and (time.is_counter or (step == 1 and not epoch_unit_s(level))):
        if not rate_hz:
            raise sheet.error(
                "counter_without_rate",
                "{path}: '{title}' counts up in steps of 1, and no sampling rate is stated. "
                "Give the rate with {rate_hz}, or the column's unit with {time_unit}.",
                title=title,
            )
        return Clock(
            stamps / rate_hz, 1 / rate_hz, f"{title}, a counter at {rate_hz:g} Hz", rate_hz
        )
    lag = max(1, min(50, len(head) // 3))  # over many rows, bursts even out
    pace = float(np.median(head[lag:] - head[:-lag]) / lag) if len(head) > 1 else 0
    pace = pace if pace > 2 * step else step
    unit_s = SECONDS.get(unit) or time.tick_s or unit_by_size(level, pace, rate_hz, time.is_slow)
    is_sure = sheet.options.time_unit or time.is_slow
    if not (unit_s and (is_sure or is_credible(pace * unit_s) or is_credible(step * unit_s))):
        raise sheet.error(
            "unknown_time_unit",
            "{path}: '{title}', which advances by {pace:g} a sample, {problem}. Give the unit "
            "with {time_unit} ({units})"
            + ("." if unit else ", or the rate with {rate_hz} and {no_column}."),
            title=title,
            pace=pace,
            no_column=_NO_COLUMN,
            problem=f"can hardly be in {unit}" if unit else "has a unit that cannot be told",
            units=", ".join(SECONDS),
        )
    name = next((key for key, each in SECONDS.items() if each == unit_s), f"ticks of {unit_s:g} s")
    seconds = stamps if unit_s == 1 else stamps * unit_s
    epoch_s = epoch_of(level, unit_s)
    if origin := sheet.options.clock_origin:
        epoch_s = float(np.datetime64(origin, "ms").astype(int)) / 1000
    return Clock(seconds, unit_s, f"{title}, in {name}", None, epoch_s)


def _unwrapped(stamps: Floats, wraps: tuple[float, ...], step: float) -> Floats:
    """Return stamps that count on where they fell from the top of their range to its bottom."""
    if not (stamps[1:] < stamps[:-1]).any():
        return stamps
    steps = np.diff(stamps)
    for fall in np.unique(-steps[steps < -20 * step])[:100]:
        wrap = min((each for each in wraps if each > fall), default=np.inf)
        slack = min(wrap / 8, 50 * step)
        if wrap - fall <= slack and np.nanpercentile(np.abs(stamps[:100_000]), 90) <= wrap:
            turns = (np.abs(steps + wrap) <= slack).astype(int) - (np.abs(steps - wrap) <= slack)
            return stamps + wrap * np.concatenate([[0], np.cumsum(turns)])
    return stamps


def runs_backwards(stamps: Floats) -> bool:
    """Tell whether the newest row comes first, as both ends of the stamps show."""
    steps = np.diff([stamps[:_PROBE_ROWS], stamps[-_PROBE_ROWS:]])
    return bool(((steps < 0).sum(axis=1) > 4 * (steps > 0).sum(axis=1) + 2).all())


def sorting_order(stamps: Floats, values: Floats) -> Ints | None:
    """Return the order by time, if the rows run backwards, or are runs that fit together."""
    if runs_backwards(stamps):
        return np.arange(len(stamps))[::-1]
    backward = np.count_nonzero(stamps[1:] < stamps[:-1])
    if not backward or not np.isfinite(stamps).all():
        return None
    order = np.argsort(stamps, kind="stable")
    steps = np.diff(stamps[order])
    seams = np.flatnonzero(np.diff(order) != 1)
    if len(seams) > 3 * backward or (steps[seams] <= 0).any():
        return None
    period = float(np.median(steps))
    meet = (steps[seams] > 0.4 * period) & (steps[seams] < 1.75 * period)
    if np.diff(seams, prepend=-1, append=len(steps)).min() >= _FEWEST_ROWS_TO_SORT:
        return order if meet.mean() >= 0.6 or _lie_in_gaps(stamps, order, seams, period) else None
    if meet.mean() < 0.6:
        return None
    # Of a few rows, either the stamps or the rows were swapped: motion is smooth in true order.
    sorted_path, own_path = (np.abs(np.diff(v, axis=0)).sum() for v in (values[order], values))
    at_seams = np.abs(values[order[seams + 1]] - values[order[seams]]).sum()
    return order if own_path - sorted_path > 0.2 * at_seams else None


def _lie_in_gaps(stamps: Floats, order: Ints, seams: Ints, period: float) -> bool:
    """Tell runs that belong in the pauses between others from a clock that was wrong a while.

    A wrong clock leaves a hole of just its rows, and one that was set back begins before all else.
    """
    firsts = np.sort(order[np.append(0, seams + 1)])
    before, after = firsts[1:-1] - 1, firsts[2:]
    excess = np.abs(stamps[after] - stamps[before] - (after - before) * period)
    leaves_hole = excess < 0.5 + 0.05 * (after - before) * period
    return not leaves_hole.any() and (order[0] == 0 or order[-1] == len(order) - 1)
