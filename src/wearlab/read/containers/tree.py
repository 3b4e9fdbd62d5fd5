"""A container's content as named arrays, however it nests its groups, lists and records."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeGuard

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.read import limits
from wearlab.read.table.dates import Moments, is_moment
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, kind_of
from wearlab.read.table.layout import is_value

Key = tuple[str, ...]  # the names from the file's top down to an array

TIME_NAME = re.compile(r"(?i)^(t|ts)$|time(?!.?(zone|start))|stamp(?!.?start)|elapsed")
_AXIS_NAME = re.compile(r"(?i)(^|[\W_]|acc|accel|gyro?|mag)[xyz]$|^[xyz][\W_]")
_NAMING_KEYS = ("sensor", "name", "type", "sensor_type", "sensorType", "sensorName")
_VECTOR_LENGTHS = (3, 4, 6, 7, 9)
_FEW = 64
_LONGEST_PACKET = 50  # samples; longer ones must follow each other evenly to count as one series
_RAREST_KEY = 0.02  # of the records


class ContentError(Exception):
    """A container cannot be read; the message goes on from the file's name."""


@dataclass(frozen=True)
class Array:
    """An array that may still be on disk. Its values are `(data - zero) * scale`.

    Attributes:
        data: Has `shape` and `dtype`, and is sliced as a NumPy array is.
        attributes: What the file says of it alone, such as its `unit`, `rate` or `columns`.
    """

    data: Any
    attributes: dict[str, Any] = field(default_factory=dict)
    scale: float = 1.0
    zero: float = 0.0

    @property
    def size(self) -> int:
        """The number of its cells."""
        return math.prod(self.data.shape)


@dataclass(frozen=True)
class Unreadable:
    """Stands for something that a file holds and that is not read, such as a MATLAB timetable."""

    what: str


def check_depth(depth: int) -> None:
    """Refuse what lies deeper in a file than the limit."""
    if depth > limits.MAX_NESTING:
        raise ContentError(f"is nested deeper than the limit of {limits.MAX_NESTING} levels.")


def check_count(count: int) -> None:
    """Refuse more arrays, groups and single values than the limit."""
    if count > limits.MAX_ARRAYS:
        raise ContentError(f"holds more than the limit of {limits.MAX_ARRAYS} arrays.")


def check_size(size: int, stored: int, most: int = limits.MAX_FILE_BYTES) -> None:
    """Refuse `size` bytes of content in a file of `stored` bytes if they are past the limits."""
    if size > (most := min(most, limits.most_unpacked(stored))):
        raise ContentError(
            f"holds more than the limit of {most >> 20} MiB for its size and format. "
            "If it is a real recording, split it or save it uncompressed."
        )


def leaves(node: Any, key: Key = (), depth: int = 0) -> Iterator[tuple[Key, Any]]:
    """Yield each `Array`, `Unreadable` and single value among nested mappings and lists."""
    check_depth(depth)
    if isinstance(node, np.ndarray) and (node.dtype == object or not node.ndim):
        node = node.tolist()
    if isinstance(node, dict):
        for name, value in _unindexed(node).items():
            yield from leaves(value, _below(key, name), depth + 1)
    elif isinstance(node, list) and node:
        yield from leaves(_of_list(node, depth), key, depth + 1)
    elif isinstance(node, np.ndarray | Array):
        yield key, _under_header(node if isinstance(node, Array) else Array(node))
    elif node is not None and not isinstance(node, list):
        yield key, node


def _under_header(array: Array) -> Array:
    """Return a matrix of cells whose first row has names as the rows below, with those names."""
    shape = array.data.shape
    if len(shape) != 2 or shape[0] <= shape[1] or array.data.dtype.kind not in "OU":
        return array
    names, first = ([str(cell) for cell in row] for row in array.data[:2])
    if any(map(is_value, names)) or not any(map(is_value, first)):
        return array
    return Array(array.data[...][1:], array.attributes | {"columns": names})


def _below(key: Key, name: Any) -> Key:
    return (*key, str(name)) if name != "" else key


