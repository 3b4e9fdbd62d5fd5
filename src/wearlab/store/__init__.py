"""Saving recordings, tables and fitted parts without pickle.

A file is a safetensors archive of arrays, with a JSON description of the object in its header.
Loading fills the fields of wearlab's own dataclasses and calls nothing that the file names.
Objects of other libraries pass through skops, which builds only the types that are trusted.
"""

import json
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.numpy import save_file

from wearlab.errors import DamagedFileError, WearlabError
from wearlab.files import atomic
from wearlab.store.codec import Decoder, encode
from wearlab.store.storable import Storable

__all__ = ["Storable", "load", "read_with", "save"]


def save(content: object, path: Path) -> None:
    """Write an object atomically.

    Args:
        content: Plain values, arrays, `Storable`s, or anything that skops can save.
        path: The file to write.
    """
    arrays: dict[str, Any] = {}
    description = json.dumps(encode(content, arrays))
    header = {"content": description, "checksum": _checksum(description, arrays)}
    with atomic(path) as scratch:
        scratch.touch()
        usual_mode = scratch.stat().st_mode
        try:
            save_file(arrays, scratch, metadata=header)
        except SafetensorError as error:
            raise WearlabError(f"{path} could not be written: {error}") from error
        _put_checksum_first(scratch, header["checksum"])
        scratch.chmod(usual_mode)


def _put_checksum_first(path: Path, checksum: str) -> None:
    """Make equal content an equal file: safetensors writes metadata in a random order."""
    opening, entry = b'{"__metadata__":{', f'"checksum":"{checksum}"'.encode()
    with path.open("r+b") as file:
        header = file.read(int.from_bytes(file.read(8), "little"))
        before, found, _ = header.partition(b"," + entry)
        if found and before.startswith(opening):
            file.seek(8 + len(opening))
            file.write(entry + b"," + before.removeprefix(opening))


def load(path: Path, trust: Collection[str] | bool = ()) -> Any:
    """Read a file that this installation wrote, such as the cache's.

    Args:
        path: The file.
        trust: The full names of the classes from outside wearlab and scikit-learn that may be
            imported, or True for any.
    """
    return read_with(Decoder(path, trust))


def read_with(decoder: Decoder) -> Any:
    """Read the decoder's file; one from elsewhere needs a `StrictDecoder`."""
    path = decoder.path
    try:
        with safe_open(path, framework="numpy") as archive:
            header = archive.metadata() or {}
            arrays = {name: archive.get_tensor(name) for name in archive.keys()}  # noqa: SIM118
        description = header.get("content", "")
        if header.get("checksum") != _checksum(description, arrays):
            raise ValueError("its checksum is wrong")
        return decoder.read(description, arrays)
    except KeyError as error:
        raise DamagedFileError(path, f"it lacks {error}") from error
    except (SafetensorError, TypeError, ValueError, AttributeError) as error:
        raise DamagedFileError(path, error) from error


def _checksum(description: str, arrays: dict[str, Any]) -> str:
    checksum = zlib.crc32(description.encode())
    for name in sorted(arrays):
        checksum = zlib.crc32(arrays[name], checksum)
    return f"{checksum:08x}"
