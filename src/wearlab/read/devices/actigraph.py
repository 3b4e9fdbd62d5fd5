"""ActiGraph's .gt3x files: a zip of info.txt with log.bin or, in the old format, activity.bin."""

from collections.abc import Iterator
from statistics import mode

import numpy as np

from wearlab.arrays import Floats, Ints
from wearlab.errors import WearlabError
from wearlab.read.devices import actigraph_log as log
from wearlab.read.devices import packing
from wearlab.read.devices.blocks import (
    DAMAGED,
    Blocks,
    Header,
    Tally,
    number_in,
    settings_in,
    twelve_bits,
    zone_in,
)
from wearlab.read.source import Source
from wearlab.recording import STANDARD_GRAVITY

_INFO, _LOG, _OLD = "info.txt", "log.bin", "activity.bin"
_INFO_BYTES = 1 << 14
_BITS = {log.PACKED: 36, log.UNPACKED: 48}  # of a sample
_PAIR_BYTES = 9
_RATES_HZ = (1, 1024)
_COUNTS_FOR_1_G = {"NEO": 341, "MRA": 341, "CLE": 341, "MOS": 256, "TAS": 256}  # by serial number
_SCALES = (64, 16_384)
_SCALE, _FIRMWARE = (0, 55), (0, 13)  # keys of parameters
_FALLS_ASLEEP = 8  # an event
_TICKS_AT_1970, _TICKS_A_SECOND = 621_355_968e9, 1e7
_LATEST_S = 2.0**32
_TURNED = "Firmware 1.6.0 turned the axes by 90 degrees; they were turned back."
_IMU = "The device's second sensor unit (gyroscope and magnetometer) was left out."
_ZEROS = "{:,} samples are 0 on every axis: the device measured nothing then."


def actigraph_of(source: Source, head: bytes) -> "Actigraph | OldActigraph | None":
    """Return the file if it is of either format."""
    if not head.startswith(packing.ZIP_MAGIC):
        return None
    archive = packing.Archive(source)
    is_named = source.path.name.lower().endswith((".gt3x", ".gt3x.gz"))
    has_samples = _LOG in archive.members or _OLD in archive.members
    if is_named and not has_samples:
        raise WearlabError(f"{source.path} holds neither {_LOG} nor {_OLD}. Copy it anew.")
    if not (has_samples and (is_named or archive.is_cut or _INFO in archive.members)):
        return None
    if "info.json" in archive.members and _INFO not in archive.members:
        raise WearlabError(
            f"{source.path} is of CentrePoint's kind, with info.json, which wearlab does not read. "
            "Export it as CSV."
        )
    info = {}
    if _INFO in archive.members:
        info = settings_in(next(archive.chunks(_INFO, Tally(), _INFO_BYTES), b""))
    return (Actigraph if _LOG in archive.members else OldActigraph)(archive, info)


