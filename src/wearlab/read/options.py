"""The reading options: what a user can declare about a file that the file does not tell."""

import codecs
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, get_args

import numpy as np

from wearlab.arrays import Natural, Positive
from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note, Setting
from wearlab.read.limits import MAX_PREAMBLE_LINES, RATES_HZ
from wearlab.read.physics import IN_METRES, IN_RADIANS
from wearlab.read.table.headings import GRAVITY
from wearlab.sites import BODY_KINDS
from wearlab.store import Storable

UNITS = {
    "acceleration": tuple(IN_METRES),
    GRAVITY: tuple(IN_METRES),
    "gyroscope": tuple(IN_RADIANS),
    "orientation": ("deg", "rad"),
}
TRIPLE_KINDS = (*BODY_KINDS, GRAVITY)
TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "d"]
DateOrder = Literal["dmy", "mdy"]
AccelerationUnit = Literal["g", "mg", "m/s^2"]
GyroscopeUnit = Literal["deg/s", "rad/s"]
Platform = Literal["android", "ios"]
DecimalMark = Literal["point", "comma"]

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")
_UNIT_SPELLINGS = {"m/s2": "m/s^2", "m/s²": "m/s^2", "ms2": "m/s^2", "G": "g", "dps": "deg/s"}


@dataclass(frozen=True, kw_only=True)
class StreamSpec:
    """Where a stream lies in a table, and what its numbers mean: `(cell - zero) * scale` units.

    Attributes:
        kind: A body-worn sensor, `gravity` for what may be added to gravity-free acceleration,
            or the name of any other channel, such as `heart_rate`.
        columns: By name, or by number from 1; those of x, y and z for a body-worn sensor.
        site: Where the sensor was worn.
        unit: For acceleration g, mg or m/s^2; for a gyroscope deg/s or rad/s; else any name.
        scale, zero: For raw counts, what one count is in that unit, and the count at 0.
        gravity: Whether an acceleration includes it.
        time_column: The stream's own clock, where it is not the table's.
        rate_hz: Its own rate, where it is not the table's.
        file: Which of a recording's files holds it, as in `gyro_*`; `!gyro_*|mag_*` is any other.
        where: The cell that its rows have in each of some columns.
        site_column: The column that tells each row's site.
    """

    kind: str
    columns: list[str | int]
    site: str = ""
    unit: str = ""
    scale: float = 1.0
    zero: float = 0.0
    gravity: bool | None = None
    time_column: str | int | None = None
    rate_hz: float | None = None
    file: str = ""
    where: dict[str | int, str | int] = field(default_factory=dict)
    site_column: str | int | None = None

    @classmethod
    def of(cls, entry: Any, key: str) -> Self:
        """Return the stream that a mapping describes, or name its mistake by `key`."""
        if not isinstance(entry, dict):
            raise WearlabError(f"{key} must be like {{kind: acceleration, columns: [2, 3, 4]}}.")
        entry = {name: value for name, value in entry.items() if value is not None}
        for name, value in entry.items():
            if name not in _CHECKS:
                raise WearlabError(f"{key}.{name} is no setting. {suggest(str(name), _CHECKS)}")
            if not _CHECKS[name][0](value):
                raise WearlabError(f"{key}.{name} cannot be {value!r}: it is {_CHECKS[name][1]}.")
        for name in {"kind", "columns"} - entry.keys():
            raise WearlabError(f"{key}.{name} is missing.")
        described = cls(**entry | {"site": str(entry.get("site", ""))})
        described._check(key)
        return described

    def plain(self) -> dict[str, Any]:
        """Return the mapping that describes this stream, without what goes without saying."""
        usual = StreamSpec(kind="", columns=[])
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if value != getattr(usual, name)}

    def _check(self, key: str) -> None:
        if len(set(self.columns)) < len(self.columns):
            raise WearlabError(f"{key}.columns names a column twice.")
        if self.kind in TRIPLE_KINDS and len(self.columns) != 3:
            raise WearlabError(f"{key}.columns takes three columns: those of x, y and z.")
        meant = (kind for kind in BODY_KINDS if self.kind.lower().startswith(kind[:3]))
        if self.kind not in TRIPLE_KINDS and len(self.columns) == 3 and (kind := next(meant, "")):
            raise WearlabError(f"{key}.kind cannot be '{self.kind}'. Did you mean '{kind}'?")
        if self.unit and self.unit not in (units := UNITS.get(self.kind, (self.unit,))):
            raise WearlabError(
                f"{key}.unit cannot be '{self.unit}': it is one of {', '.join(units)}. "
                "For raw counts, add the scale: what one count is in that unit."
            )


