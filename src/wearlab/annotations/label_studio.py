"""Label Studio's exports: JSON, JSON-MIN, and CSV with JSON in its cells."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

from wearlab.annotations.table import Annotation, LabelTable
from wearlab.errors import WearlabError
from wearlab.read.table.cells import is_number, tidy
from wearlab.survey import study_note

_SIGNS = re.compile(rb'"(timeserieslabels|timelinelabels|lead_time|completed_by|from_name)"')
_CELL = re.compile(
    rb'\[\{""(start|end|ranges|instant|channel|\w*labels)""|annotation_id.*lead_time'
)
_HEADER = re.compile(r"(?m)^.{0,2000}\bannotation_id\b")
_FILE = re.compile(r"(?:[^?]*\?d=)?([^?\n]*\.[a-zA-Z]\w{1,6})(\?.*)?")
_UPLOADED = re.compile(r"^.*/upload/(\d+/)?([0-9a-f]{8}-)?|(?<=/)[0-9a-f]{8}-|^[0-9a-f]{8}-")
# What times mean under each of the tags that label spans.
_TIME_BASES = {
    "timeserieslabels": ("timestamps", "rows"),
    "labels": ("seconds",),
    "timelinelabels": ("frames",),
}
# Frames count in the Video tag's frameRate, whatever the video's own rate is.
_DEFAULT_FPS = "24"
_FPS_KEY = re.compile(r"(?i)fps|frame_?rate")
_SKIPPED, _OTHER_KIND = "results of skipped tasks", "results of another kind"


def is_export(head: bytes) -> bool:
    """Tell from its first bytes whether Label Studio wrote a file."""
    return bool((_SIGNS if _is_json(head) else _CELL).search(head))


def read(path: PurePath, text: bytes, frame_rate_hz: float | None) -> LabelTable:
    """Read the spans of time series, audio and video, or else the choices for whole files."""
    annotations: dict[str, list[Annotation]] = {}
    left_out: Counter[str] = Counter()
    try:
        for number, task in enumerate(_tasks(text), 1):
            texts = [each for each in task.get("data", task).values() if isinstance(each, str)]
            files = (match[1] for each in texts if (match := _FILE.fullmatch(each[:2000])))
            media = tuple(_UPLOADED.sub("", unquote(file)) for file in files)
            blank = Annotation(f"{path}, task {task.get('id', number)}", media=media)
            results = list(_results(task))
            blank = replace(blank, fps=_frame_rate(task, [value for *_, value in results]))
            for annotator, tier, is_skipped, value in results:
                found = list(_annotations(replace(blank, annotator=annotator, tier=tier), value))
                if is_skipped or not found:
                    left_out[_SKIPPED if is_skipped else _OTHER_KIND] += len(found) or 1
                for tag, annotation in () if is_skipped else found:
                    annotations.setdefault(tag, []).append(annotation)
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        RecursionError,
        ArithmeticError,
        csv.Error,
    ) as error:
        raise WearlabError(
            f"{path} looks like Label Studio's export, but cannot be read as one ({error!r}). "
            "Export the project anew, as JSON or CSV."
        ) from error
    tag = next((tag for tag in _TIME_BASES if tag in annotations), "choices")
    headings, bases = {"start": "start", "end": "end"}, _TIME_BASES.get(tag, ())
    rows = annotations.pop(tag, [])
    left_out += {_OTHER_KIND: sum(map(len, annotations.values()))}
    table = LabelTable(path, rows, headings, {}, "Label Studio", bases, left_out=dict(left_out))
    return _with_frame_rate(table, frame_rate_hz) if bases == ("frames",) else table


def _frame_rate(task: dict[str, Any], values: list[dict[str, Any]]) -> str:
    """Return the rate that a task's frames count in, if a result or the task's data tells it."""
    for value in values:
        if (frames := value.get("framesCount")) and (seconds := value.get("duration")):
            whole = round(frames / seconds)  # the count itself is rounded
            return str(whole if abs(whole * seconds - frames) <= 1 else frames / seconds)
    cells = (str(cell) for key, cell in task.get("data", task).items() if _FPS_KEY.fullmatch(key))
    return next(filter(is_number, cells), "")


def _with_frame_rate(table: LabelTable, declared_hz: float | None) -> LabelTable:
    rows = [replace(row, fps=row.fps or _DEFAULT_FPS) for row in table.annotations]
    is_assumed = not (declared_hz or all(row.fps for row in table.annotations))
    note = study_note(
        "label_studio_frames",
        "Its frames were counted at {rate} a second. That must be the frameRate of the project's "
        "Video tag, which is 24 by default, and not the video's own rate; {frame_rate_hz} sets it.",
        "warning" if is_assumed else "info",
        rate=f"{declared_hz:g}" if declared_hz else ", ".join(sorted({row.fps for row in rows})),
    )
    return replace(table, annotations=rows).noting(note)


def _is_json(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith((b"[", b"{"))


def _tasks(text: bytes) -> list[dict[str, Any]]:
    if _is_json(text[:1000]):
        tasks = json.loads(text)
        return tasks if isinstance(tasks, list) else [tasks]
    lines = text.decode("utf-8-sig")
    if header := _HEADER.search(lines, 0, 1 << 16):
        lines = lines[header.start() :].rstrip("`\r\n")
    delimiter = max(",\t;", key=lines.partition("\n")[0].count)
    usual = csv.field_size_limit(max(len(lines), 1))
    try:
        rows = list(csv.DictReader(io.StringIO(lines, newline=""), delimiter=delimiter))
    finally:
        csv.field_size_limit(usual)
    return [{name: _parsed(cell) for name, cell in row.items()} for row in rows]


def _parsed(cell: str) -> Any:
    is_json = isinstance(cell, str) and cell.lstrip().startswith("[{")
    return json.loads(cell.replace("\xa0", " ")) if is_json else cell


def _results(task: dict[str, Any]) -> Iterator[tuple[str, str, bool, dict[str, Any]]]:
    """Yield each region after its annotator, its control, and whether the task was skipped."""
    if "data" not in task:
        for name, values in task.items():
            regions = values if isinstance(values, list) else ()
            for value in (each for each in regions if isinstance(each, dict)):
                yield str(task.get("annotator") or ""), tidy(name), False, value
    for annotation in task.get("annotations") or task.get("completions") or ():
        by = annotation.get("completed_by") or ""
        by = by.get("id", "") if isinstance(by, dict) else by
        is_skipped = bool(annotation.get("was_cancelled"))
        for result in annotation.get("result") or ():
            yield str(by), tidy(result.get("from_name") or ""), is_skipped, result.get("value", {})


def _annotations(blank: Annotation, value: dict[str, Any]) -> Iterator[tuple[str, Annotation]]:
    for tag in (*_TIME_BASES, "choices"):
        spans = [(value["start"], value["end"])] if "start" in value else []
        # Frames count from 1, and include the last.
        spans += [(int(each["start"]) - 1, each["end"]) for each in value.get("ranges", ())]
        for label in value.get(tag, ()):
            for start, end in spans or [("", "")] * (tag == "choices"):
                yield tag, replace(blank, label=tidy(str(label)), start=str(start), end=str(end))
