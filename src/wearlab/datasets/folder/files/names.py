"""What the names of a study's files and folders say of people and labels."""

import re
from pathlib import PurePosixPath

from wearlab.datasets.folder.files.entries import Entry
from wearlab.datasets.folder.files.patterns import compile_pattern
from wearlab.errors import WearlabError
from wearlab.read.table.cells import folded

_CONTAINERS = {"recordings", "recording", "data", "raw", "csv", "files", "train", "test"}
_CONTAINERS |= {"training", "validation", "testing"}
_NUMBERED_PERSON = r"(?:subject|sub|person|participant|user|athlete|patient|p|s)[-_ ]\d+"
_PERSON_FIRST = re.compile(rf"(?i)({_NUMBERED_PERSON}|[^-_ ]+)(?:[-_ ]+(.*))?")
_ACTIVITY = re.compile(r"(?i)(walk|run|jog|sit|stand|lie|lying|danc|cycl|stair|jump|rest|still)")


def people_and_labels(entries: list[Entry], pattern: str | None) -> list[tuple[str, str]]:
    """Return what each path says by a pattern, or else in the order that the names suggest."""
    if pattern:
        return [_by_pattern(entry, pattern) for entry in entries]
    if any(entry.fields.keys() & {"person", "label"} for entry in entries):
        return [(each.fields.get("person", ""), each.fields.get("label", "")) for each in entries]
    pairs = [_person_first(entry.key) for entry in entries]
    firsts, seconds = ({pair[n] for pair in pairs} for n in (0, 1))
    if not _look_like_activities(firsts) or _look_like_activities(seconds):
        return pairs
    return [(_person_second(e.key), first) for e, (first, _) in zip(entries, pairs, strict=True)]


def _by_pattern(entry: Entry, pattern: str) -> tuple[str, str]:
    if not (match := compile_pattern(pattern.removesuffix(".csv")).fullmatch(str(entry.key))):
        raise WearlabError(
            f"{entry.files[0]} does not fit data.source.pattern, '{pattern}'. "
            "Rename it, or move it out of the folder."
        )
    return match.groupdict().get("person", ""), match.groupdict().get("label", "")


def _person_first(key: PurePosixPath) -> tuple[str, str]:
    *folders, name = key.parts
    folders = [each for each in folders if folded(each) not in _CONTAINERS]
    if len(folders) >= 2:
        return folders[0], folders[1]
    if folders:
        return folders[0], _label_in(re.sub(rf"(?i)^{re.escape(folders[0])}[-_ ]+", "", name))
    match = _PERSON_FIRST.fullmatch(name)
    return (match[1], _label_in(match[2] or "")) if match else (name, "")


def _person_second(key: PurePosixPath) -> str:
    """Return the person in a path that has the label first: `anna` for `walk/anna_2`."""
    parts = [part for part in key.parts if folded(part) not in _CONTAINERS]
    first = _PERSON_FIRST.fullmatch(parts[0])
    rest = parts[1] if len(parts) > 1 else (first and first[2]) or ""
    match = _PERSON_FIRST.fullmatch(re.sub(rf"(?i)^{re.escape(parts[0])}[-_ ]+", "", rest))
    return match[1] if match else ""


def _look_like_activities(words: set[str]) -> bool:
    """Tell whether at least half of some names, and more than one, are everyday activities."""
    return sum(bool(_ACTIVITY.match(word)) for word in words) >= max(2, len(words) / 2)


def _label_in(name: str) -> str:
    """Return the words before the first number or dash: `stairs_up` for `stairs_up_2`."""
    return re.split(r"-|[_ .]*\d", name)[0].strip("_ ")
