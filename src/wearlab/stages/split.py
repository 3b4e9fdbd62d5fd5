"""Cut the pieces into clips."""

from pathlib import Path

from wearlab import store
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save the cuts."""
    store.save(build(job.spec["clips"]).cut(cached.labels(job)), out / cached.CUTS)
