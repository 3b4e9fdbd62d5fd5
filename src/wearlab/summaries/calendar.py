"""From seconds in a recording to clock times and calendar days."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING, Any, Self, TypeAlias
from zoneinfo import ZoneInfo

import numpy as np

from wearlab.arrays import Floats, Texts
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.recording import Recording
from wearlab.spans import Spans

if TYPE_CHECKING:
    import pandas as pd

DAY_S = 86_400.0
_HOUR_S = 3600.0
_SLACK_S = 2.0
_SECOND = np.timedelta64(1, "s")
_FIXED_ZONE = re.compile(r"(?i)(?:UTC)?([+-]\d\d):?(\d\d)|UTC")

# For each second at which a clock jumps, by how much.
Jumps = dict[float, float]
Datetimes: TypeAlias = "np.typing.NDArray[np.datetime64]"


@dataclass(frozen=True)
class Day:
    """A span from midnight to midnight; without a calendar, 24 hours that have no `date`."""

    date: date | None
    start: float
    end: float


@dataclass(frozen=True)
class Calendar:
    """A recording's place in time. Only `origin`, `times` and `local` import pandas, which is slow.

    Attributes:
        began: When second 0 was, with its time zone if that is known; None without dates.
        slips: Where the recording's seconds and the time since the origin diverge.
        offsets: Where the file's own offset from UTC changes, if no zone says so.
    """

    began: datetime | None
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
        if (shown := _zone_named(wanted)) is None and wanted:
            raise WearlabError(f"--zone {wanted} is unknown. Try one like Europe/Oslo.")
        if origin is None:
            return cls(None)
        moment = datetime.fromisoformat(origin)
        if (own := moment.tzinfo or _zone_named(zone) or shown) is None:
            return cls(moment, slips=dict(sorted(changes)))
        moment = moment.replace(tzinfo=own).astimezone(UTC).astimezone(shown or own)
        if shown is None:
            return cls(moment, offsets=dict(sorted(changes)) if isinstance(own, timezone) else {})
        calendar = cls(moment)
        for second in () if zone else skips:  # a clock that was put forward left no real gap
            before, after = calendar.wall_clock(second - _HOUR_S + np.array([-_SLACK_S, _SLACK_S]))
            if (after - before) / _SECOND > _HOUR_S:
                calendar.slips[second] = -_HOUR_S
        return calendar

    def to_json(self) -> dict[str, Any]:
        """Return plain data."""
        return {
            "origin": None if self.began is None else self.began.isoformat(),
            "zone": self.zone.key if isinstance(self.zone, ZoneInfo) else None,
            "jumps": [list(map(list, each.items())) for each in (self.slips, self.offsets)],
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        """Rebuild what `to_json` gave."""
        began = datetime.fromisoformat(data["origin"]) if data["origin"] else None
        if began is not None and data["zone"]:
            began = began.astimezone(ZoneInfo(data["zone"]))
        return cls(began, *map(dict, data["jumps"]))

    @property
    def zone(self) -> tzinfo | None:
        """The time zone, if it is known."""
        return None if self.began is None else self.began.tzinfo

    @property
    def zero(self) -> np.datetime64:
        """Second 0 in UTC, or without a zone on the file's own clock; NaT without dates."""
        return np.datetime64("NaT", "us") if self.began is None else _instant(self.began)

    @property
    def skipped(self) -> Spans:
        """The gaps that are only a clock's being put forward, and in which no time passed."""
        return [(second + jump, second) for second, jump in self.slips.items() if self.zone]

    def seconds_until(self, later: "Calendar", second: float) -> float | None:
        """Return the time from a second to another's origin; None unless their clocks compare."""
        if self.began is None or later.began is None or (self.zone is None) != (later.zone is None):
            return None
        return float((later.zero - self._instants(np.array([second]))[0]) / _SECOND)

    def followed_by(self, later: "Calendar", shift_s: float) -> "Calendar":
        """Return the calendar of this recording and of a later one that starts at `shift_s`."""
        ahead = later.wall_clock(np.zeros(1))[0] - self.wall_clock(np.array([shift_s]))[0]
        change_s = 900.0 * round(ahead / _SECOND / 900)
        slips, offsets = (
            {second + shift_s: jump for second, jump in each.items()}
            for each in (later.slips, later.offsets)
        )
        offsets = ({shift_s: change_s} if change_s else {}) | offsets
        return Calendar(self.began, self.slips | slips, self.offsets | offsets)

    def wall_clock(self, seconds: Floats) -> Datetimes:
        """Return what the clock on the wall showed, to the millisecond; NaT without dates."""
        instants = self._instants(seconds)
        return instants + _ms(_utc_offsets_s(self.zone, instants) + _jumped(self.offsets, seconds))

    def stamps(self, seconds: Floats) -> Texts:
        """Return the clock times in ISO 8601, with their offset from UTC if it is known."""
        if self.began is None:
            return np.full(len(seconds), "")
        local = self.wall_clock(seconds)
        stamps: Texts = np.datetime_as_string(local, "ms")
        if self.zone is None:
            return stamps
        ahead = (local - self._instants(seconds)) // np.timedelta64(1, "m")
        minutes, which = np.unique(ahead, return_inverse=True)
        offsets = [f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.tolist()]
        return np.strings.add(stamps, np.array(offsets, str)[which])

    def clock_times(self, seconds: Floats) -> list[str]:
        """Return the dates and times to the second, as pages show them."""
        return [stamp[:19].replace("T", " ") for stamp in self.stamps(seconds)]

    def dated(self, note: Note) -> Note:
        """Return a note on the recording with clock times, if those are known."""
        if self.began is None:
            return note
        return note.dated(lambda second: self.clock_times(np.array([second]))[0])

    def days(self, start: float, end: float) -> list[Day]:
        """Return the days that a span touches. One lasts 23 or 25 hours if the clocks change."""
        last = max(start, end - 0.002)
        if self.began is None:
            numbers = range(math.floor(start / DAY_S), math.floor(last / DAY_S) + 1)
            return [Day(None, n * DAY_S, (n + 1) * DAY_S) for n in numbers]
        first_day, last_day = self.wall_clock(np.array([start, last])).astype("M8[D]")
        dates = np.arange(first_day, last_day + 2).tolist()
        midnights = [_instant(datetime.combine(each, time(), self.zone)) for each in dates]
        edges = (np.array(midnights, "M8[us]") - self.zero) / _SECOND
        for second, jump in (self.slips | self.offsets).items():
            edges = np.where(edges > second - _SLACK_S, np.maximum(edges - jump, second), edges)
        return list(map(Day, dates, edges.tolist(), edges[1:].tolist()))

    @property
    def origin(self) -> "pd.Timestamp | None":
        """When it `began`, for pandas."""
        return None if self.began is None else self.times(np.zeros(1))[0]

    def times(self, seconds: Floats) -> "pd.DatetimeIndex":
        """Return the moments in their zone, for pandas; NaT without dates."""
        import pandas as pd

        times = pd.DatetimeIndex(self._instants(seconds))
        return times.tz_localize(UTC).tz_convert(self.zone) if self.zone else times

    def local(self, seconds: Floats) -> "pd.DatetimeIndex":
        """Return the `wall_clock`, for pandas."""
        import pandas as pd

        return pd.DatetimeIndex(self.wall_clock(seconds))

    def _instants(self, seconds: Floats) -> Datetimes:
        return self.zero + _ms(seconds + _jumped(self.slips, seconds))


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


