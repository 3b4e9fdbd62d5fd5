"""The reader of recordings as apps and devices write them."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

from wearlab.errors import WearlabError
from wearlab.read.inputs import Input, group, is_hidden, recordings_in
from wearlab.read.names import sensor_in_name
from wearlab.read.options import ReadingOptions
from wearlab.read.reading import Reading, assemble
from wearlab.read.signals import read_signals
from wearlab.read.source import Source, is_table, is_workbook, stem
from wearlab.read.table.headings import GRAVITY, GYROSCOPE, OTHER
from wearlab.read.table.sheet import NoTableError, Sheet, listed
from wearlab.recording import Recording


@dataclass(kw_only=True)
class FileReader(ReadingOptions):
    """Reads text, xlsx and Parquet files, compressed or not, and apps' folders and zips.

    The streams are `acceleration` in m/s^2, `gyroscope` in rad/s and `orientation` in deg. Their
    times are as stamped, faults included, in seconds from the accelerometer's first sample.
    """

    def read(self, path: str | os.PathLike[str], **options: Any) -> Recording:
        """Read one recording; the option `companions` names further files of it."""
        companions = tuple(map(Path, options.pop("companions", None) or ()))
        path = Path(path)
        return self.updated(**options).examine(Input(stem(path), path, companions)).recording

    def read_bytes(self, name: str, content: bytes, **options: Any) -> Recording:
        """Read a file that is in memory, such as the member of a data set's archive."""
        reader = self.updated(**options)
        return reader.examine_sources(stem(name), [Source.of_bytes(name, content)], None).recording

    def find(self, paths: Iterable[Path]) -> list[Input[Path]]:
        """Return the recordings among files and in folders."""
        paths = list(paths)
        found = group([path for path in paths if not path.is_dir()], None)
        for folder in filter(Path.is_dir, paths):
            found += recordings_in(folder) or [Input(folder.name, folder)]
        return found

    def examine(self, what: Input[Path], is_wanted: Callable[[str], bool] | None = None) -> Reading:
        """Read one recording, and keep how it was understood and the columns that are wanted."""
        if what.path.is_dir():
            inner = _only(recordings_in(what.path), what.path)
            what = replace(inner, name=what.path.absolute().name)
        sources = [Source.of_path(path) for path in (what.path, *what.companions)]
        try:
            return self.examine_sources(what.name, sources, is_wanted)
        except MemoryError as error:
            raise WearlabError(f"{what.path} does not fit in memory. Split it.") from error

    def examine_sources(
        self, name: str, sources: list[Source], is_wanted: Callable[[str], bool] | None
    ) -> Reading:
        """Read one recording from its files, wherever their bytes come from."""
        tables = [table for source in sources for table in self._unpacked(source)]
        if len(tables) > 1:
            unused = (OTHER,) if self.gravity else (OTHER, GRAVITY)
            tables = [each for each in tables if sensor_in_name(each.path) not in unused] or tables
        signals, refusals = [], []
        for table in tables:
            is_apart = len(tables) > 1 and sensor_in_name(table.path) == GYROSCOPE
            options = replace(self, acceleration_columns=None) if is_apart else self
            try:
                signals += read_signals(Sheet(table, options), is_wanted)
            except NoTableError as refusal:  # apps leave empty files for sensors that were off
                refusals.append(refusal)
        if not signals:
            raise refusals[0]
        signals[0].sheet.notes.update(map(str, refusals))
        return assemble(name, signals)

    def _unpacked(self, source: Source) -> list[Source]:
        members = source.members()
        if members is None or is_workbook(members):
            return [source]
        tables = {
            each.path: each
            for name, each in members.items()
            if is_table(each.path) and each.size and not is_hidden(PurePath(name))
        }
        inputs = group(tables, tables.__getitem__)
        if len(inputs) > 1:
            inputs = [each for each in inputs if self._holds_samples(tables[each.path])]
        only = _only(inputs, source.path)
        return [tables[path] for path in (only.path, *only.companions)]

    def _holds_samples(self, source: Source) -> bool:
        try:
            return len(Sheet(source, self).sample) > 10
        except NoTableError:
            return False


def _only(inputs: Sequence[Input[Any]], place: PurePath) -> Input[Any]:
    if not inputs:
        raise WearlabError(f"{place} holds no CSV, text, xlsx or Parquet file with samples.")
    if len(inputs) > 1:
        raise WearlabError(
            f"{place} holds {len(inputs)} recordings ({listed([each.name for each in inputs], 4)}) "
            "where one is needed. Name one of its files; unpack it first if it is an archive."
        )
    return inputs[0]
