"""Which of a study's files, and which of their rows, make up each recording."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from pathlib import Path, PurePosixPath

from wearlab.errors import WearlabError
from wearlab.read.inputs import Input, distinctly_named, group
from wearlab.read.names import channel_in, place_in, sensor_in_name
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source, stem
from wearlab.read.table.cells import tidy
from wearlab.read.table.layout import split
from wearlab.read.table.sheet import Sheet
from wearlab.read.table.text import text_chunks
from wearlab.study.archive import Tree
from wearlab.study.paths import (
    WITHIN_RECORDING,
    by_session,
    match_end,
    out_of_sensor_folders,
    site_in_path,
    without_words,
)
from wearlab.survey import study_error

_MAX_RECORDINGS = 5_000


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
    name_of = {tree.root / name: name for name in names}
    inputs = group(name_of, lambda path: tree.source(name_of[path]))
    entries = []
    for each in distinctly_named(with_sensor_folders_joined(inputs)):
        files = [name_of[path] for path in (each.path, *each.companions)]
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
    groups = (own for matches in recordings.values() for own in _told_apart(matches))
    return [_entry(run, lead) for matches in groups for run in _unbroken(matches)]


def _told_apart(matches: list[re.Match[str]]) -> list[list[re.Match[str]]]:
    """Part files that fit different patterns with the same fields, unless their sensors differ."""
    if len({match.re for match in matches}) == 1:
        return [matches]
    patterns: dict[tuple[object, ...], set[re.Pattern[str]]] = defaultdict(set)
    groups: dict[str, list[re.Match[str]]] = defaultdict(list)
    for match in matches:
        fields = [match.groupdict().get(name) for name in WITHIN_RECORDING]
        words = re.split(r"[-_. /]", match.string)
        patterns[*fields, *filter(_names_a_sensor, words)].add(match.re)
        rest = (word for word in words if not (word in fields or _names_a_sensor(word)))
        groups[" ".join(rest)].append(match)
    return list(groups.values()) if any(len(own) > 1 for own in patterns.values()) else [matches]


def _names_a_sensor(word: str) -> bool:
    return bool(sensor_in_name(word) or channel_in(word)[0] or place_in(word))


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


def join_segments(segments: list[Source], options: ReadingOptions) -> Source:
    """Return consecutive segments as one table, under the first one's header."""
    first, *others = segments
    if not others:
        return first
    names, texts = Sheet(first, options).names, [_text(first, options)]
    for source in others:
        text = _text(source, options)
        if any(names) or not text.strip() or text[:1].isalpha() or options.skip_lines:
            if (sheet := Sheet(source, options)).names != names:
                raise WearlabError(f"{source.path} has other columns than {first.path}.")
            text = text.split(b"\n", sheet.first_line)[-1]
        texts.append(text)
    return Source.of_text(first.path, b"".join(text.rstrip(b"\n") + b"\n" for text in texts))


def only_rows(
    sources: list[Source], where: dict[str, str], blocks: list[int], options: ReadingOptions
) -> list[Source]:
    """Return tables with just the rows that have these cells; the first has them in `blocks`."""
    if not where:
        return sources
    tables, wanted = [], tuple(where.values())
    for source in sources:
        sheet, within = Sheet(source, options), blocks if source is sources[0] else None
        lines = [line for _, cells, line in _keyed(sheet, list(where), within) if cells == wanted]
        above = [sheet.preamble] if sheet.first_line else []
        tables.append(Source.of_text(source.path, "\n".join([*above, *lines, ""]).encode()))
    return tables


def split_up(entry: Entry, sheet: Sheet, columns: list[str]) -> dict[Entry, float]:
    """Return a recording for each value of some columns, with its fraction of the rows."""
    counts: dict[tuple[str, ...], Counter[int]] = defaultdict(Counter)
    for block, cells, _ in _keyed(sheet, columns, None):
        counts[cells][block] += 1
        if len(counts) > _MAX_RECORDINGS:
            raise study_error(
                "too_many_recordings",
                "{split_by} parts {path} into more than the limit of {most} recordings. "
                "Name the column of the person or the trial.",
                path=sheet.path,
                most=_MAX_RECORDINGS,
            )
    fractions, total = {}, sum(own.total() for own in counts.values())
    for cells, own in counts.items():
        tail, where = "_".join(cells), dict(zip(columns, cells, strict=True))
        name, key = f"{entry.name}/{tail}", entry.key / tail.strip("/")
        split_off = replace(entry, name=name, key=key, where=where, blocks=list(own))
        fractions[split_off] = own.total() / total
    return fractions


def _keyed(
    sheet: Sheet, columns: list[str], blocks: list[int] | None
) -> Iterator[tuple[int, tuple[str, ...], str]]:
    """Yield each line of some blocks, or of all, after its block and its cells in some columns."""
    positions, delimiter = list(map(sheet.column, columns)), sheet.delimiter
    last, header = max(positions), tuple(sheet.names[n] for n in positions)
    known: dict[tuple[str, ...], tuple[str, ...]] = {}
    for number, block in enumerate(islice(sheet.chunks(), blocks[-1] + 1 if blocks else None)):
        for line in block.decode().split("\n") if not blocks or number in blocks else ():
            row = split(line, delimiter) if '"' in line else line.split(delimiter, last + 1)
            if len(row) > last:
                if (cells := tuple([row[n] for n in positions])) not in known:
                    known[cells] = tuple(map(tidy, cells))
                if all(known[cells]) and known[cells] != header:
                    yield number, known[cells], line


def _text(source: Source, options: ReadingOptions) -> bytes:
    return b"".join(text_chunks(source, options.encoding, set()))
