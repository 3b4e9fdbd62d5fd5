"""Writing GENEActiv's and ActiGraph's files, for benchmarks and tests. Values are in g."""

import io
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.datasets.simulated.devices import START

_TICKS_AT_1970 = 621_355_968 * 10**9


def geneactiv(g: Floats, rate_hz: float = 100) -> bytes:
    """Return a GENEActiv file of whole pages."""
    gains, offsets = np.array([25_500, 25_900, 24_800]), np.array([270, -1100, 100])
    counts = np.round((g * gains + offsets) / 100).astype(int)
    digits = _twelve_bits(np.column_stack([counts, np.zeros(len(g), int)])).hex().upper()
    lines = ["Device Identity", "Device Unique Serial Code:000001", "Device Type:GENEActiv"]
    lines += [""] * 16 + [f"Measurement Frequency:{rate_hz:g} Hz", "", "", "Time Zone:GMT +05:30"]
    lines += [""] * 23 + ["Calibration Data"]
    for axis, gain, offset in zip("xyz", gains, offsets, strict=True):
        lines += [f"{axis} gain:{gain}", f"{axis} offset:{offset}"]
    lines += ["Volts:42", "Lux:886", "", "Memory Status", f"Number of Pages:{len(g) // 300}", ""]
    for page in range(len(g) // 300):
        at = datetime.fromtimestamp(START.timestamp() + page * 300 / rate_hz, UTC)
        lines += ["Recorded Data", lines[1], f"Sequence Number:{page}"]
        lines += [f"Page Time:{at:%Y-%m-%d %H:%M:%S}:{at.microsecond // 1000:03}", "Unassigned:"]
        lines += ["Temperature:28.2", "Battery voltage:4.1642", "Device Status:Recording"]
        lines += [f"Measurement Frequency:{rate_hz:.1f}", digits[3600 * page : 3600 * (page + 1)]]
    return "\r\n".join([*lines, ""]).encode()


def record(kind: int, second: int, payload: bytes) -> bytes:
    """Return one record of ActiGraph's log.bin."""
    body = struct.pack("<BBIH", 0x1E, kind, int(START.timestamp()) + second, len(payload)) + payload
    return body + bytes([0xFF ^ np.bitwise_xor.reduce(np.frombuffer(body, np.uint8))])


def log_records(g: Floats, packed: bool = True, rate_hz: int = 100) -> list[bytes]:
    """Return a record with the device's scale, and then one for each whole second."""
    counts = np.round(g[: len(g) // rate_hz * rate_hz] * 256).astype("<i2").reshape(-1, rate_hz, 3)
    return [record(21, 0, struct.pack("<HHI", 0, 55, 0x09400000))] + [
        record(0, n, _twelve_bits(each[:, [1, 0, 2]])) if packed else record(26, n, each.tobytes())
        for n, each in enumerate(counts)
    ]


def gt3x(content: bytes, member: str = "log.bin", rate_hz: int = 100, **info: str) -> bytes:
    """Return an ActiGraph file around a log; `info` replaces lines of info.txt."""
    is_old, ticks = member != "log.bin", _TICKS_AT_1970 + int(START.timestamp()) * 10**7
    lines = {"Serial Number": "NEO1" if is_old else "MOS2", "Firmware": "1.9.2"}
    lines |= {"Sample Rate": str(rate_hz), "Start Date": str(ticks), "TimeZone": "-05:00:00"}
    lines |= {name.replace("_", " "): value for name, value in info.items()}
    file, method = io.BytesIO(), zipfile.ZIP_DEFLATED if is_old else zipfile.ZIP_STORED
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(member), content, method, 1)
        text = "".join(f"{name}: {value}\r\n" for name, value in lines.items())
        archive.writestr(zipfile.ZipInfo("info.txt"), text)
    return file.getvalue()


def old_gt3x(g: Floats, rate_hz: int = 100, **info: str) -> bytes:
    """Return an ActiGraph file of the old format."""
    counts = np.round(g[:, [1, 0, 2]] * 341).astype(np.int16)
    return gt3x(_twelve_bits(counts), "activity.bin", rate_hz, **info)


def _twelve_bits(counts: Ints) -> bytes:
    flat = counts.ravel().astype(np.uint16) & 0xFFF
    first, second = np.append(flat, np.zeros(len(flat) % 2, np.uint16)).reshape(-1, 2).T
    triples = np.column_stack([first >> 4, first << 4 | second >> 8, second]).astype(np.uint8)
    return triples.tobytes()[: (3 * len(flat) + 1) // 2]
