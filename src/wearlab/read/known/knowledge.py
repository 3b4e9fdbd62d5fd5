"""What the exporters that fit a table know of it."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wearlab.read.known.exporters import Exporter, exporters
from wearlab.read.physics import levels_of
from wearlab.read.said.located import IN_HEADER, Located, is_in
from wearlab.read.said.streams import Described
from wearlab.read.table.cells import to_number
from wearlab.read.table.dates import Moments
from wearlab.read.table.header import spanning
from wearlab.read.table.headings import ACCELERATION
from wearlab.read.table.layout import Layout, names_in
from wearlab.read.table.sheet import Sheet

_LINE_CHARACTERS = 5_000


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
    known = Knowledge(sheet)
    lines = sheet.lines[: sheet.first_line + 3]
    rows = [names_in(line, sheet.delimiter) for line in lines]
    rows = rows[1:] if rows and "".join(rows[0]).lower().startswith("sep=") else rows
    skipped = len(lines) - len(rows)
    head = "".join(",".join(row)[:_LINE_CHARACTERS] + "\n" for row in rows)
    for exporter in exporters():
        if (facts := exporter.facts(sheet, head)) is None or not _shows_gravity(exporter, sheet):
            continue
        known.exporters.append(exporter)
        known.facts = facts | known.facts
        known.site_names = exporter.sites_in(head) | known.site_names
        if sheet.options.skip_lines is None and sheet.options.header is None:
            _lay_out(exporter, sheet, rows, skipped)
        if 0 < exporter.site_line <= len(rows):
            cells = [re.search(exporter.site, c, re.I) for c in rows[exporter.site_line - 1]]
            sites = spanning([match[0] if match else "" for match in cells], sheet.names)
            known.sites = dict(enumerate(sites))
        if 0 < exporter.rate_line <= len(rows):
            rates = [to_number(c.removesuffix(" Hz"), ".") for c in rows[exporter.rate_line - 1]]
            known.rates = {column: rate for column, rate in enumerate(rates) if rate and rate > 0}
    return known


def _lay_out(exporter: Exporter, sheet: Sheet, rows: list[list[str]], skipped: int) -> None:
    if exporter.skip_lines:
        sheet.lay_out(Layout(sheet.delimiter, skipped + exporter.skip_lines, []))
    if 0 < exporter.header_line <= sheet.first_line:
        matches = [re.search(exporter.column_name, c) for c in rows[exporter.header_line - 1]]
        names = [match[1] if match else "" for match in matches]
        sheet.lay_out(Layout(sheet.delimiter, sheet.first_line, names))


def _shows_gravity(exporter: Exporter, sheet: Sheet) -> bool:
    if not exporter.needs_gravity:
        return True
    (columns,) = (each["columns"] for each in exporter.streams if each["kind"] == ACCELERATION)
    values = sheet.sample_of([column - 1 for column in columns])
    return bool(len(values)) and levels_of(values, 60).are_gravity(1.0)
