"""A stream's columns in one table: found from its specification, and turned back into one."""

from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from typing import Self

from wearlab.read.clock.timing import Timing
from wearlab.read.options import UNITS, ReadingOptions, StreamSpec
from wearlab.read.source import stem
from wearlab.read.table.cells import folded
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, UNNAMED
from wearlab.read.table.sheet import Sheet

DECLARED, IN_HEADER = "as given", "as the header says"


@dataclass(frozen=True, kw_only=True)
class StreamColumns:
    """A `StreamSpec` whose columns are positions from 0.

    Attributes:
        stem: The columns' name without their axis.
        unit_source: Where the unit comes from, as a phrase for messages.
        is_declared: Whether the user described it, so that a fault in it is no reason to go on.
        is_settled: Whether an earlier chunk of the file has been checked, so that this need not be.
        kind_column: The column whose words tell each row's sensor.
    """

    kind: str
    columns: tuple[int, ...]
    stem: str = ""
    site: str = ""
    unit: str = ""
    scale: float = 1.0
    zero: float = 0.0
    unit_source: str = ""
    gravity: bool | None = None
    is_declared: bool = False
    is_settled: bool = False
    time_column: int | None = None
    timing: Timing = field(default_factory=Timing)
    where: tuple[tuple[int, str], ...] = ()
    site_column: int | None = None
    kind_column: int | None = None

    @classmethod
    def of(cls, described: StreamSpec, sheet: Sheet, unit_source: str) -> Self:
        """Find a stream's columns, or refuse by the name of one that the table lacks."""

        def position(column: str | int | None) -> int | None:
            return None if column is None else sheet.column(column)

        columns = tuple(map(sheet.column, described.columns))
        heading = sheet.headings[columns[0]]
        written = heading.unit if heading.unit in UNITS.get(described.kind, ()) else ""
        return cls(
            kind=described.kind,
            columns=columns,
            stem=heading.letters,
            site=described.site,
            unit=described.unit or written,
            scale=described.scale,
            zero=described.zero,
            unit_source=unit_source if described.unit else IN_HEADER,
            gravity=described.gravity,
            is_declared=unit_source == DECLARED,
            time_column=position(described.time_column),
            timing=Timing(rate_hz=described.rate_hz),
            where=tuple((sheet.column(n), str(cell)) for n, cell in described.where.items()),
            site_column=position(described.site_column),
        )

    def described(self, sheet: Sheet, file: str, has_own_clock: bool) -> StreamSpec:
        """Return what a user would write to read this stream so."""
        time = self.timing.column
        return StreamSpec(
            kind=self.kind,
            columns=[reference(sheet, column) for column in self.columns],
            site="" if self.site_column is not None else self.site,
            unit=self.unit,
            scale=self.scale,
            zero=self.zero,
            gravity=self.gravity,
            time_column=reference(sheet, time.column) if time and has_own_clock else None,
            file=file,
            where={reference(sheet, column): cell for column, cell in self.where},
            site_column=None if self.site_column is None else reference(sheet, self.site_column),
        )


def reference(sheet: Sheet, column: int) -> str | int:
    """Return a column's name if no other has it, and else its number from 1."""
    name = sheet.names[column]
    is_own = name and [folded(each) for each in sheet.names].count(folded(name)) == 1
    return name if is_own else column + 1


def is_in(described: StreamSpec, sheet: Sheet) -> bool:
    """Tell whether a stream belongs to this file; the pattern may leave out the ending."""
    names, pattern = (sheet.path.name.lower(), stem(sheet.path).lower()), described.file.lower()
    fits = any(
        fnmatch(name, each or "*") for name in names for each in pattern.lstrip("!").split("|")
    )
    return fits != pattern.startswith("!")


def with_declared_unit(stream: StreamColumns, options: ReadingOptions) -> StreamColumns:
    """Return a stream in the unit that was given for its kind."""
    unit: str | float | None = options.gyroscope_unit
    counted = "deg/s"
    if stream.kind in (ACCELERATION, "gravity"):
        unit, counted = options.acceleration_unit, "g"
        if options.acceleration_zero is not None:
            stream = replace(stream, zero=options.acceleration_zero)
    elif stream.kind not in (GYROSCOPE, UNNAMED):
        return stream
    if isinstance(unit, str):
        return replace(stream, unit=unit, scale=1.0, unit_source=DECLARED)
    return replace(stream, unit=counted, scale=1 / unit, unit_source=DECLARED) if unit else stream
