"""Describe one run: config.yaml, metrics.json and report.html."""

from pathlib import Path
from typing import Any

import yaml

from wearlab.files import read_json, write_json, write_text
from wearlab.stages import cached
from wearlab.stages.job import RECEIPT, Job


def run(job: Job, out: Path) -> None:
    """Write the three files."""
    config, metrics = job.spec["config"], _gather(job)
    write_text(out / "config.yaml", yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
    write_json(out / "metrics.json", metrics)
    write_text(out / "report.html", "")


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
            "searches": {role.removeprefix("search/"): details(role) for role in searches},
            "timings": {
                role: {key: receipt[key] for key in ("seconds", "cpu_seconds", "peak_mb")}
                for role, receipt in receipts.items()
            },
            "cache": sorted(folder.as_posix() for folder in job.inputs.values()),
        }
    )
