"""Where a file's bytes come from: the disk, memory, or a member of a zip archive."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any, Self

from isal import igzip, isal_zlib

from wearlab.errors import WearlabError
from wearlab.read import limits

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": igzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE: tuple[Any, ...] = (
    *(zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, isal_zlib.error, lzma.LZMAError),
    *(EOFError, NotImplementedError, RuntimeError),
)
_CONTAINERS = "npy|npz|mat|h5|hdf5?|edf|bdf|jsonl?|ndjson|avro|ts"
_ENDING = re.compile(
    rf"\.(csv|tsv|txt|tab|dat|log|parquet|pq|xls[xm]?|zip|cwa|gt3x|agdc|bin|(?P<container>{_CONTAINERS}))"
    r"(\.(gz|bz2|xz))?$",
    re.IGNORECASE,
)
_FIRST_CHUNK_BYTES = 1 << 16  # often all that is looked at
_CHUNK_BYTES = 2 << 20
_SUSPICIOUS_RATIO = 30


@dataclass(frozen=True)
class Source:
    """A file to read.

    Attributes:
        path: Names it in messages.
        size: The bytes that it takes as stored.
        sibling: Returns the file of some name in the same folder, if there is one.
        on_disk: Where it lies, if it is a file of its own.
    """

    path: PurePath
    size: int
    opener: Callable[[], IO[bytes]]
    sibling: "Callable[[str], Source | None]" = lambda name: None
    on_disk: Path | None = None

    @classmethod
    def of_path(cls, path: Path) -> Self:
        """Return a file on disk."""
        if not path.is_file():
            raise WearlabError(
                f"{path} {'is no plain file' if path.exists() else 'does not exist'}."
            )
        if (size := path.stat().st_size) > limits.MAX_FILE_BYTES:
            raise WearlabError(
                f"{path} is larger than the limit of {limits.MAX_FILE_BYTES >> 30} GiB. Split it."
            )

        def sibling(name: str) -> Source | None:
            return Source.of_path(other) if (other := path.parent / name).is_file() else None

        return cls(path, size, lambda: path.open("rb"), sibling, path)

    @classmethod
    def of_bytes(cls, name: str, content: bytes) -> Self:
        """Return a file in memory."""
        return cls(PurePath(name), len(content), partial(io.BytesIO, content))

    @classmethod
    def of_text(cls, name: PurePath | str, text: bytes) -> Self:
        """Return lines in UTF-8 as a file, with a BOM so that no other encoding applies."""
        return cls.of_bytes(str(name), codecs.BOM_UTF8 + text)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Yield the file as stored, and turn damage met while reading it into a message."""
        try:
            with self.opener() as file:
                yield file
        except _DAMAGE as error:
            raise WearlabError(
                f"{self.path} cannot be unpacked ({error}). Copy it anew."
            ) from error

    def magic(self, size: int = 8) -> bytes:
        """Return the first bytes, which tell the format whatever the name says."""
        with self.open() as file:
            return file.read(size)

    def is_compressed(self) -> bool:
        """Tell whether it is a gzip, bzip2 or xz file."""
        return self.magic().startswith(tuple(_COMPRESSIONS))

    def chunks(self, is_dry_run: bool = False) -> Iterator[bytes]:
        """Yield the content, decompressed.

        What packs suspiciously well is first unpacked without being parsed, to refuse it quickly.
        """
        magic, total, is_checked = self.magic(), 0, is_dry_run
        unpack = next((each for key, each in _COMPRESSIONS.items() if magic.startswith(key)), None)
        with self.open() as stored:
            file = unpack(stored) if unpack else stored
            ends_lines = not unpack and isinstance(self.path, Path)
            while chunk := _read(file, _CHUNK_BYTES if total else _FIRST_CHUNK_BYTES, ends_lines):
                total, packed = total + len(chunk), stored.tell() if unpack else self.size
                self._check_unpacked(total, packed)
                if not is_checked and total > _SUSPICIOUS_RATIO * packed:
                    is_checked = all(self.chunks(is_dry_run=True))
                yield chunk

    def label_bytes(self, chunks: Iterable[bytes] | None = None) -> bytes:
        """Return a label file's content, or chunks made from it, unless that is past the limit."""
        content = bytearray()
        for chunk in self.chunks() if chunks is None else chunks:
            content += chunk
            if len(content) > limits.MAX_LABEL_BYTES:
                raise WearlabError(
                    f"{self.path} is larger than the limit for label files of "
                    f"{limits.MAX_LABEL_BYTES >> 20} MiB. Split it."
                )
        return bytes(content)

    def members(self) -> "dict[str, Source] | None":
        """Return the files of a zip archive by name, or None if this is none.

        Members are only ever streamed, so none can land outside a folder.
        """
        if not self.magic().startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return None
        with self.open() as file, zipfile.ZipFile(file) as archive:
            entries = archive.infolist()
        if len(entries) > limits.MAX_ARCHIVE_MEMBERS:
            raise WearlabError(
                f"{self.path} has more than the limit of {limits.MAX_ARCHIVE_MEMBERS} members. "
                "Unpack it, and name the folder."
            )
        unpacked = sum(entry.file_size for entry in entries)
        self._check_unpacked(unpacked, self.size)
        if is_workbook([e.filename for e in entries]) and unpacked > limits.MAX_WORKBOOK_BYTES:
            raise WearlabError(
                f"{self.path} unpacks to more than the limit for workbooks of "
                f"{limits.MAX_WORKBOOK_BYTES >> 30} GiB. Save it as CSV."
            )
        members: dict[str, Source] = {}

        def beside(member: str, name: str) -> Source | None:
            return members.get(str(PurePosixPath(member).with_name(name)))

        for entry in (entry for entry in entries if not entry.is_dir()):
            path, sibling = self.path / entry.filename.lstrip("/"), partial(beside, entry.filename)
            members[entry.filename] = Source(
                path, entry.file_size, partial(self._open, entry), sibling
            )
        return members

    def _open(self, entry: zipfile.ZipInfo) -> IO[bytes]:
        # Given a path, ZipFile keeps the file open for just as long as the member is.
        with zipfile.ZipFile(
            self.path if isinstance(self.path, Path) else self.opener()
        ) as archive:
            return archive.open(entry)

    def _check_unpacked(self, unpacked: int, packed: int) -> None:
        if unpacked > (most := limits.most_unpacked(packed)):
            raise WearlabError(
                f"{self.path} unpacks to more than the limit of {most >> 20} MiB for its size. "
                "If it is a real recording, unpack it yourself."
            )


