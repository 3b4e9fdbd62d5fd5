"""The groups and datasets in HDF5 files, also as MATLAB and pandas write them."""

import io
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from wearlab.read import limits
from wearlab.read.containers.matlab import matlab_object
from wearlab.read.containers.tree import (
    Array,
    Unreadable,
    check_count,
    check_depth,
    check_size,
)
from wearlab.read.source import Source


def read_hdf5(source: Source, notes: list[str]) -> Any:
    """Return the groups, datasets and attributes of an HDF5 file, or a MAT file of version 7.3."""
    import h5py

    path = source.on_disk if source.size > limits.SMALL_FILE_BYTES else None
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
            return matlab_object(str(attributes.get("MATLAB_class")))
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
        return _plain(node[()]) if is_single else Array(node, attributes, *_packing(attributes))


def _packing(attributes: dict[str, Any]) -> tuple[float, float]:
    """Return the scale and the zero of counts, as netCDF's conventions or NWB give them."""
    for names in (("scale_factor", "add_offset"), ("conversion", "offset")):
        scale, offset = (attributes.get(name, 0) for name in names)
        if scale and isinstance(scale, int | float) and isinstance(offset, int | float):
            return scale, -offset / scale
    return 1.0, 0.0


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
