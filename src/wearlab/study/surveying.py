"""The light look at a study that lists its recordings and decides for all of them."""

from collections import Counter

from wearlab.annotations.codes import Codes, ask_for_column
from wearlab.annotations.tiers import usable
from wearlab.errors import WearlabError, suggest
from wearlab.read.table.cells import folded, is_missing
from wearlab.read.table.layout import split
from wearlab.read.table.sheet import listed
from wearlab.study.arrangement import arranged
from wearlab.study.contents import NO_RECORDINGS, sort_files
from wearlab.study.files.entries import Entry
from wearlab.study.files.tree import Tree
from wearlab.study.labels import check_classes
from wearlab.study.listings import DETAILS, Details
from wearlab.study.meanings import find_markings
from wearlab.study.own_columns import as_reference, only_person, own_column, words_in
from wearlab.study.probes import Probe, Probes
from wearlab.study.records import Record, mark_by_paths, mark_by_tables, name_people
from wearlab.study.sensors import choose_sensors
from wearlab.study.settings import Settings, as_settings
from wearlab.survey import Listing, Survey

_MOST_KINDS_NOTED = 5
_JOINED = (
    "Files named after places on the body were joined as the sites of one recording; "
    "data.source.join_sites=false keeps them apart."
)
_SPLIT = "Files were parted into a recording for each person in their column of people."


