"""Grouping files into recordings: one export may be a file, a few files, a folder or a zip."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path, PurePath
from typing import Generic, Literal, TypeVar

from wearlab.errors import WearlabError
from wearlab.folders import Walk, walk
from wearlab.outputs import HEAD_BYTES, is_own_output
from wearlab.read.containers.formats import open_container
from wearlab.read.containers.raw import unisens_entry
from wearlab.read.devices.file import Device
from wearlab.read.names import (
    LABEL_WORD,
    channel_in,
    sensor_in_name,
    session_of,
    site_in_name,
    without_site,
)
from wearlab.read.options import ReadingOptions
from wearlab.read.source import Source, container_ending, is_table, stem
from wearlab.read.table.headings import (
    ACCELERATION,
    GYROSCOPE,
    OTHER,
    UNNAMED,
    Heading,
    find_triplets,
)
from wearlab.read.table.sheet import NoTableError, Sheet

AnyPath = TypeVar("AnyPath", bound=PurePath)

Content = Literal["sensors", "numbers", "nothing"]

_MIN_SAMPLES = 20
_REMARKS = re.compile(r"(?i)read ?me|licen[cs]e|notes?|protocol|description|info|changelog")


@dataclass(frozen=True)
class Input(Generic[AnyPath]):
    """The files of one recording; `is_folder` if they are an app's export in their own folder."""

    name: str
    path: AnyPath
    companions: tuple[AnyPath, ...] = ()
    is_folder: bool = False


def name_of(path: Path) -> str:
    """Return the name of the recording in a file or a folder."""
    return path.absolute().name if path.is_dir() else stem(path)


def tables_in(folder: Path) -> list[Path]:
    """Return the tables under a folder, without read-me texts and wearlab's own outputs."""
    return [folder / name for name in walk_tables(folder).names]


def walk_tables(folder: Path) -> Walk:
    """Return the same by their relative names, with what was left out for a reason."""
    found = walk(folder)
    sources = {}
    for name in found.names:
        if is_table(path := folder / name) and not is_remark(path):
            if is_output(source := Source.of_path(path)):
                found.leave_out(name, "own_output")
            elif not is_stray_binary(source):
                sources[name] = source
    strays = set(stray_containers(list(sources.values())))
    found.names = [name for name, source in sources.items() if source.path not in strays]
    return found


def is_output(source: Source) -> bool:
    """Tell whether wearlab wrote a file, such as a table of predicted events."""
    with suppress(WearlabError, OSError), source.open() as file:
        return is_own_output(file.read(HEAD_BYTES))
    return False


def is_stray_binary(source: Source) -> bool:
    """Tell whether a file ends in `.bin`, as many do, and is not a device's."""
    is_binary = source.path.name.lower().endswith((".bin", ".bin.gz"))
    return is_binary and not (Device.of(source) or unisens_entry(source))


def container_content(source: Source) -> Content:
    """Return what a container seems to hold. One that cannot be read may hold numbers."""
    is_json = "json" in container_ending(source.path)
    try:
        arrays = open_container(source)
    except WearlabError:
        return "nothing" if is_json else "numbers"
    if not arrays:
        return "numbers"
    names = [each.name for each in arrays.columns]
    kinds = {each.kind for each in find_triplets([Heading.of(name) for name in names])}
    if kinds - {OTHER} and max(each.rows for each in arrays.columns) >= _MIN_SAMPLES:
        return "sensors"
    has_matrix = any(each.index for each in arrays.columns) and len(names) >= 3
    is_channel = bool(names and channel_in(stem(source.path))[0])
    return "numbers" if has_matrix or is_channel or (arrays.left_out and not is_json) else "nothing"


def stray_containers(
    sources: list[Source], content: Callable[[Source], Content] = container_content
) -> list[PurePath]:
    """Return those among a folder's files that are containers and no recordings.

    Folders hold JSON and arrays for many reasons. Beside recordings in other formats, a container
    counts only if it names a sensor and is no second export of one of them.
    """
    containers = [each for each in sources if container_ending(each.path)]
    others = [each for each in sources if not container_ending(each.path)] if containers else []
    named = {(each.path.parent, stem(each.path)): each for each in others}
    has_others = cache(lambda: any(map(_has_samples, others)))
    return [
        each.path
        for each in containers
        if ((table := named.get((each.path.parent, stem(each.path)))) and _has_samples(table))
        or (own := content(each)) == "nothing"
        or (own == "numbers" and has_others())
    ]


def _has_samples(source: Source) -> bool:
    with suppress(WearlabError):
        if Device.of(source) or source.path.suffix.lower() == ".zip":
            return True
        sheet = Sheet(source, ReadingOptions())
        is_bare = not sheet.has_header and not LABEL_WORD.search(source.path.name.lower())
        return is_bare or bool(find_triplets(sheet.headings))
    return False


