"""Any supported file as chunks of whole lines in UTF-8."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.containers.formats import open_container
from wearlab.read.options import reading_note
from wearlab.read.source import Source, is_workbook
from wearlab.read.table.workbook import as_lines, samples_sheet

ASSUMED_ENCODING = reading_note(
    "assumed_encoding",
    "The text is not UTF-8 and was read as Windows-1252; {encoding} changes that.",
)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
_CHUNK_ROWS = 10_000


def text_chunks(source: Source, encoding: str | None, notes: set[str]) -> Iterator[bytes]:
    """Yield lines that each end in a line feed; `notes` gains what had to be assumed."""
    if container := open_container(source):
        yield from container.text()
        return
    magic = source.magic()
    if magic.startswith(_OLD_EXCEL):
        raise WearlabError(f"{source.path} is an old or locked Excel file. Save it as xlsx or CSV.")
    if magic.startswith(b"PAR1"):
        chunks = _parquet_text(source)
    elif (members := source.members()) is None:
        chunks = _in_utf8(source, encoding)
    elif is_workbook(members):
        chunks = samples_sheet(source)
    else:
        raise WearlabError(f"{source.path} is an archive where a table is needed. Unpack it.")
    for chunk in _whole_lines(chunks, source):
        yield chunk if chunk.isascii() else _decoded(chunk, notes).replace("\ufeff", "").encode()


def _decoded(chunk: bytes, notes: set[str]) -> str:
    """Return UTF-8 as it is, and each byte that is none as Windows-1252."""
    text, strays = _STRAY_BYTES.subn(
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"),
        chunk.decode(errors="surrogateescape"),
    )
    if strays:
        notes.add(ASSUMED_ENCODING)
    return text


def _in_utf8(source: Source, encoding: str | None) -> Iterator[bytes]:
    chunks = source.chunks()
    first = next(chunks, b"")
    marked = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(first[:400])
    if encoding is None:
        if len(first[:4096].translate(None, _CONTROLS)) < 0.98 * len(first[:4096]):
            raise WearlabError(
                f"{source.path} is no text, xlsx, Parquet or zip file, nor a NumPy, MATLAB, HDF5, "
                "EDF or Avro one. Export it as CSV."
            )
        yield from chain([first], chunks)
        return
    try:
        yield from map(str.encode, codecs.iterdecode(chain([first], chunks), encoding))
    except UnicodeError as error:
        template = "{path} is not all in {name}. Name its encoding with {encoding}."
        note = reading_note("wrong_encoding", template, path=source.path, name=encoding)
        raise WearlabError(note) from error


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) <= len(head) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _whole_lines(chunks: Iterable[bytes], source: Source) -> Iterator[bytes]:
    rest, after_return = b"", False
    for chunk in chunks:
        if b"\0" in chunk:
            chunk = chunk.replace(b"\0", b"")
        if after_return and chunk.startswith(b"\n"):
            chunk, after_return = chunk[1:], False
        after_return = chunk.endswith(b"\r") or (after_return and not chunk)
        if b"\r" in chunk:
            chunk = _without_returns(chunk)
        end = chunk.rfind(b"\n") + 1
        if _has_long_line(chunk, len(rest)):
            raise WearlabError(
                f"{source.path} has a line longer than the limit of "
                f"{limits.MAX_LINE_BYTES >> 20} MiB. Export it with one sample a line."
            )
        if end:
            yield b"".join([rest, memoryview(chunk)[:end]]) if rest else chunk[:end]
        rest = chunk[end:] if end else rest + chunk
    if rest := rest.rstrip(b"\x1a"):
        yield rest + b"\n"


def _without_returns(chunk: bytes) -> bytes:
    codes = np.frombuffer(chunk, np.uint8)
    if chunk.endswith(b"\r") or ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return chunk.replace(b"\r", b"")  # several times as fast


def _has_long_line(chunk: bytes, begun: int) -> bool:
    """Tell whether a line passes the limit, given how much of the first came before the chunk."""
    start = -begun
    while (stop := start + limits.MAX_LINE_BYTES + 1) <= len(chunk):
        if not (start := chunk.rfind(b"\n", max(start, 0), stop) + 1):
            return True
    return False


def _parquet_text(source: Source) -> Iterator[bytes]:
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    try:
        with source.open() as file:
            parquet = pyarrow.parquet.ParquetFile(file)
            cells = parquet.metadata.num_rows * parquet.metadata.num_columns
            if cells > min(limits.MAX_FILE_BYTES // 8, limits.most_unpacked(source.size)):
                raise WearlabError(f"{source.path} unpacks to more than the limit. Split it.")
            flat = [each for each in parquet.schema_arrow if not pa.types.is_nested(each.type)]
            names = [
                f"{each.name} ({each.type.unit})" if pa.types.is_duration(each.type) else each.name
                for each in flat
            ]
            yield as_lines([names], ",")
            zones = _named_zones(parquet.schema_arrow)
            plain = pyarrow.csv.WriteOptions(include_header=False)
            for batch in parquet.iter_batches(_CHUNK_ROWS, columns=[each.name for each in flat]):
                for name, zone in zones.items():
                    batch = batch.set_column(
                        batch.column_names.index(name), name, _in_zone(batch[name], zone)
                    )
                pyarrow.csv.write_csv(batch, text := io.BytesIO(), plain)
                yield text.getvalue()
    except (pa.ArrowException, OSError) as error:
        raise WearlabError(f"{source.path} is a damaged Parquet file ({error}).") from error


def _named_zones(schema: Any) -> dict[str, str]:
    """Return the zone of each column of dates; some writers keep it only in pandas' metadata."""
    import pyarrow as pa

    zones = {e.name: e.type.tz for e in schema if pa.types.is_timestamp(e.type) and e.type.tz}
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        for column in schema.pandas_metadata["columns"]:
            if zones.get(column["field_name"]) == "UTC":
                zone = column["metadata"]["timezone"]
                pa.array([0], pa.timestamp("s", zone)).cast(pa.string())  # fails if it is unknown
                zones[column["field_name"]] = zone
    return {name: zone for name, zone in zones.items() if zone != "UTC"}


def _in_zone(dates: Any, zone: str) -> Any:
    """Return dates as text in local time, with their offset and the zone's name."""
    import pyarrow as pa
    import pyarrow.compute as pc

    text = dates.cast(pa.timestamp(dates.type.unit, zone)).cast(pa.string())
    return pc.binary_join_element_wise(text, f"[{zone}]", "") if "/" in zone else text
