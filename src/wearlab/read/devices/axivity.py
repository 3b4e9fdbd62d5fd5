"""Axivity's .cwa files: a header, then sectors of 512 bytes, as Open Movement's cwa.h has them."""

from collections.abc import Iterator
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearlab.arrays import Floats, Ints
from wearlab.chunks import with_next
from wearlab.errors import WearlabError
from wearlab.read.devices import packing
from wearlab.read.devices.blocks import DAMAGED, TRUNCATED, Blocks, Faults, Header
from wearlab.read.source import Source
from wearlab.recording import STANDARD_GRAVITY
from wearlab.spans import runs

Sectors: TypeAlias = NDArray[Any]

_FIELDS: Any = {  # a type and an offset each, a form that NumPy's stubs lack
    "tag": ("S2", 0),
    "fraction": ("<u2", 4),
    "number": ("<u4", 10),
    "stamp": ("<u4", 14),
    "scales": ("<u2", 18),  # its low ten bits are the light
    "temperature": ("<u2", 20),
    "rate": ("u1", 24),
    "layout": ("u1", 25),
    "at": ("<i2", 26),
    "count": ("<u2", 28),
    "checksum": ("<u2", 510),
}
_SECTOR = np.dtype(_FIELDS)
# The maker advises the light's raw, logarithmic reading, as the case and the strap dim it.
_UNITS = {"temperature": "degC", "light": "counts"}
_HEADER_SECTORS = 2
_SAMPLE_WORDS = slice(15, 255)
_PACKED = 0x30
# A layout's high nibble counts the axes, and its low one the bytes of each; 0 packs three in four.
_PLACES = {_PACKED: 120, 0x32: 80, 0x62: 40}
_AX6 = 0x64
_CONTEXT = 8  # sectors to either side whose stamps bear on a sector's time
_JUMP_S, _JUMP_SHARE = 0.1, 0.1


