"""The numbers in a label table's start and end, however it writes them."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.annotations.mark import LabelTable, Mark, MarkError
from wearlab.annotations.roles import ROW_WORDS
from wearlab.arrays import Floats
from wearlab.read.clock.units import SECONDS, epoch_unit_s, time_unit_in
from wearlab.read.table.cells import folded, to_number
from wearlab.read.table.dates import Moments, is_moment
from wearlab.read.table.headings import Heading
from wearlab.study.settings import Settings

FRAME_RATE = "data.source.frame_rate_hz"

_TIMECODE = re.compile(r"(\d+):(\d\d):(\d\d)([:;])(\d\d)")
_RATES_IN_HEADINGS = {"pal": 25.0, "pal-50": 50.0, "ntsc": 29.97}


@dataclass(frozen=True, eq=False)
class Written:
    """The start and end of each of a recording's marks, as numbers.

    Attributes:
        options: Arrays of marks by two; several if day and month could be either way round.
        unit_s: What 1 is worth, if the table says.
    """

    marks: list[Mark]
    options: list[Floats]
    unit_s: float | None
    are_dates: bool
    frame_rate_hz: float | None


@dataclass(frozen=True)
class Notation:
    """How a table writes its times.

    Attributes:
        second: The column after the start: `end` or `duration`.
        units_s: For each of the two columns, what 1 is worth, if that is known.
        decimals: Their decimal marks.
        counts: What the heading says is counted, such as `row` or `frame`, or nothing.
    """

    second: str
    units_s: dict[str, float | None]
    decimals: dict[str, str]
    counts: str
    date_order: str | None
    frame_rate_hz: float | None

    @classmethod
    def of(cls, table: LabelTable, settings: Settings) -> Self:
        """Return the notation of a table that has timed marks."""
        second, heading = "end" if "end" in table.headings else "duration", table.headings["start"]
        counts = "".join(re.findall(ROW_WORDS, folded(heading))[:1])
        said = SECONDS.get(settings.label_time_unit or "")
        units_s = {role: said or _unit_s(table.headings[role]) for role in ("start", second)}
        decimals = {role: _decimal(table, role, bool(counts)) for role in units_s}
        rate_hz = settings.frame_rate_hz or _RATES_IN_HEADINGS.get(folded(heading).split(" ")[-1])
        return cls(second, units_s, decimals, counts, settings.date_order, rate_hz)

    def read(self, marks: list[Mark]) -> Written:
        """Return the numbers of one recording's marks."""
        first, unit_s = marks[0], self.units_s["start"]
        rate_hz = self.frame_rate_hz or _frame_rate(first)
        is_timecode = bool(_TIMECODE.fullmatch(first.start))
        are_dates = is_timecode or is_moment(first.start)
        if are_dates and not is_timecode and self.second == "end":
            cells = [cell for mark in marks for cell in (mark.start, mark.end)]
            options = [o.reshape(-1, 2) for o in Moments.parse(cells).readings(self.date_order)]
        else:
            starts, seconds = (self._column(marks, r, rate_hz) for r in ("start", self.second))
            if self.second == "duration":
                start_unit_s = 1 if are_dates else unit_s or epoch_unit_s(starts[0][0]) or 1
                own_unit_s = 1 if ":" in first.duration else self.units_s["duration"]
                factor = (own_unit_s or start_unit_s) / start_unit_s
                seconds = [start + seconds[0] * factor for start in starts]
            options = [np.column_stack(pair) for pair in zip(starts, seconds, strict=False)]
        for mark in (marks[n] for n in np.flatnonzero(np.isnan(options[0]).any(axis=1))):
            raise MarkError(
                mark,
                f"'{mark.start}' and '{mark.end or mark.duration}' are not two numbers or two "
                "times. Give each row a start and an end, written like the others.",
            )
        return Written(marks, options, 1.0 if are_dates else unit_s, are_dates, rate_hz)

    def _column(self, marks: list[Mark], role: str, rate_hz: float | None) -> list[Floats]:
        cells = [getattr(mark, role) for mark in marks]
        if _TIMECODE.fullmatch(cells[0]):
            return [np.array([_timecode_s(mark, role, rate_hz) for mark in marks])]
        if is_moment(cells[0]):
            return Moments.parse(cells).readings(self.date_order)
        return [np.array([to_number(cell, self.decimals[role]) for cell in cells], float)]


def _unit_s(heading: str) -> float | None:
    """Return the unit that a heading names; `ss.msec` and `mm:ss.ms` are formats of seconds."""
    is_format = re.search(r"(?<![a-z])s+[.,](ms|s+(?![a-z])|f)", folded(heading))
    return 1.0 if is_format else SECONDS.get(time_unit_in(Heading.of(heading)))


def _decimal(table: LabelTable, role: str, counts_rows: bool) -> str:
    cells = (getattr(mark, role) for mark in table.marks)
    if counts_rows and not all(re.search(r"^\d*$|[.,]0+$", cell) for cell in cells):
        return ""  # 1.050 is then 1050
    return table.decimals.get(role, ".")


def _frame_rate(mark: Mark) -> float | None:
    rate_hz = to_number(mark.fps, "," if "," in mark.fps else ".")
    return rate_hz if rate_hz and rate_hz > 0 else None


def _timecode_s(mark: Mark, role: str, rate_hz: float | None) -> float:
    """Return the time of a frame; at 29.97 a second, a semicolon says that numbers are dropped."""
    if not (match := _TIMECODE.fullmatch(getattr(mark, role))):
        return np.nan
    hours, minutes, seconds, frames = map(int, match.group(1, 2, 3, 5))
    if not rate_hz or frames >= round(rate_hz):
        problem = f"has more frames than {rate_hz:g}" if rate_hz else "ends in a video's frames"
        raise MarkError(
            mark,
            f"the timecode {match[0]} {problem}. Give their rate, as in {FRAME_RATE}=25 "
            "(100 if they are hundredths of a second).",
        )
    minutes, nominal = 60 * hours + minutes, round(rate_hz)
    is_dropping = match[4] == ";" and nominal != rate_hz
    dropped = nominal // 15 * (minutes - minutes // 10) if is_dropping else 0
    return ((60 * minutes + seconds) * nominal + frames - dropped) / rate_hz
