"""Writing samples as an Axivity device does. Values are in g and deg/s."""

import struct
from datetime import UTC, datetime

import numpy as np

from wearlab.arrays import Floats

START = datetime(2024, 2, 28, 23, 59, 30, tzinfo=UTC)  # a leap day begins soon after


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
