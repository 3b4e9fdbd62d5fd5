"""Compute one feature set for each of a shard's clips."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wearlab import store
from wearlab.features.feature_set import FeatureSet
from wearlab.features.pooling import pool_of
from wearlab.files import write_json
from wearlab.parts import build
from wearlab.progress import track
from wearlab.recording import Recording
from wearlab.split.clips import signal_of
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.table import Rows, Table, require_same_columns, save_array


def run(job: Job, out: Path) -> None:
    """Save the table."""
    pieces = cached.cleaned(job.inputs["clean"]).recordings
    rows = store.load(job.inputs["split"] / cached.CLIP_SETS).rows
    features = build(job.spec["features"])
    if "ticks" in job.spec and len(rows):
        table = _pooled(job, pieces, rows, features)
    else:
        spans = track(list(rows.clips()), job.name)
        clips = (signal_of(pieces[rows.piece[span.start]], rows[span]) for span in spans)
        table = features.table(clips, rows)
    save_array(table.values, out / cached.FEATURES)
    write_json(out / cached.COLUMNS, table.columns)


def _pooled(job: Job, pieces: Sequence[Recording], rows: Rows, features: FeatureSet) -> Table:
    """Return the features of rows that each stand for a whole recording or person."""
    labels, ticker = store.load(job.inputs["label"] / cached.LABELS), build(job.spec["ticks"])
    tables: dict[int, Table] = {}
    for group in track(labels.pooled_pieces(), job.name):
        pool = pool_of((pieces[number] for number in group), ticker, features)
        for first in (number for number in group if len(labels.pieces[number].ticks)):
            tables[first] = pool.table(rows[rows.piece == first][:1])
    own = [tables[piece] for piece in rows.piece.tolist()]
    names = [labels.pieces[piece].recording for piece in rows.piece]
    for table, name in zip(own, names, strict=True):
        require_same_columns(names[0], own[0].columns, name, table.columns)
    return Table(np.concatenate([table.values for table in own]), own[0].columns, rows)
