"""The arrays in NumPy, MATLAB, HDF5, EDF and unisens files. Long ones stay on disk until read."""

import io
import math
import re
import struct
import warnings
import weakref
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
from isal import isal_zlib

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.containers.tree import (
    Array,
    ContentError,
    Unreadable,
    check_count,
    check_depth,
    check_size,
)
from wearlab.read.source import Source

UNISENS = "unisens.xml"
_SMALL_BYTES = 1 << 20  # read at once, so that no file stays open
_MI_MATRIX, _MI_COMPRESSED = 14, 15
_MI_TYPES = {*range(1, 8), 9, 12, 13, _MI_MATRIX, 16, 17, 18}
_MX_CELL, _MX_STRUCT, _MX_OBJECT, _MX_SPARSE, _MX_FUNCTION, _MX_OPAQUE = 1, 2, 3, 5, 16, 17


class _RawArray:
    """An array that lies row after row, or column after column, from an offset in a file."""

    def __init__(
        self, source: Source, offset: int, dtype: Any, shape: tuple[int, ...], order: Any = "C"
    ) -> None:
        self.source, self.offset, self.order = source, offset, order
        self.dtype, self.shape = np.dtype(dtype), shape
        self._file: IO[bytes] | None = None
        self._whole: Any = None
        if offset + math.prod(shape) * self.dtype.itemsize > source.size:
            raise ContentError("ends before its array does. Copy it anew.")

    def __getitem__(self, key: Any) -> Any:
        if self.source.size > _SMALL_BYTES and isinstance(key, slice) and self.order == "C":
            start, stop, _ = key.indices(self.shape[0])
            if self._file is None:  # kept open, since a compressed file can only be read onwards
                self._file = self.source.opener()
                weakref.finalize(self, self._file.close)
            return self._read(self._file, start, (stop - start, *self.shape[1:]))
        if self.source.size > _SMALL_BYTES and (path := self.source.on_disk):
            return np.memmap(path, self.dtype, "r", self.offset, self.shape, self.order)[key].copy()
        if self._whole is None:
            with self.source.open() as file:
                self._whole = self._read(file, 0, self.shape)
        return self._whole[key]

    def _read(self, file: IO[bytes], row: int, shape: tuple[int, ...]) -> Any:
        file.seek(self.offset + row * math.prod(shape[1:]) * self.dtype.itemsize)
        content = file.read(math.prod(shape) * self.dtype.itemsize)
        return np.frombuffer(content, self.dtype).reshape(shape, order=self.order)


def read_npy(source: Source, notes: list[str]) -> Array | Unreadable:
    """Return the array of a `.npy` file. Python objects are never unpickled."""
    npy = np.lib.format
    with source.open() as file:
        is_first = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, is_fortran, dtype = header(file)
        offset = file.tell()
    if dtype.hasobject:
        return Unreadable("pickled Python objects, which could run code; save plain arrays")
    return Array(_RawArray(source, offset, dtype, shape, "F" if is_fortran else "C"))


def read_npz(source: Source, notes: list[str]) -> dict[str, Any]:
    """Return the arrays of a `.npz` file."""
    members = (source.members() or {}).items()
    return {name.removesuffix(".npy"): read_npy(each, notes) for name, each in members}


def read_matlab(source: Source, notes: list[str]) -> dict[str, Any]:
    """Return the variables of a MAT file of version 4 to 7."""
    from scipy.io import loadmat

    check_size(source.size, source.size, limits.MAX_UNPACKED_BYTES)
    with source.open() as file:
        content = file.read()
    objects: dict[str, Unreadable] = {}
    if 0 not in content[:4]:  # else version 4, which has plain matrices only
        content = _checked_matlab(content, objects)
    with warnings.catch_warnings(action="ignore"):  # of the objects, which all have one name
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    named = {name: each for name, each in variables.items() if not name.startswith(("__", "None"))}
    return _without_objects(named) | objects


