"""Assigning people and annotations to recordings, from a study's tables and paths."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from wearlab.annotations.codes import Codes, comparable
from wearlab.annotations.diary import is_diary_row, is_on_the_calendar
from wearlab.annotations.table import Annotation, AnnotationError, LabelTable
from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note
from wearlab.read.names import LABEL_WORD, session_of
from wearlab.read.source import is_table, stem
from wearlab.read.table.cells import folded, to_number
from wearlab.read.table.sheet import listed
from wearlab.study.archive import Tree
from wearlab.study.entries import Entry
from wearlab.study.labels import spellings
from wearlab.study.names import people_and_labels
from wearlab.study.paths import as_list, is_within
from wearlab.study.settings import Settings
from wearlab.survey import study_error, study_note

_DIARY_WORD = re.compile(r"(?<![a-z])(diary|journal|tagebuch|diario|dagboek)(?![a-z])")


@dataclass(eq=False)
class Record:
    """A recording and what has been said of it so far.

    Attributes:
        annotations: Its labels by their table's name; under no name, the one that its path gives.
        offset_s: The second in it at which its labels' clock shows 0.
        has_diary: Whether its annotations are about its person's days, and need not all lie in it.
        label_column: Its own column of labels, if that is what labels it.
        person_column: Its own column that names the person, if that is what does.
    """

    entry: Entry
    person: str = ""
    annotations: dict[str, list[Annotation]] = field(default_factory=dict)
    label_column: str = ""
    person_column: str = ""
    offset_s: float | None = None
    has_diary: bool = False


@dataclass
class Assigned:
    """Where the rows of a label table went.

    Attributes:
        rows: How many were given to each set of recordings.
        left_out: How many were not, by the reason.
        absent: The people and recordings that rows are about, and that the study lacks.
    """

    rows: Counter[tuple[Entry, ...]] = field(default_factory=Counter)
    left_out: Counter[str] = field(default_factory=Counter)
    absent: dict[str, None] = field(default_factory=dict)


class RecordingIndex:
    """A study's recordings by every name that they may go by."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self._by_name: dict[str, list[Entry]] = {}
        self._by_beginning: dict[str, list[Entry]] = {}
        self._by_person: dict[str, list[Entry]] = {}
        self._by_folder: dict[str, list[Entry]] = {}
        self._by_word: dict[str, list[Entry]] = {}
        for entry in entries:
            for word in set(re.split(r"[-_. ]", folded(entry.key.name))):
                self._by_word.setdefault(word, []).append(entry)
            for beginning in set(map(comparable, _beginnings(entry.key.name))):
                self._by_beginning.setdefault(beginning, []).append(entry)
            if person := entry.fields.get("person"):
                self._by_person.setdefault(comparable(person), []).append(entry)
            paths = list(map(PurePosixPath, entry.files))
            keys = [entry.key, *(path.parent / stem(path) for path in paths)]
            if session := session_of(paths[0]):
                keys.append(entry.key.parent / session)
            tails = {_comparable(key.parts[n:]) for key in keys for n in range(len(key.parts))}
            for tail in tails | {comparable(entry.fields.get("recording", entry.key.name))}:
                self._by_name.setdefault(tail, []).append(entry)

            for folder in set(map(comparable, entry.key.parent.parts)):
                self._by_folder.setdefault(folder, []).append(entry)

    def add_person(self, person: str, entry: Entry) -> None:
        """Let a recording go by the name of its person."""
        if entry not in (own := self._by_person.setdefault(comparable(person), [])):
            own.append(entry)

    def knows(self, row: Annotation, table: PurePosixPath) -> bool:
        """Tell whether a row, or its table's name, names any recording or its person."""
        if row.recording:
            return bool(self.named(row.recording) or self._begun_with(row.recording))
        return bool(self._implied(row, table))

    def find(self, row: Annotation, table: PurePosixPath) -> list[Entry]:
        """Return the recording that a row names, or that its table is named after or lies by.

        A diary, whose times are on the calendar, may be about several recordings of one person.
        """
        found = self.named(row.recording) if row.recording else self._implied(row, table)
        if not (found or row.recording):
            found = self.beside(table)
        if not found and len(begun := self._begun_with(row.recording)) == 1:
            found = begun
        if not found and row.recording:
            hint = suggest(row.recording, [str(entry.key) for entry in self.entries[:200]])
            raise WearlabError(f"{row.place}: there is no recording '{row.recording}'. {hint}")
        if len(found) == 1:
            return found
        around = set(map(comparable, (*table.parent.parts, row.person))) - {""}
        for is_meant in (
            lambda entry: entry.folder.is_relative_to(table.parent),
            lambda entry: not around.isdisjoint(map(comparable, entry.key.parts)),
            lambda entry: comparable(entry.fields.get("person", "")) in around,
            lambda entry: entry.key.name == stem(row.recording),
        ):
            found = list(filter(is_meant, found)) or found
        is_some = len(found) < len(self.entries) or (row.person and self.knows(row, table))
        is_diary = is_some and is_on_the_calendar(row)
        if len(found) != 1 and not (found and is_diary and not row.recording):
            example = (found or self.entries)[0].key
            advice = f"Give its path in a column 'recording', such as {example}"
            if row.media:
                advice = f"Name it or '{_stems(row)[-1]}' after the recording, such as {example}"
            raise WearlabError(
                f"{row.place} could mean any of {len(found or self.entries)} recordings. {advice}."
            )
        return found

    def beside(self, table: PurePosixPath) -> list[Entry]:
        """Return the recordings in a table's folder and below it."""
        return [entry for entry in self.entries if entry.folder.is_relative_to(table.parent)]

    def named(self, name: str) -> list[Entry]:
        """Return the recordings that go by a name or a path."""
        path = PurePosixPath(name.replace("\\", "/"))
        parts = (*path.parent.parts, stem(path) if is_table(path) else path.name)
        tails = (self._by_name.get(_comparable(parts[n:])) for n in range(len(parts)))
        found = next(filter(None, tails), [])
        # Folders that lead to the study may differ; those within it may not.
        return [e for e in found if len(parts) == 1 or _ends_alike(parts[:-1], e)]

    def _implied(self, row: Annotation, table: PurePosixPath) -> list[Entry]:
        own, media = _subject_of(table), _stems(row)
        names = [*media, *_beginnings(stem(table)), own, row.person]
        names += [beginning for each in media for beginning in _beginnings(each)]
        names = list(filter(None, names))
        matches = filter(None, map(self.named, names))
        if found := next(matches, None):
            # Each person's linked file may be called `data.csv`.
            single = (each for each in matches if len(each) == 1 and each[0] in found)
            return next(single, found) if media and found[1:] else found
        # BIDS adds to a recording's name what the name of its events lacks.
        longer = (self._by_beginning.get(comparable(name)) for name in (*media, _session(own)))
        if found := next(filter(None, longer), None):
            return found
        person = comparable(row.person or own)
        indexes = [self._by_person, self._by_folder, self._by_beginning]
        indexes += [self._by_word] * bool(row.person and not row.person.isdigit())
        return next(filter(None, (known.get(person) for known in indexes if person)), [])

    def _begun_with(self, name: str) -> list[Entry]:
        return self._by_beginning.get(comparable(name), [])


