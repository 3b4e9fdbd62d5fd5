"""Compute one feature set for each of a shard's clips."""

from pathlib import Path

from wearlab import store
from wearlab.files import write_json
from wearlab.parts import build
from wearlab.progress import track
from wearlab.split.clips import signal_of
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.table import save_array


def run(job: Job, out: Path) -> None:
    """Save the table."""
    pieces = cached.cleaned(job.inputs["clean"]).recordings
    rows = store.load(job.inputs["split"] / cached.CLIP_SETS).rows
    spans = track(list(rows.clips()), job.name)
    clips = (signal_of(pieces[rows.piece[span.start]], rows[span]) for span in spans)
    table = build(job.spec["features"]).table(clips, rows)
    save_array(table.values, out / cached.FEATURES)
    write_json(out / cached.COLUMNS, table.columns)
