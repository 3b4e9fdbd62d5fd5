"""Loading the files of a model that anybody may have written, migrating and validating them.

A new field needs only a default, and a class that moves only a line in `store/names.txt`.
"""

import re
import warnings
from collections.abc import Callable, Collection
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wearlab import store
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.fit.ensemble import Ensemble
from wearlab.learn.wrappers import EstimatorError, plain_estimator
from wearlab.parts import REHEARSE, MissingExtraError
from wearlab.pipeline.driver import Pipeline
from wearlab.store.checks import checked
from wearlab.store.payload import Described, Payload
from wearlab.store.strict import StrictDecoder
from wearlab.table import Rows, Table, Ticks

Loaded = TypeVar("Loaded", bound=Pipeline | Ensemble)

_TRIAL_ROWS = 3


def load_part(
    path: Path, kind: type[Loaded], trust: Collection[str] | bool, saved_by: Any
) -> Loaded:
    """Return a file's pipeline or step; `saved_by` is the manifest's version of scikit-learn."""
    if not path.is_file():
        raise WearlabError(f"{path} is missing. Copy the model's whole folder.")
    decoder = StrictDecoder(path, trust, migrations=_MIGRATIONS)
    try:
        if not isinstance(loaded := store.read_with(decoder), kind):
            raise DamagedFileError(path, f"it holds no {kind.__name__.lower()}")
        if isinstance(loaded, Pipeline):
            _check_order(loaded, path)
        elif isinstance(loaded, Ensemble):
            _validate_step(loaded, decoder)
    except WearlabError as error:
        other = decoder.saved_by and _other_version({*decoder.saved_by, str(saved_by)})
        if other and (cause := error.__cause__):  # A want of trust has none.
            raise WearlabError(
                f"{path} holds an estimator of scikit-learn {other}, which does not load with "
                f"scikit-learn {version('scikit-learn')}. Run `pip install scikit-learn=={other}`, "
                f"or train the model again. The cause: {cause}"
            ) from error
        raise
    return loaded


def _other_version(versions: set[str]) -> str:
    others = versions - {version("scikit-learn")}
    return min((each for each in others if re.fullmatch(r"\d[\w.]{1,20}", each)), default="")


def _check_order(pipeline: Pipeline, path: Path) -> None:
    known = set(pipeline.features)
    for name, inputs in pipeline.steps.items():
        if not inputs or not known.issuperset(inputs):
            raise DamagedFileError(path, f"the step {name!r} reads what nothing before it gives")
        known.add(name)
    if not pipeline.steps or len(pipeline.classes) != len(set(pipeline.classes)):
        raise DamagedFileError(path, "it needs a step, and classes with different names")


def _validate_step(ensemble: Ensemble, decoder: StrictDecoder) -> None:
    """Have a step predict a few rows, which shows whether its arrays fit each other and its inputs.

    A user's own code is not given synthetic rows, and another library's estimator may refuse them.
    """
    if not (ensemble.members and ensemble.columns):
        raise DamagedFileError(decoder.path, "it needs learners and columns")
    if decoder.runs_users_code:
        return
    starts = np.arange(_TRIAL_ROWS, dtype=float)
    value = 1 / max(len(ensemble.classes), 1)
    values = np.full((_TRIAL_ROWS, len(ensemble.columns)), value, np.float32)
    table = Table(values, ensemble.columns, Rows.of_clip(Ticks(starts, starts + 1)))
    try:
        with warnings.catch_warnings(action="ignore"):
            ensemble.predict(table)
            for rehearse in filter(None, map(REHEARSE.of, decoder.parts)):
                rehearse(table, len(ensemble.classes))
    except MissingExtraError:
        raise
    except Exception as error:
        if not (isinstance(error, EstimatorError) and isinstance(error.__cause__, ValueError)):
            name = type(ensemble.members[0]).__name__
            raise DamagedFileError(decoder.path, f"{name}: {error}") from error


def _plain_classifier(fields: dict[str, Any]) -> None:
    """Format 1 kept every estimator by skops. Its arrays are read without scikit-learn."""
    payload = fields.get("estimator")
    if isinstance(payload, Payload) and isinstance(estimator := payload.content, Described):
        plain = plain_estimator(estimator.path, estimator, lambda each: each.state)
        fields["estimator"] = payload if plain is None else checked(plain)


_MIGRATIONS: dict[str, Callable[[dict[str, Any]], None]] = {"Classifier": _plain_classifier}
