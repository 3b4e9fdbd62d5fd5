"""The reader of a study's files, which a saved model keeps for new ones."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any, Self

from wearlab.errors import WearlabError
from wearlab.folders import walk
from wearlab.notes import Note, Setting
from wearlab.read.file import FileReader, IsWanted
from wearlab.read.inputs import Input, names_acceleration
from wearlab.read.options import OPTION_NAMES, ReadingOptions
from wearlab.read.reading import Reading
from wearlab.read.source import Source
from wearlab.read.table.sheet import Sheet
from wearlab.recording import Recording, Stream
from wearlab.sites import kind_of, site_of, stream_name
from wearlab.study.entries import (
    entries_by_patterns,
    join_segments,
    table_of,
    with_sensor_folders_joined,
)
from wearlab.study.heads import Head
from wearlab.study.paths import (
    by_session,
    check_patterns,
    match_end,
    out_of_sensor_folders,
    site_in_path,
)

_SAME_START_S = 1.0
_READ_AS_USUAL = Note(
    "read_as_usual", "Its values leave a doubt, so it was read like the study's other files."
)


@dataclass(kw_only=True)
class StudyReader(FileReader):
    """Reads the files of one recording as they belong together in a study, and are written there.

    Attributes:
        files: Patterns for paths, as in `data.source.files`.
        join_sites: Whether files named after places on the body are sites of one recording.
        usual: For each `Head.key`, the options that read the study's files with that header.
            They serve a file whose own values do not tell, such as a gyroscope's at rest.
        names: Those of the described columns in the study's files. A table whose header names
            an accelerometer and none of them is from elsewhere, and is read by that header.
    """

    files: list[str] | None = None
    join_sites: bool | None = None
    usual: dict[str, dict[str, Any]] | None = None
    names: list[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_patterns(self.files or [], "files")
        for options in (self.usual or {}).values():
            FileReader().updated(**options)

    def updated(self, **options: Any) -> Self:
        """Return a copy with the options; a file that needs any is not as usual."""
        own = super().updated(**options)
        return own if own == self else replace(own, usual=None, names=None)

    def find(self, paths: Iterable[Path], by_site: bool = False) -> list[Input[Path]]:
        """Return the recordings; a file that fits a pattern brings along its other sensors'."""
        named: dict[str, Path] = {}
        patterns, others = self.files or [], []
        for path in paths:
            files = [path / n for n in walk(path).names] if path.is_dir() and patterns else [path]
            fitting = [file for file in files if match_end(patterns, file.absolute().as_posix())]
            named |= {file.absolute().as_posix(): file for file in fitting}
            others += [] if fitting else [path]
        beside = set()
        if not any("{segment}" in pattern for pattern in patterns):
            folders = {Path(name).parent for name in named}
            beside = {file.as_posix() for folder in folders for file in folder.glob("*")}
        found = []
        for entry in entries_by_patterns(sorted(beside | named.keys()), patterns):
            if not named.keys().isdisjoint(entry.files):
                first, *companions = (named.get(name) or Path(name) for name in entry.files)
                found.append(Input(entry.name, first, tuple(companions)))
        inputs = with_sensor_folders_joined(super().find(others, by_site and not self.join_sites))
        if not self.join_sites:
            return found + inputs
        sessions = by_session(inputs, lambda each: each.path.absolute())
        for session, own in sessions.items():
            first, *companions = (path for each in own for path in (each.path, *each.companions))
            is_folder = Path(session) == first.absolute().parent
            whole = Input(session.name, first, tuple(companions), is_folder)
            found.append(whole if self.site(first) else own[0])
        return found

    def examine_chunks(self, what: Input[Path]) -> Iterator[Reading]:
        """Yield what `examine` returns; in chunks if it is one file whose own values tell."""
        if what.companions or not what.path.is_file():
            yield self.examine(what)
            return
        plain, usual = self._options_for(Source.of_path(what.path))
        readings, first = plain.examine_chunks(what), None
        try:
            first = next(readings)
        except WearlabError:
            if not usual:
                raise
        if first is None or count_streams(first.settings) < count_streams(usual):
            yield self.examine(what)
            return
        site, readings = self.site(what.path), chain(iter([first]), readings)
        del first  # or else it would stay in memory beside each later chunk
        for reading in readings:
            yield _side_by_side({site: reading}) if site else reading

    def site(self, path: Path) -> str:
        """Return the site that a file's path gives it, if paths do in this study."""
        if not (self.files or self.join_sites):
            return ""
        match = match_end(self.files or [], path.absolute().as_posix())
        code = match.groupdict().get("site", "") if match else ""
        code = code or (site_in_path(path.absolute()) if self.join_sites else "")
        return {str(key): name for key, name in (self.site_names or {}).items()}.get(code, code)

    def examine_sources(self, name: str, sources: list[Source], is_wanted: IsWanted) -> Reading:
        """Read one recording: segments one after the other, and sites on the first one's clock."""
        sites: dict[str, dict[str, list[Source]]] = {}
        for source in sources:
            match = match_end(self.files or [], Path(source.path).absolute().as_posix())
            table = table_of(match) if match else str(source.path)
            sites.setdefault(self.site(Path(source.path)), {}).setdefault(table, []).append(source)
        readings = {
            site: self._one_site(
                name, [join_segments(own, self) for own in tables.values()], is_wanted
            )
            for site, tables in sites.items()
        }
        return readings[""] if list(readings) == [""] else _side_by_side(readings)

    def _options_for(self, source: Source) -> tuple[FileReader, dict[str, Any]]:
        """Return a reader with the declared options, and those resolved for the file's header."""
        is_named = self.names is not None and names_acceleration(source)
        if is_named and set(self.names or ()).isdisjoint(Sheet(source, ReadingOptions()).names):
            return FileReader(), {}
        plain = FileReader(**{name: getattr(self, name) for name in OPTION_NAMES})
        return plain, self.usual.get(Head.of(source, self.encoding).key, {}) if self.usual else {}

    def _one_site(self, name: str, sources: list[Source], is_wanted: IsWanted) -> Reading:
        """Read files by their own evidence, or else as the study's others of their kind."""
        flat = out_of_sensor_folders([each.path for each in sources])
        sources = [replace(e, path=flat[e.path]) if e.path in flat else e for e in sources]
        plain, usual = self._options_for(sources[0])

        def as_usual(more_than: int) -> Reading | None:
            if count_streams(usual) <= more_than:
                return None
            with suppress(WearlabError):
                other = plain.updated(**usual).examine_sources(name, sources, is_wanted)
                kinds = {Note.of(note).kind for note in other.recording.notes}
                is_forced = "gravity_disagrees" in kinds and self.gravity is None  # only a guess
                is_forced |= "unit_disagrees" in kinds and self.acceleration_unit is None
                if count_streams(other.settings) > more_than and not is_forced:
                    return replace(other, recording=other.recording.noting(_READ_AS_USUAL))
            return None

        try:
            own = plain.examine_sources(name, sources, is_wanted)
        except WearlabError:
            if other := as_usual(more_than=0):
                return other
            raise
        return as_usual(more_than=count_streams(own.settings)) or own


