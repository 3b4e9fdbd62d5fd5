"""Guesses at a study's paths and columns, for a person to correct; no run relies on them."""

import re
from typing import Any

import numpy as np

from wearlab.arrays import Floats
from wearlab.read.guessed.sites import place_in
from wearlab.read.guessed.time_columns import time_columns
from wearlab.read.names import sensor_in_name
from wearlab.read.said.located import reference
from wearlab.read.table.cells import is_missing, is_number
from wearlab.read.table.sheet import Sheet

_FIELDS = {
    "person": "user|subject|subj|sub|sbj|person|participant|patient|proband|p|s[a-z]?",
    "label": "a|act|activity|class",
    "recording": "exp|trial|run|r|t|session|ses",
    "segment": "seg|segment|part|chunk|s",
}
_GAPS = re.compile(r"([-_./ ]|(?<=\d)(?=[A-Z]\d))")
_NEAR = 0.15
_SIZES_OF_GRAVITY = {"g": 1, "m/s^2": 9.81, "mg": 1000}


def path_pattern(names: list[str]) -> tuple[str, str]:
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


def columns(sheet: Sheet) -> dict[str, Any]:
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
    """Return by what share three columns miss the length of gravity in their best unit, and it."""
    if not (np.ptp(values, axis=0) > 0).all():
        return np.inf, ""
    lengths = np.linalg.norm(values, axis=1)
    misses = {u: np.abs(lengths / size - 1) for u, size in _SIZES_OF_GRAVITY.items()}
    return min((float(np.percentile(own, 75)), unit) for unit, own in misses.items())


def _are_codes(values: Floats) -> bool:
    return bool((values % 1 == 0).all()) and len(np.unique(values)) <= 2
