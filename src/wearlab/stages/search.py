"""Search one learner's settings."""

from pathlib import Path

from wearlab.arrays import Bools, Floats
from wearlab.errors import WearlabError
from wearlab.evaluate.scored import Scored
from wearlab.files import write_json
from wearlab.parts import build
from wearlab.smooth.events import Runs
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.stages.task import Task


def run(job: Job, out: Path) -> None:
    """Save every candidate's score, the best first."""
    task, metric = Task.of(job), build(job.spec["metric"])
    examples, classes = task.examples, task.labels.classes[job.spec["target"]]
    if not (folds := task.inner_folds(job.spec["inner_folds"])):
        raise WearlabError("The people whom the search holds out have no labels.")

    def score(held_out: Bools, probabilities: Floats) -> float:
        rows, truth = examples.table.rows[held_out], examples.targets[held_out]
        people, pieces = task.labels.people, lambda: cached.cleaned(job).recordings
        return metric.score(Scored(rows, truth, probabilities, classes, people, Runs(), pieces))

    candidates = build(job.spec["grid"]).search(
        job.spec["learner"],
        examples,
        folds,
        score,
        higher_is_better=metric.higher_is_better,
        workers=job.threads,
        label=job.name,
    )
    details = {"metric": metric.title, "held_out": [fold.name for fold in folds]}
    write_json(out / cached.DETAILS, details | {"candidates": candidates})
