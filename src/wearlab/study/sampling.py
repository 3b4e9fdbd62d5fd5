"""Sampling a study's files: how most are read, and whether they are to be joined or split."""

import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from wearlab.annotations.codes import Codes
from wearlab.annotations.table import LabelTable
from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.devices.file import Device
from wearlab.read.names import sensor_in_name
from wearlab.read.reading import Reading
from wearlab.read.signals import MOTION
from wearlab.read.source import stem
from wearlab.study.assignment import Record, label_by_tables
from wearlab.study.contents import Contents
from wearlab.study.entries import Entry, only_rows, with_sites_joined
from wearlab.study.heads import first_lines
from wearlab.study.labels import as_reference, own_column, wanted_columns, words_in
from wearlab.study.names import people_and_labels
from wearlab.study.paths import as_list, by_session, site_in_path
from wearlab.study.reader import count_streams
from wearlab.study.settings import Settings

Item = TypeVar("Item")

_MAX_SAMPLED = 6
_MAX_BYTES = 50 << 20  # of further files that can only be read whole
_MAX_WHOLE = 2
_MAX_TRUNCATED = 3  # more gzip files with an odd end were just written in several members
_SIDE_TABLE = re.compile(r"meta|demograph|subjects|participants|summary|info|manifest|index")
_FEW_FILES = 3  # as in a set that is published as train, test and validation
_SAME_TIME = 0.9
_SIDES = {"left", "right"}


@dataclass(frozen=True, eq=False)
class SampledFile:
    """The first rows of a recording; its `end` is an estimate unless it `is_whole`."""

    reading: Reading
    end: float
    is_whole: bool

    @property
    def lacks_a_sensor(self) -> bool:
        """Whether the columns of one were found, and their values were of no use."""
        signals = self.reading.signals.values()
        found = {id(each.table): each.table.streams for each in signals}.values()
        count = sum(stream.kind in MOTION for streams in found for stream in streams)
        is_noted = any(Note.of(n).kind == "sensor_left_out" for n in self.reading.recording.notes)
        return is_noted or count > sum(each.stream.kind in MOTION for each in signals)


class FileSampler:
    """Reads the first rows of a few recordings of each kind, to decide for all of them.

    Attributes:
        usual: For each header, the options that read most sampled files; see `StudyReader`.
        agree: Whether no sampled file with as many streams was read otherwise.
        faults: What was wrong with each recording that could not be read.
    """

    def __init__(self, contents: Contents, settings: Settings) -> None:
        self.tree, self.settings = contents.tree, settings
        self.contents, self.heads, self.sizes = contents, contents.heads, contents.sizes
        self.usual: dict[str, dict[str, Any]] = {}
        self.agree = True
        self.faults: dict[Entry, WearlabError] = {}
        self._done: dict[Entry, SampledFile] = {}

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

    def some(self, entries: list[Entry]) -> dict[Entry, SampledFile]:
        """Return a few readable recordings, spread over these."""
        found: dict[Entry, SampledFile] = {}
        for entry in spread(entries, _MAX_SAMPLED):
            is_costly = self.sizes[entry] > _MAX_BYTES and not self._is_plain_table(entry)
            if not (found and is_costly) and (sampled := self.of(entry)):
                found[entry] = sampled
        if all(sampled.lacks_a_sensor for sampled in found.values()):  # it may move or start later
            for entry in list(found)[:_MAX_WHOLE]:
                found[entry] = self.of(entry, whole=True) or found[entry]
        return found

    def of(self, entry: Entry, whole: bool = False) -> SampledFile | None:
        """Read a recording's first rows, or all, once; None if it cannot be read."""
        if entry in self.faults:
            return None
        if entry not in self._done or (whole and not self._done[entry].is_whole):
            try:
                self._done[entry] = self._read(entry, whole)
            except WearlabError as fault:
                self.faults[entry] = fault
                return None
        return self._done[entry]

    def settle(self) -> None:
        """Resolve each header's options by majority, and read again the files that fell short."""
        votes: dict[str, Counter[tuple[int, str]]] = {}
        for entry, sampled in self._done.items():
            if (own := sampled.reading.settings) and not self.settings.streams:
                counts = votes.setdefault(self._key(entry), Counter())
                counts[count_streams(own), json.dumps(own)] += 1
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
            entry: sampled
            for entry, sampled in self._done.items()
            if count_streams(sampled.reading.settings)
            >= count_streams(self.usual.get(self._key(entry), {}))
        }

    def column_names(self) -> list[str]:
        """Return the names of the columns that streams were read from."""
        signals = (
            each for sampled in self._done.values() for each in sampled.reading.signals.values()
        )
        return sorted({e.sheet.names[n] for e in signals for n in e.stream.columns} - {""})

    def usual_for(self, entry: Entry) -> dict[str, dict[str, Any]]:
        """Return how files like a recording's own are read."""
        keys = (self.heads[name].key for name in entry.files)
        return {key: self.usual[key] for key in keys if key in self.usual}

    def find_truncated_files(self, entries: list[Entry]) -> None:
        """Unpack the few gzip files that seem to be cut short, to know whether they are."""
        odd = [(e, name) for e in entries for name in e.files if self.heads[name].seems_truncated]
        for entry, name in odd if len(odd) <= _MAX_TRUNCATED else ():
            try:
                all(self.tree.source(name).chunks())
            except WearlabError as fault:
                self.faults[entry] = fault

    def is_side_table(self, entry: Entry) -> bool:
        """Tell whether a file failed only because it is about something else, as its name says."""
        return entry in self.faults and bool(_SIDE_TABLE.search(entry.key.name.lower()))

    def _is_plain_table(self, entry: Entry) -> bool:
        is_joined = any("{segment}" in each for each in as_list(self.settings.files))
        return bool(self.heads[entry.files[0]].first_row) and not (entry.where or is_joined)

    def _key(self, entry: Entry) -> str:
        return self.heads[entry.files[0]].key

    def _read(self, entry: Entry, whole: bool) -> SampledFile:
        settings, sources = self.settings, list(map(self.tree.source, entry.files))
        files = only_rows(sources, entry.where, entry.blocks, settings)
        reader = settings.reader(self.usual)
        is_long = len(files) == 1 and self.sizes[entry] > _MAX_BYTES and not whole
        if is_long and not reader.site(Path(files[0].path)) and (device := Device.of(files[0])):
            return self._device_head(entry, device)
        read, fraction = files, 1.0
        if self._is_plain_table(entry) and not whole:
            heads = [self.heads[name] for name in entry.files]
            read = [first_lines(*e, settings.encoding) for e in zip(files, heads, strict=True)]
            fraction = 1 if read[0] is files[0] else read[0].size / heads[0].size
        try:
            reading = reader.examine_sources(entry.name, read, wanted_columns(settings))
        except WearlabError:
            if read == files:
                raise
            return self._read(entry, whole=True)  # the rest may show what the first lines do not
        return SampledFile(reading, reading.recording.end / fraction, read == files)

    def _device_head(self, entry: Entry, device: Device) -> SampledFile:
        """Keep the first chunk; only labels need the end, and so the rest to be read."""
        chunks = device.chunks(entry.name, limits.CHUNK_ROWS)
        first = next(chunks)
        ends = [each.end for each in chunks] if self.contents.tables else []
        return SampledFile(Reading.of_device(device, first), max([first.end, *ends]), False)


