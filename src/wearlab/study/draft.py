"""Drafting a study's description: what was found as settings, and suggestions as comments."""

import re
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import yaml

from wearlab.annotations.codes import is_list_of_codes
from wearlab.annotations.files import is_named_for_labels
from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.read.clock.columns import time_columns
from wearlab.read.inputs import is_remark
from wearlab.read.names import place_in, sensor_in_name
from wearlab.read.options import ReadingOptions
from wearlab.read.source import is_table
from wearlab.read.streams import reference
from wearlab.read.table.cells import is_missing, is_number
from wearlab.read.table.headings import GRAVITY
from wearlab.read.table.sheet import Sheet
from wearlab.sites import kind_of
from wearlab.study.archive import Tree
from wearlab.study.labels import as_reference
from wearlab.study.manifest import MANIFEST_ENTRY, Surveyor
from wearlab.survey import Listing

_TITLE = "# Keep this as study.yaml in the study's folder; docs/own-data.md explains it."
_HINTS = {
    "exclude": "[pilot, P07*]  # files and folders to leave out",
    "label_names": "{1: walking, 2: sitting}  # or a file of codes and names",
    "streams": "[{site: wrist, kind: gyroscope, columns: [4, 5, 6], unit: deg/s}]",
    "unlabelled": "[0]  # what means no label",
}
_COLUMNS = {"streams", "acceleration_columns", "gyroscope_columns", "channels"}
_MAX_SHOWN = 12
_FIELDS = {
    "person": "user|subject|subj|sub|sbj|person|participant|patient|proband|p|s[a-z]?",
    "label": "a|act|activity|class",
    "recording": "exp|trial|run|r|t|session|ses",
    "segment": "seg|segment|part|chunk|s",
}
_GAPS = re.compile(r"([-_./ ]|(?<=\d)(?=[A-Z]\d))")
_NEAR = 0.15
_SIZES_OF_GRAVITY = {"g": 1, "m/s^2": 9.81, "mg": 1000}


def found(surveyor: Surveyor, listings: list[Listing]) -> dict[str, Any]:
    """Return the settings that state what a survey has guessed, where one value fits all files."""
    details = [MANIFEST_ENTRY.validate_python(each.details) for each in listings]
    settings = surveyor.settings
    decided: dict[str, Any] = {"join_sites": settings.join_sites, "split_by": settings.split_by}
    usual = list(surveyor.sampler.usual.values())
    is_alike = usual and all(each.usual for each in details) and all(e == usual[0] for e in usual)
    if is_alike and surveyor.sampler.agree and _COLUMNS.isdisjoint(settings.declared()):
        used = {kind_of(name) for name in details[0].sensors} | {GRAVITY}
        streams = [each for each in usual[0]["streams"] if each["kind"] in used]
        decided |= usual[0] | {"streams": streams}
    choices: dict[str, set[Any]] = {
        "person_column": {as_reference(each.person_column) for each in details},
        "label_column": {as_reference(each.label_column) for each in details},
        "label_times": {m.time_bases[0] for each in details for m in each.labels if m.time_bases},
    }
    decided |= {key: values.pop() for key, values in choices.items() if len(values) == 1}
    return {key: value for key, value in decided.items() if value}


def of_settings(settings: dict[str, Any]) -> str:
    """Return the description of a study that can be read."""
    return "\n".join([_TITLE, *_lines(settings), *_hints(settings), ""])


def of_files(tree: Tree, declared: dict[str, Any]) -> str:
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
        guesses["files"], example = _suggest_pattern(large)
        with suppress(WearlabError):
            sheet = Sheet(tree.source(example), ReadingOptions())
            cells = (f"{n}: {cell}" for n, cell in enumerate(sheet.sample[0][:_MAX_SHOWN], 1))
            remarks.append(
                f"{example} has {sheet.width} columns. Its first row is {', '.join(cells)}"
            )
            guesses |= _suggest_columns(sheet)
            guesses |= {} if "time_column" in guesses else {"rate_hz": 50}
    if labels:
        guesses.pop("label_column", None)
        name = PurePosixPath(max(labels, key=lambda each: tree.source(each).size)).name
        columns = {"recording": 1, "label": 2, "start": 3, "end": 4}
        guesses |= {"label_files": name, "label_columns": columns, "label_times": "seconds"}
    if lists:
        guesses["label_names"] = PurePosixPath(lists[0]).name
    guesses = {key: each for key, each in guesses.items() if key not in declared}
    comments = [f"# {_printable(line)}" for line in [*remarks, *_lines(guesses)]]
    return "\n".join([_TITLE, *_lines(declared), *comments, *_hints(declared | guesses), ""])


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


