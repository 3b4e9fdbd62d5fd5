"""Grouping files into recordings: one export may be a file, a few files, a folder or a zip."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Generic, TypeVar

from wearlab.errors import WearlabError
from wearlab.read.names import LABEL_WORD, sensor_in_name, session_of
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source, is_table, stem
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, UNNAMED, find_triplets
from wearlab.read.table.sheet import Sheet

AnyPath = TypeVar("AnyPath", bound=PurePath)

_REMARKS = re.compile(r"(?i)read ?me|licen[cs]e|notes?|protocol|description|info|changelog")


@dataclass(frozen=True)
class Input(Generic[AnyPath]):
    """The files of one recording; `is_folder` if they are an app's export in their own folder."""

    name: str
    path: AnyPath
    companions: tuple[AnyPath, ...] = ()
    is_folder: bool = False


def tables_in(folder: Path) -> list[Path]:
    """Return the tables in a folder and its subfolders, without hidden files and read-me texts."""
    paths = (path for path in sorted(folder.rglob("*")) if is_table(path) and path.is_file())
    shown = (path for path in paths if not is_hidden(path.relative_to(folder)))
    return [path for path in shown if not is_remark(path)]


def is_remark(path: PurePath) -> bool:
    """Tell whether a file is named as a text for people, such as a read-me."""
    return bool(_REMARKS.fullmatch(stem(path)))


def recordings_in(folder: Path) -> list[Input[Path]]:
    """Return the recordings in a folder and its subfolders; a study's label files are none."""
    paths = [
        path
        for path in tables_in(folder)
        if not (LABEL_WORD.search(path.name.lower()) or path.parent.name.lower() == "labels")
        or names_acceleration(Source.of_path(path))
    ]
    return group(paths, Source.of_path)


def is_hidden(path: PurePath) -> bool:
    """Tell whether a relative path leads through what an operating system or an editor left."""
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in path.parts)


def group(
    paths: Iterable[AnyPath], source_of: Callable[[AnyPath], Source] | None
) -> list[Input[AnyPath]]:
    """Return a recording for each set of files whose names differ only in the sensor.

    With `source_of`, the paths are all that some folders hold. Files that are named after a
    sensor alone then take their folder's name, and the app's other files there are left out.
    """
    sessions: dict[tuple[PurePath, str], list[AnyPath]] = {}
    for path in dict.fromkeys(paths):
        sessions.setdefault((path.parent, session_of(path)), []).append(path)
    exports = {folder for folder, session in sessions if not session}
    inputs = []
    for (folder, session), files in sessions.items():
        if source_of and not session:
            inputs.append(_joined(files, Path(folder).absolute().name, is_folder=True))
        elif source_of and not exports.isdisjoint(
            [folder, *[folder.parent] * (folder.name == "meta")]
        ):
            inputs += [
                Input(stem(p), p)
                for p in files
                if names_acceleration(source_of(p), or_bare_axes=False)
            ]
        elif _belong_together(files):
            inputs.append(_joined(files, None))
        else:
            inputs += [Input(stem(path), path) for path in files]
    return inputs


def distinctly_named(inputs: list[Input[Path]]) -> list[Input[Path]]:
    """Return the inputs with their folders, or else their ending, added where names are equal."""
    namesakes: dict[str, list[Input[Path]]] = {}
    for each in inputs:
        namesakes.setdefault(each.name, []).append(each)
    names = {}
    for same in (same for same in namesakes.values() if len(same) > 1):
        places = [(each.path.parent if each.is_folder else each.path).absolute() for each in same]
        common = os.path.commonpath([place.parent for place in places])
        for each, place in zip(same, places, strict=True):
            is_alone = [other.parent for other in places].count(place.parent) == 1
            folder = place.parent.relative_to(common)
            names[each] = (folder / (each.name if is_alone else place.name)).as_posix()
    return [replace(each, name=names.get(each, each.name)) for each in inputs]


def _belong_together(files: list[AnyPath]) -> bool:
    kinds = [sensor_in_name(path) for path in files]
    mains = kinds.count(ACCELERATION) + kinds.count("")
    return 0 < mains < len(files) and kinds.count("") <= 1 and kinds.count(GYROSCOPE) <= 2


def _joined(files: list[AnyPath], name: str | None, is_folder: bool = False) -> Input[AnyPath]:
    order = {"": 0, ACCELERATION: 1, GYROSCOPE: 2}
    first, *others = sorted(files, key=lambda p: (order.get(sensor_in_name(p), 3), len(p.name)))
    return Input(name or stem(first), first, tuple(others), is_folder)


def names_acceleration(source: Source, or_bare_axes: bool = True) -> bool:
    """Tell whether a file's header has the columns of an accelerometer, or just x, y and z."""
    try:
        sheet = Sheet(source, ReadingOptions())
    except WearlabError:
        return False
    kinds = (ACCELERATION, UNNAMED) if or_bare_axes else (ACCELERATION,)
    return any(triplet.kind in kinds for triplet in find_triplets(sheet.headings))
