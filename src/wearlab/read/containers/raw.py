"""Arrays that lie plainly in a file, and stay there until read: NumPy's and unisens'."""

import io
import math
import weakref
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.containers.tree import (
    Array,
    ContentError,
    Unreadable,
)
from wearlab.read.source import Source

UNISENS = "unisens.xml"


class RawArray:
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
        is_large = self.source.size > limits.SMALL_FILE_BYTES
        if is_large and isinstance(key, slice) and self.order == "C":
            start, stop, _ = key.indices(self.shape[0])
            if self._file is None:  # kept open, since a compressed file can only be read onwards
                self._file = self.source.opener()
                weakref.finalize(self, self._file.close)
            return self._read(self._file, start, (stop - start, *self.shape[1:]))
        if is_large and (path := self.source.on_disk):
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
    return Array(RawArray(source, offset, dtype, shape, "F" if is_fortran else "C"))


def read_npz(source: Source, notes: list[str]) -> dict[str, Any]:
    """Return the arrays of a `.npz` file."""
    members = (source.members() or {}).items()
    return {name.removesuffix(".npy"): read_npy(each, notes) for name, each in members}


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
        data = RawArray(source, 0, dtype, (source.size // dtype.itemsize // len(names), len(names)))
    attributes = {"columns": names, "unit": entry.get("unit", ""), "rate": entry.get("sampleRate")}
    scale, zero = float(entry.get("lsbValue", 1)), float(entry.get("baseline", 0))
    name = names[0] if len(names) == 1 else "data"
    return {"start": root.get("timestampStart"), name: Array(data, attributes, scale, zero)}
