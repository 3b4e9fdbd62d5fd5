"""The columns in which a recording itself says who did what."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from wearlab.datasets.folder.labels import Span
from wearlab.datasets.folder.marks.codes import Codes
from wearlab.datasets.folder.marks.roles import roles_of
from wearlab.datasets.folder.settings import Settings
from wearlab.errors import WearlabError
from wearlab.read.reading import Reading
from wearlab.read.table.cells import folded, is_missing, tidy
from wearlab.read.table.sheet import listed

_NAMES = re.compile(r"label|activity|class|annotation|person|subject|participant")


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
            f"Part it with data.source.split_by=[{column.removeprefix('column ')}]."
        )
    return "".join(people)


def labelled_runs(reading: Reading, column: str, codes: Codes) -> Iterator[tuple[Span, str]]:
    """Yield each run of rows with one label, and where it begins."""
    cells, path = _cells(reading, column), reading.path
    indices, words = cells.indices.to_numpy(), cells.dictionary.to_pylist()
    edges = np.concatenate([[0], np.flatnonzero(indices[1:] != indices[:-1]) + 1, [len(indices)]])
    times, names = reading.times_of_rows(edges).tolist(), {}
    for row, start, end in zip(edges.tolist(), times, times[1:], strict=False):
        place = f"{path}, row {row + 1}"
        if (word := words[indices[row]]) not in names:
            names[word] = "" if is_missing(tidy(word)) else codes.name(word.strip(), place)
        if start < end and names[word]:
            yield (start, end, names[word]), place


def _cells(reading: Reading, column: str) -> Any:
    if column not in reading.words:
        raise WearlabError(f"{reading.path} has no column '{column}'.")
    return reading.words[column]
