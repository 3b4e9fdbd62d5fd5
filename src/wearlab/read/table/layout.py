"""Finding the table in a text: its separator, its header, and where the data starts."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from statistics import median

from wearlab.read.limits import MAX_PREAMBLE_LINES
from wearlab.read.table.cells import is_missing, is_number, tidy
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import Heading, find_triplets, is_unit

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|")
_COMMENT = re.compile(r"^\s*(#+|%|//)\s*")
_THREE_DIGITS = re.compile(r"(\D*\d){3}")
_PROBE_LINES = 11
_HEADER_ROWS = 4
_TITLE_LINES = 30


@dataclass(frozen=True)
class Layout:
    """How a text is laid out.

    Attributes:
        first_line: How many lines come before the data.
        names: One for each column, with a unit row's unit in brackets; empty without a header.
    """

    delimiter: str
    first_line: int
    names: list[str]


def split(line: str, delimiter: str) -> list[str]:
    """Return the tidy cells of a line."""
    if delimiter == SPACES:
        line = " ".join(line.split())
    if '"' not in line or len(line) > csv.field_size_limit():
        return [tidy(cell) for cell in line.split(delimiter)]
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return [tidy(cell) for cell in next(reader)]


def layout_by_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> Layout | None:
    """Return the layout of a table, perhaps of words alone, whose header is known by its names."""
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in filter(line.__contains__, (*_DELIMITERS, SPACES)):
            names = split(_COMMENT.sub("", line), delimiter)
            if is_header(names) and (delimiter != SPACES or not set(line) & set(_DELIMITERS)):
                return Layout(delimiter, number + 1, names)
    return None


def layout_by_numbers(lines: list[str]) -> Layout | None:
    """Return the layout of a table of samples; None if no line has three numbers."""
    probe = list(islice(filter(_THREE_DIGITS.match, reversed(lines)), _PROBE_LINES))[::-1]
    delimiter = _delimiter(probe)
    rows = [row for line in probe if _count_values(row := split(line, delimiter)) >= 3]
    if not rows:
        return None
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    of_values = [n for n in range(width) if 2 * sum(_is_value(row[n]) for row in rows) > len(rows)]
    above: list[list[str]] = []
    damaged = 0  # lines just above that are data too, though they do not fit
    for number, line in enumerate(lines[: MAX_PREAMBLE_LINES + 1]):
        row = split(line, delimiter)
        cells = [row[n] for n in of_values if n < len(row)]
        is_data = _count_values(row) >= 3 and all(_is_value(c) or is_missing(c) for c in cells)
        if is_data and len(row) > max(of_values, default=0) and not _is_numbering(row):
            return Layout(delimiter, number - damaged, _names(above, rows))
        if (
            above
            and 2 * _count_values(row) > len(of_values)
            and not _is_numbering(row)
            and _names(above, rows)
        ):
            damaged += 1
        elif any(row):
            damaged = 0
            above.append(_heading_cells(_COMMENT.sub("", line), delimiter, width))
    return None


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Return the names with the units of the row below them in brackets."""
    bare = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit.strip("*")) for unit in units]
    pairs = zip(names, bare + [""] * len(names), strict=False)
    return [f"{name} ({unit})" if unit else name for name, unit in pairs]


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_moment(cell)


def _count_values(row: list[str]) -> int:
    return sum(map(_is_value, row))


def _is_numbering(row: list[str]) -> bool:
    """Tell the header that pandas writes for columns without names."""
    cells = row if row[0] else row[1:]
    return cells == [str(number) for number in range(len(cells))]


def _delimiter(lines: list[str]) -> str:
    def values(delimiter: str) -> tuple[float, float]:
        counts = [_count_values(split(line, delimiter)) for line in lines if delimiter in line]
        full = [count for count in counts if count >= 3]
        return len(full), median(full or [0])

    scores = {delimiter: values(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][0] else SPACES


def _heading_cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != SPACES:
        return split(line, delimiter)
    if len(aligned := re.split(r"\s{2,}|\t", line.strip())) == width:
        return aligned
    return split(re.sub(r"\s+(?=[(\[])", "", line), SPACES)


def _names(above: list[list[str]], rows: list[list[str]]) -> list[str]:
    """Return the columns' names from the rows above the data; none if these are a preamble."""
    filled = sum(any(row[n] for row in rows) for n in range(len(rows[0])))
    nearest = above[::-1][:_HEADER_ROWS]
    wide = [n for n, row in enumerate(nearest) if sum(map(bool, row)) >= max(3, 0.5 * filled)]
    named = [n for n in wide if not _is_unit_row(nearest[n]) and _count_values(nearest[n]) < 2]
    if not named:
        return []
    with_axes = (n for n in named if find_triplets([Heading.of(name) for name in nearest[n]]))
    place = next(with_axes, named[0])
    names = nearest[place]
    if len(set(filter(None, names))) < sum(map(bool, names)) and place + 1 < len(nearest):
        names = _under_groups(names, nearest[place + 1])
    for units in filter(_is_unit_row, nearest[:place]):
        names = with_units(names, units)
    # R writes no heading over its row names.
    has_row_names = len(names) == len(rows[0]) - 1 == filled - 1 and _counts_up(rows)
    return ["", *names] if has_row_names else names


def _is_unit_row(row: list[str]) -> bool:
    return sum(map(is_unit, row)) >= 3


def _under_groups(names: list[str], groups: list[str]) -> list[str]:
    """Return names such as x, y, z, x, y, z with the heading that spans each group."""
    joined, group = [], ""
    for name, above in zip(names, groups + [""] * len(names), strict=False):
        group = above or group
        joined.append(f"{group} {name}".strip())
    return joined


def _counts_up(rows: list[list[str]]) -> bool:
    firsts = [int(row[0]) for row in rows if re.fullmatch("[0-9]{1,12}", row[0])]
    return len(firsts) == len(rows) and firsts[-1] - firsts[0] == len(rows) - 1
