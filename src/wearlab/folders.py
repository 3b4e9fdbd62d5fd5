"""Walking a user's folder, and noticing when its files change."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from hashlib import file_digest
from pathlib import Path, PurePath
from typing import TypeAlias

from wearlab.errors import WearlabError
from wearlab.notes import Note, Severity
from wearlab.survey import study_note

Stamp: TypeAlias = list[int]  # a file's size, and the times of its last write and change
Fingerprint: TypeAlias = tuple[Stamp, str]  # with the hash of the content

_HIDDEN = (".", "__MACOSX", "__pycache__")
_MAX_NAMED = 12
_WHY_LEFT_OUT = {
    "excluded": "{exclude} says so",
    "unused_codes": "they list codes, and {label_names} does not name them",
    "pattern_misfit": "they do not fit {files}",
    "no_recording": "they are no recordings",
    "remark": "they are named as texts for people",
    "unread_format": "their format is not read (save any labels as CSV, xlsx or ods)",
    "no_label_table": "they hold neither samples nor labels in a known form",
    "labels_elsewhere": "other files give the labels, and {label_files} does not name them",
    "unused_dictionary": "they map labels to classes, and {label_names} names no column of theirs",
    "other_sensor": "they are an app's files of other sensors",
    "unlabelled": "nothing labels them",
    "own_output": "they are wearlab's own output",
    "repeated_folder": "they lead to a folder that is read under another name",
    "link_loop": "they are symbolic links that form a loop",
    "broken_link": "they are symbolic links that lead nowhere",
    "closed_folder": "they are folders that cannot be opened",
}
_WARNINGS = ("link_loop", "broken_link", "closed_folder")


@dataclass
class Walk:
    """The files under a folder.

    Attributes:
        names: Their relative paths, in order.
        left_out: What is not used, by the kind of its note.
    """

    names: list[str] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=dict)

    def leave_out(self, name: str, kind: str) -> None:
        """Record that a file or folder is not used."""
        self.left_out.setdefault(kind, []).append(name)

    def notes(self) -> list[Note]:
        """Return a note for each reason that something was left out for."""
        return [_left_out(k, self.left_out[k]) for k in _WHY_LEFT_OUT if k in self.left_out]


def walk(root: Path) -> Walk:
    """List the files under a folder, without hidden ones and wearlab's results.

    Symbolic links are followed, and each folder is entered once: under its own name if it has
    one here. A link that leads back to a folder above itself is not followed.
    """
    found, entered = Walk(), set()
    folders: list[str] = [""]
    links: list[str] = []  # wait until every real folder has been entered
    while folders or links:
        name = folders.pop() if folders else links.pop(0)
        real = (folder := root / name).resolve()
        if name and any(each.resolve().is_relative_to(real) for each in (root, folder.parent)):
            found.leave_out(name, "link_loop")
        elif real in entered:
            found.leave_out(name, "repeated_folder")
        elif name and _holds_results(folder):
            found.leave_out(name, "own_output")
        else:
            entered.add(real)
            for child, entry in _entries(folder, name, found):
                if entry.is_symlink() and not os.path.exists(entry):  # noqa: PTH110
                    found.leave_out(child, "broken_link")
                elif entry.is_dir():
                    (links if entry.is_symlink() else folders).append(child)
                elif entry.is_file():
                    found.names.append(child)
    found.names.sort(key=lambda name: name.split("/"))
    return found


def is_hidden(path: PurePath | str) -> bool:
    """Tell whether a relative path leads through what an operating system or a program left."""
    names = path.split("/") if isinstance(path, str) else path.parts
    return any(name.startswith(_HIDDEN) and name not in (".", "..") for name in names)


def files_of(path: Path) -> list[str]:
    """Return the files on disk of a study; "." is the study itself, if it is an archive."""
    return walk(path).names if path.is_dir() else ["."]


def stamp_of(file: Path) -> Stamp:
    """Return what changes whenever the file does; nothing if it is gone."""
    try:
        status = file.stat()
    except FileNotFoundError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def digest_of(file: Path) -> str:
    """Hash a file's content."""
    with file.open("rb") as content:
        return file_digest(content, "sha256").hexdigest()


@contextmanager
def unchanged(path: Path, planned: Mapping[str, Fingerprint], is_whole: bool) -> Iterator[None]:
    """Refuse files that are not as they were planned, before the block reads them and after.

    A result is cached under the hashes of its files, and so must come from just that content.

    Args:
        path: The study's folder or archive.
        planned: The files that the block reads. One is hashed again only if its stamp differs.
        is_whole: Whether the block reads the whole study, so that a new file with one of their
            endings is a change too.
    """
    endings = {PurePath(name).suffix for name in planned}

    def stamps() -> dict[str, Stamp]:
        found = files_of(path) if is_whole else []
        names = [*planned, *(name for name in found if PurePath(name).suffix in endings)]
        return {name: stamp_of(path / name) for name in names}

    for name, now in (before := stamps()).items():
        stamp, digest = planned.get(name, (None, None))
        if now != stamp and not (now and digest == digest_of(path / name)):
            raise _changed(path / name)
    try:
        yield
    finally:  # also the true cause of a failure to read
        for name, now in stamps().items():
            if now != before.get(name):
                raise _changed(path / name)


def _left_out(kind: str, names: list[str]) -> Note:
    is_long = len(names) > _MAX_NAMED
    shown = ", ".join(sorted(names)[:_MAX_NAMED] + ["..."] * is_long)
    lead = "{count} files are left out" if is_long else "Left out"
    template = f"{lead}, since {_WHY_LEFT_OUT[kind]}: {{names}}."
    severity: Severity = "warning" if kind in _WARNINGS else "info"
    return study_note(kind, template, severity, count=len(names), names=shown)


def _changed(file: Path) -> WearlabError:
    template = (
        "{file} has changed since the run was planned, so nothing that was read from it is kept. "
        "Wait until it is written or copied, or move it out of the study if it is no data. "
        "Then give the same command again."
    )
    return WearlabError(Note("file_changed", template, file=file))


def _entries(folder: Path, name: str, found: Walk) -> list[tuple[str, os.DirEntry[str]]]:
    """Return what a folder shows, each after its path from the root."""
    try:
        with os.scandir(folder) as entries:
            shown = {f"{name}/{e.name}".lstrip("/"): e for e in entries if not is_hidden(e.name)}
    except PermissionError:
        found.leave_out(name or str(folder), "closed_folder")
        return []
    return sorted(shown.items())


def _holds_results(folder: Path) -> bool:
    """Tell a `results` folder by the planner's memo, and a run's folder by its receipt."""
    return (folder / "cache" / "memo").is_dir() or any(folder.glob(".publish-*.json"))