def _is_column(value: Any) -> bool:
    return (type(value) is int and value >= 1) or (isinstance(value, str) and bool(value))


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and bool(value) and "/" not in value


_COLUMN = (_is_column, "a column's name, or its number from 1")
_CHECKS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "kind": (_is_name, f"{', '.join(BODY_KINDS)} or a channel's name"),
    "columns": (
        lambda value: isinstance(value, list) and bool(value) and all(map(_is_column, value)),
        "a list of names, or of numbers from 1",
    ),
    "site": (lambda value: type(value) in (str, int) and "/" not in str(value), "a name without /"),
    "unit": (lambda value: isinstance(value, str), "a unit's name; counts take a scale"),
    "scale": (lambda value: _is_number(value) and value != 0, "a number other than 0"),
    "zero": (_is_number, "a number"),
    "gravity": (lambda value: isinstance(value, bool), "true or false"),
    "time_column": _COLUMN,
    "rate_hz": (lambda value: _is_number(value) and value > 0, "a number above 0"),
    "file": (lambda value: isinstance(value, str), "a pattern such as gyro_*"),
    "where": (
        lambda value: isinstance(value, dict) and all(map(_is_column, value)),
        "a mapping from columns to their cells",
    ),
    "site_column": _COLUMN,
}


@dataclass(frozen=True)
class Option:
    """How a reading option is written as a flag, and checked.

    Attributes:
        parse: Turns the flag's text into the value; None if there is no flag.
        metavar: What stands for the value in the help.
        choices: The values that it takes, unless `is_valid` says more.
        is_valid: Checks a value.
        expects: What a message says of the option if the check fails; may hold `{value}`.
    """

    parse: Callable[[str], Any] | None = str
    metavar: str | None = None
    choices: tuple[str, ...] | None = None
    is_valid: Callable[[Any], bool] = lambda value: True
    expects: str = ""


def _option(*args: Any, **settings: Any) -> Any:
    return field(default=None, metadata={"option": Option(*args, **settings)})


def _choice(literal: Any) -> Any:
    choices = get_args(literal)
    expects = f"takes {', '.join(choices)}, not {{value!r}}."
    return _option(choices=choices, is_valid=choices.__contains__, expects=expects)


def _unit(literal: Any) -> Any:
    def parse(text: str) -> str | float:
        try:
            return float(text)
        except ValueError:
            return _UNIT_SPELLINGS.get(text, text)

    def is_valid(value: Any) -> bool:
        return value in get_args(literal) or (
            isinstance(value, int | float) and 0 < value < math.inf
        )

    expects = f"takes {', '.join(get_args(literal))} or a number of counts, not {{value!r}}."
    return _option(parse, "UNIT", is_valid=is_valid, expects=expects)


def _between(kind: type, metavar: str, low: float, high: float) -> Any:
    expects = f"must lie between {low:g} and {high:g}."
    return _option(kind, metavar, is_valid=lambda value: low <= value <= high, expects=expects)


def _axes() -> Any:
    expects = "takes three columns: those of x, y and z."
    return _option(_names, "X,Y,Z", is_valid=lambda value: len(value) == 3, expects=expects)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _is_encoding(name: str) -> bool:
    try:
        return codecs.decode(b"", name or "utf-8") == ""
    except (LookupError, TypeError):
        return False


def _is_date(text: str) -> bool:
    try:
        return bool(_ISO_DATE.fullmatch(text)) and not np.isnat(np.datetime64(text, "ms"))
    except (ValueError, TypeError):
        return False


