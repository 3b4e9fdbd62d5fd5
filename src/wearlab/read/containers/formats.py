"""Recognising a container by its content, and opening it as a table."""

import codecs
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.containers import edf, hdf5, matlab, raw, records
from wearlab.read.containers.table import ArrayTable
from wearlab.read.containers.tree import ContentError, check_size
from wearlab.read.source import Source, container_ending

Reader = Callable[[Source, list[str]], Any]  # gives nested mappings, and adds to a list of notes

# For each usual ending, what the format is called and what reads it.
_FORMATS: dict[str, tuple[str, Reader]] = {
    "npy": ("NumPy", raw.read_npy),
    "npz": ("NumPy", raw.read_npz),
    "mat": ("MATLAB", matlab.read_matlab),
    **dict.fromkeys(("h5", "hdf", "hdf5"), ("HDF5", hdf5.read_hdf5)),
    **dict.fromkeys(("edf", "bdf"), ("EDF", edf.read_edf)),
    **dict.fromkeys(("json", "jsonl", "ndjson"), ("JSON", records.read_json)),
    "avro": ("Avro", records.read_avro),
    "ts": ("UEA .ts", records.read_ts),
}
_SIGNATURES = re.compile(
    rb"(?P<npy>\x93NUMPY)|(?P<h5>\x89HDF|MATLAB 7\.)|(?P<mat>MATLAB 5)|(?P<avro>Obj\x01)"
    rb"|(?P<edf>(0 {7}|\xffBIOSEMI).{160}(\d\d\.){2}\d{4}\D)|(?P<ts>@problem[nN]ame)"
    rb'|(?P<json>(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[{\[]))',
    re.DOTALL,
)
_ROW_OF_TEXT = re.compile(rb"(?m)^-?\d[^\n]{0,40}[,;\t ]-?\d")
_HEAD_BYTES = 1 << 13
_last_opened: "WeakKeyDictionary[Source, ArrayTable | None]" = WeakKeyDictionary()


def open_container(source: Source) -> ArrayTable | None:
    """Return the table in a container, or None if the file is none."""
    if source not in _last_opened:
        _last_opened.clear()
        _last_opened[source] = _open(source)
    return _last_opened[source]


def _open(source: Source) -> ArrayTable | None:
    name, notes = "unisens", list[str]()
    try:
        if not (found := _format_of(source)):
            return None
        plain = _unpacked(source)
        name, read = (source.is_compressed() and _format_of(plain)) or found
        return ArrayTable(source.path, read(plain, notes), source.size, notes)
    except ContentError as error:
        raise WearlabError(f"{source.path} {error}") from error
    except RecursionError as error:
        limit = f"the limit of {limits.MAX_NESTING} levels"
        raise WearlabError(f"{source.path} is nested deeper than {limit}.") from error
    except (WearlabError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        cause = str(error)[:200] or type(error).__name__
        raise WearlabError(f"{source.path} is a damaged {name} file ({cause}).") from error


def _format_of(source: Source) -> tuple[str, Reader] | None:
    if source.path.name != raw.UNISENS and raw.unisens_entry(source):
        return "unisens", raw.read_unisens
    head, ending = source.magic(_HEAD_BYTES), container_ending(source.path)
    shown = match.lastgroup if (match := _SIGNATURES.match(head)) else None
    if shown == "json" and not ending:  # a table may have a line of JSON above it
        return None if _ROW_OF_TEXT.search(head) else _FORMATS[shown]
    is_text = head.startswith(codecs.BOM_UTF8) or (
        ending == "mat" and head.isascii() and 0 not in head
    )
    is_table = is_text and not shown and not re.match(rb"\W{0,9}[#%@]", head)
    return None if is_table else _FORMATS.get(shown or ending)


def _unpacked(source: Source) -> Source:
    """Return a source that is read as it is stored, and that does not keep `source` alive."""
    if not source.is_compressed():
        return replace(source)
    chunks, total = [], 0
    for chunk in source.chunks():
        check_size(total := total + len(chunk), source.size, limits.MAX_UNPACKED_BYTES)
        chunks.append(chunk)
    return replace(Source.of_bytes(str(source.path), b"".join(chunks)), sibling=source.sibling)
