"""Parsing a table's columns: by Arrow where the text is regular, else cell by cell."""

import math
import re
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.read.containers.columns import as_text
from wearlab.read.containers.table import ArrayTable
from wearlab.read.table.cells import as_floats, folded, is_number, tidy, to_number
from wearlab.read.table.dates import Moments, has_unpadded_milliseconds, padded
from wearlab.read.table.headings import kind_of
from wearlab.read.table.layout import count_values, names_axes
from wearlab.read.table.sheet import Sheet, listed

OVERLAP_ROWS = 64
_MAX_UNREADABLE = 0.05
_ALWAYS_TOLERATED = 3
_MAX_THREADS = 3
_SUBDIVISIONS, _SMALLEST_BYTES = 16, 1 << 13
_NO_VALUE = ["", " ", "NA", "N/A", "null", "NULL", "None"]
_COMMENT = re.compile(r"//|;|#(?![A-Z/0]+[!?]$|N/A$)")  # but not a spreadsheet's #DIV/0!
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?")


@dataclass(frozen=True)
class Selection:
    """The columns to read, by position.

    Attributes:
        groups: Numbers that go into one array.
        clocks: The columns, of numbers or moments, that tell the time.
        optional: Numbers whose fault costs only that cell, and not its line.
        is_ragged: Whether lines may differ in length, as where each sensor ends in its own time.
    """

    groups: set[tuple[int, ...]]
    moments: set[int]
    words: set[int]
    clocks: set[int]
    optional: set[int]
    is_ragged: bool


@dataclass
class Columns:
    """What was read: an array for each group of numbers, and by position all other columns.

    Attributes:
        cells: Numbers, Moments, or Arrow dictionaries of words.
        shared: How many of the first rows were also the last of the chunk before.
    """

    rows: int
    groups: dict[tuple[int, ...], Floats]
    cells: dict[int, Any]
    shared: int
    is_last: bool

    def without_shared(self) -> "Columns":
        """Return the rows that are this chunk's own."""
        own = slice(self.shared, None)
        groups = {group: array[own] for group, array in self.groups.items()}
        cells = {column: each[own] for column, each in self.cells.items()}
        return Columns(self.rows - self.shared, groups, cells, 0, self.is_last)


def read_columns(
    sheet: Sheet, wanted: Selection, chunk_rows: int | None = None
) -> Iterator[Columns]:
    """Yield all rows, or chunks of at least so many. An unreadable line is a row without values."""
    parser = Parser(sheet, wanted)
    collector, tail, rows = None, {}, 0
    for likely, cells in parser.parse_arrays(sheet.arrays) if sheet.arrays else parser.parse_text():
        count = parser.count_rows(cells)
        if collector is None:
            collector = _Collector(wanted, min(likely, 2 * chunk_rows) if chunk_rows else likely)
        elif chunk_rows and collector.rows >= chunk_rows and count > 1:  # one row makes no chunk
            yield collector.finished(is_last=False)
            collector = _Collector(wanted, collector.rows)
            collector.shared = collector.add(tail)
        if count:
            collector.add(cells)
            tail = {column: own[-OVERLAP_ROWS:] for column, own in cells.items()}
        parser.check(rows := rows + count)
    if collector is None or rows < 2:
        raise WearlabError(f"{sheet.path} has fewer than two samples.")
    parser.leave_notes()
    yield collector.finished(is_last=True)


class _Collector:
    """Collects parsed rows. Memory that is reserved and never written costs nothing."""

    def __init__(self, wanted: Selection, likely_rows: int) -> None:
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


