"""The envelope of a signal of any length, in bounded memory, for plotting."""

import math

import numpy as np

from wearlab.arrays import Floats, Ints

CLOSE_UP_S = 12.0
_MAX_BINS = 1 << 15


class Trace:
    """The least and greatest value in bins of time, which widen as the recording grows.

    Attributes:
        close_up: The times and values of a few seconds in which it moves steadily and most.
    """

    def __init__(self) -> None:
        self._start, self._bin_s = 0.0, 1 / 256
        self._extremes = np.full((2, 0), np.nan, np.float32)
        self.close_up: tuple[Floats, Floats] = np.empty(0), np.empty(0)
        self._intensity = -1.0

    def add(self, times: Floats, values: Floats) -> None:
        """Take in samples that are in order of time."""
        if not len(times):
            return
        if not self._extremes.size:
            self._start = float(times[0])
        while times[-1] - self._start >= self._bin_s * _MAX_BINS:
            pairs = self._padded(self._extremes.shape[1] + self._extremes.shape[1] % 2)
            self._extremes = np.array(
                [np.fmin(*pairs[0].reshape(-1, 2).T), np.fmax(*pairs[1].reshape(-1, 2).T)]
            )
            self._bin_s *= 2
        bins, own = _binned(times, values, values, self._start, self._bin_s)
        self._extremes = known = self._padded(max(self._extremes.shape[1], bins[-1] + 1))
        known[:, bins] = np.fmin(known[0, bins], own[0]), np.fmax(known[1, bins], own[1])
        self._look_closer(times, values)

    def envelope(self, start: float, end: float, columns: int) -> tuple[Floats, Floats, Floats]:
        """Return the middle, the least and the greatest value of each column that has samples."""
        times = self._start + (np.arange(self._extremes.shape[1]) + 0.5) * self._bin_s
        shown = (start <= times) & (times < end) & ~np.isnan(self._extremes[0])
        if not shown.any():
            return np.empty(0), np.empty(0), np.empty(0)
        width_s = (end - start) / columns
        lows, highs = self._extremes[:, shown]
        bins, (lows, highs) = _binned(times[shown], lows, highs, start, width_s)
        return start + (bins + 0.5) * width_s, lows, highs

    def _padded(self, length: int) -> Floats:
        more = length - self._extremes.shape[1]
        return np.pad(self._extremes, ((0, 0), (0, more)), constant_values=np.nan)

    def _look_closer(self, times: Floats, values: Floats) -> None:
        seconds, (lows, highs) = _binned(times, values, values, times[0], 1.0)
        ranges = np.zeros(math.ceil((seconds[-1] + 1) / CLOSE_UP_S) * round(CLOSE_UP_S))
        ranges[seconds] = highs - lows
        intensities = np.quantile(ranges.reshape(-1, round(CLOSE_UP_S)), 0.25, axis=1)
        if intensities.max() > self._intensity:
            begin = times[0] + intensities.argmax() * CLOSE_UP_S
            rows = slice(*times.searchsorted([begin, begin + CLOSE_UP_S]))
            self.close_up, self._intensity = (
                (times[rows].copy(), values[rows].copy()),
                intensities.max(),
            )


def _binned(
    times: Floats, lows: Floats, highs: Floats, start: float, width_s: float
) -> tuple[Ints, Floats]:
    """Return the numbers of the bins that have samples, and two rows of their extremes."""
    numbers = ((times - start) / width_s).astype(int).clip(0)
    firsts = np.flatnonzero(np.diff(numbers, prepend=-1))
    extremes = np.fmin.reduceat(lows, firsts), np.fmax.reduceat(highs, firsts)
    return numbers[firsts], np.array(extremes)
