"""From seconds in a recording to clock times and calendar days."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timezone
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wearlab.arrays import Floats, Texts
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.recording import Recording

if TYPE_CHECKING:
    import pandas as pd

DAY_S = 86_400.0
_HOUR_S = 3600.0
_SLACK_S = 2.0

# For each second at which a clock jumps, by how much.
Jumps = dict[float, float]


@dataclass(frozen=True)
class Day:
    """A span from midnight to midnight; without a calendar, 24 hours that have no `date`."""

    date: date | None
    start: float
    end: float


@dataclass(frozen=True)
class Calendar:
    """When second 0 was, with its time zone if that is known; None if the file does not tell.

    Attributes:
        slips: Where the recording's seconds and the time since the origin diverge.
        offsets: Where the file's own offset from UTC changes, if no zone says so.
    """

    origin: "pd.Timestamp | None"
    slips: Jumps = field(default_factory=dict)
    offsets: Jumps = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        origin: str | None,
        zone: str | None,
        wanted: str | None = None,
        changes: Iterable[tuple[float, float]] = (),
        skips: Iterable[float] = (),
    ) -> Self:
        """Place an origin in the file's `zone`, and show it in the `wanted` one.

        A clock that names no zone is taken to have been set in the wanted one. `changes` are the
        recording's `clock_changes`, and `skips` the ends of its gaps of just an hour.
        """
        import pandas as pd

        try:
            pd.Timestamp(0, tz=wanted)
        except (KeyError, ValueError, OSError) as error:
            raise WearlabError(f"--zone {wanted} is unknown. Try one like Europe/Oslo.") from error
        if origin is None:
            return cls(None)
        moment = pd.Timestamp(origin).as_unit("us")
        if not (zone or wanted or moment.tz):
            return cls(moment, slips=dict(sorted(changes)))
        if moment.tz is None:
            moment = moment.tz_localize(zone or wanted, ambiguous=True, nonexistent="shift_forward")
        if not wanted:
            is_fixed = isinstance(moment.tz, timezone)
            return cls(moment, offsets=dict(sorted(changes)) if is_fixed else {})
        calendar = cls(moment.tz_convert(wanted))
        for second in () if zone else skips:  # a clock that was put forward left no real gap
            around = calendar.local(second - _HOUR_S + np.array([-_SLACK_S, _SLACK_S]))
            if (around[1] - around[0]).total_seconds() > _HOUR_S:
                calendar.slips[second] = -_HOUR_S
        return calendar

    def to_json(self) -> dict[str, Any]:
        """Return plain data."""
        origin, zone = self.origin, self.origin and self.origin.tz
        return {
            "origin": None if origin is None else origin.isoformat(),
            "zone": None if zone is None or isinstance(zone, timezone) else str(zone),
            "jumps": [list(map(list, each.items())) for each in (self.slips, self.offsets)],
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Rebuild what `to_json` gave."""
        import pandas as pd

        origin = pd.Timestamp(data["origin"]).as_unit("us") if data["origin"] else None
        if origin is not None and data["zone"]:
            origin = origin.tz_convert(data["zone"])
        return cls(origin, *map(dict, data["jumps"]))

    def seconds_until(self, later: "Calendar", second: float) -> float | None:
        """Return the time from a second to another's origin; None unless their clocks compare."""
        mine, theirs = self.origin, later.origin
        if mine is None or theirs is None or (mine.tz is None) != (theirs.tz is None):
            return None
        return float((theirs - self.times(np.array([second]))[0]).total_seconds())

    def followed_by(self, later: "Calendar", shift_s: float) -> "Calendar":
        """Return the calendar of this recording and of a later one that starts at `shift_s`."""
        ahead = later.local(np.zeros(1))[0] - self.local(np.array([shift_s]))[0]
        change_s = 900.0 * round(ahead.total_seconds() / 900)
        slips, offsets = (
            {second + shift_s: jump for second, jump in each.items()}
            for each in (later.slips, later.offsets)
        )
        offsets = ({shift_s: change_s} if change_s else {}) | offsets
        return Calendar(self.origin, self.slips | slips, self.offsets | offsets)

    def times(self, seconds: Floats) -> "pd.DatetimeIndex":
        """Return the moments, to the millisecond; NaT without an origin."""
        import pandas as pd

        if self.origin is None:
            return pd.DatetimeIndex(np.full(len(seconds), "NaT", "M8[us]"))
        return self.origin + pd.TimedeltaIndex(_ms(seconds + _jumped(self.slips, seconds)))

    def local(self, seconds: Floats) -> "pd.DatetimeIndex":
        """Return what the clock on the wall showed."""
        return self.times(seconds).tz_localize(None) + _ms(_jumped(self.offsets, seconds))

    def stamps(self, seconds: Floats) -> Texts:
        """Return the clock times in ISO 8601, with their offset from UTC if it is known."""
        if self.origin is None:
            return np.full(len(seconds), "")
        local = self.local(seconds).to_numpy()
        stamps: Texts = np.datetime_as_string(local, "ms")
        if self.origin.tz is None:
            return stamps
        ahead = (local - self.times(seconds).tz_convert(None).to_numpy()) // np.timedelta64(1, "m")
        minutes, which = np.unique(ahead, return_inverse=True)
        offsets = [f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.tolist()]
        return np.strings.add(stamps, np.array(offsets, str)[which])

    def clock_times(self, seconds: Floats) -> list[str]:
        """Return the dates and times to the second, as pages show them."""
        return [stamp[:19].replace("T", " ") for stamp in self.stamps(seconds)]

    def dated(self, note: Note) -> Note:
        """Return a note on the recording with clock times, if those are known."""
        if self.origin is None:
            return note
        return note.dated(lambda second: self.clock_times(np.array([second]))[0])

    def days(self, start: float, end: float) -> list[Day]:
        """Return the days that a span touches. One lasts 23 or 25 hours if the clocks change."""
        import pandas as pd

        last = max(start, end - 0.002)
        if self.origin is None:
            numbers = range(math.floor(start / DAY_S), math.floor(last / DAY_S) + 1)
            return [Day(None, n * DAY_S, (n + 1) * DAY_S) for n in numbers]
        first_day, last_day = self.local(np.array([start, last])).normalize()
        dates = pd.date_range(first_day, last_day + pd.Timedelta(days=1))
        earlier = np.ones(len(dates), bool)
        midnights = dates.tz_localize(self.origin.tz, earlier, nonexistent="shift_forward")
        edges = (midnights - self.origin).total_seconds().to_numpy()
        for second, jump in (self.slips | self.offsets).items():
            edges = np.where(edges > second - _SLACK_S, np.maximum(edges - jump, second), edges)
        return list(map(Day, dates.date, edges.tolist(), edges[1:].tolist()))


