"""Give each of a shard's pieces its ticks and targets."""

from pathlib import Path

from wearlab import store
from wearlab.files import write_json
from wearlab.label.coverage import labelled_seconds
from wearlab.label.labels import label_dataset
from wearlab.parts import CLASSES, build
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save the labels, and for annotated variables how much labelled time lies in a tick."""
    ticker, labellers = build(job.spec["ticks"]), build(job.spec["variables"])
    dataset = cached.cleaned(job.inputs["clean"])
    labels = label_dataset(dataset, ticker, labellers, job.spec["level"])
    store.save(labels, out / cached.LABELS)
    ticked_s = {name: 0.0 for name, each in labellers.items() if not CLASSES.of(each)}
    for recording, piece in zip(dataset.recordings, labels.pieces, strict=True):
        ticks = piece.ticks if labels.level == "tick" else None
        for variable in ticked_s:
            ticked_s[variable] += labelled_seconds(recording, variable, ticks)
    write_json(out / cached.DETAILS, {"pieces": len(labels.pieces), "ticked_s": ticked_s})
