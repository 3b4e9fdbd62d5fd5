"""The files that jobs leave in the cache for one another."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from wearlab import store
from wearlab.stages.shelf import Shelf, shelve

if TYPE_CHECKING:  # or else every stage's cache key would cover the code of all of these
    from collections.abc import Iterable

    from wearlab.label.labels import Labels
    from wearlab.recording import Dataset, Recording
    from wearlab.split.clips import Cuts
    from wearlab.stages.job import Job
    from wearlab.table import Table

_DATASET = "dataset.safetensors"
_RECORDINGS = "recordings"
UNLABELLED = "unlabelled"
LABELS = "labels.safetensors"
CUTS = "cuts.safetensors"
TABLE = "table.safetensors"
ENSEMBLE = "ensemble.safetensors"
TIMELINES = "timelines.safetensors"
DETAILS = "details.json"
MODEL = "model"


def save_dataset(dataset: Dataset, recordings: Iterable[Recording], folder: Path) -> int:
    """Save a data set with these labelled recordings, and return their number."""
    store.save(replace(dataset, recordings=[], unlabelled=[]), folder / _DATASET)
    return shelve(recordings, folder / _RECORDINGS)


def acquired(job: Job) -> Dataset:
    """Open the labelled recordings as they were read."""
    return _dataset(job.inputs["acquire"])


def cleaned(job: Job) -> Dataset:
    """Open the cleaned pieces."""
    return _dataset(job.inputs["clean"])


def labels(job: Job) -> Labels:
    """Load the ticks and targets."""
    return store.load(job.inputs["label"] / LABELS)


def cuts(job: Job) -> Cuts:
    """Load the clips."""
    return store.load(job.inputs["split"] / CUTS)


def step_folder(job: Job, name: str) -> Path:
    """Return the folder of a feature set or learner that the job takes as input."""
    return job.inputs[f"step/{name}"]


def table(job: Job, name: str) -> Table:
    """Load a feature set's features, or a learner's held-out probabilities."""
    return store.load(step_folder(job, name) / TABLE)


def _dataset(folder: Path) -> Dataset:
    return replace(store.load(folder / _DATASET), recordings=Shelf(folder / _RECORDINGS))
