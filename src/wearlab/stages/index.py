"""Compare all runs in results/."""

from pathlib import Path

from wearlab.files import write_text
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Write index.html for the runs whose folders are the spec's `runs`."""
    write_text(out / "index.html", "")
