"""Statistics of each channel over each tick, computed for many windows at once.

A group of windows is copied into memory that stays in the processor's cache, and all statistics
share that copy, one ordering of it and one set of sums.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import isqrt
from typing import Annotated, Literal

import numpy as np
from annotated_types import Len

from wearlab.arrays import Count, Floats, Ints, Margin
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

Statistic = Literal[
    "mean", "std", "min", "median", "max", "range", "sum", "variance", "skew", "kurtosis"
]

_BATCH_VALUES = 1 << 17
_LONG_SAMPLES = 400  # from here on, slicing beats indexing, and selecting a rank beats sorting
_ROUNDING = 1e-14  # a spread below this fraction of the mean is no signal

_VERY_LONG_SAMPLES = 4000
_PROBE_STEP = 37  # a prime, so that it seldom falls in step with a periodic signal


@dataclass(kw_only=True)
class Statistics(Storable):
    """Statistics of each channel over each tick, as columns `<stream>_<channel>_<statistic>`.

    Missing samples are left out; a tick without samples gives NaN. `std` and `variance` are the
    population's, `kurtosis` is the excess, and a constant signal has skew and kurtosis 0.

    Attributes:
        streams: Which streams; all of them if None.
        statistics: Any of mean, std, min, median, max, range, sum, variance, skew and kurtosis.
        margin_s: How far to look on either side of the tick, within the clip.
        min_samples: A tick in which the stream has fewer samples gives NaN.
    """

    streams: list[str] | None = None
    statistics: Annotated[list[Statistic], Len(1, 100)] = field(
        default_factory=lambda: ["mean", "std", "min", "median", "max"]
    )
    margin_s: Margin = 0.0
    min_samples: Count = 1

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the statistics of every channel of the streams."""
        streams = {name: clip.stream(name) for name in self.streams or sorted(clip.streams)}
        suffix = f"_within_{self.margin_s:g}s" if self.margin_s else ""
        names = [
            f"{name}_{channel}_{statistic}{suffix}"
            for name, stream in streams.items()
            for channel in stream.channels
            for statistic in self.statistics
        ]
        values, first = np.empty((len(ticks), len(names))), 0
        for stream in streams.values():
            stop = first + len(stream.channels) * len(self.statistics)
            self._fill(values[:, first:stop], stream, ticks)
            first = stop
        return values, names

    def _fill(self, columns: Floats, stream: Stream, ticks: Ticks) -> None:
        firsts, stops = ticks.samples(stream.times, self.margin_s)
        with np.errstate(invalid="ignore", divide="ignore"):
            for which, summary in _summarise(stream.values, firsts, stops - firsts):
                results = np.empty((len(which), len(stream.channels), len(self.statistics)))
                for position, statistic in enumerate(self.statistics):
                    results[..., position] = getattr(summary, statistic)
                columns[which] = results.reshape(len(which), -1)
        columns[stops - firsts < self.min_samples] = np.nan


