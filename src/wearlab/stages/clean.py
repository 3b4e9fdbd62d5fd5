"""Read a shard's recordings, bring them to standard units and clean them, one at a time.

The samples as read are not kept: they would fill the disk, and are quick to read again.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from wearlab import store
from wearlab.arrays import Floats
from wearlab.clean.chain import clean_recording
from wearlab.errors import WearlabError
from wearlab.files import write_json
from wearlab.label.coverage import labelled_seconds
from wearlab.label.numbers import with_own_numbers
from wearlab.notes import Note, NoteSet
from wearlab.parts import KEEPS_UNITS, Cleaner, Source, build
from wearlab.progress import say, track
from wearlab.recording import Dataset, Recording
from wearlab.sensors import in_standard_units, rate_of
from wearlab.split.fingerprints import Fingerprints, Landmarks, landmarks_of
from wearlab.split.holdout import in_test_set
from wearlab.stages import cached
from wearlab.stages.job import Job
from wearlab.survey import Listing

_MAX_EXAMPLES = 100
_LONGEST_EXAMPLE_S = 600.0
# Of a longer recording, one span shows what needs time, and many short ones all that was done.
_MIDDLE_S, _SHORT_S, _SHORT_SPANS = 180.0, 10.0, 48
_UNLABELLED = Note("unlabelled", "Left out, since nothing labels it.")
_NOTHING_LEFT = Note("nothing_left", "Nothing of it was left after cleaning.")


def run(job: Job, out: Path) -> None:
    """Save the cleaned pieces, and what was found wrong with each recording.

    A listed recording that cannot be used is noted, so that the rest of the work is kept whether
    the user then repairs that file or leaves it out.
    """
    source, listings = build(job.spec["source"]), job.spec["listings"]
    cleaners, audit = build(job.spec["steps"]), job.spec["audit"]
    if listings is None:
        dataset = load_whole(source, job.spec, Path(job.facts["path"]))
        shard = Preparation(source, cleaners, examples := Examples(len(dataset.recordings)), audit)
        cached.save_recordings(dataset.unlabelled, out / cached.UNLABELLED)
        pieces = shard.clean(dataset, job.name)
    else:
        shard = Preparation(source, cleaners, examples := Examples(len(listings)), audit)
        pieces = shard.read_and_clean(Path(job.facts["path"]), listings, job.name)
    cached.save_recordings(pieces, out / cached.PIECES)
    cached.save_recordings(examples.kept, out / cached.EXAMPLES)
    classes = {variable: tuple(names) for variable, names in shard.classes.items()}
    store.save(Dataset([], classes, shard.details.release), out / cached.DATASET)
    write_json(out / cached.DETAILS, vars(shard.details))
    if audit:
        shard.fingerprints().write(out)


def load_whole(source: Source, spec: Mapping[str, Any], path: Path, test: bool = False) -> Dataset:
    """Load or simulate a data set, and return its training part, or else its `test` set."""
    if spec["simulator"]:
        with TemporaryDirectory() as folder:
            build(spec["simulator"]).write(Path(folder))
            dataset = replace(source.load(Path(folder)), release="simulated")
    elif not (dataset := source.load(path)).recordings:
        raise WearlabError(f"{path} holds no recording that data.source keeps.")
    if not spec["test"]:
        return dataset
    chosen = in_test_set(spec["test"], [(r.person, r.name, r.subset) for r in dataset.recordings])
    sides = zip(dataset.recordings, chosen, strict=True)
    return replace(dataset, recordings=[recording for recording, side in sides if side == test])


@dataclass
class _Details:
    release: str = ""
    people: list[str] = field(default_factory=list)
    seconds: float = 0.0
    labelled_s: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    notes: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    unreadable: dict[str, str] = field(default_factory=dict)
    labels_outside: list[tuple[str, str, int]] = field(default_factory=list)
    metadata: dict[str, dict[str, Any]] = field(default_factory=dict)


class Preparation:
    """Cleans recordings, and keeps count of what it has seen; with `audit`, fingerprints too."""

    def __init__(
        self,
        source: Any,
        cleaners: list[Cleaner],
        examples: "Examples | None" = None,
        audit: bool = False,
    ) -> None:
        self.source, self.cleaners, self.examples = source, cleaners, examples
        self.classes: dict[str, dict[str, None]] = defaultdict(dict)
        self.details, self._audit = _Details(), audit
        self._names: list[str] = []
        self._landmarks: list[Landmarks] = []

    def fingerprints(self) -> Fingerprints:
        """Return those of the recordings so far, as they were read."""
        return Fingerprints.join(self._names, self._landmarks)

    def read_and_clean(self, path: Path, listings: list[str], label: str) -> Iterator[Recording]:
        """Yield the pieces of listed recordings, and note those that cannot be used."""
        for listing in (Listing(**json.loads(each)) for each in track(listings, label)):
            try:
                dataset = self.source.read_listed(path, listing)
                if not dataset.recordings:
                    self.details.notes[listing.name] = [_UNLABELLED.to_json()]
                yield from self.clean(dataset, label)
            except WearlabError as error:
                self.details.unreadable[listing.name] = str(error)
                say(f"wearlab: {error}")
            dataset = None  # or else two recordings would be in memory at once

    def clean(self, dataset: Dataset, label: str) -> Iterator[Recording]:
        """Yield the pieces of loaded recordings."""
        details = self.details
        for read in track(dataset.recordings, label):
            recording = read if KEEPS_UNITS.of(self.source) else in_standard_units(read)
            notes: NoteSet = dict.fromkeys(recording.notes)
            if not (pieces := clean_recording(recording, self.cleaners, notes)):
                notes[_NOTHING_LEFT] = None
            if notes:
                details.notes[recording.name] = [Note.of(note).to_json() for note in notes]
            details.people.append(recording.person)
            details.seconds += recording.end - recording.start
            details.metadata[recording.name] = {
                "person": recording.person,
                "rate_hz": max(map(rate_of, recording.streams.values()), default=0.0),
                "seconds": recording.end - recording.start,
                "columns": dataset.metadata.get(recording.name, {}),
            }
            for variable in recording.annotations:
                details.labelled_s[variable] += labelled_seconds(recording, variable)
            if self._audit:
                self._names.append(recording.name)
                self._landmarks.append(landmarks_of(recording))
            if self.examples:
                self.examples.offer(recording, pieces)
            yield from map(with_own_numbers, pieces)
        details.labels_outside += dataset.labels_outside
        details.release = details.release or dataset.release
        for variable, names in dataset.classes.items():
            self.classes[variable] |= dict.fromkeys(names)


@dataclass
class Examples:
    """Samples of a shard's recordings before cleaning, which tell a model what it was trained on.

    Attributes:
        total: How many recordings the shard has; of many, only some are kept.
    """

    total: int
    kept: list[Recording] = field(default_factory=list)
    _offered: int = 0
    _sensors: set[tuple[object, ...]] = field(default_factory=set)

    def offer(self, recording: Recording, pieces: Sequence[Recording]) -> None:
        """Keep a sample of the recording if it is its turn, or its sensors are new."""
        self._offered += 1
        sensors = {(n, s.unit, s.gravity, len(s) > 0) for n, s in recording.streams.items()}
        is_due = self._offered * _MAX_EXAMPLES % self.total < _MAX_EXAMPLES
        if pieces and (is_due or sensors - self._sensors):
            self._sensors |= sensors
            is_short = recording.end - recording.start <= _LONGEST_EXAMPLE_S
            self.kept.append(recording if is_short else _within(recording, _spans(pieces)))


def _spans(pieces: Sequence[Recording]) -> Floats:
    """Return the middle of the longest piece, and short spans that are spread over all pieces."""
    starts, ends = np.array([(piece.start, piece.end) for piece in pieces]).T
    passed = np.cumsum(ends - starts)
    places = (np.arange(_SHORT_SPANS) + 0.5) * passed[-1] / _SHORT_SPANS
    own = passed.searchsorted(places)
    short = (ends[own] - (passed[own] - places))[:, None] + [-_SHORT_S / 2, _SHORT_S / 2]
    middle = (starts + ends)[np.argmax(ends - starts)] / 2
    return np.vstack([short, [middle - _MIDDLE_S / 2, middle + _MIDDLE_S / 2]])


def _within(recording: Recording, spans: Floats) -> Recording:
    starts, ends = np.sort(spans, axis=0).T
    streams = {}
    for name, stream in recording.streams.items():  # whose times need not be in order yet
        is_after_start = ends[starts.searchsorted(stream.times) - 1] > stream.times
        inside = is_after_start & (stream.times > starts[0])
        streams[name] = replace(stream, times=stream.times[inside], values=stream.values[inside])
    start, end = max(starts[0], recording.start), min(ends[-1], recording.end)
    return replace(recording, streams=streams, start=float(start), end=float(end))