def label_by_tables(
    records: list[Record], tables: dict[str, LabelTable], codes: Codes, settings: Settings
) -> dict[str, Assigned]:
    """Give the records the people, the labels and the offsets that the tables name."""
    by_entry = {record.entry: record for record in records}
    index = RecordingIndex(list(by_entry) if tables else [])
    tables = {name: _with_people(own, PurePosixPath(name), index) for name, own in tables.items()}
    found, assigned = _find_recordings(tables, index, as_list(settings.exclude)), {}
    for name, table in tables.items():
        own = assigned[name] = Assigned()
        seen: set[tuple[object, ...]] = set()  # each site's file may have the same rows
        for row in table.annotations:
            if not (entries := found[name, _subject(row)]):
                own.left_out["rows without a recording"] += 1
                own.absent[row.person or row.recording or _subject_of(PurePosixPath(name))] = None
                continue
            owners = [by_entry[entry] for entry in entries]
            for record in owners:
                _set_person(record, row)
                _set_offset(record, row)
            if not (row.is_timed or row.label):
                own.rows[()] += 1  # it only names a person or an offset
            elif not (label := _class_of(row, codes, settings)):
                own.left_out["rows whose code means no label"] += 1
            elif (entries, row.content) in seen:
                own.left_out["repeated rows"] += 1
            else:
                seen.add((entries, row.content))
                own.rows[entries] += 1
                is_diary = bool(owners[1:]) or is_diary_row(row)
                if label != row.label or owners[1:]:
                    row = replace(row, label=label, shared_by=str(len(owners)) * bool(owners[1:]))
                for record in owners:
                    record.annotations.setdefault(name, []).append(row)
                    record.has_diary |= is_diary
    _set_declared_offsets(by_entry, index, settings)
    return assigned


