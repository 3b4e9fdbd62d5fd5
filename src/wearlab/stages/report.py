"""Describe one run: config.yaml, metrics.json, notes.csv and report.html."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import yaml

from wearlab import store
from wearlab.files import as_text, csv_rows, read_json, write_json, write_text
from wearlab.notes import Note
from wearlab.report.result import CONFIG, METRICS, NOTES, REPORT, Result
from wearlab.report.run_page import run_page, run_pictures, summarise_notes
from wearlab.stages import cached
from wearlab.stages.job import RECEIPT, Job


def run(job: Job, out: Path) -> None:
    """Write the files from what earlier jobs noted; notes.csv only if that is anything."""
    config, evaluated, data = job.spec["config"], job.inputs["evaluate"], _details(job, "gather")
    data["notes"] = {name: list(map(_note, notes)) for name, notes in data["notes"].items()}
    searches = [role for role in job.inputs if role.startswith("search/")]
    metrics = {
        **job.spec["run"],
        "data": data | summarise_notes(data["notes"]) | {"digest": job.spec["data_digest"]},
        **_details(job, "evaluate"),
        "searches": {role.removeprefix("search/"): _details(job, role) for role in searches},
        "timings": _timings(job),
    }
    metrics["headline"] |= {
        "unanswered": _uncovered(data, config["label"]["target"]),
        "left_out": len(data["left_out"]),
    }
    write_text(out / CONFIG, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
    write_json(out / METRICS, metrics)
    _write_notes(data, out / NOTES)
    result = Result(out, config, read_json(out / METRICS))
    examples = store.load(evaluated / cached.TIMELINES)
    write_text(out / REPORT, run_page(result, examples, evaluated))
    for name, picture in run_pictures(result, examples).items():
        write_text(out / name, picture)


def _details(job: Job, role: str) -> dict[str, Any]:
    return read_json(job.inputs[role] / cached.DETAILS)


def _note(stored: dict[str, Any] | str) -> Note:
    return Note.of(stored) if isinstance(stored, str) else Note.from_json(stored)


def _uncovered(data: dict[str, Any], target: str) -> float | None:
    """Return the proportion of labelled time that is in no tick; None if derived from signals."""
    if not (labelled_s := data["labelled_s"].get(target)):
        return None
    return round(1 - data["ticked_s"][target] / labelled_s, 6)


def _write_notes(data: dict[str, Any], path: Path) -> None:
    rows = [(file, f"Left out: {cause}") for file, cause in data["left_out"].items()]
    rows += [(recording, note) for recording, notes in data["notes"].items() for note in notes]
    if rows:
        with csv_rows(path, ("recording", "note")) as writer:
            writer.writerows(map(as_text, row) for row in rows)


def _timings(job: Job) -> dict[str, dict[str, float]]:
    """Return each stage's cost: the time of all its shards' jobs, and the memory of the largest."""
    stages = defaultdict(list)
    for role, folder in job.inputs.items():
        stages[role.partition("@")[0]].append(read_json(folder / RECEIPT))
    return {
        stage: {
            "seconds": round(sum(each["seconds"] for each in receipts), 2),
            "cpu_seconds": round(sum(each["cpu_seconds"] for each in receipts), 2),
            "peak_mb": max(each["peak_mb"] for each in receipts),
            "jobs": len(receipts),
        }
        for stage, receipts in stages.items()
    }
