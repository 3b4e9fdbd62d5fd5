"""The reader of recordings as apps and devices write them."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from wearlab.errors import WearlabError
from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.chunks import concatenate, read_table
from wearlab.read.description import WHY_UNREAD, Description, describe
from wearlab.read.devices.file import Device
from wearlab.read.inputs import Input, group, name_of, recordings_in
from wearlab.read.members import NO_SENSOR, Members, members_of, sources_in
from wearlab.read.names import may_lead, sensor_in_name, sites_in_names
from wearlab.read.options import ReadingOptions
from wearlab.read.reading import Reading, assemble, joined
from wearlab.read.signals import Signal, columns_of, read_signals
from wearlab.read.source import Source, stem
from wearlab.read.table.headings import GRAVITY, GYROSCOPE, OTHER
from wearlab.read.table.sheet import NoTableError, Sheet
from wearlab.recording import Recording

IsWanted = Callable[[str], bool] | None


@dataclass(kw_only=True)
class FileReader(ReadingOptions):
    """Reads text, xlsx, Parquet and devices' files, compressed or not, and apps' folders and zips.

    The streams are `acceleration` in m/s^2, `gyroscope` in rad/s, `orientation` in deg, and any
    others; see `wearlab.sites`. Their times are as stamped, faults included, in seconds from the
    first accelerometer's first sample.
    """

    def read(self, path: str | os.PathLike[str], **options: Any) -> Recording:
        """Read one recording.

        Args:
            path: A file, a zip archive, or a folder with a file for each sensor.
            options: Any of `ReadingOptions`, and `companions`: further files of the recording.
        """
        what = _input(path, options)
        return self.updated(**options).examine(what).recording

    def parts(self, path: str | os.PathLike[str], **options: Any) -> Iterator[Recording]:
        """Yield what `read` returns in consecutive chunks, of which the last has the notes.

        Only a device's file, or one table with one clock, has several chunks. The arguments are
        those of `read`.
        """
        what = _input(path, options)
        return map(attrgetter("recording"), self.updated(**options).examine_chunks(what))

    def read_bytes(self, name: str, content: bytes, **options: Any) -> Recording:
        """Read a file that is in memory, such as the member of a data set's archive."""
        reader = self.updated(**options)
        return reader.examine_sources(stem(name), [Source.of_bytes(name, content)], None).recording

    def find(self, paths: Iterable[Path], by_site: bool = False) -> list[Input[Path]]:
        """Return the recordings among files and in folders; `by_site` joins a file for each."""
        paths = list(paths)
        found = group([path for path in paths if not path.is_dir()], None, by_site)
        for folder in filter(Path.is_dir, paths):
            found += recordings_in(folder, by_site) or [Input(folder.name, folder)]
        return found

    def examine(self, what: Input[Path], is_wanted: IsWanted = None) -> Reading:
        """Read one recording, and keep how it was understood and the columns that are wanted."""
        with _within_memory(what):
            sources, left_out = sources_in(what)
            reading = self.examine_sources(what.name, sources, is_wanted)
        return replace(reading, left_out=reading.left_out | left_out)

    def examine_chunks(self, what: Input[Path]) -> Iterator[Reading]:
        """Do the same in chunks, where the recording allows it."""
        with _within_memory(what):
            (source, *others), left_out = sources_in(what)
            if not others and (device := Device.of(source)):
                chunks = device.chunks(what.name, limits.CHUNK_ROWS)
                readings: Iterable[Reading] = map(partial(Reading.of_device, device), chunks)
            elif not others and len((members := self._tables_in([source]))[0]) == 1:
                readings = self._lone_table(what.name, members, None, on_disk=True)
            else:
                readings = [self.examine(what)]
            yield from (replace(each, left_out=each.left_out | left_out) for each in readings)

    def examine_sources(self, name: str, sources: list[Source], is_wanted: IsWanted) -> Reading:
        """Read one recording from its files, wherever their bytes come from."""
        if devices := [device for source in sources if (device := Device.of(source))]:
            return _of_devices(name, devices, sources)
        tables, left_out = self._tables_in(sources)
        if len(tables) == 1:
            return concatenate(self._lone_table(name, (tables, left_out), is_wanted, on_disk=False))
        signals, refusals = [], []
        for source, site in zip(tables, sites_in_names([e.path for e in tables]), strict=True):
            try:
                signals += self._signals(source, site, is_wanted, left_out)
            except WearlabError as refusal:  # apps leave empty files for sensors that were off
                if not isinstance(refusal, NoTableError) and (self.streams or _is_main(source)):
                    raise
                refusals.append(refusal)
                left_out[source.path.name] = refusal.note
        if not signals:
            raise refusals[0]
        for channel in self.channels or ():
            if not any(each.sheet.has(channel) for each in signals):
                signals[0].sheet.column(channel)  # refuses, with the names that it has
        signals[0].sheet.notes.update(Note("file_left_out", "{why}", why=e.note) for e in refusals)
        return assemble(name, signals, left_out)

    def _tables_in(self, sources: list[Source]) -> Members:
        """Return the files and archives' members that may hold a stream."""
        tables: list[Source] = []
        left_out: dict[str, str] = {}
        for members, others in (members_of(source, self) for source in sources):
            tables, left_out = tables + members, left_out | others
        unused = () if self.streams else (OTHER,) if self.gravity else (OTHER, GRAVITY)
        used = [each for each in tables if sensor_in_name(each.path) not in unused] or tables
        for path in (each.path for each in tables if each not in used):
            left_out[path.name] = WHY_UNREAD.get(sensor_in_name(path), NO_SENSOR)
        return used, left_out

    def _lone_table(
        self, name: str, members: Members, is_wanted: IsWanted, on_disk: bool
    ) -> Iterator[Reading]:
        (source,), left_out = members
        table = self._described(source, is_wanted, is_alone=True)
        for channel in self.channels or ():
            table.sheet.column(channel)  # refuses one that it lacks
        return read_table(name, table, left_out | table.unread(), on_disk)

    def _described(self, source: Source, is_wanted: IsWanted, is_alone: bool) -> Description:
        """Return a table's streams; among several files, an option is for those that it fits."""
        options, is_main = self, is_alone or _is_main(source)
        leads = is_alone or may_lead(source.path)
        if not leads:
            options = replace(options, acceleration_columns=None)
        if not is_main:
            options = replace(options, gyroscope_columns=None)
        sheet = Sheet(source, options, least=3 if is_alone and not self.streams else 1)
        if self.channels and not is_alone:
            own = [e for e in self.channels if sheet.has(e) and (leads or not str(e).isdecimal())]
            sheet.options = replace(options, channels=own)
        return describe(sheet, is_wanted, is_main)

    def _signals(
        self, source: Source, site: str, is_wanted: IsWanted, left_out: dict[str, str]
    ) -> list[Signal]:
        table = self._described(source, is_wanted, is_alone=False)
        if site and not self.streams:
            is_one = len({each.site for each in table.streams if len(each.columns) == 3}) < 2
            streams = [
                replace(s, site=site if is_one else f"{site}_{s.site}") for s in table.streams
            ]
            table = replace(table, streams=streams)
        left_out |= table.unread()
        return read_signals(table, next(columns_of(table)), left_out)


def _input(path: str | os.PathLike[str], options: dict[str, Any]) -> Input[Path]:
    path, companions = Path(path), tuple(map(Path, options.pop("companions", None) or ()))
    return Input(name_of(path), path, companions)


def _is_main(source: Source) -> bool:
    """Tell whether a file's name speaks of motion, or of no sensor at all."""
    return may_lead(source.path) or sensor_in_name(source.path) == GYROSCOPE


def _of_devices(name: str, devices: list[Device], sources: list[Source]) -> Reading:
    """Return the devices' files as the sites of one recording, on the first one's clock."""
    if len(devices) < len(sources):
        raise WearlabError(
            f"{devices[0].source.path} is a device's own file, and cannot be joined with a table. "
            "Give them one at a time."
        )
    readings = [Reading.of_device(device, device.read(name)) for device in devices]
    return joined(readings, sites_in_names([each.path for each in sources]))


@contextmanager
def _within_memory(what: Input[Path]) -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise WearlabError(f"{what.path} does not fit in memory. Split it.") from error
