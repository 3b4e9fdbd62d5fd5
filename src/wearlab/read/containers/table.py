"""A container's arrays side by side, as the named columns of one table."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import chain, islice, takewhile, zip_longest
from pathlib import PurePath
from typing import Any

import numpy as np

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.containers.tree import (
    TIME_NAME,
    Array,
    ContentError,
    Key,
    Unreadable,
    check_count,
    check_size,
    leaves,
)
from wearlab.read.table.dates import is_moment
from wearlab.read.table.headings import OTHER, Heading, find_triplets, kind_of

CHUNK_ROWS = 1 << 16  # few enough for the processor's cache
_MIN_ROWS = 10  # of an array beside longer ones; a shorter one is a setting
_RATE = re.compile(
    r"(fs|sf|sr|sfreq|srate|odr|hz|(sampl(e|ing))?(rate|freq(uency)?))(in)?(hz)?|samplespersecond"
)
_PERIOD = re.compile(r"(dt|(sampl(e|ing))?(interval|period))(in)?(?P<unit>ms|s|)")
_START = re.compile(r"(recording)?start(time|date(time)?|timestamp)?|(time(stamp)?)start|t0")
_UNIT = re.compile(r"units?")
_COLUMNS = re.compile(r"(col(umn)?|ch(annel)?|field|sensors?|axis|axe)?(name|label|header)?s?")
_SENSOR = re.compile(r"acc(el(eration|erometer)?)?|gyr(o(scope)?)?|mag(n(etometer)?)?")
_SAMPLES = re.compile(r"(?i)|x|(imu|sensor|raw)?_?(imu|data|signals?|values|samples)_*")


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


class ArrayTable:
    """The columns of all arrays in a file. A column that is shorter than others ends early.

    Attributes:
        contents: Each array's name and shape, for messages.
        left_out: What the file holds that is no column, with the reason.
        settings: The file's single values and short lists, by their own names.
        notes: What had to be assumed or skipped.
    """

    def __init__(self, path: PurePath, tree: Any, stored_bytes: int, notes: list[str]) -> None:
        found = dict(islice(leaves(tree), limits.MAX_ARRAYS + 1))
        check_count(len(found))
        arrays = {key: each for key, each in found.items() if isinstance(each, Array)}
        check_size(sum(_size(e) * e.data.dtype.itemsize for e in arrays.values()), stored_bytes)
        self.path, self.notes = path, notes
        self.left_out = {_dotted(k): e.what for k, e in found.items() if isinstance(e, Unreadable)}
        series = _series_among(arrays)
        values = {k: e for k, e in found.items() if not isinstance(e, Array | Unreadable)}
        values |= {
            k: _plain(e) for k, e in arrays.items() if k not in series and 0 < _size(e) < 2e3
        }
        self.settings = {"".join(key[-1:]): str(value) for key, value in values.items()}
        shapes = {_dotted(key): " x ".join(map(str, e.data.shape)) for key, e in series.items()}
        self.contents = [f"{n} ({what})".lstrip() for n, what in (shapes | self.left_out).items()]
        self.columns = _columns(self._without_cases(series), _Attributes(values))

    def read(self, columns: Iterable[int], start: int, stop: int) -> dict[int, Any]:
        """Return some rows of some columns; each array is read once."""
        slabs: dict[Key, Any] = {}
        cells = {}
        for number in columns:
            column = self.columns[number]
            if column.key not in slabs:
                slabs[column.key] = self._rows(column.array, start, min(stop, column.rows))
            own = slabs[column.key]
            for index in column.index:
                own = own[index] if isinstance(index, str) else own[:, index]
            cells[number] = own
        return cells

    def chunk_rows(self, columns: Iterable[int]) -> int:
        """Return how many rows to read at once, so that no compressed block is unpacked twice."""
        blocks = (getattr(self.columns[n].array.data, "chunks", None) or (0,) for n in columns)
        return max(min(CHUNK_ROWS, limits.CHUNK_ROWS), *map(max, blocks))

    def clocks_of(self, column: int, candidates: list[int]) -> list[int]:
        """Return those of some time columns that are as long as a column, and nearest to it."""
        own = self.columns[column]
        nearness = {
            n: _shared([_dotted(own.key).split("."), _dotted(self.columns[n].key).split(".")])
            for n in candidates
            if self.columns[n].rows == own.rows
        }
        return [n for n, each in nearness.items() if each == max(nearness.values())]

    @property
    def header(self) -> list[list[str]]:
        """The lines above the samples, as an exporter would write them."""
        first = max(self.columns, key=lambda each: kind_of(each.name.lower()) == "acceleration")
        lines = [[f"sampling rate {first.rate_hz:.9g} Hz"]] if first.rate_hz else []
        lines += [[f"start time {first.start}"]] if first.start else []
        names = [each.name or f"column {n}" for n, each in enumerate(self.columns, 1)]
        return lines + [names] * any(each.name for each in self.columns)

    def text(self, most_rows: int | None = None) -> Iterator[bytes]:
        """Yield the table, or its first rows, as the chunks of a CSV file."""
        if not self.columns:
            return
        everything, rows = range(len(self.columns)), max(each.rows for each in self.columns)
        rows, step = min(rows, most_rows or rows), max(200, CHUNK_ROWS // len(self.columns))
        lines: Iterable[Any] = self.header
        for start in range(0, rows, step):
            cells = self.read(everything, start, min(start + step, rows)).values()
            writer = csv.writer(text := io.StringIO(), lineterminator="\n")
            writer.writerows([*lines, *zip_longest(*map(as_text, cells))])
            lines = []
            yield text.getvalue().encode(errors="replace")

    def _rows(self, array: Array, start: int, stop: int) -> Any:
        shape, rows = array.data.shape, slice(min(start, stop), stop)
        try:
            values = array.data[:, rows].T if shape[0] < shape[-1] else array.data[rows]
        except (WearlabError, MemoryError):
            raise
        except Exception as error:  # each library has errors of its own
            raise WearlabError(f"{self.path} is damaged ({error}). Copy it anew.") from error
        is_scaled = (array.scale, array.zero) != (1, 0)
        return (values - float(array.zero)) * array.scale if is_scaled else values

    def _without_cases(self, series: dict[Key, Array]) -> dict[Key, Array]:
        """Return arrays of (case, sample, channel) as rows, with what is given for each case."""
        flat, cases = {}, (0, 0)
        for key, array in series.items():
            shape = [length for length in array.data.shape if length > 1]
            if len(shape) > 3 or array.data.dtype.kind in "cm":
                self.left_out[_dotted(key)] = "neither a series nor a table of real numbers"
            elif len(array.data.shape) < 3:
                flat[key] = array
            else:
                values = np.asarray(array.data[...]).reshape(shape)
                if len(shape) == 3:
                    values = values.swapaxes(1, 2) if shape[1] < shape[2] else values
                    cases, values = values.shape[:2], values.reshape(-1, values.shape[2])
                flat[key] = replace(array, data=values)
        if count := cases[0]:
            for key in [key for key, each in flat.items() if each.data.shape == (count,)]:
                flat[key] = replace(flat[key], data=flat[key].data[...].repeat(cases[1]))
            flat["case",] = Array(np.arange(1, count + 1).repeat(cases[1]))
            self.notes.append(cases_note(count))
        return flat


def cases_note(count: int) -> str:
    """Return the note on a file of separate cases."""
    return Note(
        "several_cases",
        "It holds {cases} separate cases, which were read one after the other. In a study, "
        "`split_by: [case]` makes each a recording.",
        cases=count,
    )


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


class _Attributes:
    """The single values and short lists of a file, by where they lie and by their plain name."""

    def __init__(self, values: dict[Key, Any]) -> None:
        self.entries = [(tuple(_dotted(key).split(".")), value) for key, value in values.items()]
        self._named: dict[re.Pattern[str], list[tuple[Key, str, str, Any]]] = {}

    def find(self, pattern: re.Pattern[str], key: Key, array: Array) -> Iterator[tuple[str, Any]]:
        """Yield the names and values that may be about an array, from the nearest to the top.

        Those in a group of settings elsewhere come last, unless they disagree.
        """
        for name, value in array.attributes.items():
            if pattern.fullmatch(_letters(name)):
                yield _letters(name), value
        path, kind = _dotted(key).split("."), kind_of(_letters(_dotted(key)))
        fitting = [each for each in self._matching(pattern) if each[2] in ("", kind)]
        above = [each for each in fitting if list(each[0]) == path[: len(each[0])]]
        for _, name, _, value in sorted(above, key=lambda e: (-len(e[0]), not e[2])):
            yield name, value
        depth = max((_shared([path, list(each[0])]) for each in fitting), default=0)
        others = [each for each in fitting if _shared([path, list(each[0])]) == depth]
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


def _columns(series: dict[Key, Array], attributes: _Attributes) -> list[Column]:
    """Return the columns of all arrays. That of samples has no names if nothing else has."""
    paths = [_dotted(key).split(".") for key in series]
    common = _shared([path[:-1] for path in paths])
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
    parts = [(title, (), min(shape) if len(shape) > 1 else 0)]
    if dtype.names and len(shape) == 1:
        widths = {name: dtype[name].shape for name in dtype.names if dtype[name].ndim < 2}
        parts = [(_dotted((sensor, n)), (n,), w[0] if w else 0) for n, w in widths.items()]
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
            names, is_numbered = _matrix_names(name, sensor, given, width)
        own = next((each for each in units if _is_list(each, len(names))), None)
        common = next((each for each in units if isinstance(each, str)), "")
        for n, each in enumerate(names):
            unit = own[n] if own else common if _takes_unit(each, array, common) else ""
            each = _cell(f"{each} ({unit})" if unit and "(" not in each else each)
            yield each, (*index, n) if width else index, is_numbered


def _check_width(columns: int) -> None:
    if columns > limits.MAX_COLUMNS:
        raise ContentError(f"has more than the limit of {limits.MAX_COLUMNS} columns.")


def _matrix_names(name: str, sensor: str, given: Any, width: int) -> tuple[list[str], bool]:
    if given:
        is_own = any(_SENSOR.search(each.lower()) for each in given) and _is_neutral(sensor)
        return [_dotted(("" if is_own else sensor, each)) for each in given], False
    if width == 3 and ((kind_of(_letters(name)) and len(name) > 1) or not _is_neutral(name)):
        return [f"{name}.{axis}" for axis in "xyz"], False
    return [_dotted((name, str(n))) for n in range(1, width + 1)], True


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
                is_clear = pattern is _RATE or name.endswith("s") or number < 1  # else s or ms?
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


def _series_among(arrays: dict[Key, Array]) -> dict[Key, Array]:
    """Return the arrays that hold samples, or a value for each case; not settings or names."""
    shapes = [each.data.shape for each in arrays.values()]
    fewest = max(2, min(_MIN_ROWS, max(chain(*shapes), default=0)))
    cases = {shape[:1] for shape in shapes if len(shape) == 3}

    def is_series(key: Key, array: Array) -> bool:
        if array.data.shape in cases or "rate" in array.attributes:
            return True
        return max(array.data.shape, default=0) >= fewest and not _is_names(key, array)

    return {key: each for key, each in arrays.items() if _size(each) and is_series(key, each)}


def _is_names(key: Key, array: Array) -> bool:
    """Tell a list of the columns' names from a column of text, however many there are."""
    is_text = array.data.dtype.kind in "OSU" and len(array.data.shape) == 1 and _size(array) < 500
    name = _letters(_dotted(key).rpartition(".")[2])
    if not (is_text and name and (_COLUMNS.fullmatch(name) or _UNIT.fullmatch(name))):
        return False
    return "unit" in name or len(set(as_text(array.data[...]))) == _size(array)


def _is_neutral(name: str) -> bool:
    return not re.search("(?i)acc|gyr|angular|magn|grav|wrist|ankle|hip|chest|back|foot", name)


def _is_list(value: Any, length: int) -> bool:
    return isinstance(value, list) and len(value) == length and isinstance(value[0], str)


def _plain(array: Array) -> Any:
    values = np.asarray(array.data[...]).ravel()
    cells = as_text(values) if values.dtype.kind in "OSUM" else values.tolist()
    return cells[0] if len(cells) == 1 else cells


def _size(array: Array) -> int:
    return math.prod(array.data.shape)


def _shared(paths: list[list[str]]) -> int:
    return len(list(takewhile(lambda same: len(set(same)) == 1, zip(*paths, strict=False))))


def _dotted(key: Iterable[str]) -> str:
    return ".".join(filter(None, key))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
