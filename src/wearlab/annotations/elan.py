"""ELAN's exports, and Audacity's label tracks, which are such exports without tiers."""

import re
from dataclasses import replace

from wearlab.annotations.columns import TIME_ROLES, roles_of
from wearlab.annotations.table import Grid, LabelTable
from wearlab.errors import WearlabError
from wearlab.read.table.cells import cell_at, is_number

_TIME_HEADING = re.compile(r"(?i).+ - (hh:mm:ss\.ms|ss\.msec|msec|pal(-50)?|ntsc|hh:mm:ss:ff)")
_FILE_HEADING = re.compile(r"(?i)file( ?(name|path))?")
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d[.,]\d+)")
_TIMECODE = re.compile(r"\d+:\d\d:\d\d[:;]\d\d")
_SECONDS = re.compile(r"-?\d+([.,]\d+)?([eE][-+]?\d\d?)?")
IN_MS = {"start": "start (ms)", "end": "end (ms)"}
_TIME_BASES = ("seconds",)
_NOT_BY_NAME = (*TIME_ROLES, "date", "end_date", "label")
_MAX_TRIED = 5_000


def is_header(names: list[str]) -> bool:
    """Tell ELAN's header, in any language, by the formats that follow its headings of times."""
    return sum(bool(_TIME_HEADING.fullmatch(name)) for name in names) >= 2


def under_header(grid: Grid) -> LabelTable:
    """Read an export with a column for each tier, or with one that names the tier."""
    formats = {n: m[1] for n, name in enumerate(grid.names) if (m := _TIME_HEADING.fullmatch(name))}
    alike = [n for n, each in formats.items() if each == next(iter(formats.values()))]
    known = roles_of(grid.names)
    second = "duration" if len(alike) == 2 and known.get("duration") == alike[-1] else "end"
    columns = {"start": alike[0], second: alike[1 % len(alike)]}
    if all(known.get(role) in alike for role in columns):
        columns = {role: known[role] for role in columns}
    columns |= {role: n for role, n in known.items() if role not in _NOT_BY_NAME}
    if "tier" in (names := [name.lower() for name in grid.names]):
        columns["tier"] = names.index("tier")
    tiers = {
        n: "" if "tier" in columns else name
        for n, name in enumerate(grid.names)
        if name and not (n in formats or n in columns.values() or _FILE_HEADING.fullmatch(name))
    }
    if "label" in known and ("tier" in columns or names[known["label"]] == "label"):
        tiers = {known["label"]: ""}
    table = grid.table(columns, tool="ELAN", time_bases=_TIME_BASES)
    annotations = [
        replace(annotation, tier=annotation.tier or tier)
        for column, tier in tiers.items()
        for annotation in grid.table(columns | {"label": column}).annotations
        if annotation.label or len(tiers) == 1
    ]
    places = {each.place for each in annotations}
    annotations += [each for each in table.annotations if each.place not in places]
    return _loosely_named(replace(table, annotations=annotations) if tiers else table)


def without_header(grid: Grid, is_named_for_labels: bool) -> LabelTable | None:
    """Read lines of a tier and a participant, if any, then times and a text; None if they are not.

    Each of start, end and duration may be given in several formats.
    """
    # Audacity gives a label's frequencies a line of their own, and ELAN names its media.
    rows = {n: row for n, row in grid.rows.items() if not row[0].startswith(("\\", "#file"))}
    grid, cells = replace(grid, rows=rows), list(rows.values())
    has_tiers = bool(cells) and not any(is_number(row[0]) or ":" in row[0][:3] for row in cells)
    for first in (2, 1) if has_tiers else (0,):
        if cells and (layout := _layout(cells, first)):
            break
    else:
        return None
    end, label = layout
    texts = [cell for row in cells for cell in row[label : label + 1] if cell]
    if not is_named_for_labels and all(map(is_number, texts)) and (texts or not has_tiers):
        return None
    columns = {"start": first, "end": end, "label": label} | ({"tier": 0} if has_tiers else {})
    if cells[0][label + 1 :] and cells[0][label + 1].lower().endswith(".eaf"):
        columns["recording"] = label + 1
    elif any(any(row[label + 1 :]) for row in cells):
        return None
    table = grid.table(columns, tool="ELAN" if has_tiers else "Audacity", time_bases=_TIME_BASES)
    in_ms = has_tiers and all(row[first].isdigit() and row[end].isdigit() for row in cells)
    return _loosely_named(replace(table, headings=IN_MS) if in_ms else table)


def refuse_odd_line(grid: Grid) -> None:
    """Name the first line that keeps the others from being read without a header."""
    rows = list(grid.rows.items())[:_MAX_TRIED]
    tables = {line: without_header(replace(grid, rows={line: row}), True) for line, row in rows}
    odd = [line for line, table in tables.items() if not table and grid.rows[line][0] != "\\"]
    if 0 < len(odd) <= len(rows) / 2:
        raise WearlabError(
            f"{grid.place(odd[0])} does not give a start, a later end and a label as the other "
            "lines do. Correct it, or remove it."
        )


def _loosely_named(table: LabelTable) -> LabelTable:
    """Return the table with ELAN's file names as hints: a recording may be named otherwise."""
    annotations = [
        replace(m, recording="", media=(m.recording,)) if m.recording.endswith(".eaf") else m
        for m in table.annotations
    ]
    return replace(table, annotations=annotations)


def _layout(rows: list[list[str]], first: int) -> tuple[int, int] | None:
    """Return the columns of the end and of the text, if the times can start at `first`."""

    def column(number: int) -> list[float]:
        return [_seconds(cell_at(row, number)) for row in rows]

    def agree(some: list[float], others: list[float], slack: float = 0.0021) -> bool:
        return all(abs(a - b) <= slack for a, b in zip(some, others, strict=True))

    def repeats(number: int) -> bool:
        own, is_timecode = column(number), _TIMECODE.fullmatch(cell_at(rows[0], number))
        in_seconds = [each / 1000 for each in own]
        return agree(own, starts) or agree(in_seconds, starts) or bool(is_timecode and not coded)

    starts, formats = column(first), 1
    coded = bool(_TIMECODE.fullmatch(cell_at(rows[0], first)))
    while first and formats < 4 and repeats(first + formats):
        formats += 1
    lengths = [end - start for start, end in zip(starts, column(first + formats), strict=True)]
    if not all(length >= 0 for length in lengths):
        return None
    after = first + 2 * formats
    has_durations = bool(first) and agree(column(after), lengths, 1.1 if coded else 0.0021)
    return first + formats, after + formats * has_durations


def _seconds(cell: str) -> float:
    """Return a time in any of ELAN's formats as a number, a timecode roughly; NaN if it is none."""
    if match := _CLOCK.fullmatch(cell) or _TIMECODE.fullmatch(cell):
        hours, minutes, seconds = re.split("[:;]", match[0].replace(",", "."))[:3]
        return 3600 * int(hours) + 60 * int(minutes) + float(seconds)
    return float(cell.replace(",", ".")) if _SECONDS.fullmatch(cell) else float("nan")
