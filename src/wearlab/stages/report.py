"""Describe one run: config.yaml, metrics.json, notes.csv and report.html."""

import re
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
from wearlab.survey import LabelCount, count_labels


def run(job: Job, out: Path) -> None:
    """Write the files from what earlier jobs noted; notes.csv only if that is anything."""
    scores, data = _details(job, "evaluate"), _details(job, "gather")
    if "validation" in job.inputs:
        data, validation = _with_test(data, scores["data"]), _details(job, "validation")
        data["people"] -= len(scores["protocol"]["test"]["seen_people"])
        scores["validation"] = validation["headline"] | {"protocol": validation["protocol"]["name"]}
    if curve := _learning_curve(job):
        scores["learning_curve"] = curve
        scores["protocol"]["name"] += ", with a learning curve over the number of training people"
    searches = [role for role in job.inputs if role.startswith("search/")]
    metrics = {
        **job.spec["run"],
        **scores,
        "data": data | {"digest": job.spec["data_digest"]},
        "searches": {role.removeprefix("search/"): _details(job, role) for role in searches},
        "timings": timings_of(job),
    }
    write_report(job.spec["config"], metrics, job.inputs["evaluate"], out)


def write_report(
    config: dict[str, Any], metrics: dict[str, Any], evaluated: Path, out: Path
) -> None:
    """Write a run's files, given the folder in which its predictions were scored."""
    data = metrics["data"]
    del data["labels_outside"]  # It has been counted.
    data["notes"] = {name: list(map(_note, notes)) for name, notes in data["notes"].items()}
    metrics = metrics | {"data": data | summarise_notes(data["notes"])}
    metrics["headline"] |= {
        "unanswered": _uncovered(data, config["label"]["target"]),
        "left_out": len(data["left_out"]),
    }
    write_text(out / CONFIG, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
    write_json(out / METRICS, metrics)
    write_notes(data, out / NOTES)
    result = Result(out, config, read_json(out / METRICS))
    examples = store.load(evaluated / cached.TIMELINES)
    write_text(out / REPORT, run_page(result, examples, evaluated))
    for name, picture in run_pictures(result, examples).items():
        write_text(out / name, picture)


def _details(job: Job, role: str) -> dict[str, Any]:
    return read_json(job.inputs[role] / cached.DETAILS)


def _with_test(training: dict[str, Any], test: dict[str, Any]) -> dict[str, Any]:
    """Return the description of all the data, whose labelled time is that of the test set."""
    merged = {key: training[key] + test[key] for key in ("recordings", "people", "seconds")}
    # A test set within the study shares its label files, which the training part has counted.
    counts = {name: LabelCount(**own) for name, own in training["label_files"].items()}
    training = training | {"label_files": count_labels(counts, test["labels_outside"], ())}
    for key in ("notes", "left_out", "label_files"):
        merged[key] = training[key] | {
            f"{name} (test)" if name in training[key] else name: each
            for name, each in test[key].items()
        }
    return training | test | merged


def _learning_curve(job: Job) -> list[dict[str, Any]]:
    """Return the `value` at each mean number of `training_people`, if that was asked for."""
    if not (roles := [role for role in job.inputs if re.fullmatch(r"curve/\d+/evaluate", role)]):
        return []
    points = {}
    for role in (*roles, "validation" if "validation" in job.inputs else "evaluate"):
        scores = _details(job, role)
        people = scores["protocol"]["training_people"]
        points[people] = {"training_people": people, "value": scores["headline"]["value"]}
    return [points[people] for people in sorted(points)]


def _note(stored: dict[str, Any] | str) -> Note:
    return Note.of(stored) if isinstance(stored, str) else Note.from_json(stored)


def _uncovered(data: dict[str, Any], target: str) -> float | None:
    """Return the proportion of labelled time that is in no tick; None if derived from signals."""
    if not (labelled_s := data["labelled_s"].get(target)):
        return None
    return round(1 - data["ticked_s"][target] / labelled_s, 6)


def write_notes(data: dict[str, Any], path: Path) -> None:
    """Write what was left out and noted, if that is anything."""
    rows = [(file, f"Left out: {cause}") for file, cause in data["left_out"].items()]
    rows += [(recording, note) for recording, notes in data["notes"].items() for note in notes]
    if rows:
        with csv_rows(path, ("recording", "note")) as writer:
            writer.writerows(map(as_text, row) for row in rows)


def timings_of(job: Job) -> dict[str, dict[str, float]]:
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
