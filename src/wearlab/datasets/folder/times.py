"""Placing labels on a recording's repaired clock, whichever way their times are written."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearlab.arrays import Bools, Floats
from wearlab.datasets.folder.tables import LabelTable, Mark
from wearlab.errors import WearlabError
from wearlab.read.clock.units import EPOCH_RANGE_S, SECONDS, epoch_unit_s, time_unit_in
from wearlab.read.reading import Reading
from wearlab.read.table.cells import to_number
from wearlab.read.table.dates import DAY_S, Moments, is_moment

LabelTimes = Literal["auto", "seconds", "timestamps", "rows"]

_SETTING = "data.source.label_times"
_SPREADSHEET_DAY_OF_1970 = 25_569
_SAME_S = 0.05
_OVERSHOOT_S = 1.0


@dataclass(frozen=True, eq=False)
class _Written:
    """The start and end of each of a recording's marks, as numbers.

    Attributes:
        options: Arrays of marks by two; several if day and month could be either way round.
        unit_s: What 1 is worth, if the table says.
    """

    marks: list[Mark]
    reading: Reading
    options: list[Floats]
    unit_s: float | None
    are_dates: bool

    def as_seconds(self) -> Floats:
        return self.options[0] * (self.unit_s or 1)

    def as_rows(self, first_row: int) -> Floats:
        rows = self.options[0] - first_row
        if self.are_dates or (rows % 1).any() or np.abs(rows).max() > 1e15:
            return np.full_like(rows, np.nan)
        return self.reading.times_of_rows(rows.astype(int))

    def as_timestamps(self) -> Floats:
        """Return the marks on whichever of the recording's clocks most of them lie."""
        tries = [np.full_like(self.options[0], np.nan)]
        for values in self.options:
            epoch_unit = None if self.are_dates else epoch_unit_s(float(np.median(values)))
            as_days = (values - _SPREADSHEET_DAY_OF_1970) * DAY_S
            for unit_s, zero_s in self.reading.zeros():
                if self.are_dates and values.max() < 2 * DAY_S and zero_s > DAY_S:
                    moments = (values - zero_s + 3600) % DAY_S - 3600  # times of day
                elif zero_s > EPOCH_RANGE_S[0] and abs(np.median(as_days) - zero_s) < 30 * DAY_S:
                    moments = (as_days - zero_s).round(3)
                elif epoch_unit or self.are_dates or self.unit_s in (None, unit_s):
                    moments = values * (epoch_unit or self.unit_s or unit_s) - zero_s
                else:
                    continue
                carried = self.reading.mended.carry(moments.round(6).ravel())
                tries.insert(-1, carried.reshape(-1, 2))
        return max(tries, key=lambda spans: self.overlap(spans).sum())

    def overlap(self, spans: Floats) -> Bools:
        return (spans[:, 1] > 0) & (spans[:, 0] < self.reading.recording.end)


def place_marks(
    table: LabelTable, groups: list[tuple[Reading, list[Mark]]], how: LabelTimes, first_row: int
) -> list[Floats]:
    """Return the start and end in seconds of each recording's marks; one table has one way."""
    written = [_written(table, reading, marks) for reading, marks in groups]
    ways: dict[str, Callable[[_Written], Floats]] = {
        "seconds": _Written.as_seconds,
        "timestamps": _Written.as_timestamps,
        "rows": lambda each: each.as_rows(first_row),
    }
    way: str = "rows" if how == "auto" and table.counts_rows else how
    placed = {name: list(map(ways[name], written)) for name in ways if way in ("auto", name)}
    if way == "auto":
        way = _choose(table, written, placed)
    for each, spans in zip(written, placed[way], strict=True):
        _check(each, spans, way)
    return placed[way]


