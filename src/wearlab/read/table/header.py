"""The columns' names, from the rows above the data: group headings, names and units."""

import re

from wearlab.read.table.cells import is_number
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import Heading, find_triplets, is_unit

_HEADER_ROWS = 4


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
