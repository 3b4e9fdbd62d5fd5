"""The body-worn sensors of a table, by their columns' names or else by their values."""

from collections import Counter
from dataclasses import replace

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read.guessed.sites import site_in, without_axis, words_of
from wearlab.read.guessed.time_columns import time_columns
from wearlab.read.guessed.units import unit_by_gravity
from wearlab.read.names import sensor_in_name
from wearlab.read.physics import IN_METRES, IN_MICROTESLA, levels_of
from wearlab.read.said.located import IN_HEADER, Located
from wearlab.read.said.streams import UNITS
from wearlab.read.table.cells import is_number
from wearlab.read.table.headings import (
    ACCELERATION,
    GRAVITY,
    MAGNETOMETER,
    OTHER,
    UNNAMED,
    Triplet,
    find_triplets,
    is_gravity_free,
    kind_of,
)
from wearlab.read.table.sheet import NoTableError, Sheet, listed
from wearlab.recording import STANDARD_GRAVITY

_GAUSS = {"g": "gauss", "mg": "mgauss"}


def by_names(sheet: Sheet) -> list[Located]:
    """Return every three columns that differ only in their axis, of the kind that they name."""
    triplets = [each for each in find_triplets(sheet.headings) if max(each.columns) < sheet.width]
    kinds, in_file = [_kind(sheet, each) for each in triplets], sensor_in_name(sheet.path)
    has_acceleration = ACCELERATION in kinds
    for n, each in enumerate(triplets):
        is_lone_g = (each.stem, each.unit) == ("g", "")  # gx, gy, gz alone may well be in g
        is_lone = in_file and kinds == [OTHER] and not (each.unit or kind_of(each.stem))
        if (kinds[n] == UNNAMED or is_lone_g or is_lone) and not has_acceleration:
            kinds[n] = in_file or ACCELERATION
        elif kinds[n] == ACCELERATION and in_file == GRAVITY and each.stem in ("", "axis"):
            kinds[n] = GRAVITY
    streams, seen = [], Counter[tuple[object, ...]]()
    for stream in (_located(sheet, *pair) for pair in zip(triplets, kinds, strict=True)):
        seen[names := tuple(sheet.names[column] for column in stream.columns)] += 1
        site = f"{stream.site}_{seen[names]}".lstrip("_")  # the same names again: another device
        streams.append(replace(stream, site=site) if seen[names] > 1 else stream)
    return streams


def by_values(sheet: Sheet, named: list[Located]) -> list[Located]:
    """Return the signals that show gravity; without a header, also the three that follow."""
    in_file = sensor_in_name(sheet.path)
    unknown = [s for s in named if not names_kind(sheet, s)]
    likely = [each for each in unknown if _rests_at_one_g(sheet, each)]
    if in_file in ("", ACCELERATION) and likely:
        sheet.notes.add("No column is named as acceleration; those that show gravity were taken.")
        return [replace(each, kind=ACCELERATION) for each in likely]
    if sheet.has_header or in_file == OTHER:
        raise NoTableError(
            f"{sheet.path} has no accelerometer columns that can be recognised; it has "
            f"{listed([sheet.title(n) for n in range(sheet.width)])}. If three of them are "
            "acceleration, name them with --acceleration-columns."
        )
    clocks = {each.column for each in time_columns(sheet, (), _named_clock(sheet))}
    numeric = [n for n in range(sheet.width) if n not in clocks and sheet.holds(n, is_number)]
    fractional = [n for n in numeric if np.nansum(sheet.sample_numbers(n) % 1) > 0]
    signals = fractional if len(fractional) >= 3 else numeric
    threes = [tuple(signals[n : n + 3]) for n in range(0, len(signals) - 2, 3)]
    streams = [Located(kind=UNNAMED, columns=each) for each in threes if each[2] - each[0] == 2]
    likely = [each for each in streams if len(signals) == 3 or shows_gravity(sheet, each)]
    if len(likely) != 1:
        cause = "several sets of three show" if likely else "no three of them show"
        raise WearlabError(
            f"{sheet.path} has no header, and its values do not show which columns are "
            f"acceleration: {cause} gravity (first row: {listed(sheet.sample[0])}). Give their "
            "numbers and their unit, as in --acceleration-columns 2,3,4 --acceleration-unit g."
        )
    others = [each for each in streams if each not in likely]
    return [replace(likely[0], kind=in_file or ACCELERATION), *others[:1]]


