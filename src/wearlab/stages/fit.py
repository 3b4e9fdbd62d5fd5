"""Fit a transfer, rule, learner, stacker or smoother on a sample, and answer out of fold."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from wearlab import store
from wearlab.files import read_json, write_json
from wearlab.fit.corrected import learner_of
from wearlab.fit.crossfit import cross_fit, require_labels
from wearlab.fit.ensemble import Ensemble
from wearlab.nested import updated
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.answering import Answering
from wearlab.stages.job import Job
from wearlab.stages.sparing import Sparing, can_spare
from wearlab.stages.task import Task

_TOP_FEATURES = 20


def run(job: Job, out: Path) -> None:
    """Save the held-out probabilities and the models that will predict new recordings."""
    task, spec = Task.of(job), job.spec
    searched = {}
    for folder in (folder for role, folder in job.inputs.items() if role.startswith("search/")):
        best = read_json(folder / cached.DETAILS)["candidates"][0]["settings"]
        searched = {key: value for key, value in best.items() if key not in spec["pinned"]}
    learner, bags = build(updated(spec["learner"], searched)), spec["bags"] or len(task.cuts)
    examples, cuts = task.training(learner, task.cuts[:bags])
    folds = task.folds(examples.table.rows)
    require_labels(examples, folds)
    with TemporaryDirectory(dir=out) as scratch:
        answering = Answering.of(task, Path(scratch))
        sparing = Sparing(answering, examples, folds) if can_spare(learner, task.columns) else None
        members = cross_fit(
            learner,
            examples,
            folds,
            [cuts[bag % len(cuts)] for bag in range(bags)],
            sparing or answering,
            refit=spec["refit"],
            workers=job.threads,
            label=job.name,
        )
        answering.save(bags, out)
        spared = sparing.details() if sparing else {}
    ensemble = Ensemble(members, task.columns, task.classes)
    store.save(ensemble, out / cached.ENSEMBLE)
    write_json(out / cached.COLUMNS, task.classes)
    labelled = int(task.counts().sum())
    taken = labelled if labelled <= task.size else int((cuts[0] & examples.usable).sum())
    details = {"searched": searched, "sample": {"ticks": taken, "of": labelled}}
    write_json(out / cached.DETAILS, _details(ensemble) | details | spared)


def _details(ensemble: Ensemble) -> dict[str, Any]:
    first, *_ = learners = list(map(learner_of, ensemble.members))
    details = {"columns": len(ensemble.columns), "curves": getattr(first, "curves_", {})}
    if hasattr(first, "findings_"):
        details["findings"] = {k: v for each in learners for k, v in each.findings_.items()}
    if hasattr(first, "importances_"):
        total = np.sum([each.importances_ for each in learners], axis=0)
        shares = total / max(total.sum(), 1e-30)
        top = np.argsort(-shares, kind="stable")[:_TOP_FEATURES]
        details["top_features"] = {ensemble.columns[c]: float(shares[c]) for c in top if shares[c]}
    return details
