"""Finding the table in a text: its delimiter, its header, and where the data starts."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from statistics import median

from wearlab.read.limits import MAX_PREAMBLE_LINES
from wearlab.read.table.cells import is_missing, is_number, tidy
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import Heading, find_triplets, is_unit

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|")
_COMMENT = re.compile(r"^\s*(#+|%|//)\s*")
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_NUMERIC_CELL = re.compile(r"(?:^|[,;\t|])\W{0,4}\d")
_PROBE_LINES = 11
_TITLE_LINES = 30
_HEADER_ROWS = 4


@dataclass(frozen=True)
class Layout:
    """How a text is laid out.

    Attributes:
        first_line: How many lines come before the data.
        names: One for each column, with a unit row's unit in brackets; empty without a header.
        most_lines: How many lines surely belong to it, if another table may follow.
    """

    delimiter: str
    first_line: int
    names: list[str]
    most_lines: int | None = None


def split(line: str, delimiter: str) -> list[str]:
    """Return the tidy cells of a line."""
    if delimiter == SPACES:
        line = " ".join(line.split())
    if '"' not in line or len(line) > csv.field_size_limit():
        return [tidy(cell) for cell in line.split(delimiter)]
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t")
    return [tidy(cell) for cell in next(reader)]


def names_in(line: str, delimiter: str) -> list[str]:
    """Return the cells of a header's line, which may be marked as a comment."""
    return split(_COMMENT.sub("", line), delimiter)


def layout_by_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> Layout | None:
    """Return the layout of a table, perhaps of words alone, whose header is known by its names."""
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in filter(line.__contains__, (*_DELIMITERS, SPACES)):
            names = names_in(line, delimiter)
            if is_header(names) and (delimiter != SPACES or not set(line) & set(_DELIMITERS)):
                return Layout(delimiter, number + 1, names)
    return None


def layout_by_numbers(lines: list[str], least: int = 3) -> Layout | None:
    """Return the layout of the first table of samples; None if no line has `least` numbers."""
    run = 0
    for number, line in enumerate(lines):
        is_data = bool(_NUMERIC_CELL.search(line))
        if run >= _PROBE_LINES and not is_data and line.strip():  # another table may begin here
            first = _layout(lines[:number], least)
            if first and names_axes(first.names):
                return replace(first, most_lines=number - first.first_line)
            break
        run = run + 1 if is_data else run * (not line.strip())
    return _layout(lines, least)


def packs_samples(lines: list[str]) -> bool:
    """Tell a table whose cells each hold a list of samples, as in `12|14|13` or `[12, 14, 13]`."""
    last = next((line for line in reversed(lines) if line.strip()), "")[:100_000]
    lists = re.findall(r'[,;]"?\[?-?[\d.]+(?:\|-?[\d.]+){4,}|\[-?[\d.]+(?:, ?-?[\d.]+){4,}\]', last)
    return len(lists) >= 3 and any(names_axes(split(lines[0], each)) for each in ",;")


def _layout(lines: list[str], least: int) -> Layout | None:
    numeric = (line for line in reversed(lines) if len(_NUMBER.findall(line[:9_999])) >= least)
    probe = list(islice(numeric, _PROBE_LINES))[::-1]
    delimiter = _delimiter(probe, least)
    rows = [row for line in probe if count_values(row := split(line, delimiter)) >= least]
    if not rows:
        return None
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    of_values = [n for n in range(width) if 2 * sum(is_value(row[n]) for row in rows) > len(rows)]
    above: list[list[str]] = []
    damaged = 0  # lines just above that are data too, though they do not fit
    for number, line in enumerate(lines[: MAX_PREAMBLE_LINES + 1]):
        row = split(line, delimiter)
        cells = [row[n] for n in of_values if n < len(row)]
        is_data = count_values(row) >= least and all(is_value(c) or is_missing(c) for c in cells)
        if is_data and len(row) > max(of_values, default=0) and not _is_numbering(row):
            return Layout(delimiter, number - damaged, names_above(above, rows, least))
        is_near = 2 * count_values(row) > len(of_values) and not _is_numbering(row)
        if above and is_near and names_above(above, rows, least):
            damaged += 1
        elif any(row):
            damaged = 0
            above.append(_heading_cells(_COMMENT.sub("", line), delimiter, width))
    return None


