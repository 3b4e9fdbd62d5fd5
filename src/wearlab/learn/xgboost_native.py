"""XGBoost's compiled predictor through its C API, and the UBJSON format of its models.

Importing its Python package brings in scikit-learn and pandas, which takes longer than predicting
a day's recording. tests/learn/test_trees.py fails if the library's place or the format changes.
"""

import ctypes
import io
import json
import weakref
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.arrays import Floats

_MARGINS = json.dumps(
    {"type": 1, "training": False, "iteration_begin": 0, "iteration_end": 0}
    | {"strict_shape": True, "missing": np.nan, "cache_id": 0}
).encode()

_NUMBERS = {b"i": ">i1", b"U": ">u1", b"I": ">i2", b"l": ">i4", b"L": ">i8"}
_NUMBERS |= {b"d": ">f4", b"D": ">f8"}
_MARKERS = {np.dtype(code).newbyteorder("="): marker for marker, code in _NUMBERS.items()}
_CONSTANTS = {b"T": True, b"F": False, b"Z": None}


class Booster:
    """A model in XGBoost's memory, which predicts on one thread. XGBoost checks no index in it."""

    def __init__(self, model: bytes, outputs: int) -> None:
        self._outputs = outputs
        self._handle = ctypes.c_void_p()
        _call("XGBoosterCreate", None, ctypes.c_uint64(0), ctypes.byref(self._handle))
        weakref.finalize(self, _library().XGBoosterFree, self._handle)
        _call("XGBoosterSetParam", self._handle, b"nthread", b"1")  # also for loading
        _call("XGBoosterLoadModelFromBuffer", self._handle, model, ctypes.c_uint64(len(model)))
        _call("XGBoosterSetParam", self._handle, b"nthread", b"1")

    def margins(self, values: Floats) -> Floats:
        """Return the sums of the leaves that each row reaches."""
        if not len(values):
            return np.empty((0, self._outputs), np.float32)
        values = np.ascontiguousarray(values, np.float32)
        interface = {"data": values.__array_interface__["data"], "shape": values.shape}
        matrix = json.dumps(interface | {"typestr": values.dtype.str, "version": 3}).encode()
        shape, axes = ctypes.POINTER(ctypes.c_uint64)(), ctypes.c_uint64()
        sums = ctypes.POINTER(ctypes.c_float)()
        results = map(ctypes.byref, (shape, axes, sums))
        _call("XGBoosterPredictFromDense", self._handle, matrix, _MARGINS, None, *results)
        return np.ctypeslib.as_array(sums, (shape[0], shape[1])).copy()


def _call(function: str, *arguments: object) -> None:
    if getattr(_library(), function)(*arguments):
        raise ValueError(_library().XGBGetLastError().decode().splitlines()[0])


@cache
def _library() -> ctypes.CDLL:
    package = find_spec("xgboost")
    files = list(Path((package and package.origin) or "").parent.glob("lib/*xgboost.*"))
    if not files:  # It is not from a wheel.
        from xgboost.libpath import find_lib_path

        files = list(map(Path, find_lib_path()))
    library = ctypes.CDLL(str(files[0]))
    library.XGBGetLastError.restype = ctypes.c_char_p
    return library


def ubjson_dumps(value: Any) -> bytes:
    """Return the bytes of dictionaries, lists, arrays, text and whole numbers."""
    match value:
        case dict():
            return b"{%b}" % b"".join(
                ubjson_dumps(key)[1:] + ubjson_dumps(each) for key, each in value.items()
            )
        case list():
            return b"[#" + ubjson_dumps(len(value)) + b"".join(map(ubjson_dumps, value))
        case np.ndarray():
            marker = _MARKERS[value.dtype]
            numbers = value.astype(_NUMBERS[marker]).tobytes()
            return b"[$%b#%b%b" % (marker, ubjson_dumps(value.size), numbers)
        case str():
            return b"S" + ubjson_dumps(len(value.encode())) + value.encode()
        case _:
            return b"L" + int(value).to_bytes(8, signed=True)


def ubjson_loads(data: bytes) -> Any:
    """Return what `data` holds, or raise ValueError."""
    stream = io.BytesIO(data)
    return _value(stream, _take(stream, 1))


def _take(stream: io.BytesIO, count: int) -> bytes:
    if not 0 <= count < 1 << 40 or len(taken := stream.read(count)) < count:
        raise ValueError("the trees' bytes end early")
    return taken


def _numbers(stream: io.BytesIO, marker: bytes, count: int) -> Any:
    if marker not in _NUMBERS:
        raise ValueError("the trees' bytes are no UBJSON")
    dtype = np.dtype(_NUMBERS[marker])
    numbers = np.frombuffer(_take(stream, count * dtype.itemsize), dtype)
    return numbers.astype(dtype.newbyteorder("="))


def _length(stream: io.BytesIO, marker: bytes = b"") -> int:
    if (marker or _take(stream, 1)) != b"L":
        raise ValueError("the trees' bytes are not XGBoost's")
    return int.from_bytes(_take(stream, 8))


def _value(stream: io.BytesIO, marker: bytes) -> Any:
    match marker:
        case b"{":
            members = {}
            while (marker := _take(stream, 1)) != b"}":
                key = _take(stream, _length(stream, marker)).decode()
                members[key] = _value(stream, _take(stream, 1))
            return members
        case b"[" if _take(stream, 1) == b"$":
            marker = _take(stream, 2)[:1]
            return _numbers(stream, marker, _length(stream))
        case b"[":
            return [_value(stream, _take(stream, 1)) for _ in range(_length(stream))]
        case _ if marker in _CONSTANTS:
            return _CONSTANTS[marker]
        case b"S":
            return _take(stream, _length(stream)).decode()
        case _:
            return _numbers(stream, marker, 1).item()
