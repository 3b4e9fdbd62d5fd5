"""The reader of a described study's files, which a saved model keeps for new ones."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from wearlab.datasets.folder.files.entries import entries_by_patterns, table_of
from wearlab.datasets.folder.files.patterns import check_patterns, match_end
from wearlab.datasets.folder.files.rows import joined
from wearlab.errors import WearlabError
from wearlab.read.file import FileReader
from wearlab.read.inputs import Input, is_hidden
from wearlab.read.reading import Reading
from wearlab.read.source import Source
from wearlab.recording import Stream
from wearlab.sites import kind_of, site_of, stream_name


@dataclass(kw_only=True)
class StudyReader(FileReader):
    """Reads the files of one recording as the study's patterns say that they belong together.

    Attributes:
        files: Patterns for paths, in which {site}, {sensor} and {segment} part a recording.
    """

    files: list[str] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_patterns(self.files or [], "files")

    def find(self, paths: Iterable[Path], by_site: bool = False) -> list[Input[Path]]:
        """Return the recordings; a file brings along those of its other sensors."""
        named: dict[str, Path] = {}
        patterns, others = self.files or [], []
        for path in paths:
            files = _files_in(path) if path.is_dir() else [path]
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
        return found + super().find(others, by_site)

    def examine_sources(
        self, name: str, sources: list[Source], is_wanted: Callable[[str], bool] | None = None
    ) -> Reading:
        """Read one recording: segments one after the other, and sites on the first one's clock."""
        sites: dict[str, dict[str, list[Source]]] = {}
        for source in sources:
            match = match_end(self.files or [], Path(source.path).absolute().as_posix())
            site = match.groupdict().get("site", "") if match else ""
            table = table_of(match) if match else str(source.path)
            sites.setdefault(site, {}).setdefault(table, []).append(source)
        readings = {}
        for site, tables in sites.items():
            files = [joined(segments, self) for segments in tables.values()]
            readings[site] = super().examine_sources(name, files, is_wanted)
        return readings[""] if list(readings) == [""] else self._side_by_side(readings)

    def _side_by_side(self, readings: dict[str, Reading]) -> Reading:
        names = {str(code): name for code, name in (self.site_names or {}).items()}
        first = next(iter(readings.values()))
        streams: dict[str, Stream] = {}
        for code, reading in readings.items():
            site, shift = names.get(code, code), reading.origin_s - first.origin_s
            if not -reading.recording.end < shift < first.recording.end:
                raise WearlabError(
                    f"{first.recording.name}: the file of {code} starts {shift:.1f} s after that "
                    f"of {next(iter(readings))}, and does not overlap it. If they started "
                    "together, give --time-column none and --rate-hz."
                )
            for name, stream in reading.recording.streams.items():
                own = "_".join(filter(None, [site, site_of(name)]))
                key = stream_name("" if reading is first and own == site else own, kind_of(name))
                streams[key] = replace(stream, times=stream.times + shift, site=own)
        notes = dict.fromkeys(note for each in readings.values() for note in each.recording.notes)
        return replace(
            first, recording=replace(first.recording, streams=streams, notes=tuple(notes))
        )


def _files_in(folder: Path) -> list[Path]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return [path for path in paths if not is_hidden(path.relative_to(folder))]