class Clock:
    """Gathers a recording's `Calendar` from its chunks.

    Args:
        zone: The time zone to show, if not the file's own.
    """

    def __init__(self, zone: str | None = None) -> None:
        self._wanted = zone
        self._first: tuple[str | None, str | None] | None = None
        self._changes: list[tuple[float, float]] = []
        self._skips: list[float] = []

    def add(self, chunk: Recording) -> None:
        """Take the next chunk."""
        self._first = self._first or (chunk.origin, chunk.zone)
        self._changes += chunk.clock_changes
        if self._wanted and chunk.streams:
            times = max((each.times for each in chunk.streams.values()), key=len)
            steps = np.diff(times, prepend=chunk.start)
            self._skips += times[np.abs(steps - _HOUR_S) < _SLACK_S].tolist()

    def calendar(self) -> Calendar:
        """Return the calendar, as far as the chunks have told it."""
        origin, zone = self._first or (None, None)
        return Calendar.of(origin, zone, self._wanted, self._changes, self._skips)


def _jumped(jumps: Jumps, seconds: Floats) -> Floats:
    """Return the sum of the jumps up to each second."""
    passed = np.searchsorted(list(jumps), seconds + 1e-4)
    return np.asarray(np.cumsum([0.0, *jumps.values()])[passed])


def _ms(seconds: Floats) -> "np.typing.NDArray[np.timedelta64]":
    return (seconds * 1000).round().astype("m8[ms]")
