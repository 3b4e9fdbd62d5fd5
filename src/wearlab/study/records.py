"""Collecting who did what in each recording, from a study's tables and paths."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from wearlab.annotations.codes import Codes
from wearlab.annotations.directory import Directory
from wearlab.annotations.mark import LabelTable, Mark, MarkError
from wearlab.errors import WearlabError, suggest
from wearlab.read.table.cells import folded, to_number
from wearlab.read.table.sheet import listed
from wearlab.study.files.entries import Entry
from wearlab.study.files.names import people_and_labels
from wearlab.study.files.tree import Tree
from wearlab.study.labels import spellings
from wearlab.study.settings import Settings


@dataclass(eq=False)
class Record:
    """A recording and what has been said of it so far.

    Attributes:
        marks: Its labels by their table's name; under no name, the one that its path gives.
        offset_s: The second in it at which its labels' clock shows 0.
        has_diary: Whether its marks are shared with its person's other recordings.
        label_column: Its own column of labels, if that is what labels it.
        person_column: Its own column that names the person, if that is what does.
    """

    entry: Entry
    person: str = ""
    marks: dict[str, list[Mark]] = field(default_factory=dict)
    label_column: str = ""
    person_column: str = ""
    offset_s: float | None = None
    has_diary: bool = False


def mark_by_tables(
    records: list[Record], tables: dict[str, LabelTable], codes: Codes, settings: Settings
) -> None:
    """Give the records the people, the labels and the offsets that the tables name."""
    by_entry = {record.entry: record for record in records}
    directory = Directory(list(by_entry) if tables else [])
    for name, table in tables.items():
        found: dict[tuple[str, ...], list[Record]] = {}
        named_by: dict[tuple[object, ...], str] = {}  # each site's file may have the same rows
        for mark in table.marks:
            if (key := (mark.recording, mark.person, *mark.media)) not in found:
                found[key] = [by_entry[each] for each in directory.find(mark, PurePosixPath(name))]
                for record in found[key]:
                    _set_person(record, mark)
                    record.has_diary |= len(found[key]) > 1
            label = (mark.is_timed or mark.label) and _class_of(mark, codes, settings)
            for record in found[key]:
                if mark.offset:
                    _set_offset(record, mark)
                first = named_by.setdefault((record, *mark.meaning), mark.recording)
                if label and first == mark.recording:
                    record.marks.setdefault(name, []).append(replace(mark, label=label))
    _set_said_offsets(by_entry, directory, settings)


def _set_said_offsets(
    by_entry: dict[Entry, Record], directory: Directory, settings: Settings
) -> None:
    offsets = settings.label_offset_s
    for wanted, offset_s in offsets.items() if isinstance(offsets, dict) else ():
        if len(named := directory.named(str(wanted))) != 1:
            hint = suggest(str(wanted), [str(entry.key) for entry in directory.entries[:200]])
            raise WearlabError(f"data.source.label_offset_s.{wanted} is no one recording. {hint}")
        by_entry[named[0]].offset_s = offset_s
    for record in by_entry.values():
        if record.offset_s is None and not isinstance(offsets, dict):
            record.offset_s = offsets


def mark_by_paths(records: list[Record], tree: Tree, codes: Codes, settings: Settings) -> str:
    """Give each record the one label that its path has, and return a note."""
    told = people_and_labels([record.entry for record in records], settings.pattern, tree)
    for record, (_, label) in zip(records, told, strict=True):
        file = str(tree.root / record.entry.files[0])
        if not label:
            raise WearlabError(
                f"Nothing says what {file} holds. Add {tree.root / 'labels.csv'} with the columns "
                "recording,person,start,end,label; or name the files PERSON-LABEL.csv or "
                "PERSON/LABEL/any.csv; or describe their names in data.source.pattern; or name "
                "their column of labels in data.source.label_column."
            )
        if name := codes.name(label, file):
            record.marks[""] = [Mark(file, label=name)]
    labels = sorted({mark.label for record in records for mark in record.marks.get("", ())})
    return f"Labels were told from the files' paths: {listed(labels, 20)}."


def name_people(
    records: list[Record], tree: Tree, labels: Collection[str], settings: Settings
) -> list[str]:
    """Take people from the paths where nothing else names them, and return a note if so."""
    unnamed = [record for record in records if not record.person]
    if unnamed and len(unnamed) < len(records):
        raise WearlabError(
            f"No person is given for {unnamed[0].entry.key}, though for other recordings. "
            "Fill in its cell in the column 'person'."
        )
    told = people_and_labels([record.entry for record in unnamed], settings.pattern, tree, labels)
    for record, (person, _) in zip(unnamed, told, strict=True):
        record.person = person or str(record.entry.key)
    spelt = spellings(record.person for record in records)
    for record in records:
        record.person = spelt[folded(record.person)]
    note = f"People were told from the files' paths: {listed(sorted(spelt.values()))}."
    return [note] if unnamed else []


def _class_of(mark: Mark, codes: Codes, settings: Settings) -> str:
    if mark.label:
        return codes.name(mark.label, mark.place)
    if settings.default_label:
        return settings.default_label
    raise WearlabError(
        f"{mark.place} has no label. Give it one in a column 'label', name that column in "
        "data.source.label_columns.label, or set data.source.default_label for all such rows."
    )


def _set_person(record: Record, mark: Mark) -> None:
    if record.person and mark.person and folded(record.person) != folded(mark.person):
        raise WearlabError(
            f"{mark.place} says that {record.entry.key} is of '{mark.person}', and an earlier "
            f"row says '{record.person}'. A recording is of one person: correct one of them."
        )
    record.person = record.person or mark.person


def _set_offset(record: Record, mark: Mark) -> None:
    offset_s = to_number(mark.offset, "," if "," in mark.offset else ".")
    if offset_s is None or record.offset_s not in (None, offset_s):
        raise MarkError(
            mark, f"{record.entry.key} needs one offset in seconds, not '{mark.offset}'."
        )
    record.offset_s = offset_s
