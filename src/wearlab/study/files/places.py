"""What the names of files and folders say of where a sensor was worn, and of its kind."""

import re
from collections.abc import Callable, Iterable
from pathlib import PurePath, PurePosixPath
from typing import TypeVar

from wearlab.read.guessed.sites import place_in, words_of
from wearlab.read.names import sensor_in_name
from wearlab.read.source import stem

Item = TypeVar("Item")
AnyPath = TypeVar("AnyPath", bound=PurePath)

_FOLDERS = 2  # a site's folder may hold one for each activity or day


def site_in_path(path: PurePath) -> str:
    """Return the place in a file's name, or else that which a folder near it is named after."""
    folders = filter(_is_place, reversed(path.parent.parts[-_FOLDERS:]))
    return place_in(stem(path)) or place_in(next(folders, ""))


def by_session(
    items: Iterable[Item], path_of: Callable[[Item], PurePath]
) -> dict[PurePosixPath, list[Item]]:
    """Group what differs only in the site, under the path without it; no site is there twice."""
    sessions: dict[PurePosixPath, list[Item]] = {}
    for item in items:
        sessions.setdefault(_without_site(path_of(item)), []).append(item)
    for session, own in list(sessions.items()):
        if len({site_in_path(path_of(item)) for item in own}) < len(own):
            del sessions[session]
            sessions |= {PurePosixPath(path_of(item)): [item] for item in own}
    return sessions


def out_of_sensor_folders(paths: Iterable[AnyPath]) -> dict[AnyPath, AnyPath]:
    """Return `anna_gyro.csv` for `gyro/anna.csv`, if there are folders for several sensors."""
    within = [p for p in paths if _is_sensor(p.parent.name)]
    if len({sensor_in_name(path.parent.name) for path in within}) < 2:
        return {}
    return {
        path: path.parent.with_name(
            path.name
            if sensor_in_name(path)
            else path.name.replace(stem(path), f"{stem(path)}_{path.parent.name}", 1)
        )
        for path in within
    }


def without_words(name: str, is_dropped: Callable[[str], object]) -> str:
    """Return a name without some of its words."""
    words = re.findall(r"([^-_. ]+)([-_. ]*)", name)
    return "".join(word + gap for word, gap in words if not is_dropped(word)).rstrip("-_. ")


def _without_site(path: PurePath) -> PurePosixPath:
    folders = path.parent.parts
    near = (each for each in folders[-_FOLDERS:] if not (_is_place(each) or _is_sensor(each)))
    name = without_words(stem(path), lambda word: _is_place(word) or sensor_in_name(word))
    return PurePosixPath(*folders[:-_FOLDERS], *near, name)


def _is_sensor(name: str) -> bool:
    return bool(sensor_in_name(name)) and not without_words(name, sensor_in_name)


def _is_place(name: str) -> bool:
    return bool(place := place_in(name)) and place == "_".join(words_of(name))
