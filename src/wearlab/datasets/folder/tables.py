"""The tables in a study's folder that say who did what, and when."""

import re
from dataclasses import dataclass

from wearlab.errors import WearlabError
from wearlab.read.inputs import names_acceleration
from wearlab.read.names import LABEL_WORD
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source, stem
from wearlab.read.table.blocks import ASSUMED_ENCODING
from wearlab.read.table.cells import folded, is_missing
from wearlab.read.table.headings import Heading, find_triplets, is_unit
from wearlab.read.table.sheet import NoTableError, Sheet

_OTHER_SCRIPT = re.compile(r"[^\x00-\x7f]{3}|[\x80-\xbf\u0192\u2020\ufffd]\S?[^\x00-\x7f]")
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

    @property
    def is_timed(self) -> bool:
        """Whether it marks a span, and not a whole recording."""
        return bool(self.start or self.end or self.duration)


class MarkError(WearlabError):
    """A mark does not fit its recording."""

    def __init__(self, mark: Mark, problem: str) -> None:
        super().__init__(f"{mark.place}: {problem}")
        self.mark, self.problem = mark, problem


@dataclass(frozen=True, eq=False)
class LabelTable:
    """A file of labels or people, and the position of the column of each role."""

    name: str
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


def read_label_table(name: str, source: Source, options: ReadingOptions) -> LabelTable | None:
    """Return a file's marks; None if it is no label table and is not named like one."""
    path = source.path
    try:
        sheet = Sheet(source, options, _is_header)
    except WearlabError as error:
        if source.size > 3 and is_named_for_labels(name) and not names_acceleration(source):
            if not isinstance(error, NoTableError):
                raise
            raise WearlabError(
                f"{path} has no header that names its columns. Start it with a line such as "
                "recording,person,start,end,label (or recording,label for one label a file)."
            ) from None
        return None
    columns = roles_of(sheet.names)
    if "start" in columns and not columns.keys() & {"end", "duration"}:
        raise WearlabError(f"{path} has a start column, but no end or duration. Add one.")
    rows = [(n, row) for n, row in sheet.rows() if any(row[1:]) and not row[0].startswith("#")]
    if rows and _is_unit_row(rows[0][1]):
        sheet.add_units(["" if is_missing(cell) else cell for cell in rows.pop(0)[1]])
    marks = [_mark(sheet, columns, *each) for each in rows if each[1] != sheet.names]
    return LabelTable(name, sheet, columns, marks)


def is_named_for_labels(name: str) -> bool:
    """Tell whether a file's name says that it holds labels or people."""
    return bool(LABEL_WORD.search(folded(stem(name))))


def _is_unit_row(row: list[str]) -> bool:
    return all(is_missing(cell) or is_unit(cell) or cell[0] in "([" for cell in row)


def _mark(sheet: Sheet, columns: dict[str, int], line: int, row: list[str]) -> Mark:
    place = f"{sheet.path}, line {line}"
    last_named = max(n for n, name in enumerate(sheet.names) if name)
    if any(row[last_named + 1 :]):
        raise WearlabError(
            f"{place} has more cells than the header has names. "
            "Put quotes around a cell that holds the separator."
        )
    cells = {role: row[n] if n < len(row) else "" for role, n in columns.items()}
    for role in cells.keys() & {"start", "end", "duration"}:
        cells[role] = "" if is_missing(cells[role]) else cells[role]
    if ASSUMED_ENCODING in sheet.notes and _OTHER_SCRIPT.search(" ".join(cells.values())):
        raise WearlabError(
            f"{place} is neither UTF-8 nor Western European text. Save the file as UTF-8, or "
            "name its code page, such as cp1251, with --encoding."
        )
    return Mark(place, **cells)


def _is_header(names: list[str]) -> bool:
    if len(names) < 2 or any(map(str.isdigit, (name[:1] for name in names))):
        return False
    roles = roles_of(names).keys()
    has_spans = "start" in roles and bool(roles & {"end", "duration", "label"})
    has_files = "recording" in roles and bool(roles & {"person", "label"})
    return (has_spans or has_files) and not find_triplets([Heading.of(name) for name in names])
