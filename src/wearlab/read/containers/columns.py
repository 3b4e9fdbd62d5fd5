"""Naming a container's columns as a header would, with their units, rates and starts."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import takewhile
from typing import Any

import numpy as np

from wearlab.read import limits
from wearlab.read.containers.tree import (
    TIME_NAME,
    Array,
    ContentError,
    Key,
)
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import OTHER, Heading, find_triplets, kind_of

_RATE = re.compile(
    r"(fs|sf|sr|sfreq|srate|odr|hz|(sampl(e|ing)|data)?(rate|freq(uency)?))(in)?(hz)?|samplespersecond"
)
_PERIOD = re.compile(r"(dt|ts|(sampl(e|ing))?(interval|period))(in)?(?P<unit>ms|s|)")
_START = re.compile(r"(recording)?start(time|date(time)?|timestamp)?|(time(stamp)?)start|t0")
_UNIT = re.compile(r"units?")
_COLUMNS = re.compile(r"(col(umn)?|ch(annel)?|field|sensors?|axis|axe)?(name|label|header)?s?")
_SENSOR = re.compile(r"acc(el(eration|erometer)?)?|gyr(o(scope)?)?|mag(n(etometer)?)?")
_SENSOR_LETTER = re.compile(r"(^|\.)[agw]$")  # MATLAB's A and M are any matrix
_SAMPLES = re.compile(r"(?i)|x|(imu|sensor|raw)?_?(imu|data|signals?|values|samples|rows)_*")

_Field = tuple[str, tuple[str, ...], int]  # a name, its index, and the width of a matrix


@dataclass(frozen=True)
class Column:
    """One column of an array.

    Attributes:
        name: As a header would have it, with any unit in brackets; empty if the file gives none.
        key: Where its array lies in the file.
        index: What picks it from the array's rows, one after the other: a field, a position.
        start: The date and time of its first sample, if the file tells.
    """

    name: str
    key: Key
    array: Array
    index: tuple[str | int, ...] = ()
    rate_hz: float | None = None
    start: str = ""

    @property
    def rows(self) -> int:
        """Its length."""
        return int(max(self.array.data.shape))


class _Attributes:
    """The single values and short lists of a file, by where they lie and by their plain name."""

    def __init__(self, values: dict[Key, Any]) -> None:
        self.entries = [(tuple(dotted(key).split(".")), value) for key, value in values.items()]
        self._named: dict[re.Pattern[str], list[tuple[Key, str, str, Any]]] = {}

    def find(self, pattern: re.Pattern[str], key: Key, array: Array) -> Iterator[tuple[str, Any]]:
        """Yield the names and values that may be about an array, from the nearest to the top.

        Those in a group of settings elsewhere come last, unless they disagree.
        """
        for name, value in array.attributes.items():
            if pattern.fullmatch(_letters(name)):
                yield _letters(name), value
        path, kind = dotted(key).split("."), kind_of(_letters(dotted(key)))
        fitting = [each for each in self._matching(pattern) if each[2] in ("", kind)]
        above = [each for each in fitting if list(each[0]) == path[: len(each[0])]]
        for _, name, _, value in sorted(above, key=lambda e: (-len(e[0]), not e[2])):
            yield name, value
        depth = max((common_length([path, list(each[0])]) for each in fitting), default=0)
        others = [each for each in fitting if common_length([path, list(each[0])]) == depth]
        others = [each for each in others if each[2]] or others
        if len({str(each[3]) for each in others}) == 1:
            yield others[0][1], others[0][3]

    def _matching(self, pattern: re.Pattern[str]) -> list[tuple[Key, str, str, Any]]:
        """Return the group, the name, the sensor that it is for, and the value of each match."""
        if pattern not in self._named:
            self._named[pattern] = found = []
            for key, value in self.entries:
                if _SENSOR.fullmatch(_letters(key[-1])) and len(key) > 1:  # as in Fs.Acc
                    key = (*key[:-2], key[-2] + key[-1])
                name = _SENSOR.sub("", _letters(key[-1]))
                if name and pattern.fullmatch(name):
                    sensor = _SENSOR.search(_letters("".join(key[-2:])))
                    found.append((key[:-1], name, kind_of(sensor[0]) if sensor else "", value))
        return self._named[pattern]


def named_columns(series: dict[Key, Array], values: dict[Key, Any]) -> list[Column]:
    """Return the columns of all arrays. That of samples has no names if nothing else has.

    Args:
        series: The arrays of samples.
        values: The file's single values and short lists, which may describe them.
    """
    attributes = _Attributes(values)
    paths = [dotted(key).split(".") for key in series]
    common = common_length([path[:-1] for path in paths])
    common = len(list(takewhile(_is_neutral, paths[0][:common]))) if paths else 0
    columns: list[Column] = []
    numbered: dict[Key, list[int]] = {}
    for (key, array), path in zip(series.items(), paths, strict=True):
        rate_hz, start = _rate(attributes, key, array), _start(attributes, key, array)
        title = ".".join(path[common:])
        for name, index, is_numbered in _names(title, key, array, attributes):
            numbered.setdefault(key, []).extend([len(columns)] * is_numbered)
            columns.append(Column(name, key, array, index, rate_hz, start))
        _check_width(len(columns))
    nameless = [key for key, own in numbered.items() if len(own) >= 3]
    nameless = [key for key in nameless if _SAMPLES.fullmatch("".join(key[-1:]))] or nameless
    kinds = {each.kind for each in find_triplets([Heading.of(each.name) for each in columns])}
    if len(nameless) == 1 and kinds <= {OTHER}:
        for number in numbered[nameless[0]]:
            columns[number] = replace(columns[number], name="")
    return columns


def _names(
    title: str, key: Key, array: Array, attributes: _Attributes
) -> Iterator[tuple[str, tuple[str | int, ...], bool]]:
    """Yield each column's name, its index, and whether that name only numbers it."""
    shape, dtype = array.data.shape, array.data.dtype
    units = [value for _, value in attributes.find(_UNIT, key, array)]
    sensor = ".".join(part for part in title.split(".") if not _SAMPLES.fullmatch(part))
    parts: list[_Field] = [(title, (), min(shape) if len(shape) > 1 else 0)]
    if dtype.names and len(shape) == 1:
        parts = list(_fields(dtype, sensor, ()))
    for name, index, width in parts:
        _check_width(width)
        names, is_numbered = [re.sub(r"(?i)\.ts?$", ".time", name)], False
        if index and len(
            given := array.attributes.get("field_columns", {}).get(index[0], ())
        ) == max(width, 1):
            names = given
        elif width > 1:
            lists = (value for _, value in attributes.find(_COLUMNS, key, array))
            given = next((each for each in lists if _is_list(each, width)), None)
            if not (given or index) and _is_timed_sensor(name, array):
                given = ["time", *"xyz"]
            names, is_numbered = _matrix_names(name, sensor, given, width)
        own = next((each for each in units if _is_list(each, len(names))), None)
        common = next((each for each in units if isinstance(each, str)), "")
        for n, each in enumerate(names):
            unit = own[n] if own else common if _takes_unit(each, array, common) else ""
            each = _cell(f"{each} ({unit})" if unit and "(" not in each else each)
            yield each, (*index, n) if width else index, is_numbered


