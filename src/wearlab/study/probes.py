"""Reading the openings of a few recordings of each kind, to decide for all of them."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, TypeVar

from wearlab.errors import WearlabError
from wearlab.read.names import sensor_in_name
from wearlab.read.reading import Reading
from wearlab.read.signals import MOTION
from wearlab.read.source import stem
from wearlab.study.contents import Contents
from wearlab.study.files.entries import Entry
from wearlab.study.files.heads import opening
from wearlab.study.files.patterns import as_list
from wearlab.study.files.reader import count_streams
from wearlab.study.files.rows import only_rows
from wearlab.study.files.tree import Tree
from wearlab.study.own_columns import wanted_columns
from wearlab.study.settings import Settings

Item = TypeVar("Item")

MOST_PROBES = 6
_MOST_BYTES = 50 << 20  # of further files that can only be read whole
_MOST_WHOLE = 2
_MOST_CUT = 3  # more gzip files with an odd end were just written in several parts
_SIDE_TABLE = re.compile(r"meta|demograph|subjects|participants|summary|info|manifest|index")


@dataclass(frozen=True, eq=False)
class Probe:
    """The opening of a recording; its `end` is an estimate unless it `is_whole`."""

    reading: Reading
    end: float
    is_whole: bool

    @property
    def lacks_a_sensor(self) -> bool:
        """Whether the columns of one were found, and their values were of no use."""
        signals = self.reading.signals.values()
        found = {id(each.table): each.table.streams for each in signals}.values()
        count = sum(stream.kind in MOTION for streams in found for stream in streams)
        is_noted = any("were left out" in note for note in self.reading.recording.notes)
        return is_noted or count > sum(each.stream.kind in MOTION for each in signals)


class Probes:
    """Reads each recording once at most, and keeps what was wrong with those that failed.

    Attributes:
        usual: For each header, the options that read most probes; see `StudyReader`.
        agree: Whether no probe with as many streams was read otherwise.
    """

    def __init__(self, tree: Tree, contents: Contents, settings: Settings) -> None:
        self.tree, self.settings = tree, settings
        self.contents, self.heads, self.sizes = contents, contents.heads, contents.sizes
        self.usual: dict[str, dict[str, Any]] = {}
        self.agree = True
        self.faults: dict[Entry, WearlabError] = {}
        self._done: dict[Entry, Probe] = {}

    def kinds(self, entries: list[Entry]) -> list[list[Entry]]:
        """Return the recordings in groups whose files were written alike."""
        kinds: dict[frozenset[tuple[str, ...]], list[Entry]] = {}
        site = self.settings.reader().site
        for entry in entries:
            form = frozenset(
                (sensor_in_name(stem(name)), site(self.tree.root / name), self.heads[name].form)
                for name in entry.files
            )
            kinds.setdefault(form, []).append(entry)
        return list(kinds.values())

    def some(self, entries: list[Entry]) -> dict[Entry, Probe]:
        """Return the probes of a few readable recordings, spread over these."""
        found: dict[Entry, Probe] = {}
        for entry in spread(entries, MOST_PROBES):
            is_costly = self.sizes[entry] > _MOST_BYTES and not self._has_opening(entry)
            if not (found and is_costly) and (probe := self.of(entry)):
                found[entry] = probe
        if all(probe.lacks_a_sensor for probe in found.values()):  # it may move or start later
            for entry in list(found)[:_MOST_WHOLE]:
                found[entry] = self.of(entry, whole=True) or found[entry]
        return found

    def of(self, entry: Entry, whole: bool = False) -> Probe | None:
        """Return a recording's probe; None if it cannot be read."""
        if entry in self.faults:
            return None
        if entry not in self._done or (whole and not self._done[entry].is_whole):
            try:
                self._done[entry] = self._probe(entry, whole)
            except WearlabError as fault:
                self.faults[entry] = fault
                return None
        return self._done[entry]

    def settle(self) -> None:
        """Note how most probes of each header were read, and read those so that fell short."""
        votes: dict[str, Counter[tuple[int, str]]] = {}
        for entry, probe in self._done.items():
            if (own := probe.reading.settings) and not self.settings.streams:
                votes.setdefault(self._key(entry), Counter())[
                    count_streams(own), json.dumps(own)
                ] += 1
        for key, counts in votes.items():
            fullest = Counter({text: n for (k, text), n in counts.items() if k == max(counts)[0]})
            ((text, count),) = fullest.most_common(1)
            self.agree &= len(fullest) == 1
            if count > fullest.total() / 2:
                self.usual[key] = json.loads(text)
        self.faults = {
            e: fault for e, fault in self.faults.items() if self._key(e) not in self.usual
        }
        self._done = {
            entry: probe
            for entry, probe in self._done.items()
            if count_streams(probe.reading.settings)
            >= count_streams(self.usual.get(self._key(entry), {}))
        }

    def column_names(self) -> list[str]:
        """Return the names of the columns that streams were read from."""
        signals = (each for probe in self._done.values() for each in probe.reading.signals.values())
        return sorted({e.sheet.names[n] for e in signals for n in e.stream.columns} - {""})

    def usual_for(self, entry: Entry) -> dict[str, dict[str, Any]]:
        """Return how files like a recording's own are read."""
        keys = (self.heads[name].key for name in entry.files)
        return {key: self.usual[key] for key in keys if key in self.usual}

    def find_cut_files(self, entries: list[Entry]) -> None:
        """Unpack the few gzip files that seem to be cut short, to know whether they are."""
        odd = [(e, name) for e in entries for name in e.files if self.heads[name].seems_cut]
        for entry, name in odd if len(odd) <= _MOST_CUT else ():
            try:
                all(self.tree.source(name).chunks())
            except WearlabError as fault:
                self.faults[entry] = fault

    def is_side_table(self, entry: Entry) -> bool:
        """Tell whether a file failed only because it is about something else, as its name says."""
        return entry in self.faults and bool(_SIDE_TABLE.search(entry.key.name.lower()))

    def _has_opening(self, entry: Entry) -> bool:
        is_joined = any("{segment}" in each for each in as_list(self.settings.files))
        return bool(self.heads[entry.files[0]].first_row) and not (entry.where or is_joined)

    def _key(self, entry: Entry) -> str:
        return self.heads[entry.files[0]].key

    def _probe(self, entry: Entry, whole: bool) -> Probe:
        settings, sources = self.settings, list(map(self.tree.source, entry.files))
        files, reader = (
            only_rows(sources, entry.where, entry.blocks, settings),
            settings.reader(self.usual),
        )
        read, share = files, 1.0
        if self._has_opening(entry) and not whole:
            heads = [self.heads[name] for name in entry.files]
            read = [opening(*pair, settings.encoding) for pair in zip(files, heads, strict=True)]
            share = 1 if read[0] is files[0] else read[0].size / heads[0].size
        try:
            reading = reader.examine_sources(entry.name, read, wanted_columns(settings))
        except WearlabError:
            if read == files:
                raise
            return self._probe(entry, whole=True)  # the rest may show what the opening does not
        return Probe(reading, reading.recording.end / share, read == files)


def spread(items: list[Item], most: int) -> list[Item]:
    """Return at most so many items, from the first to the last at even distances."""
    places = {round(n * (len(items) - 1) / (most - 1)) for n in range(most)} if items else ()
    return [items[place] for place in sorted(places)]
