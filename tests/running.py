"""Running the workflow from tests: as a command, or job by job within the test's process."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from wearlab.files import read_json
from wearlab.plan import shards
from wearlab.plan.graph import Plan
from wearlab.plan.request import Request
from wearlab.stages.job import is_done, module_of

ROOT = Path(__file__).parents[1]
WEARLAB = [sys.executable, "-m", "wearlab"]
TINY = ["experiment=tiny", "simulate=true", "track=false"]


def add_tiny_experiment(folder):
    shutil.copytree(ROOT / "tests/workflow/config", folder / "config", dirs_exist_ok=True)
    return folder


def environment(**variables):
    """The environment of a user who has no data and no MLflow server, and keeps bytecode."""
    unset = ("WEARLAB_DATA", "MLFLOW_TRACKING_URI", "PYTHONDONTWRITEBYTECODE")
    return {k: v for k, v in os.environ.items() if k not in unset} | variables


def command(folder, *words, program=WEARLAB, env=None, **options):
    options |= {"cwd": folder, "env": env or environment(), "timeout": 900}
    return subprocess.run([*program, *words], capture_output=True, text=True, **options)


def plan_of(*words):
    shards._plan_study.cache_clear()
    return Plan.of(Request.of({"overrides": list(words)}), cores=1)


def run_here(*words):
    """Run the jobs that are not done in the working folder, and return the runs' folders."""
    plan = plan_of(*words)
    for job in plan.jobs.values():
        if job not in plan.closing and not is_done(job.receipt):
            job.execute(import_module(module_of(job.stage)).run)
    return [run.folder for run in plan.runs]


def metrics_of(run):
    return read_json(run / "metrics.json")
