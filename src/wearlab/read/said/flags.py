"""Applying the reading options to a table's streams."""

from collections.abc import Callable
from dataclasses import replace

from wearlab.errors import WearlabError
from wearlab.read.guessed.channels import as_channel
from wearlab.read.names import sensor_in_name
from wearlab.read.options import ReadingOptions
from wearlab.read.said.located import GIVEN, Located, is_in
from wearlab.read.said.streams import Described
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, UNNAMED
from wearlab.read.table.sheet import NoTableError, Sheet


def is_none(column: str | int | None) -> bool:
    """Tell whether a column was given as `none`, to have it ignored."""
    return isinstance(column, str) and column.lower() == "none"


def described(sheet: Sheet) -> list[Located] | None:
    """Return those of the described streams that a table has; None if none were described."""
    if not (entries := sheet.options.described()):
        return None
    streams, faults = [], []
    for number, entry in enumerate(entries):
        try:
            streams += [Located.of(entry, sheet, GIVEN)] if is_in(entry, sheet) else []
        except WearlabError as error:
            faults.append(
                f"streams.{number} ({entry.site} {entry.kind}): {error}".replace("( ", "(")
            )
    if not streams:
        files = ", ".join(dict.fromkeys(entry.file for entry in entries))
        raise NoTableError(faults[0] if faults else f"{sheet.path} is none of the files {files}.")
    sheet.notes.update(f"Left out: {fault}" for fault in faults)
    common = site_column(sheet, lambda: None)
    return [replace(e, site_column=common) if e.site_column is None else e for e in streams]


def columns_given(sheet: Sheet, named: list[Located]) -> list[Located]:
    """Return the sensors whose columns were given, with all that is known of these columns."""
    options = sheet.options
    given = {ACCELERATION: options.acceleration_columns, GYROSCOPE: options.gyroscope_columns}
    if all(given.values()) and (only := sensor_in_name(sheet.path)) in given:
        given = {only: given[only]}  # each sensor has a file of its own
    streams: list[Located] = []
    for kind, columns in given.items():
        if columns:
            own = Located.of(Described(kind=kind, columns=columns), sheet, GIVEN)
            same = [each for each in named if set(each.columns) == set(own.columns)]
            like = next((each for each in same if each.kind == kind), replace(own, stem=""))
            site = streams[0].site if streams else same[0].site if same else ""
            streams.append(replace(like, columns=own.columns, site=site, is_said=True))
    return streams


def with_channels(sheet: Sheet, streams: list[Located]) -> list[Located]:
    """Return the streams and the further channels that were asked for."""
    taken = {column for each in streams for column in each.columns}
    columns = [n for n in map(sheet.column, sheet.options.channels or ()) if n not in taken]
    by = streams[0].site_column if streams else None
    return streams + [replace(as_channel(sheet, n), is_said=True, site_column=by) for n in columns]


def with_units(stream: Located, options: ReadingOptions) -> Located:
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
        return replace(stream, unit=unit, scale=1.0, told=GIVEN)
    return replace(stream, unit=counted, scale=1 / unit, told=GIVEN) if unit else stream


def site_column(sheet: Sheet, otherwise: Callable[[], int | None]) -> int | None:
    """Return the column that was given as telling each row's site."""
    given = sheet.options.site_column
    return otherwise() if given is None else None if is_none(given) else sheet.column(given)