def spread(items: list[Item], most: int) -> list[Item]:
    """Return at most so many items, from the first to the last at even distances."""
    places = {round(n * (len(items) - 1) / (most - 1)) for n in range(most)} if items else ()
    return [items[place] for place in sorted(places)]


def arranged(sampler: FileSampler, tables: dict[str, LabelTable], codes: Codes) -> Settings:
    """Return the settings with `join_sites` or `split_by`, where the files call for one."""
    settings = sampler.settings
    if settings.split_by is not None:
        return settings
    may_join = settings.join_sites is None and not (settings.takes_one_site or settings.files)
    if may_join and _are_sites(sampler, tables, codes):
        return replace(settings, join_sites=True)
    if not (tables or settings.join_sites) and (column := _column_of_several_people(sampler)):
        return replace(settings, split_by=[as_reference(column)])
    return settings


def _are_sites(sampler: FileSampler, tables: dict[str, LabelTable], codes: Codes) -> bool:
    """Tell whether labels name such files together, or else say the same of the same time."""
    entries, settings = sampler.contents.entries, sampler.settings
    placed = [entry for entry in entries if _site(entry)]
    sessions = by_session(placed, lambda entry: PurePosixPath(entry.files[0])).values()
    groups = [own for own in sessions if len(own) > 1]
    if 2 * sum(map(len, groups)) < len(entries) or not groups:
        return False
    try:
        annotations = _annotations(entries, tables, codes, settings)
    except WearlabError:  # If that was not the cause, it is met again.
        return True
    if any(annotations.values()):
        is_alike = all(annotations[each] == annotations[own[0]] for own in groups for each in own)
    else:
        is_alike = _are_labelled_alike(groups, sampler)
    return is_alike and all(_cover_the_same_time(own, sampler) for own in spread(groups, 3))


def _site(entry: Entry) -> str:
    return site_in_path(PurePosixPath(entry.files[0]))


def _annotations(
    entries: list[Entry], tables: dict[str, LabelTable], codes: Codes, settings: Settings
) -> dict[Entry, set[tuple[str, ...]]]:
    records = list(map(Record, entries))
    label_by_tables(records, tables, codes, settings)
    return {r.entry: {m.content for own in r.annotations.values() for m in own} for r in records}


def _are_labelled_alike(groups: list[list[Entry]], sampler: FileSampler) -> bool:
    """Tell sites from labels such as `turn_left` and `turn_right`, in a study without tables."""
    settings, readings = sampler.settings, [p.reading for p in map(sampler.of, groups[0]) if p]
    columns = [(each, own_column(each, "label", settings)) for each in readings]
    if any(column for _, column in columns):
        return len({column and tuple(words_in(each, column)) for each, column in columns}) == 1
    entries = [entry for own in groups for entry in own]
    found = people_and_labels(with_sites_joined(entries), None, sampler.tree)
    return len({label for _, label in found}) > 1 and not set(map(_site, entries)) <= _SIDES


def _cover_the_same_time(entries: list[Entry], sampler: FileSampler) -> bool:
    some = [sampled for sampled in map(sampler.of, entries) if sampled]
    starts = [sampled.reading.origin_s for sampled in some]
    ends = [sampled.reading.origin_s + sampled.end for sampled in some]
    return not some or min(ends) - max(starts) >= _SAME_TIME * (max(ends) - min(starts))


def _column_of_several_people(sampler: FileSampler) -> str:
    """Return the column of people if a file has several, or if few long files well may."""
    kinds = sampler.kinds(sampler.contents.entries)
    for entries in sorted(kinds, key=len, reverse=True)[:_MAX_SAMPLED]:
        for sampled in sampler.some(entries).values():
            column = own_column(sampled.reading, "person", sampler.settings)
            is_few = sum(map(len, kinds)) <= _FEW_FILES and not sampled.is_whole
            if column and (is_few or len(words_in(sampled.reading, column)) > 1):
                return column
    return ""
