"""Reading the files of a data set, whether it is a folder, a zip or a zip of zips."""

import io
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from wearlab.errors import WearlabError
from wearlab.folders import walk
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
        """Return a file, to be read in parts."""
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
        if any(part.startswith(("._", "__MACOSX")) for part in name.split("/")):
            return
        self._files[name] = Source(PurePosixPath(self.path, name), size, opener)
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
