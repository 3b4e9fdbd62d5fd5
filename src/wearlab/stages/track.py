"""Log all runs in results/ to MLflow."""

from pathlib import Path

from wearlab.stages.job import Job


def run(job: Job, out: Path) -> bool:
    """Log the spec's `runs` that the store at its `uri` lacks; False if it cannot be reached."""
    return False
