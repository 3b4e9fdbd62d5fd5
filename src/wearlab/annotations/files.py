"""Reading a file that says who did what, and when: as declared, as a tool wrote it, or by name."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import PurePosixPath
from typing import Any

from wearlab.annotations import bids, boris, diary, eaf, elan, label_studio
from wearlab.annotations.columns import TIME_ROLES, find_roles, roles_of
from wearlab.annotations.options import LabelOptions
from wearlab.annotations.table import Annotation, Grid, LabelTable
from wearlab.errors import WearlabError
from wearlab.read.inputs import names_acceleration
from wearlab.read.names import LABEL_WORD
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source, stem
from wearlab.read.table.cells import folded, is_missing, is_number
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import Heading, find_triplets
from wearlab.read.table.sheet import NoTableError, Sheet, listed
from wearlab.read.table.workbook import WORKBOOK_ENDINGS, label_sheets
from wearlab.survey import study_error, study_note

PROJECT_ENDINGS = (".eaf", ".json")
_IDENTIFIERS = ["(study|record)?id|vp(n|nr)?|pp(n|nr)?|name|nom|nombre|naam", "code|codigo|nr|no"]


def read_label_table(
    name: str, source: Source, settings: LabelOptions, is_declared: bool
) -> LabelTable | None:
    """Return a file's annotations; None if it is no label table and is not named like one.

    Args:
        name: Its path within the study.
        source: Its content.
        settings: What the user has declared of label files.
        is_declared: Whether the user has named it as one.
    """
    is_project = name.lower().endswith(PROJECT_ENDINGS)
    is_named = is_declared or (is_named_for_labels(name) and source.size > 3 and not is_project)
    columns = settings.label_columns or {}
    table: LabelTable | None
    is_described = any(columns.values()) and is_named and not (is_project or is_about_people(name))

    def read(own: Source) -> LabelTable | None:
        if is_described:
            return _as_described(own, settings)
        return _as_recognised(own, settings, is_named)

    try:
        is_workbook = name.lower().endswith(WORKBOOK_ENDINGS) and not names_acceleration(source)
        table = _of_workbook(source, read) if is_workbook else read(source)
    except _NotATableError as error:
        if is_named and not names_acceleration(source):
            raise WearlabError(error.note) from error
        return None
    if table:
        unused: dict[str, Any] = {role: "" for role, column in columns.items() if column is None}
        annotations = [replace(m, **unused) if unused else m for m in table.annotations]
        return replace(table, annotations=annotations)
    if not is_named or names_acceleration(source) or is_about_people(name):
        return None
    raise study_error(
        "no_label_header",
        "{path} has no header that names its columns{names}. Start it with a line such as "
        "recording,person,start,end,label (or recording,label for one label a file), or say "
        "which is which in {label_columns}.",
        path=source.path,
        names=_not_understood(source, settings),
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


def _not_understood(source: Source, settings: LabelOptions) -> str:
    """Return the words of a first line that name no column, for a message."""
    with suppress(WearlabError):
        names = Sheet(source, settings.of_text(), lambda row: len(row) > 1).names
        unknown = [name for name in names if name and not roles_of([name])]
        if unknown and not any(map(is_number, names)):
            return f" (not understood: {listed(unknown)})"
    return ""


def _of_workbook(source: Source, read: Callable[[Source], LabelTable | None]) -> LabelTable | None:
    """Return the sheets that are written like the fullest table; a sheet may name a recording."""
    try:
        sheets = label_sheets(source)
    except WearlabError as error:
        raise _NotATableError(error.note) from error
    if len(sheets) < 2:
        return read(next(iter(sheets.values()), source))
    tables, errors = {}, {}
    for name, sheet in sheets.items():
        try:
            tables[name] = read(sheet)
        except WearlabError as error:
            errors[name] = error
    found = {name: table for name, table in tables.items() if table}
    if not found:
        for fault in errors.values():
            raise fault
        return None
    first = max(found.values(), key=lambda table: (bool(table.headings), table.row_count))
    alike = {name: table for name, table in found.items() if table.headings == first.headings}
    rows = [
        replace(row, media=(*row.media, name)) if len(alike) > 1 else row
        for name, table in alike.items()
        for row in table.annotations
    ]
    left_out = sum((Counter(table.left_out) for table in alike.values()), Counter[str]())
    notes = [note for table in alike.values() for note in table.notes]
    for name in (name for name in sheets if name not in alike):
        template = "The sheet '{name}' was not used. {why}"
        why = str(errors.get(name, "It is no label table like the others."))
        notes.append(study_note("sheet_left_out", template, name=name, why=why))
    return replace(
        first, path=source.path, annotations=rows, left_out=dict(left_out), notes=tuple(notes)
    )


def _as_recognised(source: Source, settings: LabelOptions, is_named: bool) -> LabelTable | None:
    options = settings.of_text()
    try:
        head = next(source.chunks(), b"")
    except WearlabError as error:
        raise _NotATableError(error.note) from error
    if source.path.suffix.lower() == ".eaf":
        return eaf.read(source, source.label_bytes())
    if label_studio.is_export(head):
        return label_studio.read(source.path, source.label_bytes(), settings.frame_rate_hz)
    if source.path.suffix.lower() == ".json":
        return None
    try:
        sheet = Sheet(source, options, _is_header)
    except NoTableError:
        return _without_header(source, head, options, is_named)
    except WearlabError as error:
        raise _NotATableError(error.note) from error
    grid = Grid.under_header(sheet)
    if diary.is_sleep_header(grid.names):
        return diary.read_sleep(grid)
    if boris.is_header(grid.names):
        return boris.read(grid, settings.label_modifiers)
    if elan.is_header(grid.names):
        return elan.under_header(grid)
    return bids.read(grid) if bids.is_events(grid) else _by_names(grid)


def _by_names(grid: Grid) -> LabelTable:
    roles = roles_of(grid.names)
    if not roles.keys() & {"person", "recording"}:
        free = [name * (n not in roles.values()) for n, name in enumerate(grid.names)]
        roles |= find_roles(free, {"identifier": _IDENTIFIERS})
    return _complete(diary.read(grid, roles))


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


def _as_described(source: Source, settings: LabelOptions) -> LabelTable:
    declared = {
        role: each for role, each in (settings.label_columns or {}).items() if each is not None
    }
    options = settings.of_text()
    names = {
        folded(each) for each in declared.values() if isinstance(each, str) and not each.isdigit()
    }
    if names:
        try:
            sheet = Sheet(source, options, lambda row: not names.isdisjoint(map(folded, row)))
        except NoTableError:
            raise study_error(
                "no_such_column",
                "{label_columns}: {path} has no column '{wanted}'.",
                path=source.path,
                wanted=min(names),
            ) from None
        grid = Grid.under_header(sheet)
    else:
        grid = Grid.without_header(source, options)
    if not grid.rows:
        return grid.table({})
    columns = {role: grid.column(each, role) for role, each in declared.items()}
    if not names and _starts_with_header(grid, columns.get("start")):
        (_, header), *rows = grid.rows.items()
        grid = replace(grid, names=header, rows=dict(rows))
    known = roles_of(grid.names).items()
    roles = {role: column for role, column in known if column not in columns.values()}
    if "duration" in columns:
        roles.pop("end", None)
    roles |= {str(role): column for role, column in columns.items()}
    table = diary.read(grid, roles)
    return _by_row(table) if list(roles) == ["label"] else _complete(table)


def _starts_with_header(grid: Grid, start: int | None) -> bool:
    first = next(iter(grid.rows.values()))
    if start is None:
        return bool(roles_of(first)) and not any(map(is_number, first))
    return not any(is_number(cell) or is_moment(cell) for cell in first[start : start + 1])


def _by_row(table: LabelTable) -> LabelTable:
    """Return the runs in a table that has a label for each row of its recording."""
    annotations: list[Annotation] = []
    stop = 0
    for _, same in groupby(table.annotations, lambda row: row.label):
        run = list(same)
        start, stop = stop, stop + len(run)
        annotations.append(replace(run[0], start=str(start), end=str(stop)))
    runs = replace(
        table, annotations=annotations, headings={"start": "", "end": ""}, time_bases=("rows",)
    )
    labelled = [each for each in annotations if not is_missing(each.label)]
    return runs.keeping(labelled, "spans without a label")


def _complete(table: LabelTable) -> LabelTable:
    roles = table.headings.keys() & set(TIME_ROLES)
    if roles == {"start"}:
        raise WearlabError(f"{table.path} has a start column, but no end or duration. Add one.")
    if "start" not in roles and any(row.is_timed for row in table.annotations):
        raise WearlabError(f"{table.path} has ends or durations, but no start column. Add one.")
    return table


def _is_header(names: list[str]) -> bool:
    if boris.is_header(names) or elan.is_header(names) or diary.is_sleep_header(names):
        return True
    if len(names) < 2 or any(map(str.isdigit, (name[:1] for name in names))):
        return False
    roles = roles_of(names).keys()
    has_spans = "start" in roles and bool(roles & {"end", "duration", "label"})
    has_files = "recording" in roles and bool(roles & {"person", "label", "offset"})
    has_offsets = {"person", "offset"} <= roles
    is_table = has_spans or has_files or has_offsets
    return is_table and not find_triplets([Heading.of(name) for name in names])
