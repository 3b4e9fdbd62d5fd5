"""Drafting a study's description: what was found as settings, and what is unsure as comments."""

from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import yaml

from wearlab.annotations.codes import is_list_of_codes
from wearlab.annotations.tables import is_named_for_labels
from wearlab.errors import WearlabError
from wearlab.read.inputs import is_remark
from wearlab.read.options import ReadingOptions
from wearlab.read.said.streams import GRAVITY
from wearlab.read.source import is_table
from wearlab.read.table.sheet import Sheet
from wearlab.sites import kind_of
from wearlab.study import hunches
from wearlab.study.files.tree import Tree
from wearlab.study.listings import DETAILS
from wearlab.study.own_columns import as_reference
from wearlab.study.surveying import Surveyor
from wearlab.survey import Listing

_TITLE = "# Keep this as study.yaml in the study's folder; docs/describing.md explains every key."
_HINTS = {
    "exclude": "[pilot, P07*]  # files and folders to leave out",
    "label_names": "{1: walking, 2: sitting}  # or a file of codes and names",
    "streams": "[{site: wrist, kind: gyroscope, columns: [4, 5, 6], unit: deg/s}]",
    "unlabelled": "[0]  # what means no label",
}
_COLUMNS = {"streams", "acceleration_columns", "gyroscope_columns", "channels"}
_MOST_SHOWN = 12


def found(surveyor: Surveyor, listings: list[Listing]) -> dict[str, Any]:
    """Return the settings that state what a survey has guessed, where one value fits all files."""
    details, settings = [DETAILS.validate_python(e.details) for e in listings], surveyor.settings
    decided: dict[str, Any] = {"join_sites": settings.join_sites, "split_by": settings.split_by}
    usual = list(surveyor.probes.usual.values())
    is_alike = usual and all(each.usual for each in details) and all(e == usual[0] for e in usual)
    if is_alike and surveyor.probes.agree and _COLUMNS.isdisjoint(settings.said()):
        used = {kind_of(name) for name in details[0].sensors} | {GRAVITY}
        streams = [each for each in usual[0]["streams"] if each["kind"] in used]
        decided |= usual[0] | {"streams": streams}
    choices: dict[str, set[Any]] = {
        "person_column": {as_reference(each.person_column) for each in details},
        "label_column": {as_reference(each.label_column) for each in details},
        "label_times": {m.ways[0] for each in details for m in each.markings if m.ways},
    }
    decided |= {key: values.pop() for key, values in choices.items() if len(values) == 1}
    return {key: value for key, value in decided.items() if value}


def of_settings(settings: dict[str, Any]) -> str:
    """Return the description of a study that can be read."""
    return "\n".join([_TITLE, *_lines(settings), *_hints(settings), ""])


def of_files(tree: Tree, said: dict[str, Any]) -> str:
    """Return guesses to correct, for a study that cannot be read yet."""
    tables = [name for name in tree.names if is_table(PurePosixPath(name))]
    lists = [name for name in tables if _is_list(tree, name)]
    tables = [n for n in tables if n not in lists and not is_remark(PurePosixPath(n))]
    labels = [name for name in tables if is_named_for_labels(name)]
    guesses: dict[str, Any] = {}
    remarks = ["Guesses follow. Correct them by the data sheet, and take away their #."]
    if recordings := [name for name in tables if name not in labels]:
        largest = max(tree.source(name).size for name in recordings)
        large = [name for name in recordings if tree.source(name).size >= largest / 1000]
        guesses["files"], example = hunches.path_pattern(large)
        with suppress(WearlabError):
            sheet = Sheet(tree.source(example), ReadingOptions())
            cells = (f"{n}: {cell}" for n, cell in enumerate(sheet.sample[0][:_MOST_SHOWN], 1))
            remarks.append(
                f"{example} has {sheet.width} columns. Its first row is {', '.join(cells)}"
            )
            guesses |= hunches.columns(sheet)
            guesses |= {} if "time_column" in guesses else {"rate_hz": 50}
    if labels:
        guesses.pop("label_column", None)
        name = PurePosixPath(max(labels, key=lambda each: tree.source(each).size)).name
        columns = {"recording": 1, "label": 2, "start": 3, "end": 4}
        guesses |= {"label_files": name, "label_columns": columns, "label_times": "seconds"}
    if lists:
        guesses["label_names"] = PurePosixPath(lists[0]).name
    guesses = {key: each for key, each in guesses.items() if key not in said}
    comments = [f"# {_printable(line)}" for line in [*remarks, *_lines(guesses)]]
    return "\n".join([_TITLE, *_lines(said), *comments, *_hints(said | guesses), ""])


def _lines(settings: dict[str, Any]) -> list[str]:
    lines = []
    for key, value in settings.items():
        if key == "streams":
            lines += ["streams:", *(f"  - {_flow(each)}" for each in value)]
        else:
            lines.append(f"{key}: {_flow(value)}")
    return lines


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
