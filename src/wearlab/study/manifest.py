"""The one look at a study, which lists its recordings and decides for all of them."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

from pydantic import TypeAdapter

from wearlab.annotations.codes import Codes, ask_for_column
from wearlab.annotations.selection import usable
from wearlab.errors import WearlabError, suggest
from wearlab.notes import Note, Setting, as_source_key
from wearlab.read.table.cells import cell_at, folded, is_missing
from wearlab.read.table.layout import split
from wearlab.read.table.sheet import listed
from wearlab.recording import Recording
from wearlab.sensors import Sensor
from wearlab.study.archive import Tree
from wearlab.study.assignment import (
    Assigned,
    Record,
    absent_note,
    label_by_paths,
    label_by_tables,
    name_people,
)
from wearlab.study.contents import Contents
from wearlab.study.entries import Entry
from wearlab.study.labels import as_reference, check_classes, only_person, own_column, words_in
from wearlab.study.numbers import choose_timing, further_channels, numbers_of
from wearlab.study.sampling import FileSampler, SampledFile, arranged, spread
from wearlab.study.sensors import choose_sensors
from wearlab.study.settings import Settings
from wearlab.study.time_base import Alignment, find_alignments
from wearlab.survey import UNREADABLE_ROWS, LabelCount, Listing, Survey, study_error, study_note

_MAX_KINDS_NOTED = 5
_TOP_RATE_HZ = 100
_TIMED_RECORDINGS, _TIMED_ROWS = 6, 100_000  # from which the tick of a number is chosen
_JOINED = study_note(
    "sites_joined",
    "Files named after places on the body were joined as the sites of one recording; "
    "{join_sites}=false keeps them apart.",
)
_SPLIT = Note(
    "people_parted", "Files were parted into a recording for each person in their column of people."
)


@dataclass(frozen=True)
class ManifestEntry:
    """What the manifest says of a recording: all that reading it needs, and nothing of others.

    Attributes:
        files: Its files within the study, segments in their order.
        where: The cell that its rows have in each of some columns, if it shares its files.
        blocks: Where in the first file these rows lie.
        usual: The reading options that the survey resolved for its header; see `StudyReader`.
        sensors: The streams that every recording of the study is given.
        labels: Its annotations, table by table.
        label_column, person_column: Its own columns that give these, if any do.
        codes: The names of the labels in `label_column`; the annotations have theirs.
    """

    files: list[str]
    where: dict[str, str]
    blocks: list[int]
    usual: dict[str, dict[str, Any]]
    sensors: dict[str, Sensor]
    labels: list[Alignment]
    label_column: str
    person_column: str
    codes: Codes | None


MANIFEST_ENTRY = TypeAdapter(ManifestEntry)
Kinds = list[tuple[list[Entry], list[SampledFile]]]  # recordings written alike, and some as read


class Surveyor:
    """Writes the manifest. Labels come from tables, else from a column, else from the paths.

    Args:
        tree: The study's files.
        settings: What the user has declared.
        memo, without: See `Contents`.
    """

    def __init__(
        self, tree: Tree, settings: Settings, memo: dict[str, Any], without: Collection[str] = ()
    ) -> None:
        self.tree, self.contents = tree, Contents(tree, settings, memo, without)
        self.codes, self.tables = self.contents.codes(), usable(self.contents.tables, settings)
        noted: dict[str, list[str]] = {}
        for name, table in self.tables.items():
            for note in table.notes:
                noted.setdefault(note, []).append(name)
        self.notes: list[str] = [Note.of(n).about(listed(names, 3)) for n, names in noted.items()]
        self.sampler = FileSampler(self.contents, settings)
        self.settings = arranged(self.sampler, self.tables, self.codes)
        if self.settings != settings:
            self.contents.arrange(self.settings)
            self.sampler = FileSampler(self.contents, self.settings)
            self.notes.append(_JOINED if self.settings.join_sites else _SPLIT)
        if settings.numeric and settings.channels is None and not settings.streams:
            self._add_channels()
        self.records = {entry: Record(entry) for entry in self.contents.entries}

    def survey(self, labelled: bool = True) -> Survey:
        """Return the listings of the recordings that something labels, or else of all."""
        assigned = label_by_tables(self._all(), self.tables, self.codes, self.settings)
        self.notes += absent_note(assigned)
        if labelled and any(record.annotations for record in self._all()):
            self._leave_out_unlabelled()
        kinds = self._sample_kinds()
        self._choose_signs([sampled.reading.recording for _, some in kinds for sampled in some])
        if labelled and not any(record.annotations for record in self._all()):
            self._label_without_tables(kinds)
        for entries, some in kinds:
            self._take_people_from_column(entries, some)
        alignments = find_alignments(self._all(), self.tables, self.sampler, self.notes)
        unreadable = self._set_faults_aside()
        self._distrust_one_name_for_all()
        self._name_people(self._labels(kinds))
        self._check_classes()
        sensors, notes = self._choose_sensors(kinds)
        listings = [self._listing(record, sensors, alignments[record]) for record in self._all()]
        self.notes += [*self.tree.walked.notes(), *notes, *_not_read(kinds)]
        timing = self._timing(alignments) if self.settings.numeric else {}
        timing = timing if labelled else {"rate_hz": _common_rate_hz(kinds)}
        counts = {name: self._count(name, own) for name, own in assigned.items()}
        spelt: list[str] = [Note.of(note).spelt(as_source_key) for note in self.notes]
        return Survey(listings, spelt, unreadable, label_files=counts, timing=timing)

    def _choose_sensors(self, kinds: Kinds) -> tuple[dict[str, Sensor], list[Note]]:
        used = [
            (kept, [sampled.reading.recording for sampled in some])
            for entries, some in kinds
            if (kept := [entry for entry in entries if entry in self.records])
        ]
        return choose_sensors(used, self.settings)

    def _listing(
        self, record: Record, sensors: dict[str, Sensor], labels: list[Alignment]
    ) -> Listing:
        entry = record.entry
        details = ManifestEntry(
            files=entry.files,
            where=entry.where,
            blocks=entry.blocks,
            usual=self.sampler.usual_for(entry),
            sensors=sensors,
            labels=labels,
            label_column=record.label_column,
            person_column=record.person_column,
            codes=self.codes if record.label_column else None,
        )
        references = [each.table for each in labels if "column" in each.cells]
        files = list(dict.fromkeys(map(self.tree.on_disk, [*entry.files, *references])))
        plain = MANIFEST_ENTRY.dump_python(details, mode="json")
        return Listing(entry.name, record.person, files, self.contents.sizes[entry], plain)

    def _add_channels(self) -> None:
        kinds = self.sampler.kinds(self.contents.entries)[:_MAX_KINDS_NOTED]
        firsts = (next(filter(None, map(self.sampler.of, own[:3])), None) for own in kinds)
        if channels := further_channels([e.reading for e in firsts if e]):
            self.settings = replace(self.settings, channels=channels)
            self.sampler = FileSampler(self.contents, self.settings)
            template = "Also read as inputs: {names}. {channels}=[] leaves them out."
            names = listed(list(map(str, channels)), 40)
            self.notes.append(study_note("further_channels", template, names=names))

    def _timing(self, alignments: dict[Record, list[Alignment]]) -> dict[str, float]:
        """Return the tick and context that suit the target in the heads of a few recordings."""
        numbers, some = [], []
        for record in spread(self._all(), _TIMED_RECORDINGS):
            if sampled := self.sampler.of(record.entry):
                some.append(sampled)
                recording = replace(sampled.reading.recording, end=sampled.end)
                own = replace(sampled.reading, recording=recording), alignments[record]
                with suppress(WearlabError):  # which reading the recording will raise
                    study = self.tree, self.settings
                    numbers += numbers_of(*own, record.label_column, *study, [], _TIMED_ROWS)
        if not numbers:
            return {}
        rate_hz = median(each.reading.clock.rate_hz for each in some)
        timing = choose_timing(numbers, rate_hz, median(each.end for each in some))
        template = (
            "How quickly the target changes suggests ticks of {tick:.4g} s and a context of "
            "{context:g} s. label.ticks.length_s and features.signals.extractors.context.context_s "
            "override them."
        )
        values: dict[str, Any] = {"tick": timing["tick_s"], "context": timing["context_s"]}
        self.notes.append(study_note("timing", template, **values))
        return timing

    def _choose_signs(self, sampled: list[Recording]) -> None:
        """Bring phones whose export tells their platform to the signs that most of them have."""
        notes = (Note.of(note) for recording in sampled for note in recording.notes)
        platforms = Counter(n.values["platform"] for n in notes if n.kind == "platform_signs")
        if platforms and not self.settings.signs:
            self.settings = replace(
                self.settings, signs=max(sorted(platforms), key=platforms.__getitem__)
            )

    def _count(self, name: str, assigned: Assigned) -> LabelCount:
        table, used, by_recording = self.tables[name], 0, {}
        left_out = Counter(table.left_out) + assigned.left_out
        for entries, rows in assigned.rows.items():
            if entries and self.records.keys().isdisjoint(entries):
                left_out[UNREADABLE_ROWS] += rows
                continue
            used += rows
            if len(entries) == 1:
                by_recording[entries[0].name] = rows
        return LabelCount(table.row_count, used, dict(left_out), by_recording)

    def _all(self) -> list[Record]:
        return list(self.records.values())

    def _leave_out(self, entries: list[Entry], kind: str) -> None:
        for entry in entries:
            self.tree.walked.leave_out(str(entry.key), kind)
            del self.records[entry]

    def _leave_out_unlabelled(self) -> None:
        bare = [e for e, r in self.records.items() if not (r.annotations or r.label_column)]
        self._leave_out([e for e in bare if e not in self.sampler.faults], "unlabelled")

    def _sample_kinds(self) -> Kinds:
        """Return the kinds of recordings that can be read, each with its sampled files."""
        sampler, kinds = self.sampler, []
        groups = sampler.kinds(list(self.records))
        for entries in groups:
            sampler.some(entries)
        sampler.settle()
        sampler.find_truncated_files(list(self.records))
        for entries in groups:
            if some := sampler.some(entries):
                kinds.append((entries, list(some.values())))
            elif kinds or len(entries) < len(self.records):
                for entry in entries:
                    sampler.of(entry)
        sides = [
            e for e, r in self.records.items() if not r.annotations and sampler.is_side_table(e)
        ]
        if not kinds:
            faults = [fault for entry, fault in sampler.faults.items() if entry not in sides]
            raise (faults or list(sampler.faults.values()))[0]
        self._leave_out(sides, "no_recording")
        return kinds

    def _label_without_tables(self, kinds: Kinds) -> None:
        columns: dict[Entry, str] = {}
        for entries, some in kinds:
            if column := own_column(some[0].reading, "label", self.settings):
                columns |= dict.fromkeys(entries, column)
        is_filled = (
            not sampled.is_whole or words_in(sampled.reading, columns[entries[0]])
            for entries, some in kinds
            for sampled in some
            if entries[0] in columns
        )
        readable = [record for record in self._all() if record.entry not in self.sampler.faults]
        if self.settings.label_column is not None and not columns:
            raise self._no_column("label_column", kinds[0][1][0])
        if any(is_filled) and not any("label" in entry.fields for entry in self.records):
            for record in readable:
                record.label_column = columns.get(record.entry, "")
            for column in () if self.settings.label_names else set(columns.values()):
                ask_for_column(column, self.contents.dictionaries)
        else:
            self._label_by_paths(readable)
        self._leave_out_unlabelled()

    def _label_by_paths(self, records: list[Record]) -> None:
        names = [name for name, table in self.tables.items() if not table.annotations][:3]
        empty = [Note("empty_table", "{name} has no labels.", name=name) for name in names]
        unused = self.tree.walked.notes()  # the labels may well be in one of these
        try:
            self.notes += [*empty, label_by_paths(records, self.tree, self.codes, self.settings)]
        except WearlabError as error:
            lead, note = "".join(f"{each} " for each in [*empty, *unused]), error.note
            raise study_error(note.kind, "{lead}{note}", lead=lead, note=note) from error

    def _take_people_from_column(self, entries: list[Entry], some: list[SampledFile]) -> None:
        if not (column := own_column(some[0].reading, "person", self.settings)):
            if self.settings.person_column is not None:
                raise self._no_column("person_column", some[0])
            return
        sheet = some[0].reading.sheet
        assert sheet  # only a table has columns
        position = sheet.column(as_reference(column))
        for each in some:
            only_person(each.reading, column)
        for record in filter(None, map(self.records.get, entries)):
            if record.person or "person" in record.entry.fields:
                continue
            row = split(self.contents.heads[record.entry.files[0]].first_row, sheet.delimiter)
            record.person_column, person = column, cell_at(row, position)
            where = record.entry.where.items()
            if where:
                person = next((cell for n, cell in where if sheet.column(n) == position), "")
            if is_missing(person) or (len(row) != sheet.width and not where):
                sampled = self.sampler.of(record.entry)
                person = only_person(sampled.reading, column) if sampled else ""
            record.person = person

    def _name_people(self, labels: set[str]) -> None:
        self.notes += name_people(self._all(), self.tree, labels, self.settings)

    def _distrust_one_name_for_all(self) -> None:
        """Ignore a column such as an app's `user` that has the same cell in every recording."""
        records = self._all()
        is_same = len({(record.person, bool(record.person_column)) for record in records}) == 1
        if is_same and records[0].person_column and records[1:] and not records[0].entry.where:
            for record in records if self.settings.person_column is None else ():
                record.person = record.person_column = ""

    def _labels(self, kinds: Kinds) -> set[str]:
        """Return those labels in tables and in columns that have been met."""
        labels = {row.label for table in self.tables.values() for row in table.annotations}
        for sampled in (sampled for _, some in kinds for sampled in some):
            if column := own_column(sampled.reading, "label", self.settings):
                labels.update(words_in(sampled.reading, column))
        return labels

    def _no_column(self, key: str, sampled: SampledFile) -> WearlabError:
        declared, hint = getattr(self.settings, key), ""
        if sheet := sampled.reading.sheet:
            nearest = suggest(str(declared), filter(None, sheet.names))
            hint = nearest or f"It has {sheet.width} columns."
        return study_error(
            "no_such_column",
            "{key}: {path} has no column '{wanted}' to spare. {hint}",
            key=Setting(key),
            path=sampled.reading.path,
            wanted=declared,
            hint=hint,
        )

    def _set_faults_aside(self) -> dict[str, str]:
        faults = {e: fault for e, fault in self.sampler.faults.items() if self.records.pop(e, None)}
        if not self.records:
            raise next(iter(faults.values()), None) or study_error(
                "no_labels", "Every label in {root} is one of {unlabelled}.", root=self.tree.root
            )
        return {entry.files[0]: fault.note.spelt(as_source_key) for entry, fault in faults.items()}

    def _check_classes(self) -> None:
        annotations = [
            (r.person, row) for r in self._all() for own in r.annotations.values() for row in own
        ]
        places = {row.label: row.place for _, row in reversed(annotations)}
        had = {(person, folded(row.label)): row.label for person, row in reversed(annotations)}
        check_classes(Counter(reversed(had.values())), places.__getitem__, self.settings)


def _not_read(kinds: Kinds) -> list[Note]:
    """Return notes on the columns and files that the first few kinds of recording leave out."""
    return [
        Note("not_read", "Not read, as in files like it: {what} ({why}).", what=what, why=why)
        for _, some in kinds[:_MAX_KINDS_NOTED]
        for what, why in list(some[0].reading.left_out.items())[:_MAX_KINDS_NOTED]
    ]


def _common_rate_hz(kinds: Kinds) -> float:
    """Return the slowest device's rate, since any above it would tell the devices apart."""
    rates = (each.reading.clock.rate_hz for _, some in kinds for each in some)
    return float(max(round(min(_TOP_RATE_HZ, *rates)), 1))