def _checked_matlab(content: bytes, objects: dict[str, Unreadable]) -> bytes:
    """Return a MAT file uncompressed if it is within the limits, and gather its objects."""
    order = "<" if content[126:128] == b"IM" else ">"
    elements, start, total = [content[:128]], 128, 0
    while start + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        element, start = content[start : start + 8 + size], start + 8 + size
        if kind == _MI_COMPRESSED:
            tag = isal_zlib.decompressobj().decompress(element[8:4096], 8)
            size = struct.unpack(f"{order}II", tag)[1]
            check_size(total + size, len(content), limits.MAX_UNPACKED_BYTES)
            element = isal_zlib.decompressobj().decompress(memoryview(element)[8:], size + 8)
        total += size
        _check_matrices(memoryview(element), order, objects, 0)
        elements.append(element)
    return b"".join(elements)


def _check_matrices(data: memoryview, order: str, objects: dict[str, Any], depth: int) -> None:
    """Refuse what SciPy would crash on, or exhaust the memory on."""
    check_depth(depth)
    for kind, content in _elements(data, order):
        if kind != _MI_MATRIX or not len(content):
            continue
        (_, flags), (_, second), *others = _elements(content, order)
        (bits,) = struct.unpack_from(f"{order}I", flags)
        what, is_complex = bits & 0xFF, bool(bits & 0x800)
        if _MX_OBJECT < what < _MX_FUNCTION:  # a name, then the real and any imaginary values
            kinds = [kind for kind, _ in others[1:]]
            expected = 1 + 2 * (what == _MX_SPARSE) + is_complex
            if len(kinds) < expected or _MI_MATRIX in kinds or len(second) < 8:
                raise ValueError("an array lacks its shape or its values")
        if what == _MX_OPAQUE:  # its name, the system of its type, and its class
            name, kind_of_object = (bytes(e).decode("latin-1") for e in (second, others[1][1]))
            objects[name or f"object {len(objects) + 1}"] = _matlab_object(kind_of_object)
        has_cells = what in (_MX_CELL, _MX_STRUCT, _MX_OBJECT)
        if has_cells and math.prod(np.frombuffer(second, f"{order}u4").tolist()) > len(content):
            raise ValueError("a cell or struct array is larger than its content")
        if has_cells or what in (_MX_FUNCTION, _MX_OPAQUE):
            _check_matrices(content, order, objects, depth + 1)


def _elements(data: memoryview, order: str) -> list[tuple[int, memoryview]]:
    elements, start = [], 0
    while start + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind & 0xFFFF not in _MI_TYPES:
            raise ValueError(f"it has data of the unknown type {kind & 0xFFFF}")
        if kind >> 16:  # up to four bytes share eight with their tag
            elements.append((kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)]))
            size = 0
        elif start + 8 + size > len(data):
            raise ValueError("it ends within a variable")
        else:
            elements.append((kind, data[start + 8 : start + 8 + size]))
        start += 8 + size + -size % 8
    return elements


def _without_objects(node: Any) -> Any:
    from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque, mat_struct

    if isinstance(node, MatlabFunction | MatlabObject | MatlabOpaque):
        return None
    if isinstance(node, mat_struct):
        node = {name: each for name, each in vars(node).items() if name != "_fieldnames"}
    if isinstance(node, np.ndarray) and node.dtype == object:
        node = node.tolist()
    if isinstance(node, dict):
        return {name: _without_objects(each) for name, each in node.items()}
    return [_without_objects(each) for each in node] if isinstance(node, list) else node


def _matlab_object(kind: str) -> Unreadable:
    way = "writetimetable" if kind == "timetable" else "writetable" if kind == "table" else ""
    advice = f"export it with {way}" if way else "save it as a plain array"
    return Unreadable(f"a MATLAB {kind[:40]}, which only MATLAB can read; {advice}")


def read_hdf5(source: Source, notes: list[str]) -> Any:
    """Return the groups, datasets and attributes of an HDF5 file, or a MAT file of version 7.3."""
    import h5py

    path = source.on_disk if source.size > _SMALL_BYTES else None
    file = h5py.File(path or io.BytesIO(b"".join(source.chunks())), "r")
    return _Hdf5Walk(file, source.size).visit(file["/"], 0)


