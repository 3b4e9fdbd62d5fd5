"""A trained model, and the folder that holds it."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from wearlab import store
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import link, read_json, write_json, write_text
from wearlab.fit.ensemble import Ensemble
from wearlab.model.answers import event_columns, events_of, tick_frame
from wearlab.model.pipeline import Answer, Pipeline, Spans, answer_pieces, selects
from wearlab.model.vetting import load_part
from wearlab.recording import Recording

if TYPE_CHECKING:
    import pandas as pd

Recordable: TypeAlias = Recording | str | os.PathLike[str]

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

    def predict(self, recording: Recordable, **options: Any) -> "pd.DataFrame":
        """Return a pandas data frame of `recording, start, end` and a probability a class.

        `recording` may be a path, and `options` then say what the file does not tell. The option
        `between`, a list of `(start, end)` in seconds, keeps only those spans.
        """
        return tick_frame(self.answers(recording, **options), self.classes)

    def events(
        self, recording: Recordable, measures: bool = False, **options: Any
    ) -> "pd.DataFrame":
        """Return a data frame of `recording, start, end, label`, and perhaps of their measures."""
        import pandas as pd

        decoder = self.pipeline.decoder
        events = events_of(self.answers(recording, **options), decoder, self.classes, measures)
        frame = pd.DataFrame(list(events), columns=event_columns(decoder, measures))
        return frame.astype({"start": float, "end": float})

    def answers(self, recording: Recordable, **options: Any) -> list[Answer]:
        """Return the probabilities of each unbroken piece as plain arrays."""
        pieces = self.pieces(recording, "", **options)
        return answer_pieces(self.pipeline, self.ensembles, pieces)

    def pieces(
        self, recording: Recordable, name: str = "", /, between: Spans | None = None, **options: Any
    ) -> list[Recording]:
        """Return the cleaned pieces, renamed if asked; refuse if none is as long as a tick.

        A model that selects stretches by itself may find none, which is no fault.
        """
        name = name or (recording.name if isinstance(recording, Recording) else "")
        pieces = self.pipeline.pieces(self._read(recording, name, options), between)
        if any(len(self.pipeline.ticker.ticks(piece)) for piece in pieces):
            return pieces
        selectors = [self.pipeline.ticker, *(() if between else self.pipeline.cleaners)]
        if any(map(selects, selectors)):
            return []
        longest_s = max((piece.end - piece.start for piece in pieces), default=0)
        raise WearlabError(
            f"{name or recording} is too short for this model: its longest unbroken piece"
            f"{' within --between' if between else ''} lasts {longest_s:.2f} s. "
            "Give a longer recording; `wearlab inspect` shows its gaps."
        )

    def _read(self, recording: Recordable, name: str, options: dict[str, Any]) -> Recording:
        if not isinstance(recording, Recording):
            recording = self.pipeline.reader.read(Path(recording), **options)
        elif options:
            raise WearlabError(f"{min(options)} is an option for reading a file, not a Recording.")
        return replace(recording, name=name or recording.name)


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
