"""A study whose recordings need no labels, and are read in chunks."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from wearlab.annotations.diary import IN_BED
from wearlab.notes import Note
from wearlab.read.clock.timing import epoch_unit_s
from wearlab.read.inputs import Input
from wearlab.read.reading import Reading
from wearlab.read.table.cells import to_number
from wearlab.read.table.dates import zone_in
from wearlab.recording import Recording
from wearlab.study.archive import Tree
from wearlab.study.assignment import Record, name_people
from wearlab.study.folder import FOR_THE_SURVEY, StudyFolder, read_whole
from wearlab.study.labels import Span, labelled_runs
from wearlab.study.manifest import MANIFEST_ENTRY, Surveyor
from wearlab.study.settings import Settings, described
from wearlab.study.time_base import Alignment
from wearlab.survey import Listing, Survey, settings_as_keys

# Each recording is measured by its own accelerometer and thermometer, whatever a model would use.
_ON_SENSORS = ("sensors_used", "sensor_unused", "sensor_lacking")


@dataclass(kw_only=True)
class UnlabelledStudy(StudyFolder):
    """Lists every recording. A table's rows that give only a start and an end are times in bed."""

    def survey(self, path: Path, memo: dict[str, Any] | None = None) -> Survey:  # type: ignore[override]
        """Return the manifest; the arguments are those of `StudyFolder.survey`."""
        with settings_as_keys():
            settings = described(self, tree := Tree(path))
            settings = replace(settings, default_label=settings.default_label or IN_BED)
            known = {} if memo is None else memo
            surveyor = _Surveyor(tree, replace(settings, sparse_labels=True), known)
            survey = surveyor.survey()
        notes = [note for note in survey.notes if Note.of(note).kind not in _ON_SENSORS]
        declared = surveyor.settings.declared() | dict.fromkeys(FOR_THE_SURVEY)
        return replace(survey, notes=notes, settings=declared)


class _Surveyor(Surveyor):
    def _leave_out_unlabelled(self) -> None:
        """Keep them."""

    def _label_by_paths(self, records: list[Record]) -> None:
        """Take paths to name only people."""

    def _name_people(self, labels: set[str]) -> None:
        """Ask the paths about those whom a diary lacks."""
        if unnamed := [each for each in self.records.values() if not each.person]:
            self.notes += name_people(unnamed, self.tree, labels, self.settings)
        super()._name_people(labels)


def _is_local(table: Alignment) -> bool:
    """Tell times that neither an offset, a zone nor Unix time ties to the recording's clock."""
    start = next(filter(None, table.cells.get("start", [])), "")
    is_unix = epoch_unit_s(to_number(start, ".") or 0)
    return table.offset_s is None and not (is_unix or zone_in(start))


class ChunkedRecording:
    """Go through it once, and then ask for its `labels`.

    It comes as one chunk unless it is a file of its own in a folder, whose labels need no rows.
    """

    def __init__(self, settings: Settings, path: Path, listing: Listing) -> None:
        self._settings, self._tree, self._listing = settings, Tree(path), listing
        self._entry = MANIFEST_ENTRY.validate_python(listing.details)
        self._first: Reading | None = None

    def __iter__(self) -> Iterator[Recording]:
        for reading in self._readings():
            own = reading.recording
            if first := self._first:  # Its clock serves for all, as the head's does in the survey.
                changes = first.recording.clock_changes + own.clock_changes
                whole = replace(first.recording, end=own.end, clock_changes=changes)
                self._first = replace(first, recording=whole)
            else:
                self._first = reading
            yield replace(own, name=self._listing.name)

    def labels(self, in_local_time: Callable[[Recording], Recording] | None = None) -> list[Span]:
        """Return the spans of all label tables, tiers and annotators.

        Args:
            in_local_time: Puts the recording on the diaries' clock, if that is not the file's own.
        """
        assert self._first  # A reader yields a chunk, or refuses.
        entry, annotators = self._entry, []
        for table in entry.labels:
            reading = self._first
            if in_local_time and _is_local(table):
                reading = replace(reading, recording=in_local_time(reading.recording))
            annotators += table.annotators(reading, self._tree, self._settings, [])
        if entry.codes:
            runs = labelled_runs(self._first, entry.label_column, entry.codes)
            annotators.append([span for span, _ in runs])
        return list(dict.fromkeys(span for own in annotators for span in own))

    def _readings(self) -> Iterable[Reading]:
        entry, tree = self._entry, self._tree
        needs_rows = entry.label_column or any(
            each.time_bases[:1] == ("rows",) for each in entry.labels
        )
        file = tree.root / entry.files[0]
        if needs_rows or entry.where or entry.files[1:] or not file.is_file():
            return [read_whole(tree, self._listing, self._settings)]
        return self._settings.reader(entry.usual).examine_chunks(Input(self._listing.name, file))
