"""Statistics of each channel over each tick."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from annotated_types import Len

from wearlab.arrays import Count, Floats, Margin
from wearlab.features.summaries import summarise
from wearlab.parts import Columns
from wearlab.recording import Recording, Stream
from wearlab.store import Storable
from wearlab.table import Ticks

Statistic = Literal[
    "mean", "std", "min", "median", "max", "range", "sum", "variance", "skew", "kurtosis"
]


@dataclass(kw_only=True)
class Statistics(Storable):
    """Columns `<stream>_<channel>_<statistic>`.

    Missing samples are left out; a tick without samples gives NaN. `std` and `variance` are the
    population's, `kurtosis` is the excess, and a constant signal has skew and kurtosis 0.

    Attributes:
        streams: Which streams; all of them if None.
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
            for which, summary in summarise(stream.values, firsts, stops - firsts):
                block = np.empty((len(which), len(stream.channels), len(self.statistics)))
                for position, statistic in enumerate(self.statistics):
                    block[..., position] = getattr(summary, statistic)
                columns[which] = block.reshape(len(which), -1)
        columns[stops - firsts < self.min_samples] = np.nan
