"""Finding the recording that a row of a label table means."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from wearlab.datasets.folder.entries import Entry
from wearlab.datasets.folder.tables import Mark
from wearlab.errors import WearlabError, suggest
from wearlab.read.names import LABEL_WORD, session_of
from wearlab.read.source import is_table, stem
from wearlab.read.table.cells import folded


class Directory:
    """A study's recordings by every name that they may go by."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self._by_name: dict[str, list[Entry]] = {}
        for entry in entries:
            paths = list(map(PurePosixPath, entry.files))
            keys = [entry.key, *(path.parent / stem(path) for path in paths)]
            if session := session_of(paths[0]):
                keys.append(entry.key.parent / session)
            tails = {_comparable(key.parts[n:]) for key in keys for n in range(len(key.parts))}
            for tail in tails:
                self._by_name.setdefault(tail, []).append(entry)

    def find(self, mark: Mark, table: PurePosixPath) -> Entry:
        """Return the recording that a mark names, or that its table is named after or lies by."""
        found = self._named(mark.recording) if mark.recording else self._implied(mark, table)
        if not found and mark.recording:
            hint = suggest(mark.recording, [str(entry.key) for entry in self.entries[:200]])
            raise WearlabError(f"{mark.place}: there is no recording '{mark.recording}'. {hint}")
        around = {folded(part) for part in (*table.parent.parts, mark.person)}
        for is_meant in (
            lambda entry: entry.folder.is_relative_to(table.parent),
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

    def _implied(self, mark: Mark, table: PurePosixPath) -> list[Entry]:
        words = re.split(r"(?<=[-_. ])|(?=[-_. ])", stem(table))
        names = ["".join(words[:n]) for n in range(len(words), 0, -1)]
        names += [LABEL_WORD.sub("", folded(stem(table))).strip("-_. "), mark.person]
        if found := next(filter(None, map(self._named, filter(None, names))), None):
            return found
        return [e for e in self.entries if e.folder.is_relative_to(table.parent)]


def _ends_alike(folders: tuple[str, ...], entry: Entry) -> bool:
    own = entry.key.parts if entry.is_folder else entry.key.parts[:-1]
    return not own or any(_comparable([folders[-1]]) == _comparable([part]) for part in own)


def _comparable(parts: Sequence[str]) -> str:
    """Return a path as it stays when a spreadsheet drops leading zeros."""
    return "/".join(part.lstrip("0") if part.isdigit() else folded(part) for part in parts)
