"""What every device's file comes down to: a header, and stamped blocks of samples."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, Self, TypeAlias

import numpy as np

from wearlab.arrays import Bools, Floats, Ints, ParallelArrays

Faults: TypeAlias = Counter[str]  # how often each kind of `NOTES` was met

AUXILIARY = ("temperature", "light")
LONGEST_SLEEP_S = 86_400
DAMAGED, TRUNCATED = "damaged_blocks", "truncated_file"
NOTES = {
    DAMAGED: "Damaged blocks were left out ({count:,} in all).",
    TRUNCATED: "The file is cut off or damaged before its end, and was read as far as it goes.",
    "bad_checksum": "The file fails its checksum, so some samples may be wrong. Copy it anew.",
    "missing_pages": "The file has fewer pages than its header says ({count:,} are missing).",
    "stray_blocks": "Blocks whose time is repeated or fits no neighbour's were left out "
    "({count:,} in all).",
    "clock_set_back": "The clock was set back ({count:,} in all). Times count on, so later clock "
    "times are off.",
    "idle_sleep": "{count:,} s of idle sleep were filled in as stillness.",
    "idle_sleep_unfilled": "{count:,} s of idle sleep were too long to fill in, and stay gaps.",
    "zero_samples": "{count:,} samples are 0 on every axis: the device measured nothing then.",
    "rotated_axes": "Firmware 1.6.0 turned the axes by 90 degrees; they were turned back.",
    "imu_left_out": "The device's second sensor unit (gyroscope and magnetometer) was left out.",
}


@dataclass(frozen=True)
class Header:
    """What the head of a file tells.

    Attributes:
        rate_hz: The rate that the device was set to, which it may miss by a few percent.
        kinds: The sensors, each with three axes.
        zone: The offset of the device's clock, as in `UTC-05:00`.
        auxiliary: The unit of `temperature` and of `light`, for those that the file has.
    """

    model: str
    rate_hz: float
    kinds: tuple[str, ...]
    zone: str | None
    auxiliary: dict[str, str]


@dataclass(frozen=True, eq=False)
class Blocks(ParallelArrays):
    """Consecutive blocks of a file; each field has a row a block.

    Attributes:
        starts: When the first sample was taken, in seconds since 1970 on the device's clock.
        periods: The time from one sample to the next.
        counts: How many of the block's places hold a sample.
        values: Blocks by places by sensors by axes, in SI units.
        after_sleep: Whether a pause before the block is idle sleep, and no loss.
        auxiliary: The temperature and the light; NaN where there is none.
        is_idle: Whether the block only holds the last sample before an idle sleep.
    """

    starts: Floats
    periods: Floats
    counts: Ints
    values: Floats
    after_sleep: Bools
    auxiliary: Floats
    is_idle: Bools

    @classmethod
    def full(cls, starts: Floats, rate_hz: float, values: Floats, auxiliary: Floats) -> Self:
        """Return blocks of one sensor that have a sample in every place."""
        count, places = values.shape[:2]
        periods, counts, no = (
            np.full(count, 1 / rate_hz),
            np.full(count, places),
            np.zeros(count, bool),
        )
        return cls(starts, periods, counts, values[:, :, None], no, auxiliary, no)

    @property
    def ends(self) -> Floats:
        """When each block's next sample would have been due."""
        return self.starts + self.periods * self.counts


class Format(Protocol):
    """One maker's file, whose header has been read."""

    header: Header

    def blocks(self, faults: Faults) -> Iterator[Blocks]:
        """Yield the valid blocks, some at a time and never none, and count the faults."""


def twelve_bits(rows: Ints, first_bit: int) -> Ints:
    """Return the signed 12-bit number that starts at a nibble of each row of bytes."""
    byte, skipped = divmod(first_bit, 8)
    words = rows[..., byte : byte + 2].view(">i2")[..., 0].astype(np.int16)
    words <<= skipped
    words >>= 4
    return words


def settings_in(text: bytes) -> dict[str, str]:
    """Return the `name:value` lines of a header; of a repeated name, the first."""
    pairs = (line.partition(":") for line in reversed(text.decode("latin-1").splitlines()))
    return {name.strip(): value.strip(" \0") for name, _, value in pairs}


def number_in(text: str) -> float:
    """Return the number that a setting starts with, whatever its decimal mark, or NaN."""
    found = re.match(r"-?[0-9]{1,20}([.,][0-9]{1,20})?", text)
    return float(found[0].replace(",", ".")) if found else np.nan


def zone_in(text: str) -> str | None:
    """Return `UTC+02:00` for `GMT +02:00`, `GMT +2` or `02:00:00`."""
    found = re.match(r"(?:GMT)? *([+-]?)(1[0-4]|0?[0-9])(?![0-9])(?::([0-5][0-9]))?", text)
    return f"UTC{found[1] or '+'}{found[2]:0>2}:{found[3] or '00'}" if found else None
