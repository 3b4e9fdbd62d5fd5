"""Reading the openings of a few recordings of each kind, to decide for all of them."""

import re
from dataclasses import dataclass
from typing import TypeVar

from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.heads import Head, opening
from wearlab.datasets.folder.own_columns import is_own_column
from wearlab.datasets.folder.settings import Settings
from wearlab.datasets.folder.tree import Tree
from wearlab.errors import WearlabError
from wearlab.read.names import sensor_in_name
from wearlab.read.reading import Reading
from wearlab.read.source import stem
from wearlab.read.table.sheet import NoTableError

Item = TypeVar("Item")

MOST_PROBES = 6
_MOST_BYTES = 50 << 20  # of further files that can only be read whole
_MOST_CUT = 3  # more gzip files with an odd end were just written in several parts
_SIDE_TABLE = re.compile(r"meta|demograph|subjects|participants|summary|info|manifest|index")


@dataclass(frozen=True, eq=False)
class Probe:
    """The opening of a recording; its `end` is an estimate unless it `is_whole`."""

    reading: Reading
    end: float
    is_whole: bool


class Probes:
    """Reads each recording once at most, and keeps what was wrong with those that failed."""

    def __init__(self, tree: Tree, heads: dict[str, Head], settings: Settings) -> None:
        self.tree, self.heads, self.settings = tree, heads, settings
        self.faults: dict[Entry, WearlabError] = {}
        self._done: dict[Entry, Probe] = {}

    def kinds(self, entries: list[Entry]) -> list[list[Entry]]:
        """Return the recordings in groups whose files were written alike."""
        kinds: dict[tuple[tuple[str, str], ...], list[Entry]] = {}
        for entry in entries:
            form = tuple((sensor_in_name(stem(f)), self.heads[f].form) for f in entry.files)
            kinds.setdefault(form, []).append(entry)
        return list(kinds.values())

    def some(self, entries: list[Entry]) -> dict[Entry, Probe]:
        """Return the probes of a few readable recordings, spread over these."""
        found: dict[Entry, Probe] = {}
        for entry in spread(entries, MOST_PROBES):
            is_costly = not self.heads[entry.files[0]].first_row and self.size(entry) > _MOST_BYTES
            if not (found and is_costly) and (probe := self.of(entry)):
                found[entry] = probe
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

    def size(self, entry: Entry) -> int:
        """Return about how many bytes a recording has as text."""
        return sum(self.heads[name].size for name in entry.files)

    def find_cut_files(self, entries: list[Entry]) -> None:
        """Unpack the few gzip files that seem to be cut short, to know whether they are."""
        odd = [(e, name) for e in entries for name in e.files if self.heads[name].seems_cut]
        for entry, name in odd if len(odd) <= _MOST_CUT else ():
            try:
                all(self.tree.source(name).chunks())
            except WearlabError as fault:
                self.faults[entry] = fault

    def is_side_table(self, entry: Entry) -> bool:
        """Tell whether a file failed only because it is a table of something else, such as ages."""
        head, name = self.heads[entry.files[0]], entry.key.name.lower()
        has_words = not head.first_row and len(re.findall(r"[,;\t].*\n.", head.form)) > 0
        is_table = isinstance(self.faults.get(entry), NoTableError)
        return entry in self.faults and bool(_SIDE_TABLE.search(name) or (is_table and has_words))

    def _probe(self, entry: Entry, whole: bool) -> Probe:
        files = [self.tree.source(name) for name in entry.files]
        heads = [self.heads[name] for name in entry.files]
        pairs = zip(files, heads, strict=True)
        read = files if whole else [opening(*pair, self.settings.encoding) for pair in pairs]
        try:
            reading = self.settings.reader().examine_sources(entry.name, read, is_own_column)
        except WearlabError:
            if read == files:
                raise
            return self._probe(entry, whole=True)  # the rest may show what the opening does not
        share = 1 if read[0] is files[0] else read[0].size / heads[0].size
        return Probe(reading, reading.recording.end / share, read == files)


def spread(items: list[Item], most: int) -> list[Item]:
    """Return at most so many items, from the first to the last at even distances."""
    places = {round(n * (len(items) - 1) / (most - 1)) for n in range(most)} if items else ()
    return [items[place] for place in sorted(places)]
