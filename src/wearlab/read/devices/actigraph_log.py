"""The records of ActiGraph's log.bin, found again after any damage between them."""

import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearlab.arrays import Bools, Ints
from wearlab.read.devices.blocks import CUT_OFF, DAMAGED, Tally, with_next

PACKED, EVENT, PARAMETERS, IMU, UNPACKED = 0, 3, 21, 25, 26  # types of record

_SEPARATOR = 0x1E
_HEAD_BYTES = 8
_FRAME_BYTES = _HEAD_BYTES + 1
_LONGEST = _FRAME_BYTES + 0xFFFF
_TYPES, _SHORT = 32, 2048  # a record within these needs no sound one behind it to be believed
_PADDING = 64  # a few zeros between records are no damage


@dataclass(frozen=True, eq=False)
class Records:
    """Sound records within `content`; each other field has an entry a record.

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
        return (self.types == PACKED) | (self.types == UNPACKED)

    def stamps(self, which: Bools) -> Ints:
        """Return some records' seconds since 1970, on the device's clock."""
        return sliding_window_view(self.content, 4)[self.offsets[which] - 6].view("<u4")[:, 0]

    def payloads(self, which: Bools, size: int) -> Ints:
        """Return a row of bytes for each of some records that are equally long."""
        return sliding_window_view(self.content, size)[self.offsets[which]]

    def parameters(self) -> dict[tuple[int, int], int]:
        """Return the device's settings by address space and identifier, if they are here."""
        for row in np.flatnonzero(self.types == PARAMETERS)[:1]:
            payload = self.content[self.offsets[row] :][: self.sizes[row] // 8 * 8].tobytes()
            return {(space, key): each for space, key, each in struct.iter_unpack("<HHI", payload)}
        return {}


def real_number(parameter: int) -> float:
    """Return the value of a parameter that has three bytes of fraction and one of exponent."""
    exponent = int.from_bytes([parameter >> 24], signed=True)
    fraction = int.from_bytes((parameter & 0xFFFFFF).to_bytes(3), signed=True)
    return math.ldexp(fraction, exponent - 23)


def records_in(chunks: Iterable[bytes], tally: Tally) -> Iterator[Records]:
    """Yield the sound records in batches, and count the damage between them."""
    rest, is_damaged = b"", False
    for chunk, following in with_next(chunks):
        content = np.frombuffer(rest + chunk, np.uint8)
        # Whether to believe a record may depend on the whole of the next one.
        horizon = max(len(content) - 2 * _LONGEST, 0) if following else len(content)
        starts, stops = _chain(content, horizon)
        reached = np.append(0, stops)
        done = max(int(reached[-1]), horizon)
        damage = np.zeros(len(reached), bool)
        for row in np.flatnonzero((edges := np.append(starts, done)) > reached):
            skipped = content[reached[row] : edges[row]]
            damage[row] = len(skipped) > _PADDING or skipped.any()
        tally[DAMAGED] += int(damage[int(is_damaged) : -1].sum())
        if damage[-1] and (len(starts) or not is_damaged):
            tally[DAMAGED if following else CUT_OFF] += bool(following or skipped.any())
        damage[0] |= is_damaged
        rest, is_damaged = content[done:].tobytes(), bool(damage[-1])
        if len(starts):
            sizes = stops - starts - _FRAME_BYTES
            yield Records(content, starts + _HEAD_BYTES, content[starts + 1], sizes, damage[:-1])


def _chain(content: Ints, horizon: int) -> tuple[Ints, Ints]:
    """Return where the records that start before `horizon` start and stop."""
    starts = np.flatnonzero(content[: 1 - _FRAME_BYTES] == _SEPARATOR)
    starts = starts[content[starts + 1] < 2 * _TYPES]
    sizes = content[starts + 6] + 256 * content[starts + 7].astype(int)
    stops = starts + _FRAME_BYTES + sizes
    starts, stops = starts[stops <= len(content)], stops[stops <= len(content)]
    is_sound = _parity(content, starts, stops) == 0xFF
    starts, stops = starts[is_sound], stops[is_sound]
    is_usual = (content[starts + 1] < _TYPES) & (stops - starts < _SHORT)
    is_followed = np.isin(stops, starts, kind="table") | (stops == len(content))
    believed = (is_usual | is_followed) & (starts < horizon)
    starts, stops = starts[believed], stops[believed]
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
