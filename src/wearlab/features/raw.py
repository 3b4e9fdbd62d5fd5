"""The signal itself as features: its latest value, a grid, a window, and lagged copies."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from annotated_types import MaxLen

from wearlab.arrays import Floats, Hertz, Names, NonNegative, Positive, Seconds, Size
from wearlab.errors import WearlabError
from wearlab.parts import Columns, Extractor
from wearlab.recording import Recording, Stream, first_samples
from wearlab.sites import kind_of
from wearlab.store import Storable
from wearlab.table import Ticks, matching

_NO_STREAM = Stream(np.empty(0), np.empty((0, 3)))

_MAX_COPIES = 50_000

_SAME_RATE = 1.05
_MAX_SAMPLES = 100_000  # of one channel in a window
_CHUNK_SAMPLES = 1 << 13


@dataclass(kw_only=True)
class Latest(Storable):
    """The signal as it is, for ticks that are about as short as a sample.

    Attributes:
        streams: Which streams; one that is missing gives NaN.
    """

    streams: Names

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the `tick_means` of every channel."""
        groups, names = [], []
        for name in self.streams:
            stream = clip.streams.get(name, _NO_STREAM)
            groups.append(tick_means(stream.times, stream.values, ticks))
            names += [f"{name}_{channel}" for channel in stream.channels]
        return np.hstack(groups), names


def tick_means(times: Floats, values: Floats, ticks: Ticks) -> Floats:
    """Return the mean of each tick's samples, or else the last sample before it.

    Args:
        times: The samples' times, in order.
        values: Samples by channels.
        ticks: The spans to average over.
    """
    first, stop = ticks.samples(times)
    first = np.minimum(first, np.maximum(stop - 1, 0))
    sums = np.vstack([np.zeros(values.shape[1]), np.nancumsum(values, axis=0)])
    return (sums[stop] - sums[first]) / np.where(stop > first, stop - first, np.nan)[:, None]


