"""Streams laid on an even grid within each tick: the input of a network."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, NonNegative, Positive, Size
from wearlab.parts import Columns
from wearlab.recording import Recording, first_samples
from wearlab.store import Storable
from wearlab.table import Ticks


@dataclass(kw_only=True)
class Grid(Storable):
    """Cuts each tick into equal cells, and gives each channel's mean in each cell.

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
        shares = np.arange(self.points + 1) / self.points
        edges = ticks.starts[:, None] + (ticks.ends - ticks.starts)[:, None] * shares
        blocks, names = [], []
        for name in self.streams or sorted(clip.streams):
            stream = clip.stream(name)
            for channel in self.channels or stream.channels:
                values = stream.values[:, stream.position(channel)]
                known = np.isfinite(values)
                blocks.append(self._cells(stream.times[known], values[known], edges))
                names += [f"{name}_{channel}@{share:.4g}" for share in shares[:-1]]
        cells = np.hstack(blocks)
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
