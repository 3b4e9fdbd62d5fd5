"""A device file's bytes, out of gzip or zip, as far as a damaged file gives them."""

import struct
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.devices.blocks import TRUNCATED, Faults
from wearlab.read.source import Source

CHUNK_BYTES = 1 << 20  # small enough for the processor's cache
ZIP_MAGIC = b"PK\x03\x04"
_GZIP_MAGIC = b"\x1f\x8b"
_GZIP, _DEFLATE = 31, -15  # as zlib names them
_PACKED_BYTES = 1 << 14  # a fault in the packing costs no more than this before it
_MEMBER_HEAD = struct.Struct("<4s4xH4xII4xHH")
_MAX_MEMBERS = 100


def chunks(source: Source, faults: Faults, size: int = CHUNK_BYTES) -> Iterator[bytes]:
    """Yield the content, without any gzip around it, in chunks of `size` bytes but for the last."""
    is_packed = _is_packed(source)
    with source.opener() as file:
        if is_packed:
            yield from _resized(_inflated(_read(file, source.size), _GZIP, source, faults), size)
        else:
            yield from _read(file, source.size, size)


def head(source: Source, size: int) -> bytes:
    """Return the first bytes of the content."""
    return next(chunks(source, Faults(), size), b"")


@dataclass(frozen=True)
class _Member:
    offset: int
    method: int
    checksum: int
    stored: int


class Archive:
    """A zip archive that may have lost its end, and with it its table of contents."""

    def __init__(self, source: Source) -> None:
        self.source = source
        with self._open(Faults()) as file:
            try:
                self.members, self.is_truncated = _members_by_directory(file), False
            except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError, OverflowError):
                self.members, self.is_truncated = _members_by_scan(file), True

    def chunks(self, name: str, faults: Faults, size: int = CHUNK_BYTES) -> Iterator[bytes]:
        """Yield a member in chunks of `size` bytes but for the last."""
        member = self.members[name]
        if member.method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise WearlabError(
                f"{self.source.path}: {name} is packed in a way that no device uses. Copy it anew."
            )
        faults[TRUNCATED] += self.is_truncated
        with self._open(faults) as file:
            file.seek(member.offset)
            if member.method == zipfile.ZIP_STORED:
                yield from _read(file, member.stored, size)
            else:
                packed = _read(file, member.stored)
                yield from _resized(_inflated(packed, _DEFLATE, self.source, faults), size)

    def checked(self, name: str, faults: Faults, size: int) -> Iterator[bytes]:
        """Yield a member that has no checksums of its own, and note if the archive's fails."""
        checksum = 0
        for chunk in self.chunks(name, faults, size):
            checksum = zlib.crc32(chunk, checksum)
            yield chunk
        faults["bad_checksum"] += checksum != self.members[name].checksum and not faults[TRUNCATED]

    @contextmanager
    def _open(self, faults: Faults) -> Iterator[IO[bytes]]:
        is_packed = _is_packed(self.source)
        with tempfile.TemporaryFile() if is_packed else self.source.opener() as file:
            if is_packed:
                file.writelines(chunks(self.source, faults))
            yield file


def _members_by_directory(file: IO[bytes]) -> dict[str, _Member]:
    with zipfile.ZipFile(file) as archive:
        entries = archive.infolist()[:_MAX_MEMBERS]
    members = {}
    for entry in entries:
        if not (found := _member_at(file, entry.header_offset)):
            raise zipfile.BadZipFile
        members[entry.filename] = _Member(
            found[1].offset, entry.compress_type, entry.CRC, entry.compress_size
        )
    return members


def _members_by_scan(file: IO[bytes]) -> dict[str, _Member]:
    members: dict[str, _Member] = {}
    offset = 0
    for _ in range(_MAX_MEMBERS):
        if not (found := _member_at(file, offset)):
            break
        name, member = found
        members[name], offset = member, member.offset + member.stored
    return members


def _member_at(file: IO[bytes], offset: int) -> tuple[str, _Member] | None:
    """Read the head that stands before a member; one without a length runs to the file's end."""
    file.seek(offset)
    raw = file.read(_MEMBER_HEAD.size)
    if len(raw) < _MEMBER_HEAD.size or not raw.startswith(ZIP_MAGIC):
        return None
    _, method, checksum, stored, name_bytes, extra_bytes = _MEMBER_HEAD.unpack(raw)
    start = offset + len(raw) + name_bytes + extra_bytes
    name = file.read(name_bytes).decode("latin-1")
    return name, _Member(start, method, checksum, stored or limits.MAX_FILE_BYTES)


def _is_packed(source: Source) -> bool:
    with source.opener() as file:
        return file.read(2) == _GZIP_MAGIC


def _read(file: IO[bytes], length: int, size: int = _PACKED_BYTES) -> Iterator[bytes]:
    while length > 0 and (chunk := file.read(min(size, length))):
        length -= len(chunk)
        yield chunk


def _inflated(
    packed: Iterable[bytes], kind: int, source: Source, faults: Faults
) -> Iterator[bytes]:
    """Yield what unpacks before any fault; gzip files may be joined end to end."""
    inflater, total, most = zlib.decompressobj(kind), 0, limits.most_unpacked(source.size)
    for chunk in packed:
        while chunk:
            if inflater.eof:
                if kind == _DEFLATE or not chunk.strip(b"\0"):
                    return
                inflater = zlib.decompressobj(kind)
            try:
                content = inflater.decompress(chunk)
            except zlib.error:
                faults[TRUNCATED] += 1
                return
            if (total := total + len(content)) > most:
                raise WearlabError(
                    f"{source.path} unpacks to more than the limit of {most >> 20} MiB for its "
                    "size. If it is a real recording, unpack it yourself."
                )
            yield content
            chunk = inflater.unused_data
    faults[TRUNCATED] += not inflater.eof


def _resized(chunks: Iterable[bytes], size: int) -> Iterator[bytes]:
    waiting = bytearray()
    for chunk in chunks:
        waiting += chunk
        while len(waiting) >= size:
            yield bytes(memoryview(waiting)[:size])
            del waiting[:size]
    if waiting:
        yield bytes(waiting)
