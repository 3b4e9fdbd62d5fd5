"""Reading a file that says who did what, and when: as described, as a tool wrote it, or by name."""

import re
from dataclasses import replace
from itertools import groupby
from pathlib import PurePosixPath
from typing import Any

from wearlab.annotations import boris, elan, label_studio
from wearlab.annotations.grid import MAX_TABLE_BYTES, Grid, too_large
from wearlab.annotations.mark import TIME_ROLES, LabelTable, Mark
from wearlab.annotations.roles import roles_of
from wearlab.errors import WearlabError
from wearlab.read.inputs import names_acceleration
from wearlab.read.names import LABEL_WORD
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source, stem
from wearlab.read.table.cells import folded, is_missing, is_number
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import Heading, find_triplets
from wearlab.read.table.sheet import NoTableError, Sheet
from wearlab.study.files.patterns import as_list, match_end
from wearlab.study.settings import Settings

PROJECT_ENDINGS = (".eaf", ".json")

_COLUMNS = "data.source.label_columns"


def read_label_table(name: str, source: Source, settings: Settings) -> LabelTable | None:
    """Return a file's marks; None if it is no label table and is not named like one."""
    is_said = match_end(as_list(settings.label_files), name) is not None
    is_project = name.lower().endswith(PROJECT_ENDINGS)
    is_named = is_said or (is_named_for_labels(name) and source.size > 3 and not is_project)
    columns = settings.label_columns or {}
    table: LabelTable | None
    try:
        if any(columns.values()) and is_named and not (is_project or is_about_people(name)):
            table = _as_described(source, settings)
        else:
            table = _as_recognised(source, _options(settings), is_named)
    except _NotATableError as error:
        if is_named and not names_acceleration(source):
            raise WearlabError(str(error)) from error
        return None
    if table:
        unused: dict[str, Any] = {role: "" for role, column in columns.items() if column is None}
        return (
            replace(table, marks=[replace(m, **unused) for m in table.marks]) if unused else table
        )
    if not is_named or names_acceleration(source) or is_about_people(name):
        return None
    raise WearlabError(
        f"{source.path} has no header that names its columns. Start it with a line such as "
        "recording,person,start,end,label (or recording,label for one label a file), or say "
        f"which is which in {_COLUMNS}."
    )


def is_named_for_labels(name: str) -> bool:
    """Tell whether a file's name, or its folder's, says that it holds labels or people."""
    in_folder = folded(PurePosixPath(name).parent.name) in ("labels", "annotations")
    return in_folder or bool(LABEL_WORD.search(folded(stem(name))))


def is_about_people(name: str) -> bool:
    """Tell whether a file's name says that it lists the people."""
    return bool(re.search("people|participants", folded(stem(name))))


class _NotATableError(WearlabError):
    """A file cannot be opened as a table at all."""


def _options(settings: Settings) -> ReadingOptions:
    """Return those reading options that hold for label files too."""
    return ReadingOptions(encoding=settings.encoding, decimal=settings.decimal)


def _as_recognised(source: Source, options: ReadingOptions, is_named: bool) -> LabelTable | None:
    try:
        head = next(source.chunks(), b"")
    except WearlabError as error:
        raise _NotATableError(error) from error
    if source.path.suffix.lower() == ".eaf":
        return elan.read_eaf(source, _content(source))
    if label_studio.is_export(head):
        return label_studio.read(source.path, _content(source))
    if source.path.suffix.lower() == ".json":
        return None
    try:
        sheet = Sheet(source, options, _is_header)
    except NoTableError:
        return _without_header(source, head, options, is_named)
    except WearlabError as error:
        raise _NotATableError(error) from error
    grid = Grid.under_header(sheet)
    if boris.is_header(grid.names):
        return boris.read(grid)
    return elan.under_header(grid) if elan.is_header(grid.names) else _by_names(grid)


def _without_header(
    source: Source, head: bytes, options: ReadingOptions, is_named: bool
) -> LabelTable | None:
    """Try the first lines before all, since most such files are recordings."""
    first = Source.of_bytes(str(source.path), head[: head.rfind(b"\n", 0, 8000) + 1] or head)
    delimiter = "\t" if b"\t" in head else ";" if head.count(b";") > 3 else ","
    table = None
    for each in (first, source) if b"\0" not in head else (source,) * is_named:
        table = elan.without_header(grid := Grid.without_header(each, options, delimiter), is_named)
        if table is None and is_named and delimiter == "\t" and not names_acceleration(source):
            elan.refuse_odd_line(grid)
        if table is None or (table.tool == "Audacity" and delimiter != "\t"):
            return None
    return table


