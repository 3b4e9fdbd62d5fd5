"""The files that jobs leave in the cache for one another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab import store
from wearlab.chunks import Chunked
from wearlab.files import read_json
from wearlab.split.fingerprints import Fingerprints
from wearlab.table import map_array, save_array

if TYPE_CHECKING:  # or else every stage's cache key would cover the code of all of these
    from collections.abc import Iterable, Iterator, Mapping, Sequence

    from wearlab.arrays import Floats
    from wearlab.fit.ensemble import Ensemble
    from wearlab.label.index import StudyIndex
    from wearlab.label.labels import Labels
    from wearlab.parts import Columns
    from wearlab.recording import Dataset, Recording
    from wearlab.split.clips import ClipSets
    from wearlab.stages.job import Job

DATASET = "dataset.safetensors"
PIECES = "pieces"
EXAMPLES = "examples"
UNLABELLED = "unlabelled"
LABELS = "labels.safetensors"
CLIP_SETS = "clip_sets.safetensors"
INDEX = "index.safetensors"
FEATURES = "features.npy"
COLUMNS = "columns.json"
ENSEMBLE = "ensemble.safetensors"
TIMELINES = "timelines.safetensors"
DETAILS = "details.json"
MODEL = "model"
RULES = "rule"  # beside the model: the simple rules, saved as a model of their own
SCORING = "scoring.json"  # in a published model: the settings that `wearlab evaluate` needs
_PREDICTIONS = "predictions-{}.npy"
_SIZES = "sizes.safetensors"
_FILE_BYTES = 1 << 20  # shorter recordings share a file, so that there are not too many


def save_recordings(recordings: Iterable[Recording], folder: Path) -> int:
    """Write the recordings as they come, and return how many there were."""
    sizes = []
    for number, group in enumerate(_by_file(recordings)):
        store.save(group, folder / f"{number}.safetensors")
        sizes.append(len(group))
    store.save(sizes, folder / _SIZES)
    return sum(sizes)


def open_recordings(folder: Path) -> Sequence[Recording]:
    """Open what `save_recordings` wrote. Go through it in order: it loads a file at a time."""
    return Chunked(store.load(folder / _SIZES), lambda n: store.load(folder / f"{n}.safetensors"))


def _by_file(recordings: Iterable[Recording]) -> Iterator[list[Recording]]:
    group, size = [], 0
    for recording in recordings:
        group.append(recording)
        size += sum(stream.values.nbytes for stream in recording.streams.values())
        if size >= _FILE_BYTES:
            yield group
            group, size = [], 0
    if group:
        yield group


def cleaned(folder: Path) -> Dataset:
    """Open a shard's cleaned pieces."""
    return replace(store.load(folder / DATASET), recordings=open_recordings(folder / PIECES))


def step_folder(job: Job, name: str) -> Path:
    """Return the folder of a learner that the job takes as input."""
    return job.inputs[f"step/{name}"]


def ensemble(job: Job, name: str) -> Ensemble:
    """Load the fitted models of a learner that the job takes as input."""
    return store.load(step_folder(job, name) / ENSEMBLE, trust=True)


def study_index(job: Job) -> StudyIndex:
    """Load the index of the job's study."""
    return store.load(job.inputs["gather"] / INDEX)


def fingerprints(job: Job) -> Iterator[Fingerprints]:
    """Yield those of each shard's recordings; none without `data.audit`."""
    return filter(None, map(Fingerprints.read, job.by_shard("clean")))


def shards(job: Job) -> list[CachedShard]:
    """Return the files of each shard of the job's study."""
    return [CachedShard(job.inputs, number) for number in range(len(job.by_shard("label")))]


def save_predictions(values: Floats, folder: Path, shard: int) -> None:
    """Keep a learner's out-of-fold predictions of one shard."""
    save_array(values, folder / _PREDICTIONS.format(shard))


@dataclass(frozen=True, eq=False)
class CachedShard:
    """The `wearlab.fit.study.ShardData` among a job's `inputs`."""

    inputs: Mapping[str, Path]
    number: int

    def pieces(self) -> Sequence[Recording]:
        """Open the cleaned pieces."""
        return cleaned(self._folder("clean")).recordings

    def labels(self) -> Labels:
        """Load the pieces' ticks and labels."""
        return store.load(self._folder("label") / LABELS)

    def clip_sets(self) -> ClipSets:
        """Load the rows that its tables have."""
        return store.load(self._folder("split") / CLIP_SETS)

    def table(self, name: str) -> Columns:
        """Map a learner's predictions, which one job made for all shards, or a feature set."""
        if folder := self.inputs.get(role := f"step/{name}"):
            file = folder / _PREDICTIONS.format(self.number)
        else:
            file = self._folder(role) / FEATURES
        return map_array(file), read_json(file.with_name(COLUMNS))

    def _folder(self, role: str) -> Path:
        return self.inputs[f"{role}@{self.number}"]