@dataclass(kw_only=True)
class ReadingOptions(Storable):
    """Each option is None to have it inferred. Columns go by name, or by number from 1.

    Each is declared here alone: its config key, its flag, its check, and below its help.

    Attributes:
        rate_hz: The sampling rate of a file without times, or with only a counter.
        time_column: The column of the times; `none` ignores them in favour of the rate.
        time_unit: The unit of the time column.
        date_order: Whether dates have the day or the month first.
        acceleration_columns: The accelerometer's x, y and z, by name or number from 1.
        acceleration_unit: g, mg, m/s^2, or for raw counts how many make 1 g.
        gyroscope_columns: The gyroscope's x, y and z, by name or number from 1.
        gyroscope_unit: deg/s, rad/s, or for raw counts how many make 1 deg/s.
        gravity: Whether acceleration includes gravity. It picks that kind where a file has both,
            adds a file's separate gravity columns, and wins over what the values suggest.
        encoding: That of text in a legacy code page, such as cp1250.
        decimal: The decimal mark, where the numbers do not show it.
        acceleration_zero: The raw count at 0 g.
        channels: Further columns of numbers, each of which becomes a stream.
        site_column: The column that tells which device each row is of; `none` if all are of one.
        site_names: The site of each cell in the site column.
        header: Whether the line above the samples has the columns' names.
        skip_lines: How many lines come before the header, or before the samples without one.
        streams: All that is to be read, each as a mapping with a `kind` and `columns`.
        signs: Give acceleration this platform's signs, where an app's export tells its own.
        skips_repeats: Whether a row holds until the next; it is then repeated at the rate.
        clock_origin: The date and time at which a time column of numbers shows 0. By default that
            of Unix, spreadsheets, MATLAB or .NET, whichever gives a date near today.
    """

    rate_hz: Positive | None = _between(float, "HZ", *RATES_HZ)
    time_column: str | int | None = _option(metavar="COLUMN")
    time_unit: TimeUnit | None = _choice(TimeUnit)
    date_order: DateOrder | None = _choice(DateOrder)
    acceleration_columns: list[str | int] | None = _axes()
    acceleration_unit: AccelerationUnit | Positive | None = _unit(AccelerationUnit)
    gyroscope_columns: list[str | int] | None = _axes()
    gyroscope_unit: GyroscopeUnit | Positive | None = _unit(GyroscopeUnit)
    gravity: bool | None = _option(bool)
    encoding: str | None = _option(
        metavar="NAME", is_valid=_is_encoding, expects="{value} is unknown. Try cp1252."
    )
    decimal: DecimalMark | None = _choice(DecimalMark)
    acceleration_zero: float | None = _option(
        float, "COUNT", is_valid=math.isfinite, expects="takes a number."
    )
    channels: list[str | int] | None = _option(_names, "A,B")
    site_column: str | int | None = _option(metavar="COLUMN")
    site_names: dict[str | int, str] | None = _option(None)
    header: bool | None = _option(bool)
    skip_lines: Natural | None = _between(int, "N", 0, MAX_PREAMBLE_LINES)
    streams: list[dict[str, Any]] | None = _option(None)
    signs: Platform | None = _choice(Platform)
    skips_repeats: bool | None = _option(bool)
    clock_origin: str | None = _option(
        metavar="DATE", is_valid=_is_date, expects="takes a date such as 2000-01-01, not {value!r}."
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None and not option.is_valid(value):
                template = "{option} " + option.expects
                raise WearlabError(Note("bad_option", template, option=Setting(name), value=value))
        self.described()

    def described(self) -> list[StreamSpec]:
        """Return the streams that were described, or name a mistake by its key."""
        if not isinstance(self.streams or [], list):
            raise WearlabError("streams must be a list, with a line for each stream.")
        streams = [StreamSpec.of(each, f"streams.{n}") for n, each in enumerate(self.streams or ())]
        keys = [(each.site, each.kind, each.site_column) for each in streams]
        for n, (site, kind, _) in enumerate(keys):
            if keys[n] in keys[:n]:
                raise WearlabError(
                    f"streams.{n} is a second {kind} at '{site}'. Give it its own site."
                )
        return streams

    def of_text(self) -> "ReadingOptions":
        """Return the options that hold for any text of a study, such as a label file."""
        return ReadingOptions(encoding=self.encoding, decimal=self.decimal)

    def updated(self, **options: Any) -> Self:
        """Return a copy with those of `options` that are not None."""
        for name in options.keys() - set(OPTION_NAMES):
            raise WearlabError(f"'{name}' is no reading option. {suggest(name, OPTION_NAMES)}")
        given = {name: each for name, each in options.items() if each is not None}
        if given.keys() & {"acceleration_columns", "gyroscope_columns"}:
            given.setdefault("streams", None)
        return replace(self, **given)


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(ReadingOptions)}
OPTION_NAMES = tuple(OPTIONS)


def reading_note(kind: str, template: str, /, **values: Any) -> Note:
    """Return a note in which a field named after a reading option is that option's `Setting`."""
    settings: dict[str, Any] = {n: Setting(n) for n in OPTIONS if f"{{{n}}}" in template}
    return Note(kind, template, **settings | values)


def is_none(column: str | int | None) -> bool:
    """Tell whether a column was given as `none`, to have it ignored."""
    return isinstance(column, str) and column.lower() == "none"
