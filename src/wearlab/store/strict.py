"""Decoding a file that anybody may have written."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wearlab.errors import DamagedFileError, WearlabError
from wearlab.store.checks import checked
from wearlab.store.codec import Decoder
from wearlab.store.names import path_of, stable_names
from wearlab.store.payload import Payload
from wearlab.store.storable import Storable

_LONGEST_TEXT = 16 << 20
# Inner types of scikit-learn's estimators that skops does not trust by itself.
_ESTIMATOR_INTERNALS = {
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
    "sklearn.tree._tree.Tree",
}


@dataclass
class StrictDecoder(Decoder):
    """Brings each of wearlab's parts up to date and checks it, and checks estimators' arrays.

    Attributes:
        migrations: By stable name, what changes a part's fields from any older form to today's.
            It finds another library's object as a `Payload`, which has not been opened.
        runs_users_code: Whether the file held a class that the user had to trust.
        parts: Those of wearlab's that it held.
        saved_by: The versions of scikit-learn whose objects it held.
    """

    migrations: Mapping[str, Callable[[dict[str, Any]], None]] = field(default_factory=dict)
    runs_users_code: bool = False
    parts: list[Storable] = field(default_factory=list)
    saved_by: set[str] = field(default_factory=set)

    def read(self, description: str, arrays: dict[str, Any]) -> Any:
        """Return the object. Any fault in a library on the way is the file's."""
        if len(description) > _LONGEST_TEXT:
            raise ValueError("its description is too long")
        try:
            return super().read(description, arrays)
        except (WearlabError, KeyError):
            raise
        except Exception as error:
            raise DamagedFileError(self.path, error) from error

    def _texts(self, texts: Any) -> Any:
        every = np.array(texts, object).ravel()
        if len(every) * max((len(json.dumps(each)) for each in every), default=0) > _LONGEST_TEXT:
            raise ValueError("an array of texts is too large")
        return super()._texts(texts)

    def _storable(self, cls: Any, fields: dict[str, Any]) -> Storable:
        if (name := stable_names().get(path_of(cls))) is None:
            self.runs_users_code = True
            return super()._storable(cls, fields)
        values = {key: self._unopened(node) for key, node in fields.items()}
        if name in self.migrations:
            self.migrations[name](values)
        opened = {key: self._open(v) for key, v in values.items() if isinstance(v, Payload)}
        self.parts.append(part := self._filled(cls, values | opened))
        try:
            checked(part)
        except (ValueError, WearlabError) as error:
            raise DamagedFileError(self.path, f"{name}: {error}") from error
        if foreign := part.foreign_code():
            self._require_trust(foreign)
            self.runs_users_code = True
        return part

    def _unopened(self, node: Any) -> Any:
        match node:
            case {"skops": name}:
                return Payload(self.arrays.pop(name).tobytes())
        return self.decode(node)

    def _foreign(self, data: bytes) -> Any:
        return self._open(Payload(data))

    def _open(self, payload: Payload) -> Any:
        import skops.io

        from wearlab.store.estimators import check_before_building, check_built

        self.saved_by |= payload.scikit_versions
        types = skops.io.get_untrusted_types(data=payload.data)
        if untrusted := [name for name in types if name not in _ESTIMATOR_INTERNALS]:
            self._require_trust(untrusted)
            self.runs_users_code = True
        for described in payload.objects:
            check_before_building(described)
        built = self._built(payload.data if untrusted else payload.unshared(), types)
        self._require_trust(check_built(built))
        return built