class Axivity:
    """An AX3's or AX6's file. Its first valid sector says what all of them hold."""

    def __init__(self, source: Source, hardware: int) -> None:
        self.source = source
        first = next(self._sectors(Faults(), None), None)
        if first is None:
            raise WearlabError(f"{source.path} is an Axivity file without one sound block.")
        head = _heads(first)[0]
        self.layout = int(head["layout"])
        kinds = ("acceleration", "gyroscope")[: self.layout // _PACKED]
        model = "Axivity AX6" if hardware == _AX6 else "Axivity AX3"
        self.header = Header(model, float(_rate_hz(head["rate"])), kinds, None, _UNITS)

    @classmethod
    def of(cls, source: Source, head: bytes) -> Self | None:
        """Return the file if it is of this format."""
        is_known = head[2:4] == b"\xfc\x03" or head[1024:1028] == b"AX\xfc\x01"
        return cls(source, head[4]) if head[:2] == b"MD" and is_known and head[4:] else None

    def blocks(self, faults: Faults) -> Iterator[Blocks]:
        """Yield the valid sectors, timed by their own stamps and their neighbours'."""
        before = np.empty((0, _SECTOR.itemsize // 2), "<u2")
        for words, following in with_next(self._sectors(faults, self.layout)):
            after = before[:0] if following is None else following[:_CONTEXT]
            starts, periods = _timing(_heads(np.concatenate([before, words, after])))
            own, heads = slice(len(before), len(before) + len(words)), _heads(words)
            celsius = (heads["temperature"] & 0x3FF) * (75 / 256) - 50
            auxiliary = np.column_stack([celsius, heads["scales"] & 0x3FF])
            counts, values, no = (
                heads["count"].astype(int),
                self._values(words),
                np.zeros(len(words), bool),
            )
            yield Blocks(starts[own], periods[own], counts, values, no, auxiliary, no)
            before = words[-_CONTEXT:]

    def _sectors(self, faults: Faults, layout: int | None) -> Iterator[Ints]:
        """Yield the sectors that pass every check, as rows of 16-bit words."""
        places = np.zeros(256, int)
        for each in [layout] if layout else _PLACES:
            places[each] = _PLACES[each]
        for number, chunk in enumerate(packing.chunks(self.source, faults)):
            count, rest = divmod(len(chunk), _SECTOR.itemsize)
            faults[TRUNCATED] += rest
            words = np.frombuffer(chunk, "<u2", count * 256).reshape(count, 256)
            words = words[0 if number else _HEADER_SECTORS :]
            heads = _heads(words)
            is_valid = (heads["tag"] == b"AX") & (words.sum(axis=1, dtype=np.uint16) == 0)
            is_valid &= (heads["count"] <= places[heads["layout"]]) & (heads["rate"] & 15 > 0)
            is_valid &= np.isfinite(_seconds(heads["stamp"]))
            faults[DAMAGED] += int(np.count_nonzero(~is_valid))
            if (kept := is_valid & (heads["count"] > 0)).any():
                yield words if kept.all() else words[kept]

    def _values(self, words: Ints) -> Floats:
        scales = _heads(words)["scales"][:, None]
        samples = np.ascontiguousarray(words[:, _SAMPLE_WORDS])
        if self.layout == _PACKED:
            return _unpacked(samples.view("<i4"))
        counts = samples.view("<i2").reshape(len(words), _PLACES[self.layout], -1)
        units = [STANDARD_GRAVITY / 2.0 ** (8 + (scales >> 13))]
        if "gyroscope" in self.header.kinds:  # its axes come first; 0 stands for 2,000 deg/s
            code = scales >> 10 & 7
            units.insert(0, np.radians(8000 / 2.0 ** np.where(code, code, 2)) / 32768)
        values = np.empty((len(units), *counts.shape[:2], 3), np.float32)
        for sensor, unit in enumerate(units):
            for axis in range(3):
                own = counts[..., 3 * sensor + axis]
                np.multiply(own, unit.astype(np.float32), out=values[-1 - sensor, ..., axis])
        return values.transpose(1, 2, 0, 3)


def _heads(words: Ints) -> Sectors:
    return words.view(_SECTOR)[:, 0]


def _unpacked(packed: Ints) -> Floats:
    """Return samples that have ten bits an axis and two for a shared exponent."""
    exponents = packed >> 30 & 3
    values = np.empty((*packed.shape, 1, 3), np.float32)
    for axis in range(3):
        counts = packed << (22 - 10 * axis)
        counts >>= 22
        counts <<= exponents
        np.multiply(counts, STANDARD_GRAVITY / 256, out=values[..., 0, axis], dtype=np.float32)
    return values


def _rate_hz(code: Ints) -> Floats:
    return 3200 / 2.0 ** (15 - (code & 15))


def _seconds(stamps: Ints) -> Floats:
    """Return packed dates as seconds since 1970, and NaN for those that no calendar has."""
    fields = [(26, 63), (22, 15), (17, 31), (12, 31), (6, 63), (0, 63)]
    whole = stamps.astype(np.int64)
    year, month, day, hour, minute, second = (whole >> shift & mask for shift, mask in fields)
    months = ((year + 30) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + day - 1
    is_real = (month > 0) & (month < 13) & (day > 0) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_real, days * 86_400 + hour * 3600 + minute * 60 + second, np.nan)


def _timing(heads: Sectors) -> tuple[Floats, Floats]:
    """Return each sector's start and period. A stamp dates one sample, and the rest lie between.

    Where a stamp has a fraction of a second, the device has moved that sample back by as much,
    for the sake of readers that know only whole seconds.
    """
    rates, counts = _rate_hz(heads["rate"]), heads["count"]
    fractions = np.where(heads["fraction"] >> 15, (heads["fraction"] & 0x7FFF) / 32768, 0)
    lengths = counts / rates
    due = np.cumsum(lengths) - lengths  # on a clock that keeps the nominal rate
    dated = due + (heads["at"] + np.floor(fractions * rates)) / rates
    leads = _seconds(heads["stamp"]) + fractions - dated
    jumps = np.abs(np.diff(leads)) > _JUMP_S + _JUMP_SHARE * lengths[1:]
    starts, ends = due.copy(), due + lengths
    for run in runs(jumps | (np.diff(heads["number"]) != 1), len(heads)):
        anchors = np.maximum.accumulate(dated[run])
        starts[run] += np.interp(starts[run], anchors, leads[run])
        ends[run] += np.interp(ends[run], anchors, leads[run])
    return starts, np.clip(ends - starts, lengths / 2, lengths * 2) / counts
