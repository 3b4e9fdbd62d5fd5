"""Drafting a study's description: what was found as settings, and what is unsure as comments."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import yaml

from wearlab.datasets.folder.files.tree import Tree
from wearlab.datasets.folder.listings import DETAILS
from wearlab.datasets.folder.marks.codes import is_list_of_codes
from wearlab.datasets.folder.marks.tables import is_named_for_labels
from wearlab.datasets.folder.surveying import Surveyor
from wearlab.errors import WearlabError
from wearlab.read.inputs import is_remark
from wearlab.read.names import sensor_in_name
from wearlab.read.options import ReadingOptions
from wearlab.read.said.streams import GRAVITY
from wearlab.read.source import is_table
from wearlab.read.table.sheet import Sheet
from wearlab.sites import kind_of
from wearlab.survey import Listing

_TITLE = "# Keep this as study.yaml in the study's folder; docs/describing.md explains every key."
_FIELDS = {
    "person": "user|subject|subj|sub|person|participant|patient|p",
    "label": "a|act|activity|class",
    "recording": "exp|trial|run|r|t|session|ses",
    "segment": "seg|segment|part|chunk",
}
_HINTS = {
    "exclude": "[pilot, P07*]  # files and folders to leave out",
    "label_names": "{1: walking, 2: sitting}  # or a file of codes and names",
    "unlabelled": "[0]  # what means no label",
}
_SIZES_OF_GRAVITY = {"g": 1, "m/s^2": 9.81, "mg": 1000}
_MOST_SHOWN = 20


def found(surveyor: Surveyor, listings: list[Listing]) -> dict[str, Any]:
    """Return the settings that state what a survey has guessed, where one value fits all files."""
    details, settings = [DETAILS.validate_python(e.details) for e in listings], surveyor.settings
    decided: dict[str, Any] = {"join_sites": settings.join_sites, "split_by": settings.split_by}
    usual = list(surveyor.probes.usual.values())
    is_alike = usual and all(each.usual for each in details) and all(e == usual[0] for e in usual)
    if is_alike and surveyor.probes.agree:
        used = {kind_of(name) for name in details[0].sensors} | {GRAVITY}
        streams = [each for each in usual[0]["streams"] if each["kind"] in used]
        decided |= usual[0] | {"streams": streams}
    choices: dict[str, set[Any]] = {
        "person_column": {each.person_column.removeprefix("column ") for each in details},
        "label_column": {each.label_column.removeprefix("column ") for each in details},
        "label_times": {m.ways[0] for each in details for m in each.markings if m.ways},
    }
    decided |= {key: values.pop() for key, values in choices.items() if len(values) == 1}
    return {key: value for key, value in decided.items() if value}


def of_settings(settings: dict[str, Any]) -> str:
    """Return the description of a study that can be read."""
    lines = [_TITLE]
    for key, value in settings.items():
        if key == "streams":
            lines += ["streams:", *(f"  - {_flow(each)}" for each in value)]
        else:
            lines.append(f"{key}: {_flow(value)}")
    return "\n".join([*lines, *_hints(settings), ""])


def of_files(tree: Tree, said: dict[str, Any]) -> str:
    """Return guesses to correct, for a study that cannot be read yet."""
    tables = [name for name in tree.names if is_table(PurePosixPath(name))]
    tables = [name for name in tables if not is_remark(PurePosixPath(name))]
    lists = [name for name in tables if _is_list(tree, name)]
    tables = [name for name in tables if name not in lists]
    labels = [name for name in tables if is_named_for_labels(name)]
    guesses: dict[str, list[str]] = {}
    if recordings := [name for name in tables if name not in labels]:
        pattern, example = _commonest(recordings)
        guesses["files"] = [f"files: {_flow(pattern)}  # such as {example}"]
        with suppress(WearlabError):
            guesses |= _of_columns(Sheet(tree.source(example), ReadingOptions()))
    if labels:
        name = PurePosixPath(max(labels, key=lambda each: tree.source(each).size)).name
        guesses["label_files"] = [f"label_files: {_flow(name)}"]
        guesses["label_columns"] = ["label_columns: {recording: 1, label: 2, start: 3, end: 4}"]
        guesses["label_times"] = ["label_times: seconds  # or timestamps, rows, frames"]
    else:
        guesses["label_column"] = ["label_column: 1  # if the recordings have one"]
    for name in lists[:1]:
        guesses["label_names"] = [f"label_names: {_flow(PurePosixPath(name).name)}"]
    lines = [f"# {line}" for key, own in guesses.items() if key not in said for line in own]
    advice = "# Guesses follow. Correct them by the data sheet, and take away their #."
    return "\n".join([of_settings(said).rstrip(), advice, *map(_printable, lines), ""])


def _is_list(tree: Tree, name: str) -> bool:
    with suppress(WearlabError):
        return is_list_of_codes(tree.source(name), None)
    return False


def _hints(settings: dict[str, Any]) -> list[str]:
    return [f"# {key}: {hint}" for key, hint in _HINTS.items() if key not in settings]


def _flow(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=1 << 20)
    return text.strip()[1:-1]


def _printable(line: str) -> str:
    return "".join(filter(str.isprintable, line))


def _commonest(names: list[str]) -> tuple[str, str]:
    """Return a pattern for the most common shape of path, and a path that fits it."""

    def shape(name: str) -> str:
        words = re.split(r"([-_./ ])", re.sub(r"\d+", "*", name))
        return "".join("{sensor}" if sensor_in_name(word) else word for word in words)

    shapes = {name: shape(name) for name in names}
    ((common, _),) = Counter(shapes.values()).most_common(1)
    example = next(name for name in names if shapes[name] == common)
    pattern = re.sub(r"^([^*{]*/)+", "", common)
    for field, words in _FIELDS.items():
        pattern = re.sub(
            rf"(?i)(?<![a-z])((?:{words})[-_]?)\*", rf"\1{{{field}}}", pattern, count=1
        )
    last = "segment" if "{person}" in pattern else "person"
    return re.sub(r"(?i)(?<![a-z])(s[-_]?)\*", rf"\1{{{last}}}", pattern, count=1), example


def _of_columns(sheet: Sheet) -> dict[str, list[str]]:
    """Return a line for each three columns whose usual length is that of gravity."""
    numbers = np.column_stack([sheet.sample_numbers(n) for n in range(sheet.width)])
    shown = ", ".join(f"{n}: {cell}" for n, cell in enumerate(sheet.sample[0][:_MOST_SHOWN], 1))
    lines, column = [f"streams:  # {sheet.width} columns; the first row is {shown}"], 0
    while column + 3 <= sheet.width:
        lengths = np.linalg.norm(numbers[:, column : column + 3], axis=1)
        usual = np.median(np.nan_to_num(lengths))
        is_live = (np.ptp(numbers[:, column : column + 3], axis=0) > 0).all()
        units = (u for u, size in _SIZES_OF_GRAVITY.items() if 0.9 < usual / size < 1.1)
        if is_live and (unit := next(units, "")):
            columns = [column + 1, column + 2, column + 3]
            lines.append(f"  - {_flow({'kind': 'acceleration', 'columns': columns, 'unit': unit})}")
            column += 2
        column += 1
    lines.append("  - {site: wrist, kind: gyroscope, columns: [4, 5, 6], unit: deg/s}  # or so")
    return {"rate_hz": ["rate_hz: 50  # or time_column: 1, and time_unit: ms"], "streams": lines}
