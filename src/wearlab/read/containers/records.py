"""The records in JSON, JSON Lines and Avro files, and the cases in UEA's `.ts` files."""

import bz2
import io
import json
import lzma
import re
import zlib
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np

from wearlab.notes import Note
from wearlab.read import limits
from wearlab.read.containers.table import cases_note
from wearlab.read.containers.tree import Array, ContentError, check_depth, check_size
from wearlab.read.source import Source

_NEXT_VALUE = re.compile(r"[^\s,]")
_EMBRACE_UNITS = {"accelerometer": "g", "gyroscope": "deg/s"}


def read_json(source: Source, notes: list[str]) -> Any:
    """Return the content of a JSON file, or the list of the lines of a JSON Lines file."""
    content = _whole(source)
    if (encoding := json.detect_encoding(content)) != "utf-8":
        content = content.decode(encoding).encode()
    if not content.strip():
        return None
    if b"\n" not in content[: limits.MAX_LINE_BYTES]:
        content = content.replace(b"\r", b"\n")
    if re.match(rb"\s*(//|```)", content):
        content = re.sub(rb"(?m)^[ \t]*(//|```).*", b"", content)
    first, _, rest = content[: 4 * limits.MAX_LINE_BYTES].lstrip().partition(b"\n")
    if not (re.match(rb"\s*[{\[]", rest) and _parsed_line(first) is not None):
        return _parsed(content)
    import orjson

    lines = content.split(b"\n")
    with suppress(ValueError):
        return list(map(orjson.loads, filter(bytes.strip, lines)))
    parsed = {n: _parsed_line(line) for n, line in enumerate(lines, 1) if line.strip()}
    if faulty := [number for number, record in parsed.items() if record is None]:
        template = "{count} unreadable lines were skipped: the first is line {line}."
        notes.append(Note("skipped_lines", template, count=len(faulty), line=faulty[0]))
        if len(faulty) > max(3, 0.05 * len(parsed)):
            raise ValueError(f"{len(faulty)} lines are no JSON, first line {faulty[0]}")
    return [record for record in parsed.values() if record is not None]


def _parsed(content: bytes) -> Any:
    import orjson

    try:
        return orjson.loads(content)
    except ValueError:  # Python writes NaN, and loggers their own code page or a last comma
        text = re.sub(r",(?=\s*[\]}])", "", content.decode(errors="replace"))
    decoder, values, start = json.JSONDecoder(), list[Any](), 0
    while value := _NEXT_VALUE.search(text, start):  # a logger may write one after the other
        parsed, start = decoder.raw_decode(text, value.start())
        values.append(parsed)
    return values[0] if len(values) == 1 else values or json.loads(text)


def _parsed_line(line: bytes) -> Any:
    with suppress(ValueError):
        return _parsed(line.strip().removesuffix(b","))
    return None


def _whole(source: Source) -> bytes:
    check_size(source.size, source.size, limits.MAX_RECORDS_BYTES)
    with source.open() as file:
        return file.read()


def read_avro(source: Source, notes: list[str]) -> Any:
    """Return the records of an Avro file; those of an EmbracePlus in physical units."""
    import fastavro

    reader = fastavro.reader(file := io.BytesIO(content := _whole(source)))
    if not _takes_bytes(json.loads(reader.metadata["avro.schema"]), {}, 0):
        raise ValueError("its records are empty")
    if reader.codec != "null":
        content = _uncompressed_avro(file, reader.codec, reader.writer_schema)
    records: list[Any] = list(fastavro.reader(io.BytesIO(content)))
    is_embrace = len(records) == 1 and isinstance(records[0], dict) and "rawData" in records[0]
    return _of_embrace(records[0]) if is_embrace else records


def _takes_bytes(schema: Any, named: dict[str, bool | None], depth: int) -> bool:
    """Tell whether a value takes any bytes. Refuse a schema that lets a few fill the memory."""
    check_depth(depth)
    if isinstance(schema, list):
        return bool([_takes_bytes(each, named, depth) for each in schema])
    if isinstance(schema, str):
        if (takes := named.get(schema.rpartition(".")[2], schema != "null")) is None:
            check_depth(limits.MAX_NESTING + 1)  # a record within itself
        return bool(takes)
    name = str(schema.get("name")).rpartition(".")[2]
    if schema["type"] in ("record", "error"):
        named[name] = None
        parts = [_takes_bytes(each["type"], named, depth + 1) for each in schema["fields"]]
        named[name] = any(parts)
    elif schema["type"] == "fixed":
        named[name] = schema["size"] > 0
    elif schema["type"] in ("array", "map"):
        if not _takes_bytes(schema.get("items", schema.get("values")), named, depth + 1):
            raise ValueError("it has a list of empty values")
        return True
    else:
        return _takes_bytes(schema["type"], named, depth)
    return bool(named[name])