def _suggest_pattern(names: list[str]) -> tuple[str, str]:
    """Return a pattern for the most common shape of path, and a path that fits it."""
    shapes: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        shapes.setdefault(tuple(_GAPS.findall(name)), []).append(name)
    alike = max(shapes.values(), key=len)
    fields: dict[tuple[str, ...], str] = {}
    words = zip(*map(_GAPS.split, alike), strict=True)
    pattern = "".join(_word(own, fields) for own in words)
    if "{person}" not in pattern:
        pattern = re.sub(
            rf"(?i)(?<![a-z])((?:{_FIELDS['person']})[-_])\*", r"\1{person}", pattern, count=1
        )
    return re.sub(r"^([^*{]*/)+", "", pattern), alike[0]


def _word(words: tuple[str, ...], fields: dict[tuple[str, ...], str]) -> str:
    """Return what stands for the words at one place of the paths; `fields` are those so far."""
    if len(set(words)) == 1:
        return words[0]
    if words in fields:
        return fields[words]
    stems = {re.sub(r"\d+$", "", word) for word in words}
    fits = [
        name
        for name, known in _FIELDS.items()
        if all(re.fullmatch(f"(?i){known}", each) for each in stems)
    ]
    lead = next(iter(stems)) if len(stems) == 1 else ""
    if all(map(sensor_in_name, words)) or all(map(place_in, words)):
        fits = ["sensor" if sensor_in_name(words[0]) else "site"]
    elif not fits:
        fits = ["label"] * (len(stems) > 1)
    free = [name for name in fits if not any(f"{{{name}}}" in each for each in fields.values())]
    fields[words] = lead + (f"{{{free[0]}}}" if free else "*")
    return fields[words]


def _suggest_columns(sheet: Sheet) -> dict[str, Any]:
    """Return settings for a table's clock, accelerometers and labels, by its first rows."""
    numbers = np.column_stack([sheet.sample_numbers(n) for n in range(sheet.width)])
    times = [each.column for each in time_columns(sheet) if not each.is_counter]
    found: dict[str, Any] = {"time_column": reference(sheet, times[0])} if times else {}
    units, taken = {}, set(times[:1])
    fits = ((*_fit(numbers[:, n : n + 3]), n) for n in range(sheet.width - 2))
    for miss, unit, first in sorted(fits):
        if miss < _NEAR and taken.isdisjoint(three := (first, first + 1, first + 2)):
            taken.update(three)
            units[three] = unit
    streams = [
        {"kind": "acceleration", "columns": [reference(sheet, n) for n in three], "unit": unit}
        for three, unit in sorted(units.items())
    ]
    if len(streams) > 1:
        streams = [{"site": f"site_{n}"} | each for n, each in enumerate(streams, 1)]
    texts = [n for n in range(sheet.width) if n not in taken and not sheet.holds(n, is_number)]
    texts = [n for n in texts if not all(is_missing(row[n]) for row in sheet.sample)]
    codes = [n for n in range(sheet.width) if n not in taken and _are_codes(numbers[:, n])]
    if labels := texts[:1] or codes[-1:]:
        found["label_column"] = reference(sheet, labels[0])
    if texts and codes:
        found["person_column"] = reference(sheet, codes[0])
    return found | ({"streams": streams} if streams else {})


def _fit(values: Floats) -> tuple[float, str]:
    """Return how far three columns miss the length of gravity in their best unit, and that."""
    if not (np.ptp(values, axis=0) > 0).all():
        return np.inf, ""
    lengths = np.linalg.norm(values, axis=1)
    misses = {u: np.abs(lengths / size - 1) for u, size in _SIZES_OF_GRAVITY.items()}
    return min((float(np.percentile(own, 75)), unit) for unit, own in misses.items())


def _are_codes(values: Floats) -> bool:
    return bool((values % 1 == 0).all()) and len(np.unique(values)) <= 2
