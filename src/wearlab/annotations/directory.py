"""Finding the recording that a row of a label table means."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath

from wearlab.annotations.codes import comparable
from wearlab.annotations.mark import Mark
from wearlab.errors import WearlabError, suggest
from wearlab.read.clock.units import epoch_unit_s
from wearlab.read.names import LABEL_WORD, session_of
from wearlab.read.source import is_table, stem
from wearlab.read.table.cells import folded, to_number
from wearlab.read.table.dates import is_moment
from wearlab.study.files.entries import Entry


class Directory:
    """A study's recordings by every name that they may go by."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self._by_name: dict[str, list[Entry]] = {}
        self._by_beginning: dict[str, list[Entry]] = {}
        self._by_person: dict[str, list[Entry]] = {}
        self._by_folder: dict[str, list[Entry]] = {}
        for entry in entries:
            for beginning in set(map(comparable, _beginnings(entry.key.name))):
                self._by_beginning.setdefault(beginning, []).append(entry)
            if person := entry.fields.get("person"):
                self._by_person.setdefault(comparable(person), []).append(entry)
            paths = list(map(PurePosixPath, entry.files))
            keys = [entry.key, *(path.parent / stem(path) for path in paths)]
            if session := session_of(paths[0]):
                keys.append(entry.key.parent / session)
            tails = {_comparable(key.parts[n:]) for key in keys for n in range(len(key.parts))}
            for tail in tails | {comparable(entry.fields.get("recording", entry.key.name))}:
                self._by_name.setdefault(tail, []).append(entry)

            for folder in set(map(comparable, entry.key.parent.parts)):
                self._by_folder.setdefault(folder, []).append(entry)

    def find(self, mark: Mark, table: PurePosixPath) -> list[Entry]:
        """Return the recording that a mark names, or that its table is named after or lies by.

        A diary, whose times are on the calendar, may be about several recordings of one person.
        """
        found = self.named(mark.recording) if mark.recording else self._implied(mark, table)
        if not found and len(begun := self._begun_with(mark.recording)) == 1:
            found = begun
        if not found and mark.recording:
            hint = suggest(mark.recording, [str(entry.key) for entry in self.entries[:200]])
            raise WearlabError(f"{mark.place}: there is no recording '{mark.recording}'. {hint}")
        around = set(map(comparable, (*table.parent.parts, mark.person))) - {""}
        for is_meant in (
            lambda entry: entry.folder.is_relative_to(table.parent),
            lambda entry: not around.isdisjoint(map(comparable, entry.key.parts)),
            lambda entry: comparable(entry.fields.get("person", "")) in around,
            lambda entry: entry.key.name == stem(mark.recording),
        ):
            found = list(filter(is_meant, found)) or found
        is_diary = len(found) < len(self.entries) and _is_on_the_calendar(mark.start)
        if len(found) != 1 and not (found and is_diary and not mark.recording):
            example = (found or self.entries)[0].key
            advice = f"Give its path in a column 'recording', such as {example}"
            if mark.media:
                advice = f"Name it or '{_stems(mark)[-1]}' after the recording, such as {example}"
            raise WearlabError(
                f"{mark.place} could mean any of {len(found or self.entries)} recordings. {advice}."
            )
        return found

    def named(self, name: str) -> list[Entry]:
        """Return the recordings that go by a name or a path."""
        path = PurePosixPath(name.replace("\\", "/"))
        parts = (*path.parent.parts, stem(path) if is_table(path) else path.name)
        tails = (self._by_name.get(_comparable(parts[n:])) for n in range(len(parts)))
        found = next(filter(None, tails), [])
        # Folders that lead to the study may differ; those within it may not.
        return [e for e in found if len(parts) == 1 or _ends_alike(parts[:-1], e)]

    def _implied(self, mark: Mark, table: PurePosixPath) -> list[Entry]:
        own = LABEL_WORD.sub("", folded(stem(table))).strip("-_. ")
        media = _stems(mark)
        names = [*media, *_beginnings(stem(table)), own, mark.person]
        names += [beginning for each in media for beginning in _beginnings(each)]
        names = list(filter(None, names))
        if found := next(filter(None, map(self.named, names)), None):
            return found
        # BIDS adds to a recording's name what the name of its events lacks.
        longer = (self._by_beginning.get(comparable(name)) for name in (*media, _session(own)))
        if found := next(filter(None, longer), None):
            return found
        person = comparable(mark.person or own)
        for known in (self._by_person, self._by_folder, self._by_beginning) * bool(person):
            if found := known.get(person):
                return found
        return [entry for entry in self.entries if entry.folder.is_relative_to(table.parent)]

    def _begun_with(self, name: str) -> list[Entry]:
        return self._by_beginning.get(comparable(name), [])


def _is_on_the_calendar(cell: str) -> bool:
    number = to_number(cell, ".")
    return bool(epoch_unit_s(number) if number else is_moment(cell) and len(cell) > 15)


def _stems(mark: Mark) -> list[str]:
    return [stem(each.replace("\\", "/")) for each in mark.media]


def _beginnings(name: str) -> list[str]:
    """Return a name, and what is left of it as its words are dropped from the end."""
    words = re.split(r"(?<=[-_. ])|(?=[-_. ])", name[:200])
    return ["".join(words[:n]) for n in range(len(words), 0, -1)]


def _session(name: str) -> str:
    return re.sub(r"[-_. ]*events$", "", name)


def _ends_alike(folders: tuple[str, ...], entry: Entry) -> bool:
    own = entry.key.parts if entry.is_folder else entry.key.parts[:-1]
    return not own or any(_comparable([folders[-1]]) == _comparable([part]) for part in own)


def _comparable(parts: Sequence[str]) -> str:
    """Return a path as it stays when a spreadsheet drops leading zeros."""
    return "/".join(map(comparable, parts))
