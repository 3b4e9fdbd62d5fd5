"""A trained model, and the folder that holds it."""

import os
import warnings
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearlab import store
from wearlab.chunks import Chunk, by_piece
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import link, read_json, write_json, write_text
from wearlab.fit.ensemble import Ensemble
from wearlab.model.inputs import with_companions
from wearlab.model.layout import Layout
from wearlab.model.validation import load_part
from wearlab.pipeline.context import PredictionContext, casts_doubt
from wearlab.pipeline.driver import Pipeline, Prediction, Recordable, predict_chunks
from wearlab.recording import Recording
from wearlab.sensors import model_sites
from wearlab.summaries.days import VALID_HOURS, day_frame
from wearlab.summaries.digest import Digester

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2
_MANIFEST = "model.json"
_LARGEST_MANIFEST = 4 << 20
_PIPELINE = "pipeline.safetensors"
# Makes the folder an MLflow model as it stands.
_MLMODEL = """\
flavors:
  python_function:
    config: {{options: {{}}, trust: []}}
    data: model.json
    loader_module: wearlab.tracking.pyfunc
    python_version: "{python}"
"""


@dataclass(frozen=True, eq=False)
class Model:
    """A trained pipeline, from cleaning to smoothing; get one from `wearlab.load`.

    Attributes:
        simulated: Whether it was trained on simulated data.
    """

    pipeline: Pipeline
    ensembles: dict[str, Ensemble]
    simulated: bool = False

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, in the order of the columns."""
        return self.pipeline.classes

    @property
    def sites(self) -> list[str]:
        """Where its sensors were worn, as far as the training data named that."""
        return model_sites(self.pipeline.sensors)

    def predict(
        self, recording: Recordable, *, details: bool = False, **options: Any
    ) -> "pd.DataFrame":
        """Return a pandas data frame of `recording, start, end` and a probability a class.

        `recording` may be a path, and `options` then say what the file does not tell. The options
        `between`, `site` and `zone` are those of `wearlab predict`. The frame's `attrs["notes"]`
        holds the notes, and those that cast doubt on the answers are also warnings.
        """
        passage, layout = self._passage(recording, options), self._layout(details)
        return _noted(layout.frame(passage, self._answered(passage)), passage)

    def events(
        self,
        recording: Recordable,
        measures: bool = False,
        *,
        details: bool = False,
        **options: Any,
    ) -> "pd.DataFrame":
        """Return a data frame of `recording, start, end, label`, and perhaps of their measures."""
        passage = self._passage(recording, options)
        if measures:
            passage.measure_strides()
        layout = replace(self._layout(details), events=True, measures=measures)
        return _noted(layout.frame(passage, self._answered(passage)), passage)

    def days(
        self, recording: Recordable, *, valid_hours: float = VALID_HOURS, **options: Any
    ) -> "pd.DataFrame":
        """Return a data frame with a row a calendar day: wear, minutes in each class, and more."""
        passage = self._passage(recording, options)
        with Digester(passage) as digester:
            deque(digester.watching(self._answered(passage)), maxlen=0)
            return _noted(day_frame(digester.digest(), valid_hours), passage)

    def answers(self, recording: Recordable, **options: Any) -> list[Prediction]:
        """Return the probabilities of each unbroken piece as plain arrays."""
        passage = self._passage(recording, options)
        answers = list(map(Prediction.concatenate, by_piece(self._answered(passage))))
        _warn(passage, stacklevel=3)
        return answers

    def _passage(self, recording: Recordable, options: dict[str, Any]) -> PredictionContext:
        if (
            not isinstance(recording, Recording)
            and not options.get("companions")
            and (whole := with_companions(self.pipeline, Path(recording)))
        ):
            return PredictionContext.of_input(self.pipeline, whole, options)
        return PredictionContext.of(self.pipeline, recording, options)

    def _layout(self, details: bool) -> Layout:
        return Layout(self.classes, self.pipeline.decoder, details=details)

    def _answered(self, passage: PredictionContext) -> Iterator[Chunk[Prediction]]:
        return predict_chunks(passage.features(), self.pipeline, self.ensembles)


def _noted(frame: "pd.DataFrame", passage: PredictionContext) -> "pd.DataFrame":
    frame.attrs["notes"] = passage.notes
    _warn(passage, stacklevel=4)
    return frame


def _warn(passage: PredictionContext, stacklevel: int) -> None:
    for note in filter(casts_doubt, passage.notes):
        warnings.warn(f"{passage.name}: {note}", stacklevel=stacklevel)


def save_model(
    folder: Path, pipeline: Pipeline, ensembles: Mapping[str, Path], about: dict[str, Any]
) -> None:
    """Write a model's folder from its pipeline and the file of each step's ensemble."""
    from importlib.metadata import version
    from platform import python_version

    store.save(pipeline, folder / _PIPELINE)
    for number, name in enumerate(pipeline.steps):
        link(ensembles[name], folder / _step_file(number))
    write_text(folder / "MLmodel", _MLMODEL.format(python=python_version()))
    manifest = {
        "format": FORMAT_VERSION,
        "versions": {package: version(package) for package in ("wearlab", "scikit-learn")},
        "classes": pipeline.classes,
        "sensors": [name for name, sensor in pipeline.sensors.items() if sensor.needed],
        "sites": model_sites(pipeline.sensors),
        "steps": list(pipeline.steps),
    }
    write_json(folder / _MANIFEST, manifest | about)


def load(path: str | os.PathLike[str], trust: Collection[str] | bool = ()) -> Model:
    """Load a model's folder, or the model of a run's folder; no code from it is run.

    Args:
        path: The folder.
        trust: The full names of your own classes that the model may import, or True for any.
    """
    folder = Path(path)
    if (folder / "model" / _MANIFEST).exists():
        folder = folder / "model"
    manifest = _read_manifest(folder)
    trust = [trust] if isinstance(trust, str) else trust
    saved_by = manifest["versions"].get("scikit-learn")
    pipeline = load_part(folder / _PIPELINE, Pipeline, trust, saved_by)
    ensembles = {
        name: load_part(folder / _step_file(number), Ensemble, trust, saved_by)
        for number, name in enumerate(pipeline.steps)
    }
    if ensembles[next(reversed(ensembles))].classes != pipeline.classes:
        raise DamagedFileError(folder, "its last step answers for other classes than it names")
    return Model(pipeline, ensembles, bool(manifest.get("simulated")))


def _step_file(number: int) -> str:
    return f"step-{number}.safetensors"


def _read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / _MANIFEST).is_file():
        raise WearlabError(
            f"{folder} is no wearlab model: it has no {_MANIFEST}. "
            "Name a folder like results/<experiment>/<variant>/model."
        )
    try:
        if (folder / _MANIFEST).stat().st_size > _LARGEST_MANIFEST:
            raise ValueError("it is too large")
        manifest = {"versions": {}} | read_json(folder / _MANIFEST)
        newer = manifest["format"] > FORMAT_VERSION
        if not isinstance(manifest["versions"], dict):
            raise TypeError("its versions are no mapping")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DamagedFileError(folder / _MANIFEST, error) from error
    if newer:
        raise WearlabError(
            f"{folder} has format {manifest['format']}, and this wearlab reads up to "
            f"{FORMAT_VERSION}. Upgrade wearlab."
        )
    return manifest
