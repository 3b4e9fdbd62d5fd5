"""Log all runs in results/ to MLflow."""

from pathlib import Path

from wearlab.progress import say
from wearlab.report.result import read_results
from wearlab.stages.job import RESULTS, Job
from wearlab.tracking.logbook import log_results
from wearlab.tracking.store import StoreError, shared_store


def run(job: Job, out: Path) -> bool:
    """Log the spec's `runs` that the store lacks; False if it cannot be reached."""
    results, problems = read_results(job.spec["runs"])
    for problem in problems:
        say(f"wearlab: not tracked: {problem}")
    try:
        log_results(results, shared_store(), RESULTS)
    except StoreError as error:
        advice = "The results are written, and the next `wearlab run` will track them."
        say(f"wearlab: {error} {advice}")
        return False
    return True
