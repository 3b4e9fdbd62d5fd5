"""Search one learner's settings."""

from pathlib import Path

from wearlab.arrays import Bools, Floats
from wearlab.evaluate.scored import Scored
from wearlab.files import write_json
from wearlab.fit.search import search_folds
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.fit import task_of
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save every candidate's score, the best first."""
    task, spec = task_of(job), job.spec
    study, metric, decoder = task.study, build(spec["metric"]), build(spec["decoder"])
    examples, _ = task.training(build(spec["learner"]), task.clip_sets[:1])
    validation = task.validation()
    folds = search_folds(task, examples, validation, build(spec["inner_folds"] or None))

    def score(held_out: Bools, predicted: Floats) -> float:
        rows, truth = validation.table.rows[held_out], validation.targets[held_out]
        return metric.score(
            Scored(rows, truth, predicted, task.target.columns, study.people, decoder, study.pieces)
        )

    candidates = build(spec["grid"]).search(
        spec["learner"],
        examples,
        validation,
        folds,
        score,
        higher_is_better=metric.higher_is_better,
        workers=job.threads,
        label=job.name,
    )
    details = {"metric": metric.title, "held_out": [fold.name for fold in folds]}
    write_json(out / cached.DETAILS, details | {"candidates": candidates})
