"""Read a shard's recordings and clean them, one at a time.

The samples as read are not kept: they would fill the disk, and are quick to read again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from wearlab import store
from wearlab.clean.chain import clean_recording
from wearlab.errors import WearlabError
from wearlab.files import write_json
from wearlab.label.coverage import labelled_seconds
from wearlab.parts import Cleaner, build
from wearlab.progress import say, track
from wearlab.recording import Dataset, Recording
from wearlab.stages import cached
from wearlab.stages.excerpts import Excerpts
from wearlab.stages.job import Job
from wearlab.stages.shelf import shelve
from wearlab.survey import Listing


def run(job: Job, out: Path) -> None:
    """Save the cleaned pieces, and what was found wrong with each recording.

    A listed recording that cannot be used is noted, so that the rest of the work is kept whether
    the user then mends that file or leaves it out.
    """
    source, path, listings = build(job.spec["source"]), job.facts["path"], job.spec["listings"]
    cleaners = build(job.spec["steps"])
    if listings is None:
        dataset = _load_whole(job)
        shard = _Shard(cleaners, len(dataset.recordings), dataset.release)
        shelve(dataset.unlabelled, out / cached.UNLABELLED)
        pieces = shard.clean(dataset, job.name)
    else:
        shard = _Shard(cleaners, len(listings))
        read = partial(source.read_listed, Path(path))
        pieces = shard.read_and_clean([Listing(**each) for each in listings], read, job.name)
    shelve(pieces, out / cached.PIECES)
    shelve(shard.excerpts.kept, out / cached.EXCERPTS)
    classes = {variable: tuple(names) for variable, names in shard.classes.items()}
    store.save(Dataset([], classes, shard.release), out / cached.DATASET)
    write_json(out / cached.DETAILS, shard.details())


def _load_whole(job: Job) -> Dataset:
    source = build(job.spec["source"])
    if job.spec["twin"]:
        with TemporaryDirectory() as folder:
            build(job.spec["twin"]).write(Path(folder))
            return replace(source.load(Path(folder)), release="simulated")
    dataset: Dataset = source.load(Path(job.facts["path"]))
    if not dataset.recordings:
        raise WearlabError(f"{job.facts['path']} holds no recording that data.source keeps.")
    return dataset


class _Shard:
    """Cleans recordings, and keeps count of what it has seen."""

    def __init__(self, cleaners: list[Cleaner], total: int, release: str = "") -> None:
        self.cleaners, self.release, self.excerpts = cleaners, release, Excerpts(total)
        self.classes: dict[str, dict[str, None]] = defaultdict(dict)
        self._people: list[str] = []
        self._seconds = 0.0
        self._labelled_s: dict[str, float] = defaultdict(float)
        self._notes: dict[str, list[str]] = {}
        self._unreadable: dict[str, str] = {}

    def read_and_clean(
        self, listings: list[Listing], read: Callable[[Listing], Dataset], label: str
    ) -> Iterator[Recording]:
        for listing in track(listings, label):
            try:
                dataset = read(listing)
                if not dataset.recordings:
                    self._notes[listing.name] = ["Left out, since nothing labels it."]
                yield from self.clean(dataset, label)
            except WearlabError as error:
                self._unreadable[listing.name] = str(error)
                say(f"wearlab: {error}")
            dataset = Dataset([], {})  # or else two recordings would be in memory at once

    def clean(self, dataset: Dataset, label: str) -> Iterator[Recording]:
        for recording in track(dataset.recordings, label):
            pieces = clean_recording(recording, self.cleaners)
            self._count(recording, pieces)
            yield from pieces
        self.release = self.release or dataset.release
        for variable, names in dataset.classes.items():
            self.classes[variable] |= dict.fromkeys(names)

    def details(self) -> dict[str, object]:
        return {
            "release": self.release,
            "people": self._people,
            "seconds": self._seconds,
            "labelled_s": self._labelled_s,
            "notes": self._notes,
            "unreadable": self._unreadable,
        }

    def _count(self, recording: Recording, pieces: list[Recording]) -> None:
        self._people.append(recording.person)
        self._seconds += recording.end - recording.start
        for variable in recording.annotations:
            self._labelled_s[variable] += labelled_seconds(recording, variable)
        self.excerpts.offer(recording, pieces)
        notes = [note for piece in pieces for note in piece.notes]
        if not pieces:
            notes = [*recording.notes, "Nothing of it was left after cleaning."]
        if notes:
            self._notes[recording.name] = list(dict.fromkeys(notes))
