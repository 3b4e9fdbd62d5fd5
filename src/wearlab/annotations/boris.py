"""BORIS's exports: aggregated events, and events as rows that start and stop them."""

import re
from dataclasses import replace

from wearlab.annotations.table import Annotation, AnnotationError, Grid, LabelTable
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
    table = grid.table(columns, tool="BORIS", time_bases=("seconds",))
    rows = {grid.place(line): row + [""] * len(grid.names) for line, row in grid.rows.items()}
    above = _OBSERVATION.findall(grid.preamble.rpartition("\n")[0])
    annotations: list[Annotation] = []
    begun: dict[tuple[object, ...], Annotation] = {}
    for annotation in table.annotations:
        row = rows[annotation.place]
        media = (*above, *(row[at[name]] for name in _MEDIA if name in at))
        person = annotation.person * (folded(annotation.person) != _NOBODY)
        annotation = replace(annotation, media=media, person=person)
        status = "" if is_paired else folded(row[at.get("status", at.get("behavior type", 0))])
        modifiers = [row[n] for name, n in at.items() if name.startswith("modifier")]
        state = (media[:1], annotation.person, annotation.label, *modifiers)
        if status == "start" and begun.setdefault(state, annotation) is not annotation:
            raise _unpaired(begun[state], "never stops")
        if status == "stop" and state not in begun:
            raise _unpaired(annotation, "never starts")
        if status != "start":
            annotations.append(
                replace(begun.pop(state), end=annotation.end) if status == "stop" else annotation
            )
    for annotation in begun.values():
        raise _unpaired(annotation, "never stops")
    return replace(table, annotations=annotations)


def _unpaired(annotation: Annotation, problem: str) -> AnnotationError:
    return AnnotationError(
        annotation, f"'{annotation.label}' {problem}. Fix unpaired events in BORIS, and export."
    )
