"""A container's arrays side by side, as the named columns of one table."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest
from pathlib import PurePath
from typing import Any

import numpy as np

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.containers.columns import (
    as_text,
    common_length,
    dotted,
    holds_names,
    named_columns,
)
from wearlab.read.containers.tree import (
    Array,
    Key,
    Unreadable,
    check_count,
    check_size,
    leaves,
)
from wearlab.read.table.headings import kind_of

CHUNK_ROWS = 1 << 16  # few enough for the processor's cache
_MIN_ROWS = 10  # of an array beside longer ones; a shorter one is a setting


class ArrayTable:
    """The columns of all arrays in a file. A column that is shorter than others ends early.

    Attributes:
        contents: Each array's name and shape, for messages.
        left_out: What the file holds that is no column, with the reason.
        settings: The file's single values and short lists, by their own names.
        notes: What had to be assumed or skipped.
    """

    def __init__(self, path: PurePath, tree: Any, stored_bytes: int, notes: list[str]) -> None:
        found = dict(islice(leaves(tree), limits.MAX_ARRAYS + 1))
        check_count(len(found))
        arrays = {key: each for key, each in found.items() if isinstance(each, Array)}
        check_size(sum(e.size * e.data.dtype.itemsize for e in arrays.values()), stored_bytes)
        self.path, self.notes = path, notes
        self.left_out = {dotted(k): e.what for k, e in found.items() if isinstance(e, Unreadable)}
        series = _series_among(arrays)
        values = {k: e for k, e in found.items() if not isinstance(e, Array | Unreadable)}
        values |= {k: _plain(e) for k, e in arrays.items() if k not in series and 0 < e.size < 2e3}
        self.settings = {"".join(key[-1:]): str(value) for key, value in values.items()}
        shapes = {dotted(key): " x ".join(map(str, e.data.shape)) for key, e in series.items()}
        self.contents = [f"{n} ({what})".lstrip() for n, what in (shapes | self.left_out).items()]
        self.columns = named_columns(self._without_cases(series), values)

    def read(self, columns: Iterable[int], start: int, stop: int) -> dict[int, Any]:
        """Return some rows of some columns; each array is read once."""
        slabs: dict[Key, Any] = {}
        cells = {}
        for number in columns:
            column = self.columns[number]
            if column.key not in slabs:
                slabs[column.key] = self._rows(column.array, start, min(stop, column.rows))
            own = slabs[column.key]
            for index in column.index:
                own = own[index] if isinstance(index, str) else own[:, index]
            cells[number] = own
        return cells

    def chunk_rows(self, columns: Iterable[int]) -> int:
        """Return how many rows to read at once, so that no compressed block is unpacked twice."""
        blocks = (getattr(self.columns[n].array.data, "chunks", None) or (0,) for n in columns)
        return max(min(CHUNK_ROWS, limits.CHUNK_ROWS), *map(max, blocks))

    def clocks_of(self, column: int, candidates: list[int]) -> list[int]:
        """Return those of some time columns that are as long as a column, and nearest to it."""
        own = self.columns[column]
        nearness = {
            n: common_length([dotted(own.key).split("."), dotted(self.columns[n].key).split(".")])
            for n in candidates
            if self.columns[n].rows == own.rows
        }
        return [n for n, each in nearness.items() if each == max(nearness.values())]

    @property
    def header(self) -> list[list[str]]:
        """The lines above the samples, as an exporter would write them."""
        first = max(self.columns, key=lambda each: kind_of(each.name.lower()) == "acceleration")
        lines = [[f"sampling rate {first.rate_hz:.9g} Hz"]] if first.rate_hz else []
        lines += [[f"start time {first.start}"]] if first.start else []
        names = [each.name or f"column {n}" for n, each in enumerate(self.columns, 1)]
        return lines + [names] * any(each.name for each in self.columns)

    def text(self, most_rows: int | None = None) -> Iterator[bytes]:
        """Yield the table, or its first rows, as the chunks of a CSV file."""
        if not self.columns:
            return
        everything, rows = range(len(self.columns)), max(each.rows for each in self.columns)
        rows, step = min(rows, most_rows or rows), max(200, CHUNK_ROWS // len(self.columns))
        lines: Iterable[Any] = self.header
        for start in range(0, rows, step):
            cells = self.read(everything, start, min(start + step, rows)).values()
            writer = csv.writer(text := io.StringIO(), lineterminator="\n")
            writer.writerows([*lines, *zip_longest(*map(as_text, cells))])
            lines = []
            yield text.getvalue().encode(errors="replace")

    def _rows(self, array: Array, start: int, stop: int) -> Any:
        shape, rows = array.data.shape, slice(min(start, stop), stop)
        try:
            values = array.data[:, rows].T if shape[0] < shape[-1] else array.data[rows]
        except (WearlabError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own
            raise WearlabError(f"{self.path} is damaged ({error}). Copy it anew.") from error
        is_scaled = (array.scale, array.zero) != (1, 0)
        return (values - float(array.zero)) * array.scale if is_scaled else values

    def _without_cases(self, series: dict[Key, Array]) -> dict[Key, Array]:
        """Return arrays of (case, sample, channel) as rows, with what is given for each case."""
        flat, cases = {}, (0, 0)
        for key, array in series.items():
            shape = [length for length in array.data.shape if length > 1]
            if len(shape) > 3 or array.data.dtype.kind == "c":
                self.left_out[dotted(key)] = "neither a series nor a table of real numbers"
            elif array.data.dtype.kind == "m":
                flat[key] = Array(array.data[...] / np.timedelta64(1, "s"), {"unit": "s"})
            elif len(array.data.shape) < 3:
                flat[key] = array
            else:
                values = np.asarray(array.data[...]).reshape(shape)
                if len(shape) == 3:
                    values = values.swapaxes(1, 2) if shape[1] < shape[2] else values
                    cases, values = values.shape[:2], values.reshape(-1, values.shape[2])
                flat[key] = replace(array, data=values)
        if count := cases[0]:
            for key in [key for key, each in flat.items() if each.data.shape == (count,)]:
                flat[key] = replace(flat[key], data=flat[key].data[...].repeat(cases[1]))
            flat["case",] = Array(np.arange(1, count + 1).repeat(cases[1]))
            self.notes.append(cases_note(count))
        return flat


def cases_note(count: int) -> str:
    """Return the note on a file of separate cases."""
    return Note(
        "several_cases",
        "It holds {cases} separate cases, which were read one after the other. In a study, "
        "`split_by: [case]` makes each a recording.",
        cases=count,
    )


def _series_among(arrays: dict[Key, Array]) -> dict[Key, Array]:
    """Return the arrays that hold samples, or a value for each case; not settings or names."""
    shapes = [each.data.shape for each in arrays.values()]
    fewest = max(2, min(_MIN_ROWS, max(chain(*shapes), default=0)))
    cases = {shape[:1] for shape in shapes if len(shape) == 3}

    def is_series(key: Key, array: Array) -> bool:
        if array.data.shape in cases or "rate" in array.attributes:
            return True
        return max(array.data.shape, default=0) >= fewest and not holds_names(key, array)

    return {key: each for key, each in arrays.items() if each.size and is_series(key, each)}


def _plain(array: Array) -> Any:
    values = np.asarray(array.data[...]).ravel()
    cells = as_text(values) if values.dtype.kind in "OSUM" else values.tolist()
    return cells[0] if len(cells) == 1 else cells