def _by_names(grid: Grid) -> LabelTable:
    columns = roles_of(grid.names)
    names = list(map(folded, grid.names))
    if names[:2] != ["onset", "duration"] or not stem(grid.path).endswith("events"):
        return _complete(grid.table(columns))
    if "trial_type" in names or ("value" in names and "label" not in columns):
        columns["label"] = names.index("trial_type" if "trial_type" in names else "value")
    table = grid.table(columns, tool="BIDS", ways=("seconds",))
    marks = [
        replace(mark, duration=mark.duration or "0")
        for mark in table.marks
        if mark.start and not (mark.label and is_missing(mark.label))
    ]
    lacking = len(table.marks) - len(marks)
    note = f"{lacking} events without an onset or a type were left out."
    return replace(table, marks=marks, notes=table.notes + (note,) * bool(lacking))


def _as_described(source: Source, settings: Settings) -> LabelTable:
    said = {role: each for role, each in (settings.label_columns or {}).items() if each is not None}
    options = _options(settings)
    names = {folded(each) for each in said.values() if isinstance(each, str) and not each.isdigit()}
    if names:
        try:
            sheet = Sheet(source, options, lambda row: not names.isdisjoint(map(folded, row)))
        except NoTableError:
            raise WearlabError(f"{_COLUMNS}: {source.path} has no column '{min(names)}'.") from None
        grid = Grid.under_header(sheet)
    else:
        grid = Grid.without_header(source, options)
    if not grid.rows:
        return grid.table({})
    columns = {role: grid.column(each, f"{_COLUMNS}.{role}") for role, each in said.items()}
    if not names and _starts_with_header(grid, columns.get("start")):
        (_, header), *rows = grid.rows.items()
        grid = replace(grid, names=header, rows=dict(rows))
    known = roles_of(grid.names).items()
    roles = {role: column for role, column in known if column not in columns.values()}
    if "duration" in columns:
        roles.pop("end", None)
    table = grid.table(roles := roles | {str(role): column for role, column in columns.items()})
    return _by_row(table) if list(roles) == ["label"] else _complete(table)


def _starts_with_header(grid: Grid, start: int | None) -> bool:
    first = next(iter(grid.rows.values()))
    if start is None:
        return bool(roles_of(first)) and not any(map(is_number, first))
    return not any(is_number(cell) or is_moment(cell) for cell in first[start : start + 1])


def _by_row(table: LabelTable) -> LabelTable:
    """Return the runs in a table that has a label for each row of its recording."""
    marks: list[Mark] = []
    stop = 0
    for _, same in groupby(table.marks, lambda mark: mark.label):
        run = list(same)
        start, stop = stop, stop + len(run)
        if not is_missing(run[0].label):
            marks.append(replace(run[0], start=str(start), end=str(stop)))
    return replace(table, marks=marks, headings={"start": "", "end": ""}, ways=("rows",))


def _complete(table: LabelTable) -> LabelTable:
    roles = table.headings.keys() & set(TIME_ROLES)
    if roles == {"start"}:
        raise WearlabError(f"{table.path} has a start column, but no end or duration. Add one.")
    if "start" not in roles and any(mark.is_timed for mark in table.marks):
        raise WearlabError(f"{table.path} has ends or durations, but no start column. Add one.")
    return table


def _content(source: Source) -> bytes:
    content = bytearray()
    for chunk in source.chunks():
        content += chunk
        if len(content) > MAX_TABLE_BYTES:
            raise too_large(source)
    return bytes(content)


def _is_header(names: list[str]) -> bool:
    if boris.is_header(names) or elan.is_header(names):
        return True
    if len(names) < 2 or any(map(str.isdigit, (name[:1] for name in names))):
        return False
    roles = roles_of(names).keys()
    has_spans = "start" in roles and bool(roles & {"end", "duration", "label"})
    has_files = "recording" in roles and bool(roles & {"person", "label", "offset"})
    has_offsets = {"person", "offset"} <= roles
    is_marks = has_spans or has_files or has_offsets
    return is_marks and not find_triplets([Heading.of(name) for name in names])
