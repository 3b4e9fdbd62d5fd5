"""Separating the rows of several sensors or devices that share a table's columns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from wearlab.arrays import Bools
from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.description import Description
from wearlab.read.guessed.rows import names_device, run_side_by_side
from wearlab.read.guessed.sites import place_in, site_in, slug
from wearlab.read.names import sensor_in_name
from wearlab.read.said.flags import with_units
from wearlab.read.said.located import Located
from wearlab.read.table.cells import folded, is_missing, tidy
from wearlab.read.table.columns import Columns
from wearlab.read.table.headings import GRAVITY, OTHER

Share = tuple[Located, Bools | None]  # a stream and its rows; None for all


def separated(table: Description, cells: Columns, left_out: dict[str, str]) -> Iterator[Share]:
    """Yield each stream at each of its sites, with its rows."""
    for described in table.streams:
        rows = None
        for column, cell in described.where:
            words = _rows_by_word(cells.cells[column], table, column)
            own = words.get(folded(cell), (cell, np.zeros(cells.rows, bool)))[1]
            rows = own if rows is None else rows & own
        if rows is None or rows.any():
            for share in _by_kind(table, (described, rows), cells, left_out):
                yield from _by_site(table, share, cells)


def _by_kind(
    table: Description, share: Share, cells: Columns, left_out: dict[str, str]
) -> Iterator[Share]:
    stream, sheet = share[0], table.sheet
    if (column := stream.kind_column) is None:
        yield share
        return
    for word, rows in _rows_by_word(cells.cells[column], table, column).values():
        kind = sensor_in_name(word)
        if kind in ("", OTHER) or (kind == GRAVITY and not sheet.options.gravity):
            left_out[f"rows where {sheet.title(column)} is {word}"] = "no sensor that is read"
            continue
        own = replace(stream, kind=kind, stem=word.lower(), site=place_in(word) or site_in(word))
        if kind != stream.kind:
            own = replace(own, unit="", scale=1.0, zero=0.0)
        yield (
            with_units(replace(own, where=((column, word),), kind_column=None), sheet.options),
            rows,
        )


def _by_site(table: Description, share: Share, cells: Columns) -> Iterator[Share]:
    (stream, rows), sheet = share, table.sheet
    if (column := stream.site_column) is None:
        yield share
        return
    words, time = cells.cells[column], stream.timing.column
    is_said = bool(sheet.options.site_column or sheet.options.streams)
    stamps = time.cells(cells.cells) if time else None
    if not (is_said or names_device(sheet, column) or run_side_by_side(_codes(words), stamps)):
        yield replace(stream, site_column=None), rows
        return
    names = {folded(code): slug(name) for code, name in table.known.site_names.items()}
    names |= {folded(str(code)): name for code, name in (sheet.options.site_names or {}).items()}
    sites = _rows_by_word(words, table, column)
    if len(sites) < 2:
        site = next((names.get(key, place_in(key)) for key in sites), "")
        yield (
            replace(stream, site=site or stream.site, site_column=column if is_said else None),
            rows,
        )
        return
    for key, (word, own) in sites.items():
        if (own := own if rows is None else own & rows).any():
            site = "_".join(filter(None, [names.get(key, word.replace("/", "_")), stream.site]))
            yield replace(stream, site=site), own


def _rows_by_word(words: Any, table: Description, column: int) -> dict[str, tuple[str, Bools]]:
    """Return, in order of appearance and whatever the case, each word as written and its rows."""
    if len(words.dictionary) > limits.MAX_SITES:
        raise WearlabError(
            f"{table.sheet.path}: '{table.sheet.title(column)}' names more than the limit of "
            f"{limits.MAX_SITES} devices. If it names none, give --site-column none."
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
