"""Patterns for paths, such as `{label}/{person}_*`."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import PurePosixPath

from wearlab.errors import WearlabError, suggest
from wearlab.read.source import is_table, stem

# Files that differ only in these are one recording.
WITHIN_RECORDING = ("site", "sensor", "segment")
FIELDS = ("person", "label", "recording", *WITHIN_RECORDING)

_WILDCARD = re.compile(r"(\{[^{}]*\}|\*+)")
_MOST_IN_A_NAME = 6  # matching takes a time of the name's length to this power, at worst


@cache
def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Return a pattern's regular expression; a field that recurs must be the same each time."""
    if max(len(_WILDCARD.findall(name)) for name in pattern.split("/")) > _MOST_IN_A_NAME:
        raise WearlabError(f"'{pattern}' has more than {_MOST_IN_A_NAME} wildcards in one name.")
    pieces, seen = [], set()
    for place, part in enumerate(_WILDCARD.split(pattern)):
        if place % 2 == 0:
            pieces.append(re.escape(part))
        elif part.startswith("*"):
            pieces.append("([^/]*)")
        elif (name := part[1:-1]) not in FIELDS:
            raise WearlabError(f"'{pattern}' has the unknown field {part}. {suggest(name, FIELDS)}")
        else:
            kind = r"\d+" if name == "segment" else "[^/]+?"
            pieces.append(f"(?P={name})" if name in seen else f"(?P<{name}>{kind})")
            seen.add(name)
    return re.compile("".join(pieces))


def check_patterns(patterns: list[str], key: str) -> None:
    """Refuse a mistake in the patterns of the setting `key`."""
    for pattern in patterns:
        try:
            compile_pattern(pattern)
        except WearlabError as error:
            raise WearlabError(f"{key}: {error}") from error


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