class Parser:
    """Parses the chunks of one table, and counts the lines that cannot be read."""

    def __init__(self, sheet: Sheet, wanted: Selection) -> None:
        self.sheet, self.wanted = sheet, wanted
        self.decimals = {n: sheet.decimal(n) for group in wanted.groups for n in group}
        self.texts = [*wanted.moments, *wanted.words]
        samples = {n: [row[n] for row in sheet.sample] for n in wanted.clocks}
        samples = {} if sheet.arrays else samples
        self.unpadded = {n for n, cells in samples.items() if has_unpadded_milliseconds(cells)}
        self.iso_dates = {n for n in wanted.moments if all(map(_ISO.fullmatch, samples.get(n, ())))}
        self.unreadable, self.example, self.has_ended = 0, "", False
        self.last_row: list[str] = []
        self.no_value: list[str] = []  # until one is met, as looking for them takes time

    def count_rows(self, cells: dict[int, Any]) -> int:
        """Return how many rows a parsed chunk has."""
        return len(cells[next(iter(self.decimals))])

    def parse_arrays(self, arrays: ArrayTable) -> Iterator[tuple[int, dict[int, Any]]]:
        """Yield how many rows a container has, and each chunk's columns."""
        columns = [*self.decimals, *self.texts]
        rows = max(arrays.columns[n].rows for n in columns)
        step = arrays.chunk_rows(columns)
        for start in range(0, rows, step):
            cells, count = arrays.read(columns, start, start + step), min(step, rows - start)
            parsed = {n: _numbers(cells[n], count, mark) for n, mark in self.decimals.items()}
            parsed |= {n: _dates(cells[n], count) for n in self.wanted.moments}
            yield rows, parsed | {n: _words(cells[n], count) for n in self.wanted.words}

    def parse_text(self) -> Iterator[tuple[int, dict[int, Any]]]:
        """Yield about how many rows there are, and each chunk's columns; threads parse ahead."""
        import pyarrow as pa

        chunks = enumerate(self.sheet.chunks())
        for number, chunk in islice(chunks, 1):  # often all that is looked at
            cells = self._regular(chunk) or self._irregular(number, chunk)
            likely = round(1.2 * self.count_rows(cells) * self.sheet.source.size / len(chunk))
            yield likely, cells
        threads = min(_MAX_THREADS, pa.cpu_count())
        with ThreadPoolExecutor(threads) as pool:
            begun = ((number, chunk, pool.submit(self._regular, chunk)) for number, chunk in chunks)
            ahead = deque(islice(begun, 1))
            while ahead and not self.has_ended:
                number, chunk, parsed = ahead.popleft()
                ahead.extend(islice(begun, min(number, 2 * threads) - len(ahead)))
                yield likely, parsed.result() or self._irregular(number, chunk)

    def check(self, rows: int) -> None:
        """Refuse a table of which too much cannot be read."""
        if self.unreadable > max(_ALWAYS_TOLERATED, _MAX_UNREADABLE * rows):
            raise self.sheet.error(
                "unreadable_lines",
                "{path}: {count} lines do not fit the table: {example}. "
                "Mend them, or name the right columns with {acceleration_columns}.",
                count=self.unreadable,
                example=self.example,
            )

    def leave_notes(self) -> None:
        """Note the lines that were skipped."""
        if self.unreadable:
            template = "{count} unreadable lines were skipped: {example}."
            self.sheet.note("skipped_lines", template, count=self.unreadable, example=self.example)
        for column in map(self.sheet.title, self.unpadded):
            template = "'{column}' lacks leading zeros: .20 was read as 20 ms."
            self.sheet.note("unpadded_milliseconds", template, column=column)

    def _regular(self, chunk: bytes, dates_as_text: bool = False) -> dict[int, Any] | None:
        """Return the columns of a chunk in which every line is as expected, or else None."""
        import pyarrow as pa
        from pyarrow import csv

        marks, delimiter = set(self.decimals.values()), self.sheet.delimiter
        if len(marks) > 1 or self.unpadded:
            return None
        types = dict.fromkeys(self.decimals, pa.float64())
        types |= dict.fromkeys(self.wanted.words, pa.dictionary(pa.int32(), pa.string()))
        types |= dict.fromkeys(self.wanted.moments, pa.string())
        types |= dict.fromkeys(() if dates_as_text else self.iso_dates, pa.timestamp("us"))
        no_value = self.no_value
        try:
            table = csv.read_csv(
                pa.BufferReader(chunk),
                csv.ReadOptions(
                    column_names=list(map(str, range(self.sheet.width))),
                    use_threads=False,
                    block_size=len(chunk) + 1,
                ),
                csv.ParseOptions(delimiter=delimiter, quote_char='"' if b'"' in chunk else False),
                csv.ConvertOptions(
                    column_types={str(n): each for n, each in types.items()},
                    include_columns=list(map(str, types)),
                    decimal_point=marks.pop(),
                    null_values=no_value,
                    check_utf8=False,
                ),
            )
        except pa.ArrowException:
            self.no_value = _NO_VALUE
            return None if no_value else self._regular(chunk, dates_as_text)
        if all(table[str(n)].null_count for n in self.decimals):
            empty_row = f"\n{delimiter * (self.sheet.width - 1)}\n".encode()
            if empty_row in b"\n" + chunk:
                return None
        whole = {
            int(name): column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            for name, column in zip(table.column_names, table.columns, strict=True)
        }
        return whole | {n: as_floats(whole[n], float) for n in self.decimals}

    def _irregular(self, number: int, chunk: bytes, lines_before: int = 0) -> dict[int, Any]:
        """Return the columns of any chunk; only the lines near a fault go cell by cell."""
        import pyarrow as pa

        if len(chunk) < _SMALLEST_BYTES or len(smaller := _subdivided(chunk)) == 1:
            return self._cell_by_cell(number, chunk, lines_before)
        parsed = []
        for lines in takewhile(lambda _: not self.has_ended, smaller):
            own = self._regular(lines, dates_as_text=True)
            parsed.append(own or self._irregular(number, lines, lines_before))
            lines_before += lines.count(b"\n")
        numbers = {n: np.concatenate([each[n] for each in parsed]) for n in self.decimals}
        return numbers | {n: pa.concat_arrays([each[n] for each in parsed]) for n in self.texts}

    def _cell_by_cell(self, number: int, chunk: bytes, lines_before: int) -> dict[int, Any]:
        import pyarrow as pa

        numbers, texts = [], []
        width, header = len(self.sheet.names), self.sheet.names
        needed = [n not in self.wanted.optional for n in self.decimals]
        least = min(
            self.sheet.width, max(self.decimals.keys() - self.wanted.optional, default=0) + 1
        )
        for line, row in self.sheet.parse(number, chunk, lines_before):
            is_header, above, self.last_row = row == header[: len(row)], self.last_row, row
            if is_header and self._names_another_sensor(above):
                self.unreadable = max(0, self.unreadable - 1)  # the title
                self._end(number, line - 1, above)
                break
            if self.sheet.next_table and re.fullmatch(self.sheet.next_table, row[0], re.I):
                self._end(number, line, row)
                break
            if is_header or _COMMENT.match(row[0]):
                continue
            cells = row + [""] * (width - len(row))
            for column in self.unpadded:
                cells[column] = padded(cells[column])
            values = [to_number(cells[n], mark) for n, mark in self.decimals.items()]
            is_misshapen = len(row) < least or any(row[width:])
            has_fault = None in values and (None, True) in zip(values, needed, strict=True)
            if has_fault or (is_misshapen and not self.wanted.is_ragged):
                if self._is_another_header(row):
                    self._end(number, line, row)
                    break
                self._skip(number, line, row)
                if not any(map(is_number, row)):  # a remark, not a damaged sample
                    continue
                values, cells = [math.nan] * len(values), [""] * width
            numbers.append(values)
            texts.append([cells[n] for n in self.texts])
        table = np.array(numbers, float).reshape(len(numbers), len(self.decimals))
        columns: dict[int, Any] = dict(zip(self.decimals, table.T, strict=True))
        for place, column in enumerate(self.texts):
            own = pa.array([row[place] for row in texts], pa.string())
            columns[column] = own.dictionary_encode() if column in self.wanted.words else own
        return columns

    def _is_another_header(self, row: list[str]) -> bool:
        """Tell a line of names that is none of this table's own, written again."""
        names = _filled(row)
        if len(names) < 2 or count_values(row):
            return False
        own = [_filled(cells) for cells in (*self.sheet.rows_above, self.sheet.names)]
        return names not in own and (any(names[0] in each for each in own) or names_axes(row))

    def _names_another_sensor(self, title: list[str]) -> bool:
        """Tell a line that sets the same names over the rows of another sensor."""
        words = _filled(title)
        kind = kind_of(" ".join(words)) if len(words) < 3 and not count_values(title) else ""
        return kind not in ("", *(kind_of(" ".join(_filled(e))) for e in self.sheet.rows_above))

    def _end(self, chunk: int, line: int, row: list[str]) -> None:
        self.sheet.note(
            "second_table",
            "A second table ({names}) begins at line {line} and was left out. To read it, save it "
            "as a file of its own.",
            severity="warning",
            names=listed(list(filter(None, row)), 5),
            line=line + self.sheet.lines_before(chunk),
        )
        self.has_ended = True

    def _skip(self, chunk: int, line: int, row: list[str]) -> None:
        if not self.unreadable:
            line += self.sheet.lines_before(chunk)
            self.example = f"the first is line {line}, {self.sheet.delimiter.join(row)[:80]!r}"
        self.unreadable += 1


