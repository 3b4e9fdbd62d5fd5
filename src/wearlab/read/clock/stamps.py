"""From a time column, or a rate, to seconds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read.clock.anchors import usual_step
from wearlab.read.clock.units import SECONDS, epoch_unit_s
from wearlab.read.guessed.conventions import conventional_tick_s, stated_rate
from wearlab.read.guessed.time_columns import TimeColumn
from wearlab.read.table.cells import LARGEST_NUMBER
from wearlab.read.table.dates import DAY_S, Moments, utc_offset_s
from wearlab.read.table.sheet import Sheet

_PROBE_ROWS = 30_000
_METRIC = ("s", "ms", "us", "ns")
# No two units put a rate in this range, and a rate just outside it fits none.
_USUAL_RATES_HZ = (3.0, 950.0)
_CREDIBLE_RATES_HZ = (0.5, 7_000.0)
_SERIAL_DAYS = ((25_000, 75_000), (720_000, 770_000))  # of spreadsheets, and of MATLAB
_WRAPS = (*(2.0**bits for bits in range(8, 49)), *(10.0**n for n in range(2, 10)), 60_000, DAY_S)


@dataclass(frozen=True, eq=False)
class Clock:
    """The time of each sample in seconds, counted from the file's own zero.

    Attributes:
        unit_s: What 1 in the time column is worth.
        rate_hz: The rate, if the times were counted out from it.
        about: Where the times come from, for people.
    """

    stamps: Floats
    unit_s: float
    about: str
    rate_hz: float | None = None


def read_clock(sheet: Sheet, time: TimeColumn | None, cells: dict[int, Any], rows: Ints) -> Clock:
    """Return the clock of some rows, given the cells of all."""
    rate_hz = sheet.options.rate_hz or stated_rate(sheet)
    if time:
        title = sheet.title(time.column)
        stamps = _dates(sheet, time, cells) if time.of_dates else cells[time.column]
        stamps = stamps if len(rows) == len(stamps) else stamps[rows]
        stamps[(stamps > LARGEST_NUMBER) | (stamps < -LARGEST_NUMBER)] = np.nan
        known = np.flatnonzero(np.isfinite(stamps[:_PROBE_ROWS]))
        step = usual_step(stamps[known], known)
        steps = np.diff(stamps[known])
        if len(steps) > 20 and (steps < 0).sum() > 0.5 * (steps > 0).sum():
            raise WearlabError(
                f"{sheet.path}: '{title}' often runs backwards. Sort the rows by time, name "
                "another column with --time-column, or give --time-column none and --rate-hz."
            )
        if step and time.of_dates:
            return Clock(stamps, 1.0, f"{title}, as dates or times of day")
        if step:
            return _numeric_clock(sheet, time, _unwrapped(stamps, _WRAPS, step), step, rate_hz)
        if not rate_hz:
            raise WearlabError(
                f"{sheet.path}: the times in '{title}' do not advance; a spreadsheet may have "
                "rounded them. Name another column with --time-column, or give --rate-hz."
            )
    if not rate_hz:
        raise WearlabError(
            f"{sheet.path} has no time column and states no sampling rate. "
            "Give the rate with --rate-hz, or name the time column with --time-column."
        )
    if sheet.rows_between_empty_lines > 0.6 * rate_hz and not stated_rate(sheet):
        rows = rows % sheet.rows_between_empty_lines
        sheet.notes.add(
            f"An empty line after every {sheet.rows_between_empty_lines} rows was taken to end "
            "a capture. Remove the empty lines if the samples are unbroken."
        )
    return Clock(rows / rate_hz, 1 / rate_hz, f"counted from the rate, {rate_hz:g} Hz", rate_hz)


def first_readings(sheet: Sheet, times: list[TimeColumn], row: int) -> list[tuple[float, float]]:
    """Return what every time column shows in a row of the sample: its unit, and the seconds."""
    readings = []
    for time in times if row < len(sheet.sample) else ():
        cells = sheet.sample[row]
        if time.of_dates:
            text = " ".join(cells[n] for n in (time.day_column, time.column) if n is not None)
            for (seconds,) in Moments.parse([text]).readings(sheet.options.date_order):
                readings += [(1.0, seconds), (1.0, seconds + utc_offset_s(text))]
        elif time.unit:
            number = sheet.sample_numbers(time.column)[row]
            readings.append((SECONDS[time.unit], number * SECONDS[time.unit]))
    return [(unit_s, float(seconds)) for unit_s, seconds in readings if np.isfinite(seconds)]


def _dates(sheet: Sheet, time: TimeColumn, cells: dict[int, Any]) -> Floats:
    moments: Moments = cells[time.column]
    if time.day_column is not None:
        days = cells[time.day_column]
        moments = replace(days, seconds=days.seconds + moments.seconds)
    seconds = moments.on_one_clock(sheet.options.date_order, sheet.path)
    if np.nanmax(seconds, initial=0) > 2 * DAY_S:
        return seconds
    return _unwrapped(seconds, (3600, DAY_S), 0.1)


def _numeric_clock(
    sheet: Sheet, time: TimeColumn, stamps: Floats, step: float, rate_hz: float | None
) -> Clock:
    title, unit = sheet.title(time.column), sheet.options.time_unit or time.unit
    level = float(np.nanmedian(stamps[:1000]))
    if not unit and (time.is_counter or (step == 1 and not epoch_unit_s(level))):
        if not rate_hz:
            raise WearlabError(
                f"{sheet.path}: '{title}' counts up in steps of 1, and no sampling rate is "
                "stated. Give the rate with --rate-hz, or the column's unit with --time-unit."
            )
        return Clock(
            stamps / rate_hz, 1 / rate_hz, f"{title}, a counter at {rate_hz:g} Hz", rate_hz
        )
    head = stamps[:1000][np.isfinite(stamps[:1000])]
    lag = max(1, min(50, len(head) // 3))  # over many rows, bursts even out
    pace = float(np.median(head[lag:] - head[:-lag]) / lag) if len(head) > 1 else 0
    pace = pace if pace > 2 * step else step
    unit_s = SECONDS.get(unit) or conventional_tick_s(sheet.headings[time.column].letters, step)
    unit_s = unit_s or _unit_by_size(level, pace, rate_hz)
    if not (unit_s and (sheet.options.time_unit or _is_credible(pace * unit_s))):
        problem = f"can hardly be in {unit}" if unit else "has a unit that cannot be told"
        raise WearlabError(
            f"{sheet.path}: '{title}', which advances by {pace:g} a sample, {problem}. "
            f"Give the unit with --time-unit ({', '.join(SECONDS)})."
        )
    name = next((key for key, each in SECONDS.items() if each == unit_s), f"ticks of {unit_s:g} s")
    return Clock(stamps if unit_s == 1 else stamps * unit_s, unit_s, f"{title}, in {name}")


def _is_credible(period_s: float) -> bool:
    return _CREDIBLE_RATES_HZ[0] <= 1 / period_s <= _CREDIBLE_RATES_HZ[1]


def _unit_by_size(level: float, step: float, rate_hz: float | None) -> float | None:
    if (unit_s := epoch_unit_s(level)) and _is_credible(step * unit_s):
        return unit_s
    if step < 2e-5 and any(least < level < most for least, most in _SERIAL_DAYS):
        return SECONDS["d"]
    if rate_hz:
        ticks = [*(10.0**-digits for digits in range(10)), 2.0**-15]
        nearest = min(ticks, key=lambda tick: abs(np.log(tick * step * rate_hz)))
        if 0.7 < nearest * step * rate_hz < 2.1:
            return nearest
    least, most = _USUAL_RATES_HZ
    return next((SECONDS[u] for u in _METRIC if least <= 1 / (step * SECONDS[u]) < most), None)


def _unwrapped(stamps: Floats, wraps: tuple[float, ...], step: float) -> Floats:
    """Return stamps that count on where they fell from the top of their range to its bottom."""
    steps = np.diff(stamps)
    for fall in np.unique(-steps[steps < -20 * step])[:100]:
        wrap = min((each for each in wraps if each > fall), default=np.inf)
        slack = min(wrap / 8, 50 * step)
        if wrap - fall <= slack and np.nanpercentile(np.abs(stamps[:100_000]), 90) <= wrap:
            turns = (np.abs(steps + wrap) <= slack).astype(int) - (np.abs(steps - wrap) <= slack)
            return stamps + wrap * np.concatenate([[0], np.cumsum(turns)])
    return stamps
