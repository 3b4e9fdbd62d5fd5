"""A folder of recordings and labels as a source, which reads each recording by the manifest."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.annotations.codes import Codes
from wearlab.errors import WearlabError
from wearlab.folders import Walk
from wearlab.notes import Note, as_source_key
from wearlab.read.file import FileReader
from wearlab.read.options import OPTION_NAMES
from wearlab.read.reading import Reading
from wearlab.read.table.cells import folded
from wearlab.recording import Dataset, Intervals, Recording
from wearlab.study.archive import Tree
from wearlab.study.entries import only_rows
from wearlab.study.labels import (
    Span,
    as_intervals,
    check_classes,
    find_classes,
    labelled_runs,
    only_person,
    wanted_columns,
)
from wearlab.study.manifest import MANIFEST_ENTRY, ManifestEntry, Surveyor
from wearlab.study.numbers import numbers_of
from wearlab.study.paths import WITHIN_RECORDING
from wearlab.study.reader import StudyReader
from wearlab.study.sensors import with_sensors
from wearlab.study.settings import Settings, described
from wearlab.survey import Listing, Survey, settings_as_keys

# These may name single people, so no other person's preparation may depend on them.
FOR_THE_SURVEY = ("exclude", "label_offset_s")


@dataclass(kw_only=True)
class StudyFolder(Settings):
    """A study in a folder or an archive, which can be read a recording at a time."""

    def survey(
        self, path: Path, memo: dict[str, Any] | None = None, without: Collection[str] = ()
    ) -> Survey:
        """Return the manifest, reading label tables and the heads of files.

        Args:
            path: The study's folder or zip.
            memo: What an earlier survey left there of each file that has not changed since.
            without: Files to treat as excluded, such as those of a test set.
        """
        with settings_as_keys():
            tree = Tree(path)
            return survey_of(tree, described(self, tree), memo, without)

    def read_listed(self, path: Path, listing: Listing) -> Dataset:
        """Read one recording, with the classes that it has; none, if nothing labels it."""
        with settings_as_keys():
            return _read(Tree(path), listing, self)

    def unite(self, variable: str, found: Sequence[str]) -> dict[str, str]:
        """Return the study's name for each class that recordings have, in order."""
        classes = find_classes(found, self)
        order = {name: place for place, name in enumerate(classes)}
        names = sorted({*found, *classes.values()}, key=lambda name: (order[folded(name)], name))
        return {name: classes[folded(name)] for name in names}

    def load(self, path: Path) -> Dataset:
        """Read the whole study; recordings that nothing labels are left out, with a note."""
        survey = self.survey(path)
        for message in survey.unreadable.values():
            raise WearlabError(message)
        return replace(self, **survey.settings)._gathered(path, survey)

    def _gathered(self, path: Path, survey: Survey) -> Dataset:
        datasets = [(listing, self.read_listed(path, listing)) for listing in survey.listings]
        had = {(e.person, c): e.name for e, own in datasets for c in own.classes[self.variable]}
        places = {name: recording for (_, name), recording in had.items()}
        check_classes(Counter(name for _, name in had), places.__getitem__, self)
        names = self.unite(self.variable, [name for _, name in had])
        recordings = [self._renamed(each, names) for _, own in datasets for each in own.recordings]
        if not recordings:
            raise WearlabError(f"No row of any recording in {path} has a label.")
        bare = [listing.name for listing, own in datasets if not own.recordings]
        notes = Walk(left_out={"unlabelled": bare}).notes() if bare else []
        recordings[0] = recordings[0].noting(*survey.notes, *notes)
        metadata = {name: each for _, own in datasets for name, each in own.metadata.items()}
        classes = {self.variable: tuple(dict.fromkeys(names.values()))}
        return Dataset(recordings, classes, metadata=metadata)

    def _renamed(self, recording: Recording, names: dict[str, str]) -> Recording:
        if self.numeric:
            return recording
        annotators = tuple(
            replace(own, labels=np.array([names[label] for label in own.labels], str))
            for own in recording.annotations[self.variable]
        )
        return replace(recording, annotations={self.variable: annotators})


