"""Reading a folder of recordings and labels as a data set."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from wearlab.arrays import Positive
from wearlab.datasets.folder.labels import as_intervals, find_classes, spellings, unmarked
from wearlab.datasets.folder.names import Directory, compile_pattern, look_like_activities
from wearlab.datasets.folder.records import Marking, Record, survey
from wearlab.datasets.folder.times import LabelTimes
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader
from wearlab.read.options import OPTION_NAMES, ReadingOptions, flag
from wearlab.read.table.cells import folded
from wearlab.read.table.sheet import listed
from wearlab.recording import Dataset, Recording

_FLAG = re.compile(f"({'|'.join(map(flag, OPTION_NAMES))})(?![\\w-])(?: (?=dmy|mdy|comma|point))?")


@dataclass(kw_only=True)
class StudyFolder(ReadingOptions):
    """Takes labels from tables, else from a column in the recordings, else from their names.

    The reading options apply to every file.

    Attributes:
        variable: What the labels are called in `label.variables`.
        sensors: The streams to keep. If None: acceleration, and a gyroscope if all have one.
        classes: The labels that may occur, in the order of the answers' columns.
        background: The class of all that is not marked; without it, that is not learnt from.
        background_within_s: Only so near a mark; for recordings that are marked in part.
        default_label: The label of rows that give only a start and an end.
        label_times: What start and end are: seconds from the first sample, values of the
            recording's time column, or numbers of its rows.
        first_row: The number of the first row of samples.
        pattern: Where paths hold the person and the label, such as `{label}/{person}_*`.
    """

    variable: str = "activity"
    sensors: list[Literal["acceleration", "gyroscope", "orientation"]] | None = None
    classes: list[str | int] | None = None
    background: str | None = None
    background_within_s: Positive | None = None
    default_label: str | None = None
    label_times: LabelTimes = "auto"
    first_row: Literal[0, 1] = 0
    pattern: str | None = None

    def __post_init__(self) -> None:
        with _flags_as_settings():
            super().__post_init__()
        if self.pattern:
            compile_pattern(self.pattern)

    def load(self, path: Path) -> Dataset:
        """Read the folder; recordings that nothing labels are left out, with a note."""
        with _flags_as_settings():
            return self._load(path)

    def _load(self, path: Path) -> Dataset:
        reader = FileReader(**{name: getattr(self, name) for name in OPTION_NAMES})
        records, tables = survey(path, reader)
        by_entry = {record.entry: record for record in records}
        directory = Directory(path, list(by_entry))
        marking = Marking(directory, by_entry, self.default_label, self.label_times, self.first_row)
        for table in tables:
            marking.apply(table)
        notes = [f"{table.path.name}: {note}" for table in tables for note in table.sheet.notes]
        if not any(record.annotators for record in records):
            self._label_without_tables(records, path)
        if unlabelled := [str(record.entry.key) for record in records if not record.annotators]:
            notes.append(f"Left out, since nothing labels them: {listed(unlabelled)}.")
        records = [record for record in records if record.annotators]
        notes += self._name_people(records)
        spans = [(r.person, span) for r in records for own in r.annotators.values() for span in own]
        classes = find_classes(spans, list(map(str, self.classes or ())), self.background)
        sensors = self._sensors(records, notes)
        recordings = [self._recording(record, classes, sensors) for record in records]
        recordings[0] = recordings[0].noting(*map(_as_settings, notes))
        return Dataset(recordings, {self.variable: tuple(classes.values())})

    def _label_without_tables(self, records: list[Record], path: Path) -> None:
        for record in records:
            record.label_by_column()
        if any(record.annotators for record in records):
            return
        for record, (_, label) in zip(records, self._read_names(records), strict=True):
            file = record.entry.files.path
            if not label:
                raise WearlabError(
                    f"Nothing says what {file} holds. Add {path / 'labels.csv'} with the columns "
                    "recording,person,start,end,label; or name the files PERSON-LABEL.csv or "
                    "PERSON/LABEL/any.csv; or describe their names in data.source.pattern."
                )
            record.label_whole(label, str(file), (file, ""))

    def _read_names(self, records: list[Record]) -> list[tuple[str, str]]:
        pairs = [record.entry.person_and_label(self.pattern) for record in records]
        firsts, seconds = ({pair[n] for pair in pairs} for n in (0, 1))
        if self.pattern or not look_like_activities(firsts) or look_like_activities(seconds):
            return pairs
        return [
            (r.entry.person_after_label(), first)
            for r, (first, _) in zip(records, pairs, strict=True)
        ]

    def _name_people(self, records: list[Record]) -> list[str]:
        for record in (record for record in records if not record.person):
            column = record.own_column("person")
            people = [] if column is None else [w for w in column.dictionary.to_pylist() if w]
            if len(people) > 1:
                raise WearlabError(
                    f"{record.entry.files.path} holds several people ({listed(people, 3)}). "
                    "Split it into a file a person."
                )
            record.person = "".join(people)
        unnamed = [record for record in records if not record.person]
        if unnamed and len(unnamed) < len(records):
            raise WearlabError(
                f"No person is given for {unnamed[0].entry.key}, though for other recordings. "
                "Fill in its cell in the column 'person'."
            )
        for record, (person, _) in zip(unnamed, self._read_names(unnamed), strict=True):
            record.person = person or str(record.entry.key)
        spelt = spellings(record.person for record in records)
        for record in records:
            record.person = spelt[folded(record.person)]
        told = f"People were told from the files' paths: {listed(sorted(spelt.values()))}."
        return [told] if unnamed else []

    def _sensors(self, records: list[Record], notes: list[str]) -> list[str]:
        recordings = [record.reading.recording for record in records]
        sensors: list[str] = list(self.sensors or ["acceleration"])
        for recording in recordings:
            if missing := [name for name in sensors if name not in recording.streams]:
                raise WearlabError(
                    f"{recording.name} has no {missing[0]} data. Remove it, or change "
                    f"data.source.sensors. {' '.join(recording.notes)}"
                )
        kinds = {
            r.streams["acceleration"].gravity: r for r in recordings if "acceleration" in sensors
        }
        if len(kinds) > 1:
            raise WearlabError(
                f"The acceleration in {kinds[True].name} includes gravity, and that in "
                f"{kinds[False].name} does not. Export all alike, or set --gravity to choose."
            )
        lacking = [each.name for each in recordings if "gyroscope" not in each.streams]
        if self.sensors is None and 0 < len(lacking) < len(recordings):
            notes.append(f"The gyroscope is not used, since these lack it: {listed(lacking)}.")
        return sensors + ["gyroscope"] * (self.sensors is None and not lacking)

    def _recording(self, record: Record, classes: dict[str, str], sensors: list[str]) -> Recording:
        recording, annotators = record.reading.recording, []
        for spans in record.annotators.values():
            gaps = unmarked(spans, recording.end, self.background_within_s)
            rest = [(*gap, classes[folded(self.background)]) for gap in gaps if self.background]
            annotators.append(as_intervals(spans, classes, rest))
        return replace(
            recording,
            streams={name: recording.streams[name] for name in sensors},
            person=record.person,
            annotations={self.variable: tuple(annotators)},
            notes=tuple(map(_as_settings, recording.notes)),
        )


@contextmanager
def _flags_as_settings() -> Iterator[None]:
    try:
        yield
    except WearlabError as error:
        raise WearlabError(_as_settings(str(error))) from error


def _as_settings(message: str) -> str:
    """Return a reader's message with its flags spelt as the settings of a run."""

    def setting(match: re.Match[str]) -> str:
        name = match[1].removeprefix("--").replace("-", "_")
        return f"data.source.{name}" + "=" * match[0].endswith(" ")

    return _FLAG.sub(setting, message.replace(" or --no-gravity", ""))