def _zone_named(name: str | None) -> tzinfo | None:
    """Return the zone of a name such as `Europe/Oslo` or `UTC+01:00`, if there is one."""
    try:
        if fixed := _FIXED_ZONE.fullmatch(name or ""):
            return datetime.strptime("".join(fixed.groups("")) or "Z", "%z").tzinfo
        return ZoneInfo(name) if name else None
    except (KeyError, ValueError, OSError):
        return None


def _instant(moment: datetime) -> np.datetime64:
    return np.datetime64(moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta()), "us")


def _utc_offsets_s(zone: tzinfo | None, instants: Datetimes) -> Floats | float:
    """Return how far a zone is ahead of UTC at each instant; it changes only on the minute."""
    if not isinstance(zone, ZoneInfo):
        return 0.0 if zone is None else (zone.utcoffset(None) or timedelta()).total_seconds()
    minutes, which = np.unique(instants.astype("M8[m]").astype(int), return_inverse=True)
    offsets = [datetime.fromtimestamp(60 * each, zone).utcoffset() for each in minutes.tolist()]
    return np.asarray(np.array(offsets, "m8[s]")[which] / _SECOND)


def _jumped(jumps: Jumps, seconds: Floats) -> Floats:
    """Return the sum of the jumps up to each second."""
    passed = np.searchsorted(list(jumps), seconds + 1e-4)
    return np.asarray(np.cumsum([0.0, *jumps.values()])[passed])


def _ms(seconds: Floats) -> "np.typing.NDArray[np.timedelta64]":
    return (seconds * 1000).round().astype("m8[ms]")