def _fields(dtype: Any, lead: str, index: tuple[str, ...]) -> Iterator[_Field]:
    """Yield the fields of a structured array, also within its nested ones."""
    for name in dtype.names:
        own, title = dtype[name], dotted((lead, name))
        if own.names:
            yield from _fields(own, title, (*index, name))
        elif own.ndim < 2:
            yield title, (*index, name), own.shape[0] if own.shape else 0


def _is_timed_sensor(name: str, array: Array) -> bool:
    """Tell a matrix that is named as a sensor, and has rising numbers before three axes."""
    shape = array.data.shape
    if min(shape) != 4 or array.data.dtype.kind not in "fiu" or not _SENSOR.search(name.lower()):
        return False
    first = array.data[:100][:, 0] if shape[1] == 4 else array.data[:, :100][0]
    return bool((first[1:] >= first[:-1]).all() and first[-1] > first[0])


def _check_width(columns: int) -> None:
    if columns > limits.MAX_COLUMNS:
        raise ContentError(f"has more than the limit of {limits.MAX_COLUMNS} columns.")


def _matrix_names(name: str, sensor: str, given: Any, width: int) -> tuple[list[str], bool]:
    if given:
        is_own = any(_SENSOR.search(each.lower()) for each in given) and _is_neutral(sensor)
        return [dotted(("" if is_own else sensor, each)) for each in given], False
    is_sensor = (kind_of(_letters(name)) and len(name) > 1) or _SENSOR_LETTER.search(name)
    if width == 3 and (is_sensor or not _is_neutral(name)):
        unit = f" ({own})" if (own := Heading.of(name).unit) and "(" not in name else ""
        return [f"{name}.{axis}{unit}" for axis in "xyz"], False
    return [dotted((name, str(n))) for n in range(1, width + 1)], True


