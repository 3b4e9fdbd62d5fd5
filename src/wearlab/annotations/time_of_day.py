"""Dates and times of day as people write them, in English, French, German, Spanish and Dutch."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.annotations.columns import without_accents
from wearlab.annotations.table import Annotation, AnnotationError
from wearlab.arrays import Bools, Floats
from wearlab.read.table.dates import DAY_S, Moments, has_time_of_day, is_moment
from wearlab.survey import study_note

_TIME_OF_DAY = re.compile(
    r"(?i)([0-2]?\d)(?:(?: ?[:.hu] ?)([0-5]\d)([:.][0-5]\d(?:[.,]\d+)?)?|(?= ?[hua-p]))"
    r" ?(?:h|u|uhr|uur|hrs?|([ap])\.? ?m\.?)?"
)
_DATE_AND_TIME = re.compile(
    rf"(?i)(?P<date>.{{6,40}}?)(?:,? (?:at|a|à|um|om|a las?|-) |[ T,]+|(?<=\d{{4}}):)"
    rf"(?P<time>{_TIME_OF_DAY.pattern.removeprefix('(?i)')})"
)
_LIKE_A_STOPWATCH = re.compile(r"\d\d?[:.]\d\d")
_WITHOUT_COLON = re.compile(r"([01]\d|2[0-4])([0-5]\d)")
_DAY_FRACTION = re.compile(r"0([.,]\d+)?|1")
_TIME_AT_THE_END = re.compile(r"[ T,]+\d\d?:\d\d.*")
_WEEKDAY = re.compile(r"(?i)^[a-z]{2,10}\.?,? (?=\d\d?\.? [a-z]|\d+[-/.]\d|[a-z]{3,9}\.? \d)")
_FILLER = re.compile(r"(?i)(?<=\d)(st|nd|rd|th|er)\b| (de|del|of|den|le)(?= )")
_SERIAL_DAY = re.compile(r"([345]\d{4})([.,]0+)?")  # as spreadsheets count days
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
        is_ambiguous: Whether the cells could count from the start too, as `10:01` and `1001` could.
    """

    options: list[Floats]
    has_dates: bool
    is_ambiguous: bool

    @classmethod
    def of(cls, rows: list[Annotation], durations: Floats | None, order: str | None) -> Self | None:
        """Return None unless every start and end is a time of day.

        Args:
            rows: The annotations.
            durations: Their seconds, if the table gives those in place of ends.
            order: That of day and month, if it is declared.
        """
        dates, cells = [row.date for row in rows], [row.start for row in rows]
        if durations is None and has_date(cells[0]):  # and the end is a time of day alone
            dates, cells = cells, list(map(_time_in, cells))
        if not (is_time_of_day(cells[0]) or dates[0]):
            return None
        dates = list(map(plain_date, dates))
        cells += [row.end for row in rows] if durations is None else []
        times = _since_midnight(cells, may_be_numbers=is_moment(dates[0]))
        starts = times[: len(rows)]
        ends = times[len(rows) :] if durations is None else starts + durations
        if np.isnan(starts + ends).any():
            return None
        is_ambiguous = bool(_LIKE_A_STOPWATCH.fullmatch(cells[0]) or not is_time_of_day(cells[0]))
        overnight = (ends < starts) & (ends + DAY_S - starts <= _LONGEST_OVERNIGHT_S)
        if len(set(dates)) == 1 and not is_moment(dates[0]):
            return cls([np.column_stack([starts, ends + DAY_S * overnight])], False, is_ambiguous)
        if "." in cells[0][:3] and not all(map(is_moment, dates)):
            return None
        ends = ends + DAY_S * (overnight & [not row.end_date for row in rows])
        times = np.column_stack([starts, ends])
        times[_are_next_day(dates, starts, ends)] += DAY_S
        return cls([each + times for each in _days(rows, dates, order)], True, is_ambiguous)


def is_time_of_day(cell: str) -> bool:
    """Tell whether a cell can be one, such as `9:05`, `09:05:30`, `9h05`, `9.05 Uhr` or `9 pm`."""
    return bool(_TIME_OF_DAY.fullmatch(cell))


