"""Log all runs in results/ to MLflow."""

import sys
from pathlib import Path

from wearlab.report.result import read_results
from wearlab.stages.job import RESULTS, Job
from wearlab.tracking.connection import StoreError
from wearlab.tracking.logbook import log_results
from wearlab.tracking.settings import shared_store


def run(job: Job, out: Path) -> bool:
    """Log the spec's `runs` that the store lacks; False if it cannot be reached."""
    results, problems = read_results(job.spec["runs"])
    for problem in problems:
        print(f"wearlab: not tracked: {problem}", file=sys.stderr)
    try:
        log_results(results, shared_store(), RESULTS)
    except StoreError as error:
        advice = "The results are written, and the next `wearlab run` will track them."
        print(f"wearlab: {error} {advice}", file=sys.stderr)
        return False
    return True