def _written(table: LabelTable, reading: Reading, marks: list[Mark]) -> _Written:
    sheet, columns = table.sheet, table.columns
    second = "end" if "end" in columns else "duration"
    unit_s, second_unit_s = (
        SECONDS.get(time_unit_in(sheet.headings[columns[role]])) for role in ("start", second)
    )
    are_dates = is_moment(marks[0].start)
    if are_dates and second == "end":
        cells = [cell for mark in marks for cell in (mark.start, mark.end)]
        readings = Moments.parse(cells).readings(sheet.options.date_order)
        options = [each.reshape(-1, 2) for each in readings]
    else:
        starts, seconds = (_column(table, marks, role) for role in ("start", second))
        if second == "duration":
            start_unit_s = 1 if are_dates else unit_s or epoch_unit_s(starts[0][0]) or 1
            seconds = [
                start + seconds[0] * (second_unit_s or start_unit_s) / start_unit_s
                for start in starts
            ]
        options = [np.column_stack(pair) for pair in zip(starts, seconds, strict=False)]
    for mark in (m for m, span in zip(marks, options[0], strict=True) if np.isnan(span).any()):
        raise WearlabError(
            f"{mark.place}: '{mark.start}' and '{mark.end or mark.duration}' are not two numbers "
            "or two times. Give each row a start and an end, written like the others."
        )
    return _Written(marks, reading, options, 1.0 if are_dates else unit_s, are_dates)


def _column(table: LabelTable, marks: list[Mark], role: str) -> list[Floats]:
    cells = [getattr(mark, role) for mark in marks]
    if is_moment(cells[0]):
        return Moments.parse(cells).readings(table.sheet.options.date_order)
    is_whole = table.counts_rows and not all(re.search(r"^\d*$|[.,]0+$", cell) for cell in cells)
    decimal = "" if is_whole else table.sheet.decimal(table.columns[role])  # 1.050 is then 1050
    return [np.array([to_number(cell, decimal) for cell in cells], float)]


def _choose(table: LabelTable, written: list[_Written], placed: dict[str, list[Floats]]) -> str:
    """Return the one way in which the marks fit their recordings; rows are never assumed."""
    ends = np.concatenate([np.full(len(w.marks), w.reading.recording.end) for w in written])
    spans = {way: np.concatenate(parts) for way, parts in placed.items()}
    inside = {way: (each[:, 1] > 0) & (each[:, 0] < ends) for way, each in spans.items()}
    reach = {
        way: min(1, (spans[way][:, 1] / ends)[overlap].max())
        for way, overlap in inside.items()
        if overlap.mean() >= 0.5
    }
    # Seconds taken for milliseconds or rows would all crowd at the recordings' very start.
    ways = [way for way in reach if reach[way] > max(0.2 * max(reach.values()), 0.002)]
    whole = [
        way
        for way in ways
        if ((spans[way][:, 0] > -_SAME_S) & (spans[way][:, 1] < ends + _OVERSHOOT_S)).all()
    ]
    ways = whole or ways
    if not ways:
        return "timestamps" if spans["seconds"].min() > EPOCH_RANGE_S[0] else "seconds"
    if ways == ["rows"] and "seconds" in reach:
        return "seconds"
    if ways != ["rows"] and all(np.abs(spans[w] - spans[ways[0]]).max() <= _SAME_S for w in ways):
        return ways[0]
    if not whole and ways[0] != "rows":
        return max(ways, key=lambda way: inside[way].sum())
    meanings = {
        "seconds": "seconds from each recording's first sample",
        "timestamps": "values of the recording's time column",
        "rows": "row numbers",
    }
    offers = " or ".join(f"{meanings[way]} ({_SETTING}={way})" for way in ways)
    if ways == ["rows"]:
        raise WearlabError(
            f"{table.path}: as seconds, the labels lie outside their recordings. Correct them, "
            f"or say that they are {offers}."
        )
    raise WearlabError(f"{table.path}: start and end could be {offers}. Say which.")


def _check(written: _Written, spans: Floats, way: str) -> None:
    recording = written.reading.recording
    lengths = spans[:, 1] - spans[:, 0]
    within = spans[:, 1].clip(0, recording.end) - spans[:, 0].clip(0, recording.end)
    for number in np.flatnonzero(
        ~((within > 0) & (lengths - within <= np.maximum(_OVERSHOOT_S, 0.1 * lengths)))
    ):
        mark = written.marks[number]
        span = f"{mark.start} to {mark.end}" if mark.end else f"{mark.start} for {mark.duration}"
        if lengths[number] <= 0:
            raise WearlabError(f"{mark.place}: the label ({span}) does not end after its start.")
        raise WearlabError(
            f"{mark.place}: the label ({span}, taken as {way}) lies outside {recording.name}, "
            f"which has {written.reading.row_count} rows and lasts {recording.end:.2f} s. Correct "
            f"the label, or set {_SETTING} to seconds, timestamps or rows."
        )
