"""A label file's cells, and its rows as annotations."""

import csv
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import PurePath
from typing import Any, Self

from wearlab.annotations.columns import TIME_ROLES
from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source
from wearlab.read.table.cells import cell_at, decimal_mark, folded, is_missing, is_number, tidy
from wearlab.read.table.headings import is_unit
from wearlab.read.table.layout import SPACES
from wearlab.read.table.sheet import Sheet
from wearlab.read.table.text import ASSUMED_ENCODING, text_chunks
from wearlab.survey import study_error

_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3}|[\x80-\xbf\u0192\u2020\ufffd]\S?[^\x00-\x7f]")


@dataclass(frozen=True)
class Annotation:
    """A row of a label table; a cell is empty where the table lacks its column.

    Attributes:
        place: Its file and line, for messages.
        media: Names that its recording may go by, such as the video's; none need fit.
        tier: Which of several things that were labelled at once it is about.
        offset: The second in the recording at which the labels' clock shows 0.
        column: That of a reference device's readings, for all of which this one row stands.
        identifier: Its cell under a heading such as `id` or `name`, which may be its person.
        shared_by: How many recordings it may be about, if it is a diary's and they are several.
    """

    place: str
    annotator: str = ""
    person: str = ""
    recording: str = ""
    label: str = ""
    start: str = ""
    end: str = ""
    duration: str = ""
    date: str = ""
    end_date: str = ""
    shared_by: str = ""
    tier: str = ""
    offset: str = ""
    fps: str = ""
    column: str = ""
    identifier: str = ""
    media: tuple[str, ...] = ()

    @property
    def content(self) -> tuple[str, ...]:
        """What it says, whichever recording it is about."""
        times = (self.date, self.start, self.end_date, self.end, self.duration)
        return self.label, *times, self.annotator, self.tier

    @property
    def is_timed(self) -> bool:
        """Whether it labels a span, and not a whole recording."""
        return bool(self.start or self.end or self.duration)


class AnnotationError(WearlabError):
    """An annotation does not fit its recording."""

    def __init__(self, annotation: Annotation, problem: str) -> None:
        super().__init__(Note.of(problem).about(annotation.place))
        self.annotation, self.problem = annotation, problem


