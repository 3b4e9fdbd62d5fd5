"""Turn some people's measured recordings into epochs, days and nights."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from wearlab import store
from wearlab.arrays import Bools
from wearlab.files import read_json, write_json
from wearlab.parts import build
from wearlab.report.actogram import actogram_paths
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.summaries.movement import Movement
from wearlab.summaries.person import Row
from wearlab.summaries.series import Measured

EPOCHS = "epochs.parquet"
EPOCH_SCHEMA = pa.schema(
    {
        **dict.fromkeys(("recording", "person"), pa.string()),
        **dict.fromkeys(("start", "end"), pa.float64()),
        "time": pa.timestamp("ms"),
        "worn": pa.bool_(),
        "enmo_mg": pa.float32(),
        "steps": pa.int32(),
        "asleep": pa.bool_(),
    }
)


def run(job: Job, out: Path) -> None:
    """Save the epochs, and each person's rows and actogram."""
    summary, recordings, people = build(job.spec["summary"]), defaultdict(list), []
    for folder in job.by_shard("measure"):
        for each in read_json(folder / cached.DETAILS)["recordings"]:
            recordings[each["person"]].append((each["name"], folder / each["file"], each["labels"]))
    with pq.ParquetWriter(out / EPOCHS, EPOCH_SCHEMA) as writer:
        for name, own in recordings.items():
            measured = [
                Measured(recording, Movement.from_plain(store.load(file)), labels)
                for recording, file, labels in own
            ]
            person = summary.summarise(name, measured)
            for epochs in person.epochs:
                writer.write_table(_table(epochs | {"person": name}))
            plain = {key: each for key, each in vars(person).items() if key != "epochs"}
            people.append(plain | {"actogram": list(map(actogram_paths, person.actogram))})
    write_json(out / cached.DETAILS, {"people": people})


def _table(epochs: Row) -> pa.Table:
    rows = len(epochs["start"])
    columns = [_column(epochs[field.name], field.type, rows) for field in EPOCH_SCHEMA]
    return pa.Table.from_arrays(columns, schema=EPOCH_SCHEMA)


def _column(values: Any, kind: pa.DataType, rows: int) -> pa.Array:
    """Return an array with null for NaN, or one text repeated; `pa.array` would import pandas."""
    if isinstance(values, str):
        text = values.encode()
        buffers = [np.arange(rows + 1, dtype=np.int32) * len(text), text * rows]
    elif kind == pa.bool_():
        buffers = [_bits(values)]
    elif kind == pa.int32():
        buffers = [np.nan_to_num(values).astype(np.int32)]
    else:
        buffers = [values.tobytes()]
    validity = None if isinstance(values, str) else pa.py_buffer(_bits(~np.isnan(values)))
    return pa.Array.from_buffers(kind, rows, [validity, *map(pa.py_buffer, buffers)])


def _bits(flags: Bools) -> bytes:
    return np.packbits(flags, bitorder="little").tobytes()
