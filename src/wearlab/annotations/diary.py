"""Times as diaries give them: times of day, with a date in a column of its own or without one."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.annotations.columns import without_accents
from wearlab.annotations.table import Annotation, AnnotationError
from wearlab.arrays import Floats
from wearlab.read.clock.timing import epoch_unit_s
from wearlab.read.table.cells import to_number
from wearlab.read.table.dates import DAY_S, Moments, has_time_of_day, is_moment
from wearlab.survey import study_note

_TIME_OF_DAY = re.compile(
    r"(?i)([01]?\d|2[0-4])(?:(?: ?[:.hu] ?)([0-5]\d)(:[0-5]\d(?:[.,]\d+)?)?|(?= ?[hua-p]))"
    r" ?(?:h|u|uhr|uur|hrs?|([ap])\.? ?m\.?)?"
)
_LIKE_A_STOPWATCH = re.compile(r"\d\d?[:.]\d\d")
_TIME_AT_THE_END = re.compile(r"[ T,]+\d\d?:\d\d.*")
_WEEKDAY = re.compile(r"(?i)^[a-z]{2,10}\.?,? (?=\d\d?\.? [a-z]|\d+[-/.]\d)")
_SERIAL_DAY = re.compile(r"([3-6]\d{4})([.,]0+)?")  # as spreadsheets count days
_MONTHS = {
    "jan": "ene",
    "feb": "fev",
    "mar": "maa|mrz|mrt",
    "apr": "avr|abr",
    "may": "mai|mei",
    "jun": "juin",
    "jul": "juil",
    "aug": "aou|ago",
    "oct": "okt",
    "dec": "dez|dic",
}
_LONGEST_OVERNIGHT_S = 18 * 3600  # an end that is only a little before its start is a typo


@dataclass(frozen=True, eq=False)
class DiaryTimes:
    """A recording's annotations as times of day, each end after its start even across midnight.

    Attributes:
        options: Arrays of annotations by two, in seconds since 1970, or since midnight without
            dates; several if day and month could be either way round.
        has_dates: Whether the rows give their days.
        like_a_stopwatch: Whether the cells could be minutes and seconds too, as `10:01` could.
    """

    options: list[Floats]
    has_dates: bool
    like_a_stopwatch: bool

    @classmethod
    def of(cls, rows: list[Annotation], durations: Floats | None, order: str | None) -> Self | None:
        """Return None unless every start and end is a time of day.

        Args:
            rows: The annotations.
            durations: Their seconds, if the table gives those in place of ends.
            order: That of day and month, if it is declared.
        """
        if durations is None and not _TIME_OF_DAY.fullmatch(rows[0].end):
            return None
        dates = [row.date for row in rows]
        cells = [row.start for row in rows]
        if durations is None and has_date(cells[0]):  # and the end is a time of day alone
            dates, cells = cells, [_time_in(cell) for cell in cells]
        starts = np.array(list(map(_since_midnight, cells)))
        ends = np.array([_since_midnight(row.end) for row in rows])
        if np.isnan(starts + (ends if durations is None else durations)).any():
            return None
        like_a_stopwatch = bool(_LIKE_A_STOPWATCH.fullmatch(cells[0]))
        if durations is not None:
            is_in_hours = like_a_stopwatch and rows[0].duration.count(":") == 1
            ends = starts + durations * (60 if is_in_hours else 1)
        overnight = (ends < starts) & (ends + DAY_S - starts <= _LONGEST_OVERNIGHT_S)
        dates = list(map(_plain_date, dates))
        if len(set(dates)) == 1 and not is_moment(dates[0]):
            return cls(
                [np.column_stack([starts, ends + DAY_S * overnight])], False, like_a_stopwatch
            )
        if "." in cells[0][:3] and not all(map(is_moment, dates)):
            return None
        end_dates = [_plain_date(r.end_date) or date for r, date in zip(rows, dates, strict=True)]
        ends = ends + DAY_S * (overnight & [not row.end_date for row in rows])
        days = [each.reshape(2, -1).T for each in Moments.parse(dates + end_dates).readings(order)]
        for row in (rows[n] for n in np.flatnonzero(np.isnan(days[0]).any(axis=1))):
            date = " to ".join(filter(None, [row.date, row.end_date]))
            template = (
                "'{date}' is no date. Write it as in 2024-05-14, "
                "or ignore the column with +{label_columns}.date=null."
            )
            raise AnnotationError(row, study_note("no_date", template, date=date))
        times = np.column_stack([starts, ends])
        return cls([each + times for each in days], True, like_a_stopwatch)


def is_diary_row(row: Annotation) -> bool:
    """Tell a row about a person's day from one about a recording."""
    if row.recording or not (row.person or row.date):
        return False
    return is_on_the_calendar(row) or is_time_of_day(row.start)


def is_on_the_calendar(row: Annotation) -> bool:
    """Tell whether a row's start has a date, or is Unix time."""
    if row.date and is_time_of_day(row.start):
        return True
    number = to_number(row.start, ".")
    return bool(epoch_unit_s(number) if number else has_date(row.start))


def has_date(cell: str) -> bool:
    """Tell whether a cell is a date with a time of day."""
    return has_time_of_day(cell) and len(_TIME_AT_THE_END.sub("", cell)) in range(6, len(cell))


def is_time_of_day(cell: str) -> bool:
    """Tell whether a cell can be one, such as `9:05`, `09:05:30`, `9h05`, `9.05 Uhr` or `9 pm`."""
    return bool(_TIME_OF_DAY.fullmatch(cell))


def _time_in(cell: str) -> str:
    return match[0].lstrip(" T,") if (match := _TIME_AT_THE_END.search(cell)) else ""


def _since_midnight(cell: str) -> float:
    if not (match := _TIME_OF_DAY.fullmatch(cell)):
        return np.nan
    hours, seconds = int(match[1]), float((match[3] or ":0")[1:].replace(",", "."))
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return 3600.0 * hours + 60 * int(match[2] or 0) + seconds


def _plain_date(cell: str) -> str:
    """Return a date without its weekday and time, and with its month in English."""
    if serial := _SERIAL_DAY.fullmatch(cell):
        return str(np.datetime64("1899-12-30") + int(serial[1]))
    date = _WEEKDAY.sub("", without_accents(_TIME_AT_THE_END.sub("", cell))).replace(" de ", " ")
    for month, others in _MONTHS.items() if re.search("[a-zA-Z]", date) else ():
        date = re.sub(rf"(?i)\b({month}|{others})[a-z]*", month, date)
    return re.sub(r"^(20\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", date)
