"""The files that jobs leave in the cache for one another."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from wearlab import store
from wearlab.errors import DamagedFileError, WearlabError
from wearlab.stages.shelf import shelved

if TYPE_CHECKING:  # or else every stage's cache key would cover the code of all of these
    from wearlab.arrays import Floats, Ints
    from wearlab.recording import Dataset
    from wearlab.stages.job import Job

DATASET = "dataset.safetensors"
PIECES = "pieces"
EXCERPTS = "excerpts"
UNLABELLED = "unlabelled"
LABELS = "labels.safetensors"
CUTS = "cuts.safetensors"
ROSTER = "roster.safetensors"
FEATURES = "features.npy"
COLUMNS = "columns.json"
ENSEMBLE = "ensemble.safetensors"
TIMELINES = "timelines.safetensors"
DETAILS = "details.json"
MODEL = "model"


def cleaned(folder: Path) -> Dataset:
    """Open a shard's cleaned pieces."""
    return replace(store.load(folder / DATASET), recordings=shelved(folder / PIECES))


def step_folder(job: Job, name: str) -> Path:
    """Return the folder of a learner that the job takes as input."""
    return job.inputs[f"step/{name}"]


def answers_file(folder: Path, shard: int) -> Path:
    """Return where a learner keeps a shard's held-out probabilities."""
    return folder / f"answers-{shard}.npy"


def save_array(values: Floats | Ints, path: Path) -> None:
    """Write a table's values so that some rows can be read without the rest."""
    try:
        np.save(path, values, allow_pickle=False)
    except OSError as error:
        raise WearlabError(f"{path} could not be written: {error}") from error


def map_array(path: Path) -> Floats:
    """Map what `save_array` wrote into memory."""
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except (ValueError, EOFError) as error:
        raise DamagedFileError(path, error) from error
