"""The sheets of an xlsx or OpenDocument workbook, as lines with tabs between the cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import IO, Any
from xml.etree import ElementTree

from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.source import Source

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".ods")

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_CHUNK_ROWS = 10_000
_MAX_ROWS = 1 << 20  # as in the spreadsheets themselves

Rows = Iterable[Iterable[Any]]


def samples_sheet(source: Source) -> Iterator[bytes]:
    """Yield the accelerometer's sheet of an xlsx file, or else its fullest."""
    with _damage_refused(source), source.open() as file:
        yield from _as_chunks(max(_xlsx_sheets(file), key=_rank).iter_rows(values_only=True))


def label_sheets(source: Source) -> dict[str, Source]:
    """Return the sheets that hold anything, each as a text file; none if it is no workbook."""
    if not (members := source.members()):
        return {}
    with _damage_refused(source), source.open() as file:
        if content := members.get("content.xml"):
            sheets = dict(_ods_sheets(content))
        else:
            sheets = {each.title: each.iter_rows(values_only=True) for each in _xlsx_sheets(file)}
        texts = {name: source.label_bytes(_as_chunks(rows)) for name, rows in sheets.items()}
    filled = {name: text for name, text in texts.items() if text.strip()}
    return {
        name: Source.of_text(str(source.path) + f", sheet {name}" * (len(filled) > 1), text)
        for name, text in filled.items()
    }


def as_lines(rows: Rows, delimiter: str) -> bytes:
    """Return rows as delimited text in UTF-8."""
    csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


@contextmanager
def _damage_refused(source: Source) -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise WearlabError(f"{source.path} is a damaged workbook ({error}).") from error


def _xlsx_sheets(file: IO[bytes]) -> list[Any]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return list(sheets)


def _rank(sheet: Any) -> tuple[bool, int]:
    rows = islice(sheet.iter_rows(values_only=True), 200)
    filled = sum(any(cell is not None for cell in row[1:]) for row in rows)
    return "acc" in sheet.title.lower() and filled > 0, filled


def _ods_sheets(content: Source) -> Iterator[tuple[str, Rows]]:
    for sheet in ElementTree.fromstring(content.label_bytes()).iter(f"{_TABLE}table"):
        rows = (
            (_ods_cells(row), _repeats(row, "rows")) for row in sheet.iter(f"{_TABLE}table-row")
        )
        yield sheet.get(f"{_TABLE}name", ""), _expanded(rows, _MAX_ROWS)


def _ods_cells(row: ElementTree.Element) -> list[str]:
    cells = ((_ods_value(cell), _repeats(cell, "columns")) for cell in row)
    return list(_expanded(cells, limits.MAX_COLUMNS))


def _ods_value(cell: ElementTree.Element) -> str:
    """Return what a cell holds, which its format may show rounded or in any locale."""
    if match := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
        return ":".join(match.groups())
    for space in cell.iter(f"{_TEXT}s"):
        space.text = " "
    text = " ".join("".join(each.itertext()) for each in cell.iterfind(f"{_TEXT}p"))
    return cell.get(f"{_OFFICE}date-value") or cell.get(f"{_OFFICE}value") or text


def _repeats(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}-repeated", 1))


def _expanded(runs: Iterable[tuple[Any, int]], most: int) -> Iterator[Any]:
    """Yield each item as often as it is repeated, without the empty ones that fill the sheet up."""
    done = reached = 0
    for item, count in runs:
        reached += count
        if item:
            if reached > most:
                raise ValueError(f"more than {most} rows or columns")
            yield from [type(item)()] * (reached - count - done) + [item] * count
            done = reached


def _as_chunks(rows: Rows) -> Iterator[bytes]:
    rest = iter(rows)
    while batch := list(islice(rest, _CHUNK_ROWS)):
        yield as_lines((map(_text, row) for row in batch), "\t")


def _text(cell: Any) -> Any:
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    return cell.isoformat() if isinstance(cell, date | time) else cell