def is_remark(path: PurePath) -> bool:
    """Tell whether a file is named as a text for people, such as a read-me."""
    return bool(_REMARKS.fullmatch(stem(path)))


def recordings_in(folder: Path, by_site: bool = False) -> list[Input[Path]]:
    """Return the recordings in a folder and its subfolders; a study's label files are none."""
    paths = [
        path
        for path in tables_in(folder)
        if not (LABEL_WORD.search(path.name.lower()) or path.parent.name.lower() == "labels")
        or names_acceleration(Source.of_path(path))
    ]
    return group(paths, Source.of_path, by_site)


def group(
    paths: Iterable[AnyPath], source_of: Callable[[AnyPath], Source] | None, by_site: bool = False
) -> list[Input[AnyPath]]:
    """Return a recording for each set of files whose names differ only in the sensor.

    With `source_of`, the paths are all that some folders hold. Files that are named after a
    sensor alone then take their folder's name, and the app's other files there are left out.
    With `by_site`, names may also differ in a place on the body.
    """
    sessions: dict[tuple[PurePath, str], list[AnyPath]] = {}
    for path in dict.fromkeys(paths):
        sessions.setdefault((path.parent, session_of(path)), []).append(path)
    for (folder, session), (path, *others) in list(sessions.items()):
        kind, rest = channel_in(stem(path))
        is_channel = kind and not others and (folder, rest) in sessions
        if is_channel and not _has_axes((source_of or _on_disk)(path)):
            sessions[folder, rest] += sessions.pop((folder, session))
    exports = {folder for folder, session in sessions if not session}
    inputs = []
    for (folder, session), files in sessions.items():
        is_in_export = folder in exports or (folder.name == "meta" and folder.parent in exports)
        if source_of and not session:
            inputs.append(_joined(files, Path(folder).absolute().name, is_folder=True))
        elif source_of and is_in_export:
            own = [p for p in files if names_acceleration(source_of(p), or_bare_axes=False)]
            inputs += [Input(stem(path), path) for path in own]
        elif files[1:] and _belong_together(files):
            inputs.append(_joined(files, None))
        else:
            inputs += [Input(stem(path), path) for path in files]
    return _with_sites_joined(inputs) if by_site else inputs


def _with_sites_joined(inputs: list[Input[AnyPath]]) -> list[Input[AnyPath]]:
    sessions: dict[tuple[PurePath, str], list[Input[AnyPath]]] = {}
    for each in inputs:
        sessions.setdefault((each.path.parent, without_site(each.path)), []).append(each)
    joined = []
    for (folder, session), (first, *others) in sessions.items():
        if len({site_in_name(each.path) for each in (first, *others)}) <= len(others):
            joined += [first, *others]
            continue
        files = [path for each in others for path in (each.path, *each.companions)]
        name = (
            first.name if not others else session.replace(" ", "_") or Path(folder).absolute().name
        )
        joined.append(replace(first, name=name, companions=(*first.companions, *files)))
    return joined


def _on_disk(path: PurePath) -> Source:
    return Source.of_path(Path(path))


def _has_axes(source: Source) -> bool:
    """Tell a recording of motion whose name only happens to hold a word such as `light`."""
    try:
        sheet = Sheet(source, ReadingOptions())
    except WearlabError as error:
        return not isinstance(error, NoTableError)
    return not sheet.has_header or bool(find_triplets(sheet.headings))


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
    kinds = [_kind_of_file(path, files) for path in files]
    mains = kinds.count(ACCELERATION) + kinds.count("")
    return 0 < mains < len(files) and kinds.count("") <= 1 and kinds.count(GYROSCOPE) <= 2


def _kind_of_file(path: AnyPath, files: list[AnyPath]) -> str:
    is_added = session_of(path) != session_of(files[0])
    return sensor_in_name(path) or (channel_in(stem(path))[0] if is_added else "")


def _joined(files: list[AnyPath], name: str | None, is_folder: bool = False) -> Input[AnyPath]:
    def rank(path: AnyPath) -> tuple[bool, bool, int, int]:
        order = {"": 0, ACCELERATION: 1, GYROSCOPE: 2}.get(_kind_of_file(path, files), 3)
        return order > 1, bool(site_in_name(path)), order, len(path.name)  # a phone, then its watch

    first, *others = sorted(files, key=rank)
    return Input(name or stem(first), first, tuple(others), is_folder)


def names_acceleration(source: Source, or_bare_axes: bool = True) -> bool:
    """Tell whether a file's header has the columns of an accelerometer, or just x, y and z."""
    try:
        sheet = Sheet(source, ReadingOptions())
    except WearlabError:
        return False
    kinds = (ACCELERATION, UNNAMED) if or_bare_axes else (ACCELERATION,)
    return any(triplet.kind in kinds for triplet in find_triplets(sheet.headings))
