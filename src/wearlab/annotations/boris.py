"""BORIS's exports: aggregated events, and events as rows that start and stop them."""

import re
from dataclasses import replace

from wearlab.annotations.grid import Grid
from wearlab.annotations.mark import LabelTable, Mark, MarkError
from wearlab.read.table.cells import folded

_NOBODY = "no focal subject"
_OBSERVATION = re.compile(r'Observation id"?[\t,;]"?([^\t,;"\n]+)')
_MEDIA = ("observation id", "media file", "media file name", "media file path")


def is_header(names: list[str]) -> bool:
    """Tell BORIS's header by the columns that all of its versions have."""
    own = set(map(folded, names))
    has_times = "time" in own or {"start (s)", "stop (s)"} <= own
    return has_times and {"subject", "behavior"} <= own and bool(own & {"status", "behavior type"})


def read(grid: Grid) -> LabelTable:
    """Read an export; a point event ends where it starts."""
    at = {folded(name): column for column, name in enumerate(grid.names)}
    is_paired = "start (s)" in at
    start, end = (at["start (s)"], at["stop (s)"]) if is_paired else (at["time"],) * 2
    columns = {"person": at["subject"], "label": at["behavior"], "start": start, "end": end}
    table = grid.table(columns, tool="BORIS", ways=("seconds",))
    rows = {grid.place(line): row + [""] * len(grid.names) for line, row in grid.rows.items()}
    above = _OBSERVATION.findall(grid.preamble.rpartition("\n")[0])
    marks: list[Mark] = []
    begun: dict[tuple[object, ...], Mark] = {}
    for mark in table.marks:
        row = rows[mark.place]
        media = (*above, *(row[at[name]] for name in _MEDIA if name in at))
        mark = replace(mark, media=media, person=mark.person * (folded(mark.person) != _NOBODY))
        status = "" if is_paired else folded(row[at.get("status", at.get("behavior type", 0))])
        modifiers = [row[n] for name, n in at.items() if name.startswith("modifier")]
        state = (media[:1], mark.person, mark.label, *modifiers)
        if status == "start" and begun.setdefault(state, mark) is not mark:
            raise _unpaired(begun[state], "never stops")
        if status == "stop" and state not in begun:
            raise _unpaired(mark, "never starts")
        if status != "start":
            marks.append(replace(begun.pop(state), end=mark.end) if status == "stop" else mark)
    for mark in begun.values():
        raise _unpaired(mark, "never stops")
    return replace(table, marks=marks)


def _unpaired(mark: Mark, problem: str) -> MarkError:
    return MarkError(mark, f"'{mark.label}' {problem}. Fix unpaired events in BORIS, and export.")
