"""What the names of a study's files and folders say of people and labels."""

import re
from collections.abc import Collection
from os.path import commonpath
from pathlib import PurePosixPath

from wearlab.read.names import sensor_in_name
from wearlab.read.table.cells import folded
from wearlab.study.archive import Tree
from wearlab.study.entries import Entry
from wearlab.study.paths import compile_pattern, without_words
from wearlab.survey import study_error

_PLAIN_FOLDERS = {"recordings", "recording", "data", "raw", "csv", "files", "train", "test"}
_PLAIN_FOLDERS |= {"training", "validation", "testing"}
_NUMBERED_PERSON = r"(?:subject|sub|person|participant|user|athlete|patient|p|s)[-_ ]\d+"
_PERSON_FIRST = re.compile(rf"(?i)({_NUMBERED_PERSON}|[^-_ ]+)(?:[-_ ]+(.*))?")
_ACTIVITY = re.compile(r"(?i)(walk|run|jog|sit|stand|lie|lying|danc|cycl|stair|jump|rest|still)")
_SURE_PERSON = re.compile(
    r"(?i)(?<![a-z])(subject|subj|sub|sbj|person|participant|user|athlete|patient|proband"
    r"|volunteer|pid)[-_ ]?\d+(?![a-z\d])"
)
_LIKELY_PERSON = re.compile(r"(?<![a-zA-Z\d])([pP][-_ ]?|S[A-Z]?|s(?=\d\d))\d+(?![a-zA-Z\d])")
_AXIVITY_NAME = re.compile(r"(\d{4,7})_(?=\d{10}(?!\d))(?!1[2-9]\d{8})0*([1-9]\d*)(\D.*)?")
_WRAPPER = re.compile(r"(?i)data|study|archive|export|download")

PeopleAndLabels = list[tuple[str, str]]


def people_and_labels(
    entries: list[Entry], pattern: str | None, tree: Tree, labels: Collection[str] = ()
) -> PeopleAndLabels:
    """Return what each path says by a pattern, or else as the names suggest.

    `labels` are those that are known from elsewhere, and so are no people.
    """
    if pattern:
        return [_by_pattern(entry, pattern) for entry in entries]
    keys = [entry.key for entry in entries]
    if any(entry.fields.keys() & {"person", "label"} for entry in entries):
        guessed = _by_number(keys, _SURE_PERSON) or _by_number(keys, _LIKELY_PERSON)
        pairs = zip(entries, guessed or [("", "")] * len(keys), strict=True)
        return [(e.fields.get("person", who), e.fields.get("label", "")) for e, (who, _) in pairs]
    found = _by_order(keys, labels)
    if sessions := _by_axivity_session(entries, found):
        return sessions
    if _count_people(found) == 1 and (lead := _shared_folders(keys)):
        keys = [PurePosixPath(*key.parts[len(lead) :]) for key in keys]
        within = _by_order(keys, labels)
        is_wrapper = tree.root.is_file() or _WRAPPER.search("/".join(lead))
        has_people = not any(person.isdigit() for person, _ in within)
        if is_wrapper or (has_people and _look_like_activities({label for _, label in within})):
            found = within
    numbered = _by_number(keys, _SURE_PERSON)
    if not numbered and _count_people(found) == 1:
        numbered = _by_number(keys, _LIKELY_PERSON)
    if numbered and not _have_the_same_people(found, numbered):
        found = numbered
    return [(person, without_words(label, _says_no_label) or label) for person, label in found]


def _by_axivity_session(entries: list[Entry], found: PeopleAndLabels) -> PeopleAndLabels:
    """Return the sessions as people where files are named `DEVICE_SESSION`, as by OmGui.

    A device is handed from person to person. Session 0 means that none was entered.
    """
    matches = [_AXIVITY_NAME.fullmatch(entry.key.name) for entry in entries]
    pairs = zip(matches, found, strict=True)
    sessions = [(match[2], "") for match, (who, _) in pairs if match and match[1] == who]
    return sessions if len(sessions) == len(entries) and _count_people(sessions) > 1 else []


def _count_people(found: PeopleAndLabels) -> int:
    return len({person for person, _ in found})


def _have_the_same_people(some: PeopleAndLabels, others: PeopleAndLabels) -> bool:
    pairs = {(one[0], other[0]) for one, other in zip(some, others, strict=True)}
    return len(pairs) == _count_people(some) == _count_people(others)


def _says_no_label(word: str) -> bool:
    return bool(sensor_in_name(word)) or folded(word) == "csv"


def _shared_folders(keys: list[PurePosixPath]) -> tuple[str, ...]:
    return PurePosixPath(commonpath([key.parent for key in keys])).parts if keys[1:] else ()


def _by_order(keys: list[PurePosixPath], labels: Collection[str]) -> PeopleAndLabels:
    pairs = [_person_first(key) for key in keys]
    firsts, seconds = ({pair[n] for pair in pairs} for n in (0, 1))
    are_labels = len(set(map(folded, firsts)) & set(map(folded, labels))) > len(firsts) / 2
    are_labels = are_labels and not any(map(str.isdigit, firsts))
    if not are_labels and (not _look_like_activities(firsts) or _look_like_activities(seconds)):
        return pairs
    return [(_person_second(key), first) for key, (first, _) in zip(keys, pairs, strict=True)]


def _by_number(keys: list[PurePosixPath], person: re.Pattern[str]) -> PeopleAndLabels:
    """Return a name such as `subject3` in each path, and the first other words as the label."""
    lead, found = len(_shared_folders(keys)), []
    for path in ("/".join(key.parts[lead:]) for key in keys):
        if not (match := person.search(path)):
            return []
        parts = (part.strip("-_. ") for part in person.sub("", path).split("/"))
        label = next((part for part in parts if part and folded(part) not in _PLAIN_FOLDERS), "")
        found.append((match[0], re.sub(r"([-_ ]+\d+|(?<=[a-z]{3})\d+)+$", "", label)))
    return found if _count_people(found) > 1 else []


def _by_pattern(entry: Entry, pattern: str) -> tuple[str, str]:
    if not (match := compile_pattern(pattern.removesuffix(".csv")).fullmatch(str(entry.key))):
        raise study_error(
            "pattern_misfit",
            "{file} does not fit {pattern}, '{own}'. Rename it, or move it out of the folder.",
            file=entry.files[0],
            own=pattern,
        )
    return match.groupdict().get("person", ""), match.groupdict().get("label", "")


def _person_first(key: PurePosixPath) -> tuple[str, str]:
    *folders, name = key.parts or ("",)
    folders = [each for each in folders if folded(each) not in _PLAIN_FOLDERS]
    if len(folders) >= 2:
        return folders[0], folders[1]
    if folders:
        return folders[0], _label_in(re.sub(rf"(?i)^{re.escape(folders[0])}[-_ ]+", "", name))
    match = _PERSON_FIRST.fullmatch(name)
    return (match[1], _label_in(match[2] or "")) if match else (name, "")


def _person_second(key: PurePosixPath) -> str:
    """Return the person in a path that has the label first: `anna` for `walk/anna_2`."""
    parts = [part for part in key.parts if folded(part) not in _PLAIN_FOLDERS]
    parts = parts or [key.name]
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
