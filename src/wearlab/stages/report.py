"""Describe one run: config.yaml, metrics.json and report.html."""

from pathlib import Path
from typing import Any

import numpy as np
import yaml

from wearlab import store
from wearlab.files import read_json, write_json, write_text
from wearlab.parts import build
from wearlab.report.result import CONFIG, METRICS, REPORT, Result
from wearlab.report.run_page import run_page
from wearlab.stages import cached
from wearlab.stages.job import RECEIPT, Job


def run(job: Job, out: Path) -> None:
    """Write the three files."""
    config, evaluated = job.spec["config"], job.inputs["evaluate"]
    write_text(out / CONFIG, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
    write_json(out / METRICS, _gather(job))
    result = Result(out, config, read_json(out / METRICS))
    write_text(out / REPORT, run_page(result, store.load(evaluated / cached.TIMELINES), evaluated))


def _gather(job: Job) -> dict[str, Any]:
    """Return the run's identity, its scores, and what earlier jobs noted."""

    def details(role: str) -> dict[str, Any]:
        return read_json(job.inputs[role] / cached.DETAILS)

    searches = [role for role in job.inputs if role.startswith("search/")]
    receipts = {role: read_json(folder / RECEIPT) for role, folder in job.inputs.items()}
    return (
        job.spec["run"]
        | {"data": details("acquire") | details("clean") | {"digest": job.spec["data_digest"]}}
        | details("evaluate")
        | {
            "unseen_people": _are_people_unseen(job),
            "searches": {role.removeprefix("search/"): details(role) for role in searches},
            "timings": {
                role: {key: receipt[key] for key in ("seconds", "cpu_seconds", "peak_mb")}
                for role, receipt in receipts.items()
            },
        }
    )


def _are_people_unseen(job: Job) -> bool:
    """Tell whether every fold is scored only on people whom it does not train on."""
    rows = cached.cuts(job).rows
    folds = build(job.spec["config"]["split"]["folds"]).folds(cached.labels(job), rows)
    return not any(
        np.isin(rows.person[fold.held_out], rows.person[fold.training]).any() for fold in folds
    )