def _numbers(cells: Any, rows: int, decimal: str) -> Any:
    """Return an array's cells as numbers, with NaN for any other and after its end."""
    if cells.dtype.kind not in "fiub":
        try:
            cells = cells.astype(float)
        except (ValueError, TypeError, OverflowError):
            cells = np.array([to_number(tidy(each), decimal) for each in as_text(cells)], float)
    return np.append(cells, np.full(rows - len(cells), np.nan)) if len(cells) < rows else cells


def _dates(cells: Any, rows: int) -> Any:
    import pyarrow as pa

    is_typed = cells.dtype.kind == "M"
    own = pa.array(cells.astype("M8[us]")) if is_typed else pa.array(as_text(cells), pa.string())
    return pa.concat_arrays([own, pa.nulls(rows - len(own), own.type)])


def _words(cells: Any, rows: int) -> Any:
    """Return an array's cells as an Arrow dictionary of texts; only those that differ are spelt."""
    import pyarrow as pa

    if cells.dtype.kind in "fiu" and len(cells) == rows:
        codes = pa.array(cells.astype(float)).dictionary_encode()
        words = as_text(as_floats(codes.dictionary, float).astype(cells.dtype))
        return pa.DictionaryArray.from_arrays(codes.indices, pa.array(words, pa.string()))
    return pa.array(as_text(cells) + [""] * (rows - len(cells)), pa.string()).dictionary_encode()


def _subdivided(chunk: bytes) -> list[bytes]:
    """Return a chunk divided at the ends of lines, but never within quotes."""
    smaller, start, size = [], 0, len(chunk) // _SUBDIVISIONS
    for near in range(size, len(chunk), size):
        stop = chunk.find(b"\n", near) + 1
        if start < stop < len(chunk) and not chunk.count(b'"', start, stop) % 2:
            smaller.append(chunk[start:stop])
            start = stop
    return [*smaller, chunk[start:]]


def _filled(row: list[str]) -> list[str]:
    return [folded(cell) for cell in row if cell]
