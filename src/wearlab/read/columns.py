"""Reading whole columns: by Arrow where a block is regular, else cell by cell."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read.cells import is_number, to_number
from wearlab.read.dates import Moments
from wearlab.read.sheet import Sheet

_MOST_UNREADABLE = 0.05
_ALWAYS_TOLERATED = 3


@dataclass
class Columns:
    """Columns by their position: arrays of numbers, Moments, and Arrow dictionaries of words."""

    rows: int = 0
    cells: dict[int, Any] = field(default_factory=dict)


def read_columns(
    sheet: Sheet, numbers: Collection[int], moments: Collection[int], words: Collection[int]
) -> Columns:
    """Read columns of each kind. A line that cannot be read stays as a row of missing values."""
    import pyarrow as pa

    parser = _Parser(sheet, {n: sheet.decimal(n) for n in numbers}, [*moments, *words])
    parts: dict[int, list[Any]] = {column: [] for column in (*numbers, *moments, *words)}
    result = Columns()
    for line, block in sheet.blocks():
        cells = parser.regular(block) or parser.irregular(line, block)
        if rows := len(next(iter(cells.values()))):
            result.rows += rows
            for column, values in cells.items():
                parts[column].append(Moments.parse(values) if column in moments else values)
        parser.check(result.rows)
    if parser.unreadable:
        sheet.notes.add(f"{parser.unreadable} unreadable lines were skipped: {parser.example}.")
    for column in list(parts):
        own = parts.pop(column)
        if column in numbers:
            result.cells[column] = np.concatenate(own)
        elif column in moments:
            result.cells[column] = Moments.concatenate(own)
        else:
            result.cells[column] = pa.concat_arrays(own).dictionary_encode()
    return result


@dataclass
class _Parser:
    sheet: Sheet
    decimals: dict[int, str]
    texts: list[int]
    unreadable: int = 0
    example: str = ""

    def regular(self, block: bytes) -> dict[int, Any] | None:
        """Return the columns of a block in which every line is as expected, or else None."""
        import pyarrow as pa
        from pyarrow import csv

        marks = set(self.decimals.values()) or {"."}
        if len(marks) > 1 or block.lstrip(b"\n").startswith(self.sheet.delimiter.encode() * 2):
            return None
        types = {str(n): pa.float64() for n in self.decimals}
        types |= {str(n): pa.string() for n in self.texts}
        try:
            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(
                    column_names=list(map(str, range(self.sheet.width))),
                    use_threads=False,
                    block_size=len(block) + 1,
                ),
                csv.ParseOptions(delimiter=self.sheet.delimiter),
                csv.ConvertOptions(
                    column_types=types, include_columns=list(types), decimal_point=marks.pop()
                ),
            )
        except pa.ArrowException:
            return None
        if all(table[str(n)].null_count for n in self.decimals) and self._has_empty_row(block):
            return None
        cells = {n: _as_numpy(table[str(n)].combine_chunks()) for n in self.decimals}
        return cells | {n: table[str(n)].combine_chunks() for n in self.texts}

    def irregular(self, first_line: int, block: bytes) -> dict[int, Any]:
        """Return the columns of any block, and count the lines that cannot be read."""
        import pyarrow as pa

        numbers, texts = [], []
        width, header = len(self.sheet.names), self.sheet.names
        for line, row in self.sheet.parse(first_line, block):
            if row[0].startswith(("#", "//")) or row == header[: len(row)]:
                continue
            cells = row + [""] * (width - len(row))
            values = [to_number(cells[n], mark) for n, mark in self.decimals.items()]
            if any(row[width:]) or (None in values) or self._is_cut_short(row):
                self._skip(line, row)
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

    def _has_empty_row(self, block: bytes) -> bool:
        empty = self.sheet.delimiter.encode() * (self.sheet.width - 1)
        return b"\n" + empty + b"\n" in block

    def _skip(self, line: int, row: list[str]) -> None:
        self.unreadable += 1
        text = self.sheet.delimiter.join(row)
        self.example = self.example or f"the first is line {line}, {text[:80]!r}"


def _as_numpy(column: Any) -> Any:
    """Return an Arrow array of doubles with NaN for null; its own `to_numpy` imports pandas."""
    validity, data = column.buffers()
    if not len(column):
        return np.empty(0)
    values = np.frombuffer(data, float, len(column)).copy()
    if column.null_count:
        valid = np.unpackbits(
            np.frombuffer(validity, np.uint8), count=len(column), bitorder="little"
        )
        values[valid == 0] = np.nan
    return values