def shows_gravity(sheet: Sheet, stream: Located) -> bool:
    """Tell from its description, its name or its first rows whether acceleration includes it."""
    if stream.gravity is not None:
        return stream.gravity
    values = sheet.sample_of(stream.columns)
    if is_gravity_free(stream.stem) or not len(values):
        return not is_gravity_free(stream.stem)
    levels = levels_of((values - stream.zero) * stream.scale, 60)
    if stream.unit in IN_METRES:
        return bool(levels.lengths.max() * IN_METRES[stream.unit] > 5)
    return bool(unit_by_gravity(levels))


def beside_gravity(sheet: Sheet, stream: Located, gravity: Located) -> Located:
    """Return acceleration as gravity-free and in the unit of `gravity`, if it has none of that."""
    both = sheet.sample_of([*stream.columns, *gravity.columns])
    if not len(both) or not (unit := unit_by_gravity(levels_of(both[:, 3:], 60))):
        return stream
    own, down = both[:, :3], both[:, 3:]
    along = abs(np.median((own * down).sum(axis=1)) / np.median((down**2).sum(axis=1)))
    if stream.unit in IN_METRES and stream.told == IN_HEADER:
        along *= IN_METRES[stream.unit] / IN_METRES[unit]
    elif along < 0.07 or (along < 0.3 and unit == "g") or is_gravity_free(stream.stem):
        is_own = stream.unit == unit or (stream.unit and unit == "g")
        stream = stream if is_own else replace(stream, unit=unit, told="as its gravity is")
    else:  # 1 g beside 9.8 m/s^2 is a tenth
        return stream
    return replace(stream, gravity=False) if along < 0.3 else stream


def names_kind(sheet: Sheet, stream: Located) -> bool:
    """Tell whether a stream's own columns say which sensor it is."""
    return bool(stream.is_said or kind_of(stream.stem) or sheet.headings[stream.columns[0]].unit)


def _named_clock(sheet: Sheet) -> int | None:
    named = sheet.options.time_column
    return None if named is None or str(named).lower() == "none" else sheet.column(named)


def _kind(sheet: Sheet, triplet: Triplet) -> str:
    """Return a triplet's kind, also where other words hide it, as in `left_ax` or `g2x`."""
    if triplet.kind != OTHER or triplet.unit or triplet.of_angles or kind_of(triplet.stem):
        return triplet.kind
    words = words_of(without_axis(*(sheet.names[column] for column in triplet.columns[:2])))
    letters = {word.rstrip("0123456789") for word in words} & {"a", "g", "m", "mag"}
    return kind_of(letters.pop()) if len(letters) == 1 else OTHER


def _located(sheet: Sheet, triplet: Triplet, kind: str) -> Located:
    unit = _GAUSS.get(triplet.unit, triplet.unit) if kind == MAGNETOMETER else triplet.unit
    unit = unit if unit in UNITS.get(kind, IN_MICROTESLA) else ""
    site = site_in(without_axis(*(sheet.names[column] for column in triplet.columns[:2])))
    return Located(
        kind=kind, columns=triplet.columns, stem=triplet.stem, site=site, unit=unit, told=IN_HEADER
    )


def _rests_at_one_g(sheet: Sheet, stream: Located) -> bool:
    lengths = np.linalg.norm(sheet.sample_of(stream.columns), axis=1)
    usual = np.median(lengths) if len(lengths) else 0
    return any(abs(usual / one_g - 1) < 0.1 for one_g in (1, STANDARD_GRAVITY))
