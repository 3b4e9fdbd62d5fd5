"""The signal itself as features, for ticks that are about as short as a sample."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats, Names
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

_NO_STREAM = Stream(np.empty(0), np.empty((0, 3)))


@dataclass(kw_only=True)
class Latest(Storable):
    """The values of `streams` in each tick, as they are; NaN for a stream that is missing."""

    streams: Names

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the `tick_means` of every channel."""
        blocks, names = [], []
        for name in self.streams:
            stream = clip.streams.get(name, _NO_STREAM)
            blocks.append(tick_means(stream.times, stream.values, ticks))
            names += [f"{name}_{channel}" for channel in stream.channels]
        return np.hstack(blocks), names


def tick_means(times: Floats, values: Floats, ticks: Ticks) -> Floats:
    """Return the mean of each tick's samples, or else the last sample before it."""
    first, stop = ticks.samples(times)
    first = np.minimum(first, np.maximum(stop - 1, 0))
    sums = np.vstack([np.zeros(values.shape[1]), np.nancumsum(values, axis=0)])
    return (sums[stop] - sums[first]) / np.where(stop > first, stop - first, np.nan)[:, None]
