"""Columns that tell which sensor, or which device, each row is of."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.read.guessed.sites import place_in
from wearlab.read.names import sensor_in_name
from wearlab.read.table.sheet import Sheet

_DEVICE = re.compile(r"(device|sensor|imu|node|mac|serial)(id|name|type|address|number|no|tag)?")
_PERHAPS_DEVICE = re.compile(
    r"(device|sensor|imu|body)?(position|location|placement|site|side|part|segment)"
    r"|(tag|unit|source|module|board)?(id|name)?|address|foot|hand|limb|channel|type"
)
_FEW = 12


def kind_column(sheet: Sheet) -> int | None:
    """Return the column whose words say which sensor each row is of, if the table has one."""
    for column in range(sheet.width):
        words = {row[column] for row in sheet.sample}
        if len(words) < _FEW and any(len(word) < 50 and sensor_in_name(word) for word in words):
            return column
    return None


def site_column(sheet: Sheet, signal: tuple[int, ...], taken: Collection[int]) -> int | None:
    """Return the column that may say which device each row is of; its cells will show."""
    free = [n for n in range(sheet.width) if n not in taken]
    cells = {n: [row[n] for row in sheet.sample] for n in free}
    few = [n for n in free if len(set(cells[n])) <= min(_FEW * 2, len(cells[n]) / 3)]
    named = [n for n in few if names_device(sheet, n)]
    perhaps = [n for n in few if sheet.names[n] and _PERHAPS_DEVICE.fullmatch(_name(sheet, n))]
    perhaps += [n for n in few if all(map(place_in, set(cells[n])))]
    turning = [n for n in few if np.mean([a != b for a, b in pairwise(cells[n])]) > 0.3]
    if turning:
        values = np.nan_to_num(np.column_stack([sheet.sample_numbers(n) for n in signal]))
        turning = [n for n in turning if n in named + perhaps or _is_smoother(values, cells[n])]
    return next(iter(turning + named + perhaps), None)


def names_device(sheet: Sheet, column: int) -> bool:
    """Tell whether a column's name leaves no doubt that its cells are devices."""
    return bool(_DEVICE.fullmatch(_name(sheet, column)))


def run_side_by_side(codes: Ints, stamps: Floats | None) -> bool:
    """Tell devices, which take turns or cover the same time, from things that follow each other."""
    changes = np.flatnonzero(codes[1:] != codes[:-1])
    if len(changes) > 0.2 * len(codes) or stamps is None or not len(changes):
        return len(changes) > 0.2 * len(codes)
    later = np.minimum(changes + 4, len(stamps) - 1)
    return bool(np.mean(stamps[later] < stamps[changes]) > 0.3)


def _name(sheet: Sheet, column: int) -> str:
    return sheet.headings[column].letters


def _is_smoother(values: Floats, cells: list[str]) -> bool:
    """Tell whether rows differ much less from their neighbours once grouped by `cells`."""
    grouped = values[np.argsort(cells, kind="stable")]
    return bool(3 * np.abs(np.diff(grouped, axis=0)).sum() < np.abs(np.diff(values, axis=0)).sum())
