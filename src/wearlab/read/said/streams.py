"""A stream as plain data: the one form in which users, exporters and guesses describe columns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Self

from wearlab.errors import WearlabError, suggest
from wearlab.read.physics import IN_METRES, IN_RADIANS
from wearlab.sites import BODY_KINDS

GRAVITY = "gravity"
UNITS = {
    "acceleration": tuple(IN_METRES),
    GRAVITY: tuple(IN_METRES),
    "gyroscope": tuple(IN_RADIANS),
    "orientation": ("deg", "rad"),
}
TRIPLE_KINDS = (*BODY_KINDS, GRAVITY)


@dataclass(frozen=True, kw_only=True)
class Described:
    """Where a stream lies in a table, and what its numbers mean: `(cell - zero) * scale` units.

    Attributes:
        kind: A body-worn sensor, `gravity` for what may be added to gravity-free acceleration,
            or the name of any other channel, such as `heart_rate`.
        columns: By name, or by number from 1; those of x, y and z for a body-worn sensor.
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
        usual = Described(kind="", columns=[])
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
