"""Bare windows: each tick's own samples, and features that know nothing but those."""

import math
from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Hertz, Seconds
from wearlab.errors import WearlabError
from wearlab.features.windows import column_names
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream, first_samples
from wearlab.sites import kind_of
from wearlab.store import Storable
from wearlab.table import Ticks

_SAME_RATE = 1.05
_MOST_SAMPLES = 100_000  # of one channel in a window
_CHUNK_SAMPLES = 1 << 15


@dataclass(kw_only=True)
class RawWindows(Storable):
    """Every channel's samples in a window centred on each tick: the input of a network.

    The column `acceleration_x@7` is the window's eighth sample. Each window is resampled from its
    own samples alone. Where it reaches past the recording, the first or last sample is repeated.

    Attributes:
        length_s: How long a window is.
        rate_hz: The rate of its samples.
        streams: Which streams; all of them if None.
    """

    length_s: Seconds = 3.0
    rate_hz: Hertz = 50.0
    streams: list[str] | None = None

    def __post_init__(self) -> None:
        if not 1 <= self.samples <= _MOST_SAMPLES:
            raise WearlabError(f"length_s times rate_hz must be from 1 to {_MOST_SAMPLES}.")

    @property
    def samples(self) -> int:
        """How many samples of each channel a window has."""
        return round(self.length_s * self.rate_hz)

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the samples of every channel, a channel's side by side."""
        windows, channels = self.cut(clip, ticks)
        names = [f"{channel}@{sample}" for channel in channels for sample in range(self.samples)]
        return windows.reshape(len(ticks), len(names)), names

    def cut(self, clip: Recording, ticks: Ticks) -> tuple[Floats, list[str]]:
        """Return ticks by channels by samples, NaN where a stream has none, and the channels."""
        streams = {name: clip.stream(name) for name in self.streams or sorted(clip.streams)}
        channels = [
            column for name, s in streams.items() for column in column_names((name,), s.channels)
        ]
        margins_s = (self.length_s - (ticks.ends - ticks.starts)) / 2
        starts = ticks.starts - np.round(margins_s * self.rate_hz) / self.rate_hz
        windows = np.empty((len(ticks), len(channels), self.samples), np.float32)
        size = max(_CHUNK_SAMPLES // self.samples, 1)
        for chunk in (slice(first, first + size) for first in range(0, len(ticks), size)):
            each = [self._resampled(name, s, starts[chunk]) for name, s in streams.items()]
            windows[chunk] = np.concatenate(each, axis=2).swapaxes(1, 2)
        return windows, channels

    def _resampled(self, name: str, stream: Stream, starts: Floats) -> Floats:
        """Return windows by samples by channels: linear interpolation, averaged if it is faster."""
        stream = stream.between(starts[0], starts[-1] + self.length_s)
        if not len(stream):
            return np.full((len(starts), self.samples, len(stream.channels)), np.nan)
        wraps = kind_of(name) == "orientation"  # so take the nearest sample
        factor = 1 if wraps else math.ceil((stream.rate_hz or 1) / self.rate_hz / _SAME_RATE)
        offsets_s = (np.arange(self.samples * factor) - (factor - 1) / 2) / (factor * self.rate_hz)
        first, stop = first_samples(stream.times, [starts, starts + self.length_s])[..., None]
        places = np.interp(starts[:, None] + offsets_s, stream.times, np.arange(len(stream)))
        places = np.clip(places.round(0 if wraps else 4), first, stop - 1)
        earlier, later = (
            stream.values.take(rounded(places).astype(int), axis=0)
            for rounded in (np.floor, np.ceil)
        )
        values: Floats = earlier + (places % 1)[..., None] * (later - earlier)
        values[(stop == first)[:, 0]] = np.nan
        return values.reshape(len(starts), self.samples, factor, -1).mean(axis=2)
