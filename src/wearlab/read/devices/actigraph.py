"""ActiGraph's .gt3x and .agdc files: a zip of info.txt and log.bin or, of old, activity.bin."""

import json
import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from statistics import mode
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Floats, Ints
from wearlab.chunks import with_next
from wearlab.errors import WearlabError
from wearlab.read.devices import packing
from wearlab.read.devices.blocks import (
    DAMAGED,
    LONGEST_SLEEP_S,
    TRUNCATED,
    Blocks,
    Faults,
    Header,
    number_in,
    settings_in,
    twelve_bits,
    zone_in,
)
from wearlab.read.source import Source
from wearlab.recording import STANDARD_GRAVITY

_INFO, _LOG, _OLD = "info.txt", "log.bin", "activity.bin"
# The types of record. Samples are packed as y, x, z, or as x, y, z by CentrePoint's devices.
_PACKED, _UNPACKED, _PACKED_XYZ = 0, 26, 27
_EVENT, _LUX, _PARAMETERS, _IMU, _TEMPERATURE = 3, 5, 21, 25, 30
_INFO_BYTES = 1 << 14
_BITS = {_PACKED: 36, _UNPACKED: 48, _PACKED_XYZ: 36}  # of a sample
_PAIR_BYTES = 9
_RATES_HZ = (1, 1024)
_COUNTS_FOR_1_G = {"NEO": 341, "MRA": 341, "CLE": 341, "MOS": 256, "TAS": 256}  # by serial number
_SCALES = (64, 16_384)
_SCALE, _FIRMWARE = (0, 55), (0, 13)  # keys of parameters
_FALLS_ASLEEP, _WAKES = 8, 9  # events
_TICKS_AT_1970, _TICKS_A_SECOND = 621_355_968e9, 1e7
_LATEST_S = 2.0**32
_BAD_JSON = (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, RecursionError)

_SEPARATOR = 0x1E
_HEAD_BYTES = 8
_FRAME_BYTES = _HEAD_BYTES + 1
_LONGEST = _FRAME_BYTES + 0xFFFF
_TYPES, _SHORT = 32, 2048  # a record within these needs no valid one behind it to be accepted
_PADDING = 64  # a few zeros between records are no damage


def actigraph_of(source: Source, head: bytes) -> "Actigraph | OldActigraph | None":
    """Return the file if it is of either format."""
    if not head.startswith(packing.ZIP_MAGIC):
        return None
    archive = packing.Archive(source)
    is_named = source.path.name.lower().endswith((".gt3x", ".gt3x.gz", ".agdc"))
    has_samples = _LOG in archive.members or _OLD in archive.members
    if is_named and not has_samples:
        raise WearlabError(f"{source.path} holds neither {_LOG} nor {_OLD}. Copy it anew.")
    if not (has_samples and (is_named or archive.is_truncated or _INFO in archive.members)):
        return None
    if "info.json" in archive.members and _INFO not in archive.members:
        raise WearlabError(
            f"{source.path} is of CentrePoint's kind, and lacks the {_INFO} that wearlab needs. "
            "Export it as CSV."
        )
    info = {}
    if _INFO in archive.members:
        info = settings_in(next(archive.chunks(_INFO, Faults(), _INFO_BYTES), b""))
    return (Actigraph if _LOG in archive.members else OldActigraph)(archive, info)


