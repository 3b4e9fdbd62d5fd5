"""Dates and times of day, as seconds."""

import re
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Any, Self

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.notes import Note, Setting
from wearlab.read.table.cells import as_floats

DAY_S = 86_400
_CLOCK_SET_S = 365 * DAY_S  # an unset clock starts in 1970
_NO_DAY = np.int8(-1)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    r"|\d\d?\.?[- ][a-z]{3,9}\.?[- ](?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? \d{4}|\d{1,3} days?"
)
_MOMENT = (
    rf"(?i)^(?P<day>{_DAY})?[ t_,]*(?:(?P<hour>\d+):(?P<minute>\d\d?)(?::(?P<second>\d\d?))?"
    r"(?:(?P<mark>[.,:_])(?P<fraction>\d*))? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?:z|utc|gmt)?(?P<zone>[+-]\d\d?(?::?\d\d)?)?"
    r" ?(?P<place>\[[\w/+-]+\]|\([a-z ]+\)|[a-z]+/[\w/+-]+|[a-z]{1,3}[sdet]t)?)?$"
)
_MOMENT_PATTERN = re.compile(_MOMENT, re.ASCII)
# Other spellings, and how each becomes one of those above.
_RESPELT = {
    r"^(20\d\d)(0\d|1[0-2])([0-3]\d)[ T_-]?([0-2]\d):?([0-5]\d):?([0-5]\d)[.,_:]?(\d{3}|\d{6})?$": (
        r"\1-\2-\3 \4:\5:\6.\7"
    ),
    r"^[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) ([\d:.]+)( [A-Z]{3,4})? (\d{4})$": r"\1 \2 \5 \3",
    r"^[A-Z][a-z]{2} ([A-Z][a-z]{2}) +(\d\d?) ([\d:.]+) (GMT[+-][\d:]+) (\d{4})$": (
        r"\1 \2 \5 \3 \4"
    ),
    r"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? (.*)$": r"\1",
}
_FRACTION = re.compile(r"(?<=\d\.)\d{1,3}$")


def is_moment(cell: str) -> bool:
    """Tell whether a tidy cell is a date, a time of day, or both."""
    return bool((match := _match(cell)) and (match["day"] or match["hour"]))


def has_time_of_day(cell: str) -> bool:
    """Tell whether a tidy cell is a moment, and more than a date."""
    return bool((match := _match(cell)) and match["hour"])


def _match(cell: str) -> re.Match[str] | None:
    spelling = _spelling(cell)
    return _MOMENT_PATTERN.match(re.sub(spelling, _RESPELT[spelling], cell) if spelling else cell)


def _spelling(cell: str) -> str | None:
    return next((each for each in _RESPELT if len(cell) > 13 and re.match(each, cell)), None)


