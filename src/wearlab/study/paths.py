"""Patterns for paths, such as `{label}/{person}_*`, and the sites and sensors that paths name."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import PurePath, PurePosixPath
from typing import TypeVar

from wearlab.errors import WearlabError, suggest
from wearlab.read.names import place_in, sensor_in_name, words_of
from wearlab.read.source import is_table, stem

# Files that differ only in these are one recording.
WITHIN_RECORDING = ("site", "sensor", "segment")
FIELDS = ("person", "label", "recording", *WITHIN_RECORDING)

_WILDCARD = re.compile(r"(\{[^{}]*\}|\*+)")
_MAX_IN_A_NAME = 6  # matching takes a time of the name's length to this power, at worst
Item = TypeVar("Item")
AnyPath = TypeVar("AnyPath", bound=PurePath)

_FOLDERS = 2  # a site's folder may hold one for each activity or day


@cache
def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Return a pattern's regular expression; a field that recurs must be the same each time."""
    if max(len(_WILDCARD.findall(name)) for name in pattern.split("/")) > _MAX_IN_A_NAME:
        raise WearlabError(f"'{pattern}' has more than {_MAX_IN_A_NAME} wildcards in one name.")
    terms, seen = [], set()
    for place, part in enumerate(_WILDCARD.split(pattern)):
        if place % 2 == 0:
            terms.append(re.escape(part))
        elif part.startswith("*"):
            terms.append("([^/]*)")
        elif (name := part[1:-1]) not in FIELDS:
            raise WearlabError(f"'{pattern}' has the unknown field {part}. {suggest(name, FIELDS)}")
        else:
            kind = r"\d+" if name == "segment" else "[^/]+?"
            terms.append(f"(?P={name})" if name in seen else f"(?P<{name}>{kind})")
            seen.add(name)
    return re.compile("".join(terms))


def check_patterns(patterns: list[str], key: str) -> None:
    """Refuse a mistake in the patterns of the setting `key`."""
    for pattern in patterns:
        try:
            compile_pattern(pattern)
        except WearlabError as error:
            raise WearlabError(error.note.about(key)) from error


def match_end(patterns: Iterable[str], name: str) -> re.Match[str] | None:
    """Return the first match with the end of a path; a table's ending need not be spelt out."""
    path = PurePosixPath(name)
    for pattern in patterns:
        start = len(name) - len("/".join(path.parts[-pattern.count("/") - 1 :]))
        ends = [len(name) - len(path.name) + len(stem(path))] if is_table(path) else []
        if "." in _WILDCARD.split(pattern)[-1]:
            ends.append(len(name))
        for end in ends:
            if match := compile_pattern(pattern).fullmatch(name, start, end):
                return match
    return None


def is_within(patterns: Iterable[str], name: str) -> bool:
    """Tell whether a file, or a folder on its way, fits one of the patterns."""
    parts = name.split("/")
    return match_end(patterns, name) is not None or any(
        compile_pattern(each).fullmatch("/".join(parts[max(n - each.count("/") - 1, 0) : n]))
        for each in (pattern.rstrip("/") for pattern in patterns)
        for n in range(1, len(parts) + 1)
    )


def as_list(patterns: str | list[str] | None) -> list[str]:
    """Return a setting that takes one pattern or several as a list."""
    return [patterns] if isinstance(patterns, str) else list(patterns or ())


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
