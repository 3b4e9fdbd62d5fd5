"""Reading the files of a data set, whether it is a folder, a zip or a zip of zips."""

import io
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from wearlab.errors import WearlabError

MAX_MEMBER_BYTES = 2 << 30
MAX_NESTING = 2
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class Archive:
    """Files by their relative name; an inner `a/b.zip` counts as unpacked in `a/b.zip/`.

    Members are read into memory and never written, so none can land outside a folder.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._readers: dict[str, Callable[[], bytes]] = {}
        if path.is_dir():
            for file in sorted(path.rglob("*")):
                if file.is_file():
                    self._add(file.relative_to(path).as_posix(), file.read_bytes, depth=0)
        elif path.exists():
            self._add_zip("", path, depth=1)
        else:
            raise WearlabError(f"{path} does not exist.")

    @property
    def names(self) -> list[str]:
        """The names of all files, sorted."""
        return sorted(self._readers)

    def __contains__(self, name: str) -> bool:
        return name in self._readers

    def read(self, name: str) -> bytes:
        """Return a file's content."""
        if name not in self._readers:
            raise self.fault(name, "is missing")
        try:
            return self._readers[name]()
        except _UNREADABLE as error:
            raise self.fault(name, f"cannot be unpacked ({error})") from error

    def fault(self, name: str, problem: str) -> WearlabError:
        """Return the error for a file that is not as its data set has it."""
        return WearlabError(
            f"{self.path / name} {problem}. Replace {self.path} with a complete copy."
        )

    def _add(self, name: str, reader: Callable[[], bytes], depth: int) -> None:
        if any(part.startswith(("._", "__MACOSX")) for part in name.split("/")):
            return
        self._readers[name] = reader
        if name.lower().endswith(".zip") and depth < MAX_NESTING:
            self._add_zip(name, io.BytesIO(self.read(name)), depth + 1)
            del self._readers[name]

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
                self._add(inner, partial(archive.read, member), depth)
