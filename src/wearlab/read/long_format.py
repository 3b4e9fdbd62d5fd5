"""Tables in long format, whose rows are of several sensors or devices that share the columns."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from wearlab.arrays import Bools, Floats, Ints
from wearlab.notes import Setting
from wearlab.read import limits
from wearlab.read.exporters import Metadata
from wearlab.read.names import place_in, sensor_in_name, site_in, slug
from wearlab.read.streams import StreamColumns, with_declared_unit
from wearlab.read.table.cells import folded, is_missing, tidy
from wearlab.read.table.headings import (
    GRAVITY,
    OTHER,
)
from wearlab.read.table.parser import Columns
from wearlab.read.table.sheet import Sheet

_DEVICE = re.compile(r"(device|sensor|imu|node|mac|serial)(id|name|type|address|number|no|tag)?")
_PERHAPS_DEVICE = re.compile(
    r"(device|sensor|imu|body)?(position|location|placement|site|side|part|segment)"
    r"|(tag|unit|source|module|board)?(id|name)?|address|foot|hand|limb|channel|type"
)
_FEW = 12

_Selection = tuple[StreamColumns, Bools | None]  # a stream and its rows; None for all


def find_kind_column(sheet: Sheet) -> int | None:
    """Return the column whose words say which sensor each row is of, if the table has one."""
    for column in range(sheet.width):
        words = {row[column] for row in sheet.sample}
        if len(words) < _FEW and any(len(word) < 50 and sensor_in_name(word) for word in words):
            return column
    return None


def find_site_column(sheet: Sheet, signal: tuple[int, ...], taken: Collection[int]) -> int | None:
    """Return the column that may say which device each row is of; its cells will show."""
    free = [n for n in range(sheet.width) if n not in taken]
    cells = {n: [row[n] for row in sheet.sample] for n in free}
    few = [n for n in free if len(set(cells[n])) <= min(_FEW * 2, len(cells[n]) / 3)]
    named = [n for n in few if _names_device(sheet, n)]
    perhaps = [
        n for n in few if sheet.names[n] and _PERHAPS_DEVICE.fullmatch(sheet.headings[n].letters)
    ]
    perhaps += [n for n in few if all(map(place_in, set(cells[n])))]
    turning = [n for n in few if np.mean([a != b for a, b in pairwise(cells[n])]) > 0.3]
    if turning:
        values = np.nan_to_num(np.column_stack([sheet.sample_numbers(n) for n in signal]))
        turning = [n for n in turning if n in named + perhaps or _is_smoother(values, cells[n])]
    return next(iter(turning + named + perhaps), None)


def separated(
    streams: list[StreamColumns], metadata: Metadata, cells: Columns, left_out: dict[str, str]
) -> Iterator[_Selection]:
    """Yield each stream at each of its sites, with its rows."""
    for described in streams:
        rows = None
        for column, cell in described.where:
            words = _rows_by_word(cells.cells[column], metadata.sheet, column)
            own = words.get(folded(cell), (cell, np.zeros(cells.rows, bool)))[1]
            rows = own if rows is None else rows & own
        if rows is None or rows.any():
            for selection in _by_kind(metadata.sheet, (described, rows), cells, left_out):
                yield from _by_site(metadata, selection, cells)


def _by_kind(
    sheet: Sheet, selection: _Selection, cells: Columns, left_out: dict[str, str]
) -> Iterator[_Selection]:
    stream = selection[0]
    if (column := stream.kind_column) is None:
        yield selection
        return
    for word, rows in _rows_by_word(cells.cells[column], sheet, column).values():
        kind = sensor_in_name(word)
        if kind in ("", OTHER) or (kind == GRAVITY and not sheet.options.gravity):
            left_out[f"rows where {sheet.title(column)} is {word}"] = "no sensor that is read"
            continue
        own = replace(stream, kind=kind, stem=word.lower(), site=place_in(word) or site_in(word))
        if kind != stream.kind:
            own = replace(own, unit="", scale=1.0, zero=0.0)
        own = replace(own, where=((column, word),), kind_column=None)
        yield with_declared_unit(own, sheet.options), rows


def _by_site(metadata: Metadata, selection: _Selection, cells: Columns) -> Iterator[_Selection]:
    (stream, rows), sheet = selection, metadata.sheet
    if (column := stream.site_column) is None:
        yield selection
        return
    words, time = cells.cells[column], stream.timing.column
    is_declared = bool(sheet.options.site_column or sheet.options.streams)
    stamps = time.cells(cells.cells) if time else None
    if not (is_declared or _names_device(sheet, column) or _are_concurrent(_codes(words), stamps)):
        yield replace(stream, site_column=None), rows
        return
    names = {folded(code): slug(name) for code, name in metadata.site_names.items()}
    names |= {folded(str(code)): name for code, name in (sheet.options.site_names or {}).items()}
    sites = _rows_by_word(words, sheet, column)
    if len(sites) < 2:
        site = next((names.get(key, place_in(key)) for key in sites), "")
        yield (
            replace(stream, site=site or stream.site, site_column=column if is_declared else None),
            rows,
        )
        return
    for key, (word, own) in sites.items():
        if (own := own if rows is None else own & rows).any():
            site = "_".join(filter(None, [names.get(key, word.replace("/", "_")), stream.site]))
            yield replace(stream, site=site), own


def _rows_by_word(words: Any, sheet: Sheet, column: int) -> dict[str, tuple[str, Bools]]:
    """Return, in order of appearance and whatever the case, each word as written and its rows."""
    if len(words.dictionary) > limits.MAX_SITES:
        raise sheet.error(
            "too_many_sites",
            "{path}: '{title}' names more than the limit of {most} devices. If it names none, "
            "give {setting}.",
            title=sheet.title(column),
            most=limits.MAX_SITES,
            setting=Setting("site_column", "none"),
        )
    codes, found = _codes(words), dict[str, tuple[str, Bools]]()
    for code, word in enumerate(map(tidy, words.dictionary.to_pylist())):
        if not is_missing(word):
            first, rows = found.get(folded(word), (word, False))
            found[folded(word)] = first, (codes == code) | rows
    return found


def _codes(words: Any) -> Any:
    """Return an Arrow dictionary's indices; its `to_numpy` imports pandas."""
    return np.frombuffer(words.indices.buffers()[1], np.int32, len(words), 4 * words.offset)


def _names_device(sheet: Sheet, column: int) -> bool:
    """Tell whether a column's name leaves no doubt that its cells are devices."""
    return bool(_DEVICE.fullmatch(sheet.headings[column].letters))


def _are_concurrent(codes: Ints, stamps: Floats | None) -> bool:
    """Tell devices, which take turns or cover the same time, from things that follow each other."""
    changes = np.flatnonzero(codes[1:] != codes[:-1])
    if len(changes) > 0.2 * len(codes) or stamps is None or not len(changes):
        return len(changes) > 0.2 * len(codes)
    later = np.minimum(changes + 4, len(stamps) - 1)
    return bool(np.mean(stamps[later] < stamps[changes]) > 0.3)


def _is_smoother(values: Floats, cells: list[str]) -> bool:
    """Tell whether rows differ much less from their neighbours once grouped by `cells`."""
    grouped = values[np.argsort(cells, kind="stable")]
    return bool(3 * np.abs(np.diff(grouped, axis=0)).sum() < np.abs(np.diff(values, axis=0)).sum())
