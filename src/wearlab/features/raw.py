"""The signal itself as features: its latest value, a grid within each tick, and lagged copies."""

from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from annotated_types import MaxLen

from wearlab.arrays import Floats, Names, NonNegative, Positive, Size
from wearlab.errors import WearlabError
from wearlab.parts import Columns, Extractor
from wearlab.recording import Recording, Stream, first_samples
from wearlab.store import Storable
from wearlab.table import Ticks, matching

_NO_STREAM = Stream(np.empty(0), np.empty((0, 3)))

_MAX_COPIES = 50_000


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
