"""The files of a study or a data set, whether it is a folder, a zip or a zip of zips."""

import io
import zipfile
import zlib
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from wearlab.errors import WearlabError
from wearlab.folders import Walk, is_hidden, walk
from wearlab.read.source import Source

MAX_MEMBER_BYTES = 2 << 30
MAX_NESTING = 2
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class Archive:
    """Files by their relative name; an inner `a/b.zip` counts as unpacked in `a/b.zip/`.

    Members are read into memory and never written, so none can land outside a folder.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._files: dict[str, Source] = {}
        if path.is_dir():
            for name in walk(path).names:
                file = path / name
                self._add(name, file.stat().st_size, partial(io.FileIO, file), depth=0)
        elif path.exists():
            self._add_zip("", path, depth=1)
        else:
            raise WearlabError(f"{path} does not exist.")

    @property
    def names(self) -> list[str]:
        """The names of all files, sorted."""
        return sorted(self._files)

    def __contains__(self, name: str) -> bool:
        return name in self._files

    def source(self, name: str) -> Source:
        """Return a file, to be read in chunks."""
        if name not in self._files:
            raise self.fault(name, "is missing")
        return self._files[name]

    def read(self, name: str) -> bytes:
        """Return a file's content."""
        try:
            with self.source(name).opener() as file:
                return file.read()
        except _UNREADABLE as error:
            raise self.fault(name, f"cannot be unpacked ({error})") from error

    def fault(self, name: str, problem: str) -> WearlabError:
        """Return the error for a file that is not as its data set has it."""
        return WearlabError(
            f"{self.path / name} {problem}. Replace {self.path} with a complete copy."
        )

    def _add(self, name: str, size: int, opener: Callable[[], IO[bytes]], depth: int) -> None:
        if is_hidden(name):
            return

        def sibling(other: str) -> Source | None:
            return self._files.get(str(PurePosixPath(name).with_name(other)))

        self._files[name] = Source(PurePosixPath(self.path, name), size, opener, sibling)
        if name.lower().endswith(".zip") and depth < MAX_NESTING:
            self._add_zip(name, io.BytesIO(self.read(name)), depth + 1)
            del self._files[name]

    def _add_zip(self, name: str, content: Path | io.BytesIO, depth: int) -> None:
        try:
            archive = zipfile.ZipFile(content)
        except _UNREADABLE as error:
            raise self.fault(name, f"is cut short or is no zip archive ({error})") from error
        for member in archive.infolist():
            inner = f"{name}/{member.filename}".lstrip("/")
            if member.file_size > MAX_MEMBER_BYTES:
                raise self.fault(inner, f"unpacks to more than {MAX_MEMBER_BYTES >> 30} GiB")
            if not member.is_dir():
                self._add(inner, member.file_size, partial(archive.open, member), depth)


class Tree:
    """Lists and opens a study's files; zips within an archive count as folders."""

    def __init__(self, root: Path) -> None:
        if not root.exists():
            raise WearlabError(f"{root} does not exist.")
        if not (root.is_dir() or _is_zip(root.name)):
            raise WearlabError(f"{root} is a file. Name the folder that holds it.")
        self.root, self._is_folder = root, root.is_dir()

    @cached_property
    def walked(self) -> Walk:
        """The files, and what was left out on the way."""
        return walk(self.root) if self._is_folder else Walk(_members(self.root))

    @property
    def names(self) -> list[str]:
        """The files in order, without hidden ones."""
        return self.walked.names

    def open_zips(self) -> None:
        """Count a folder's zips as folders too."""
        zips = filter(_is_zip, self.names)
        inner = [f"{name}/{each}" for name in zips for each in _members(self.root / name)]
        self.walked.names = [name for name in self.names if not _is_zip(name)] + inner

    def source(self, name: str) -> Source:
        """Return a file to read."""
        if (holder := self.on_disk(name)) == name:
            return Source.of_path(self.root / name)
        return _archive(self.root / holder).source(name.removeprefix(f"{holder}/"))

    def on_disk(self, name: str) -> str:
        """Return the file on disk that is or holds this one; "." is the study's archive."""
        if not self._is_folder:
            return "."
        if ".zip/" not in name.lower():
            return name
        zips = (parent for parent in reversed(PurePath(name).parents) if _is_zip(parent.name))
        return next((each.as_posix() for each in zips if (self.root / each).is_file()), name)


def _is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def _members(path: Path) -> list[str]:
    return [each.as_posix() for each in sorted(map(PurePath, _archive(path).names))]


def _archive(path: Path) -> Archive:
    """Return an archive, whose list of members is read once for all of its recordings."""
    return _opened(path, path.stat().st_ctime_ns)


@lru_cache(maxsize=4)
def _opened(path: Path, changed_ns: int) -> Archive:
    return Archive(path)
