"""A label file's cells, and its marks once the role of each column is known."""

import csv
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Self

from wearlab.annotations.mark import TIME_ROLES, LabelTable, Mark
from wearlab.errors import WearlabError, suggest
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source
from wearlab.read.table.blocks import ASSUMED_ENCODING, read_blocks
from wearlab.read.table.cells import decimal_mark, folded, is_missing, is_number, tidy
from wearlab.read.table.headings import is_unit
from wearlab.read.table.layout import SPACES
from wearlab.read.table.sheet import Sheet

MAX_TABLE_BYTES = 256 << 20

_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3}|[\x80-\xbf\u0192\u2020\ufffd]\S?[^\x00-\x7f]")


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of tidy text by the number of their line; `names` is empty without a header."""

    path: PurePath
    names: list[str]
    rows: dict[int, list[str]]
    decimal: Callable[[int], str]
    notes: tuple[str, ...]
    preamble: str = ""

    @classmethod
    def under_header(cls, sheet: Sheet) -> Self:
        """Read the rows of a table whose header has been found."""
        rows = {n: row for n, row in sheet.rows() if any(row[1:]) and row != sheet.names}
        if rows and _is_unit_row(rows[first := min(rows)]):
            sheet.add_units(["" if is_missing(cell) else cell for cell in rows.pop(first)])
        notes = tuple(sorted(sheet.notes))
        return cls(sheet.path, sheet.names, rows, sheet.decimal, notes, sheet.preamble)

    @classmethod
    def without_header(cls, source: Source, options: ReadingOptions, delimiter: str = "") -> Self:
        """Read every line; the delimiter is the likeliest that the last one has."""
        notes: set[str] = set()
        text = text_of(source, options.encoding, notes)
        last = text.rstrip("\n").rpartition("\n")[2]
        if (delimiter := delimiter or next((d for d in "\t;,|" if d in last), SPACES)) == SPACES:
            text = re.sub(r"(?m)^ +", "", text)
        lines = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t"
        )
        rows = {}
        try:
            for row in lines:
                if any(cells := list(map(tidy, row))) and not cells[0].startswith("```"):
                    rows[lines.line_num] = cells
        except csv.Error as error:
            raise WearlabError(f"{source.path}, line {lines.line_num}: {error}.") from error

        def decimal(column: int) -> str:
            cells = (cell for row in rows.values() for cell in row[column : column + 1])
            return decimal_mark(cells) or ("," if delimiter == ";" else ".")

        return cls(source.path, [], rows, decimal, tuple(notes))

    def column(self, wanted: str | int, key: str) -> int:
        """Return the position of a column that the setting `key` gives by name or number."""
        names = list(map(folded, self.names))
        if folded(str(wanted)) in names:
            return names.index(folded(str(wanted)))
        width = max(map(len, [self.names, *self.rows.values()]))
        if str(wanted).isdecimal() and 1 <= int(wanted) <= width:
            return int(wanted) - 1
        hint = suggest(str(wanted), filter(None, self.names)) or f"It has {width}."
        raise WearlabError(f"{key}: {self.path} has no column '{wanted}'. {hint}")

    def place(self, line: int) -> str:
        """Return where a row is, for messages."""
        return f"{self.path}, line {line}"

    def table(self, columns: Mapping[str, int], **facts: Any) -> LabelTable:
        """Return the marks in these columns; `facts` are further fields of the table."""
        marks, skipped = [], []
        for line, row in self.rows.items():
            if not _is_comment(row, columns):
                marks.append(self._mark(columns, line, row))
            elif any(map(is_number, row[1:])):
                skipped.append(line)
        times = {role: column for role, column in columns.items() if role in TIME_ROLES}
        headings = {role: "".join(self.names[n : n + 1]) for role, n in times.items()}
        decimals = {role: self.decimal(column) for role, column in times.items()}
        note = (
            f"{len(skipped)} rows that start with # were skipped, from line {min(skipped or [0])}."
        )
        facts = {"headings": headings, "notes": self.notes + (note,) * bool(skipped)} | facts
        return LabelTable(self.path, marks, decimals=decimals, **facts)

    def _mark(self, columns: Mapping[str, int], line: int, row: list[str]) -> Mark:
        named = max((n + 1 for n, name in enumerate(self.names) if name), default=len(row))
        if any(row[named:]):
            raise WearlabError(
                f"{self.place(line)} has more cells than the header has names. "
                "Put quotes around a cell that holds the separator."
            )
        cells: dict[str, Any] = {role: "".join(row[n : n + 1]) for role, n in columns.items()}
        for role in cells.keys() & {*TIME_ROLES, "offset", "fps"}:
            cells[role] = "" if is_missing(cells[role]) else cells[role]
        if ASSUMED_ENCODING in self.notes and _OTHER_SCRIPT.search(" ".join(cells.values())):
            raise WearlabError(
                f"{self.place(line)} is neither UTF-8 nor Western European text. Save the file as "
                "UTF-8, or name its code page, such as cp1251, with --encoding."
            )
        return Mark(self.place(line), **cells)


def text_of(source: Source, encoding: str | None, notes: set[str]) -> str:
    """Return all lines of a label file."""
    text = bytearray()
    for block in read_blocks(source, encoding, notes):
        text += block
        if len(text) > MAX_TABLE_BYTES:
            raise too_large(source)
    return text.decode()


def too_large(source: Source) -> WearlabError:
    """Return the error for a label file past the limit."""
    return WearlabError(
        f"{source.path} is larger than the limit for label files of {MAX_TABLE_BYTES >> 20} MiB. "
        "Split it."
    )


def _is_unit_row(row: list[str]) -> bool:
    return all(is_missing(cell) or is_unit(cell) or cell[0] in "([" for cell in row)


def _is_comment(row: list[str], columns: Mapping[str, int]) -> bool:
    """Tell a remark, or a row that was struck out, from a name such as `#1`."""
    may_be_named = 0 not in map(columns.get, ("recording", *TIME_ROLES))
    return row[0].startswith("#") and not (may_be_named and re.match(r"#[A-Z]*\d", row[0]))