@dataclass(kw_only=True)
class Grid(Storable):
    """Each channel's mean in equal cells of each tick: the input of a network.

    The column `acceleration_x@0.3` is the cell that starts 0.3 of the way through the tick. A
    cell without a sample is NaN, unless it lies in a gap that is bridged.

    Attributes:
        streams: Which streams; all of them if None.
        channels: Which channels of each stream; all of them if None.
        points: How many cells a tick.
        bridge_s: Interpolate between samples that are at most so far apart.
        compress: Give `asinh(value / compress)`: linear below this size and logarithmic above,
            which tames speeds and other values with long tails.
    """

    streams: list[str] | None = None
    channels: list[str] | None = None
    points: Size = 10
    bridge_s: NonNegative = 0.5
    compress: Positive | None = None

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the cells of every channel, a channel's side by side."""
        fractions = np.arange(self.points + 1) / self.points
        edges = ticks.starts[:, None] + (ticks.ends - ticks.starts)[:, None] * fractions
        groups, names = [], []
        for name in self.streams or sorted(clip.streams):
            stream = clip.stream(name)
            for channel in self.channels or stream.channels:
                values = stream.values[:, stream.position(channel)]
                known = np.isfinite(values)
                groups.append(self._cells(stream.times[known], values[known], edges))
                names += [f"{name}_{channel}@{fraction:.4g}" for fraction in fractions[:-1]]
        cells = np.hstack(groups)
        return np.arcsinh(cells / self.compress) if self.compress else cells, names

    def _cells(self, times: Floats, values: Floats, edges: Floats) -> Floats:
        centres = (edges[:, :-1] + edges[:, 1:]) / 2
        if not len(times):
            return np.full(centres.shape, np.nan)
        bounds = first_samples(times, edges)
        counts = np.diff(bounds)
        sums = np.diff(np.concatenate([[0], np.cumsum(values, dtype=float)])[bounds])
        gaps_s = np.diff(times, prepend=-np.inf, append=np.inf)[bounds[:, :-1]]
        bridged = np.where(gaps_s <= self.bridge_s, np.interp(centres, times, values), np.nan)
        return np.where(counts > 0, sums / np.maximum(counts, 1), bridged)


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
        if not 1 <= self.samples <= _MAX_SAMPLES:
            raise WearlabError(f"length_s times rate_hz must be from 1 to {_MAX_SAMPLES}.")

    @property
    def samples(self) -> int:
        """How many samples of each channel a window has."""
        return round(self.length_s * self.rate_hz)

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the samples of every channel, a channel's side by side."""
        chunks = []
        for joined in self.end_to_end(clip, ticks):
            values = np.hstack([each.values for each in joined.streams.values()], dtype=np.float32)
            chunks.append(values.reshape(-1, self.samples, values.shape[1]).mT)
        names = [
            f"{channel}@{sample}"
            for channel in self.channels(clip)
            for sample in range(self.samples)
        ]
        return np.concatenate(chunks).reshape(len(ticks), -1), names

    def channels(self, clip: Recording) -> list[str]:
        """Return the names `<stream>_<channel>`, in the windows' order."""
        streams = self._streams(clip).items()
        return [f"{name}_{channel}" for name, stream in streams for channel in stream.channels]

    def end_to_end(self, clip: Recording, ticks: Ticks) -> Iterator[Recording]:
        """Yield a few windows at a time, as one recording; NaN where a stream has no sample."""
        streams = self._streams(clip)
        margins_s = (self.length_s - (ticks.ends - ticks.starts)) / 2
        starts = ticks.starts - np.round(margins_s * self.rate_hz) / self.rate_hz
        size = max(_CHUNK_SAMPLES // self.samples, 1)
        for chunk in np.split(starts, range(size, len(starts), size)):
            times = np.arange(len(chunk) * self.samples) / self.rate_hz
            joined = {
                name: replace(
                    each,
                    times=times,
                    values=self._resampled(name, each, chunk).reshape(len(times), -1),
                    rate_hz=self.rate_hz,
                )
                for name, each in streams.items()
            }
            yield Recording(clip.name, joined, 0.0, len(times) / self.rate_hz)

    def _streams(self, clip: Recording) -> dict[str, Stream]:
        return {name: clip.stream(name) for name in self.streams or sorted(clip.streams)}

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


@dataclass(kw_only=True)
class Shifted(Storable):
    """An extractor's columns, followed by copies `<column>_lag<n>` and `<column>_lead<n>`.

    A copy is NaN where it would reach past the clip's edge.

    Attributes:
        source: The extractor.
        lags: How many ticks earlier each copy is from.
        leads: How many ticks later each copy is from.
        columns: Shell-style patterns for the columns to copy.
    """

    source: Extractor
    lags: Annotated[list[Size], MaxLen(1000)]
    leads: Annotated[list[Size], MaxLen(1000)]
    columns: list[str] = field(default_factory=lambda: ["*"])

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the source's columns and their copies."""
        values, names = self.source.extract(clip, ticks)
        if not (chosen := np.flatnonzero(matching(names, self.columns)).tolist()):
            raise WearlabError(f"columns {self.columns} fit none of {names[0]} to {names[-1]}.")
        shifts = {f"lag{n}": -n for n in self.lags} | {f"lead{n}": n for n in self.leads}
        if len(shifts) * len(chosen) > _MAX_COPIES:
            raise WearlabError(f"Lags and leads may add {_MAX_COPIES} columns at most.")
        reach = max(map(abs, shifts.values()), default=0)
        padded = np.full((len(ticks) + 2 * reach, len(chosen)), np.nan, np.float32)
        padded[reach : reach + len(ticks)] = values[:, chosen]
        copies = [padded[reach + shift :][: len(ticks)] for shift in shifts.values()]
        copy_names = [f"{names[position]}_{suffix}" for suffix in shifts for position in chosen]
        return np.hstack([values, *copies], dtype=np.float32), names + copy_names
