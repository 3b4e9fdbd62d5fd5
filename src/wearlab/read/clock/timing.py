"""Where a stream's times are to come from."""

from dataclasses import dataclass
from typing import Any

from wearlab.arrays import Floats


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
