"""The variables in MAT files of version 4 to 7. Those of version 7.3 are HDF5 files."""

import io
import math
import struct
import warnings
from typing import Any

import numpy as np
from isal import isal_zlib

from wearlab.read import limits
from wearlab.read.containers.tree import (
    Unreadable,
    check_depth,
    check_size,
)
from wearlab.read.source import Source

_MI_MATRIX, _MI_COMPRESSED = 14, 15
_MI_TYPES = {*range(1, 8), 9, 12, 13, _MI_MATRIX, 16, 17, 18}
_MX_CELL, _MX_STRUCT, _MX_OBJECT, _MX_SPARSE, _MX_FUNCTION, _MX_OPAQUE = 1, 2, 3, 5, 16, 17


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
            objects[name or f"object {len(objects) + 1}"] = matlab_object(kind_of_object)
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


def matlab_object(kind: str) -> Unreadable:
    """Return what stands for an object of a MATLAB class, with the way to export it."""
    way = "writetimetable" if kind == "timetable" else "writetable" if kind == "table" else ""
    advice = f"export it with {way}" if way else "save it as a plain array"
    return Unreadable(f"a MATLAB {kind[:40]}, which only MATLAB can read; {advice}")
