"""XGBoost's predictor, called through its C API.

Importing its Python package brings in scikit-learn and pandas, which takes longer than predicting
a day's recording.
"""

import ctypes
import json
import weakref
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from wearlab.arrays import Floats

_MARGINS = json.dumps(
    {"type": 1, "training": False, "iteration_begin": 0, "iteration_end": 0}
    | {"strict_shape": True, "missing": np.nan, "cache_id": 0}
).encode()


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
