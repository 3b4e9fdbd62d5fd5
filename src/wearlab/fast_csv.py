"""Formatting columns of numbers and texts as CSV.

To write millions of rows, each column is formatted as a matrix with a row of bytes for each cell,
in which 0 is padding. That is as quick as Arrow's casts, which would first import pandas.
"""

import csv
import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wearlab.arrays import Floats, Ints, Texts
from wearlab.files import as_text
from wearlab.outputs import DECIMALS

_CHUNK_ROWS = 20_000
_LARGEST = 1e11  # that keeps its decimals in 64 bits


def csv_header(names: Sequence[str]) -> bytes:
    """Return the first line."""
    return f"{','.join(map(_quoted, names))}\n".encode()


def csv_lines(name: str, columns: Sequence[Any]) -> Iterator[bytes]:
    """Yield rows that begin with `name`, from arrays of numbers or texts; NaN is an empty cell."""
    for first in range(0, len(columns[0]), _CHUNK_ROWS):
        chunk = [column[first : first + _CHUNK_ROWS] for column in columns]
        rows = len(chunk[0])
        cells = [_repeated(_quoted(name), rows)]
        for column in chunk:
            formatted = _texts(column) if column.dtype.kind == "U" else _numbers(column)
            cells += [_repeated(",", rows), formatted]
        letters = np.hstack([*cells, _repeated("\n", rows)])
        yield letters[letters != 0].tobytes()


def _quoted(cell: str) -> str:
    line = io.StringIO()
    csv.writer(line).writerow([as_text(cell), ""])
    return line.getvalue().removesuffix(",\r\n")


def _repeated(text: str, rows: int) -> Ints:
    letters = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return np.broadcast_to(letters, (rows, len(letters)))


def _texts(column: Texts) -> Ints:
    texts, which = np.unique(column, return_inverse=True)
    quoted = np.array([_quoted(text).encode() for text in texts.tolist()])
    return quoted[which].view(np.uint8).reshape(len(column), -1)


def _numbers(column: Floats) -> Ints:
    """Format numbers without needless zeros; a whole one keeps its point and one decimal."""
    is_known = np.abs(column) < _LARGEST
    rest = (np.abs(np.where(is_known, column, 0).astype(float)) * 10**DECIMALS).round().astype(int)
    point = 1 + max(len(str(rest.max())) - DECIMALS, 1)
    letters = np.zeros((point + 1 + DECIMALS, len(column)), np.uint8)
    letters[0], letters[point] = ord("-") * ((column < 0) & (rest > 0)), ord(".")
    has_later = np.zeros(len(column), bool)
    for place in (*range(len(letters) - 1, point, -1), *range(point - 1, 0, -1)):
        higher = rest // 10
        digit = (rest - 10 * higher).astype(np.uint8)
        has_later |= digit > 0
        is_needed = (abs(place - point) == 1) | (has_later if place > point else rest > 0)
        letters[place], rest = (digit + ord("0")) * is_needed, higher
    return (letters * is_known).T
