"""The files that jobs leave in the cache for one another."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from wearlab import store

if TYPE_CHECKING:  # or else every stage's cache key would cover the code of all of these
    from wearlab.label.labels import Labels
    from wearlab.recording import Dataset
    from wearlab.split.clips import Cuts
    from wearlab.stages.job import Job
    from wearlab.table import Table

DATASET = "dataset.safetensors"
UNLABELLED = "unlabelled.safetensors"
LABELS = "labels.safetensors"
CUTS = "cuts.safetensors"
TABLE = "table.safetensors"
ENSEMBLE = "ensemble.safetensors"
TIMELINES = "timelines.safetensors"
DETAILS = "details.json"
MODEL = "model"


def cleaned(job: Job) -> Dataset:
    """Load the cleaned pieces."""
    return store.load(job.inputs["clean"] / DATASET)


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
