"""Diaries: tables of a person's days, whose columns are often told only by their cells."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from wearlab.annotations.columns import find_roles, roles_of
from wearlab.annotations.table import Annotation, Grid, LabelTable
from wearlab.annotations.time_of_day import (
    as_clock,
    has_date,
    is_time_of_day,
    lacks_seconds,
    plain_date,
    plain_moment,
)
from wearlab.read.clock.timing import epoch_unit_s
from wearlab.read.table.cells import cell_at, is_missing, is_number, to_number
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import Heading, find_triplets

IN_BED = "in bed"
_MAX_TRIED = 20  # rows

# Names of columns, as in `columns`. These count only beside times of day.
_ROLES = {
    "label": ["descripcion|description|libelle|omschrijving|bezeichnung|beschreibung|activit.*"],
    "duration": ["min(s|ute[sn]|utos)?|hours|stunden|heures|horas|uren"],
    "year": ["year|jahr|annee|ano|jaar"],
    "month": ["month|monat|mois|mes|maand"],
}
_NO_DIARY_DATE = re.compile(r"(?i)birth|dob|geb|naiss|nacim|export|creat|modif|updat")
_SLEEP_ROLES = {
    "start": [
        "(time)?(lights(out|off)|(went|go)?tobed|inbed|bed)(time|start)?",
        "(sleep)?onset(time)?|sleepstart",
    ],
    "end": [
        "(time)?(lightson|g[eo]tup|outo?f?bed|rise|bedend)(time)?",
        "(final)?w[ao]k(e|ing)(up)?(time)?|sleep(offset|end)",
    ],
    "person": ["id"],
}
_NUMBER = r"(\d{1,9}(?:[.,]\d+)?) ?"
_DURATION = re.compile(
    rf"(?i)(?=\d.*[a-z])(?:{_NUMBER}[hu][a-z]*\.? ?)?(?:{_NUMBER}(?:m|min[a-z]*|$)\.? ?)?"
    rf"(?:{_NUMBER}s(?:e[ckg][a-z]*)?)?"
)


def read(grid: Grid, columns: Mapping[str, int]) -> LabelTable:
    """Return any table's annotations; a diary's with its further columns, and in plain spelling."""
    columns = dict(columns)
    starts = _cells(grid, columns["start"]) if "start" in columns else []
    if all(map(is_number, starts)) and "date" not in columns:
        return grid.table(columns)
    if any(is_time_of_day(cell) or has_date(plain_moment(cell)) for cell in starts):
        grid, columns = _with_further_columns(grid, columns)
    table = grid.table(columns)
    return replace(table, annotations=list(map(_in_plain_spelling, table.annotations)))


def is_sleep_header(names: list[str]) -> bool:
    """Tell a header with the times of going to bed and getting up, and no labels or samples."""
    is_other = "label" in roles_of(names) or find_triplets(list(map(Heading.of, names)))
    return {"start", "end"} <= find_roles(names, _SLEEP_ROLES).keys() and not is_other


def read_sleep(grid: Grid) -> LabelTable:
    """Return each row of a sleep diary that has both times as a span in bed."""
    usual = roles_of(grid.names).items()
    known = {role: n for role, n in usual if role in ("recording", "person", "date")}
    table = read(grid, find_roles(grid.names, _SLEEP_ROLES) | known)
    rows = [replace(row, label=IN_BED) for row in table.annotations if row.start and row.end]
    return table.keeping(rows, "nights without both times")


def is_diary(table: LabelTable) -> bool:
    """Tell whether a table is about people's days, by its first rows."""
    return any(map(is_diary_row, table.annotations[:_MAX_TRIED]))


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


def counts_minutes(row: Annotation) -> bool:
    """Tell a duration that is a bare number, beside a start that has no seconds."""
    return not row.end and is_number(row.duration) and lacks_seconds(row.start)


def _cells(grid: Grid, column: int) -> list[str]:
    """Return the first cells of a column that are not empty."""
    cells = (cell_at(row, column) for row in grid.rows.values())
    return list(islice((cell for cell in cells if not is_missing(cell)), _MAX_TRIED))


def _with_further_columns(grid: Grid, columns: dict[str, int]) -> tuple[Grid, dict[str, int]]:
    """Find the columns that only a diary has, and its dates whatever their heading."""
    free = [name * (n not in columns.values()) for n, name in enumerate(grid.names)]
    found = find_roles(free, _ROLES)
    year, month = found.pop("year", None), found.pop("month", None)
    columns = found | columns
    if "date" in columns and _holds_dates(grid, columns["date"]):
        return grid, columns
    if "date" in columns and year is not None and month is not None:
        return _with_whole_dates(grid, year, month, columns["date"]), columns
    named = (n for n, name in enumerate(free) if name and not _NO_DIARY_DATE.search(name))
    dated = [n for n in named if _holds_dates(grid, n)]
    return grid, columns | {"date": dated[0]} if len(dated) == 1 else columns


def _holds_dates(grid: Grid, column: int) -> bool:
    cells = _cells(grid, column)
    return bool(cells) and all(is_moment(plain_date(e)) and not is_time_of_day(e) for e in cells)


def _with_whole_dates(grid: Grid, year: int, month: int, day: int) -> Grid:
    rows = {line: row + [""] * (len(grid.names) - len(row)) for line, row in grid.rows.items()}
    for row in (row for row in rows.values() if row[day]):
        order = (year, month, day) if row[month].isdigit() else (day, month, year)
        row[day] = "-".join(row[n] for n in order)
    return replace(grid, rows=rows)


def _in_plain_spelling(row: Annotation) -> Annotation:
    """Return a row whose moments and duration are spelt as a program would."""
    duration = row.duration
    if match := _DURATION.fullmatch(duration):
        hours, minutes, seconds = (float(e.replace(",", ".")) for e in match.groups("0"))
        duration = as_clock(3600 * hours + 60 * minutes + seconds)
    return replace(row, start=plain_moment(row.start), end=plain_moment(row.end), duration=duration)