def _is_numbering(row: list[str]) -> bool:
    """Tell the header that pandas writes for columns without names."""
    cells = row if row[0] else row[1:]
    return len(cells) > 2 and cells == [str(number) for number in range(len(cells))]


def _delimiter(lines: list[str], least: int) -> str:
    def values(delimiter: str) -> tuple[float, float]:
        counts = [count_values(split(line, delimiter)) for line in lines if delimiter in line]
        full = [count for count in counts if count >= least]
        return len(full), median(full or [0])

    scores = {delimiter: values(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best][0] else SPACES if least > 1 else "\t"


def _heading_cells(line: str, delimiter: str, width: int) -> list[str]:
    if delimiter != SPACES:  # some loggers mark the header as a comment, with a semicolon
        first, *others = split(line, delimiter)
        return others if first.lower() == ";headers" else [first.removeprefix(";"), *others]
    if len(aligned := re.split(r"\s{2,}|\t", line.strip())) == width:
        return aligned
    return split(re.sub(r"\s+(?=[(\[])", "", line), SPACES)


def is_value(cell: str) -> bool:
    """Tell whether a tidy cell is a number, a date or a time."""
    return is_number(cell) or is_moment(cell)


def count_values(row: list[str]) -> int:
    """Return how many cells are numbers, dates or times."""
    return sum(map(is_value, row))


def names_axes(names: list[str]) -> bool:
    """Tell whether three of the names differ only in x, y and z."""
    return bool(find_triplets([Heading.of(name) for name in names]))


def names_above(above: list[list[str]], rows: list[list[str]], least: int) -> list[str]:
    """Return the names of the columns of `rows`; none if the rows `above` are a preamble."""
    filled = sum(any(row[n] for row in rows) for n in range(len(rows[0])))
    nearest = above[::-1][:_HEADER_ROWS]
    wide = [n for n, row in enumerate(nearest) if sum(map(bool, row)) >= max(least, 0.5 * filled)]
    named = [n for n in wide if not _is_unit_row(nearest[n]) and count_values(nearest[n]) < 2]
    if not named:
        return []
    place = next((n for n in named if names_axes(nearest[n])), named[0])
    names = nearest[place]
    for groups in nearest[place + 1 :]:
        grouped = [f"{a} {b}".strip() for a, b in zip(spanning(groups, names), names, strict=True)]
        if count_values(groups) > 1 or _repeats(grouped) >= _repeats(names):
            break
        names = grouped
    for units in filter(_is_unit_row, nearest[:place]):
        names = with_units(names, units)
    # R writes no heading over its row names.
    has_row_names = len(names) == len(rows[0]) - 1 == filled - 1 and _counts_up(rows)
    return ["", *names] if has_row_names else names


def spanning(groups: list[str], names: list[str]) -> list[str]:
    """Return for each of `names` the heading above it, which spans up to the next heading."""
    spans = [""]
    for group in (groups + [""] * len(names))[: len(names)]:
        spans.append(group or spans[-1])
    return spans[1:]


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Return the names with the units of the row below them in brackets."""
    bare = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit.strip("*")) for unit in units]
    pairs = zip(names, bare + [""] * len(names), strict=False)
    return [f"{name} ({unit})" if unit else name for name, unit in pairs]


def _repeats(names: list[str]) -> int:
    return sum(map(bool, names)) - len(set(filter(None, names)))


def _is_unit_row(row: list[str]) -> bool:
    return sum(map(is_unit, row)) >= 3 and not {"x", "y", "z"} <= set(map(str.lower, row))


def _counts_up(rows: list[list[str]]) -> bool:
    firsts = [int(row[0]) for row in rows if re.fullmatch("[0-9]{1,12}", row[0])]
    return len(firsts) == len(rows) and firsts[-1] - firsts[0] == len(rows) - 1
