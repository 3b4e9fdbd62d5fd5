"""Fit a transfer, rule, learner, stacker or smoother on a sample, and predict out of fold."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wearlab import store
from wearlab.evaluate.ablation import ablated_confusions, can_ablate, sensor_contributions
from wearlab.files import read_json, remove, write_json
from wearlab.fit.crossfit import cross_validate
from wearlab.fit.nested import Member, inner_predictions
from wearlab.fit.sample import Task
from wearlab.fit.study import Study
from wearlab.nested import updated
from wearlab.parts import CHECKPOINTED, NESTED, build
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save the out-of-fold predictions, and the models that will predict new recordings."""
    task, spec, searched = task_of(job), job.spec, _searched_settings(job)
    learner = build(updated(spec["learner"], searched))
    ablates = task.target.classes and can_ablate(learner, task.columns)
    checkpoints = job.folder / "checkpoints"  # Unlike `out`, it outlasts a job that is killed.
    with TemporaryDirectory(dir=out) as scratch:
        fitted = cross_validate(
            task,
            learner,
            Path(scratch),
            bags=spec["bags"],
            refit=spec["refit"],
            every_clip_set=spec["every_cut"],
            inner=inner_predictions(_members(job), job.name) if NESTED.of(learner) else (),
            probe=ablated_confusions if ablates else None,
            checkpoints=checkpoints if CHECKPOINTED.of(learner) else None,
            workers=job.threads,
            label=job.name,
        )
        for shard in task.study.index.shards:
            cached.save_predictions(next(fitted.predictions), out, shard.shard)
    store.save(fitted.ensemble, out / cached.ENSEMBLE)
    write_json(out / cached.COLUMNS, task.target.outputs)
    details = fitted.details | {"searched": searched}
    if by_person := {person: own for fold in fitted.probed for person, own in fold.items()}:
        details["sensors"] = sensor_contributions(by_person, task.columns)
    write_json(out / cached.DETAILS, details)
    remove(checkpoints)


def task_of(job: Job) -> Task:
    """Open the data of a job that fits or searches."""
    study, spec = Study(cached.study_index(job), cached.shards(job)), job.spec
    return Task(
        study=study,
        target=study.index.target(spec["target"]),
        inputs=spec["inputs"],
        splitter=build(spec["folds"]),
        stacked=spec["stacked"],
        sample_ticks=spec["sample_ticks"],
        seed=spec["seed"],
    )


def _members(job: Job) -> dict[str, Member]:
    """Return the learners that a stack reads, with the settings that they were fitted with."""
    members = {}
    for name, spec in job.spec["members"].items():
        searched = read_json(cached.step_folder(job, name) / cached.DETAILS)["searched"]
        learner = build(updated(spec["learner"], searched))
        members[name] = Member(task_of(replace(job, spec=spec)), learner)
    return members


def _searched_settings(job: Job) -> dict[str, Any]:
    """Return the best settings of the step's search, if it has one, but for those the user set."""
    for role, folder in job.inputs.items():
        if role.startswith("search/"):
            best = read_json(folder / cached.DETAILS)["candidates"][0]["settings"]
            return {key: value for key, value in best.items() if key not in job.spec["pinned"]}
    return {}
