"""The files of the one recording in a folder or a zip archive."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from wearlab.errors import WearlabError
from wearlab.folders import is_hidden
from wearlab.read.containers.formats import open_container
from wearlab.read.containers.raw import UNISENS
from wearlab.read.inputs import Input, group, recordings_in, stray_containers, tables_in
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source, is_table, is_workbook
from wearlab.read.table.sheet import NoTableError, Sheet, listed

NO_SENSOR = "no sensor that is read"
Members = tuple[list[Source], dict[str, str]]  # with why each other file is left out


def sources_in(what: Input[Path]) -> Members:
    """Return the files of a recording, or of the one in a folder."""
    if what.path.name == UNISENS and what.path.is_file():
        what = replace(what, path=what.path.parent)
    if not what.path.is_dir():
        return [Source.of_path(path) for path in (what.path, *what.companions)], {}
    tables = {path: Source.of_path(path) for path in tables_in(what.path)}
    return _only(what.path, tables, lambda by_site: recordings_in(what.path, by_site))


def members_of(source: Source, options: ReadingOptions) -> Members:
    """Return the tables of the recording in an archive, or else the file itself."""
    members = source.members()
    if members is None or is_workbook(members) or open_container(source):
        return [source], {}
    tables = {
        each.path: each
        for name, each in members.items()
        if is_table(each.path) and each.size and not is_hidden(PurePath(name))
    }

    for stray in stray_containers(list(tables.values())):
        del tables[stray]

    def find(by_site: bool) -> list[Input[Any]]:
        inputs = group(tables, tables.__getitem__, by_site)
        return [e for e in inputs if len(inputs) == 1 or _holds_samples(tables[e.path], options)]

    return _only(source.path, tables, find)


def _only(
    place: PurePath,
    tables: dict[Any, Source],
    find: Callable[[bool], Sequence[Input[Any]]],
) -> Members:
    inputs = find(False)
    if len(inputs) > 1 and len(joined := find(True)) == 1:
        inputs = joined
    if not inputs:
        raise WearlabError(
            f"{place} holds no CSV, text, xlsx or Parquet file with samples, nor a container."
        )
    if len(inputs) > 1:
        raise WearlabError(
            f"{place} holds {len(inputs)} recordings ({listed([each.name for each in inputs], 4)}) "
            "where one is needed. Name one of its files; unpack it first if it is an archive."
        )
    used = (inputs[0].path, *inputs[0].companions)
    others = {path.name: NO_SENSOR for path in tables if path not in used}
    return [tables[path] for path in used], others


def _holds_samples(source: Source, options: ReadingOptions) -> bool:
    try:
        return len(Sheet(source, options).sample) > 10
    except NoTableError:
        return False