class Actigraph:
    """A file with a record a second. The records tell enough to do without a lost info.txt."""

    def __init__(self, archive: packing.Archive, info: dict[str, str]) -> None:
        self.archive, path = archive, archive.source.path
        parameters: dict[tuple[int, int], int] = {}
        for records in self._records(Faults()):
            parameters = parameters or records.parameters()
            if (which := records.of_samples & (records.sizes > 4)).any():
                shapes = zip(*(records.types[which], records.sizes[which]), strict=True)
                self.type, self.size = map(int, mode(shapes))
                break
        else:
            raise WearlabError(f"{path} is an ActiGraph file without one sound record of samples.")
        self.rate_hz = _checked_rate(self.size * 8 // _BITS[self.type], archive)
        self.calibration = _calibration(archive, self.rate_hz)
        scale = _real_number(parameters.get(_SCALE, 0))
        self.unit = 1.0 if self.calibration else _unit(scale, info, archive)
        self.celsius = _temperature_scale(archive)
        is_160 = info.get("Firmware") == "1.6.0" or parameters.get(_FIRMWARE) == 0x01060000
        serial = info.get("Serial Number", "MOS" if self.type == _PACKED else "")
        self.is_turned = is_160 and serial.startswith("MOS")
        units = {"temperature": "degC"} if self.celsius and _TEMPERATURE in records.types else {}
        units |= {"light": "lux"} if _LUX in records.types else {}
        self.header = _header(info, self.rate_hz, units)

    def blocks(self, faults: Faults) -> Iterator[Blocks]:
        """Yield the seconds of samples; a pause that no damage or cable explains is idle sleep."""
        faults["rotated_axes"] += self.is_turned
        waiting = np.zeros(2, int)  # interruptions and sleeps since the last second of samples
        last, end_s, has_woken, latest = None, 0.0, False, np.full(2, np.nan)
        for records in self._records(faults):
            kept = (records.types == self.type) & (records.sizes == self.size)
            others = records.of_samples & ~kept
            faults[DAMAGED] += int(np.count_nonzero(others & (records.sizes > 1)))
            faults["imu_left_out"] += bool((records.types == _IMU).any())
            sleeps = records.events(_FALLS_ASLEEP)
            seen = waiting + np.column_stack([records.after_damage | others, sleeps]).cumsum(axis=0)
            between = np.diff(seen[kept], axis=0, prepend=0, append=seen[-1:])
            between, waiting = between[:-1], between[-1]
            auxiliary = self._auxiliary(records, latest)
            latest = auxiliary[-1]
            if kept.any():
                values, starts = (
                    self._values(records.payloads(kept, self.size)),
                    records.stamps(kept),
                )
                blocks = Blocks.full(starts.astype(float), self.rate_hz, values, auxiliary[kept])
                yield replace(blocks, after_sleep=(between[:, 0] == 0) | (between[:, 1] > 0))
                last = blocks[np.array([-1])]
            # A sleep without samples after it lasts until the device wakes, or the log ends.
            first = np.flatnonzero(np.append(True, kept | sleeps))[-1]
            if (first or not has_woken) and first < len(kept):
                wakes = np.flatnonzero(records.events(_WAKES)[first:])
                has_woken = bool(len(wakes))
                end_s = float(records.stamps(first + wakes[:1] if has_woken else np.array([-1]))[0])
            elif first:
                end_s, has_woken = 0.0, False
        if last and waiting[1] and (asleep_s := round(end_s - last.ends[0])) > 0:
            if asleep_s > LONGEST_SLEEP_S:
                faults["idle_sleep_unfilled"] += asleep_s
            else:  # its last second, so that those before it are filled in
                faults["idle_sleep"] += 1
                last.values[:], last.auxiliary[:], yes = (
                    last.values[:, -1:],
                    np.nan,
                    np.ones(1, bool),
                )
                yield replace(last, starts=np.array([end_s - 1]), after_sleep=yes, is_idle=yes)

    def _auxiliary(self, records: "_Records", before: Floats) -> Floats:
        """Return, for each record, the latest temperature and light."""
        found = np.full((len(records.types) + 1, 2), np.nan)
        found[0], own = before, found[1:]
        if not self.header.auxiliary:
            return own
        if (is_light := (records.types == _LUX) & (records.sizes == 2)).any():
            own[is_light, 1] = records.payloads(is_light, 2).view("<u2")[:, 0]
        for row in np.flatnonzero(records.types == _TEMPERATURE) if self.celsius else ():
            payload = records.content[records.offsets[row] :][: records.sizes[row] // 3 * 3]
            # Sensor 1 lies in the accelerometer, and sensor 0 in the processor.
            count = dict(struct.iter_unpack("<Bh", payload.tobytes())).get(1, np.nan)
            own[row, 0] = np.polyval(self.celsius or (), count)
        rows = np.where(np.isfinite(found), np.arange(len(found))[:, None], 0)
        return np.take_along_axis(found, np.maximum.accumulate(rows), axis=0)[1:]

    def _records(self, faults: Faults) -> "Iterator[_Records]":
        return _records_in(self.archive.chunks(_LOG, faults), faults)

    def _values(self, payloads: Ints) -> Floats:
        if self.type != _UNPACKED:
            values = _unpacked(payloads, self.unit, y_first=self.type == _PACKED)
        else:
            counts = payloads[:, : 6 * self.rate_hz].view("<i2").reshape(-1, self.rate_hz, 3)
            values = counts * np.float32(self.unit)
        if self.calibration:
            offsets, matrix = self.calibration
            values = (values - offsets) @ matrix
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
        self.header = _header(info, self.rate_hz, {})

    def blocks(self, faults: Faults) -> Iterator[Blocks]:
        """Yield the samples, a block for each chunk of the file."""
        start, size = round(self.start, 3), packing.CHUNK_BYTES // _PAIR_BYTES * _PAIR_BYTES
        for chunk in self.archive.checked(_OLD, faults, size):
            values = _unpacked(np.frombuffer(chunk, np.uint8)[None], self.unit)
            if count := values.shape[1]:
                x, y, z = values[0].T
                faults["zero_samples"] += int(np.count_nonzero((x == 0) & (y == 0) & (z == 0)))
                yield Blocks.full(np.array([start]), self.rate_hz, values, np.full((1, 2), np.nan))
                start += count / self.rate_hz


def _unpacked(rows: Ints, unit: float, y_first: bool = True) -> Floats:
    """Return the samples in rows of bytes, which have twelve bits for each axis."""
    count = rows.shape[1] * 8 // _BITS[_PACKED]
    if lacking := -rows.shape[1] % _PAIR_BYTES:
        rows = np.pad(rows, ((0, 0), (0, lacking)))
    pairs = rows.reshape(-1, _PAIR_BYTES)
    values = np.empty((len(pairs), 6), np.float32)
    for place, column in enumerate((1, 0, 2, 4, 3, 5) if y_first else range(6)):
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
    """Return one count in m/s^2, by the first of the maker's three ways that is plausible."""
    by_serial = _COUNTS_FOR_1_G.get(info.get("Serial Number", "")[:3], 0)
    for scale in (parameter, number_in(info.get("Acceleration Scale", "")), by_serial):
        if _SCALES[0] <= scale <= _SCALES[1]:
            return STANDARD_GRAVITY / scale
    raise WearlabError(
        f"{archive.source.path}: neither {_INFO} nor the log gives the samples' scale. "
        "The file is damaged; copy it anew."
    )


def _settings(archive: packing.Archive, name: str) -> dict[str, Any] | None:
    """Return a member's JSON, if it says that the device left the calibration to the reader."""
    if name not in archive.members:
        return None
    settings = json.loads(next(archive.chunks(name, Faults(), _INFO_BYTES), b""))
    return None if settings.get("isCalibrated", True) else settings


def _calibration(archive: packing.Archive, rate_hz: int) -> tuple[Floats, Floats] | None:
    """Return CentrePoint's offsets in counts, and its matrix from counts to m/s^2 (method 2)."""
    try:
        if not (settings := _settings(archive, "calibration.json")):
            return None
        offsets = np.array([settings[f"offset{axis}_{rate_hz}"] for axis in "XYZ"], np.float32)
        pairs = [["".join(sorted(a + b)) for a in "XYZ"] for b in "XYZ"]
        counts = [[settings[f"sensitivity{pair}_{rate_hz}"] / 100 for pair in row] for row in pairs]
        matrix = [
            [1 / n if a == b else 1 / (n + 250) - 1 / 250 for a, n in enumerate(row)]
            for b, row in enumerate(counts)
        ]
        if (
            settings["calibrationMethod"] == 2
            and np.abs(np.r_[[offsets], matrix]).max() < _SCALES[1]
        ):
            return offsets, np.array(matrix, np.float32) * np.float32(STANDARD_GRAVITY)
    except _BAD_JSON:
        pass
    raise WearlabError(
        f"{archive.source.path}: its samples are not calibrated, and calibration.json is damaged "
        "or of an unknown method. Export it as CSV."
    )


def _temperature_scale(archive: packing.Archive) -> tuple[float, float] | None:
    """Return the gain and offset from counts to degrees Celsius; None if they are not known."""
    try:
        if not (own := _settings(archive, "temperature_calibration.json")):
            return 1.0, 0.0
        gain = (own["tempHigh"] - own["tempLow"]) / (own["adxlTempHigh"] - own["adxlTempLow"])
        offset = own["tempLow"] - gain * own["adxlTempLow"]
        return (gain, offset) if own["calibrationMethod"] == 1 else None
    except _BAD_JSON:
        return None


def _header(info: dict[str, str], rate_hz: int, units: dict[str, str]) -> Header:
    model, zone = f"ActiGraph {info.get('Device Type', '')[:20]}", zone_in(info.get("TimeZone", ""))
    return Header(model.strip(), rate_hz, ("acceleration",), zone, units)


@dataclass(frozen=True, eq=False)
class _Records:
    """Valid records within `content`; each other field has an entry a record.

    Attributes:
        offsets: Where the payload starts.
        after_damage: Whether something unreadable lies between the record and the one before.
    """

    content: Ints
    offsets: Ints
    types: Ints
    sizes: Ints
    after_damage: Bools

    @property
    def of_samples(self) -> Bools:
        """Which are a second of acceleration, or with a single byte mark a USB connection."""
        return np.isin(self.types, list(_BITS))

    def events(self, code: int) -> Bools:
        """Tell which are an event of one kind."""
        is_event: Bools = (self.types == _EVENT) & (self.sizes == 1)
        return is_event & (self.content[self.offsets] == code)

    def stamps(self, which: Bools | Ints) -> Ints:
        """Return some records' seconds since 1970, on the device's clock."""
        return sliding_window_view(self.content, 4)[self.offsets[which] - 6].view("<u4")[:, 0]

    def payloads(self, which: Bools, size: int) -> Ints:
        """Return a row of bytes for each of some records that are equally long."""
        return sliding_window_view(self.content, size)[self.offsets[which]]

    def parameters(self) -> dict[tuple[int, int], int]:
        """Return the device's settings by address space and identifier, if they are here."""
        for row in np.flatnonzero(self.types == _PARAMETERS)[:1]:
            payload = self.content[self.offsets[row] :][: self.sizes[row] // 8 * 8].tobytes()
            return {(space, key): each for space, key, each in struct.iter_unpack("<HHI", payload)}
        return {}


def _real_number(parameter: int) -> float:
    """Return the value of a parameter that has three bytes of fraction and one of exponent."""
    exponent = int.from_bytes([parameter >> 24], signed=True)
    fraction = int.from_bytes((parameter & 0xFFFFFF).to_bytes(3), signed=True)
    return math.ldexp(fraction, exponent - 23)


def _records_in(chunks: Iterable[bytes], faults: Faults) -> Iterator[_Records]:
    """Yield the valid records in chunks, and count the damage between them."""
    rest, is_damaged = b"", False
    for chunk, following in with_next(chunks):
        content = np.frombuffer(rest + chunk, np.uint8)
        # Whether to accept a record may depend on the whole of the next one.
        horizon = max(len(content) - 2 * _LONGEST, 0) if following else len(content)
        starts, stops = _chain(content, horizon)
        reached = np.append(0, stops)
        done = max(int(reached[-1]), horizon)
        damage = np.zeros(len(reached), bool)
        for row in np.flatnonzero((edges := np.append(starts, done)) > reached):
            skipped = content[reached[row] : edges[row]]
            damage[row] = len(skipped) > _PADDING or skipped.any()
        faults[DAMAGED] += int(damage[int(is_damaged) : -1].sum())
        if damage[-1] and (len(starts) or not is_damaged):
            faults[DAMAGED if following else TRUNCATED] += bool(following or skipped.any())
        damage[0] |= is_damaged
        rest, is_damaged = content[done:].tobytes(), bool(damage[-1])
        if len(starts):
            sizes = stops - starts - _FRAME_BYTES
            yield _Records(content, starts + _HEAD_BYTES, content[starts + 1], sizes, damage[:-1])


def _chain(content: Ints, horizon: int) -> tuple[Ints, Ints]:
    """Return where the records that start before `horizon` start and stop."""
    starts = np.flatnonzero(content[: 1 - _FRAME_BYTES] == _SEPARATOR)
    starts = starts[content[starts + 1] < 2 * _TYPES]
    sizes = content[starts + 6] + 256 * content[starts + 7].astype(int)
    stops = starts + _FRAME_BYTES + sizes
    starts, stops = starts[stops <= len(content)], stops[stops <= len(content)]
    is_valid = _parity(content, starts, stops) == 0xFF
    starts, stops = starts[is_valid], stops[is_valid]
    is_usual = (content[starts + 1] < _TYPES) & (stops - starts < _SHORT)
    is_followed = np.isin(stops, starts, kind="table") | (stops == len(content))
    accepted = (is_usual | is_followed) & (starts < horizon)
    starts, stops = starts[accepted], stops[accepted]
    successors, rows, row = starts.searchsorted(stops).tolist(), [], 0
    while row < len(successors):  # samples can look like a record inside a record
        rows.append(row)
        row = successors[row]
    return starts[rows], stops[rows]


def _parity(content: Ints, starts: Ints, stops: Ints) -> Ints:
    """Return the exclusive or of the bytes from each start to its stop, eight bytes at a time."""
    words = np.append(content, np.zeros(8 - len(content) % 8, np.uint8)).view("<u8")
    running = np.bitwise_xor.accumulate(words)
    total = np.zeros(len(starts), np.uint64)
    for edges in (starts, stops):
        shift = (8 * (edges % 8)).astype(np.uint64)
        total ^= running[edges // 8] ^ (words[edges // 8] >> shift << shift)
    for half in (32, 16, 8):
        total ^= total >> np.uint64(half)
    return total.astype(np.uint8)