def _takes_unit(name: str, array: Array, unit: str) -> bool:
    """Tell whether a unit is the column's; that of a whole file or table is not that of each."""
    wanted, own = Heading.of(f"x ({unit})").unit, kind_of(_letters(name))
    if TIME_NAME.search(name.rpartition(".")[2]):
        return wanted in ("s", "ms", "us", "ns")
    if own in ("acceleration", "gyroscope") and wanted:
        return (own == "gyroscope") == wanted.endswith("/s") and wanted not in ("s", "ms")
    return unit in array.attributes.values() or bool(re.search("(?i)[xyz]$", name))


def _rate(attributes: _Attributes, key: Key, array: Array) -> float | None:
    for pattern in (_RATE, _PERIOD):
        for name, value in attributes.find(pattern, key, array):
            with suppress(ValueError, ZeroDivisionError):
                number = float(re.sub("(?i)hz$", "", str(value)))
                rate_hz = number if pattern is _RATE else 1000 ** name.endswith("ms") / number
                has_unit = name.endswith("s") and name != "ts"
                is_clear = pattern is _RATE or has_unit or number < 1  # else s or ms?
                if is_clear and 0 < rate_hz <= limits.RATES_HZ[1]:
                    return rate_hz
    return None


def _start(attributes: _Attributes, key: Key, array: Array) -> str:
    for _, value in attributes.find(_START, key, array):
        if isinstance(value, int | float):
            for seconds in (value / 1000**power for power in range(4)):
                if 9e8 < seconds < 4.2e9:  # a Unix time of today
                    return datetime.fromtimestamp(seconds, UTC).isoformat(" ")
        elif is_moment(text := _cell(value)):
            return text
    return ""


def holds_names(key: Key, array: Array) -> bool:
    """Tell a list of the columns' names from a column of text, however many there are."""
    is_text = array.data.dtype.kind in "OSU" and len(array.data.shape) == 1 and array.size < 500
    name = _letters(dotted(key).rpartition(".")[2])
    if not (is_text and name and (_COLUMNS.fullmatch(name) or _UNIT.fullmatch(name))):
        return False
    return "unit" in name or len(set(as_text(array.data[...]))) == array.size


def _is_neutral(name: str) -> bool:
    return not re.search("(?i)acc|gyr|angular|magn|grav|wrist|ankle|hip|chest|back|foot", name)


def _is_list(value: Any, length: int) -> bool:
    return isinstance(value, list) and len(value) == length and isinstance(value[0], str)


def as_text(values: Any) -> list[str]:
    """Return a column's cells as a CSV file would have them."""
    if values.dtype.kind == "M":
        values = np.datetime_as_string(values.astype("M8[us]"))
    elif values.dtype.kind == "f":
        if values.dtype.itemsize < 8:
            values = values.astype(str).astype(float)  # 0.1, and not 0.10000000149
        return [repr(each).removesuffix(".0").replace("nan", "") for each in values.tolist()]
    return [_cell(each) for each in values.tolist()]


def _cell(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return "" if value is None else " ".join(str(value)[:1_000].split())


def common_length(paths: list[list[str]]) -> int:
    """Return how many first items some lists have in common."""
    return len(list(takewhile(lambda same: len(set(same)) == 1, zip(*paths, strict=False))))


def dotted(key: Iterable[str]) -> str:
    """Return a key as one name, such as `wrist.acc`."""
    return ".".join(filter(None, key))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
