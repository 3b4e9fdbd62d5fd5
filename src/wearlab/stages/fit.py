"""Fit one learner out of fold: a transfer, a first-level model, a stacker or a smoother."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wearlab import store
from wearlab.files import read_json, write_json
from wearlab.fit.crossfit import cross_fit
from wearlab.fit.ensemble import Ensemble
from wearlab.nested import updated
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.stages.task import Task
from wearlab.table import Table

_TOP_FEATURES = 20


def run(job: Job, out: Path) -> None:
    """Save the held-out probabilities and the models that will predict new recordings."""
    task, spec = Task.of(job), job.spec
    table, classes = task.examples.table, task.labels.classes[spec["target"]]
    searched = {}
    for folder in (folder for role, folder in job.inputs.items() if role.startswith("search/")):
        best = read_json(folder / cached.DETAILS)["candidates"][0]["settings"]
        searched = {key: value for key, value in best.items() if key not in spec["pinned"]}
    # A transfer's answers are features, which every cut needs.
    wanted = np.ones_like(task.scored) if spec["every_cut"] else task.scored
    fit = cross_fit(
        build(updated(spec["learner"], searched)),
        task.examples,
        [replace(fold, held_out=fold.held_out & wanted) for fold in task.folds],
        [task.cuts[bag % len(task.cuts)] for bag in range(spec["bags"] or len(task.cuts))],
        refit=spec["refit"],
        workers=job.threads,
        label=job.name,
    )
    ensemble = Ensemble(fit.members, table.columns, classes)
    store.save(Table(fit.held_out[wanted], classes, table.rows[wanted]), out / cached.TABLE)
    store.save(ensemble, out / cached.ENSEMBLE)
    write_json(out / cached.DETAILS, _details(ensemble) | {"searched": searched})


def _details(ensemble: Ensemble) -> dict[str, Any]:
    first: Any = ensemble.members[0]
    details = {"columns": len(ensemble.columns), "curves": getattr(first, "curves_", {})}
    if hasattr(first, "findings_"):
        members = map(vars, ensemble.members)
        details["findings"] = {k: v for each in members for k, v in each["findings_"].items()}
    if hasattr(first, "importances_"):
        total = np.sum([vars(member)["importances_"] for member in ensemble.members], axis=0)
        shares = total / max(total.sum(), 1e-30)
        top = np.argsort(-shares, kind="stable")[:_TOP_FEATURES]
        details["top_features"] = {ensemble.columns[c]: float(shares[c]) for c in top if shares[c]}
    return details
