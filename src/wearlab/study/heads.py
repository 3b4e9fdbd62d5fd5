"""The first lines of a study's files, by which those that were written alike are grouped."""

import re
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Self

from wearlab.errors import WearlabError
from wearlab.read.containers.formats import open_container
from wearlab.read.devices.file import Device
from wearlab.read.limits import MAX_PREAMBLE_LINES
from wearlab.read.source import Source
from wearlab.read.table.text import text_chunks

_NUMBER = re.compile(r"(?<![^\s,;|\"])[-+\u2212]?\.?\d[\d.:eE+-]*(?![^\s,;|\"])")
_LARGE_BYTES = 2 << 20
_GZIP = b"\x1f\x8b"
# How much larger a file is as text, by its first bytes.
_PACKING = {b"BZh": 5, b"\xfd7zXZ": 5, b"PAR1": 4, b"PK": 5, b"MD": 10}


@dataclass(frozen=True)
class Head:
    """The top of a file.

    Attributes:
        form: Equal for files that were written alike: the lines above the first numbers.
        first_row: The first line of numbers; empty if there is none, or the file is no text.
        size: About how many bytes the file has as text.
        seems_truncated: Whether a gzip file ends otherwise than its size leads one to expect.
    """

    form: str
    first_row: str
    size: int
    seems_truncated: bool = False

    @classmethod
    def of(cls, source: Source, encoding: str | None) -> Self:
        """Look at a file; whatever is wrong with it is left for the reader to say."""
        form, row = "".join(source.path.suffixes[-1:]), ""
        size, seems_truncated = source.size, False
        with suppress(WearlabError, OSError, zlib.error):
            magic = source.magic()
            size *= next((n for start, n in _PACKING.items() if magic.startswith(start)), 1)
            if magic.startswith(_GZIP):
                size, seems_truncated = _unpacked_size(source)
            if device := Device.of(source):
                form = " ".join([device.header.model, *device.header.kinds])
            else:
                form, row = _form(next(text_chunks(source, encoding, set()), b""))
        return cls(form, row, size, seems_truncated)

    @property
    def key(self) -> str:
        """Stands for the form in a saved model, which keeps nothing of a file's preamble."""
        return sha256(self.form.encode(errors="replace")).hexdigest()[:16]


def first_lines(source: Source, head: Head, encoding: str | None) -> Source:
    """Return the first lines of a large table as a file of their own, and any other file whole."""
    if not head.first_row or head.size <= _LARGE_BYTES:
        return source
    text = b""
    for block in text_chunks(source, encoding, set()):
        if len(text := text + block) >= _LARGE_BYTES // 2:
            break
    first = Source.of_text(source.path, text[: text.rfind(b"\n", 0, _LARGE_BYTES // 2) + 1])
    # An app's settings may lie beside its tables; a container's are in these lines.
    return first if open_container(source) else replace(first, sibling=source.sibling)


def _form(block: bytes) -> tuple[str, str]:
    above: list[str] = []
    for line in map(bytes.decode, block.split(b"\n", MAX_PREAMBLE_LINES)[:MAX_PREAMBLE_LINES]):
        if (numbers := len(_NUMBER.findall(line))) >= 3:
            preamble = re.sub(r"\d+", "", "\n".join(above[:-1]))
            return f"{preamble}\n{above[-1]}" if above else f"{numbers} numbers", line
        above.append(line)
    return "\n".join(above), ""


def _unpacked_size(source: Source) -> tuple[int, bool]:
    """Return the size in a gzip file's last bytes if that is credible, or else an estimate."""
    with source.open() as file:
        unpacker, packed = zlib.decompressobj(wbits=31), file.read(1 << 16)
        unpacked = len(unpacker.decompress(packed, 1 << 22))
        used = len(packed) - len(unpacker.unconsumed_tail) - len(unpacker.unused_data)
        file.seek(max(source.size - 4, 0))
        stated = int.from_bytes(file.read(4), "little")
    likely = source.size * unpacked // max(used, 1)
    stated += max(round((likely - stated) / 2**32), 0) << 32  # it is kept in 32 bits
    return (stated, False) if likely / 3 <= stated <= likely * 3 else (likely, True)
