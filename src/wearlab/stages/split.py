"""Cut a shard's pieces into clips."""

from pathlib import Path

from wearlab import store
from wearlab.parts import build
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save the clip sets."""
    labels = store.load(job.inputs["label"] / cached.LABELS)
    store.save(build(job.spec["clips"]).cut(labels), out / cached.CLIP_SETS)