def absent_note(assigned: dict[str, Assigned]) -> list[Note]:
    """Return the note on the rows whose person has no recording, if there are any."""
    tables = [name for name, own in assigned.items() if own.absent]
    absent = list({who: None for name in tables for who in assigned[name].absent})
    template = "{who} {has} no recording in the study, so their rows in {tables} were left out."
    values = {"who": listed(absent), "has": "have" if absent[1:] else "has"}
    note = study_note("no_recording_of", template, "warning", tables=listed(tables, 4), **values)
    return [note] if tables else []


def _with_people(table: LabelTable, path: PurePosixPath, index: RecordingIndex) -> LabelTable:
    """Take a column such as `id` for the people, if it names some and nothing else tells whose."""
    rows = {row.identifier: row for row in table.annotations if row.identifier}
    if not rows or index.knows(next(iter(rows.values())), path) or len(index.beside(path)) == 1:
        return table
    known = sum(index.knows(replace(row, person=name), path) for name, row in rows.items())
    are_row_numbers = known < len(rows) == len(table.annotations)
    if are_row_numbers or 2 * known < min(len(rows), len(index.entries)):
        return table
    return replace(table, annotations=[replace(e, person=e.identifier) for e in table.annotations])


def _find_recordings(
    tables: dict[str, LabelTable], index: RecordingIndex, excluded: list[str]
) -> dict[tuple[str, tuple[str, ...]], tuple[Entry, ...]]:
    """Return the recordings for each table and subject of its rows; none if the study lacks them.

    A name that fits no recording is someone's who has none only if other such names do fit.
    """
    rows: dict[tuple[str, tuple[str, ...]], Annotation] = {}
    for name, table in tables.items():
        for row in table.annotations:
            rows.setdefault((name, _subject(row)), row)
    paths = {name: PurePosixPath(name) for name in tables}
    known = {key for key, row in rows.items() if row.recording and index.knows(row, paths[key[0]])}
    found = {
        key: tuple(index.find(row, paths[key[0]])) for key, row in rows.items() if key in known
    }
    for key in (key for key in found if rows[key].person):
        index.add_person(rows[key].person, found[key][0])
    known |= {
        key for key, row in rows.items() if not row.recording and index.knows(row, paths[key[0]])
    }
    fitting, people = {name for name, _ in known}, {folded(rows[key].person) for key in known}
    for key, row in ((key, row) for key, row in rows.items() if key not in found):
        name = key[0]
        is_absent = name in fitting and row.person and folded(row.person) not in people
        if is_absent or (row.recording and _is_excluded(row.recording, excluded)):
            found[key] = ()
            continue
        try:
            found[key] = tuple(index.find(row, paths[name]))
        except WearlabError:
            if row.recording or name in fitting or not (fitting and _subject_of(paths[name])):
                raise
            found[key] = ()  # the table itself is named after someone
    return found


def _subject(row: Annotation) -> tuple[str, ...]:
    return row.recording, row.person, *row.media


def _subject_of(table: PurePosixPath) -> str:
    """Return whom or what a table is named after: `anna` for `anna_labels.csv`."""
    return _DIARY_WORD.sub("", LABEL_WORD.sub("", folded(stem(table)))).strip("-_. ")


def _is_excluded(recording: str, excluded: list[str]) -> bool:
    return any(is_within(excluded, name) for name in (recording, f"{recording}.csv"))


