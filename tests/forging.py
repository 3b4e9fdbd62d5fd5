"""Changing a saved model as a forger would, with its checksum made right again."""

import copy
import io
import json
import shutil
import zipfile
from contextlib import contextmanager

import numpy as np
from golden import GOLDEN
from safetensors import safe_open
from safetensors.numpy import save_file

from wearlab import store

ODD_VALUES = [None, True, "x", "\ud800", [], [[]], {"dict": []}, {"tuple": []}]
ODD_NUMBERS = [0, -1, 1e-12, 0.5, 10**9, 10**30, 1e300, float("inf"), float("nan")]


def copied(experiment, folder):
    return shutil.copytree(GOLDEN / experiment / "model", folder / experiment)


@contextmanager
def opened(path):
    """Yield a file's description and arrays, and save them as they are afterwards."""
    with safe_open(path, "numpy") as archive:
        content = json.loads(archive.metadata()["content"])
        arrays = {name: archive.get_tensor(name) for name in archive.keys()}  # noqa: SIM118
    yield content, arrays
    text, arrays = json.dumps(content), {k: np.asarray(v, order="C") for k, v in arrays.items()}
    path.unlink()  # It may be a link to the cache.
    save_file(arrays, path, {"content": text, "checksum": store._checksum(text, arrays)})


def places(node):
    """Yield every container within a description, with each of its keys."""
    if isinstance(node, dict | list):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


def fields_of(content, name):
    """The fields of the first part whose class has this name."""
    parts = [node for node, key in places(content) if key == "class"]
    return next(part["fields"] for part in parts if part["class"].split(".")[-1] == name)


def odd_values(value):
    if isinstance(value, list):
        return [*ODD_VALUES, value[1:], value[::-1], copy.deepcopy(value) * 2]
    return ODD_VALUES + ODD_NUMBERS


def odd_arrays(array, rng):
    """Arrays of other types and shapes, and with a few or all entries changed."""
    odd = [array.astype("f4" if array.dtype.kind != "f" else "i4"), array[..., None], array.T]
    odd += [array.ravel()[1:], np.atleast_1d(array)[:0], np.zeros((0, 10**12), array.dtype)]
    whole = [0, 1, -1, -2, 2**31 - 1] if array.dtype.kind == "i" else [0, 1, 255]
    for value in [0, -1, 1e30, np.inf, np.nan] if array.dtype.kind == "f" else whole:
        for share in (1 / max(array.size, 1), 0.3, 1):
            odd.append(np.where(rng.random(array.shape) <= share, value, array).astype(array.dtype))
    return odd


def with_members(payload, change):
    """Return skops's bytes, each file in them passed through `change(name, data)`."""
    source, result = zipfile.ZipFile(io.BytesIO(payload.tobytes())), io.BytesIO()
    with zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            target.writestr(name, change(name, source.read(name)))
    return np.frombuffer(result.getvalue(), np.uint8)


def with_arrays(payload, change):
    """Return skops's bytes, each array in them passed through `change`."""

    def changed(name, data):
        if not name.endswith(".npy"):
            return data
        np.save(result := io.BytesIO(), change(np.load(io.BytesIO(data))))
        return result.getvalue()

    return with_members(payload, changed)
