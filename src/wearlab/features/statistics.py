"""Statistics of each channel over each tick."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from wearlab.arrays import Floats, Ints, NonNegative
from wearlab.parts import Columns
from wearlab.recording import TIME_TOLERANCE_S, Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

Statistic = Literal[
    "mean", "std", "min", "median", "max", "range", "sum", "variance", "skew", "kurtosis"
]

_BATCH_VALUES = 1 << 17  # keeps a batch of windows in the processor's cache


@dataclass(kw_only=True)
class Statistics(Storable):
    """Columns `<stream>_<channel>_<statistic>`.

    Missing samples are left out; a tick without samples gives NaN. `std` and `variance` are the
    population's, `kurtosis` is the excess, and a constant signal has skew and kurtosis 0.

    Attributes:
        streams: Which streams; all of them if None.
        margin_s: How far to look on either side of the tick, within the clip.
    """

    streams: list[str] | None = None
    statistics: list[Statistic] = field(
        default_factory=lambda: ["mean", "std", "min", "median", "max"]
    )
    margin_s: NonNegative = 0.0

    def extract(self, clip: Recording, ticks: Ticks) -> Columns:
        """Return the statistics of every channel of the streams."""
        windows = Ticks(ticks.starts - self.margin_s, ticks.ends + self.margin_s)
        streams = {name: clip.stream(name) for name in self.streams or sorted(clip.streams)}
        suffix = f"_within_{self.margin_s:g}s" if self.margin_s else ""
        names = [
            f"{name}_{channel}_{statistic}{suffix}"
            for name, stream in streams.items()
            for channel in stream.channels
            for statistic in self.statistics
        ]
        blocks = [window_statistics(each, windows, self.statistics) for each in streams.values()]
        return np.concatenate(blocks, axis=1).reshape(len(ticks), len(names)), names


def window_statistics(stream: Stream, windows: Ticks, statistics: Sequence[Statistic]) -> Floats:
    """Return an array of windows by channels by statistics."""
    firsts = stream.times.searchsorted(windows.starts - TIME_TOLERANCE_S)
    lengths = stream.times.searchsorted(windows.ends - TIME_TOLERANCE_S) - firsts
    result = np.full((len(windows), len(stream.channels), len(statistics)), np.nan)
    filled = np.flatnonzero(lengths > 0)
    batch_size = max(1, _BATCH_VALUES // max(1, lengths.max(initial=0) * len(stream.channels)))
    for first in range(0, len(filled), batch_size):
        which = filled[first : first + batch_size]
        batch = _Batch(stream.values, firsts[which], lengths[which])
        with np.errstate(invalid="ignore", divide="ignore"):
            for position, statistic in enumerate(statistics):
                result[which, :, position] = _FORMULAS[statistic](batch)
    return result


class _Batch:
    """Windows as an array of windows by channels by samples, padded with NaN."""

    def __init__(self, values: Floats, firsts: Ints, lengths: Ints) -> None:
        offsets = np.arange(lengths.max())
        gathered = values.take(firsts[:, None] + offsets, axis=0, mode="clip").astype(float)
        gathered[offsets >= lengths[:, None]] = np.nan
        self.samples = np.ascontiguousarray(gathered.transpose(0, 2, 1))
        self.missing = np.isnan(self.samples)
        self.count = len(offsets) - self.missing.sum(axis=2)

    @cached_property
    def ordered(self) -> Floats:
        return np.sort(self.samples, axis=2)  # NaN sorts last

    @cached_property
    def mean(self) -> Floats:
        return np.where(self.missing, 0, self.samples).sum(axis=2) / self.count

    @cached_property
    def deviations(self) -> Floats:
        return np.where(self.missing, 0, self.samples - self.mean[..., None])

    @cached_property
    def squares(self) -> Floats:
        return self.deviations * self.deviations

    @cached_property
    def variance(self) -> Floats:
        return self.squares.sum(axis=2) / self.count

    def ranked(self, rank: Ints) -> Floats:
        return np.take_along_axis(self.ordered, rank[..., None], axis=2)[..., 0]

    def shape(self, factor: Floats, power: float, normal: float) -> Floats:
        """Return a standardised moment, less its value for a normal distribution."""
        moment = np.einsum("wcs,wcs->wc", self.squares, factor) / self.count
        constant = self.variance <= (1e-14 * self.mean) ** 2
        return np.where(constant, 0, moment / self.variance**power - normal)


_FORMULAS: dict[Statistic, Callable[[_Batch], Floats]] = {
    "mean": lambda batch: batch.mean,
    "sum": lambda batch: batch.mean * batch.count,
    "variance": lambda batch: batch.variance,
    "std": lambda batch: np.sqrt(batch.variance),
    "min": lambda batch: batch.ordered[..., 0],
    "max": lambda batch: batch.ranked(batch.count - 1),
    "range": lambda batch: batch.ranked(batch.count - 1) - batch.ordered[..., 0],
    "median": lambda b: (b.ranked((b.count - 1) // 2) + b.ranked(b.count // 2)) / 2,
    "skew": lambda batch: batch.shape(batch.deviations, 1.5, normal=0),
    "kurtosis": lambda batch: batch.shape(batch.squares, 2, normal=3),
}
