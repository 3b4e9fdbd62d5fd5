"""Numbers and words as people and spreadsheets spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from wearlab.arrays import Floats

LARGEST_NUMBER = 1e20  # beyond Unix time in nanoseconds; devices write more to mean "no value"
DECIMAL_MARKS = {"point": ".", "comma": ","}

_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nil"}
_MISSING |= {"inf", "-inf", "+inf", "infinity", "-infinity", "undefined"}
_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2012\u2013\u2014\u2010\u2011", "-"))
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202c\u2060\ufeff\xad]")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_USUAL = re.compile(r"-?\d{1,19}(?:\.\d+)?", re.ASCII)  # nearly every cell, and quick to tell
_ACCOUNTED = re.compile(r"\((\d.*)\)|(\d.*)-")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[.,' \u2019])(\d{2,3}(?P=mark))*\d{3}((?!(?P=mark))[.,]\d*)?",
    re.ASCII,
)


def tidy(cell: str) -> str:
    """Return a cell without padding, invisible characters or Excel's `="text"` wrapping."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell))
    cell = " ".join(cell.split())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def cell_at(row: Sequence[str], column: int) -> str:
    """Return a row's cell; an empty one if the row ends before it."""
    return row[column] if column < len(row) else ""


@lru_cache(maxsize=1 << 14)
def folded(text: str) -> str:
    """Return `text` for comparing, whatever its letter case or its kind of µ or ²."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold().translate(_MINUS_SIGNS)


def is_missing(cell: str) -> bool:
    """Tell whether a tidy cell is empty or says that it has no value."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Tell whether a tidy cell is a number with either decimal mark."""
    if _USUAL.fullmatch(cell):
        return True
    cell = _in_ascii(cell)
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def to_number(cell: str, decimal: str) -> float | None:
    """Return a tidy cell's value, NaN if it is missing, or None if it is no number."""
    if decimal == "." and _USUAL.fullmatch(cell):
        return float(cell)
    cell = _in_ascii(cell)
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (grouped["mark"] != decimal or not _PLAIN.fullmatch(cell)):
        cell = cell.replace(grouped["mark"], "")
    elif not _PLAIN.fullmatch(cell):
        return math.nan if is_missing(cell) else None
    number = float(cell.replace(",", "."))
    return number if abs(number) < LARGEST_NUMBER else math.nan


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cell that shows it; `1,234` does not."""
    for cell in (_in_ascii(cell) for cell in cells if "." in cell or "," in cell):
        plain, grouped = _PLAIN.fullmatch(cell), _GROUPED.fullmatch(cell)
        if plain and not grouped and (marks := set(cell) & set(".,")):
            return marks.pop()
        if grouped and not plain and grouped["mark"] in ".,":
            return "," if grouped["mark"] == "." else "."
    return None


def as_floats(column: Any, stored: type) -> Floats:
    """Return an Arrow array of 64-bit values with NaN for null; its `to_numpy` imports pandas."""
    validity, data = column.buffers()
    stop = column.offset + len(column)
    values = np.frombuffer(data or b"", stored, stop).astype(float, copy=False)
    if column.null_count:
        is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=stop, bitorder="little")
        values = np.where(is_valid, values, np.nan)
    return values[column.offset :]


def _in_ascii(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS)
    cell = cell.removeprefix("'").removesuffix(";")  # the one marks text, the other a line's end
    if cell.endswith((")", "-")) and (negative := _ACCOUNTED.fullmatch(cell)):
        return f"-{negative[1] or negative[2]}"
    return cell