class Summary:
    """Statistics of some windows, each an array of windows by channels, computed on demand.

    Moments come from the samples less the window's minimum. An offset therefore costs
    no precision, a constant signal gives exact zeros, and because that least sample is itself
    part of each central moment, cancellation loses at most as many digits as the count has.

    Args:
        samples: Windows by channels by samples, NaN where missing; it gets reordered.
        scratch: Room for two more such arrays.
    """

    def __init__(self, samples: Floats, scratch: Floats) -> None:
        self._samples, self._scratch, self._length = samples, scratch, samples.shape[2]
        self._sorted = self._length < _LONG_SAMPLES
        if self._sorted:
            samples.sort()  # NaN sorts last
        self._complete = not np.isnan(samples[..., -1] if self._sorted else samples).any()

    @cached_property
    def min(self) -> Floats:
        """The least sample."""
        return self._samples[..., 0].copy() if self._sorted else np.fmin.reduce(self._samples, 2)

    @cached_property
    def max(self) -> Floats:
        """The greatest sample."""
        if self._sorted:
            return self._ranked(self._count - 1)
        return np.fmax.reduce(self._samples, axis=2)

    @property
    def range(self) -> Floats:
        """The greatest sample less the least."""
        return self.max - self.min

    @property
    def median(self) -> Floats:
        """The middle sample, or the mean of the two middle ones."""
        if not self._sorted and self._complete:
            return medians(self._samples)
        if not self._sorted:
            self._samples.sort()
        return (self._ranked((self._count - 1) // 2) + self._ranked(self._count // 2)) / 2

    @cached_property
    def mean(self) -> Floats:
        """The arithmetic mean."""
        return self.min + self._shifted_mean

    @property
    def sum(self) -> Floats:
        """The sum."""
        return self.mean * self._count

    @cached_property
    def variance(self) -> Floats:
        """The population's variance."""
        return self._mean_product(self._shifted, self._shifted) - self._shifted_mean**2

    @property
    def std(self) -> Floats:
        """The population's standard deviation."""
        return np.sqrt(self.variance)

    @property
    def skew(self) -> Floats:
        """The third standardised moment."""
        return self._unless_constant(self._third / (self.variance * self.std))

    @property
    def kurtosis(self) -> Floats:
        """The fourth standardised moment, less the 3 of a normal distribution."""
        offset = self._shifted_mean
        shift = offset * (4 * self._third + offset * (6 * self.variance + offset * offset))
        fourth = self._mean_product(self._squares, self._squares) - shift
        return self._unless_constant(fourth / self.variance**2 - 3)

    @cached_property
    def _count(self) -> Ints | int:
        if self._complete:
            return self._length
        missing = np.isnan(self._samples)
        if self._sorted:
            return np.where(missing[..., -1], missing.argmax(axis=2), self._length)
        return self._length - missing.sum(axis=2)

    @cached_property
    def _shifted(self) -> Floats:
        shifted = np.subtract(self._samples, self.min[..., None], out=self._scratch[0])
        if not self._complete:
            np.copyto(shifted, 0, where=np.isnan(shifted))
        return shifted

    @cached_property
    def _shifted_mean(self) -> Floats:
        return np.einsum("wcs->wc", self._shifted) / self._count

    @cached_property
    def _squares(self) -> Floats:
        return np.square(self._shifted, out=self._scratch[1])

    @cached_property
    def _third(self) -> Floats:
        shift = self._shifted_mean * (3 * self.variance + self._shifted_mean**2)
        return self._mean_product(self._squares, self._shifted) - shift

    def _mean_product(self, one: Floats, other: Floats) -> Floats:
        return np.einsum("wcs,wcs->wc", one, other) / self._count

    def _ranked(self, ranks: Ints | int) -> Floats:
        if isinstance(ranks, int):
            return self._samples[..., ranks]
        firsts = np.arange(0, self._samples.size, self._length).reshape(ranks.shape)
        return self._samples.take(firsts + np.maximum(ranks, 0))

    def _unless_constant(self, shape: Floats) -> Floats:
        return np.where(self.variance <= (_ROUNDING * self.mean) ** 2, 0, shape)


def _summarise(values: Floats, firsts: Ints, lengths: Ints) -> Iterator[tuple[Ints, Summary]]:
    """Yield the positions of some windows, and their summary, which lasts until the next one.

    A window is `lengths` rows of `values` from `firsts` on. Empty windows are in no group.
    """
    filled, channels = np.flatnonzero(lengths > 0), values.shape[1]
    if not len(filled) or not channels:
        return
    if lengths[filled].min() < _LONG_SAMPLES:  # or else `take` would do this for each group
        values = np.ascontiguousarray(values, float)
    widest = int(lengths.max()) * channels
    size = min(max(1, _BATCH_VALUES // widest), len(filled))
    if size < len(filled):  # Windows of like length need little padding.
        filled = filled[np.argsort(lengths[filled], kind="stable")]
    # All groups share this, since fresh pages from the system cost more than the arithmetic.
    memory = np.empty((3, size * widest))
    for first in range(0, len(filled), size):
        which = filled[first : first + size]
        shape = len(which), channels, int(lengths[which].max())
        room = memory[:, : shape[0] * shape[1] * shape[2]].reshape(3, *shape)
        _gather(values, firsts[which], lengths[which], room[0], room[1])
        yield which, Summary(room[0], room[1:])


def _gather(values: Floats, firsts: Ints, lengths: Ints, out: Floats, scratch: Floats) -> None:
    """Fill `out`, which is windows by channels by samples, and pad it with NaN."""
    count, channels, longest = out.shape
    if longest >= _LONG_SAMPLES:
        for window, first, length in zip(out, firsts.tolist(), lengths.tolist(), strict=True):
            window[:, :length], window[:, length:] = values[first : first + length].T, np.nan
    else:
        offsets, rows = np.arange(longest), scratch.reshape(count, longest, channels)
        values.take(firsts[:, None] + offsets, axis=0, out=rows, mode="clip")
        if lengths.min() < longest:
            rows[offsets >= lengths[:, None]] = np.nan
        out[...] = rows.mT


def medians(samples: Floats) -> Floats:
    """Return the medians over the last axis of `samples`, which has no NaN and gets reordered.

    NumPy's vectorised selection is six times slower on some processors (AMD's Zen 4) than on
    others. So a very long window is first narrowed to the samples near its middle (Floyd and Rivest
    1975) by comparisons, which are quick everywhere.
    """
    length = samples.shape[-1]
    if length < _VERY_LONG_SAMPLES:
        return _select(samples, length, skipped=0)
    probes = np.sort(samples[..., ::_PROBE_STEP])
    middle = probes.shape[-1] // 2
    reach = 3 * isqrt(probes.shape[-1]) // 2  # three standard errors of the median's rank
    lows, highs = probes[..., middle - reach], probes[..., middle + reach]
    found = np.empty(lows.shape)
    for at in np.ndindex(found.shape):
        found[at] = _narrowed(samples[at], float(lows[at]), float(highs[at]))
    return found


def _narrowed(window: Floats, low: float, high: float) -> Floats:
    """Return the median, quickly if it lies between `low` and `high`."""
    below, length = window < low, len(window)
    skipped, near = int(np.count_nonzero(below)), window.compress(~below & (window <= high))
    if skipped <= (length - 1) // 2 and length // 2 < skipped + len(near):
        return _select(near, length, skipped)
    return _select(window, length, skipped=0)


def _select(samples: Floats, length: int, skipped: int) -> Floats:
    """Return the median of `length` samples, of which the least `skipped` are not given."""
    middle = length // 2 - skipped
    samples.partition(middle)  # NumPy vectorises one rank, but not two
    lower = samples[..., : middle + length % 2].max(axis=-1)
    return (lower + samples[..., middle]) / 2
