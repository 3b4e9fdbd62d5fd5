"""From seconds in a recording to clock times and calendar days."""

import math
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Self

import numpy as np

from wearlab.arrays import Floats, Texts
from wearlab.errors import WearlabError

if TYPE_CHECKING:
    import pandas as pd

DAY_S = 86_400.0


@dataclass(frozen=True)
class Day:
    """A span from midnight to midnight; without a calendar, 24 hours that have no `date`."""

    date: date | None
    start: float
    end: float


@dataclass(frozen=True)
class Calendar:
    """When second 0 was, with its time zone if that is known; None if the file does not tell."""

    origin: "pd.Timestamp | None"

    @classmethod
    def of(cls, origin: str | None, zone: str | None, wanted: str | None = None) -> Self:
        """Place an origin in the file's `zone`, and show it in the `wanted` one.

        A clock that names no zone is taken to have been set in the wanted one.
        """
        import pandas as pd

        try:
            pd.Timestamp(0, tz=wanted)
        except (KeyError, ValueError, OSError) as error:
            raise WearlabError(f"--zone {wanted} is unknown. Try one like Europe/Oslo.") from error
        if origin is None:
            return cls(None)
        moment = pd.Timestamp(origin).as_unit("us")
        if moment.tz is None and (zone or wanted):
            moment = moment.tz_localize(zone or wanted, ambiguous=True, nonexistent="shift_forward")
        return cls(moment.tz_convert(wanted or zone) if wanted or zone else moment)

    def times(self, seconds: Floats) -> "pd.DatetimeIndex":
        """Return the clock times, to the millisecond; NaT without an origin."""
        import pandas as pd

        if self.origin is None:
            return pd.DatetimeIndex(np.full(len(seconds), "NaT", "M8[us]"))
        origin = self.origin.round("ms") if self.origin.tz is None else self.origin
        since = (seconds * 1000).round().astype("m8[ms]")
        return origin + pd.TimedeltaIndex(since)

    def stamps(self, seconds: Floats) -> Texts:
        """Return the clock times in ISO 8601, with their offset from UTC if it is known."""
        if self.origin is None:
            return np.full(len(seconds), "")
        times = self.times(seconds)
        local = times.tz_localize(None).to_numpy()
        stamps: Texts = np.datetime_as_string(local, "ms")
        if times.tz is None:
            return stamps
        ahead = (local - times.tz_convert(None).to_numpy()) // np.timedelta64(1, "m")
        minutes, which = np.unique(ahead, return_inverse=True)
        offsets = [f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.tolist()]
        return np.strings.add(stamps, np.array(offsets, str)[which])

    def days(self, start: float, end: float) -> list[Day]:
        """Return the days that a span touches. One lasts 23 or 25 hours if the clocks change."""
        import pandas as pd

        last = max(start, end - 0.002)
        if self.origin is None:
            numbers = range(math.floor(start / DAY_S), math.floor(last / DAY_S) + 1)
            return [Day(None, n * DAY_S, (n + 1) * DAY_S) for n in numbers]
        first_day, last_day = self.times(np.array([start, last])).tz_localize(None).normalize()
        dates = pd.date_range(first_day, last_day + pd.Timedelta(days=1))
        earlier = np.ones(len(dates), bool)
        midnights = dates.tz_localize(self.origin.tz, earlier, nonexistent="shift_forward")
        edges = (midnights - self.origin).total_seconds().tolist()
        return list(map(Day, dates.date, edges, edges[1:]))
