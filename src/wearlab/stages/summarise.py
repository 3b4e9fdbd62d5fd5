"""Turn some people's measured recordings into epochs, days and nights."""

from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from wearlab import store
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
    """Return a recording's columns, with null for NaN."""
    columns = [
        pa.repeat(own, len(epochs["start"]))
        if isinstance(own := epochs[name], str)
        else pa.array(own, mask=np.isnan(own))
        for name in EPOCH_SCHEMA.names
    ]
    return pa.table(columns, EPOCH_SCHEMA.names).cast(EPOCH_SCHEMA)
