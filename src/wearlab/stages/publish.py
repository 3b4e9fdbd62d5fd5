"""Copy a run's files from the cache to results/<experiment>/<variant>."""

import shutil
from pathlib import Path

from wearlab.files import link, write_json
from wearlab.report.result import CONFIG, DAYS_TABLES, METRICS, NOTES, PICTURES, PREDICTIONS, REPORT
from wearlab.stages import cached
from wearlab.stages.job import Job

_FILES = {
    "report": (CONFIG, METRICS, NOTES, REPORT, *PICTURES, *DAYS_TABLES),
    "evaluate": ("held_out.csv", PREDICTIONS),
    "submit": ("submission.csv",),
}


def run(job: Job, out: Path) -> None:
    """Copy the files that people edit or open; link the model, and tell how it was scored."""
    for role in _FILES.keys() & job.inputs.keys():
        for name in _FILES[role]:
            if (job.inputs[role] / name).exists():
                shutil.copyfile(job.inputs[role] / name, out / name)
    if "package" in job.inputs:
        link(job.inputs["package"] / cached.MODEL, out / cached.MODEL)
        write_json(out / cached.MODEL / cached.SCORING, job.spec["scoring"])