class Actigraph:
    """A file with a record a second. The records tell enough to do without a lost info.txt."""

    def __init__(self, archive: packing.Archive, info: dict[str, str]) -> None:
        self.archive, path = archive, archive.source.path
        parameters: dict[tuple[int, int], int] = {}
        for records in self._records(Tally()):
            parameters = parameters or records.parameters()
            if (which := records.of_samples & (records.sizes > 4)).any():
                shapes = zip(*(records.types[which], records.sizes[which]), strict=True)
                self.type, self.size = map(int, mode(shapes))
                break
        else:
            raise WearlabError(f"{path} is an ActiGraph file without one sound record of samples.")
        self.rate_hz = _checked_rate(self.size * 8 // _BITS[self.type], archive)
        self.unit = _unit(log.real_number(parameters.get(_SCALE, 0)), info, archive)
        is_160 = info.get("Firmware") == "1.6.0" or parameters.get(_FIRMWARE) == 0x01060000
        serial = info.get("Serial Number", "MOS" if self.type == log.PACKED else "")
        self.is_turned = is_160 and serial.startswith("MOS")
        self.header = _header(info, self.rate_hz, archive.size(_LOG) // self.size * self.rate_hz)

    def blocks(self, tally: Tally) -> Iterator[Blocks]:
        """Yield the seconds of samples; a pause that no damage or cable explains is idle sleep."""
        tally[_TURNED] += self.is_turned
        waiting = np.zeros(2, int)  # interruptions and sleeps since the last second of samples
        for records in self._records(tally):
            kept = (records.types == self.type) & (records.sizes == self.size)
            others = records.of_samples & ~kept
            tally[DAMAGED] += int(np.count_nonzero(others & (records.sizes > 1)))
            tally[_IMU] += bool((records.types == log.IMU).any())
            sleeps = (records.types == log.EVENT) & (records.sizes == 1)
            sleeps &= records.content[records.offsets] == _FALLS_ASLEEP
            seen = waiting + np.column_stack([records.after_damage | others, sleeps]).cumsum(axis=0)
            between = np.diff(seen[kept], axis=0, prepend=0, append=seen[-1:])
            between, waiting = between[:-1], between[-1]
            if kept.any():
                values = self._values(records.payloads(kept, self.size))
                woke = (between[:, 0] == 0) | (between[:, 1] > 0)
                yield Blocks.full(records.stamps(kept).astype(float), self.rate_hz, values, woke)

    def _records(self, tally: Tally) -> Iterator[log.Records]:
        return log.records_in(self.archive.chunks(_LOG, tally), tally)

    def _values(self, payloads: Ints) -> Floats:
        if self.type == log.PACKED:
            values = _unpacked(payloads, self.unit)
        else:
            counts = payloads[:, : 6 * self.rate_hz].view("<i2").reshape(-1, self.rate_hz, 3)
            values = counts * np.float32(self.unit)
        if self.is_turned:
            return np.stack([values[..., 1], -values[..., 0], values[..., 2]], axis=-1)
        return values


class OldActigraph:
    """A file whose samples run unbroken from the start that info.txt gives."""

    def __init__(self, archive: packing.Archive, info: dict[str, str]) -> None:
        self.archive = archive
        self.start = (number_in(info.get("Start Date", "")) - _TICKS_AT_1970) / _TICKS_A_SECOND
        if not 0 <= self.start < _LATEST_S:
            raise WearlabError(
                f"{archive.source.path}: {_INFO} is lost or has no 'Start Date', and nothing else "
                "in the old format times the samples. Copy the file anew."
            )
        self.rate_hz = _checked_rate(number_in(info.get("Sample Rate", "")), archive)
        self.unit = _unit(0, {"Serial Number": "NEO"} | info, archive)
        self.header = _header(info, self.rate_hz, archive.size(_OLD) * 2 // _PAIR_BYTES)

    def blocks(self, tally: Tally) -> Iterator[Blocks]:
        """Yield the samples, a block for each chunk of the file."""
        start, size = round(self.start, 3), packing.CHUNK_BYTES // _PAIR_BYTES * _PAIR_BYTES
        for chunk in self.archive.checked(_OLD, tally, size):
            values = _unpacked(np.frombuffer(chunk, np.uint8)[None], self.unit)
            if count := values.shape[1]:
                x, y, z = values[0].T
                tally[_ZEROS] += int(np.count_nonzero((x == 0) & (y == 0) & (z == 0)))
                yield Blocks.full(np.array([start]), self.rate_hz, values)
                start += count / self.rate_hz


def _unpacked(rows: Ints, unit: float) -> Floats:
    """Return the samples in rows of bytes, which have twelve bits each for y, x and z."""
    count = rows.shape[1] * 8 // _BITS[log.PACKED]
    if lacking := -rows.shape[1] % _PAIR_BYTES:
        rows = np.pad(rows, ((0, 0), (0, lacking)))
    pairs = rows.reshape(-1, _PAIR_BYTES)
    values = np.empty((len(pairs), 6), np.float32)
    for place, column in enumerate((1, 0, 2, 4, 3, 5)):
        np.multiply(twelve_bits(pairs, 12 * place), np.float32(unit), out=values[:, column])
    return values.reshape(len(rows), -1, 3)[:, :count]


def _checked_rate(rate_hz: float, archive: packing.Archive) -> int:
    if not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1] or rate_hz % 1:
        raise WearlabError(
            f"{archive.source.path}: no ActiGraph has a sample rate of {rate_hz:g} Hz. "
            "The file is damaged; copy it anew."
        )
    return int(rate_hz)


def _unit(parameter: float, info: dict[str, str], archive: packing.Archive) -> float:
    """Return one count in m/s^2, by the first of the maker's three ways that is believable."""
    by_serial = _COUNTS_FOR_1_G.get(info.get("Serial Number", "")[:3], 0)
    for scale in (parameter, number_in(info.get("Acceleration Scale", "")), by_serial):
        if _SCALES[0] <= scale <= _SCALES[1]:
            return STANDARD_GRAVITY / scale
    raise WearlabError(
        f"{archive.source.path}: neither {_INFO} nor the log gives the samples' scale. "
        "The file is damaged; copy it anew."
    )


def _header(info: dict[str, str], rate_hz: int, samples: int) -> Header:
    model = f"ActiGraph {info.get('Device Type', '')[:20]}".strip()
    return Header(model, rate_hz, ("acceleration",), zone_in(info.get("TimeZone", "")), samples)
