"""One table in a file: its first rows to look at, and its columns to read."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, filterfalse, islice, zip_longest
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError, suggest
from wearlab.notes import Setting
from wearlab.read import limits
from wearlab.read.containers.formats import open_container
from wearlab.read.containers.table import ArrayTable
from wearlab.read.options import ReadingOptions, is_none, reading_note
from wearlab.read.source import Source
from wearlab.read.table.cells import (
    DECIMAL_MARKS,
    decimal_mark,
    folded,
    is_missing,
    is_number,
    tidy,
    to_number,
)
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import Heading, find_triplets, unit_of
from wearlab.read.table.layout import (
    SPACES,
    Layout,
    layout_by_header,
    layout_by_numbers,
    names_in,
    packs_samples,
    split,
    with_units,
)
from wearlab.read.table.text import text_chunks

_SAMPLE_ROWS = 120
_LINE_IN_ONE_CELL = re.compile(rb'(?m)^"((?:[^"\n]|"")*)"[,;]*$')
_FOOTER = re.compile(rb'(?i)```|"?(totals?|sum|mean|average):?"?[,;\t]')
_WITH_UNIT = re.compile(r"[-+\u2212]?[\d.,]{0,30}\d(?:[eE][-+]?\d+)?\s?([^\d\s.,:+-]\S{0,9})")
_OF_MOTION = {"g", "mg", "m/s^2", "deg/s", "rad/s"}
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class NoTableError(WearlabError):
    """A file holds no table of the kind that was looked for."""


class Sheet:
    """A table with at least `least` numbers a row, or any whose header `is_header` recognises.

    Attributes:
        arrays: The table, if the file is a container. It is looked at as the CSV that it would be.
        lines: The first lines of the text.
        names: The columns' names as written, or empty where they have none.
        preamble: The lines above the data, and `rows_above` their cells.
        sample: The first rows as tidy text.
        rows_between_empty_lines: 0 unless empty lines come at even distances.
        next_table: Matches the title of a table that follows, where the exporter is known.
        notes: What had to be assumed or skipped so far.
    """

    def __init__(
        self,
        source: Source,
        options: ReadingOptions,
        is_header: Callable[[list[str]], bool] | None = None,
        least: int = 3,
    ) -> None:
        self.source, self.path, self.options = source, source.path, options
        self.notes: set[str] = set()
        self.next_table = ""
        self.arrays = open_container(source)
        self._unwrap, self._semicolon_ends = False, False
        self._cell_units: re.Pattern[bytes] | None = None
        if self.arrays and not is_header:
            self._look_at_arrays(self.arrays)
        else:
            self._look_at_text(is_header, least)

    def _look_at_arrays(self, arrays: ArrayTable) -> None:
        if not arrays.columns:
            raise NoTableError(f"{self.path} holds no samples that can be read.{self.contents()}")
        self.notes.update(arrays.notes)
        header, is_named = arrays.header, any(each.name for each in arrays.columns)
        self.lines = b"".join(arrays.text(_SAMPLE_ROWS)).decode().split("\n")[:-1]
        self.lay_out(Layout(",", len(header), header[-1] if is_named else []))

    def _look_at_text(self, is_header: Callable[[list[str]], bool] | None, least: int) -> None:
        head = self._head()
        wrapped = [len(split(line, ",")) == 1 for line in head.decode().split("\n") if '"' in line]
        self._unwrap = len(_LINE_IN_ONE_CELL.findall(head)) > head.count(b"\n") / 2 and any(wrapped)
        last = head.rstrip().rpartition(b"\n")[2]
        self._semicolon_ends = last.endswith(b";") and b";" not in last.rstrip(b";")
        written = [] if is_header else self._unwrapped(head).decode().split("\n")[-_SAMPLE_ROWS:]
        if units := "|".join(map(re.escape, _units_in_cells(written[-6:]))):
            ending = rf'(?<=\d)(?: |\xc2\xa0)?(?:{units})(?=[" ]*[,;\t|\n])'
            self._cell_units = re.compile(ending.encode())
        lines = self._unwrapped(head).decode().split("\n")[:-1]
        if max(map(max(lines, key=len, default="").count, ",;\t|")) >= limits.MAX_COLUMNS:
            raise self._too_wide()
        self.lines = lines
        self.lay_out(layout_by_header(lines, is_header) if is_header else self._layout(least))
        if self._cell_units:
            self._take_units_of_cells([split(line, self.delimiter) for line in written])

    def _take_units_of_cells(self, rows: list[list[str]]) -> None:
        """Give each column the unit in its cells, or else that of the other axes of its sensor."""
        units = []
        for column, cells in enumerate(zip_longest(*rows, fillvalue="")):
            own = {m[1] for m in map(_WITH_UNIT.fullmatch, cells) if m and unit_of(folded(m[1]))}
            if len({unit_of(folded(unit)) for unit in own}) > 1 and column < len(self.names):
                raise WearlabError(
                    f"{self.path}: the cells of '{self.title(column)}' differ in their unit "
                    f"({listed(sorted(own))}). Convert them to one."
                )
            units.append(min(own, default=""))
        units += [""] * len(self.names)
        for triplet in find_triplets(self.headings):
            shared = next(filter(None, (units[n] for n in triplet.columns)), "")
            for column in triplet.columns:
                units[column] = units[column] or shared
        pairs = zip(units, self.headings, strict=False)
        self.add_units(["" if heading.unit else unit for unit, heading in pairs])

    def contents(self) -> str:
        """Return a sentence, after a space, that lists what a container holds; else nothing."""
        held = self.arrays.contents if self.arrays else []
        return f" It holds: {'; '.join(held[:30])}{'; ...' * (len(held) > 30)}." if held else ""

    def lay_out(self, layout: Layout | None) -> None:
        """Take the table to lie so in the text."""
        if layout is None:
            raise NoTableError(
                f"{self.path} holds no samples: no line has three numbers side by side."
                if any(map(str.strip, self.lines))
                else f"{self.path} is empty."
            )
        self.delimiter, self.first_line = layout.delimiter, layout.first_line
        above, below = self.lines[: layout.first_line], self.lines[layout.first_line :]
        self.preamble = "\n".join(above)
        self.rows_above = [names_in(line, self.delimiter) for line in above]
        empty = [n for n, line in enumerate(below, 1) if not line.strip()]
        is_even = len(empty) >= 2 and empty == list(range(empty[0], empty[-1] + 1, empty[0]))
        self.rows_between_empty_lines = empty[0] - 1 if is_even else 0
        data = below[: min(_SAMPLE_ROWS, layout.most_lines or _SAMPLE_ROWS)]
        rows = [row for line in data if any(row := split(line, self.delimiter))]
        self.width = sorted(map(len, rows))[len(rows) // 2] if rows else 0
        if self.width > limits.MAX_COLUMNS:
            raise self._too_wide()
        # A container numbers the columns of samples that it has no names for.
        names = ["" if name == f"column {n}" else name for n, name in enumerate(layout.names, 1)]
        self.has_header = bool(names) and names == layout.names
        self.names = names + [""] * (self.width - len(layout.names))
        self.sample = [row + [""] * (len(self.names) - len(row)) for row in rows]
        self._unnamed = range(len(layout.names) or self.width, self.width)
        self._numbers: dict[int, Floats] = {}
        vars(self).pop("headings", None)

    @cached_property
    def headings(self) -> list[Heading]:
        """What each column's name says."""
        return [Heading.of(name) for name in self.names]

    def note(self, kind: str, template: str, /, **values: Any) -> None:
        """Keep a `reading_note` on what was assumed or skipped; `{path}` is this file."""
        self.notes.add(reading_note(kind, template, path=self.path, **values))

    def error(self, kind: str, template: str, /, **values: Any) -> WearlabError:
        """Return the error that such a note is."""
        return WearlabError(reading_note(kind, template, path=self.path, **values))

    def add_units(self, units: list[str]) -> None:
        """Take the row below a header for the columns' units."""
        self.names = with_units(self.names, units)
        vars(self).pop("headings", None)

    def site_column(self) -> int | None:
        """Return the column that is declared to tell each row's site."""
        given = self.options.site_column
        return None if given is None or is_none(given) else self.column(given)

    def column(self, wanted: str | int) -> int:
        """Return the position of a column that a user gave by name, or by number from 1."""
        if (position := self._position(str(wanted))) is not None:
            return position
        hint = suggest(str(wanted), filter(None, self.names)) or f"It has {len(self.names)}."
        raise WearlabError(f"{self.path} has no column '{wanted}'. {hint}")

    def has(self, wanted: str | int) -> bool:
        """Tell whether it has such a column."""
        return self._position(str(wanted)) is not None

    def title(self, column: int) -> str:
        """Return what to call a column in messages."""
        return self.names[column] or f"column {column + 1}"

    def holds(self, column: int, kind: Callable[[str], bool]) -> bool:
        """Tell whether most filled cells in the sample of a column are of a kind."""
        cells = list(islice(filterfalse(is_missing, (row[column] for row in self.sample)), 20))
        return 2 * sum(map(kind, cells)) > len(cells)

    def holds_moments(self, column: int) -> bool:
        """Tell whether a column holds dates or times of day."""
        return self.holds(column, is_moment)

    def decimal(self, column: int) -> str:
        """Return a column's decimal mark: its own, else the table's."""
        if self.options.decimal:
            return DECIMAL_MARKS[self.options.decimal]
        cells = [row[column] for row in self.sample]
        if mark := decimal_mark(cells) or self._common_decimal:
            return mark
        if not (unclear := next(filter(_AMBIGUOUS.fullmatch, cells), None)):
            return "."
        if self.delimiter == ";":
            return ","
        raise self.error(
            "unclear_decimal",
            "{path}: does the comma in '{cell}' mark decimals or thousands? "
            "Say so with {comma} or {point}.",
            cell=unclear,
            comma=Setting("decimal", "comma"),
            point=Setting("decimal", "point"),
        )

    def sample_numbers(self, column: int) -> Floats:
        """Return the sample of a column; NaN where a cell is no number."""
        if column not in self._numbers:
            mark = self.decimal(column)
            self._numbers[column] = np.array(
                [to_number(r[column], mark) for r in self.sample], float
            )
        return self._numbers[column]

    def sample_of(self, columns: Sequence[int]) -> Floats:
        """Return the rows of the sample that have a number in each of some columns."""
        values = np.column_stack([self.sample_numbers(column) for column in columns])
        return values[(np.abs(values) < 1e12).all(axis=1)]

    def check_decimal_commas(self) -> None:
        """Refuse a table in which commas part both the cells and the decimals."""
        spilt = any(self.holds(column, is_number) for column in self._unnamed)
        if self.delimiter == "," and spilt and not any("." in "".join(r) for r in self.sample):
            raise WearlabError(
                f"{self.path} has more cells in a row than its header has names, as happens when "
                "commas part both cells and decimals. Export it with semicolons or decimal points."
            )

    def chunks(self) -> Iterator[bytes]:
        """Yield the data as chunks of lines."""
        skip = self.first_line
        for chunk in text_chunks(self.source, self.options.encoding, self.notes):
            if skip:
                *above, chunk = chunk.split(b"\n", skip)
                skip -= len(above)
            chunk = self._unwrapped(chunk)
            if self.delimiter == SPACES and _has_spare_spaces(chunk):
                chunk = b"\n".join(b" ".join(each.split()) for each in chunk.split(b"\n"))
            blank_end = len(chunk[-200:]) - len(chunk[-200:].rstrip())
            last = chunk.rfind(b"\n", 0, len(chunk) - blank_end) + 1
            if chunk := chunk[:last] if _FOOTER.match(chunk, last) else chunk:
                yield chunk

    def lines_before(self, chunk: int) -> int:
        """Return how many lines come before a chunk; only a message is worth counting them."""
        return self.first_line + sum(each.count(b"\n") for each in islice(self.chunks(), chunk))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row that is not empty as tidy text, with the number of its line."""
        return ((self.first_line + n, row) for n, row in self.parse(0, b"".join(self.chunks())))

    def parse(self, number: int, lines: bytes, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows of a chunk from after its `skipped` lines, each with its line in it."""
        text, trim = io.StringIO(lines.decode()), self.delimiter != "\t"
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=trim)
        try:
            for row in reader:
                if any(cells := [tidy(cell) for cell in row]):
                    yield skipped + reader.line_num, cells
        except csv.Error as error:
            raise WearlabError(
                f"{self.path} has an unclosed quote or an overlong cell before line "
                f"{self.lines_before(number) + skipped + reader.line_num + 1} ({error})."
            ) from error

    @cached_property
    def _common_decimal(self) -> str | None:
        return decimal_mark(chain.from_iterable(self.sample))

    def _position(self, wanted: str) -> int | None:
        for names in ([folded(name) for name in self.names], [h.words for h in self.headings]):
            if folded(wanted) in names:
                return names.index(folded(wanted))
        is_number_of_one = wanted.isdecimal() and 1 <= int(wanted) <= len(self.names)
        return int(wanted) - 1 if is_number_of_one else None

    def _layout(self, least: int) -> Layout | None:
        """Find a table of samples, by what is declared of its header and else by its numbers."""
        skip, header = self.options.skip_lines or 0, self.options.header
        if packs_samples(lines := self.lines[skip:]):
            raise WearlabError(
                f"{self.path} has several samples in each cell, which is not read. "
                "Export it with one sample a row."
            )
        found = (layout_by_numbers(lines, numbers) for numbers in range(3, least - 1, -1))
        if not (layout := next(filter(None, found), None)):
            return None
        first, names = layout.first_line + skip, [] if header is False else layout.names
        if header and not names:
            first += first == skip
            names = names_in(self.lines[first - 1], layout.delimiter)
        return replace(layout, first_line=first, names=names)

    def _head(self) -> bytes:
        """Return the preamble's lines at most, and enough lines of data."""
        head, wanted = b"", limits.MAX_PREAMBLE_LINES + _SAMPLE_ROWS
        for chunk in text_chunks(self.source, self.options.encoding, self.notes):
            *lines, _ = (head + chunk).split(b"\n", wanted)
            head = b"\n".join([*lines, b""])
            if len(lines) == wanted or len(head) > 4 * limits.MAX_LINE_BYTES:
                break
        return head

    def _unwrapped(self, chunk: bytes) -> bytes:
        """Undo what a spreadsheet does to lines that it took for one cell each, and drop units."""
        if self._unwrap:
            chunk = _LINE_IN_ONE_CELL.sub(lambda match: match[1].replace(b'""', b'"'), chunk)
        chunk = re.sub(rb";+\n", b"\n", chunk) if self._semicolon_ends else chunk
        return self._cell_units.sub(b"", chunk) if self._cell_units else chunk

    def _too_wide(self) -> WearlabError:
        return WearlabError(
            f"{self.path} has more than the limit of {limits.MAX_COLUMNS} columns. "
            "Export it with one sample a row."
        )


def _units_in_cells(lines: list[str]) -> set[str]:
    """Return the units in lines with three cells like `21 °`, or one like `0.1 g` or `20 ms`."""
    found = set[str]()
    for line in lines:
        cells = (cell.strip(' "') for cell in re.split("[,;\t|]", line[:9_999]))
        units = {n: m[1] for n, cell in enumerate(cells) if (m := _WITH_UNIT.fullmatch(cell))}
        known = {n: own for n, unit in units.items() if (own := unit_of(folded(unit)))}
        known = {n: unit for n, unit in known.items() if unit != "other"}
        if len(known) >= 3 or known.get(0) in ("s", "ms") or _OF_MOTION & set(known.values()):
            found.update(units[n] for n in known)
    return found


def _has_spare_spaces(chunk: bytes) -> bool:
    is_blank = np.frombuffer(b"\n" + chunk, np.uint8) <= ord(" ")
    return b"\t" in chunk or bool((is_blank[1:] & is_blank[:-1]).any())


def listed(names: Sequence[str], most: int = 12) -> str:
    """Return the first few of `names` for a message."""
    return ", ".join(name[:60] for name in names[:most]) + (", ..." if len(names) > most else "")
