"""Reading whole columns, at once or in parts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.read.table.dates import Moments
from wearlab.read.table.parser import Parser, Wanted
from wearlab.read.table.sheet import Sheet

OVERLAP_ROWS = 64


@dataclass
class Columns:
    """What was read: an array for each group of numbers, and by position all other columns.

    Attributes:
        cells: Numbers, Moments, or Arrow dictionaries of words.
        shared: How many of the first rows were also the last of the part before.
    """

    rows: int
    groups: dict[tuple[int, ...], Floats]
    cells: dict[int, Any]
    shared: int
    is_last: bool

    def without_shared(self) -> "Columns":
        """Return the rows that are this part's own."""
        own = slice(self.shared, None)
        groups = {group: array[own] for group, array in self.groups.items()}
        cells = {column: each[own] for column, each in self.cells.items()}
        return Columns(self.rows - self.shared, groups, cells, 0, self.is_last)


def read_columns(sheet: Sheet, wanted: Wanted, part_rows: int | None = None) -> Iterator[Columns]:
    """Yield all rows, or parts of at least so many. An unreadable line is a row without values."""
    parser = Parser(sheet, wanted)
    part, tail, rows = None, {}, 0
    for size, cells in parser.parse_blocks():
        count = len(cells[next(iter(parser.decimals))])
        if part is None:
            likely = round(1.2 * count * sheet.source.size / size)
            part = _Part(wanted, min(likely, 2 * part_rows) if part_rows else likely)
        elif part_rows and part.rows >= part_rows and count > 1:  # one row makes no part
            parser.leave_notes()
            yield part.finished(is_last=False)
            part = _Part(wanted, part.rows)
            part.shared = part.add(tail)
        if count:
            part.add(cells)
            tail = {column: own[-OVERLAP_ROWS:] for column, own in cells.items()}
        parser.check(rows := rows + count)
    if part is None or rows < 2:
        raise WearlabError(f"{sheet.path} has fewer than two samples.")
    parser.leave_notes()
    yield part.finished(is_last=True)


class _Part:
    """Collects blocks. Memory that is reserved and never written costs nothing."""

    def __init__(self, wanted: Wanted, likely_rows: int) -> None:
        self.wanted, self.rows, self.shared = wanted, 0, 0
        self.arrays: dict[tuple[int, ...], Floats] = {
            group: np.empty((likely_rows, len(group))) for group in wanted.groups
        }
        self.texts: dict[int, list[Any]] = {n: [] for n in (*wanted.moments, *wanted.words)}

    def add(self, cells: dict[int, Any]) -> int:
        """Append rows, and return how many there are now."""
        for group, array in self.arrays.items():
            stop = self.rows + len(cells[group[0]])
            if stop > len(array):  # in place, so that the rows are never held twice
                array.resize((round(1.15 * stop), len(group)), refcheck=False)
            for place, column in enumerate(group):
                array[self.rows : stop, place] = cells[column]
        for column, own in self.texts.items():
            own.append(
                cells[column] if column in self.wanted.words else Moments.parse(cells[column])
            )
        self.rows = stop
        return stop

    def finished(self, is_last: bool) -> Columns:
        """Return the rows, and let go of them."""
        import pyarrow as pa

        for group, array in self.arrays.items():
            array.resize((self.rows, len(group)), refcheck=False)
        cells: dict[int, Any] = {
            g[0]: array[:, 0] for g, array in self.arrays.items() if len(g) == 1
        }
        cells |= {n: Moments.concatenate(self.texts.pop(n)) for n in self.wanted.moments}
        cells |= {n: pa.concat_arrays(self.texts.pop(n)) for n in self.wanted.words}
        return Columns(self.rows, self.arrays, cells, self.shared, is_last)
