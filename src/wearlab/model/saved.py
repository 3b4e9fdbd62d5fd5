"""A trained model, and the folder that holds it."""

import os
import warnings
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wearlab import store
from wearlab.chunks import Chunk
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import link, read_json, write_json
from wearlab.fit.ensemble import Ensemble, learner_of
from wearlab.model.mlmodel import write_mlmodel
from wearlab.model.validation import load_part
from wearlab.parts import REQUIRES
from wearlab.pipeline.driver import Pipeline, Prediction, Recordable, predict_chunks
from wearlab.predict.context import PredictionContext
from wearlab.predict.tables import Layout
from wearlab.read.inputs import Input
from wearlab.recording import Recording
from wearlab.sensors import model_sites
from wearlab.study.reader import StudyReader
from wearlab.summaries.days import VALID_HOURS, check_valid_hours

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2
_MANIFEST = "model.json"
_LARGEST_MANIFEST = 4 << 20
_PIPELINE = "pipeline.safetensors"


@dataclass(frozen=True, eq=False)
class Model:
    """A trained pipeline, from cleaning to smoothing; get one from `wearlab.load`.

    Attributes:
        pipeline: How a recording becomes features.
        ensembles: The fitted learners of each step.
        simulated: Whether it was trained on simulated data.
    """

    pipeline: Pipeline
    ensembles: dict[str, Ensemble]
    simulated: bool = False

    @property
    def classes(self) -> tuple[str, ...]:
        """The names of the classes, in the order of the columns; none if it predicts a number."""
        return self.pipeline.classes

    @property
    def sites(self) -> list[str]:
        """Where its sensors were worn, as far as the training data named that."""
        return model_sites(self.pipeline.sensors)

    def predict(
        self, recording: Recordable, *, details: bool = False, **options: Any
    ) -> "pd.DataFrame":
        """Predict the classes of each tick, or its number; an outcome's model gives one row.

        Args:
            recording: A `Recording`, or the path of one.
            details: Add the columns `time`, and for classes `likeliest` and `confidence`.
            options: `between`, `site` and `zone` as for `wearlab predict`, and for a path the
                reader's, which say what the file does not tell.

        Returns:
            A data frame of `recording, start, end` and a probability a class, or for a number
            `prediction` and its interval's `low` and `high`. Its `attrs["notes"]` holds the notes;
            those that put the predictions in doubt are also warnings.
        """
        context = self._context(recording, options)
        return _noted(Layout(details=details).frame(context, self._predictions(context)), context)

    def events(
        self,
        recording: Recordable,
        measures: bool = False,
        *,
        details: bool = False,
        **options: Any,
    ) -> "pd.DataFrame":
        """Find the events, such as steps or bouts of an activity.

        Args:
            recording: A `Recording`, or the path of one.
            measures: Add what the model measures of each, such as cadence and stride length.
            details: Add the columns `time` and `confidence`.
            options: As for `predict`.

        Returns:
            A data frame of `recording, start, end, label`, with notes as for `predict`.
        """
        context = self._context(recording, options, measures=measures)
        layout = Layout(events=True, measures=measures, details=details)
        return _noted(layout.frame(context, self._predictions(context)), context)

    def days(
        self, recording: Recordable, *, valid_hours: float = VALID_HOURS, **options: Any
    ) -> "pd.DataFrame":
        """Summarise each calendar day. Its wear and ENMO are the same with every model.

        Args:
            recording: A `Recording`, or the path of one.
            valid_hours: The wear that makes a day valid.
            options: As for `predict`.

        Returns:
            A data frame with the columns of `wearlab predict --days`, with notes as for `predict`.
        """
        check_valid_hours(valid_hours)
        with closing(self._context(recording, options, summarise=True)) as context:
            deque(context.observe(self._predictions(context)), maxlen=0)
            summary = context.summary()
        assert summary
        return _noted(summary.day_frame(valid_hours), context)

    def _context(
        self, recording: Recordable, options: dict[str, Any], **wanted: bool
    ) -> PredictionContext:
        source: Recordable | Input[Path] = recording
        if not (isinstance(recording, Recording) or options.get("companions")):
            source = self._with_companions(Path(recording)) or recording
        return PredictionContext(self.pipeline, source, options, **wanted)

    def _with_companions(self, path: Path) -> Input[Path] | None:
        """Return the files that a path stands for, if the study's description adds any to it."""
        reader = self.pipeline.reader
        found = reader.find([path]) if isinstance(reader, StudyReader) and reader.files else []
        if len(found) > 1:
            raise WearlabError(f"{path} holds {len(found)} recordings. Give them one at a time.")
        return found[0] if found and found[0].companions else None

    def _predictions(self, context: PredictionContext) -> Iterator[Chunk[Prediction]]:
        return predict_chunks(context.features(), self.pipeline, self.ensembles)


def _noted(frame: "pd.DataFrame", context: PredictionContext) -> "pd.DataFrame":
    frame.attrs["notes"] = context.notes
    for note in context.notes:
        if note.severity == "warning":
            warnings.warn(f"{context.name}: {note}", stacklevel=3)
    return frame


def save_model(
    folder: Path,
    pipeline: Pipeline,
    ensembles: Mapping[str, Path],
    about: dict[str, Any],
    extras: Collection[str] = (),
) -> None:
    """Write a model's folder from its pipeline and the file of each step's ensemble."""
    from importlib.metadata import version

    store.save(pipeline, folder / _PIPELINE)
    for number, name in enumerate(pipeline.steps):
        link(ensembles[name], folder / _step_file(number))
    write_mlmodel(folder, pipeline.classes, extras)
    manifest = {
        "format": FORMAT_VERSION,
        "versions": {package: version(package) for package in ("wearlab", "scikit-learn")},
        "classes": pipeline.classes,
        "sensors": [name for name, sensor in pipeline.sensors.items() if sensor.needed],
        "sites": model_sites(pipeline.sensors),
        "steps": list(pipeline.steps),
    }
    write_json(folder / _MANIFEST, manifest | about)


def extras_of(ensembles: Mapping[str, Ensemble]) -> set[str]:
    """Return the extras of wearlab that the steps need installed."""
    learners = (type(learner_of(each.members[0])) for each in ensembles.values())
    return {extra for learner in learners for extra in REQUIRES.of(learner).values()}


def load(path: str | os.PathLike[str], trust: Collection[str] | bool = ()) -> Model:
    """Load a model's folder, or the model of a run's folder; no code from it is run.

    Args:
        path: The folder.
        trust: The full names of your own classes that the model may import, or True for any.
    """
    folder = model_folder(Path(path))
    manifest = _read_manifest(folder)
    trust = [trust] if isinstance(trust, str) else trust
    saved_by = manifest["versions"].get("scikit-learn")
    pipeline = load_part(folder / _PIPELINE, Pipeline, trust, saved_by)
    ensembles = {
        name: load_part(folder / _step_file(number), Ensemble, trust, saved_by)
        for number, name in enumerate(pipeline.steps)
    }
    if ensembles[next(reversed(ensembles))].classes != pipeline.classes:
        raise DamagedFileError(folder, "its last step predicts other classes than it names")
    return Model(pipeline, ensembles, bool(manifest.get("simulated")))


def model_folder(path: Path) -> Path:
    """Return a model's own folder, given that or its run's."""
    return path / "model" if (path / "model" / _MANIFEST).exists() else path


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
