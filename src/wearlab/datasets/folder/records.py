"""Collecting who did what in each recording of a study's folder."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from wearlab.datasets.folder.labels import Span
from wearlab.datasets.folder.names import Directory, Entry
from wearlab.datasets.folder.tables import LabelTable, Mark, read_label_table, roles_of
from wearlab.datasets.folder.times import LabelTimes, place_marks
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader
from wearlab.read.inputs import distinctly_named, group, tables_in
from wearlab.read.reading import Reading
from wearlab.read.source import Source
from wearlab.read.table.cells import folded, is_missing
from wearlab.spans import runs

_COLUMNS_IN_RECORDINGS = re.compile(r"label|activity|class|person|subject|participant")


@dataclass(eq=False)
class Record:
    """A recording and what has been said of it so far; it is read when first needed."""

    entry: Entry
    reader: FileReader
    person: str = ""
    annotators: dict[tuple[Path, str], list[Span]] = field(default_factory=dict)
    _reading: Reading | None = None

    @property
    def reading(self) -> Reading:
        """The recording as read."""
        if self._reading is None:
            self._reading = self.reader.examine(self.entry.files, _is_label_or_person)
        return self._reading

    def label_whole(self, label: str, place: str, annotator: tuple[Path, str]) -> None:
        """Give the whole recording one label."""
        span = Span(0.0, self.reading.recording.end, label, place)
        self.annotators.setdefault(annotator, []).append(span)

    def own_column(self, role: str) -> Any:
        """Return the recording's own column of labels or people, or None."""
        words = self.reading.main.words
        column = roles_of(list(words)).get(role)
        return None if column is None else list(words.values())[column]

    def label_by_column(self) -> None:
        """Take the runs of the recording's own label column, if it has one."""
        if (column := self.own_column("label")) is None:
            return
        codes, words = column.indices.to_numpy(), column.dictionary.to_pylist()
        path, spans = self.entry.files.path, []
        for run in runs(np.diff(codes) != 0, len(codes)):
            start, end = self.reading.times_of_rows(np.array([run.start, run.stop]))
            if start < end and not is_missing(label := words[codes[run.start]].strip()):
                spans.append(Span(start, end, label, f"{path}, row {run.start + 1}"))
        if spans:
            self.annotators[path, ""] = spans


def survey(root: Path, reader: FileReader) -> tuple[list[Record], list[LabelTable]]:
    """Return the recordings under `root`, not yet read, and the tables about them."""
    if not root.is_dir():
        problem = "is a file. Name the folder that holds it" if root.exists() else "does not exist"
        raise WearlabError(f"{root} {problem}.")
    paths = tables_in(root)
    tables = {path: table for path in paths if (table := read_label_table(path, reader))}
    inputs = group([path for path in paths if path not in tables], Source.of_path)
    if not inputs:
        raise WearlabError(f"{root} holds no recording: no CSV, text, xlsx, Parquet or zip file.")
    records = [Record(Entry.of(each, root), reader) for each in distinctly_named(inputs)]
    return records, list(tables.values())


@dataclass(frozen=True)
class Marking:
    """Applies label tables to the records of a study."""

    directory: Directory
    records: dict[Entry, Record]
    default_label: str | None
    label_times: LabelTimes
    first_row: int

    def apply(self, table: LabelTable) -> None:
        """Give the records the people and the spans that `table` names."""
        timed: dict[Record, list[Mark]] = {}
        found: dict[tuple[str, str], Entry] = {}
        for mark in table.marks:
            if (key := (mark.recording, mark.person)) not in found:
                found[key] = self.directory.find(mark, table.path)
            record = self.records[found[key]]
            _set_person(record, mark)
            if mark.start or mark.end or mark.duration:
                timed.setdefault(record, []).append(mark)
            elif mark.label:
                record.label_whole(mark.label, mark.place, (table.path, folded(mark.annotator)))
        if not timed:
            return
        if "start" not in table.columns:
            raise WearlabError(f"{table.path} has ends or durations, but no start column. Add one.")
        groups = [(record.reading, marks) for record, marks in timed.items()]
        placed = place_marks(table, groups, self.label_times, self.first_row)
        for (record, marks), spans in zip(timed.items(), placed, strict=True):
            for mark, (start, end) in zip(marks, spans.tolist(), strict=True):
                own = record.annotators.setdefault((table.path, folded(mark.annotator)), [])
                own.append(Span(start, end, self._label_of(mark), mark.place))

    def _label_of(self, mark: Mark) -> str:
        if label := mark.label or self.default_label:
            return label
        raise WearlabError(
            f"{mark.place} has no label. Give it one in a column 'label', or set "
            "data.source.default_label for all such rows."
        )


def _set_person(record: Record, mark: Mark) -> None:
    if record.person and mark.person and folded(record.person) != folded(mark.person):
        raise WearlabError(
            f"{mark.place} says that {record.entry.key} is of '{mark.person}', and an earlier "
            f"row says '{record.person}'. A recording is of one person: correct one of them."
        )
    record.person = record.person or mark.person


def _is_label_or_person(name: str) -> bool:
    return bool(_COLUMNS_IN_RECORDINGS.match(folded(name)) and "(" not in name and roles_of([name]))