def count_streams(settings: dict[str, Any]) -> int:
    """Return how many streams some reading options describe."""
    return len(settings.get("streams", ()))


def _side_by_side(readings: dict[str, Reading]) -> Reading:
    lead, first = next(iter(readings.items()))
    streams: dict[str, Stream] = {}
    notes: list[str] = []
    for site, reading in readings.items():
        shift = reading.origin_s - first.origin_s
        starts = f"{site} starts {abs(shift):.1f} s {'after' if shift > 0 else 'before'} {lead}"
        if not -reading.recording.end < shift < first.recording.end:
            problem = Note(
                "sites_apart",
                "{name}: the file of {starts}, and does not overlap it. If they started "
                "together, give {no_times} and {rate}. If they are apart, say "
                "data.source.join_sites=false or leave {{site}} out of data.source.files.",
                name=first.recording.name,
                starts=starts,
                no_times=Setting("time_column", "none"),
                rate=Setting("rate_hz"),
            )
            raise WearlabError(problem)
        streams |= _at(reading.recording, site, shift, reading is first)
        notes += [Note.of(note).about(site) for note in reading.recording.notes]
        if abs(shift) > _SAME_START_S:
            template = "The {starts}, whose first sample is second 0."
            notes.append(Note("sites_start_apart", template, starts=starts))
    return replace(first, recording=replace(first.recording, streams=streams, notes=tuple(notes)))


def _at(recording: Recording, site: str, shift_s: float, is_first: bool) -> dict[str, Stream]:
    streams = {}
    for name, stream in recording.streams.items():
        own = "_".join(filter(None, [site, site_of(name)]))
        key = stream_name("" if is_first and own == site else own, kind_of(name))
        times = stream.times + shift_s if shift_s else stream.times
        streams[key] = replace(stream, times=times, site=own)
    return streams
