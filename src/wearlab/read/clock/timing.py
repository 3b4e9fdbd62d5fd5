"""Where a stream's times come from, and in which unit they are."""

import re
from dataclasses import dataclass, replace
from math import log
from typing import Any

from wearlab.arrays import Floats
from wearlab.read.table.dates import Moments
from wearlab.read.table.headings import Heading, unit_of

EPOCH_RANGE_S = (9e8, 4.2e9)  # 1998 to 2103
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86_400.0}
METRIC = (1.0, 1e-3, 1e-6, 1e-9)
_EPOCHS_S = {
    86_400.0: (-25_569 * 86_400.0, -719_529 * 86_400.0),  # of spreadsheets, and of MATLAB
    1e-7: (-62_135_596_800.0, -11_644_473_600.0),  # of .NET, and of Windows
}
# No two units put a rate in this range, and a rate just outside it fits none.
_USUAL_RATES_HZ = (3.0, 950.0)
_CREDIBLE_RATES_HZ = (0.5, 7_000.0)


@dataclass(frozen=True)
class TimeColumn:
    """A column of dates, of numbers in some unit, or of sample counts.

    Attributes:
        day_column: Where the date is, if this column holds only the time of day.
        whole_seconds: The column of which this one may hold only the fractions.
        tick_s: What 1 is worth, if the exporter tells.
        is_slow: Whether it times only channels that may take seconds for a sample.
        fineness: The share of the sample's rows in which it moves on.
    """

    column: int
    of_dates: bool = False
    is_counter: bool = False
    unit: str = ""
    day_column: int | None = None
    whole_seconds: "TimeColumn | None" = None
    tick_s: float | None = None
    is_slow: bool = False
    fineness: float = 1.0

    def cells(self, columns: dict[int, Any]) -> Floats:
        """Return its own numbers or seconds as they were read."""
        return columns[self.column].seconds if self.of_dates else columns[self.column]

    def dates(self, columns: dict[int, Any]) -> Moments:
        """Return its times of day together with their dates."""
        own: Moments = columns[self.column]
        if self.day_column is None:
            return own
        days: Moments = columns[self.day_column]
        return replace(days, seconds=days.seconds + own.seconds)

    def numbers(self) -> set[int]:
        """Return the columns of numbers that it takes."""
        more = self.whole_seconds.numbers() if self.whole_seconds else set()
        return more if self.of_dates else more | {self.column}

    def moments(self) -> set[int]:
        """Return the columns of dates and times of day that it takes."""
        own = {n for n in (self.column, self.day_column) if self.of_dates and n is not None}
        return own | (self.whole_seconds.moments() if self.whole_seconds else set())


@dataclass(frozen=True)
class Timing:
    """A time column, or else a rate by which the rows are counted.

    Attributes:
        start_s: The first row's time in seconds since 1970, if the exporter tells.
        capture_rows: The rows of each separate capture, or 0.
        counts_own_rows: Whether the table's other rows are of other sensors, and take no time.
    """

    column: TimeColumn | None = None
    rate_hz: float | None = None
    date_order: str | None = None
    start_s: float | None = None
    capture_rows: int = 0
    counts_own_rows: bool = False


def time_unit_in(heading: Heading) -> str:
    """Return the unit in a name such as `t (ms)`, `seconds_elapsed` or `timestampMs`."""
    words = re.split(r"[\W_]+", heading.words)
    glued = re.match(
        r".*(?:time(?!stamp)|stamp|epoch|elapsed|start|end)(?:in)?(\w*)$", heading.words
    )
    units = [unit_of(word) for word in (*words, glued[1] if glued else "") if len(word) > 1]
    return next((unit for unit in (heading.unit, *units) if unit in SECONDS), "")


def epoch_unit_s(number: float) -> float | None:
    """Return the unit in which `number` is a present-day Unix time, if there is one."""
    return next((u for u in METRIC if EPOCH_RANGE_S[0] < number * u < EPOCH_RANGE_S[1]), None)


def epoch_of(number: float, unit_s: float) -> float | None:
    """Return when a clock that shows `number` today was at 0, in seconds since 1970."""
    epochs = _EPOCHS_S.get(unit_s, (0.0,))
    return next(
        (e for e in epochs if EPOCH_RANGE_S[0] < number * unit_s + e < EPOCH_RANGE_S[1]), None
    )


def is_credible(period_s: float) -> bool:
    """Tell whether a motion sensor could have this time between its samples."""
    return _CREDIBLE_RATES_HZ[0] <= 1 / period_s <= _CREDIBLE_RATES_HZ[1]


def unit_by_size(level: float, step: float, rate_hz: float | None, is_slow: bool) -> float | None:
    """Return what 1 is worth in stamps near `level` that advance by `step`, if only one fits."""
    for unit_s in (*METRIC, *_EPOCHS_S):
        if epoch_of(level, unit_s) is not None and (
            is_credible(step * unit_s) or (is_slow and unit_s in METRIC)
        ):
            return unit_s
    if rate_hz:
        ticks = [*(10.0**-digits for digits in range(10)), 2.0**-15]
        nearest = min(ticks, key=lambda tick: abs(log(tick * step * rate_hz)))
        if 0.7 < nearest * step * rate_hz < 2.1:
            return nearest
    least, most = (0.1, 100.0) if is_slow else _USUAL_RATES_HZ
    if 1 / step >= most:  # in any smaller unit, no sensor is this fast
        return 1.0 if is_credible(step) else None
    return next((unit for unit in METRIC if least <= 1 / (step * unit) < most), None)