def survey_of(
    tree: Tree,
    settings: Settings,
    memo: dict[str, Any] | None,
    without: Collection[str],
    labelled: bool = True,
) -> Survey:
    """Return the manifest, with the reader and settings that it found; see `StudyFolder.survey`."""
    surveyor = Surveyor(tree, settings, {} if memo is None else memo, without)
    survey, study = surveyor.survey(labelled), surveyor.settings
    declared = {key: each for key, each in study.declared().items() if key not in FOR_THE_SURVEY}
    reader = study.reader(surveyor.sampler.usual)
    if study.streams or study.acceleration_columns:
        reader = replace(reader, names=surveyor.sampler.column_names())
    return replace(survey, reader=_spec(reader), settings=declared)


def _spec(reader: StudyReader) -> dict[str, Any] | None:
    """Return the config of the simplest reader that does the same; None if nothing was said."""
    declared = {name: each for name, each in asdict(reader).items() if each is not None}
    if not any(f"{{{name}}}" in each for name in WITHIN_RECORDING for each in reader.files or ()):
        declared.pop("files", None)
    kind = StudyReader if declared.keys() - set(OPTION_NAMES) else FileReader
    return {"_target_": f"{kind.__module__}.{kind.__name__}", **declared} if declared else None


def read_whole(tree: Tree, listing: Listing, settings: Settings) -> Reading:
    """Read a recording's files, with its own columns of labels and people."""
    details = MANIFEST_ENTRY.validate_python(listing.details)
    sources = only_rows(
        list(map(tree.source, details.files)), details.where, details.blocks, settings
    )
    wanted = wanted_columns(settings) if details.label_column or details.person_column else None
    reading = settings.reader(details.usual).examine_sources(listing.name, sources, wanted)
    if details.person_column:
        only_person(reading, details.person_column)
    return reading


def recording_of(reading: Reading, listing: Listing) -> Recording:
    """Return what was read with its person and the study's sensors, but without labels."""
    sensors = MANIFEST_ENTRY.validate_python(listing.details).sensors
    recording = with_sensors(reading.recording, sensors)
    notes = tuple(Note.of(note).spelt(as_source_key) for note in recording.notes)
    return replace(recording, person=listing.person, notes=notes)


def _read(tree: Tree, listing: Listing, settings: Settings) -> Dataset:
    """Return the recording with its classes; no recording, if nothing labels it."""
    details = MANIFEST_ENTRY.validate_python(listing.details)
    reading = read_whole(tree, listing, settings)
    outside: list[tuple[str, str, int]] = []
    classes: tuple[str, ...] = ()
    if settings.numeric:
        spans = numbers_of(reading, details.labels, details.label_column, tree, settings, outside)
    else:
        spans, classes = _classes_of(reading, details, tree, settings, outside)
    if not spans:
        return Dataset([], {settings.variable: ()}, labels_outside=outside)
    annotations = {settings.variable: tuple(spans)}
    recording = replace(recording_of(reading, listing), annotations=annotations)
    return Dataset([recording], {settings.variable: classes}, labels_outside=outside)


def _classes_of(
    reading: Reading,
    details: ManifestEntry,
    tree: Tree,
    settings: Settings,
    outside: list[tuple[str, str, int]],
) -> tuple[list[Intervals], tuple[str, ...]]:
    """Return each annotator's spans, and the classes that they have."""
    annotators = [
        own for each in details.labels for own in each.annotators(reading, tree, settings, outside)
    ]
    if details.codes:
        annotators.append(_own_spans(reading, details.label_column, details.codes, settings))
    classes = find_classes((span[2] for own in annotators for span in own), settings)
    end = reading.recording.end
    spans = [as_intervals(own, end, classes, settings) for own in annotators if own]
    return spans, tuple(classes.values())


def _own_spans(reading: Reading, column: str, codes: Codes, settings: Settings) -> list[Span]:
    runs = list(labelled_runs(reading, column, codes))
    places = {span[2]: place for span, place in reversed(runs)}
    check_classes(dict.fromkeys(places, 1), places.__getitem__, settings)
    return [span for span, _ in runs]
