"""Clean every recording."""

from collections.abc import Iterator
from pathlib import Path

from wearlab.clean.chain import clean_all
from wearlab.errors import WearlabError
from wearlab.files import write_json
from wearlab.parts import build
from wearlab.progress import track
from wearlab.recording import Recording
from wearlab.stages import cached
from wearlab.stages.job import Job


def run(job: Job, out: Path) -> None:
    """Save the cleaned pieces, and what was found wrong with each recording."""
    dataset, cleaners = cached.acquired(job), build(job.spec["steps"])
    notes = {}

    def pieces() -> Iterator[Recording]:
        for recording in track(dataset.recordings, job.name):
            own = clean_all(recording, cleaners)
            found = [note for piece in own for note in piece.notes]
            if not own:
                found = [*recording.notes, "Nothing of it was left after cleaning."]
            if found:
                notes[recording.name] = list(dict.fromkeys(found))
            yield from own

    if not cached.save_dataset(dataset, pieces(), out):
        raise WearlabError(
            "Nothing is left of any recording after cleaning. Try `wearlab inspect`."
        )
    write_json(out / cached.DETAILS, {"notes": notes})
