"""Put all people's tables together, and describe the run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq
import yaml

from wearlab.files import as_text, csv_rows, read_json, write_json, write_text
from wearlab.notes import Note
from wearlab.parts import build
from wearlab.report.days_page import days_page, days_scores
from wearlab.report.result import CONFIG, METRICS, NOTES, REPORT, Result
from wearlab.report.run_page import summarise_notes
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.stages.report import timings_of, write_notes
from wearlab.stages.summarise import EPOCH_SCHEMA, EPOCHS
from wearlab.summaries.person import DAY_COLUMNS, NIGHT_COLUMNS, Row
from wearlab.survey import THE_STUDY, natural_order, refuse_unreadable


def run(job: Job, out: Path) -> None:
    """Write the four tables, config.yaml, metrics.json, notes.csv and report.html."""
    config, summarised = job.spec["config"], job.by_shard("summarise")
    measured = [read_json(folder / cached.DETAILS) for folder in job.by_shard("measure")]
    recordings = [each for shard in measured for each in shard["recordings"]]
    for each in recordings:
        each["notes"] = list(map(Note.from_json, each["notes"]))
    left_out = job.spec["unreadable"] | {k: v for s in measured for k, v in s["unreadable"].items()}
    if not (config["data"]["skip_unreadable"] and recordings):
        refuse_unreadable(left_out, others=len(recordings))
    people = [
        each for folder in summarised for each in read_json(folder / cached.DETAILS)["people"]
    ]
    people.sort(key=lambda person: natural_order(person["row"]["person"]))
    _join_epochs(summarised, out / EPOCHS)
    _write(out / "days.csv", DAY_COLUMNS, [row for each in people for row in each["days"]])
    _write(out / "nights.csv", NIGHT_COLUMNS, [row for each in people for row in each["nights"]])
    _write(out / "people.csv", list(people[0]["row"]), [each["row"] for each in people])
    notes = {THE_STUDY: list(map(Note.from_json, job.spec["notes"]))}
    notes |= {each["name"]: each["notes"] for each in recordings}
    data: dict[str, Any] = {
        "release": "",
        "digest": job.spec["data_digest"],
        "recordings": len(recordings),
        "people": len(people),
        "seconds": sum(each["seconds"] for each in recordings),
        "notes": {name: own for name, own in notes.items() if own},
        "left_out": left_out,
    }
    write_notes(data, out / NOTES)
    data |= summarise_notes(data["notes"])
    metrics = job.spec["run"] | days_scores(people, len(left_out))
    write_json(out / METRICS, metrics | {"data": data, "timings": timings_of(job)})
    write_text(out / CONFIG, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
    result = Result(out, config, read_json(out / METRICS))
    write_text(out / REPORT, days_page(result, build(job.spec["summary"]), people, recordings))


def _join_epochs(folders: Sequence[Path], path: Path) -> None:
    with pq.ParquetWriter(path, EPOCH_SCHEMA, compression="zstd") as writer:
        for folder in folders:
            writer.write_table(pq.ParquetFile(folder / EPOCHS).read(use_threads=False))


def _write(path: Path, columns: Sequence[str], rows: list[Row]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return round(value, 3)
        return as_text(value) if isinstance(value, str) else value

    with csv_rows(path, columns) as writer:
        writer.writerows([cell(row[name]) for name in columns] for row in rows)