class Surveyor:
    """Takes labels from tables, else from a column in the recordings, else from their paths."""

    def __init__(self, tree: Tree, settings: Settings) -> None:
        self.tree, self.contents = tree, sort_files(tree, settings)
        self.codes = Codes.of(settings, tree, self.contents.dictionaries)
        self.tables = usable(self.contents.tables, settings)
        self.notes = [f"{name}: {note}" for name, t in self.tables.items() for note in t.notes]
        self.probes = Probes(tree, self.contents, settings)
        self.settings = arranged(self.probes, self.tables, self.codes)
        if self.settings != settings:
            self.contents.arrange(tree, self.settings)
            self.probes = Probes(tree, self.contents, self.settings)
            self.notes.append(_JOINED if self.settings.join_sites else _SPLIT)
        self.records = {entry: Record(entry) for entry in self.contents.entries}

    def survey(self) -> Survey:
        """Return the listings of the recordings that something labels."""
        mark_by_tables(self._all(), self.tables, self.codes, self.settings)
        if any(record.marks for record in self._all()):
            self._leave_out_unlabelled()
        kinds = self._probe_kinds()
        if not any(record.marks for record in self._all()):
            self._label_without_tables(kinds)
        for entries, some in kinds:
            self._take_people_from_column(entries, some)
        markings = find_markings(self._all(), self.tables, self.probes, self.notes)
        unreadable = self._set_faults_aside()
        self._distrust_one_name_for_all()
        self.notes += name_people(self._all(), self.tree, self._labels(kinds), self.settings)
        self._check_classes()
        used = [
            (kept, [probe.reading.recording for probe in some])
            for entries, some in kinds
            if (kept := [entry for entry in entries if entry in self.records])
        ]
        sensors, notes = choose_sensors(used, self.settings)
        listings = []
        for entry, record in self.records.items():
            codes = self.codes if record.label_column else None
            columns = (record.label_column, record.person_column)
            rows = (entry.files, entry.where, entry.blocks, self.probes.usual_for(entry))
            details = Details(*rows, sensors, markings[record], *columns, codes)
            files = list(dict.fromkeys(map(self.tree.on_disk, entry.files)))
            plain = DETAILS.dump_python(details, mode="json")
            listings.append(
                Listing(entry.name, record.person, files, self.contents.sizes[entry], plain)
            )
        for _, some in kinds[:_MOST_KINDS_NOTED]:
            unread = list(some[0].reading.left_out.items())[:_MOST_KINDS_NOTED]
            notes += [f"Not read, as in files like it: {what} ({why})." for what, why in unread]
        for reason, names in self.contents.left_out.items():
            count = f"{len(names)} files are left out" if len(names) > 12 else "Left out"
            self.notes.append(f"{count}, since {reason}: {listed(names)}.")
        notes = list(map(as_settings, self.notes + notes))
        return Survey(listings, notes + self.tree.walked.notes(), unreadable)

    def _all(self) -> list[Record]:
        return list(self.records.values())

    def _leave_out(self, entries: list[Entry], reason: str) -> None:
        self.contents.leave_out([str(entry.key) for entry in entries], reason)
        for entry in entries:
            del self.records[entry]

    def _leave_out_unlabelled(self) -> None:
        bare = [e for e, r in self.records.items() if not (r.marks or r.label_column)]
        self._leave_out([e for e in bare if e not in self.probes.faults], "nothing labels them")

    def _probe_kinds(self) -> list[tuple[list[Entry], list[Probe]]]:
        """Return the kinds of recordings that can be read, each with its probes."""
        probes, kinds = self.probes, []
        groups = probes.kinds(list(self.records))
        for entries in groups:
            probes.some(entries)
        probes.settle()
        probes.find_cut_files(list(self.records))
        for entries in groups:
            if some := probes.some(entries):
                kinds.append((entries, list(some.values())))
            elif kinds or len(entries) < len(self.records):
                for entry in entries:
                    probes.of(entry)
        sides = [e for e, r in self.records.items() if not r.marks and probes.is_side_table(e)]
        if not kinds:
            faults = [fault for entry, fault in probes.faults.items() if entry not in sides]
            raise (faults or list(probes.faults.values()))[0]
        self._leave_out(sides, NO_RECORDINGS)
        return kinds

    def _label_without_tables(self, kinds: list[tuple[list[Entry], list[Probe]]]) -> None:
        columns: dict[Entry, str] = {}
        for entries, some in kinds:
            if column := own_column(some[0].reading, "label", self.settings):
                columns |= dict.fromkeys(entries, column)
        is_filled = (
            not probe.is_whole or words_in(probe.reading, columns[entries[0]])
            for entries, some in kinds
            for probe in some
            if entries[0] in columns
        )
        readable = [record for record in self._all() if record.entry not in self.probes.faults]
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
        empty = [f"{name} has no labels." for name, t in self.tables.items() if not t.marks][:3]
        try:
            self.notes += [*empty, mark_by_paths(records, self.tree, self.codes, self.settings)]
        except WearlabError as error:
            raise WearlabError(" ".join([*empty, str(error)])) from error

    def _take_people_from_column(self, entries: list[Entry], some: list[Probe]) -> None:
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
            record.person_column, person = column, "".join(row[position : position + 1])
            where = record.entry.where.items()
            if where:
                person = next((cell for n, cell in where if sheet.column(n) == position), "")
            if is_missing(person) or (len(row) != sheet.width and not where):
                probe = self.probes.of(record.entry)
                person = only_person(probe.reading, column) if probe else ""
            record.person = person

    def _distrust_one_name_for_all(self) -> None:
        """Ignore a column such as an app's `user` that has the same cell in every recording."""
        records = self._all()
        is_same = len({(record.person, bool(record.person_column)) for record in records}) == 1
        if is_same and records[0].person_column and records[1:] and not records[0].entry.where:
            for record in records if self.settings.person_column is None else ():
                record.person = record.person_column = ""

    def _labels(self, kinds: list[tuple[list[Entry], list[Probe]]]) -> set[str]:
        """Return those labels in tables and in columns that have been met."""
        labels = {mark.label for table in self.tables.values() for mark in table.marks}
        for probe in (probe for _, some in kinds for probe in some):
            if column := own_column(probe.reading, "label", self.settings):
                labels.update(words_in(probe.reading, column))
        return labels

    def _no_column(self, key: str, probe: Probe) -> WearlabError:
        sheet, said, hint = probe.reading.sheet, getattr(self.settings, key), ""
        if sheet:
            hint = suggest(str(said), filter(None, sheet.names)) or f"It has {sheet.width} columns."
        return WearlabError(
            f"data.source.{key}: {probe.reading.path} has no column '{said}' to spare. {hint}"
        )

    def _set_faults_aside(self) -> dict[str, str]:
        faults = {e: fault for e, fault in self.probes.faults.items() if self.records.pop(e, None)}
        if not self.records:
            raise next(iter(faults.values()), None) or WearlabError(
                f"Every label in {self.tree.root} is one of data.source.unlabelled."
            )
        return {entry.files[0]: as_settings(str(fault)) for entry, fault in faults.items()}

    def _check_classes(self) -> None:
        marks = [(r.person, mark) for r in self._all() for own in r.marks.values() for mark in own]
        places = {mark.label: mark.place for _, mark in reversed(marks)}
        had = {(person, folded(mark.label)): mark.label for person, mark in reversed(marks)}
        check_classes(Counter(reversed(had.values())), places.__getitem__, self.settings)
