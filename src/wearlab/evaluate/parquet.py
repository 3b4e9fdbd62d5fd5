"""predictions.parquet: every scored row with its truth, from which anyone can score a run again."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from wearlab.arrays import Floats
from wearlab.evaluate.scored import Predictions
from wearlab.files import atomic
from wearlab.table import Target

_ROW_GROUP = 1 << 17


def write_parquet(path: Path, predictions: Predictions) -> None:
    """Write the final predictions of the labelled rows, of which there must be some.

    The columns are `recording, person, fold, start, end, truth, prediction`. For classes, the
    last two name the likeliest, `p_CLASS` has the probabilities and `y_CLASS` the soft labels.
    For a number, `low` and `high` are the ends of its interval.
    """
    tables = _row_groups(predictions)
    first = next(tables)
    with atomic(path) as scratch, pq.ParquetWriter(scratch, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _row_groups(predictions: Predictions) -> Iterator[pa.Table]:
    people = pa.array(predictions.people)
    for shard in predictions.shards():
        scored, recordings = shard.steps[predictions.steps[-1].name], shard.recording_names
        labelled = np.flatnonzero(scored.labelled)
        for first in range(0, len(labelled), _ROW_GROUP):
            own = scored.where(which := labelled[first : first + _ROW_GROUP])
            folds = shard.folds[which]
            columns = {
                "recording": pa.array(recordings).take(own.rows.piece),
                "person": people.take(own.rows.person),
                "fold": pa.array(predictions.protocol.folds).take(folds),
                "start": own.rows.starts,
                "end": own.rows.ends,
            }
            yield pa.table(columns | _values(predictions.target, own.truth, own.probabilities))


def _values(target: Target, truth: Floats, predicted: Floats) -> dict[str, pa.Array]:
    if not target.classes:
        numbers = np.hstack([truth, predicted], dtype=float).T
        return dict(zip(("truth", *target.outputs), numbers, strict=True))
    names = pa.array(target.classes)
    columns = {"truth": names.take(truth.argmax(1)), "prediction": names.take(predicted.argmax(1))}
    for prefix, values in (("p", predicted), ("y", truth)):
        for name, column in zip(target.classes, values.T, strict=True):
            columns[f"{prefix}_{name}"] = column.astype(np.float32)
    return columns
