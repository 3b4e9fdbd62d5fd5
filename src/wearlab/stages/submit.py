"""Predict a challenge's unlabelled recordings with the saved model."""

from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np

from wearlab.files import as_text, csv_rows
from wearlab.fit.crossfit import run_all
from wearlab.model.saved import Model, load
from wearlab.outputs import DECIMALS
from wearlab.pipeline.driver import Prediction, predict_pieces
from wearlab.stages import cached
from wearlab.stages.job import Job

_RECORDINGS_A_TASK = 150  # the same for any number of cores, so that the digits are too


def run(job: Job, out: Path) -> None:
    """Write submission.csv, in which names and times are unpadded whole numbers."""
    tasks = [
        (job.inputs["package"] / cached.MODEL, folder, first)
        for folder in (shard / cached.UNLABELLED for shard in job.by_shard("clean"))
        if folder.exists()
        for first in range(0, len(cached.open_recordings(folder)), _RECORDINGS_A_TASK)
    ]
    predictions = run_all(_predict, tasks, job.threads, job.name)
    classes = cached.study_index(job).labels.classes[job.spec["target"]]
    with csv_rows(out / "submission.csv", ("record_id", "start", "end", *classes)) as writer:
        for each in chain.from_iterable(predictions):
            name = as_text(each.recording)
            numbers = np.column_stack([each.ticks.starts, each.ticks.ends, each.probabilities])
            writer.writerows(
                (name.lstrip("0") or name, f"{start:.15g}", f"{end:.15g}", *probabilities)
                for start, end, *probabilities in numbers.astype(float).round(DECIMALS).tolist()
            )


@lru_cache(maxsize=1)  # once a worker; the folder's name is a hash of its content
def _model(folder: Path) -> Model:
    return load(folder, trust=True)


def _predict(model_folder: Path, folder: Path, first: int) -> list[Prediction]:
    model = _model(model_folder)
    recordings = cached.open_recordings(folder)[first : first + _RECORDINGS_A_TASK]
    pieces = [piece for recording in recordings for piece in model.pipeline.pieces(recording)]
    return predict_pieces(model.pipeline, model.ensembles, pieces)
