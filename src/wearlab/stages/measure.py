"""Read a shard's recordings chunk by chunk, and keep their wear, ENMO, posture and steps."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wearlab import store
from wearlab.errors import WearlabError
from wearlab.files import write_json
from wearlab.notes import Note, NoteSet, as_source_key
from wearlab.parts import build
from wearlab.progress import say, track
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.study.unlabelled import ChunkedRecording, UnlabelledStudy
from wearlab.summaries.movement import Movement
from wearlab.summaries.wear import WearMeter
from wearlab.survey import Listing, settings_as_keys


def run(job: Job, out: Path) -> None:
    """Save a file for each recording. One that cannot be used is noted, and the rest are kept."""
    source = build(job.spec["source"])
    if job.spec["listings"] is not None:
        listings = [Listing(**json.loads(each)) for each in job.spec["listings"]]
        _measure(job, source, Path(job.facts["path"]), listings, out)
        return
    with TemporaryDirectory() as folder:
        build(job.spec["simulator"]).write(Path(folder))
        survey = source.survey(Path(folder))
        _measure(job, replace(source, **survey.settings), Path(folder), survey.listings, out)


def _measure(
    job: Job, source: UnlabelledStudy, path: Path, listings: Iterable[Listing], out: Path
) -> None:
    spec, recordings, unreadable = job.spec, list[dict[str, Any]](), {}
    for listing in track(list(listings), job.name):
        notes: NoteSet = {}
        parts = build(spec["calibration"]), build(spec["non_wear"])
        meter = WearMeter(spec["site"] or "", *parts, traces=False)
        try:
            with settings_as_keys():
                chunks = ChunkedRecording(source, path, listing)
                movement = Movement.measure(
                    chunks, meter, build(spec["steps"]), spec["zone"], notes
                )
                labels = chunks.labels(movement.wear.in_local_time if spec["zone"] else None)
        except WearlabError as error:
            unreadable[listing.name] = str(error)
            say(f"wearlab: {error}")
            continue
        file = f"{len(recordings)}.safetensors"
        store.save(movement.to_plain(), out / file)
        dated = map(movement.wear.calendar.dated, map(Note.of, notes))
        recordings.append(
            {
                "name": listing.name,
                "person": listing.person,
                "file": file,
                "seconds": movement.wear.span[1],
                "labels": labels,
                "notes": [note.spelt(as_source_key).to_json() for note in dated],
            }
        )
    write_json(out / cached.DETAILS, {"recordings": recordings, "unreadable": unreadable})
