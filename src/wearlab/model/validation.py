"""Reading the files of a model that anybody may have written, and trying out what they hold."""

import re
import warnings
from collections.abc import Collection
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wearlab import store
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.extras import MissingExtraError
from wearlab.fit.ensemble import Ensemble
from wearlab.learn.wrappers import EstimatorError
from wearlab.model.migrations import MIGRATIONS
from wearlab.pipeline.driver import Pipeline
from wearlab.store.strict import StrictDecoder
from wearlab.table import Rows, Table, Ticks

Part = TypeVar("Part", bound=Pipeline | Ensemble)

_TRIAL_ROWS = 3


def load_part(path: Path, kind: type[Part], trust: Collection[str] | bool, saved_by: Any) -> Part:
    """Return a file's pipeline or step; `saved_by` is the manifest's version of scikit-learn."""
    if not path.is_file():
        raise WearlabError(f"{path} is missing. Copy the model's whole folder.")
    decoder = StrictDecoder(path, trust, migrations=MIGRATIONS)
    try:
        if not isinstance(part := store.read_with(decoder), kind):
            raise DamagedFileError(path, f"it holds no {kind.__name__.lower()}")
        if isinstance(part, Pipeline):
            _check_order(part, path)
        elif isinstance(part, Ensemble):
            _rehearse(part, decoder)
    except WearlabError as error:
        other = decoder.saved_by and _other_version({*decoder.saved_by, str(saved_by)})
        if other and (cause := error.__cause__):  # A want of trust has none.
            raise WearlabError(
                f"{path} holds an estimator of scikit-learn {other}, which does not load with "
                f"scikit-learn {version('scikit-learn')}. Run `pip install scikit-learn=={other}`, "
                f"or train the model again. The cause: {cause}"
            ) from error
        raise
    return part


def _other_version(versions: set[str]) -> str:
    others = versions - {version("scikit-learn")}
    return min((each for each in others if re.fullmatch(r"\d[\w.]{1,20}", each)), default="")


def _check_order(pipeline: Pipeline, path: Path) -> None:
    known = set(pipeline.features)
    for name, inputs in pipeline.steps.items():
        if not inputs or not known.issuperset(inputs):
            raise DamagedFileError(path, f"the step {name!r} reads what nothing before it gives")
        known.add(name)
    if not pipeline.steps or not 0 < len(pipeline.classes) == len(set(pipeline.classes)):
        raise DamagedFileError(path, "it needs a step, and classes with different names")


def _rehearse(ensemble: Ensemble, decoder: StrictDecoder) -> None:
    """Have a step answer a few rows, which shows whether its arrays fit each other and its inputs.

    A part that only incomplete rows reach has a method `rehearse`.
    A user's own code is spared made-up rows, and another library's estimator may refuse them.
    """
    if not (ensemble.members and ensemble.columns and ensemble.classes):
        raise DamagedFileError(decoder.path, "it needs learners, columns and classes")
    if decoder.runs_users_code:
        return
    starts = np.arange(_TRIAL_ROWS, dtype=float)
    values = np.full((_TRIAL_ROWS, len(ensemble.columns)), 1 / len(ensemble.classes), np.float32)
    table = Table(values, ensemble.columns, Rows.of_clip(Ticks(starts, starts + 1)))
    try:
        with warnings.catch_warnings(action="ignore"):
            ensemble.predict(table)
            for part in (each for each in decoder.parts if hasattr(each, "rehearse")):
                part.rehearse(table, len(ensemble.classes))
    except MissingExtraError:
        raise
    except Exception as error:
        if not (isinstance(error, EstimatorError) and isinstance(error.__cause__, ValueError)):
            name = type(ensemble.members[0]).__name__
            raise DamagedFileError(decoder.path, f"{name}: {error}") from error
