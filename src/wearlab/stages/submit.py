"""Predict a challenge's unlabelled recordings with the saved model."""

from pathlib import Path

from wearlab import store
from wearlab.model.answers import csv_rows, tick_rows
from wearlab.model.pipeline import answer_pieces
from wearlab.model.saved import load
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Write submission.csv, in which names and times are unpadded whole numbers."""
    model = load(job.inputs["package"] / cached.MODEL, trust=True)
    recordings = store.load(job.inputs["acquire"] / cached.UNLABELLED)
    pieces = [piece for recording in recordings for piece in model.pipeline.pieces(recording)]
    rows = tick_rows(answer_pieces(model.pipeline, model.ensembles, pieces))
    with csv_rows(out / "submission.csv", ("record_id", "start", "end", *model.classes)) as writer:
        writer.writerows(
            (name.lstrip("0") or name, f"{start:.15g}", f"{end:.15g}", *probabilities)
            for name, start, end, *probabilities in rows
        )
