"""Choosing the columns of each sensor among all that a table has."""

import re
from dataclasses import replace

import numpy as np

from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.read.guessed.conventions import conventional_unit
from wearlab.read.guessed.time_columns import time_columns
from wearlab.read.names import sensor_in_name
from wearlab.read.physics import IN_METRES, steady_levels, unit_by_gravity
from wearlab.read.table.cells import is_number
from wearlab.read.table.headings import (
    ACCELERATION,
    GRAVITY,
    GYROSCOPE,
    ORIENTATION,
    UNNAMED,
    Triplet,
    find_triplets,
    is_gravity_free,
    kind_of,
    place_in,
)
from wearlab.read.table.sheet import NoTableError, Sheet, listed
from wearlab.recording import STANDARD_GRAVITY

_UNCALIBRATED = re.compile("uncal|raw|highg")


def choose_triplets(sheet: Sheet) -> dict[str, Triplet]:
    """Return the best triplet of each sensor; UNNAMED is one that may be a gyroscope."""
    options, by_kind = sheet.options, _by_kind(sheet)
    given = {ACCELERATION: options.acceleration_columns, GYROSCOPE: options.gyroscope_columns}
    if all(given.values()) and (only := sensor_in_name(sheet.path)) in given:
        given = {only: given[only]}  # each sensor has a file of its own
    chosen = {kind: _given(sheet, columns) for kind, columns in given.items() if columns}
    taken = {column for triplet in chosen.values() for column in triplet.columns}
    if not {ACCELERATION, GYROSCOPE} & by_kind.keys() and ACCELERATION not in chosen:
        by_kind |= _by_values(sheet)
    for kind in (ACCELERATION, GYROSCOPE, ORIENTATION, GRAVITY, UNNAMED):
        free = [each for each in by_kind.get(kind, ()) if taken.isdisjoint(each.columns)]
        if kind == GYROSCOPE and ACCELERATION in chosen:  # not that of another limb
            places = {place_in(each.stem) for each in by_kind.get(ACCELERATION, ())}
            elsewhere = places - {"", place_in(chosen[ACCELERATION].stem)}
            free = [each for each in free if place_in(each.stem) not in elsewhere]
        if free and kind not in chosen:
            chosen[kind] = _best(sheet, kind, free)
    if options.gravity is not True:
        chosen.pop(GRAVITY, None)
    if GYROSCOPE in chosen or sheet.has_header:
        chosen.pop(UNNAMED, None)
    return chosen


def tag_column(sheet: Sheet) -> int | None:
    """Return the column that says which sensor each row is of, if the table has one."""
    for column in range(sheet.width):
        words = {row[column] for row in sheet.sample}
        if len(words) < 12 and any(
            len(w) < 50 and sensor_in_name(w) == ACCELERATION for w in words
        ):
            return column
    return None


def _by_kind(sheet: Sheet) -> dict[str, list[Triplet]]:
    by_kind: dict[str, list[Triplet]] = {}
    for triplet in find_triplets(sheet.headings):
        if max(triplet.columns) < sheet.width:
            by_kind.setdefault(triplet.kind, []).append(triplet)
    if ACCELERATION not in by_kind:
        if lone := [
            each for each in by_kind.get(GYROSCOPE, ()) if (each.stem, each.unit) == ("g", "")
        ]:
            by_kind[GYROSCOPE] = [each for each in by_kind[GYROSCOPE] if each not in lone]
            by_kind.setdefault(UNNAMED, lone)  # gx, gy, gz alone may well be in g
        if unnamed := by_kind.pop(UNNAMED, None):
            by_kind.setdefault(sensor_in_name(sheet.path) or ACCELERATION, []).extend(unnamed)
    elif sensor_in_name(sheet.path) == GRAVITY and not by_kind[ACCELERATION][0].stem.strip("axis"):
        by_kind[GRAVITY] = by_kind.pop(ACCELERATION)
    return {kind: triplets for kind, triplets in by_kind.items() if triplets}


def _given(sheet: Sheet, columns: list[str | int]) -> Triplet:
    positions = tuple(map(sheet.column, columns))
    known = (t for t in find_triplets(sheet.headings) if set(t.columns) == set(positions))
    unit = sheet.headings[positions[0]].unit
    return replace(next(known, Triplet(positions, unit=unit)), columns=positions)


