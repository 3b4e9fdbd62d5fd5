"""Reading what skops saved as plain data, without importing or building anything that it names."""

import io
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zipfile import ZipFile

import numpy as np

TREE = "sklearn.tree._tree.Tree"
_SCHEMA = "schema.json"
_OLDEST_PROTOCOL = 2  # skops reads earlier ones with fewer checks
_MAX_REPEATS = 50  # skops saves an array once, however often it is used


@dataclass(frozen=True, eq=False)
class Described:
    """An object that has not been built: its class's path, its state, and any arguments."""

    path: str
    state: Any
    arguments: Any = ()


@dataclass
class Payload:
    """The bytes of an object of another library."""

    data: bytes

    @cached_property
    def content(self) -> Any:
        """The object, with a `Described` for all but containers, arrays and plain values."""
        return self._reader.root

    @property
    def objects(self) -> list[Described]:
        """Every `Described` in the content."""
        return self._reader.objects

    @property
    def scikit_versions(self) -> set[str]:
        """The versions of scikit-learn that its estimators name."""
        states = [each.state for each in self.objects if isinstance(each.state, dict)]
        return {str(state["_sklearn_version"]) for state in states if "_sklearn_version" in state}

    def unshared(self) -> bytes:
        """Return the bytes without the objects' numbers, by which one could stand in for another.

        skops then builds just what `content` shows.
        """
        archive, result = self._reader.archive, io.BytesIO()
        schema = json.loads(archive.read(_SCHEMA), object_hook=_unnumbered)
        with ZipFile(result, "w") as copy:
            for name in set(archive.namelist()):
                copy.writestr(name, json.dumps(schema) if name == _SCHEMA else archive.read(name))
        return result.getvalue()

    @cached_property
    def _reader(self) -> "_Reader":
        return _Reader(self.data)


def _unnumbered(node: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key != "__id__"}


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.archive, self.left = ZipFile(io.BytesIO(data)), _MAX_REPEATS * len(data)
        if sum(member.file_size for member in self.archive.infolist()) > len(data):
            raise ValueError("an estimator is packed, and might unpack to any size")
        self.objects: list[Described] = []
        schema = json.loads(self.archive.read(_SCHEMA))
        if schema["protocol"] < _OLDEST_PROTOCOL:
            raise ValueError("an estimator is in a form that wearlab never saved")
        self.root = self.read(schema)

    def read(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.read(each) for each in node]
        if not isinstance(node, dict):
            return node
        if "__loader__" not in node:
            return {key: self.read(each) for key, each in node.items()}
        path, content = f"{node['__module__']}.{node['__class__']}", node.get("content")
        match node["__loader__"]:
            case "JsonNode":
                return json.loads(node["content"])
            case "NdArrayNode" if node["type"] == "numpy":
                return self._array(self._file(node))[()]
            case "DictNode" | "ListNode" | "TupleNode" | "NdArrayNode":
                return self.read(content)
            case "SparseMatrixNode":
                content = self._sparse(self._file(node))
            case _:
                content = self.read(content)
        path = TREE if node["__loader__"] == "TreeNode" else path
        self.objects.append(Described(path, content, self.read(node.get("__reduce__", {}))))
        return self.objects[-1]

    def _file(self, node: dict[str, Any]) -> bytes:
        data = self.archive.read(node["file"])
        if (left := self.left - len(data)) < 0:
            raise ValueError("an estimator repeats its arrays too often")
        self.left = left
        return data

    def _sparse(self, data: bytes) -> dict[str, Any]:
        archive = ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > _MAX_REPEATS**2 * len(data):
            raise ValueError("a sparse matrix unpacks to too much")
        return {name: self._array(archive.read(name)) for name in archive.namelist()}

    def _array(self, data: bytes) -> Any:
        """Read a .npy file; unlike `np.load`, allocate nothing on its header's word."""
        stream = io.BytesIO(data)
        version = np.lib.format.read_magic(stream)
        read = np.lib.format.read_array_header_1_0
        read = read if version == (1, 0) else np.lib.format.read_array_header_2_0
        shape, is_fortran, dtype = read(stream)
        if min(shape, default=0) < 0 or max(shape, default=0) > len(data):
            raise ValueError(f"an estimator's array cannot have the shape {shape}")
        array = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
        return array.reshape(shape, order="F" if is_fortran else "C")