def _set_declared_offsets(
    by_entry: dict[Entry, Record], index: RecordingIndex, settings: Settings
) -> None:
    offsets = settings.label_offset_s
    for wanted, offset_s in offsets.items() if isinstance(offsets, dict) else ():
        if len(named := index.named(str(wanted))) != 1:
            hint = suggest(str(wanted), [str(entry.key) for entry in index.entries[:200]])
            raise study_error(
                "no_such_recording",
                "{label_offset_s}.{wanted} is no one recording. {hint}",
                wanted=wanted,
                hint=hint,
            )
        by_entry[named[0]].offset_s = offset_s
    for record in by_entry.values():
        if record.offset_s is None and not isinstance(offsets, dict):
            record.offset_s = offsets


def label_by_paths(records: list[Record], tree: Tree, codes: Codes, settings: Settings) -> str:
    """Give each record the one label that its path has, and return a note."""
    found = people_and_labels([record.entry for record in records], settings.pattern, tree)
    for record, (_, label) in zip(records, found, strict=True):
        file = str(tree.root / record.entry.files[0])
        if not label:
            raise study_error(
                "no_labels",
                "Nothing says what {file} holds. Add {table} with the columns "
                "recording,person,start,end,label; or name the files PERSON-LABEL.csv or "
                "PERSON/LABEL/any.csv; or describe their names in {pattern}; or name "
                "their column of labels in {label_column}.",
                file=file,
                table=tree.root / "labels.csv",
            )
        if name := codes.name(label, file):
            record.annotations[""] = [Annotation(file, label=name)]
    labels = sorted({row.label for record in records for row in record.annotations.get("", ())})
    template = "Labels were told from the files' paths: {labels}."
    return Note("labels_from_paths", template, labels=listed(labels, 20))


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
    found = people_and_labels([record.entry for record in unnamed], settings.pattern, tree, labels)
    for record, (person, _) in zip(unnamed, found, strict=True):
        record.person = person or str(record.entry.key)
    spelt = spellings(record.person for record in records)
    for record in records:
        record.person = spelt[folded(record.person)]
    template, people = "People were told from the files' paths: {people}.", sorted(spelt.values())
    return [Note("people_from_paths", template, people=listed(people))] if unnamed else []


def _class_of(row: Annotation, codes: Codes, settings: Settings) -> str:
    if row.label:
        return codes.name(row.label, row.place)
    if settings.default_label:
        return settings.default_label
    raise study_error(
        "row_without_label",
        "{place} has no label. Give it one in a column 'label', name that column in "
        "{label_columns}.label, or set {default_label} for all such rows.",
        place=row.place,
    )


def _set_person(record: Record, row: Annotation) -> None:
    if record.person and row.person and folded(record.person) != folded(row.person):
        raise WearlabError(
            f"{row.place} says that {record.entry.key} is of '{row.person}', and an "
            f"earlier row says '{record.person}'. A recording is of one person: correct a row."
        )
    record.person = record.person or row.person


def _set_offset(record: Record, row: Annotation) -> None:
    if not row.offset:
        return
    offset_s = to_number(row.offset, "," if "," in row.offset else ".")
    if offset_s is None or record.offset_s not in (None, offset_s):
        raise AnnotationError(
            row, f"{record.entry.key} needs one offset in seconds, not '{row.offset}'."
        )
    record.offset_s = offset_s


def _stems(row: Annotation) -> list[str]:
    return [stem(each.replace("\\", "/")) for each in row.media]


def _beginnings(name: str) -> list[str]:
    """Return a name, and what is left of it as its words are dropped from the end."""
    words = re.split(r"(?<=[-_. ])|(?=[-_. ])", name[:200])
    return ["".join(words[:n]) for n in range(len(words), 0, -1)]


def _session(name: str) -> str:
    return re.sub(r"[-_. ]*events$", "", name)


def _ends_alike(folders: tuple[str, ...], entry: Entry) -> bool:
    own = entry.key.parts if entry.is_folder else entry.key.parts[:-1]
    return not own or any(_comparable([folders[-1]]) == _comparable([part]) for part in own)


def _comparable(parts: Sequence[str]) -> str:
    """Return a path as it stays when a spreadsheet drops leading zeros."""
    return "/".join(map(comparable, parts))
