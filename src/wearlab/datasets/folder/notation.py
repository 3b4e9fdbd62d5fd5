"""The numbers in a label table's start and end, however it writes them."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from wearlab.arrays import Floats
from wearlab.datasets.folder.tables import LabelTable, Mark, MarkError
from wearlab.read.clock.units import SECONDS, epoch_unit_s, time_unit_in
from wearlab.read.table.cells import to_number
from wearlab.read.table.dates import Moments, is_moment


@dataclass(frozen=True, eq=False)
class Written:
    """The start and end of each of a recording's marks, as numbers.

    Attributes:
        options: Arrays of marks by two; several if day and month could be either way round.
        unit_s: What 1 is worth, if the table says.
    """

    marks: list[Mark]
    options: list[Floats]
    unit_s: float | None
    are_dates: bool


@dataclass(frozen=True)
class Notation:
    """How a table writes its times.

    Attributes:
        second: The column after the start: `end` or `duration`.
        units_s: For each of the two columns, what 1 is worth, if its heading says.
        decimals: Their decimal marks.
    """

    second: str
    units_s: dict[str, float | None]
    decimals: dict[str, str]
    counts_rows: bool
    date_order: str | None

    @classmethod
    def of(cls, table: LabelTable) -> Self:
        """Return the notation of a table that has timed marks."""
        sheet, second = table.sheet, "end" if "end" in table.columns else "duration"
        columns = {role: table.columns[role] for role in ("start", second)}
        units_s = {r: SECONDS.get(time_unit_in(sheet.headings[n])) for r, n in columns.items()}
        decimals = {role: _decimal(table, role) for role in columns}
        return cls(second, units_s, decimals, table.counts_rows, sheet.options.date_order)

    def read(self, marks: list[Mark]) -> Written:
        """Return the numbers of one recording's marks."""
        are_dates, unit_s = is_moment(marks[0].start), self.units_s["start"]
        if are_dates and self.second == "end":
            cells = [cell for mark in marks for cell in (mark.start, mark.end)]
            options = [o.reshape(-1, 2) for o in Moments.parse(cells).readings(self.date_order)]
        else:
            starts, seconds = (self._column(marks, role) for role in ("start", self.second))
            if self.second == "duration":
                start_unit_s = 1 if are_dates else unit_s or epoch_unit_s(starts[0][0]) or 1
                factor = (self.units_s["duration"] or start_unit_s) / start_unit_s
                seconds = [start + seconds[0] * factor for start in starts]
            options = [np.column_stack(pair) for pair in zip(starts, seconds, strict=False)]
        for mark in (marks[n] for n in np.flatnonzero(np.isnan(options[0]).any(axis=1))):
            raise MarkError(
                mark,
                f"'{mark.start}' and '{mark.end or mark.duration}' are not two numbers or two "
                "times. Give each row a start and an end, written like the others.",
            )
        return Written(marks, options, 1.0 if are_dates else unit_s, are_dates)

    def _column(self, marks: list[Mark], role: str) -> list[Floats]:
        cells = [getattr(mark, role) for mark in marks]
        if is_moment(cells[0]):
            return Moments.parse(cells).readings(self.date_order)
        return [np.array([to_number(cell, self.decimals[role]) for cell in cells], float)]


def _decimal(table: LabelTable, role: str) -> str:
    cells = [getattr(mark, role) for mark in table.marks]
    if table.counts_rows and not all(re.search(r"^\d*$|[.,]0+$", cell) for cell in cells):
        return ""  # 1.050 is then 1050
    return table.sheet.decimal(table.columns[role])