def lacks_seconds(cell: str) -> bool:
    """Tell whether a cell can be a time of day in whole minutes."""
    return bool((match := _TIME_OF_DAY.fullmatch(cell)) and not match[3])


def has_date(cell: str) -> bool:
    """Tell whether a cell is a date with a time of day."""
    return has_time_of_day(cell) and len(_TIME_AT_THE_END.sub("", cell)) in range(6, len(cell))


def plain_date(cell: str) -> str:
    """Return a date without its weekday and time, and with its month in English."""
    if serial := _SERIAL_DAY.fullmatch(cell):
        return str(np.datetime64("1899-12-30") + int(serial[1]))
    date = without_accents(_TIME_AT_THE_END.sub("", cell))
    if not re.search("[a-zA-Z]", date):
        return re.sub(r"^(20\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", date)
    date = _WEEKDAY.sub("", _FILLER.sub("", date))
    date = re.sub(r"(?i)^(\d\d?)([a-z]{3})(\d+)$", r"\1-\2-\3", date)  # as SAS and Stata write it
    for month, others in _MONTHS.items():
        date = re.sub(rf"(?i)\b({month}|{others})[a-z]*", month, date)
    return date


def plain_moment(cell: str) -> str:
    """Return `14 may 2024 22:15:00` for `mardi 14 mai 2024 à 22h15`; any other cell as it is."""
    if match := _DATE_AND_TIME.fullmatch(cell):
        date = plain_date(match["date"])
        if is_moment(date) and not (date == match["date"] and is_moment(cell)):
            return f"{date} {as_clock(_seconds_of_day(match['time']))}"
    return cell


def as_clock(seconds: float) -> str:
    """Return seconds as `1:15:00`."""
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")


def _time_in(cell: str) -> str:
    return match[0].lstrip(" T,") if (match := _TIME_AT_THE_END.search(cell)) else ""


def _since_midnight(cells: list[str], may_be_numbers: bool) -> Floats:
    """Return times of day as seconds; numbers are `hhmm`, or a spreadsheet's fractions of a day."""
    if may_be_numbers and max(map(len, cells)) > 3:
        if all(map(_DAY_FRACTION.fullmatch, cells)):
            return (np.array([cell.replace(",", ".") for cell in cells], float) * DAY_S).round()
        matches = [m for cell in cells if cell and (m := _WITHOUT_COLON.fullmatch(cell.zfill(4)))]
        if len(matches) == len(cells):
            return np.array([3600.0 * int(each[1]) + 60 * int(each[2]) for each in matches])
    return np.array(list(map(_seconds_of_day, cells)))


def _seconds_of_day(cell: str) -> float:
    if not (match := _TIME_OF_DAY.fullmatch(cell)):
        return np.nan
    hours, seconds = int(match[1]), float((match[3] or ":0")[1:].replace(",", "."))
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return 3600.0 * hours + 60 * int(match[2] or 0) + seconds


def _are_next_day(dates: list[str], starts: Floats, ends: Floats) -> Bools:
    """Tell the rows that follow on from an evening's past midnight, under that evening's date."""
    is_next = np.zeros(len(dates), bool)
    for n in range(2, len(dates)):
        follows = dates[n] == dates[n - 1] == dates[n - 2]
        is_next[n] = follows and starts[n] == ends[n - 1] - DAY_S * (not is_next[n - 1])
    return is_next


def _days(rows: list[Annotation], dates: list[str], order: str | None) -> list[Floats]:
    """Return the days of the starts and ends, for each possible order of day and month."""
    end_dates = [plain_date(row.end_date) or date for row, date in zip(rows, dates, strict=True)]
    days = [each.reshape(2, -1).T for each in Moments.parse(dates + end_dates).readings(order)]
    for row in (rows[n] for n in np.flatnonzero(np.isnan(days[0]).any(axis=1))):
        date = " to ".join(filter(None, [row.date, row.end_date]))
        template = (
            "'{date}' is no date. Write it as in 2024-05-14, "
            "or ignore the column with +{label_columns}.date=null."
        )
        raise AnnotationError(row, study_note("no_date", template, date=date))
    return days
