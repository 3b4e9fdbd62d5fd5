"""BORIS's exports: aggregated events, and events as rows that start and stop them."""

import re
from dataclasses import replace

from wearlab.annotations.table import Annotation, AnnotationError, Grid, LabelTable
from wearlab.read.table.cells import folded, is_missing
from wearlab.read.table.sheet import listed
from wearlab.survey import study_note

TOOL = "BORIS"
_NOBODY = "no focal subject"
_OBSERVATION = re.compile(r'Observation id"?[\t,;]"?([^\t,;"\n]+)')
_MEDIA = ("observation id", "media file", "media file name", "media file path")


def is_header(names: list[str]) -> bool:
    """Tell BORIS's header by the columns that all of its versions have."""
    own = set(map(folded, names))
    has_times = "time" in own or {"start (s)", "stop (s)"} <= own
    return has_times and {"subject", "behavior"} <= own and bool(own & {"status", "behavior type"})


def read(grid: Grid, with_modifiers: bool) -> LabelTable:
    """Read an export; a point event ends where it starts, and a category is a tier."""
    at = {folded(name): column for column, name in enumerate(grid.names)}
    is_paired = "start (s)" in at
    start, end = (at["start (s)"], at["stop (s)"]) if is_paired else (at["time"],) * 2
    columns = {"person": at["subject"], "label": at["behavior"], "start": start, "end": end}
    if "behavioral category" in at:
        columns["tier"] = at["behavioral category"]
    table = grid.table(columns, tool=TOOL, time_bases=("seconds",))
    rows = {grid.place(line): row + [""] * len(grid.names) for line, row in grid.rows.items()}
    above = _OBSERVATION.findall(grid.preamble.rpartition("\n")[0])
    annotations: list[Annotation] = []
    begun: dict[tuple[object, ...], Annotation] = {}
    modified: dict[str, None] = {}
    for annotation in table.annotations:
        row = rows[annotation.place]
        media = (*above, *(row[at[name]] for name in _MEDIA if name in at))
        person = annotation.person * (folded(annotation.person) != _NOBODY)
        annotation = replace(annotation, media=media, person=person)
        status = "" if is_paired else folded(row[at.get("status", at.get("behavior type", 0))])
        cells = (row[n] for name, n in at.items() if name.startswith("modifier"))
        parts = (part.strip() for cell in cells for part in cell.split("|"))
        if modifiers := [part for part in parts if not is_missing(part)]:
            modified[label := f"{annotation.label} ({', '.join(modifiers)})"] = None
            annotation = replace(annotation, label=label) if with_modifiers else annotation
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
    if any(each.tier for each in annotations):
        annotations = [replace(each, tier=each.tier or "no category") for each in annotations]
    if modified and not with_modifiers:
        template = "Its modifiers are ignored. {label_modifiers}=true makes classes of {classes}."
        classes = listed(list(modified), 4)
        table = table.noting(study_note("modifiers_ignored", template, classes=classes))
    return replace(table, annotations=annotations)


def _unpaired(annotation: Annotation, problem: str) -> AnnotationError:
    return AnnotationError(
        annotation, f"'{annotation.label}' {problem}. Fix unpaired events in BORIS, and export."
    )