def _unindexed(node: dict[Any, Any]) -> dict[Any, Any]:
    """Return samples that are keyed by their row number, time or id as lists of them."""
    first = next(iter(node.values()), None)
    if _is_indexed(node):
        index, lists = node, {"": list(node.values())}
    elif _is_indexed(first) and all(
        isinstance(each, dict) and list(each) == list(first) for each in node.values()
    ):  # as pandas writes its columns
        index, lists = first, {name: list(each.values()) for name, each in node.items()}
    else:
        return node
    name = str(next(iter(index)))
    is_time = is_moment(name) or re.fullmatch(r"\d{10,}(\.\d*)?", name)
    return {"time": list(index)} | lists if is_time else lists


def _is_indexed(node: Any) -> TypeGuard[dict[Any, Any]]:
    if not (isinstance(node, dict) and len(node) > _FEW):
        return False
    kinds = set(map(type, node.values())) - {type(None), int}
    return len(kinds) <= 1 and _is_sample(next(iter(node.values())), 0)


def _is_sample(node: Any, depth: int) -> bool:
    """Tell a value, a vector or a record of such from anything that holds a series."""
    if isinstance(node, dict):
        return depth < 3 and all(_is_sample(each, depth + 1) for each in node.values())
    if isinstance(node, list):
        return len(node) <= max(_VECTOR_LENGTHS)
    return not isinstance(node, Array | Unreadable | np.ndarray)


def _of_list(items: list[Any], depth: int) -> Any:
    """Return a list as an array, or as the mapping of its records' fields."""
    first = next((each for each in items if each is not None), None)
    if isinstance(first, dict):
        records = [each for each in items if isinstance(each, dict)]
        return records[0] if len(items) == 1 else _of_records(records, depth)
    if isinstance(first, list) and not (first and isinstance(first[0], dict)):
        with suppress(ValueError, TypeError, OverflowError):
            return Array(_numbers(items))
        if all(isinstance(each, list) and len(each) == len(first) for each in items):
            cells = _objects(list(chain.from_iterable(items)))
            if not any(isinstance(each, list | dict) for each in first):
                return Array(cells.reshape(len(items), -1))
    if isinstance(first, list | np.ndarray | Array | Unreadable):
        if len(items) > _FEW:
            return Unreadable(f"{len(items)} lists that are no rows of one table")
        return first if len(items) == 1 else dict(enumerate(items, 1))
    return _column(items)


def _numbers(rows: list[Any]) -> Floats:
    width = len(rows[0])
    if width and type(rows[0][0]) in (int, float) and set(map(len, rows)) == {width}:
        with suppress(TypeError):  # twice as fast, but None is no number here
            flat = np.fromiter(chain.from_iterable(rows), float, width * len(rows))
            return flat.reshape(-1, width)
    if any(isinstance(each, str) for each in rows[0]):
        raise TypeError
    return np.array(rows, float)


def _objects(cells: list[Any]) -> Any:
    return np.fromiter(cells, object, len(cells))


def _column(cells: list[Any]) -> Array:
    if not isinstance(next((each for each in cells if each is not None), None), str):
        with suppress(ValueError, TypeError, OverflowError):
            return Array(np.fromiter(cells, float, len(cells)))
    return Array(_objects(cells))


def _of_records(records: list[dict[Any, Any]], depth: int) -> dict[Any, Any]:
    """Return each field of some records as a column, or the records of each sensor apart."""
    check_depth(depth)
    first, later = records[0], set().union(*records[1:_FEW])
    if len(records) > _FEW and 2 * len(first.keys() & later) < len(first) and _is_sample(first, 0):
        return first | {"": records[1:]}  # settings, above the samples
    for key in (key for key in _NAMING_KEYS if isinstance(first.get(key), str)):
        names = [str(each.get(key)) for each in records]
        distinct = set(names)
        if 1 < len(distinct) <= min(_FEW, len(records) / 4) and any(
            kind_of(name.lower()) in (ACCELERATION, GYROSCOPE) for name in distinct
        ):
            apart: dict[Any, Any] = {}
            for name, record in zip(names, records, strict=True):
                apart.setdefault(name, []).append(record)
            return apart
    fields = dict(_fields(records, (), depth))
    series = {key: cells for key, cells in fields.items() if _is_series(key[-1], cells)}
    singles = {key: cells for key, cells in fields.items() if key not in series}
    tree: dict[Any, Any] = {".".join(key): cells for key, cells in singles.items()}
    for path, cells in series.items():
        if (samples := _of_packets(path, cells, singles)) is None:
            return _one_by_one(records)
        tree[".".join(path)] = samples
    return tree


