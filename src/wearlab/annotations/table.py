"""A label file's cells, the roles of its columns, and its rows as annotations."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, Literal, Self

from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source
from wearlab.read.table.cells import decimal_mark, folded, is_missing, is_number, tidy
from wearlab.read.table.headings import Heading, is_unit
from wearlab.read.table.layout import SPACES
from wearlab.read.table.sheet import Sheet
from wearlab.read.table.text import ASSUMED_ENCODING, text_chunks
from wearlab.survey import study_error

Role = Literal[
    "recording", "person", "label", "start", "end", "duration", "annotator", "tier", "offset", "fps"
]
TIME_ROLES = ("start", "end", "duration")
ROW_WORDS = "row|sample|index|idx|frame"

_BEFORE = rf"(t|time|timestamp|step|event|label|activity|(video)?({ROW_WORDS}))?"
# The names of each column, the most telling first.
_ROLES = {
    "annotator": ["(annotator|rater|labell?er|coder|observer)(id|name)?"],
    "person": [
        "(person|subject|subj|sbj|participant|user|athlete|patient)(id|name|no|nr|number)?|pid"
    ],
    "recording": ["(recording|file|record)(id|name|path|file)?|path", "(session|trial)(id|name)?"],
    "label": [
        "(label|activity|class|annotation)(name|label|type)?",
        "behaviou?r|trialtype|gt|groundtruth",
        "event|action|type|name",
        "(label|activity|class)(id|code)",
    ],
    "start": [rf"{_BEFORE}(start|begin|onset)(?!date$).*|first({ROW_WORDS})", "from.*|t0|start.*"],
    "end": [
        rf"{_BEFORE}(end|stop|finish)(?!date$).*|last({ROW_WORDS})",
        "to|until|offset|t1|end.*",
    ],
    "duration": ["(duration|length).*"],
    "offset": ["(video|label|clock|sync)offset"],
    "fps": ["fps|framerate(hz)?"],
}
MAX_TABLE_BYTES = 256 << 20

_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3}|[\x80-\xbf\u0192\u2020\ufffd]\S?[^\x00-\x7f]")


@dataclass(frozen=True)
class Annotation:
    """A row of a label table; a cell is empty where the table lacks its column.

    Attributes:
        place: Its file and line, for messages.
        media: Names that its recording may go by, such as the video's; none need fit.
        tier: Which of several things that were labelled at once it is about.
        offset: The second in the recording at which the labels' clock shows 0.
    """

    place: str
    annotator: str = ""
    person: str = ""
    recording: str = ""
    label: str = ""
    start: str = ""
    end: str = ""
    duration: str = ""
    tier: str = ""
    offset: str = ""
    fps: str = ""
    media: tuple[str, ...] = ()

    @property
    def content(self) -> tuple[str, ...]:
        """What it says, whichever recording it is about."""
        return self.label, self.start, self.end, self.duration, self.annotator, self.tier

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
    """

    path: PurePath
    annotations: list[Annotation]
    headings: dict[str, str]
    decimals: dict[str, str] = field(default_factory=dict)
    tool: str = ""
    time_bases: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def keeping(self, annotations: list[Annotation], others: str) -> Self:
        """Return the table with these annotations, and a note that counts the `others`."""
        count = len(self.annotations) - len(annotations)
        note = Note("rows_left_out", "{count} {what} were left out.", count=count, what=others)
        return replace(self, annotations=annotations, notes=self.notes + (note,) * bool(count))

    def to_json(self) -> dict[str, Any]:
        """Return plain data, without the path."""
        rows = [
            list((vars(each) | {"media": list(each.media)}).values()) for each in self.annotations
        ]
        notes = [Note.of(note).to_json() for note in self.notes]
        facts = [self.headings, self.decimals, self.tool]
        return {"rows": rows, "facts": facts, "bases": list(self.time_bases), "notes": notes}

    @classmethod
    def from_json(cls, path: PurePath, data: dict[str, Any]) -> Self:
        """Rebuild a table from wearlab's own cache."""
        annotations = [Annotation(*cells, media=tuple(media)) for *cells, media in data["rows"]]  # type: ignore[misc]
        (headings, decimals, tool), notes = data["facts"], map(Note.from_json, data["notes"])
        return cls(path, annotations, headings, decimals, tool, tuple(data["bases"]), tuple(notes))


def roles_of(names: list[str]) -> dict[str, int]:
    """Return the position of each column that a header names in a known way."""
    letters = [Heading.of(name).letters for name in names]
    roles: dict[str, int] = {}
    for role, patterns in _ROLES.items():
        found = (n for p in patterns for n, name in enumerate(letters) if re.fullmatch(p, name))
        if (column := next((n for n in found if n not in roles.values()), None)) is not None:
            roles[role] = column
    if "offset" in letters and "offset" not in roles:  # beside an onset, it is the end
        column = letters.index("offset")
        if "start" not in roles and roles.get("end") == column:
            del roles["end"]
        if column not in roles.values() and "onset" not in letters:
            roles["offset"] = column
    return roles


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
        annotations, skipped = [], []
        for line, row in self.rows.items():
            if not _is_comment(row, columns):
                annotations.append(self._annotation(columns, line, row))
            elif any(map(is_number, row[1:])):
                skipped.append(line)
        times = {role: column for role, column in columns.items() if role in TIME_ROLES}
        headings = {role: "".join(self.names[n : n + 1]) for role, n in times.items()}
        decimals = {role: self.decimal(column) for role, column in times.items()}
        notes = self.notes
        if skipped:
            template = "{count} rows that start with # were skipped, from line {line}."
            notes += (Note("rows_skipped", template, count=len(skipped), line=skipped[0]),)
        facts = {"headings": headings, "notes": notes} | facts
        return LabelTable(self.path, annotations, decimals=decimals, **facts)

    def _annotation(self, columns: Mapping[str, int], line: int, row: list[str]) -> Annotation:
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
            raise study_error(
                "unknown_encoding",
                "{place} is neither UTF-8 nor Western European text. Save the file as "
                "UTF-8, or name its code page, such as cp1251, with {encoding}.",
                place=self.place(line),
            )
        return Annotation(self.place(line), **cells)


def text_of(source: Source, encoding: str | None, notes: set[str]) -> str:
    """Return all lines of a label file; `notes` gets those on its encoding."""
    return content_of(source, text_chunks(source, encoding, notes)).decode()


def content_of(source: Source, chunks: Iterable[bytes]) -> bytes:
    """Join the chunks of a label file, unless it is past the limit."""
    content = bytearray()
    for chunk in chunks:
        content += chunk
        if len(content) > MAX_TABLE_BYTES:
            raise WearlabError(
                f"{source.path} is larger than the limit for label files of "
                f"{MAX_TABLE_BYTES >> 20} MiB. Split it."
            )
    return bytes(content)


def _is_unit_row(row: list[str]) -> bool:
    return all(is_missing(cell) or is_unit(cell) or cell[0] in "([" for cell in row)


def _is_comment(row: list[str], columns: Mapping[str, int]) -> bool:
    """Tell a remark, or a row that was struck out, from a name such as `#1`."""
    may_be_named = 0 not in map(columns.get, ("recording", *TIME_ROLES))
    return row[0].startswith("#") and not (may_be_named and re.match(r"#[A-Z]*\d", row[0]))
