"""Give every piece its ticks and targets."""

from pathlib import Path

from wearlab import store
from wearlab.label.labels import label_dataset
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save the labels."""
    ticker, labellers = build(job.spec["ticks"]), build(job.spec["variables"])
    store.save(label_dataset(cached.cleaned(job), ticker, labellers), out / cached.LABELS)
