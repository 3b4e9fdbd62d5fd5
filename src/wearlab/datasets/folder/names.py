"""What the names of a study's files and folders say."""

import re
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from wearlab.datasets.folder.tables import Mark
from wearlab.errors import WearlabError, suggest
from wearlab.read.inputs import Input
from wearlab.read.names import LABEL_WORD, session_of
from wearlab.read.source import is_table, stem
from wearlab.read.table.cells import folded

_CONTAINERS = {"recordings", "recording", "data", "raw", "csv", "files", "train", "test"}
_CONTAINERS |= {"training", "validation", "testing"}
_NUMBERED_PERSON = r"(?:subject|sub|person|participant|user|athlete|patient|p|s)[-_ ]\d+"
_PERSON_FIRST = re.compile(rf"(?i)({_NUMBERED_PERSON}|[^-_ ]+)(?:[-_ ]+(.*))?")
_ACTIVITY = re.compile(r"(?i)(walk|run|jog|sit|stand|lie|lying|danc|cycl|stair|jump|rest|still)")
_FIELDS = {"{person}": "(?P<person>[^/]+?)", "{label}": "(?P<label>[^/]+?)", "*": "[^/]*"}


@dataclass(frozen=True, eq=False)
class Entry:
    """A recording in a study; `key` is its path within the study, without the ending."""

    files: Input[Path]
    key: PurePosixPath

    @classmethod
    def of(cls, files: Input[Path], root: Path) -> "Entry":
        """Return the entry of a recording under `root`."""
        folder = PurePosixPath(files.path.parent.relative_to(root).as_posix())
        return cls(files, folder if files.is_folder and folder.parts else folder / stem(files.path))

    def person_and_label(self, pattern: str | None) -> tuple[str, str]:
        """Return what the path says by `pattern`, or else as person, then label."""
        if pattern:
            if not (match := compile_pattern(pattern).fullmatch(str(self.key))):
                raise WearlabError(
                    f"{self.files.path} does not fit data.source.pattern, '{pattern}'. "
                    "Rename it, or move it out of the folder."
                )
            return match.groupdict().get("person", ""), match.groupdict().get("label", "")
        *folders, name = self.key.parts
        folders = [each for each in folders if folded(each) not in _CONTAINERS]
        if len(folders) >= 2:
            return folders[0], folders[1]
        if folders:
            return folders[0], _label_in(re.sub(rf"(?i)^{re.escape(folders[0])}[-_ ]+", "", name))
        match = _PERSON_FIRST.fullmatch(name)
        return (match[1], _label_in(match[2] or "")) if match else (name, "")

    def person_after_label(self) -> str:
        """Return the person in a path that has the label first: `anna` for `walk/anna_2`."""
        parts = [part for part in self.key.parts if folded(part) not in _CONTAINERS]
        first = _PERSON_FIRST.fullmatch(parts[0])
        rest = parts[1] if len(parts) > 1 else (first and first[2]) or ""
        match = _PERSON_FIRST.fullmatch(re.sub(rf"(?i)^{re.escape(parts[0])}[-_ ]+", "", rest))
        return match[1] if match else ""


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Return the regular expression for a pattern such as `{label}/{person}_*`."""
    parts = re.split(r"(\{\w*\}|\*)", pattern.removesuffix(".csv"))
    fields = [part for part in parts if part.startswith("{")]
    if not fields or len(set(fields)) < len(fields) or not set(fields) <= _FIELDS.keys():
        raise WearlabError(f"The pattern '{pattern}' needs {{person}}, {{label}} or both, once.")
    return re.compile("".join(_FIELDS.get(part) or re.escape(part) for part in parts))


def look_like_activities(words: set[str]) -> bool:
    """Tell whether at least half of some names, and more than one, are everyday activities."""
    return sum(bool(_ACTIVITY.match(word)) for word in words) >= max(2, len(words) / 2)


class Directory:
    """Finds the recording that a row of a label table means."""

    def __init__(self, root: Path, entries: list[Entry]) -> None:
        self.root, self.entries = root, entries
        self._by_name: dict[str, list[Entry]] = {}
        for entry in entries:
            folder, paths = entry.key.parent, (entry.files.path, *entry.files.companions)
            inner = PurePosixPath(entry.files.path.parent.relative_to(root).as_posix())
            keys = [entry.key, folder / session_of(paths[0]), *(inner / stem(p) for p in paths)]
            keys = keys if session_of(paths[0]) else [keys[0], *keys[2:]]
            tails = {_comparable(key.parts[n:]) for key in keys for n in range(len(key.parts))}
            for tail in tails:
                self._by_name.setdefault(tail, []).append(entry)

    def find(self, mark: Mark, table: Path) -> Entry:
        """Return the recording that a mark names, or that its table is named after or lies by."""
        found = self._named(mark.recording) if mark.recording else self._implied(mark, table)
        if not found and mark.recording:
            hint = suggest(mark.recording, [str(entry.key) for entry in self.entries[:200]])
            raise WearlabError(f"{mark.place}: there is no recording '{mark.recording}'. {hint}")
        around = {
            folded(part) for part in (*table.relative_to(self.root).parent.parts, mark.person)
        }
        for is_meant in (
            lambda entry: entry.files.path.is_relative_to(table.parent),
            lambda entry: not around.isdisjoint(map(folded, entry.key.parts)),
            lambda entry: entry.key.name == stem(mark.recording),
        ):
            found = list(filter(is_meant, found)) or found
        if len(found) != 1:
            raise WearlabError(
                f"{mark.place} could mean any of {len(found or self.entries)} recordings. Give "
                f"its path in a column 'recording', such as {(found or self.entries)[0].key}."
            )
        return found[0]

    def _named(self, name: str) -> list[Entry]:
        path = PurePosixPath(name.replace("\\", "/"))
        parts = (*path.parent.parts, stem(path) if is_table(path) else path.name)
        tails = (self._by_name.get(_comparable(parts[n:])) for n in range(len(parts)))
        found = next(filter(None, tails), [])
        # Folders that lead to the study may differ; those within it may not.
        return [e for e in found if len(parts) == 1 or _ends_alike(parts[:-1], e)]

    def _implied(self, mark: Mark, table: Path) -> list[Entry]:
        words = re.split(r"(?<=[-_. ])|(?=[-_. ])", stem(table))
        names = ["".join(words[:n]) for n in range(len(words), 0, -1)]
        names += [LABEL_WORD.sub("", folded(stem(table))).strip("-_. "), mark.person]
        if found := next(filter(None, map(self._named, filter(None, names))), None):
            return found
        return [e for e in self.entries if e.files.path.is_relative_to(table.parent)]


def _ends_alike(folders: tuple[str, ...], entry: Entry) -> bool:
    own = entry.key.parts if entry.files.is_folder else entry.key.parts[:-1]
    return not own or any(_comparable([folders[-1]]) == _comparable([part]) for part in own)


def _comparable(parts: "tuple[str, ...] | list[str]") -> str:
    """Return a path as it stays when a spreadsheet drops leading zeros."""
    return "/".join(part.lstrip("0") if part.isdigit() else folded(part) for part in parts)


def _label_in(name: str) -> str:
    """Return the words before the first number or dash: `stairs_up` for `stairs_up_2`."""
    return re.split(r"-|[_ .]*\d", name)[0].strip("_ ")
