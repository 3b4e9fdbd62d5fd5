"""What a user can say about a file that the file does not tell."""

import codecs
import math
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self, get_args

from wearlab.arrays import Natural, Positive
from wearlab.errors import WearlabError, suggest
from wearlab.read.limits import MAX_PREAMBLE_LINES, RATES_HZ
from wearlab.read.said.streams import Described
from wearlab.store import Storable

TimeUnit = Literal["s", "ms", "us", "ns", "min", "h", "d"]
DateOrder = Literal["dmy", "mdy"]
AccelerationUnit = Literal["g", "mg", "m/s^2"]
GyroscopeUnit = Literal["deg/s", "rad/s"]
DecimalMark = Literal["point", "comma"]

CHOICES: dict[str, tuple[str, ...]] = {
    "time_unit": get_args(TimeUnit),
    "date_order": get_args(DateOrder),
    "acceleration_unit": get_args(AccelerationUnit),
    "gyroscope_unit": get_args(GyroscopeUnit),
    "decimal": get_args(DecimalMark),
}
_TAKE_COUNTS = ("acceleration_unit", "gyroscope_unit")


@dataclass(kw_only=True)
class ReadingOptions(Storable):
    """Each is None to have it told from the file. Columns go by name, or by number from 1.

    Attributes:
        rate_hz: The sampling rate of a file without times, or with only a counter.
        time_column: `none` ignores the file's times in favour of `rate_hz`.
        acceleration_unit: A unit, or for raw counts how many make 1 g.
        gyroscope_unit: A unit, or for raw counts how many make 1 deg/s.
        gravity: Which kind of acceleration to take where a file offers both, and what the
            values are where they do not show it.
        acceleration_zero: The raw count at 0 g.
        channels: Further columns of numbers, each of which becomes a stream.
        site_column: The column that tells which device each row is of; `none` if all are of one.
        site_names: The site of each cell in that column.
        header: Whether the line above the samples has the columns' names.
        skip_lines: How many lines come before the header, or before the samples without one.
        streams: All that is to be read, each as a mapping with a `kind` and `columns`.
    """

    rate_hz: Positive | None = None
    time_column: str | int | None = None
    time_unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    acceleration_columns: list[str | int] | None = None
    acceleration_unit: AccelerationUnit | Positive | None = None
    gyroscope_columns: list[str | int] | None = None
    gyroscope_unit: GyroscopeUnit | Positive | None = None
    gravity: bool | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    acceleration_zero: float | None = None
    channels: list[str | int] | None = None
    site_column: str | int | None = None
    site_names: dict[str | int, str] | None = None
    header: bool | None = None
    skip_lines: Natural | None = None
    streams: list[dict[str, Any]] | None = None

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not RATES_HZ[0] <= self.rate_hz <= RATES_HZ[1]:
            raise WearlabError("--rate-hz must lie between {:g} and {:g}.".format(*RATES_HZ))
        for name, choices in CHOICES.items():
            value, takes_counts = getattr(self, name), name in _TAKE_COUNTS
            is_count = takes_counts and isinstance(value, int | float) and 0 < value < math.inf
            if not (value is None or value in choices or is_count):
                also = " or a number of counts" if takes_counts else ""
                raise WearlabError(f"{flag(name)} takes {', '.join(choices)}{also}, not {value!r}.")
        for name in ("acceleration_columns", "gyroscope_columns"):
            if (columns := getattr(self, name)) is not None and len(columns) != 3:
                raise WearlabError(f"{flag(name)} takes three columns: those of x, y and z.")
        if not 0 <= (self.skip_lines or 0) <= MAX_PREAMBLE_LINES:
            raise WearlabError(f"--skip-lines must lie between 0 and {MAX_PREAMBLE_LINES}.")
        if not math.isfinite(self.acceleration_zero or 0):
            raise WearlabError("--acceleration-zero takes a number.")
        self.described()
        try:
            codecs.decode(b"", self.encoding or "utf-8").encode()
        except (LookupError, AttributeError, TypeError) as error:
            raise WearlabError(f"--encoding {self.encoding} is unknown. Try cp1252.") from error

    def described(self) -> list[Described]:
        """Return the streams that were described, or name a mistake by its key."""
        if not isinstance(self.streams or [], list):
            raise WearlabError("streams must be a list, with a line for each stream.")
        streams = [Described.of(each, f"streams.{n}") for n, each in enumerate(self.streams or ())]
        keys = [(each.site, each.kind, each.site_column) for each in streams]
        for n, (site, kind, _) in enumerate(keys):
            if keys[n] in keys[:n]:
                raise WearlabError(
                    f"streams.{n} is a second {kind} at '{site}'. Give it its own site."
                )
        return streams

    def updated(self, **options: Any) -> Self:
        """Return a copy with those of `options` that are not None."""
        for name in options.keys() - set(OPTION_NAMES):
            raise WearlabError(f"'{name}' is no reading option. {suggest(name, OPTION_NAMES)}")
        given = {name: each for name, each in options.items() if each is not None}
        if given.keys() & {"acceleration_columns", "gyroscope_columns"}:
            given.setdefault("streams", None)
        return replace(self, **given)


OPTION_NAMES = tuple(field.name for field in fields(ReadingOptions))
FLAG_NAMES = tuple(name for name in OPTION_NAMES if name not in ("site_names", "streams"))


def flag(name: str) -> str:
    """Return an option's name as the command line spells it."""
    return "--" + name.replace("_", "-")