@dataclass(frozen=True, eq=False)
class Moments:
    """Parsed cells whose day is still as written, since only all of them tell its order.

    Attributes:
        seconds: Since the start of the day in UTC, or since 1970 for ISO text; NaN if unreadable.
        days: The day of each cell as an index into `day_texts`; -1 where there is none.
        zoned: Some cells in order, among them each that has another offset from UTC than the last.
    """

    seconds: Floats
    days: Any
    day_texts: list[str]
    zoned: tuple[str, ...] = ()

    @classmethod
    def parse(cls, cells: Any) -> Self:
        """Parse a list or an Arrow array of text, or one of microseconds since 1970."""
        import pyarrow as pa

        if isinstance(cells, pa.TimestampArray):
            return cls(as_floats(cells, np.int64) / 1e6, np.broadcast_to(_NO_DAY, len(cells)), [])
        import pyarrow.compute as pc

        cells = pc.utf8_trim_whitespace(pa.array(cells, pa.string()))
        first = (cells[0].as_py() or "") if len(cells) else ""
        if spelling := _spelling(first):
            cells = pc.replace_substring_regex(cells, spelling, _RESPELT[spelling])
        if (later_s := _after_the_first(cells)) is not None:
            one = cls.parse(cells[:1])
            return replace(one, seconds=one.seconds + later_s, days=one.days.repeat(len(cells)))
        if first.endswith("]"):  # the zone's name adds nothing
            cells = pc.utf8_rtrim_whitespace(pc.list_element(pc.split_pattern(cells, "["), 0))
        for zone in (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                cells[:1].cast(pa.timestamp("us", zone))  # failing on all of them takes long
                return cls.parse(cells.cast(pa.timestamp("us", zone)))._with_zones(cells)
        groups = pc.extract_regex(cells, _MOMENT)
        days = pc.dictionary_encode(pc.struct_field(groups, "day"))
        indices = days.indices.fill_null(-1).to_numpy().astype(np.int32)
        return cls(_seconds_of_day(groups), indices, days.dictionary.to_pylist())._with_zones(cells)

    @classmethod
    def concatenate(cls, chunks: "list[Moments]") -> Self:
        """Return the cells of all `chunks`, one after the other."""
        seconds = np.concatenate([chunk.seconds for chunk in chunks])
        zoned = tuple(cell for chunk in chunks for cell in chunk.zoned)
        if not any(chunk.day_texts for chunk in chunks):
            return cls(seconds, np.broadcast_to(_NO_DAY, len(seconds)), [], zoned)
        offsets = np.cumsum([0, *(len(chunk.day_texts) for chunk in chunks)], dtype=np.int32)
        days = [
            p.days + n * (p.days >= 0) if n else p.days
            for p, n in zip(chunks, offsets, strict=False)
        ]
        texts = [text for chunk in chunks for text in chunk.day_texts]
        return cls(seconds, np.concatenate(days), texts, zoned)

    def __getitem__(self, cells: slice | Ints) -> Self:
        return replace(self, seconds=self.seconds[cells], days=self.days[cells])

    def readings(self, order: str | None) -> list[Floats]:
        """Return the seconds since 1970 for each order of day and month that is possible."""
        return list(self._by_order(order).values())

    def on_one_clock(self, order: str | None, name: object) -> tuple[Floats, bool]:
        """Return a recording's seconds, and whether their dates are sure."""
        readings = self._by_order(order)
        order = self._choose(readings, name)
        return readings[order or next(iter(readings))], order is not None

    def date_order(self, name: object) -> str | None:
        """Return `dmy` or `mdy`; None if the dates do not tell, and their spacing is the same."""
        return self._choose(self._by_order(None), name)

    def _by_order(self, order: str | None) -> dict[str, Floats]:
        if not any(self.day_texts):
            return {order or "dmy": self.seconds}
        starts = {
            each: np.array([*(_day_start(text, each) for text in self.day_texts), 0])
            for each in ([order] if order else ["dmy", "mdy"])
        }
        if not order and starts["dmy"].tobytes() == starts["mdy"].tobytes():
            del starts["mdy"]
        invalid = {each: np.isnan(own).sum() for each, own in starts.items()}
        possible = [each for each in starts if invalid[each] == min(invalid.values())]
        return {each: self.seconds + starts[each][self.days] for each in possible}

    def _choose(self, readings: dict[str, Floats], name: object) -> str | None:
        """Return the order without a long gap; ask only if the choice changes the spacing."""
        if len(readings) == 1:
            return next(iter(readings))
        # Dates from before a clock was set say nothing of the others' spacing.
        readings = {order: each[~(each < _CLOCK_SET_S)] for order, each in readings.items()}
        spans = [np.nanmax(e, initial=0) - np.nanmin(e, initial=np.inf) for e in readings.values()]
        if spans[0] == spans[1] or abs(spans[0] - spans[1]) < 1:
            return None
        gaps = {order: np.nanmax(np.abs(np.diff(e)), initial=0) for order, e in readings.items()}
        unbroken = [order for order, gap_s in gaps.items() if gap_s < DAY_S / 2]
        if len(unbroken) == 1:
            return unbroken[0]
        raise WearlabError(
            Note(
                "unknown_date_order",
                "{path}: is '{day}' day first or month first? Say so with {dmy} or {mdy}.",
                path=name,
                day=max(self.day_texts),
                dmy=Setting("date_order", "dmy"),
                mdy=Setting("date_order", "mdy"),
            )
        )

    def offset_changes(self, order: str | None) -> tuple[tuple[float, float], ...]:
        """Return the seconds since 1970 at which the offset from UTC changes, and by how much."""
        return tuple(
            (float(self.parse([cell]).readings(order)[0][0]), change)
            for before, cell in pairwise(self.zoned)
            if (change := utc_offset_s(cell) - utc_offset_s(before))
        )

    def _with_zones(self, cells: Any) -> Self:
        def offset_s(row: int) -> float:
            return utc_offset_s(cells[row].as_py())

        rows = np.flatnonzero(np.isfinite(self.seconds))
        if not (len(rows) and zone_in(cells[rows[0]].as_py())):
            return self
        last_s = offset_s(rows[-1])
        changed = rows[bisect_left(rows, True, key=lambda row: offset_s(row) == last_s)]
        return replace(self, zoned=(cells[rows[0]].as_py(), cells[changed].as_py()))


def utc_offset_s(cell: str) -> float:
    """Return how far the time in a cell is ahead of UTC; 0 if it does not say."""
    match = _match(cell)
    return _zone_s(match["zone"] or "") if match else 0.0


def zone_in(cell: str) -> str | None:
    """Return the time zone that a cell names, such as `Europe/Oslo` or `UTC+01:00`."""
    if not (match := _match(cell)):
        return None
    if "/" in (place := match["place"] or ""):
        return place.strip("[]")
    is_told = match["zone"] or re.search(r"(?i)(\dz|utc|gmt)\]?$", cell)
    return zone_name(utc_offset_s(cell)) if is_told else None


def zone_name(offset_s: float) -> str:
    """Return the name of the zone that is always so far ahead of UTC."""
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}" if offset_s else "UTC"


