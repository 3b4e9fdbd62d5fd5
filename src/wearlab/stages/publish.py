"""Copy a run's files from the cache to results/<experiment>/<variant>."""

import shutil
from pathlib import Path

from wearlab.evaluate.names import HELD_OUT, PREDICTIONS
from wearlab.files import link, write_json
from wearlab.report.result import CONFIG, DAYS_TABLES, METRICS, NOTES, PICTURES, REPORT
from wearlab.stages import cached
from wearlab.stages.job import Job

_FILES = {
    "report": (CONFIG, METRICS, NOTES, REPORT, *PICTURES, *DAYS_TABLES),
    "evaluate": (HELD_OUT, PREDICTIONS),
    "submit": ("submission.csv",),
}


def run(job: Job, out: Path) -> None:
    """Copy the files that people edit or open; link the models, and tell how they are scored."""
    for role in _FILES.keys() & job.inputs.keys():
        for name in _FILES[role]:
            if (job.inputs[role] / name).exists():
                shutil.copyfile(job.inputs[role] / name, out / name)
    if "package" in job.inputs:
        for name in (cached.MODEL, cached.RULES):
            if (job.inputs["package"] / name).exists():
                link(job.inputs["package"] / name, out / name)
        write_json(out / cached.MODEL / cached.SCORING, job.spec["scoring"])
