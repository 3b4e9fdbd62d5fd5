"""Saving recordings, tables and fitted parts without pickle.

A file is a safetensors archive of arrays, with a JSON description of the object in its header.
Loading fills the fields of wearlab's own dataclasses and calls nothing that the file names.
Objects of other libraries pass through skops, which builds only the types that are trusted.
"""

import dataclasses
import json
import zlib
from collections.abc import Collection
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save_file

from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import atomic

# Inner types of scikit-learn's estimators that skops does not trust by itself.
_ESTIMATOR_INTERNALS = {
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.tree._tree.Tree",
}
_MOVED = {"wearlab.learn.ensemble.Ensemble": "wearlab.fit.ensemble.Ensemble"}


class Storable:
    """Base of the dataclasses that can be saved; their fields are all that is kept."""


def save(content: object, path: Path) -> None:
    """Write `content` atomically."""
    arrays: dict[str, Any] = {}
    description = json.dumps(_encode(content, arrays))
    header = {"content": description, "checksum": _checksum(description, arrays)}
    with atomic(path) as scratch:
        scratch.touch()
        usual_mode = scratch.stat().st_mode
        try:
            save_file(arrays, scratch, metadata=header)
        except SafetensorError as error:
            raise WearlabError(f"{path} could not be written: {error}") from error
        scratch.chmod(usual_mode)


def load(path: Path, trust: Collection[str] | bool = ()) -> Any:
    """Read what `save` wrote.

    Classes from outside wearlab and scikit-learn are imported only if `trust` names them in
    full, or is True.
    """
    try:
        with safe_open(path, framework="numpy") as archive:
            header = archive.metadata() or {}
            arrays = {name: archive.get_tensor(name) for name in archive.keys()}  # noqa: SIM118
    except SafetensorError as error:
        raise DamagedFileError(path, error) from error
    description = header.get("content", "")
    if header.get("checksum") != _checksum(description, arrays):
        raise DamagedFileError(path, "its checksum is wrong")
    try:
        return _Decoder(path, arrays, trust).decode(json.loads(description))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise DamagedFileError(path, error) from error


def _checksum(description: str, arrays: dict[str, Any]) -> str:
    checksum = zlib.crc32(description.encode())
    for name in sorted(arrays):
        checksum = zlib.crc32(arrays[name], checksum)
    return f"{checksum:08x}"


def _keep(arrays: dict[str, Any], array: Any) -> str:
    name = str(len(arrays))
    arrays[name] = np.asarray(array, order="C")
    return name


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    keep = partial(_keep, arrays)
    match value:
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [_encode(item, arrays) for item in value]
        case tuple():
            return {"tuple": _encode(list(value), arrays)}
        case dict():
            return {"dict": [_encode(list(pair), arrays) for pair in value.items()]}
        case bytes() | bytearray():
            return {"bytes": keep(np.frombuffer(value, np.uint8))}
        case np.ndarray() if value.dtype.kind in "UO":
            return {"texts": value.tolist()}
        case np.ndarray():
            return {"array": keep(value)}
        case Storable() if dataclasses.is_dataclass(value):
            names = [field.name for field in dataclasses.fields(value)]
            fields = {n: _encode(getattr(value, n), arrays) for n in names if hasattr(value, n)}
            return {"class": f"{type(value).__module__}.{type(value).__name__}", "fields": fields}
        case _:
            import skops.io

            return {"skops": keep(np.frombuffer(skops.io.dumps(value), np.uint8))}


@dataclasses.dataclass
class _Decoder:
    path: Path
    arrays: dict[str, Any]
    trust: Collection[str] | bool

    def decode(self, node: Any) -> Any:
        match node:
            case list():
                return [self.decode(item) for item in node]
            case {"tuple": items}:
                return tuple(self.decode(items))
            case {"dict": pairs}:
                return dict(self.decode(pairs))
            case {"bytes": name}:
                return self.arrays[name].tobytes()
            case {"texts": texts}:
                return np.array(texts, dtype=str)
            case {"array": name}:
                return self.arrays[name]
            case {"class": name, "fields": fields}:
                return self._storable(name, fields)
            case {"skops": name}:
                return self._foreign(self.arrays[name].tobytes())
            case _:
                return node

    def _storable(self, name: str, fields: dict[str, Any]) -> Storable:
        cls = self._find_class(name)
        if unknown := set(fields) - {field.name for field in dataclasses.fields(cls)}:
            raise WearlabError(
                f"{self.path} gives {name} settings that this wearlab does not know "
                f"({', '.join(sorted(unknown))}). Upgrade wearlab."
            )
        instance: Storable = object.__new__(cls)
        vars(instance).update({key: self.decode(value) for key, value in fields.items()})
        return instance

    def _find_class(self, name: str) -> Any:
        if not name.startswith("wearlab.") or "__" in name:
            self._require_trust([name])
        module, _, attribute = _MOVED.get(name, name).rpartition(".")
        try:
            cls = getattr(import_module(module), attribute)
        except (ImportError, AttributeError) as error:
            raise WearlabError(f"{self.path} needs {name}, which is missing: {error}") from error
        if not (isinstance(cls, type) and issubclass(cls, Storable)):
            raise DamagedFileError(self.path, f"{name} is nothing that wearlab saves")
        return cls

    def _foreign(self, data: bytes) -> Any:
        import skops.io

        types = skops.io.get_untrusted_types(data=data)
        self._require_trust([name for name in types if name not in _ESTIMATOR_INTERNALS])
        try:
            return skops.io.loads(data, trusted=types)
        except ImportError as error:
            raise WearlabError(f"{self.path} needs a module that is missing: {error}") from error

    def _require_trust(self, names: list[str]) -> None:
        if self.trust is True:
            return
        if strangers := [name for name in names if name not in (self.trust or ())]:
            flags = " ".join(f"--trust {name}" for name in strangers)
            raise WearlabError(
                f"{self.path} uses code from outside wearlab: {', '.join(strangers)}. "
                f"If you trust it, add {flags} (in Python: trust={strangers})."
            )
