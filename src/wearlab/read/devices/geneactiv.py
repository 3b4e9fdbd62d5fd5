"""GENEActiv's .bin files: lines of settings, then pages of 300 samples in hexadecimal."""

import binascii
import re
from collections.abc import Iterator
from datetime import UTC, datetime
from statistics import mode
from typing import NamedTuple, Self

import numpy as np

from wearlab.chunks import with_next
from wearlab.errors import WearlabError
from wearlab.read import limits
from wearlab.read.devices import packing
from wearlab.read.devices.blocks import (
    DAMAGED,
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
from wearlab.recording import AXES, STANDARD_GRAVITY

_PLACES, _SAMPLE_BYTES = 300, 6
_DIGITS = 2 * _PLACES * _SAMPLE_BYTES
_PAGE_BYTES = _DIGITS + 210
_MARK = b"Page Time:"
_PAGE_HEAD = re.compile(
    rb"(\d{4})-(\d\d?)-(\d\d?) (\d\d?):(\d\d):(\d\d)[:.](\d{3})\r?\n"
    rb"(?:(?:.{0,80}\n){0,2}?Temperature:(?P<celsius>.{1,20})\n)?"
    rb"(?:.{0,80}\n){0,8}?Measurement Frequency:(?P<rate>.{1,20})\n"
)
_UNITS = {"temperature": "degC", "light": "lux"}
_LIGHT_STRIDE = 10  # a page's light is the mean of every tenth sample's
_GAINS = (12_800, 51_200)  # half and twice the nominal one, in hundredths of a count for 1 g


class _Page(NamedTuple):
    start: float
    rate: bytes
    celsius: bytes
    samples: bytes


class Geneactiv:
    """A GENEActiv's file, with the maker's calibration applied."""

    def __init__(self, source: Source, head: bytes) -> None:
        self.source, settings = source, settings_in(head.partition(_MARK)[0])
        self.gains = [number_in(settings.get(f"{axis} gain", "")) for axis in AXES]
        self.offsets = [number_in(settings.get(f"{axis} offset", "")) for axis in AXES]
        lux, volts = (number_in(settings.get(name, "")) for name in ("Lux", "Volts"))
        self.lux = lux / volts if volts else np.nan  # of one count
        self.claimed = number_in(settings.get("Number of Pages", ""))
        for axis, gain, offset in zip(AXES, self.gains, self.offsets, strict=True):
            if not (_GAINS[0] <= gain <= _GAINS[1] and abs(offset) <= _GAINS[0]):
                raise WearlabError(
                    f"{source.path}: the header's '{axis} gain' or '{axis} offset' is missing or "
                    "damaged, so the samples have no scale. Extract the file from the device anew."
                )
        if not (pages := next(self._pages(Faults()), None)):
            raise WearlabError(f"{source.path} is a GENEActiv file without one whole page.")
        rate_hz = number_in(mode(page.rate for page in pages).decode("latin-1").strip())
        if not limits.RATES_HZ[0] <= rate_hz <= limits.RATES_HZ[1]:
            raise WearlabError(f"{source.path}: a rate of {rate_hz:g} Hz cannot be right.")
        zone = zone_in(settings.get("Time Zone", ""))
        self.header = Header("GENEActiv", rate_hz, ("acceleration",), zone, _UNITS)

    @classmethod
    def of(cls, source: Source, head: bytes) -> Self | None:
        """Return the file if it is of this format."""
        return cls(source, head) if b"Device Identity" in head[:20] else None

    def blocks(self, faults: Faults) -> Iterator[Blocks]:
        """Yield the whole pages."""
        rate_hz, found = _unrounded(self.header.rate_hz), 0
        for pages in self._pages(faults):
            rows = np.frombuffer(b"".join(page.samples for page in pages), np.uint8)
            rows = rows.reshape(len(pages), _PLACES, _SAMPLE_BYTES)
            values = np.empty((len(pages), _PLACES, 3), np.float32)
            for axis, (gain, offset) in enumerate(zip(self.gains, self.offsets, strict=True)):
                counts = twelve_bits(rows, 12 * axis) - np.float32(offset / 100)
                np.multiply(counts, 100 * STANDARD_GRAVITY / gain, out=values[..., axis])
            found += len(pages)
            light = twelve_bits(rows[:, ::_LIGHT_STRIDE], 36) >> 2 & 0x3FF
            known = {text: number_in(text.decode("latin-1")) for text in {e.celsius for e in pages}}
            celsius = [known[page.celsius] for page in pages]
            auxiliary = np.column_stack([celsius, light.mean(axis=1) * self.lux])
            yield Blocks.full(np.array([page.start for page in pages]), rate_hz, values, auxiliary)
        if self.claimed > found + faults[DAMAGED] and not faults[TRUNCATED]:
            faults["missing_pages"] += int(self.claimed) - found - faults[DAMAGED]

    def _pages(self, faults: Faults) -> Iterator[list[_Page]]:
        rest = b""
        for chunk, following in with_next(packing.chunks(self.source, faults)):
            content, pages = rest + chunk, []
            edges = [found.end() for found in re.finditer(_MARK, content)]
            faults[DAMAGED] += (edges[0] if edges else len(content)) // _PAGE_BYTES
            rest = content[-len(_MARK) :]
            stops = [*edges[1:], len(content)]
            if following and edges and len(content) - edges[-1] < packing.CHUNK_BYTES:
                rest = content[edges.pop() - len(_MARK) :]
            for first, stop in zip(edges, stops, strict=False):
                if page := _page(content, first):
                    pages.append(page)
                else:
                    is_truncated = stop == len(content) and stop - first < _PAGE_BYTES
                    faults[TRUNCATED if is_truncated else DAMAGED] += 1
                if stop - first > 2 * _DIGITS:  # pages whose own mark is damaged
                    faults[DAMAGED] += round((stop - first) / _PAGE_BYTES) - 1
            if pages:
                yield pages


def _page(content: bytes, first: int) -> _Page | None:
    if not (head := _PAGE_HEAD.match(content, first)):
        return None
    stop = head.end() + _DIGITS
    if stop > len(content) or content[stop : stop + 1] not in b"\r\n":
        return None
    year, month, day, hour, minute, second, milliseconds = map(int, head.groups()[:7])
    try:
        start = datetime(year, month, day, hour, minute, second, 1000 * milliseconds, UTC)
        samples = binascii.unhexlify(content[head.end() : stop])
        return _Page(start.timestamp(), head["rate"], head["celsius"] or b"", samples)
    except ValueError:
        return None


def _unrounded(rate_hz: float) -> float:
    """Return the rate behind one such as 85.7 Hz, at which a page takes just 3.5 s."""
    page_s = round(2 * _PLACES / rate_hz) / 2
    return _PLACES / page_s if abs(page_s * rate_hz / _PLACES - 1) < 1e-3 else rate_hz
