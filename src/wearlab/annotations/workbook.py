"""The sheets of an xlsx or OpenDocument workbook of labels, each as a text file."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from typing import Any
from xml.etree import ElementTree

from wearlab.annotations.table import content_of
from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.source import Source

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".ods")

_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_MAX_ROWS = 1 << 20  # as in the spreadsheets themselves

Sheets = Iterator[tuple[str, Iterable[Iterable[Any]]]]


def sheets_of(source: Source) -> dict[str, Source]:
    """Return the sheets that hold anything, by their names; none if the file is no workbook."""
    if not (members := source.members()):
        return {}
    content, texts = members.get("content.xml"), {}
    try:
        for name, rows in _ods_sheets(content) if content else _xlsx_sheets(source):
            texts[name] = content_of(source, map(_as_line, rows))
    except (KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise WearlabError(f"{source.path} is a damaged workbook ({error}).") from error
    filled = {name: text for name, text in texts.items() if text.strip()}
    return {
        name: Source.of_bytes(
            f"{source.path}, sheet {name}" if len(filled) > 1 else str(source.path),
            "\ufeff".encode() + text,
        )
        for name, text in filled.items()
    }


def _xlsx_sheets(source: Source) -> Sheets:
    import openpyxl

    with source.open() as file, warnings.catch_warnings(action="ignore"):  # of styles
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            yield sheet.title, sheet.iter_rows(values_only=True)


def _ods_sheets(content: Source) -> Sheets:
    for sheet in ElementTree.fromstring(content_of(content, content.chunks())).iter(
        f"{_TABLE}table"
    ):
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


def _as_line(row: Iterable[Any]) -> bytes:
    csv.writer(line := io.StringIO(), delimiter="\t", lineterminator="\n").writerow(map(_text, row))
    return line.getvalue().encode()


def _text(cell: Any) -> Any:
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    return cell.isoformat() if isinstance(cell, date | time) else cell
