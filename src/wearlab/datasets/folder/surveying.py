"""The light look at a study that lists its recordings and decides for all of them."""

from collections import Counter

from wearlab.datasets.folder.codes import Codes, ask_for_column
from wearlab.datasets.folder.contents import sort_files
from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.labels import check_classes
from wearlab.datasets.folder.listings import DETAILS, Details
from wearlab.datasets.folder.markings import find_markings
from wearlab.datasets.folder.own_columns import only_person, own_column, words_in
from wearlab.datasets.folder.probes import Probe, Probes
from wearlab.datasets.folder.records import Record, mark_by_paths, mark_by_tables, name_people
from wearlab.datasets.folder.sensors import choose_sensors
from wearlab.datasets.folder.settings import Settings, as_settings
from wearlab.datasets.folder.tree import Tree
from wearlab.errors import WearlabError
from wearlab.read.table.cells import folded, is_missing
from wearlab.read.table.layout import split
from wearlab.read.table.sheet import listed
from wearlab.survey import Listing, Survey


class Surveyor:
    """Takes labels from tables, else from a column in the recordings, else from their paths."""

    def __init__(self, tree: Tree, settings: Settings) -> None:
        self.tree, self.settings = tree, settings
        self.contents = sort_files(tree, settings)
        self.codes = Codes.of(settings, tree, self.contents.dictionaries)
        self.probes = Probes(tree, self.contents.heads, settings)
        self.records = {entry: Record(entry) for entry in self.contents.entries}
        self.notes = [f"{t.name}: {note}" for t in self.contents.tables for note in t.sheet.notes]

    def survey(self) -> Survey:
        """Return the listings of the recordings that something labels."""
        mark_by_tables(self._all(), self.contents.tables, self.codes, self.settings)
        if any(record.marks for record in self._all()):
            self._leave_out_unlabelled()
        kinds = self._probe_kinds()
        if not any(record.marks for record in self._all()):
            self._label_without_tables(kinds)
        for entries, some in kinds:
            self._take_people_from_column(entries, some)
        markings = find_markings(self._all(), self.probes)
        unreadable = self._set_faults_aside()
        self.notes += name_people(self._all(), self.settings)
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
            details = Details(entry.files, sensors, markings[record], *columns, codes)
            files, size = self.tree.on_disk(entry.files), self.probes.size(entry)
            plain = DETAILS.dump_python(details, mode="json")
            listings.append(Listing(entry.name, record.person, files, size, plain))
        return Survey(listings, list(map(as_settings, self.notes + notes)), unreadable)

    def _all(self) -> list[Record]:
        return list(self.records.values())

    def _leave_out(self, entries: list[Entry], reason: str) -> None:
        if entries:
            self.notes.append(f"Left out, since {reason}: {listed([str(e.key) for e in entries])}.")
        for entry in entries:
            del self.records[entry]

    def _leave_out_unlabelled(self) -> None:
        bare = [e for e, r in self.records.items() if not (r.marks or r.label_column)]
        self._leave_out([e for e in bare if e not in self.probes.faults], "nothing labels them")

    def _probe_kinds(self) -> list[tuple[list[Entry], list[Probe]]]:
        """Return the kinds of recordings that can be read, each with its probes."""
        probes, kinds = self.probes, []
        probes.find_cut_files(list(self.records))
        for entries in probes.kinds(list(self.records)):
            if some := probes.some(entries):
                kinds.append((entries, list(some.values())))
            elif kinds or len(entries) < len(self.records):
                for entry in entries:
                    probes.of(entry)
        sides = [e for e, r in self.records.items() if not r.marks and probes.is_side_table(e)]
        if not kinds:
            faults = [fault for entry, fault in probes.faults.items() if entry not in sides]
            raise (faults or list(probes.faults.values()))[0]
        self._leave_out(sides, "they are no recordings")
        return kinds

    def _label_without_tables(self, kinds: list[tuple[list[Entry], list[Probe]]]) -> None:
        columns: dict[Entry, str] = {}
        for entries, some in kinds:
            if column := own_column(some[0].reading, "label"):
                columns |= dict.fromkeys(entries, column)
        is_filled = (
            not probe.is_whole or words_in(probe.reading, columns[entries[0]])
            for entries, some in kinds
            for probe in some
            if entries[0] in columns
        )
        readable = [record for record in self._all() if record.entry not in self.probes.faults]
        if any(is_filled):
            for record in readable:
                record.label_column = columns.get(record.entry, "")
            for column in () if self.settings.label_names else set(columns.values()):
                ask_for_column(column, self.contents.dictionaries)
        else:
            mark_by_paths(readable, self.tree, self.codes, self.settings)
        self._leave_out_unlabelled()

    def _take_people_from_column(self, entries: list[Entry], some: list[Probe]) -> None:
        sheet = some[0].reading.sheet
        if not (sheet and (column := own_column(some[0].reading, "person"))):
            return
        position = sheet.column(column)
        for record in filter(None, map(self.records.get, entries)):
            if record.person:
                continue
            row = split(self.contents.heads[record.entry.files[0]].first_row, sheet.delimiter)
            record.person_column, person = column, "".join(row[position : position + 1])
            if len(row) != sheet.width or is_missing(person):
                probe = self.probes.of(record.entry)
                person = only_person(probe.reading, column) if probe else ""
            record.person = person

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
