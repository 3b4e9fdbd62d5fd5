"""Reading whole columns: by Arrow where a block is regular, else cell by cell."""

import math
import re
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.read.table.cells import as_floats, is_number, to_number
from wearlab.read.table.dates import Moments
from wearlab.read.table.sheet import Sheet

_MOST_UNREADABLE = 0.05
_ALWAYS_TOLERATED = 3
_MOST_THREADS = 3
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?")


@dataclass
class Columns:
    """What was read: an array for each group of numbers, and by position all other columns.

    Attributes:
        cells: Numbers, Moments, or Arrow dictionaries of words.
    """

    rows: int
    groups: dict[tuple[int, ...], Floats]
    cells: dict[int, Any]


def read_columns(
    sheet: Sheet,
    groups: Collection[tuple[int, ...]],
    moments: Collection[int],
    words: Collection[int],
) -> Columns:
    """Read columns of each kind. A line that cannot be read stays as a row of missing values."""
    import pyarrow as pa

    decimals = {column: sheet.decimal(column) for group in groups for column in group}
    parser = _Parser(sheet, decimals, [*moments, *words], {n for n in moments if _is_iso(sheet, n)})
    arrays = {group: np.empty((0, len(group))) for group in groups}
    parts: dict[int, list[Any]] = {column: [] for column in parser.texts}
    rows = 0
    for block, cells in parser.parse_blocks():
        stop = rows + len(cells[next(iter(decimals))])
        # Memory that is reserved and never written costs nothing, unlike copying to grow.
        likely = round(1.2 * stop * sheet.source.size / len(block)) if not rows else 0
        for group, array in arrays.items():
            if stop > len(array):
                arrays[group] = np.empty((max(2 * stop, likely), len(group)))
                arrays[group][:rows] = array[:rows]
            for place, column in enumerate(group):
                arrays[group][rows:stop, place] = cells[column]
        for column, own in parts.items() if stop > rows else ():
            own.append(Moments.parse(cells[column]) if column in moments else cells[column])
        parser.check(rows := stop)
    if rows < 2:
        raise WearlabError(f"{sheet.path} has fewer than two samples.")
    if parser.unreadable:
        sheet.notes.add(f"{parser.unreadable} unreadable lines were skipped: {parser.example}.")
    cells = {column: Moments.concatenate(parts.pop(column)) for column in moments}
    cells |= {column: pa.concat_arrays(parts[column]).dictionary_encode() for column in words}
    cells |= {group[0]: array[:rows, 0] for group, array in arrays.items() if len(group) == 1}
    return Columns(rows, {group: array[:rows] for group, array in arrays.items()}, cells)


@dataclass
class _Parser:
    sheet: Sheet
    decimals: dict[int, str]
    texts: list[int]
    iso_dates: set[int]
    unreadable: int = 0
    example: str = ""

    def parse_blocks(self) -> Iterator[tuple[bytes, dict[int, Any]]]:
        """Yield each block and its columns, while other threads parse the next few."""
        import pyarrow as pa

        threads = min(_MOST_THREADS, pa.cpu_count())
        with ThreadPoolExecutor(threads) as pool:
            blocks = enumerate(self.sheet.blocks())
            begun = ((number, block, pool.submit(self.regular, block)) for number, block in blocks)
            ahead = deque(islice(begun, 2 * threads))
            while ahead:
                ahead.extend(islice(begun, 1))
                number, block, parsed = ahead.popleft()
                yield block, parsed.result() or self.irregular(number, block)

    def regular(self, block: bytes) -> dict[int, Any] | None:
        """Return the columns of a block in which every line is as expected, or else None."""
        import pyarrow as pa
        from pyarrow import csv

        marks, delimiter = set(self.decimals.values()), self.sheet.delimiter
        if len(marks) > 1:
            return None
        types = {str(n): pa.float64() for n in self.decimals}
        types |= {
            str(n): pa.timestamp("us") if n in self.iso_dates else pa.string() for n in self.texts
        }
        try:
            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(
                    column_names=list(map(str, range(self.sheet.width))),
                    use_threads=False,
                    block_size=len(block) + 1,
                ),
                csv.ParseOptions(delimiter=delimiter, quote_char='"' if b'"' in block else False),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    decimal_point=marks.pop(),
                    null_values=[""],
                ),
            )
        except pa.ArrowException:
            return None
        if all(table[str(n)].null_count for n in self.decimals):
            empty_row = f"\n{delimiter * (self.sheet.width - 1)}\n".encode()
            if empty_row in b"\n" + block:
                return None
        whole = {
            int(name): column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            for name, column in zip(table.column_names, table.columns, strict=True)
        }
        cells = {n: as_floats(whole[n], float) for n in self.decimals}
        return cells | {n: whole[n] for n in self.texts}

    def irregular(self, number: int, block: bytes) -> dict[int, Any]:
        """Return the columns of any block, and count the lines that cannot be read."""
        import pyarrow as pa

        numbers, texts = [], []
        width, header = len(self.sheet.names), self.sheet.names
        for line, row in self.sheet.parse(number, block):
            if row[0].startswith(("#", "//")) or row == header[: len(row)]:
                continue
            cells = row + [""] * (width - len(row))
            values = [to_number(cells[n], mark) for n, mark in self.decimals.items()]
            if any(row[width:]) or (None in values) or self._is_cut_short(row):
                self._skip(number, line, row)
                if not any(map(is_number, row)):  # a remark, not a damaged sample
                    continue
                values, cells = [math.nan] * len(values), [""] * width
            numbers.append(values)
            texts.append([cells[n] for n in self.texts])
        table = np.array(numbers, float).reshape(len(numbers), len(self.decimals))
        columns: dict[int, Any] = dict(zip(self.decimals, table.T, strict=True))
        for place, column in enumerate(self.texts):
            columns[column] = pa.array([row[place] for row in texts], pa.string())
        return columns

    def check(self, rows: int) -> None:
        """Refuse a table of which too much cannot be read."""
        if self.unreadable > max(_ALWAYS_TOLERATED, _MOST_UNREADABLE * rows):
            raise WearlabError(
                f"{self.sheet.path}: {self.unreadable} lines do not fit the table: {self.example}. "
                "Mend them, or name the right columns with --acceleration-columns."
            )

    def _is_cut_short(self, row: list[str]) -> bool:
        return len(row) < self.sheet.width and len(row) <= max(self.decimals, default=0)

    def _skip(self, block: int, line: int, row: list[str]) -> None:
        if not self.unreadable:
            line += self.sheet.lines_before(block)
            self.example = f"the first is line {line}, {self.sheet.delimiter.join(row)[:80]!r}"
        self.unreadable += 1


def _is_iso(sheet: Sheet, column: int) -> bool:
    return all(_ISO.fullmatch(row[column]) for row in sheet.sample)
