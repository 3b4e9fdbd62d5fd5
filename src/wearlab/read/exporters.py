"""A table's metadata: from the entries of exporters.yaml that match it, and from its preamble."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np
import yaml

from wearlab.read.devices.blocks import number_in
from wearlab.read.options import AccelerationUnit, StreamSpec
from wearlab.read.physics import levels_of, unit_by_gravity
from wearlab.read.source import stem
from wearlab.read.streams import IN_HEADER, StreamColumns, is_in
from wearlab.read.table.cells import decimal_mark, folded, is_number, to_number
from wearlab.read.table.dates import Moments, is_moment
from wearlab.read.table.headings import ACCELERATION, unit_of
from wearlab.read.table.layout import Layout, names_in, spanning, split
from wearlab.read.table.sheet import NoTableError, Sheet

_FLAGS = re.IGNORECASE | re.MULTILINE
_LINE_CHARACTERS = 5_000
_ROWS, _MAX_CELLS = 5, 20
_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?)"
_RATE = re.compile(
    rf"(?<!\d){_NUMBER} ?(k?)(?:hz|sps|samples ?(?:/|per) ?s)"
    rf"|(?:sampl\w*[ _]?(?:rate|freq\w*)|\brate(?:_hz)?|\bfrequency|\bfs|\bodr)"
    rf"(?: ?[(\[]hz[)\]])?[\s\"',;:=|]+{_NUMBER}(?![\d.]| ?[a-z]|,\d)"
)
_INTERVAL = re.compile(
    rf"sampl\w{{1,3}}[ _]?(?:interval|period|(?:time|rate)(?=[^a-z]+ms))\W{{1,9}}{_NUMBER} ?(m?)s"
)
_STATED_UNIT = re.compile(r"(?:^\W*|acc\w*[ _])units?[\s\"',;:=|]+([^\s\"',;|]+)")
_START = re.compile(
    r"\W*(?:recording )?start(?:ed)?[ _]?(?:time|date|at)?[\s\"',;:=|]+(.*?)[\s\"',;|]*$"
)
_OTHER_RATE = re.compile(r"cut|pass|filter|bandwidth|lpf|hpf|baud|heart|mains|notch|cpu|clock")


@dataclass(frozen=True, kw_only=True)
class Exporter:
    """One entry. The first seven keys after its name say which files it fits.

    Lines are counted from 1 where `head` was found, without the empty ones.

    Attributes:
        file: The file's name without its ending.
        head: Found in the first lines, written with commas. Its groups may give the `rate`, the
            `start`, the `zone`, the first letter of the `date_order`, and the counts that make a
            unit, as `acceleration_counts` and `gyroscope_counts`.
        columns: Names that the table has, in letters and digits alone.
        row: Most of the first rows, written with commas.
        least_step: By how much a column at least advances from row to row.
        settings: Found in the `name=value` lines of a `Metadata.csv` beside it, or of a container.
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
        one_site: All sensors are of one device, whatever else their names say.
        signs: The platform whose sign of acceleration it has, `ios` or `android`.
        whole_export: The name of the file that holds all sensors in the exporter's folder.
        streams: As users describe them; a `stem`, the name without the axis, may find the columns.
    """

    name: str
    file: str = ".*"
    head: str = ""
    columns: list[str] = field(default_factory=list)
    row: str = ""
    least_step: dict[str, float] = field(default_factory=dict)
    settings: str = ""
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
    one_site: bool = False
    signs: str = ""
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
            and (not self.settings or re.search(self.settings, _settings(sheet), _FLAGS))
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


def _settings(sheet: Sheet) -> str:
    pairs: Iterable[tuple[str, str]] = sheet.arrays.settings.items() if sheet.arrays else ()
    if not sheet.arrays and (source := sheet.source.sibling("Metadata.csv")):
        lines = source.magic(_LINE_CHARACTERS).decode("utf-8-sig", "replace").splitlines()
        rows = [split(line, ",") for line in lines[:2]]
        pairs = zip(*rows, strict=False) if len(rows) == 2 else ()
    return "".join(f"{name}={value}\n" for name, value in pairs)


def _step(sheet: Sheet, names: list[str], name: str) -> float:
    if name not in names:
        return 0.0
    steps = np.diff(sheet.sample_numbers(names.index(name)))
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


class _Line(NamedTuple):
    number: int
    cells: list[str]


@dataclass
class Metadata:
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
    def signs(self) -> str:
        """The platform whose sign of acceleration the file has, if that is known."""
        return next((each.signs for each in self.exporters if each.signs), "")

    @property
    def sign(self) -> int:
        """What brings acceleration to the signs that the options ask for: 1 or -1."""
        wanted = self.sheet.options.signs
        return -1 if wanted and self.signs not in ("", wanted) else 1

    def start_s(self, column: int) -> float | None:
        """Return when a column without times began, in seconds since 1970, where rows need it."""
        columns = self.sheet.arrays.columns if self.sheet.arrays else []
        if len({each.start for each in columns}) > 1 and all(each.start for each in columns):
            start = columns[column].start
        elif any(each.skip_lines for each in self.exporters) and "start" in self.facts:
            start = self.facts["start"]
        else:
            return None
        seconds = to_number(start, ".") or Moments.parse([start]).readings("dmy")[0][0]
        return float(seconds) if np.isfinite(seconds) else None

    def rate_hz(self, column: int) -> float | None:
        """Return the sampling rate that the file states for a column."""
        if self.sheet.arrays:
            return self.sheet.arrays.columns[column].rate_hz
        rate = self.rates.get(column) or to_number(self.facts.get("rate", "0"), ".")
        return rate or _stated_rate(self.sheet)

    def tick_s(self, column: int) -> float | None:
        """Return what 1 is worth in a time column."""
        name = self.sheet.headings[column].letters
        return next((each.ticks_s[name] for each in self.exporters if name in each.ticks_s), None)

    def streams(self, named: list[StreamColumns]) -> list[StreamColumns]:
        """Return the streams that were found by name with all that is known of them, and others."""
        found: dict[tuple[Any, ...], StreamColumns] = {}
        for exporter in self.exporters:
            for entry in exporter.streams:
                for stream in self._streams_of(exporter, entry, named):
                    found.setdefault((stream.columns, stream.where), stream)
        taken = {column for columns, _ in found for column in columns}
        return [*found.values(), *(each for each in named if taken.isdisjoint(each.columns))]

    def _streams_of(
        self, exporter: Exporter, entry: dict[str, Any], named: list[StreamColumns]
    ) -> list[StreamColumns]:
        unit_source = f"as {exporter.name} writes it"
        if "stem" not in entry:
            described = StreamSpec(**entry)
            is_here = is_in(described, self.sheet)
            return [StreamColumns.of(described, self.sheet, unit_source)] if is_here else []
        settings, streams = {key: value for key, value in entry.items() if key != "stem"}, []
        for each in named:
            is_kind = each.kind == entry["kind"] or "where" in entry
            if is_kind and len(each.columns) == 3 and re.fullmatch(entry["stem"], each.stem):
                described = StreamSpec(**settings, columns=[n + 1 for n in each.columns])
                own = StreamColumns.of(described, self.sheet, unit_source)
                own = replace(own, stem=each.stem, site=each.site)
                if counts := float(self.facts.get(f"{each.kind}_counts", 0)):
                    own = replace(own, scale=1 / counts)
                if each.unit:
                    own = replace(own, unit=each.unit, unit_source=IN_HEADER, scale=1.0, zero=0.0)
                streams.append(own)
        return streams


def recognise(sheet: Sheet) -> Metadata:
    """Return what is known of a table, and lay it out as its exporter does."""
    metadata, options = Metadata(sheet), sheet.options
    cells = (names_in(line, sheet.delimiter) for line in sheet.lines[: sheet.first_line + 5])
    lines = [_Line(n, row) for n, row in enumerate(cells) if any(row) and row[0] != "sep="]
    head = "".join(with_commas(line.cells) + "\n" for line in lines)
    rows = [with_commas(row[:_MAX_CELLS]) for row in sheet.sample[:_ROWS]]
    for exporter in exporters():
        if not (match := exporter.match(sheet, head, rows)) or not _shows_motion(exporter, sheet):
            continue
        if exporter.refusal and not (options.streams or options.acceleration_columns):
            raise NoTableError(f"{sheet.path} {exporter.refusal}")
        metadata.exporters.append(exporter)
        facts = {key: text for key, text in match.groupdict().items() if text}
        metadata.facts = facts | metadata.facts
        metadata.site_names = exporter.sites_in(head) | metadata.site_names
        own = dict(enumerate(lines[head.count("\n", 0, match.start()) :], 1))
        if options.skip_lines is None and options.header is None:
            _lay_out(exporter, sheet, own)
        if line := own.get(exporter.site_line):
            found = [re.search(exporter.site, cell, re.I) for cell in line.cells]
            sites = spanning([each[0] if each else "" for each in found], sheet.names)
            metadata.sites = dict(enumerate(sites))
        if line := own.get(exporter.rate_line):
            rates = [number_in(cell) for cell in line.cells]
            metadata.rates = {column: rate for column, rate in enumerate(rates) if rate > 0}
    if metadata.signs:
        sheet.note(
            "platform_signs",
            "Its acceleration has the signs of {platform}, and iOS and Android are opposite on all "
            "three axes. "
            + (
                "They were reversed, as {signs} asks."
                if metadata.sign < 0
                else "{signs} picks one."
            ),
            platform=metadata.signs,
        )
    return metadata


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


def _stated_rate(sheet: Sheet) -> float | None:
    """Return the sampling rate if the preamble gives just one, or one for the accelerometer."""
    rates, of_accelerometer = set(), set()
    for line in _preamble(sheet):
        if (match := _INTERVAL.search(line)) and (length := float(match[1].replace(",", "."))):
            rates.add((1000 if match[2] else 1) / length)
        since = 0
        for match in _RATE.finditer(line):
            before, since = line[since : match.start()][-30:], match.end()
            if not _OTHER_RATE.search(before):
                rate = float((match[1] or match[3]).replace(",", ".")) * (1000 if match[2] else 1)
                rates.add(rate)
                if "acc" in before:
                    of_accelerometer.add(rate)
    chosen = (of_accelerometer or rates) - {0.0}
    return chosen.pop() if len(chosen) == 1 else None


def stated_acceleration_unit(sheet: Sheet) -> str:
    """Return the unit of acceleration if the preamble gives just one, or nothing."""
    matches = (_STATED_UNIT.search(line) for line in _preamble(sheet))
    units = {unit_of(match[1]) for match in matches if match} & set(get_args(AccelerationUnit))
    return units.pop() if len(units) == 1 else ""


def stated_start(sheet: Sheet) -> str:
    """Return the date and time that the preamble gives as the start, or nothing."""
    matches = (_START.match(line) for line in _preamble(sheet))
    texts = sorted((m[1] for m in matches if m and is_moment(m[1])), key=lambda text: ":" in text)
    if ":" not in "".join(texts):
        return ""
    return " ".join(texts[:1] if ":" in texts[0] else texts[:2])


def _preamble(sheet: Sheet) -> list[str]:
    return [folded(line[:500]) for line in sheet.preamble.split("\n")]
