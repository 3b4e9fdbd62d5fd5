"""The entries of exporters.yaml, and which of them fit a table."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wearlab.read.source import stem
from wearlab.read.table.cells import decimal_mark, is_number, to_number
from wearlab.read.table.sheet import Sheet

_FLAGS = re.IGNORECASE | re.MULTILINE
_LINE_CHARACTERS = 5_000


@dataclass(frozen=True, kw_only=True)
class Exporter:
    """One entry. The first six keys after its name say which files it fits.

    Lines are counted from 1 where `head` was found, without the empty ones.

    Attributes:
        file: The file's name without its ending.
        head: Found in the first lines, written with commas. Its groups may give the `rate`, the
            `start`, the `zone`, and the first letter of the `date_order`.
        columns: Names that the table has, in letters and digits alone.
        row: Most of the first rows, written with commas.
        least_step: By how much a column at least advances from row to row.
        needs_motion: Other files have this shape too, so its sensors must look like sensors.
        refusal: Why such a file holds nothing to read, and what to do.
        skip_lines: The lines before the data, in a file without names.
        header_line: The line of the names, of which `column_name` picks a part.
        site_line: The line of the sites over their columns, of which `site` picks a part.
        site_names: Finds each site's `code` and `name` in the first lines.
        rate_line: The line that has each column's rate.
        next_table: The title of any table that follows in the same file.
        ticks_s: What 1 is worth in a time column.
        counts_rows: No column tells the time.
        sleeps: Rows of zeros stand for a device that lay still.
        skips_repeats: A sample that equals the one before may be left out.
        whole_export: The name of the file that holds all sensors in the exporter's folder.
        streams: As users describe them; a `stem`, the name without the axis, may find the columns.
    """

    name: str
    file: str = ".*"
    head: str = ""
    columns: list[str] = field(default_factory=list)
    row: str = ""
    least_step: dict[str, float] = field(default_factory=dict)
    needs_motion: bool = False
    refusal: str = ""
    skip_lines: int = 0
    header_line: int = 0
    column_name: str = "(.*)"
    site_line: int = 0
    site: str = ".+"
    site_names: str = ""
    rate_line: int = 0
    next_table: str = ""
    ticks_s: dict[str, float] = field(default_factory=dict)
    counts_rows: bool = False
    sleeps: bool = False
    skips_repeats: bool = False
    whole_export: str = ""
    streams: list[dict[str, Any]] = field(default_factory=list)

    def match(self, sheet: Sheet, head: str, rows: list[str]) -> re.Match[str] | None:
        """Return where the table's `head` shows this exporter; None if it or its `rows` do not."""
        names = [heading.letters for heading in sheet.headings]
        if not (
            (match := re.search(self.head, head, _FLAGS))
            and re.fullmatch(self.file, stem(sheet.path), _FLAGS)
            and all(any(re.fullmatch(each, name) for name in names) for each in self.columns)
            and all(_step(sheet, names, name) > least for name, least in self.least_step.items())
        ):
            return None
        fitting = sum(bool(re.fullmatch(self.row or ".*", row, _FLAGS)) for row in rows)
        return match if 2 * fitting >= len(rows) else None

    def sites_in(self, head: str) -> dict[str, str]:
        """Return the name that the table's `head` gives to each site's code."""
        matches = re.finditer(self.site_names, head, _FLAGS) if self.site_names else ()
        return {match["code"]: match["name"] for match in matches}


def with_commas(row: list[str]) -> str:
    """Return a row as patterns see it: numbers in their plainest form, and no empty end."""
    numbers = (to_number(c, decimal_mark([c]) or ".") if is_number(c) else None for c in row)
    cells = (
        cell if number is None else np.format_float_positional(number, trim="-")
        for cell, number in zip(row, numbers, strict=True)
    )
    return ",".join(cells)[:_LINE_CHARACTERS].rstrip(",")


@cache
def exporters() -> list[Exporter]:
    """Return every entry, in order."""
    text = Path(__file__).with_suffix(".yaml").read_text("utf-8")
    loader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
    return [Exporter(**entry) for entry in yaml.load(text, loader)]


def _step(sheet: Sheet, names: list[str], name: str) -> float:
    if name not in names:
        return 0.0
    steps = np.diff(sheet.sample_numbers(names.index(name)))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
