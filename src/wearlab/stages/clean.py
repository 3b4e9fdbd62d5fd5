"""Clean every recording."""

from dataclasses import replace
from pathlib import Path

from wearlab import store
from wearlab.clean.chain import clean_all
from wearlab.errors import WearlabError
from wearlab.files import write_json
from wearlab.parts import build
from wearlab.progress import track
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save the cleaned pieces, and what was found wrong with each recording."""
    dataset = store.load(job.inputs["acquire"] / cached.DATASET)
    cleaners = build(job.spec["steps"])
    pieces, notes = [], {}
    for recording in track(dataset.recordings, job.name):
        own = clean_all(recording, cleaners)
        pieces += own
        found = [note for piece in own for note in piece.notes]
        if not own:
            found = [*recording.notes, "Nothing of it was left after cleaning."]
        if found:
            notes[recording.name] = list(dict.fromkeys(found))
    if not pieces:
        raise WearlabError(
            "Nothing is left of any recording after cleaning. Try `wearlab inspect`."
        )
    store.save(replace(dataset, recordings=pieces), out / cached.DATASET)
    write_json(out / cached.DETAILS, {"notes": notes})