def _best(sheet: Sheet, kind: str, triplets: list[Triplet]) -> Triplet:
    def merit(triplet: Triplet) -> tuple[bool, ...]:
        filled = any(sheet.holds(column, is_number) for column in triplet.columns)
        calibrated = not (_UNCALIBRATED.search(triplet.stem) or triplet.unit == "counts")
        wanted = sheet.options.gravity is not False
        return kind != ACCELERATION or _has_gravity(sheet, triplet) == wanted, filled, calibrated

    if len(triplets) == 1:
        return triplets[0]
    triplets = sorted(triplets, key=lambda each: each.stem)  # whatever the order of the columns
    merits = [merit(each) for each in triplets]
    best, *equals = (t for t, own in zip(triplets, merits, strict=True) if own == max(merits))
    if equals and kind in (ACCELERATION, GYROSCOPE):
        others = listed([sheet.title(each.columns[0]) for each in equals])
        sheet.notes.add(
            f"{kind}: {sheet.title(best.columns[0])} was taken rather than {others}; "
            f"--{kind}-columns picks another."
        )
    return best


def _sample(sheet: Sheet, triplet: Triplet) -> Floats:
    values = np.column_stack([sheet.sample_numbers(column) for column in triplet.columns])
    return values[(np.abs(values) < 1e12).all(axis=1)]


def _rests_at_one_g(sheet: Sheet, triplet: Triplet) -> bool:
    lengths = np.linalg.norm(_sample(sheet, triplet), axis=1)
    usual = np.median(lengths) if len(lengths) else 0
    return any(abs(usual / one_g - 1) < 0.1 for one_g in (1, STANDARD_GRAVITY))


def _has_gravity(sheet: Sheet, triplet: Triplet) -> bool:
    values = _sample(sheet, triplet)
    if is_gravity_free(triplet.stem) or not len(values):
        return not is_gravity_free(triplet.stem)
    levels = steady_levels(values, 60)
    unit = triplet.unit or conventional_unit(sheet, ACCELERATION, triplet.stem)
    return bool(
        levels.max() * IN_METRES[unit] > 5 if unit in IN_METRES else unit_by_gravity(levels)
    )


def _by_values(sheet: Sheet) -> dict[str, list[Triplet]]:
    """Return the first three signals of a table without names, and the three after them."""
    named = sensor_in_name(sheet.path)
    unknown = [t for t in find_triplets(sheet.headings) if not (kind_of(t.stem) or t.unit)]
    if named in ("", ACCELERATION) and (
        likely := [each for each in unknown if _rests_at_one_g(sheet, each)]
    ):
        sheet.notes.add("No column is named as acceleration; those that show gravity were taken.")
        return {ACCELERATION: likely}
    if sheet.has_header or named not in ("", ACCELERATION, GYROSCOPE):
        raise NoTableError(
            f"{sheet.path} has no accelerometer columns that can be recognised; it has "
            f"{listed([sheet.title(n) for n in range(sheet.width)])}. If three of them are "
            "acceleration, name them with --acceleration-columns."
        )
    clocks = {each.column for each in time_columns(sheet)}
    numeric = [n for n in range(sheet.width) if n not in clocks and sheet.holds(n, is_number)]
    fractional = [n for n in numeric if np.nansum(sheet.sample_numbers(n) % 1) > 0]
    signals = fractional if len(fractional) >= 3 else numeric
    triplets = [Triplet(tuple(signals[n : n + 3])) for n in range(0, len(signals) - 2, 3)]
    triplets = [each for each in triplets if each.columns[2] - each.columns[0] == 2]
    likely = [each for each in triplets if len(signals) == 3 or _has_gravity(sheet, each)]
    if len(likely) != 1:
        raise WearlabError(
            f"{sheet.path} has no header, and its values do not show which columns are "
            f"acceleration (first row: {listed(sheet.sample[0])}). "
            "Give their numbers, as in --acceleration-columns 2,3,4."
        )
    return {named or ACCELERATION: likely, UNNAMED: [t for t in triplets if t not in likely][:1]}
