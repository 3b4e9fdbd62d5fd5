"""Search one learner's settings."""

from pathlib import Path
from typing import Any

from wearlab.arrays import Bools, Floats
from wearlab.errors import WearlabError
from wearlab.evaluate.scored import Scored
from wearlab.files import write_json
from wearlab.fit.crossfit import Examples, require_labels
from wearlab.parts import build
from wearlab.split.folds import Fold
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.stages.task import Task
from wearlab.table import Rows


def run(job: Job, out: Path) -> None:
    """Save every candidate's score, the best first."""
    task, metric, decoder = Task.of(job), build(job.spec["metric"]), build(job.spec["decoder"])
    examples, _ = task.training(build(job.spec["learner"]), task.cuts[:1])
    validation = task.validation()
    folds = _folds(task, examples, validation, job.spec["inner_folds"])

    def score(held_out: Bools, probabilities: Floats) -> float:
        rows, truth = validation.table.rows[held_out], validation.targets[held_out]
        people, pieces = task.study.labels.people, task.study.pieces
        return metric.score(
            Scored(rows, truth, probabilities, task.classes, people, decoder, pieces)
        )

    candidates = build(job.spec["grid"]).search(
        job.spec["learner"],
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


def _folds(
    task: Task, examples: Examples, validation: Examples, splitter: dict[str, Any] | None
) -> list[Fold]:
    """Return folds that train on rows of `examples` and hold out rows of `validation`."""
    pairs = (_inner_folds(task, each.table.rows, splitter) for each in (examples, validation))
    folds = [
        Fold(learnt.name, learnt.training, scored.held_out)
        for learnt, scored in zip(*pairs, strict=True)
        if (scored.held_out & validation.usable).any()
    ]
    if not folds:
        raise WearlabError("The people whom the search holds out have no labels.")
    require_labels(examples, folds)
    return folds


def _inner_folds(task: Task, rows: Rows, splitter: dict[str, Any] | None) -> list[Fold]:
    """Return the first fold, or a split of its training rows."""
    outer = task.folds(rows)[0]
    if not splitter:
        return [outer]
    return [
        Fold(fold.name, fold.training & outer.training, fold.held_out & outer.training)
        for fold in task.folds(rows, splitter)
    ]
