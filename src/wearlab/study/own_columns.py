"""The columns in which a recording itself says who did what."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from wearlab.annotations.codes import Codes
from wearlab.annotations.roles import roles_of
from wearlab.errors import WearlabError
from wearlab.read.reading import Reading
from wearlab.read.table.cells import folded, is_missing, tidy
from wearlab.read.table.sheet import listed
from wearlab.study.labels import Span
from wearlab.study.settings import Settings

_NAMES = re.compile(r"label|activity|class|annotation|gt|ground|person|su?bj|participant|user|pid")
_GAP_S = 2.0


def wanted_columns(settings: Settings) -> Callable[[str], bool]:
    """Return the test for a column's title: is it said to hold labels or people, or named so?"""
    said = [settings.label_column, settings.person_column]

    def is_wanted(title: str) -> bool:
        is_named = _NAMES.match(folded(title)) and "(" not in title and roles_of([title])
        return any(_is_column(title, each) for each in said) or bool(is_named)

    return is_wanted


def own_column(reading: Reading, role: str, settings: Settings) -> str:
    """Return the title of a recording's column of the `label` or the `person`, or nothing."""
    titles = list(reading.words)
    if (said := getattr(settings, f"{role}_column")) is not None:
        return next((title for title in titles if _is_column(title, said)), "")
    position = roles_of(titles).get(role)
    return "" if position is None else titles[position]


def as_reference(title: str) -> str | int:
    """Return what a user would write for the column with this title: 3 for `column 3`."""
    return int(match[1]) if (match := re.fullmatch(r"column (\d+)", title)) else title


def _is_column(title: str, said: str | int | None) -> bool:
    return said is not None and folded(title) in (folded(str(said)), f"column {said}")


def words_in(reading: Reading, column: str) -> list[str]:
    """Return the different words in a column."""
    words = map(tidy, _cells(reading, column).dictionary.to_pylist())
    return list(dict.fromkeys(word for word in words if not is_missing(word)))


def only_person(reading: Reading, column: str) -> str:
    """Return whom a column names, if anyone."""
    if len(people := words_in(reading, column)) > 1:
        raise WearlabError(
            f"{reading.path} holds several people ({listed(people, 3)}). "
            f"Part it with data.source.split_by=[{as_reference(column)}]."
        )
    return "".join(people)


def labelled_runs(reading: Reading, column: str, codes: Codes) -> Iterator[tuple[Span, str]]:
    """Yield each run of rows with one label, and where it begins."""
    cells, path = _cells(reading, column), reading.path
    indices, words = cells.indices.to_numpy(), cells.dictionary.to_pylist()
    changes = np.flatnonzero(indices[1:] != indices[:-1]) + 1
    edges = np.unique([0, *changes, *_rows_after_gaps(reading), len(indices)])
    times = reading.times_of_rows(edges)
    stops = reading.times_of_rows(edges[1:] - 1) + 1 / reading.mended.rate_hz
    ends, names = np.where(times[1:] - stops > _GAP_S, stops, times[1:]), {}
    for row, start, end in zip(edges.tolist(), times.tolist(), ends.tolist(), strict=False):
        place = f"{path}, row {row + 1}"
        if (word := words[indices[row]]) not in names:
            names[word] = "" if is_missing(tidy(word)) else codes.name(word.strip(), place)
        if start < end and names[word]:
            yield (start, end, names[word]), place


def _rows_after_gaps(reading: Reading) -> list[int]:
    samples = np.flatnonzero(np.diff(reading.mended.times) > _GAP_S) + 1
    rows = reading.main.rows if reading.main else None
    return list(samples if rows is None else rows[samples])


def _cells(reading: Reading, column: str) -> Any:
    if column not in reading.words:
        raise WearlabError(f"{reading.path} has no column '{column}'.")
    return reading.words[column]
