"""Files that give a number over time: a table of spans, or a reference device's readings."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import PurePosixPath
from typing import Self

import numpy as np

from wearlab.annotations.columns import roles_of
from wearlab.annotations.options import LabelOptions
from wearlab.annotations.table import Annotation, Grid, LabelTable
from wearlab.arrays import Floats
from wearlab.errors import WearlabError
from wearlab.read.clock.timing import METRIC, SECONDS, time_unit_in
from wearlab.read.description import describe
from wearlab.read.inputs import names_acceleration
from wearlab.read.names import words_of
from wearlab.read.options import ReadingOptions
from wearlab.read.reading import Reading
from wearlab.read.signals import MOTION
from wearlab.read.source import Source, stem
from wearlab.read.table.cells import (
    DECIMAL_MARKS,
    cell_at,
    decimal_mark,
    folded,
    is_missing,
    is_number,
    tidy,
    to_number,
)
from wearlab.read.table.dates import DAY_S, Moments
from wearlab.read.table.sheet import Sheet, listed
from wearlab.survey import study_error

_SAYS_TARGET = re.compile(r"ref(erences?)?|(ground)?truth|targets?|labels?|gt|values?")
_TIME = re.compile(
    r"time|stamp|epoch|elapsed|zeit|temps|tiempo|tijd|^(t|s|ms|sec(ond)?s?)(\b|_)", re.I
)
_NEARLY = 0.8  # as good a fit, at which the recording's own clock is preferred


def parse_numbers(cells: Sequence[str], place: Callable[[int], str], decimal: str | None) -> Floats:
    """Return the cells' values, NaN for those that are missing, or name the first that is text.

    Args:
        cells: Tidy text.
        place: Says where the cell at a position is.
        decimal: `point` or `comma`, if that is declared. In `1,234` a comma is a decimal mark,
            unless another cell shows that a point is.
    """
    mark = DECIMAL_MARKS.get(decimal or "") or decimal_mark(cells)
    mark = mark or ("," if any("," in cell for cell in cells) else ".")
    numbers = [to_number(cell, mark) for cell in cells]
    if None in numbers:
        raise study_error(
            "no_number",
            "{place} has '{cell}' where the target needs a number. Correct it, leave it empty, "
            "or add it to {unlabelled}.",
            place=place(position := numbers.index(None)),
            cell=cells[position][:60],
        )
    return np.array(numbers, float)


def target_numbers(
    cells: Iterable[str], place: Callable[[int], str], settings: LabelOptions
) -> Floats:
    """Do the same for the target, with NaN also for what is declared to mean no value."""
    codes = [folded(str(code)) for code in settings.unlabelled or ()]
    cells = ["" if codes and folded(cell) in codes else tidy(cell) for cell in cells]
    numbers = parse_numbers(cells, place, settings.decimal)
    return np.where(np.isin(numbers, [float(c) for c in codes if is_number(c)]), np.nan, numbers)


def with_numbers(table: LabelTable, settings: LabelOptions) -> LabelTable:
    """Return a table whose labels are plain numbers, without the rows that have none."""
    rows = table.annotations
    if not any(row.label for row in rows) or rows[0].column:
        return table
    numbers = target_numbers((row.label for row in rows), lambda n: rows[n].place, settings)
    pairs = zip(rows, numbers.tolist(), strict=True)
    kept = [replace(row, label=f"{n:.15g}") for row, n in pairs if not np.isnan(n)]
    return table.keeping(kept, "rows without a number")


@dataclass(frozen=True, eq=False)
class NumberFile:
    """A table that is no recording, and has a column that can be the target.

    Attributes:
        roles: Its columns of spans, recordings and people, and the target's as `label`.
        time: Its column of times, if it has readings and not spans.
        is_sure: Whether a setting or a name says that it holds the target, and not a channel.
    """

    sheet: Sheet
    roles: dict[str, int]
    time: int | None
    is_sure: bool

    @classmethod
    def of(
        cls, name: str, source: Source, wanted: str | int | None, settings: LabelOptions
    ) -> Self | None:
        """Look at a file's header; `wanted` is the target's column, if that is known."""
        if not (sheet := side_table(source, settings, wanted)):
            return None
        roles, names = roles_of(sheet.names), sheet.names
        timed = [n for n, name in enumerate(names) if _TIME.search(name)]
        has_spans = "start" in roles and bool(roles.keys() & {"end", "duration"})
        time = None if has_spans else min(timed, default=roles.get("start"))
        if not has_spans:
            roles = {role: roles[role] for role in roles.keys() & {"recording", "person", "label"}}
        free = [n for n, name in enumerate(names) if name and n not in (*timed, *roles.values())]
        found = (
            [roles["label"]] if "label" in roles else [n for n in free if _says_target(names[n])]
        )
        if wanted is not None:
            found = [sheet.column(wanted)] if sheet.has(wanted) and isinstance(wanted, str) else []
        elif not found and (has_spans or time is not None):
            found = [n for n in free if n != time and sheet.holds(n, is_number)]
        path = PurePosixPath(name)
        is_sure = wanted is not None or time is None
        is_sure |= any(map(_says_target, (stem(path), path.parent.name, *map(sheet.title, found))))
        if is_sure and found[1:]:
            raise several_targets([names[n] for n in found])
        if len(found) != 1:
            return None
        roles = {role: n for role, n in roles.items() if n != found[0]} | {"label": found[0]}
        return cls(sheet, roles, time, is_sure)

    @property
    def title(self) -> str:
        """The name of the target's column."""
        return self.sheet.title(self.roles["label"])

    def table(self) -> LabelTable:
        """Return its spans, or for readings one row for each recording that they are of."""
        sheet, title = self.sheet, self.title
        if self.time is None:
            return Grid.under_header(sheet).table(self.roles)
        is_shared = self.roles.keys() & {"recording", "person"}
        owners = {self._owner(row): 0 for _, row in self._rows()} if is_shared else {("", ""): 0}
        # Such as `anna` for `anna_reference.csv` and `hr_anna.csv`, or its folder's name.
        own = set(words_of(title))
        words = re.split(r"(?<=[-_. ])|(?=[-_. ])", stem(sheet.path))
        words = [word for word in words if not (_says_target(word) or folded(word) in own)]
        names = ("".join(words).strip("-_. "), "".join(words[2:]), "".join(words[:-2]))
        media = tuple(f"{name}.csv" for name in dict.fromkeys(names) if name)
        rows = [
            Annotation(str(sheet.path), "", person, recording, title, column=title, media=media)
            for recording, person in owners
        ]
        return LabelTable(sheet.path, rows, {})

    def readings(
        self, owner: tuple[str, str], settings: LabelOptions, most: int | None = None
    ) -> tuple[Floats, Floats]:
        """Return the times as they are written, and the numbers, of a recording and person."""
        sheet, time, column = self.sheet, self.time or 0, self.roles["label"]
        named = max(n + 1 for n, name in enumerate(sheet.names) if name)
        own = (
            (line, row[time], cell_at(row, column), any(row[named:]))
            for line, row in self._rows()
            if self._owner(row) == owner and not is_missing(cell_at(row, time))
        )
        lines, stamps, cells, spills = tuple(zip(*islice(own, most), strict=True)) or ((),) * 4

        def place(number: int, what: int = column) -> str:
            return f"{sheet.path}, line {lines[number]}, column '{sheet.title(what)}'"

        if any(spills):
            raise WearlabError(
                f"{sheet.path}, line {lines[spills.index(True)]} has more cells than the header "
                "has names. If commas part both cells and decimals, export it with semicolons."
            )
        if sheet.holds_moments(time):
            times = Moments.parse(list(stamps)).on_one_clock(settings.date_order, sheet.path)[0]
        else:
            times = parse_numbers(stamps, lambda number: place(number, time), settings.decimal)
        return times, target_numbers(cells, place, settings)

    def aligned(
        self, times: Floats, reading: Reading, offset_s: float | None, settings: LabelOptions
    ) -> Floats:
        """Return times in seconds from a recording's first sample, on the clock that fits it best.

        That is the recording's own or one that starts with it, unless `offset_s` says otherwise.
        """
        sheet, time = self.sheet, self.time or 0
        declared = "s" if sheet.holds_moments(time) else settings.label_time_unit
        unit = declared or time_unit_in(sheet.headings[time])
        clocks, end = reading.zeros(), reading.recording.end
        zeros = [zero for _, zero in clocks] + [zero % DAY_S for _, zero in clocks] + [0.0]
        chosen = {"seconds": [0.0], "timestamps": zeros[:-1]}.get(settings.label_times, zeros)
        chosen = chosen if offset_s is None else [-offset_s]
        sizes = [SECONDS[unit]] if unit else [clocks[0][0] or 1.0, *METRIC]
        options = [(size, zero) for size in sizes for zero in chosen]
        span = np.array([np.nanmin(times), np.nanmax(times)])
        first, last = np.transpose([span * size - zero for size, zero in options])
        shared = (np.minimum(last, end) - np.maximum(first, 0)).clip(0)
        fits = shared / (np.maximum(last, end) - np.minimum(first, 0))
        if fits.max() < 0.01 and shared.max() < min(end / 2, 10):
            raise study_error(
                "reference_apart",
                "{path}: its times, {first:.15g} to {last:.15g}, do not overlap {name}, whose "
                "clock shows {zero:.15g} to {end:.15g} s. Give the second of the recording at "
                "which this file's clock shows 0 in {label_offset_s}, or its unit in "
                "{label_time_unit}.",
                path=sheet.path,
                first=np.nanmin(times),
                last=np.nanmax(times),
                name=reading.recording.name,
                zero=reading.origin_s,
                end=reading.origin_s + end,
            )
        size, zero = options[np.argmax(fits >= _NEARLY * fits.max())]
        return times * size - zero

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        sheet, before = self.sheet, self.sheet.first_line
        for number, chunk in enumerate(sheet.chunks()):
            yield from ((before + n, r) for n, r in sheet.parse(number, chunk) if r != sheet.names)
            before += chunk.count(b"\n")

    def _owner(self, row: list[str]) -> tuple[str, str]:
        columns = (self.roles.get(role, len(row)) for role in ("recording", "person"))
        recording, person = (cell_at(row, n) for n in columns)
        return recording, person


def side_table(source: Source, options: ReadingOptions, target: str | int | None) -> Sheet | None:
    """Return a table of times or recordings, unless it has a motion sensor beside the `target`."""
    try:
        sheet = Sheet(source, options.of_text(), _is_header)
    except WearlabError:
        return None
    with suppress(WearlabError):
        own = Sheet(source, replace(options, channels=None))
        taken = own.column(target) if target and own.has(target) else None
        streams = describe(own, None, is_main=True).streams
        if any(each.kind in MOTION and taken not in each.columns for each in streams):
            return None
    return None if names_acceleration(source) else sheet


def several_targets(titles: Sequence[str]) -> WearlabError:
    """Return the error that asks which column is the target."""
    template = "The target could be any of {titles}. Name it in {label_column}."
    return study_error("several_targets", template, titles=listed(titles))


def _says_target(name: str) -> bool:
    return any(map(_SAYS_TARGET.fullmatch, words_of(name)))


def _is_header(names: list[str]) -> bool:
    is_keyed = roles_of(names).keys() & {"start", "recording"} or any(map(_TIME.search, names))
    return len(names) > 1 and bool(is_keyed) and not any(map(is_number, names))
