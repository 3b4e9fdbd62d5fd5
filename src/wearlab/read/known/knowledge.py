"""What the exporters that fit a table know of it."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from wearlab.read.devices.blocks import number_in
from wearlab.read.guessed.units import unit_by_gravity
from wearlab.read.known.exporters import Exporter, exporters, with_commas
from wearlab.read.physics import levels_of
from wearlab.read.said.located import IN_HEADER, Located, is_in
from wearlab.read.said.streams import Described
from wearlab.read.table.cells import to_number
from wearlab.read.table.dates import Moments
from wearlab.read.table.header import spanning
from wearlab.read.table.headings import ACCELERATION
from wearlab.read.table.layout import Layout, names_in
from wearlab.read.table.sheet import NoTableError, Sheet

_ROWS, _MOST_CELLS = 5, 20


class _Line(NamedTuple):
    number: int
    cells: list[str]


@dataclass
class Knowledge:
    """The exporters of a table, and the facts in its head.

    Attributes:
        sites: For columns by position, the site that stands over them; `rates` likewise.
    """

    sheet: Sheet
    exporters: list[Exporter] = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)
    site_names: dict[str, str] = field(default_factory=dict)
    sites: dict[int, str] = field(default_factory=dict)
    rates: dict[int, float] = field(default_factory=dict)

    @property
    def date_order(self) -> str | None:
        """Whether the exporter writes the day or the month first."""
        return {"d": "dmy", "m": "mdy"}.get(self.facts.get("date_order", "").lower())

    @property
    def sleeps(self) -> bool:
        """Whether rows of zeros stand for a device that lay still."""
        return any(each.sleeps for each in self.exporters)

    @property
    def start_s(self) -> float | None:
        """When the first row of a file without names or times was, in seconds since 1970."""
        if not (any(each.skip_lines for each in self.exporters) and "start" in self.facts):
            return None
        start = self.facts["start"]
        seconds = to_number(start, ".") or Moments.parse([start]).readings("dmy")[0][0]
        return float(seconds) if np.isfinite(seconds) else None

    def tick_s(self, column: int) -> float | None:
        """Return what 1 is worth in a time column."""
        name = self.sheet.headings[column].letters
        return next((each.ticks_s[name] for each in self.exporters if name in each.ticks_s), None)

    def streams(self, named: list[Located]) -> list[Located]:
        """Return the streams that were found by name with all that is known of them, and others."""
        known: dict[tuple[Any, ...], Located] = {}
        for exporter in self.exporters:
            for entry in exporter.streams:
                for stream in self._streams_of(exporter, entry, named):
                    known.setdefault((stream.columns, stream.where), stream)
        taken = {column for columns, _ in known for column in columns}
        return [*known.values(), *(each for each in named if taken.isdisjoint(each.columns))]

    def _streams_of(
        self, exporter: Exporter, entry: dict[str, Any], named: list[Located]
    ) -> list[Located]:
        told = f"as {exporter.name} writes it"
        if "stem" not in entry:
            described = Described(**entry)
            return [Located.of(described, self.sheet, told)] if is_in(described, self.sheet) else []
        settings, streams = {key: value for key, value in entry.items() if key != "stem"}, []
        for each in named:
            is_kind = each.kind == entry["kind"] or "where" in entry
            if is_kind and len(each.columns) == 3 and re.fullmatch(entry["stem"], each.stem):
                described = Described(**settings, columns=[n + 1 for n in each.columns])
                own = replace(
                    Located.of(described, self.sheet, told), stem=each.stem, site=each.site
                )
                if each.unit:
                    own = replace(own, unit=each.unit, told=IN_HEADER, scale=1.0, zero=0.0)
                streams.append(own)
        return streams


def recognise(sheet: Sheet) -> Knowledge:
    """Return what is known of a table, and lay it out as its exporter does."""
    known, options = Knowledge(sheet), sheet.options
    cells = (names_in(line, sheet.delimiter) for line in sheet.lines[: sheet.first_line + 5])
    lines = [_Line(n, row) for n, row in enumerate(cells) if any(row) and row[0] != "sep="]
    head = "".join(with_commas(line.cells) + "\n" for line in lines)
    rows = [with_commas(row[:_MOST_CELLS]) for row in sheet.sample[:_ROWS]]
    for exporter in exporters():
        if not (match := exporter.match(sheet, head, rows)) or not _shows_motion(exporter, sheet):
            continue
        if exporter.refusal and not (options.streams or options.acceleration_columns):
            raise NoTableError(f"{sheet.path} {exporter.refusal}")
        known.exporters.append(exporter)
        known.facts = {key: text for key, text in match.groupdict().items() if text} | known.facts
        known.site_names = exporter.sites_in(head) | known.site_names
        own = dict(enumerate(lines[head.count("\n", 0, match.start()) :], 1))
        if options.skip_lines is None and options.header is None:
            _lay_out(exporter, sheet, own)
        if line := own.get(exporter.site_line):
            found = [re.search(exporter.site, cell, re.I) for cell in line.cells]
            sites = spanning([each[0] if each else "" for each in found], sheet.names)
            known.sites = dict(enumerate(sites))
        if line := own.get(exporter.rate_line):
            rates = [number_in(cell) for cell in line.cells]
            known.rates = {column: rate for column, rate in enumerate(rates) if rate > 0}
    return known


def _lay_out(exporter: Exporter, sheet: Sheet, lines: dict[int, _Line]) -> None:
    sheet.next_table = exporter.next_table or sheet.next_table
    if line := lines.get(exporter.skip_lines):
        sheet.lay_out(Layout(sheet.delimiter, line.number + 1, []))
    if (line := lines.get(exporter.header_line)) and line.number < sheet.first_line:
        matches = [re.search(exporter.column_name, cell) for cell in line.cells]
        names = [match[1] if match else "" for match in matches]
        sheet.lay_out(Layout(sheet.delimiter, sheet.first_line, names))


def _shows_motion(exporter: Exporter, sheet: Sheet) -> bool:
    """Tell whether the sensors have a sensor's noise, and no gravity shows where none belongs."""
    has_gravity = False
    for entry in exporter.streams if exporter.needs_motion else ():
        if not len(values := sheet.sample_of([column - 1 for column in entry["columns"]])):
            return False
        levels = levels_of(values, 60)
        if entry["kind"] == ACCELERATION:  # the whole file is checked later
            has_gravity = levels.are_gravity(1.0)
            fits = has_gravity or levels.usual < 2
        else:  # light, temperature and battery stand still for a hundred rows
            is_noisy = sum(len(np.unique(axis)) > 2 for axis in values.T) > 1
            fits = is_noisy and (has_gravity or not unit_by_gravity(levels))
        if not fits:
            return False
    return True