def _fields(records: list[Any], key: Key, depth: int) -> Iterator[tuple[Key, list[Any]]]:
    """Yield the cells of each field that is not rare, also within nested records."""
    check_depth(depth + len(key))
    names: Any = records[0]
    if not set().union(*records) <= names.keys() or len(names) > _FEW:
        counts = Counter(chain.from_iterable(records))
        names = [name for name, count in counts.items() if count >= _RAREST_KEY * len(records)]
    for name in names:
        cells = [each.get(name) for each in records]
        if isinstance(next((each for each in cells if each is not None), None), dict):
            inner = [each if isinstance(each, dict) else {} for each in cells]
            yield from _fields(inner, (*key, str(name)), depth)
        else:
            yield (*key, str(name)), cells


def _is_series(name: str, cells: list[Any]) -> bool:
    """Tell a field with several samples in each record from one with a value or a vector."""
    first = next((each for each in cells if each is not None), None)
    if not isinstance(first, list | np.ndarray | Array):
        return False
    if isinstance(first, Array) or len(first) not in _VECTOR_LENGTHS or _AXIS_NAME.search(name):
        return True
    return isinstance(first[0], list | dict | np.ndarray)


def _of_packets(key: Key, cells: list[Any], singles: dict[Key, list[Any]]) -> Any:
    """Return the samples of consecutive packets with any times; None if they may be trials."""
    if any(isinstance(each, Array) for each in cells):
        return None
    packets = [each if isinstance(each, list | np.ndarray) else () for each in cells]
    samples = list(
        chain.from_iterable(p.tolist() if isinstance(p, np.ndarray) else p for p in packets)
    )
    if not samples or TIME_NAME.search(key[-1]):
        return samples
    if isinstance(samples[0], dict) and any(TIME_NAME.search(str(name)) for name in samples[0]):
        return samples
    clocks = [k for k in singles if TIME_NAME.search(k[-1]) and k[:-1] == key[: len(k) - 1]]
    counts = np.array([len(each) for each in packets])
    for clock in sorted(clocks, key=len, reverse=True):
        if (times := _spread(singles[clock], counts)) is not None:
            return {clock[-1]: times, "": samples}
    return samples if counts.max() <= _LONGEST_PACKET else None


def _spread(cells: list[Any], counts: Ints) -> Floats | None:
    """Return each sample's time, from that of the first in its packet. A pause stays one."""
    try:
        stamps = np.array(cells, float)
    except (ValueError, TypeError):
        stamps = Moments.parse([str(each) for each in cells]).readings(None)[0]
    stamps, counts = stamps[counts > 0], counts[counts > 0]
    steps = np.diff(stamps) / counts[:-1]
    if len(steps) < 2 or not (usual := np.nanmedian(steps)) > 0:
        return None
    if counts.max() > _LONGEST_PACKET and np.mean(np.abs(steps / usual - 1) < 0.2) < 0.8:
        return None
    steps = np.append(np.where((steps > 0) & (steps < 1.5 * usual), steps, usual), usual)
    within = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    return stamps.repeat(counts) + within * steps.repeat(counts)


def _one_by_one(records: list[dict[Any, Any]]) -> dict[Any, Any]:
    """Return records that each hold whole series, such as trials, by their names or numbers."""
    for key in (*_NAMING_KEYS, "label", "id"):
        names = [each.get(key) for each in records]
        if all(isinstance(name, str) for name in names) and len(set(names)) == len(names):
            return dict(zip(names, records, strict=True))
    return {f"record{number}": each for number, each in enumerate(records, 1)}
