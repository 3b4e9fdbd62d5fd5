"""When a recording began on the calendar, and in which time zone."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from wearlab.read.clock.repair import RepairedClock
from wearlab.read.clock.stamps import Clock
from wearlab.read.clock.timing import SECONDS, TimeColumn, Timing, epoch_unit_s
from wearlab.read.table.dates import DAY_S, Moments, utc_offset_s, zone_in, zone_name
from wearlab.read.table.sheet import Sheet

_CALENDAR_S = (1000 * DAY_S, 1e10)
_HOUR_S, _SLACK_S = 3600.0, 2.0

Changes = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class AnchorRow:
    """One of a table's first rows, which ties its time columns to the recording's clock.

    Attributes:
        times: All time columns of the table; `timing` is the one in use.
        elapsed_s: The row's time on the recording's clock.
    """

    sheet: Sheet
    times: list[TimeColumn]
    timing: Timing
    row: int
    elapsed_s: float

    def zeros(self) -> list[tuple[float, float]]:
        """Return, for each time column, its unit in seconds and what it showed at time 0."""
        zeros = []
        for time in self._shown():
            if time.of_dates:
                for seconds in self._dates(text := self._text(time)):
                    zeros += [(1.0, seconds), (1.0, seconds + utc_offset_s(text))]
            elif time.unit and not time.whole_seconds:
                unit_s = SECONDS[time.unit]
                zeros.append((unit_s, self._number(time) * unit_s - self.elapsed_s))
        return [(unit_s, float(seconds)) for unit_s, seconds in zeros if np.isfinite(seconds)]

    def origin(self, clock: Clock, origin_s: float, stated: str) -> tuple[str | None, str | None]:
        """Return time 0 on the device's own clock, and its zone; `stated` is the preamble's."""
        own = None if clock.epoch_s is None else origin_s + clock.epoch_s
        time = self.timing.column
        time = time and (time.whole_seconds or time)
        if own is not None and time and time.of_dates:
            text = self._text(time, 0 if self.row >= len(self.sheet.sample) else None)
            return _iso(own + utc_offset_s(text)), zone_in(text)
        texts = [self._text(each) for each in self._shown() if each.of_dates and each.fineness]
        for text, lead_s in [*((text, 0.0) for text in texts), (stated, self.elapsed_s)]:
            dates = self._dates(text) if text else []
            if len(dates) != 1 or not _iso(local := dates[0] + lead_s + utc_offset_s(text)):
                continue
            if own is None:
                return _iso(local), zone_in(text)
            offset_s = round((local - own) / 900) * 900
            if clock.epoch_s == 0 and abs(offset_s) < DAY_S and abs(local - own - offset_s) < 60:
                return _iso(own + offset_s), zone_in(text) or zone_name(offset_s)
        if own is not None:
            return _iso(own), "UTC" if clock.epoch_s == 0 else None
        moving = (each for each in self._shown() if each.fineness and not each.of_dates)
        for number in map(self._number, moving):
            # Seconds or milliseconds; nanoseconds since a phone was started look like microseconds.
            if (unit_s := epoch_unit_s(number) or 0) >= 1e-3 and number * unit_s != origin_s:
                is_own = abs(number * clock.unit_s - origin_s - self.elapsed_s) < 1
                return (None, None) if is_own else (_iso(number * unit_s - self.elapsed_s), "UTC")
        return None, None

    def _shown(self) -> list[TimeColumn]:
        return self.times if self.row < len(self.sheet.sample) else []

    def _text(self, time: TimeColumn, row: int | None = None) -> str:
        cells = self.sheet.sample[self.row if row is None else row]
        return " ".join(cells[n] for n in (time.day_column, time.column) if n is not None)

    def _number(self, time: TimeColumn) -> float:
        return float(self.sheet.sample_numbers(time.column)[self.row])

    def _dates(self, text: str) -> list[float]:
        readings = Moments.parse([text]).readings(self.timing.date_order)
        return [float(seconds) - self.elapsed_s for (seconds,) in readings]


def clock_changes(clock: Clock, repaired: RepairedClock, origin_s: float) -> Changes:
    """Return the changes of daylight saving time: a new offset, or an hour that comes twice."""
    changes = [(stamp - origin_s, by_s) for stamp, by_s in clock.changes]
    moves = np.diff([repaired.shift, *repaired.restarts.values()])
    for row, moved_s in zip(repaired.restarts, moves, strict=True):
        if abs(moved_s - _HOUR_S) < _SLACK_S:
            changes.append((float(repaired.times[row]), -_HOUR_S))
    return tuple(changes)


def _iso(seconds: float) -> str | None:
    if not _CALENDAR_S[0] < seconds < _CALENDAR_S[1]:
        return None
    moment = datetime(1970, 1, 1) + timedelta(milliseconds=round(seconds * 1000))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")
