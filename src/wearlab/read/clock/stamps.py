"""From a time column, or a rate, to seconds."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read.clock.anchors import usual_step
from wearlab.read.clock.timing import TimeColumn, Timing
from wearlab.read.clock.units import SECONDS, epoch_of, epoch_unit_s, is_credible, unit_by_size
from wearlab.read.table.cells import LARGEST_NUMBER
from wearlab.read.table.columns import Columns
from wearlab.read.table.dates import DAY_S, Moments
from wearlab.read.table.sheet import Sheet

_PROBE_ROWS = 30_000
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
    """

    stamps: Floats
    unit_s: float
    about: str
    rate_hz: float | None = None
    epoch_s: float | None = None
    changes: tuple[tuple[float, float], ...] = ()

    def of_rows(self, rows: Ints | Bools | slice) -> Self:
        """Return the clock of some of the samples."""
        return replace(self, stamps=self.stamps[rows])


def read_clock(
    sheet: Sheet, timing: Timing, table: Columns, rows: Ints | None, like: Clock | None = None
) -> Clock:
    """Return the clock of some rows, or of all; `like` is that of the table's earlier part."""
    if (time := timing.column) and (clock := _stamped(sheet, time, timing, table, rows, like)):
        return clock
    if not (rate_hz := timing.rate_hz):
        raise WearlabError(
            f"{sheet.path} has no time column and states no sampling rate. "
            "Give the rate with --rate-hz, or name the time column with --time-column."
        )
    if rows is None or timing.counts_own_rows:
        rows = np.arange(table.rows if rows is None else len(rows))
    if timing.capture_rows > 0.6 * rate_hz:
        rows = rows % timing.capture_rows
        sheet.notes.add(
            f"An empty line after every {timing.capture_rows} rows was taken to end "
            "a capture. Remove the empty lines if the samples are unbroken."
        )
    about = f"counted from the rate, {rate_hz:g} Hz"
    if timing.start_s is None:
        return Clock(rows / rate_hz, 1 / rate_hz, about, rate_hz)
    return Clock(timing.start_s + rows / rate_hz, 1 / rate_hz, about, rate_hz, 0.0)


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
    known = np.flatnonzero(np.isfinite(stamps[:_PROBE_ROWS]))
    step, steps = usual_step(stamps[known], known), np.diff(stamps[known])
    if len(steps) > 20 and (steps < 0).sum() > 0.5 * (steps > 0).sum():
        raise WearlabError(
            f"{sheet.path}: '{title}' often runs backwards. Sort the rows by time, name "
            "another column with --time-column, or give --time-column none and --rate-hz. If the "
            "rows are of several devices, name the column that tells which with --site-column."
        )
    if step and time.of_dates:
        clock = Clock(stamps, 1.0, f"{title}, as dates or times of day")
        changes = table.cells[time.column].offset_changes(timing.date_order)
        return replace(clock, epoch_s=0.0, changes=changes) if is_dated else clock
    if step and like:
        return replace(like, stamps=_unwrapped(stamps, _WRAPS, step) * like.unit_s)
    if step:
        return _numeric_clock(sheet, time, _unwrapped(stamps, _WRAPS, step), step, timing.rate_hz)
    if not timing.rate_hz:
        raise WearlabError(
            f"{sheet.path}: the times in '{title}' do not advance; a spreadsheet may have "
            "rounded them. Name another column with --time-column, or give --rate-hz."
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
    moments: Moments = cells[time.column]
    if time.day_column is not None:
        days = cells[time.day_column]
        moments = replace(days, seconds=days.seconds + moments.seconds)
    seconds, is_sure = moments.on_one_clock(timing.date_order, sheet.path)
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
            raise WearlabError(
                f"{sheet.path}: '{title}' counts up in steps of 1, and no sampling rate is "
                "stated. Give the rate with --rate-hz, or the column's unit with --time-unit."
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
        problem = f"can hardly be in {unit}" if unit else "has a unit that cannot be told"
        raise WearlabError(
            f"{sheet.path}: '{title}', which advances by {pace:g} a sample, {problem}. "
            f"Give the unit with --time-unit ({', '.join(SECONDS)})"
            + ("." if unit else ", or the rate with --rate-hz and --time-column none.")
        )
    name = next((key for key, each in SECONDS.items() if each == unit_s), f"ticks of {unit_s:g} s")
    seconds = stamps if unit_s == 1 else stamps * unit_s
    return Clock(seconds, unit_s, f"{title}, in {name}", None, epoch_of(level, unit_s))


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