class _Hdf5Walk:
    """Visits each group and dataset once, and follows no link to another file."""

    def __init__(self, file: Any, stored_bytes: int) -> None:
        self.file, self.stored_bytes, self.seen = file, stored_bytes, set[Any]()

    def visit(self, node: Any, depth: int) -> Any:
        """Return a group as a mapping with its attributes, or a dataset as an array or a value."""
        import h5py

        check_depth(depth)
        if node.id in self.seen or not isinstance(node, h5py.Group | h5py.Dataset):
            return None
        self.seen.add(node.id)
        check_count(len(self.seen))
        attributes = _hdf5_attributes(node)
        if "MATLAB_object_decode" in attributes:
            return _matlab_object(str(attributes.get("MATLAB_class")))
        if isinstance(node, h5py.Dataset):
            return self._dataset(node, attributes, depth)
        links = {name: node.get(name, getlink=True) for name in node if not name.startswith("#")}
        names = [name for name, link in links.items() if isinstance(link, h5py.HardLink)]
        group = {name: self.visit(node[name], depth + 1) for name in names}
        return _of_pandas(group) if "pandas_type" in attributes else attributes | group

    def _dataset(self, node: Any, attributes: dict[str, Any], depth: int) -> Any:
        import h5py

        if node.external or node.is_virtual:
            return Unreadable("stored in other files, which are not opened")
        if node.shape is None or attributes.get("MATLAB_empty"):
            return None
        cells = max(node.size, math.prod(node.chunks or ()))
        check_size(cells * node.dtype.itemsize, self.stored_bytes)
        if h5py.check_ref_dtype(node.dtype):  # a cell array, or a field of a struct array
            check_count(node.size)
            return [self.visit(self.file[each], depth + 1) for each in np.ravel(node[()]) if each]
        if attributes.get("MATLAB_class") == "char":
            return node[()].T.astype("<u2").tobytes().decode("utf-16-le", "replace")
        if node.dtype == object and not h5py.check_string_dtype(node.dtype):
            return Unreadable("rows of different lengths")
        is_single = node.size == 1 and not node.dtype.names
        return _plain(node[()]) if is_single else Array(node, attributes)


def _hdf5_attributes(node: Any) -> dict[str, Any]:
    attributes = {}
    for name in node.attrs:
        with suppress(OSError, TypeError):  # of a type that NumPy lacks
            attributes[name] = _plain(node.attrs[name])
    return {name: value for name, value in attributes.items() if value is not None}


def _plain(value: Any) -> Any:
    """Return a number, a text or a list of texts as Python has it; None for anything else."""
    cells = np.ravel(value)[: limits.MAX_COLUMNS].tolist()
    cells = [each.decode(errors="replace") if isinstance(each, bytes) else each for each in cells]
    if len(cells) == 1 and isinstance(cells[0], str | int | float):
        return cells[0]
    return cells if cells and all(isinstance(each, str) for each in cells) else None


def _of_pandas(group: dict[str, Any]) -> dict[str, Any]:
    """Return a data frame as `to_hdf` writes it: an index, and a matrix for each type."""
    if isinstance(table := group.get("table"), Array):  # whose names are pickled, as plain text
        kinds = {
            name: str(table.attributes.get(f"{name}_kind")) for name in table.data.dtype.names or ()
        }
        fields = {name: re.findall(r"V(.+)\np\d", kind) for name, kind in kinds.items()}
        fields["index"] = ["time" if "datetime" in kinds["index"] else "index"]
        return {"data": Array(table.data, {"field_columns": fields})}
    frame: dict[str, Any] = {}
    if isinstance(index := group.get("axis1"), Array):
        dates = re.match(r"datetime64(\[\w+\])?", str(index.attributes.get("kind")))
        unit = (dates[1] or "[ns]")[1:-1] if dates else ""
        name = "time" if dates else index.attributes.get("name", "N.")
        frame["index" if name == "N." else name] = Array(index.data, {"unit": unit})
    for name, block in group.items():
        if name.endswith("_values") and isinstance(block, Array):
            items = group[name.replace("_values", "_items")]
            names = _plain(items.data[()] if isinstance(items, Array) else items)
            key = names if isinstance(names, str) else "data" + "_" * len(frame)
            frame[key] = Array(block.data, {"columns": names})
    return frame


