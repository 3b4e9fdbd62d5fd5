"""Finding the columns that tell the time, and the best of them."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.read.clock.timing import EPOCH_RANGE_S, SECONDS, TimeColumn, time_unit_in
from wearlab.read.streams import StreamColumns
from wearlab.read.table.cells import is_number
from wearlab.read.table.dates import Moments, has_time_of_day
from wearlab.read.table.headings import kind_of
from wearlab.read.table.sheet import Sheet

_TIME = re.compile(r"time|stamp|epoch|elapsed|zeit|tiempo|temps|tempo|tijd|clock|unix|^(ts?|tid)$")
_SENSOR = r"(acc|gyr|mag)[a-z]*|[agw]"
_SENSORS_TIME = re.compile(rf"^ts?[\W_]({_SENSOR})$|^({_SENSOR})[\W_]ts?$")
_NO_TIME = re.compile(r"delta|diff|interval|period|duration|zone|offset|latency|^dt$")
_COUNTER = re.compile(r"packet|counter|sample|index|frame|seq|^(n|i|idx|nr|no|row|count)$")


def time_columns(
    sheet: Sheet, taken: Collection[int] = (), named: int | None = None
) -> list[TimeColumn]:
    """Return every column that might tell the time, or only the one that the user named."""
    dated = [n for n in range(sheet.width) if n not in taken and sheet.holds_moments(n)]
    days = [n for n in dated if not any(has_time_of_day(row[n]) for row in sheet.sample)]
    found = [
        _of_dates(sheet, n, days) if n in dated else _of_numbers(sheet, n, n == named)
        for n in range(sheet.width)
        if n not in taken and n not in days
    ]
    times = [each for each in found if each]
    times = [_with_whole_seconds(sheet, each, times) for each in times]
    if named is not None:
        return [each for each in times if each.column == named]
    # Without a name, a smooth signal can pass for a clock: trust only dates, or else the first.
    unnamed = [each for each in times if not (sheet.names[each.column] or each.is_counter)]
    trusted = [each for each in unnamed if each.of_dates] or unnamed[:1]
    return [each for each in times if each in trusted or each not in unnamed]


def named_as_time(sheet: Sheet) -> int | None:
    """Return the first column whose name speaks of the time, whatever its cells."""
    names = (heading.letters for heading in sheet.headings[: sheet.width])
    return next(
        (n for n, e in enumerate(names) if _TIME.search(e) and not _NO_TIME.search(e)), None
    )


def best_time_column(
    sheet: Sheet, times: list[TimeColumn], stream: StreamColumns, signals: set[int], has_rate: bool
) -> TimeColumn | None:
    """Return the stream's own clock if it has one, else the finest and most absolute one."""
    stem, start = stream.stem, min(stream.columns)
    are_spread = any(min(signals) < each.column < max(signals) for each in times)

    def merit(each: TimeColumn) -> tuple[Any, ...]:
        name = sheet.headings[each.column].letters
        own = len(stem) >= 3 and (name.startswith(stem[:3]) or name.endswith(stem))
        foreign = bool(kind_of(name)) or name.startswith(("location", "gps"))
        usable = round(3 * each.fineness) if has_rate or not each.is_counter else -1
        between = sum(each.column < n < start for n in signals) if each.column < start else 1e9
        size = 0 if each.of_dates else np.nanmax(sheet.sample_numbers(each.column), initial=0)
        is_absolute = size > EPOCH_RANGE_S[0] or each.whole_seconds is not None
        is_beside = are_spread and between == 0 and each.fineness > 0.9 and not each.is_counter
        ranks = (own, is_beside, not foreign, usable, not each.is_counter, -between * are_spread)
        return *ranks, is_absolute, size > 0

    return max(times, key=merit, default=None)


def _with_whole_seconds(sheet: Sheet, time: TimeColumn, times: list[TimeColumn]) -> TimeColumn:
    """Return a column of less than a second with the column of whole seconds that it completes."""
    if time.of_dates or SECONDS.get(time.unit, 1) >= 1:
        return time
    if not np.nanmax(sheet.sample_numbers(time.column), initial=0) * SECONDS[time.unit] <= 1:
        return time
    for each in sorted(times, key=lambda each: abs(each.column - time.column)):
        if each.fineness < 0.7 and each.unit in ("", "s") and not each.is_counter:
            cells = [row[each.column] for row in sheet.sample]
            seconds = (
                Moments.parse(cells).seconds if each.of_dates else sheet.sample_numbers(each.column)
            )
            if not np.nansum(seconds % 1):
                return replace(time, whole_seconds=each, fineness=1.0)
    return time


def _are_steady(steps: Floats) -> bool:
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < usual / 2) > 0.7)


def _of_dates(sheet: Sheet, column: int, days: list[int]) -> TimeColumn:
    moments = Moments.parse([row[column] for row in sheet.sample])
    lacks_day = not any(moments.day_texts) and np.nanmax(moments.seconds, initial=0) < 2e5
    day_column = days[0] if days and lacks_day else None
    fineness = np.mean(np.diff(moments.seconds) != 0) if len(sheet.sample) > 1 else 1
    return TimeColumn(column, of_dates=True, day_column=day_column, fineness=float(fineness))


def _of_numbers(sheet: Sheet, column: int, is_named: bool) -> TimeColumn | None:
    heading = sheet.headings[column]
    name = heading.letters
    unit = time_unit_in(heading)
    is_time = _TIME.search(name) or _SENSORS_TIME.search(heading.words)
    says_time = bool((unit or is_time) and not _NO_TIME.search(name))
    says_counter = bool(_COUNTER.search(name)) and not says_time
    if not (is_named or says_time or says_counter or not name):
        return None
    if not sheet.holds(column, is_number):
        return None
    numbers = sheet.sample_numbers(column)
    steps = np.diff(numbers[np.isfinite(numbers)])
    if not len(steps):
        return TimeColumn(column, is_counter=says_counter, unit=unit)
    usual = np.median(steps)
    if not (is_named or says_time):
        in_turns = np.convolve(steps, np.ones(6), "valid")  # as the rows of several devices come
        is_steady = _are_steady(steps) or (steps.min() >= 0 and _are_steady(in_turns))
        is_epoch = (
            not name and np.nanmedian(numbers) > EPOCH_RANGE_S[0] and np.mean(steps >= 0) > 0.8
        )
        says_counter = usual == 1 and not is_epoch
        if not (says_counter if name else is_steady or is_epoch):
            return None
    fineness = float(np.mean(steps > 0) - np.mean(steps < 0))
    return TimeColumn(column, is_counter=says_counter, unit=unit, fineness=fineness)
