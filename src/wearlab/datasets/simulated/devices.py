"""Writing samples as devices do, for tests and benchmarks. Values are in g and deg/s."""

import io
import struct
import zipfile
from datetime import UTC, datetime

import numpy as np

from wearlab.arrays import Floats, Ints

START = datetime(2024, 2, 28, 23, 59, 30, tzinfo=UTC)  # a leap day begins soon after
_TICKS_AT_1970 = 621_355_968 * 10**9


def cwa(
    g: Floats,
    dps: Floats | None = None,
    packed: bool = False,
    rate_hz: float = 100,
    start: datetime = START,
) -> bytes:
    """Return an Axivity file that ran at `rate_hz`, and was set to the nearest rate on offer."""
    halvings = round(np.log2(3200 / rate_hz))
    if packed:
        counts = np.round(g * 256).astype(np.int64)
        exponents = np.searchsorted([512, 1024, 2048], np.abs(counts).max(axis=1), "right")
        fields = (counts >> exponents[:, None] & 0x3FF) << [0, 10, 20]
        samples, layout, scales = (fields.sum(axis=1) | exponents << 30).astype("<u4"), 0x30, 0
    elif dps is None:
        samples, layout, scales = np.round(g * 256).astype("<i2"), 0x32, 0
    else:
        samples = np.round(np.hstack([dps * 32768 / 1000, g * 4096])).astype("<i2")
        layout, scales = 0x62, 4 << 13 | 3 << 10
    places = 480 * len(g) // samples.nbytes
    content = samples.tobytes()
    header = b"MD\xfc\x03" + (b"\x00" if dps is None else b"\x64")
    sectors = bytearray(header.ljust(1024, b"\xff"))
    for number, first in enumerate(range(0, len(g), places)):
        count = min(places, len(g) - first)
        whole, fraction = divmod(round((first + count) / rate_hz * 32768), 32768)
        at = datetime.fromtimestamp(start.timestamp() + whole, UTC)
        stamp = (at.year - 2000) << 26 | at.month << 22 | at.day << 17
        stamp |= at.hour << 12 | at.minute << 6 | at.second
        sectors += struct.pack("<2sHHIII", b"AX", 508, 0x8000 | fraction, 0, number, stamp)
        moved = count - fraction * 3200 // (32768 << halvings)
        sectors += struct.pack(
            "<HHBBBBhH", scales, 260, 0, 190, 0x4F - halvings, layout, moved, count
        )
        sectors += content[480 * number : 480 * (number + 1)].ljust(482, b"\0")
    words = np.frombuffer(sectors, "<u2").reshape(-1, 256)[2:]
    words[:, -1] = -words.sum(axis=1, dtype=np.uint16)
    return bytes(sectors)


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