@dataclass
class _EdfSignal:
    """A signal in physical units. The file is opened for each read, which frees its mapping."""

    load: Callable[[], Any]
    number: int
    shape: tuple[int]
    dtype = np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        start, stop, _ = (slice(None) if key is ... else key).indices(self.shape[0])
        signal = self.load().signals[self.number]
        rate_hz = signal.sampling_frequency
        with warnings.catch_warnings(action="ignore"):
            return (
                signal.get_data_slice(start / rate_hz, stop / rate_hz)
                if stop > start
                else np.empty(0)
            )


def read_edf(source: Source, notes: list[str]) -> dict[str, Any]:
    """Return the signals of an EDF, EDF+ or BDF file."""
    import edfio

    is_bdf = source.magic().startswith(b"\xff")
    read: Any = edfio.read_bdf if is_bdf else edfio.read_edf
    path = source.on_disk if source.size > _SMALL_BYTES and not is_bdf else None
    with warnings.catch_warnings(record=True, action="always") as caught:
        edf = read(path or b"".join(source.chunks()), header_encoding="latin-1")
    notes += [Note("damaged_file", "{text}", text=str(each.message)) for each in caught]
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        raise ContentError("is an EDF+D file with pauses, which is not read. Convert it to EDF+C.")

    def load() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return read(path, header_encoding="latin-1") if path else edf

    tree: dict[str, Any] = {}
    with suppress(ValueError):  # the date may be withheld
        tree["start"] = edf.startdatetime.isoformat()
    for number, signal in enumerate(edf.signals):
        name = signal.label if signal.label not in tree else f"{signal.label} {number + 1}"
        data = _EdfSignal(load, number, (edf.num_data_records * signal.samples_per_data_record,))
        attributes = {"unit": signal.physical_dimension, "rate": signal.sampling_frequency}
        tree[name] = Array(data, attributes)
    return tree


def unisens_entry(source: Source) -> tuple[Any, Any] | None:
    """Return the root of the `unisens.xml` beside a file, and its entry if it is a signal."""
    if not (index := source.sibling(UNISENS)):
        return None
    text = index.magic(limits.MAX_LINE_BYTES * 16)
    if b"<!ENTITY" in text.replace(b"\0", b""):
        raise WearlabError(f"{index.path} defines XML entities, which are not read.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise WearlabError(f"{index.path} is damaged ({error}).") from error
    entries = root.iterfind("{*}signalEntry")
    return next(((root, each) for each in entries if each.get("id") == source.path.name), None)


def read_unisens(source: Source, notes: list[str]) -> dict[str, Any]:
    """Return a signal of a unisens folder, as Movisens' devices write it, in physical units."""
    found = unisens_entry(source)
    assert found
    root, entry = found
    names = [each.get("name", "") for each in entry.iterfind("{*}channel")]
    if (text := entry.find("{*}csvFileFormat")) is not None:
        content = b"".join(source.chunks()).replace(text.get("separator", ";").encode(), b" ")
        content = content.replace(text.get("decimalSeparator", ".").encode(), b".")
        data: Any = np.loadtxt(io.BytesIO(content), ndmin=2, encoding="utf-8-sig")
    else:
        binary = entry.find("{*}binFileFormat")
        is_big = binary is not None and binary.get("endianess", "").upper() == "BIG"
        kind = entry.get("dataType", "").replace("float", "float32")
        dtype = np.dtype(kind).newbyteorder(">" if is_big else "<")
        data = _RawArray(
            source, 0, dtype, (source.size // dtype.itemsize // len(names), len(names))
        )
    attributes = {"columns": names, "unit": entry.get("unit", ""), "rate": entry.get("sampleRate")}
    scale, zero = float(entry.get("lsbValue", 1)), float(entry.get("baseline", 0))
    name = names[0] if len(names) == 1 else "data"
    return {"start": root.get("timestampStart"), name: Array(data, attributes, scale, zero)}
