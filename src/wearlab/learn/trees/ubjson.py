"""As much of Universal Binary JSON as XGBoost's models use, with NumPy arrays for typed lists."""

import io
from typing import Any

import numpy as np

_NUMBERS = {b"i": ">i1", b"U": ">u1", b"I": ">i2", b"l": ">i4", b"L": ">i8"}
_NUMBERS |= {b"d": ">f4", b"D": ">f8"}
_MARKERS = {np.dtype(code).newbyteorder("="): marker for marker, code in _NUMBERS.items()}
_CONSTANTS = {b"T": True, b"F": False, b"Z": None}


def dumps(value: Any) -> bytes:
    """Return the bytes of dictionaries, lists, arrays, text and whole numbers."""
    match value:
        case dict():
            return b"{%b}" % b"".join(dumps(key)[1:] + dumps(each) for key, each in value.items())
        case list():
            return b"[#" + dumps(len(value)) + b"".join(map(dumps, value))
        case np.ndarray():
            marker = _MARKERS[value.dtype]
            return (
                b"[$" + marker + b"#" + dumps(value.size) + value.astype(_NUMBERS[marker]).tobytes()
            )
        case str():
            return b"S" + dumps(len(value.encode())) + value.encode()
        case _:
            return b"L" + int(value).to_bytes(8, signed=True)


def loads(data: bytes) -> Any:
    """Return what `data` holds, or raise ValueError."""
    stream = io.BytesIO(data)
    return _value(stream, _take(stream, 1))


def _take(stream: io.BytesIO, count: int) -> bytes:
    if not 0 <= count < 1 << 40 or len(taken := stream.read(count)) < count:
        raise ValueError("the trees' bytes end early")
    return taken


def _numbers(stream: io.BytesIO, marker: bytes, count: int) -> Any:
    if marker not in _NUMBERS:
        raise ValueError("the trees' bytes are no UBJSON")
    dtype = np.dtype(_NUMBERS[marker])
    numbers = np.frombuffer(_take(stream, count * dtype.itemsize), dtype)
    return numbers.astype(dtype.newbyteorder("="))


def _length(stream: io.BytesIO, marker: bytes = b"") -> int:
    if (marker or _take(stream, 1)) != b"L":
        raise ValueError("the trees' bytes are not XGBoost's")
    return int.from_bytes(_take(stream, 8))


def _value(stream: io.BytesIO, marker: bytes) -> Any:
    match marker:
        case b"{":
            members = {}
            while (marker := _take(stream, 1)) != b"}":
                key = _take(stream, _length(stream, marker)).decode()
                members[key] = _value(stream, _take(stream, 1))
            return members
        case b"[" if _take(stream, 1) == b"$":
            marker = _take(stream, 2)[:1]
            return _numbers(stream, marker, _length(stream))
        case b"[":
            return [_value(stream, _take(stream, 1)) for _ in range(_length(stream))]
        case b"S":
            return _take(stream, _length(stream)).decode()
        case _:
            return (
                _CONSTANTS[marker] if marker in _CONSTANTS else _numbers(stream, marker, 1).item()
            )
