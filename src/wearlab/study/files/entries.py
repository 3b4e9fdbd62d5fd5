"""Which of a study's files make up each recording."""

import os
import re
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path, PurePosixPath

from wearlab.read.inputs import Input, distinctly_named, group
from wearlab.read.names import sensor_in_name
from wearlab.read.source import stem
from wearlab.study.files.patterns import WITHIN_RECORDING, match_end
from wearlab.study.files.places import (
    by_session,
    out_of_sensor_folders,
    site_in_path,
    without_words,
)
from wearlab.study.files.tree import Tree


@dataclass(frozen=True, eq=False)
class Entry:
    """A recording in a study.

    Attributes:
        key: Its path within the study, without the ending.
        files: Its files, segments in their order.
        is_folder: Whether its files are an app's export in a folder of their own.
        fields: What its path says by the study's patterns.
        where: The cell that its rows have in each of some columns, if it shares its files.
        blocks: Those blocks of its first file that then hold its rows.
    """

    name: str
    key: PurePosixPath
    files: list[str]
    is_folder: bool = False
    fields: dict[str, str] = field(default_factory=dict)
    where: dict[str, str] = field(default_factory=dict)
    blocks: list[int] = field(default_factory=list)

    @property
    def folder(self) -> PurePosixPath:
        """Where its first file lies."""
        return PurePosixPath(self.files[0]).parent


def entries_by_names(tree: Tree, names: list[str]) -> list[Entry]:
    """Return a recording for each set of files whose names differ only in the sensor."""
    inputs = group([tree.root / name for name in names], lambda p: tree.source(tree.name_of(p)))
    entries = []
    for each in distinctly_named(with_sensor_folders_joined(inputs)):
        files = [tree.name_of(path) for path in (each.path, *each.companions)]
        folder = PurePosixPath(files[0]).parent
        if any(path.parent != each.path.parent for path in each.companions):
            folder = folder.parent
        key = folder if each.is_folder and folder.parts else folder / stem(each.path)
        entries.append(Entry(each.name, key, files, each.is_folder))
    return entries


def with_sensor_folders_joined(inputs: list[Input[Path]]) -> list[Input[Path]]:
    """Return one recording for files such as `acc/anna.csv` and `gyro/anna.csv`."""
    flat = out_of_sensor_folders(each.path for each in inputs if not each.companions)
    real, joined = {new: path for path, new in flat.items()}, []
    for each in group(real, None):
        first, *companions = (real[path] for path in (each.path, *each.companions))
        joined.append(Input(stem(first), first, tuple(companions)))
    return [each for each in inputs if each.path not in flat] + joined


def with_sites_joined(entries: list[Entry]) -> list[Entry]:
    """Return a recording for those whose paths differ only in a place on the body."""
    placed = {e: path for e in entries if site_in_path(path := PurePosixPath(e.files[0]))}
    return [entry for entry in entries if entry not in placed] + [
        Entry(str(key), key, [name for entry in own for name in entry.files], key == own[0].folder)
        for key, own in by_session(placed, placed.__getitem__).items()
    ]


def entries_by_patterns(names: list[str], patterns: list[str]) -> list[Entry]:
    """Return the recordings of the files that fit; a missing segment starts a new one."""
    recordings: dict[tuple[str, ...], list[re.Match[str]]] = {}
    for match in filter(None, (match_end(patterns, name) for name in names)):
        within = {match.re.groupindex.get(name) for name in WITHIN_RECORDING}
        own = (text for n, text in enumerate(match.groups(), 1) if n not in within)
        key = (match.string[: match.start()], *own)
        if "sensor" in match.re.groupindex:  # a folder or a zip may be named after it too
            key = tuple(without_words(part, sensor_in_name) for part in "/".join(key).split("/"))
        recordings.setdefault(key, []).append(match)
    leads = [own[0].string[: own[0].start()] for own in recordings.values()]
    lead = os.path.commonpath(leads or [""])
    return [_entry(run, lead) for matches in recordings.values() for run in _unbroken(matches)]


def _segment(match: re.Match[str]) -> int:
    return int(match.groupdict().get("segment") or 0)


def _unbroken(matches: list[re.Match[str]]) -> list[list[re.Match[str]]]:
    """Return the files in runs of consecutive segments that each have the same tables."""
    runs: list[list[re.Match[str]]] = []
    before = None
    for number, same in groupby(sorted(matches, key=_segment), _segment):
        files = list(same)
        tables = sorted(map(table_of, files))
        if before != (number - 1, tables):
            runs.append([])
        runs[-1] += files
        before = (number, tables)
    return runs


def table_of(match: re.Match[str]) -> str:
    """Return what a file's path shares with the other segments of its table."""
    start, end = match.span("segment") if "segment" in match.re.groupindex else (0, 0)
    return match.string[:start] + match.string[end:]


def _entry(matches: list[re.Match[str]], lead: str) -> Entry:
    first = matches[0]
    path = first.string[: first.end()]
    for word in filter(None, map(first.groupdict().get, ("site", "sensor"))):
        path = re.sub(rf"(?<![a-zA-Z]){re.escape(word)}(?![a-zA-Z])[-_. ]?", "", path)
    key = PurePosixPath(re.sub(r"[-_. /]+$", "", path.removeprefix(lead).lstrip("/")))
    key = key.parent / stem(key) if first.end() == len(first.string) and key.name else key
    fields = {n: text for n, text in first.groupdict().items() if n not in WITHIN_RECORDING}
    return Entry(str(key), key, [match.string for match in matches], fields=fields)