@dataclass(frozen=True, eq=False)
class LabelTable:
    """A file of labels or people.

    Attributes:
        headings: What the columns of times are called, by their role.
        decimals: Their decimal marks, where these are no points.
        tool: The program that wrote it, if that is known.
        time_bases: What that program's times can count from, and in; see `alignment`.
        left_out: How many further rows it has, by why they are not among the annotations.
        origins: For each file that the program had linked, the second in it at which the labels'
            clock shows 0. The first serves a recording that is none of them.
    """

    path: PurePath
    annotations: list[Annotation]
    headings: dict[str, str]
    decimals: dict[str, str] = field(default_factory=dict)
    tool: str = ""
    time_bases: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: dict[str, int] = field(default_factory=dict)
    origins: dict[str, float] = field(default_factory=dict)

    @property
    def row_count(self) -> int:
        """How many rows were read."""
        return len(self.annotations) + sum(self.left_out.values())

    def keeping(self, annotations: list[Annotation], others: str) -> Self:
        """Return the table with these annotations, and count and note the `others`."""
        if not (count := len(self.annotations) - len(annotations)):
            return replace(self, annotations=annotations)
        note = Note("rows_left_out", "{count} {what} were left out.", count=count, what=others)
        left_out = self.left_out | {others: self.left_out.get(others, 0) + count}
        return replace(self, annotations=annotations, left_out=left_out).noting(note)

    def noting(self, *notes: str) -> Self:
        """Return the table with further notes."""
        return replace(self, notes=self.notes + notes)

    def to_json(self) -> dict[str, Any]:
        """Return plain data, without the path."""
        rows = [
            list((vars(each) | {"media": list(each.media)}).values()) for each in self.annotations
        ]
        notes = [Note.of(note).to_json() for note in self.notes]
        bases = list(self.time_bases)
        return vars(self) | {"path": None, "annotations": rows, "notes": notes, "time_bases": bases}

    @classmethod
    def from_json(cls, path: PurePath, data: dict[str, Any]) -> Self:
        """Rebuild a table from wearlab's own cache."""
        rows = [Annotation(*cells, media=tuple(media)) for *cells, media in data["annotations"]]  # type: ignore[misc]
        notes, bases = tuple(map(Note.from_json, data["notes"])), tuple(data["time_bases"])
        return replace(cls(**data), path=path, annotations=rows, notes=notes, time_bases=bases)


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
        rows = {n: row for n, row in sheet.rows() if row != sheet.names}
        if rows and any(rows[first := min(rows)][1:]) and _is_unit_row(rows[first]):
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

    def column(self, wanted: str | int, role: str) -> int:
        """Return the position of a column that `label_columns` gives for a role."""
        names = list(map(folded, self.names))
        if folded(str(wanted)) in names:
            return names.index(folded(str(wanted)))
        width = max(map(len, [self.names, *self.rows.values()]))
        if str(wanted).isdecimal() and 1 <= int(wanted) <= width:
            return int(wanted) - 1
        hint = suggest(str(wanted), filter(None, self.names)) or f"It has {width}."
        raise study_error(
            "no_such_column",
            "{label_columns}.{role}: {path} has no column '{wanted}'. {hint}",
            role=role,
            path=self.path,
            wanted=wanted,
            hint=hint,
        )

    def place(self, line: int) -> str:
        """Return where a row is, for messages."""
        return f"{self.path}, line {line}"

    def table(self, columns: Mapping[str, int], **facts: Any) -> LabelTable:
        """Return the annotations in these columns; `facts` are further fields of the table."""
        annotations: list[Annotation] = []
        skipped: dict[str, list[int]] = {}
        for line, row in self.rows.items():
            if _is_comment(row, columns):
                skipped.setdefault("rows that start with #", []).append(line)
            elif len(self.names) > 1 and not any(row[1:]):
                skipped.setdefault("rows of one cell", []).append(line)
            else:
                annotations.append(self._annotation(columns, line, row))
        if "date" in columns:
            annotations = list(accumulate(annotations, _filled_down))
        times = {role: column for role, column in columns.items() if role in TIME_ROLES}
        headings = {role: cell_at(self.names, n) for role, n in times.items()}
        decimals = {role: self.decimal(column) for role, column in times.items()}
        template = "{count} {what} were skipped, from line {line}."
        notes = self.notes + tuple(
            Note("rows_skipped", template, count=len(lines), what=what, line=lines[0])
            for what, lines in skipped.items()
            if any(is_number(cell) for line in lines for cell in self.rows[line][1:])
        )
        left_out = {what: len(lines) for what, lines in skipped.items()}
        facts = {"headings": headings, "notes": notes, "left_out": left_out} | facts
        return LabelTable(self.path, annotations, decimals=decimals, **facts)

    def _annotation(self, columns: Mapping[str, int], line: int, row: list[str]) -> Annotation:
        named = max((n + 1 for n, name in enumerate(self.names) if name), default=len(row))
        if any(row[named:]):
            raise WearlabError(
                f"{self.place(line)} has more cells than the header has names. "
                "Put quotes around a cell that holds the separator."
            )
        cells: dict[str, Any] = {role: cell_at(row, n) for role, n in columns.items()}
        for role in cells.keys() & {*TIME_ROLES, "date", "end_date", "offset", "fps"}:
            cells[role] = "" if is_missing(cells[role]) else cells[role]
        if ASSUMED_ENCODING in self.notes and _OTHER_SCRIPT.search(" ".join(cells.values())):
            raise study_error(
                "unknown_encoding",
                "{place} is neither UTF-8 nor Western European text. Save the file as "
                "UTF-8, or name its code page, such as cp1251, with {encoding}.",
                place=self.place(line),
            )
        return Annotation(self.place(line), **cells)


def text_of(source: Source, encoding: str | None, notes: set[str]) -> str:
    """Return all lines of a label file; `notes` gets those on its encoding."""
    return source.label_bytes(text_chunks(source, encoding, notes)).decode()


def _filled_down(above: Annotation, row: Annotation) -> Annotation:
    """Return a diary's row with the person and the date that are written once, or merged."""
    if (row.person or above.person, row.recording) != (above.person, above.recording):
        return row
    identifier = row.identifier or above.identifier
    return replace(row, person=above.person, identifier=identifier, date=row.date or above.date)


def _is_unit_row(row: list[str]) -> bool:
    return all(is_missing(cell) or is_unit(cell) or cell[0] in "([" for cell in row)


def _is_comment(row: list[str], columns: Mapping[str, int]) -> bool:
    """Tell a remark, or a row that was struck out, from a name such as `#1`."""
    may_be_named = 0 not in map(columns.get, ("recording", *TIME_ROLES))
    return row[0].startswith("#") and not (may_be_named and re.match(r"#[A-Z]*\d", row[0]))
