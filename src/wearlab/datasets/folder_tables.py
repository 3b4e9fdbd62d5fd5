"""The tables in a study's folder that say who did what, and when."""

import re
from dataclasses import dataclass
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.read.cells import folded, is_missing
from wearlab.read.headings import Heading, find_triplets
from wearlab.read.options import ReadingOptions
from wearlab.read.sheet import NoTableError, Sheet
from wearlab.read.source import Source, stem

LABEL_WORD = re.compile(r"(?<![a-z])(labels?|annotations?|people|participants)(?![a-z])")
_ROW_WORDS = "row|sample|index|idx|frame"
_BEFORE = rf"(t|time|timestamp|step|event|label|activity|{_ROW_WORDS})?"
# The names of each column, the most telling first.
_ROLES = {
    "annotator": ["(annotator|rater|labell?er|coder|observer)(id|name)?"],
    "person": ["(person|subject|participant|user|athlete|patient)(id|name|no|nr|number)?"],
    "recording": ["(recording|file|record)(id|name|path|file)?|path", "(session|trial)(id|name)?"],
    "label": ["(label|activity|class|annotation)(name|label|type)?", "event|action|type|name"],
    "start": [rf"{_BEFORE}(start|begin|onset)(?!date$).*|first({_ROW_WORDS})", "from.*|t0|start.*"],
    "end": [
        rf"{_BEFORE}(end|stop|finish)(?!date$).*|last({_ROW_WORDS})",
        "to|until|offset|t1|end.*",
    ],
    "duration": ["(duration|length).*"],
}


@dataclass(frozen=True)
class Mark:
    """A row of a label table as text; a cell is empty where the table lacks its column."""

    place: str
    annotator: str = ""
    person: str = ""
    recording: str = ""
    label: str = ""
    start: str = ""
    end: str = ""
    duration: str = ""


@dataclass(frozen=True, eq=False)
class LabelTable:
    """A file of labels or people, and the position of the column of each role."""

    path: Path
    sheet: Sheet
    columns: dict[str, int]
    marks: list[Mark]

    @property
    def counts_rows(self) -> bool:
        """Whether the header says that starts and ends are row numbers."""
        return bool(re.search(_ROW_WORDS, folded(self.sheet.names[self.columns["start"]])))


def roles_of(names: list[str]) -> dict[str, int]:
    """Return the position of each column that a header names in a known way."""
    letters = [Heading.of(name).letters for name in names]
    roles: dict[str, int] = {}
    for role, patterns in _ROLES.items():
        found = (n for p in patterns for n, name in enumerate(letters) if re.fullmatch(p, name))
        if (column := next((n for n in found if n not in roles.values()), None)) is not None:
            roles[role] = column
    return roles


def read_label_table(path: Path, options: ReadingOptions) -> LabelTable | None:
    """Return a file's marks; None if it is no label table and is not named like one."""
    source = Source.of_path(path)
    try:
        sheet = Sheet(source, options, _is_header)
    except NoTableError:
        if source.size > 3 and LABEL_WORD.search(folded(stem(path))) and not _is_recording(source):
            raise WearlabError(
                f"{path} has no header that names its columns. Start it with a line such as "
                "recording,person,start,end,label (or recording,label for one label a file)."
            ) from None
        return None
    columns = roles_of(sheet.names)
    if "start" in columns and not columns.keys() & {"end", "duration"}:
        raise WearlabError(f"{path} has a start column, but no end or duration. Add one.")
    marks = []
    for line, row in sheet.rows():
        cells = {role: row[n] if n < len(row) else "" for role, n in columns.items()}
        if row[0].startswith("#") or row == sheet.names[: len(row)]:
            continue
        if any(row[len(sheet.names) :]) or any(
            cell
            for cell, name in zip(row, sheet.names, strict=False)
            if not name and row[0] != cell
        ):
            raise WearlabError(
                f"{path}, line {line}, has more cells than the header has names. "
                "Put quotes around a cell that holds the separator."
            )
        for role in cells.keys() & {"start", "end", "duration"}:
            cells[role] = "" if is_missing(cells[role]) else cells[role]
        marks.append(Mark(f"{path}, line {line}", **cells))
    return LabelTable(path, sheet, columns, marks)


def _is_header(names: list[str]) -> bool:
    if len(names) < 2 or any(map(str.isdigit, (name[:1] for name in names))):
        return False
    roles = roles_of(names).keys()
    has_spans = "start" in roles and bool(roles & {"end", "duration", "label"})
    has_files = "recording" in roles and bool(roles & {"person", "label"})
    return (has_spans or has_files) and not find_triplets([Heading.of(name) for name in names])


def _is_recording(source: Source) -> bool:
    try:
        return bool(find_triplets(Sheet(source, ReadingOptions()).headings))
    except NoTableError:
        return False