def _read(file: IO[bytes], size: int, ends_lines: bool) -> bytes:
    """Read about `size` bytes; stopping at a line's end saves copying them later."""
    if ends_lines:
        start = file.tell()
        file.seek(start + size)
        size += len(file.readline(_FIRST_CHUNK_BYTES))
        file.seek(start)
    return file.read(size)


def is_workbook(members: "list[str] | dict[str, Source]") -> bool:
    """Tell from the names in a zip archive whether it is an xlsx file."""
    return "xl/workbook.xml" in members


def is_table(path: PurePath) -> bool:
    """Tell whether a file met in a folder or archive has a recording's ending and is not hidden."""
    return bool(_ENDING.search(path.name)) and not path.name.startswith((".", "~$"))


def container_ending(path: PurePath) -> str:
    """Return a name's ending if it is a container's, such as `json` for `run.json.gz`."""
    match = _ENDING.search(path.name)
    return (match["container"] or "").lower() if match else ""


def stem(path: PurePath | str) -> str:
    """Return a file's name without its ending: `run` for `run.csv.gz`."""
    return _stem(path if isinstance(path, str) else path.name)


@lru_cache(maxsize=1 << 15)  # a study's survey asks many times of each file
def _stem(path: str) -> str:
    name = PurePosixPath(path).name
    return _ENDING.sub("", name) if _ENDING.search(name) else PurePosixPath(name).stem
