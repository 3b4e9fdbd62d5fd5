"""Objects as a JSON description and the arrays that it refers to, and back."""

import dataclasses
import json
from collections.abc import Collection
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.errors import DamagedFileError, WearlabError
from wearlab.store.names import current_path, path_of, stable_names
from wearlab.store.storable import Storable


def encode(value: Any, arrays: dict[str, Any]) -> Any:
    """Return the description of `value`, and add its arrays to `arrays`."""
    keep = partial(_keep, arrays)
    match value:
        case np.generic():
            return value.item()
        case None | bool() | int() | float() | str():
            return value
        case list():
            return [encode(item, arrays) for item in value]
        case tuple():
            return {"tuple": encode(list(value), arrays)}
        case dict():
            return {"dict": [encode(list(pair), arrays) for pair in value.items()]}
        case bytes() | bytearray():
            return {"bytes": keep(np.frombuffer(value, np.uint8))}
        case np.ndarray() if value.dtype.kind in "UO":
            return {"texts": value.tolist()}
        case np.ndarray():
            return {"array": keep(value)}
        case Storable() if dataclasses.is_dataclass(value):
            kept = value.as_stored()
            names = [field.name for field in dataclasses.fields(value)]
            fields = {n: encode(getattr(kept, n), arrays) for n in names if hasattr(kept, n)}
            return {"class": _name_of(type(value)), "fields": fields}
        case _:
            return {"skops": keep(np.frombuffer(_dumps(value), np.uint8))}


def _dumps(value: object) -> bytes:
    import skops.io

    try:
        return bytes(skops.io.dumps(value))
    except (RuntimeError, TypeError) as error:
        raise WearlabError(
            f"{type(value).__name__} cannot be saved ({error}). Keep its attributes to arrays, "
            "plain values and estimators. Name a PyTorch network as the `module` of "
            "wearlab.learn.deep.learner.WindowNetwork, which trains and saves it."
        ) from error


def _keep(arrays: dict[str, Any], array: Any) -> str:
    name = str(len(arrays))
    arrays[name] = np.asarray(array, order="C")
    return name


def _name_of(cls: type) -> str:
    path = path_of(cls)
    if path.startswith("wearlab.") and path not in stable_names():
        raise LookupError(f"Add the line `{cls.__name__} = {path}` to wearlab/store/names.txt.")
    return stable_names().get(path, path)


@dataclasses.dataclass
class Decoder:
    """Builds what `encode` described. It imports only the table's classes and trusted ones."""

    path: Path
    trust: Collection[str] | bool = ()
    arrays: dict[str, Any] = dataclasses.field(default_factory=dict)

    def read(self, description: str, arrays: dict[str, Any]) -> Any:
        """Return the object of a whole file."""
        self.arrays = arrays
        return self.decode(json.loads(description))

    def decode(self, node: Any) -> Any:
        """Return the object. An array serves once, so that a small file cannot describe much."""
        match node:
            case list():
                return [self.decode(item) for item in node]
            case {"tuple": list(items)}:
                return tuple(self.decode(items))
            case {"dict": list(pairs)}:
                return dict(self.decode(pairs))
            case {"bytes": name}:
                return self.arrays.pop(name).tobytes()
            case {"texts": texts}:
                return self._texts(texts)
            case {"array": name}:
                return self.arrays.pop(name)
            case {"class": str(name), "fields": dict(fields)}:
                return self._storable(self._find_class(name), fields)
            case {"skops": name}:
                return self._foreign(self.arrays.pop(name).tobytes())
            case dict():
                raise ValueError("it describes something of no known kind")
            case _:
                return node

    def _texts(self, texts: Any) -> Any:
        return np.array(texts, dtype=str)

    def _storable(self, cls: Any, fields: dict[str, Any]) -> Storable:
        return self._filled(cls, {key: self.decode(value) for key, value in fields.items()})

    def _filled(self, cls: Any, values: dict[str, Any]) -> Storable:
        """Return an instance without calling it; a field that the file lacks has its default."""
        fields = _fields_of(cls)
        if unknown := values.keys() - fields.keys():
            raise WearlabError(
                f"{self.path} gives {cls.__name__} settings that this wearlab does not know "
                f"({', '.join(sorted(unknown))}). Upgrade wearlab."
            )
        for name in fields.keys() - values.keys():
            if fields[name].default is not dataclasses.MISSING:
                values[name] = fields[name].default
            elif (make := fields[name].default_factory) is not dataclasses.MISSING:
                values[name] = make()
        instance: Storable = object.__new__(cls)
        vars(instance).update(values)
        return instance

    def _find_class(self, name: str) -> Any:
        if (path := current_path(name)) not in stable_names():
            if "." not in name or name.startswith("wearlab."):
                raise WearlabError(
                    f"{self.path} needs the part {name!r}, which is nothing that wearlab saves "
                    "in this release. If a newer one saved it, upgrade wearlab."
                )
            self._require_trust([name])
        module, _, attribute = path.rpartition(".")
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
        self._require_trust(types)
        return self._built(data, types)

    def _built(self, data: bytes, types: list[str]) -> Any:
        import skops.io

        try:
            return skops.io.loads(data, trusted=types)
        except ImportError as error:
            raise WearlabError(f"{self.path} needs a module that is missing: {error}") from error

    def _require_trust(self, names: list[str]) -> None:
        if self.trust is True:
            return
        if untrusted := [name for name in names if name not in (self.trust or ())]:
            if not all(part.isidentifier() for name in untrusted for part in name.split(".")):
                raise ValueError("it names a class that cannot exist")  # and users paste the flags
            flags = " ".join(f"--trust {name}" for name in untrusted)
            raise WearlabError(
                f"{self.path} uses code from outside wearlab: {', '.join(untrusted)}. "
                f"If you trust it, add {flags} (in Python: trust={untrusted})."
            )


@cache
def _fields_of(cls: Any) -> dict[str, dataclasses.Field[Any]]:
    return {field.name: field for field in dataclasses.fields(cls)}
