"""Put the shards' people and classes together, find copies, and account for what was left out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from wearlab import store
from wearlab.errors import WearlabError
from wearlab.files import read_json, write_json
from wearlab.label.index import index_study
from wearlab.notes import Note
from wearlab.parts import build
from wearlab.progress import say
from wearlab.split.copies import copy_warnings, keeping_together
from wearlab.split.fingerprints import matching_pairs
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.survey import THE_STUDY, LabelCount, count_labels, refuse_unreadable


def run(job: Job, out: Path) -> None:
    """Save the study's index, and a summary of its data."""
    spec = job.spec
    cleaned, labelled = (
        [read_json(folder / cached.DETAILS) for folder in job.by_shard(role)]
        for role in ("clean", "label")
    )
    people = [person for each in cleaned for person in each["people"]]
    if not (spec["skip_unreadable"] and people):
        refuse_unreadable(spec["unreadable"] | _merged(cleaned, "unreadable"), others=len(people))
    if not people:
        raise WearlabError("Nothing labels any of the recordings. Try `wearlab inspect FOLDER`.")
    if not any(each["pieces"] for each in labelled):
        raise WearlabError(
            "Nothing is left of any recording after cleaning. Try `wearlab inspect`."
        )
    ticked_s = _summed(labelled, "ticked_s")

    def unite(variable: str, found: Sequence[str]) -> dict[str, str]:
        if spec["source"] and variable in ticked_s:
            return build(spec["source"]).unite(variable, found)
        return {name: name for name in found}

    shards = (store.load(folder / cached.LABELS) for folder in job.by_shard("label"))
    names = [name for each in cached.fingerprints(job) for name in each.names]
    pairs = [(names[a], names[b]) for a, b in matching_pairs(partial(cached.fingerprints, job))]
    index = keeping_together(index_study(shards, unite), pairs)
    store.save(index, out / cached.INDEX)
    warnings = copy_warnings(pairs, dict(zip(names, people, strict=False)), index)
    say(*(f"wearlab: {each}" for each in warnings))
    details = describe_data(spec, cleaned, ticked_s)
    for one, other in pairs:
        note = Note("copy", "It holds the same samples as {other}.", other=one)
        details["notes"].setdefault(other, []).append(note.to_json())
    write_json(out / cached.DETAILS, details | {"copies": [each.statement() for each in warnings]})


def describe_data(
    survey: Mapping[str, Any], cleaned: list[dict[str, Any]], ticked_s: Mapping[str, float]
) -> dict[str, Any]:
    """Return `data` for metrics.json.

    Args:
        survey: What `wearlab.plan.shards.survey_spec` returned.
        cleaned: What was noted while each shard was cleaned.
        ticked_s: The labelled time that lies in ticks, for each variable that is annotated.
    """
    people = [person for each in cleaned for person in each["people"]]
    left_out = survey["unreadable"] | _merged(cleaned, "unreadable")
    labelled_s = {k: v for k, v in _summed(cleaned, "labelled_s").items() if k in ticked_s}
    label_files = {name: LabelCount(**count) for name, count in survey["label_files"].items()}
    outside = [row for each in cleaned for row in each["labels_outside"]]
    on_the_study = {THE_STUDY: survey["notes"]} if survey["notes"] else {}
    return {
        "release": max(each["release"] for each in cleaned),
        "recordings": len(people),
        "people": len(set(people)),
        "seconds": sum(each["seconds"] for each in cleaned),
        "notes": on_the_study | _merged(cleaned, "notes"),
        "left_out": left_out,
        "label_files": count_labels(label_files, outside, left_out),
        "labels_outside": [row for row in outside if row[0] not in label_files],
        "labelled_s": labelled_s,
        "ticked_s": {name: min(ticked_s[name], total) for name, total in labelled_s.items()},
    }


def _merged(shards: list[dict[str, Any]], key: str) -> dict[str, Any]:
    return {name: value for shard in shards for name, value in shard[key].items()}


def _summed(shards: list[dict[str, Any]], key: str) -> dict[str, float]:
    total: Counter[str] = Counter()
    for shard in shards:
        total.update(shard[key])
    return dict(total)