def has_unpadded_milliseconds(cells: list[str]) -> bool:
    """Tell times in which `.20` is 20 ms: it comes before `.100`, and no `.020` is ever written."""
    pairs = [(cell[: m.start()], m[0]) for cell in cells if (m := _FRACTION.search(cell))]
    if any(len(digits) > 1 and digits[0] == "0" for _, digits in pairs):
        return False
    steps = [(a, b) for (first, a), (second, b) in pairwise(pairs) if first == second]
    grows = [len(a) < len(b) and float(f".{a}") > float(f".{b}") for a, b in steps]
    return len(steps) > 5 and any(grows) and all(int(a) <= int(b) for a, b in steps)


def padded(cell: str) -> str:
    """Return a time whose milliseconds have three digits."""
    return _FRACTION.sub(lambda match: match[0].zfill(3), cell)


def _zone_s(zone: str) -> float:
    digits = zone[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits or "0", "0")
    return (int(hours) * 3600.0 + int(minutes) * 60) * (-1 if zone.startswith("-") else 1)


def _after_the_first(cells: Any) -> Floats | None:
    """Return each cell's seconds after the first, if they differ only in the time's digits."""
    first = cells[0].as_py() if len(cells) > 1 and not cells.null_count else ""
    if not (first.isascii() and (match := _MOMENT_PATTERN.match(first)) and match["second"]):
        return None
    ends = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
    if (np.diff(ends) != len(first)).any():
        return None
    text = np.frombuffer(cells.buffers()[2], np.uint8)[ends[0] : ends[-1]].reshape(len(cells), -1)
    digits = max(len(match["fraction"] or ""), 3 * (match["mark"] == ":"))
    units = {"hour": 0 if match["half"] else 3600, "minute": 60, "second": 1}
    seconds, differs = np.zeros(len(cells)), text != text[0]
    for name, unit in (units | {"fraction": 10.0**-digits}).items():
        for power, place in enumerate(reversed(range(*match.span(name))) if unit else ()):
            digit = text[:, place] - np.uint8(ord("0"))
            differs[:, place] = digit > 9
            seconds += digit * float(unit * 10**power)
    return None if differs.any() else seconds - seconds[0]


def _seconds_of_day(groups: Any) -> Floats:
    import pyarrow as pa
    import pyarrow.compute as pc

    def text(name: str) -> Any:
        return pc.struct_field(groups, name).fill_null("")

    def number(name: str) -> Floats:
        return pc.binary_join_element_wise("0", text(name), "").cast(pa.float64()).to_numpy()

    def each(name: str, convert: Any) -> Floats:
        coded = pc.dictionary_encode(text(name))
        return np.array(list(map(convert, coded.dictionary.to_pylist())))[coded.indices.to_numpy()]

    def length(name: str) -> Floats:
        return pc.binary_length(text(name)).to_numpy()

    half = each("half", lambda word: {"a": 0, "p": 12}.get(word[:1].lower(), -1))
    hours = np.where(half < 0, number("hour"), number("hour") % 12 + half)
    seconds = hours * 3600 + number("minute") * 60 + number("second")
    # Without a date, two fields are minutes and seconds, as a stopwatch shows them.
    seconds[(length("second") == 0) & (length("day") == 0) & (half < 0)] /= 60
    # After a colon comes a count of milliseconds, which some devices do not pad with zeros.
    digits = np.maximum(length("fraction"), each("mark", lambda mark: 3 * (mark == ":")))
    seconds += number("fraction") / 10.0**digits - each("zone", _zone_s)
    return np.where(length("day") + length("hour") > 0, seconds, np.nan)


def _day_start(text: str, order: str) -> float:
    """Return the seconds from 1970 to the start of a day; NaN if there is no such day."""
    if not text:
        return 0.0
    numbers = [int(each) for each in re.findall(r"\d+", text)]
    try:
        if "day" in text.lower():  # a duration, as pandas writes it
            return float(numbers[0] * DAY_S)
        if word := re.search("[a-z]{3}", text.lower()):
            (day, year), month = numbers, _MONTHS.index(word[0]) + 1
        elif text[:4].isdigit():
            year, month, day = numbers
        elif order == "dmy" or "." in text:  # no locale writes the month first with dots
            day, month, year = numbers
        else:
            month, day, year = numbers
        return (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days * float(DAY_S)
    except ValueError:
        return np.nan