def _uncompressed_avro(file: io.BytesIO, codec: str, schema: Any) -> bytes:
    """Return a file whose blocks begin where `file` stands, unless they unpack past the limit."""
    import fastavro

    stored, plain = len(file.getbuffer()), io.BytesIO()
    most = min(limits.MAX_RECORDS_BYTES, limits.most_unpacked(stored))
    fastavro.writer(plain, schema, [], sync_marker=file.getvalue()[: file.tell()][-16:])
    while file.tell() < stored:
        fastavro.schemaless_writer(plain, "long", fastavro.schemaless_reader(file, "long"))
        block: Any = fastavro.schemaless_reader(file, "bytes")
        block = _unpacked_block(block, codec, most - plain.tell() + 1)
        fastavro.schemaless_writer(plain, "bytes", block)
        plain.write(file.read(16))  # the marker between blocks
        check_size(plain.tell(), stored, most)
    return plain.getvalue()


def _unpacked_block(block: bytes, codec: str, most: int) -> bytes:
    """Return at most so many bytes of a block."""
    import pyarrow as pa

    match codec:
        case "deflate":
            return zlib.decompressobj(-15).decompress(block, most)
        case "bzip2":
            return bz2.BZ2Decompressor().decompress(block, most)
        case "xz":
            return lzma.LZMADecompressor().decompress(block, most)
        case "zstandard":
            return bytes(pa.CompressedInputStream(pa.BufferReader(block), "zstd").read(most))
        case "snappy":  # its length in digits of seven bits, the data, and a checksum
            digits = next(n for n, byte in enumerate(block[:5], 1) if byte < 0x80)
            size = sum((byte & 0x7F) << 7 * n for n, byte in enumerate(block[:digits]))
            plain = bytes(pa.decompress(block[:-4], min(size, most), "snappy"))
            if zlib.crc32(plain) != int.from_bytes(block[-4:]):
                raise ValueError("a block fails its checksum")
            return plain
    raise ContentError(f"is compressed with {codec[:20]}, which is not read. Use deflate.")


def _of_embrace(record: dict[str, Any]) -> dict[str, Any]:
    """Return an EmbracePlus' signals, scaled as Empatica's documentation says."""
    version = record.get("schemaVersion") or {}
    has_factor = (version.get("major", 0), version.get("minor", 0)) >= (6, 5)
    offset_s = record.get("timezone")
    zone = UTC if offset_s is None else timezone(timedelta(seconds=offset_s))
    signals = {}
    for name, signal in record["rawData"].items():
        if not (isinstance(signal, dict) and (signal.get("x") or signal.get("values"))):
            continue
        start = datetime.fromtimestamp(signal["timestampStart"] / 1e6, zone).isoformat()
        attributes = {"rate": signal["samplingFrequency"], "start": start}
        if not (ranges := signal.get("imuParams")):
            signals[name] = Array(np.array(signal["values"], float), attributes)
            continue
        physical, digital = (ranges[f"{e}Max"] - ranges[f"{e}Min"] for e in ("physical", "digital"))
        scale = ranges["conversionFactor"] if has_factor else physical / digital
        values = np.array([signal[axis] for axis in "xyz"], float).T
        signals[name] = Array(values, attributes | {"unit": _EMBRACE_UNITS.get(name, "")}, scale)
    return signals


def read_ts(source: Source, notes: list[str]) -> dict[str, Any]:
    """Return the cases of a UEA, aeon or sktime `.ts` file one after the other."""
    text = _whole(source).decode("utf-8-sig", "replace").replace("\r", "\n")
    head, *body = re.split(r"(?im)^[ \t]*@data[ \t]*$", text, maxsplit=1)
    has = {name.lower() for name in re.findall(r"(?im)^[ \t]*@(\w+)[ \t]+true", head)}
    cases: list[Any] = []
    labels, times = [], []
    for line in filter(None, map(str.strip, "".join(body).splitlines())):
        if has & {"classlabel", "targetlabel"}:
            line, _, label = line.rpartition(":")
            labels.append(label.strip())
        if "timestamps" in has:
            pairs = [re.findall(r"\(([^(),]*),([^()]*)\)", e) for e in re.split(r"(?<=\)):", line)]
            times += [time for time, _ in pairs[0]]
            line = ":".join(",".join(value for _, value in each) for each in pairs)
        series = [each.split(",") for each in line.replace("?", "nan").split(":")]
        if len(set(map(len, series))) > 1 or (cases and len(series) != cases[0].shape[1]):
            raise ContentError(
                f"has channels that differ in length or number in case {len(cases) + 1}."
            )
        cases.append(np.array(series, float).T)
    if not cases:
        return {}
    lengths = [len(each) for each in cases]
    notes += [cases_note(len(cases))] * (len(cases) > 1)
    tree = {"data": np.concatenate(cases), "time": times}
    tree["case"] = np.arange(1, len(cases) + 1).repeat(lengths)
    return tree | ({"label": Array(np.array(labels, object).repeat(lengths))} if labels else {})
