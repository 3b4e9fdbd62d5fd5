"""The ticks and labels of a number."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Interval

from wearlab.arrays import Floats, Fraction, NonNegative
from wearlab.errors import WearlabError
from wearlab.recording import TIME_TOLERANCE_S, Intervals, Recording
from wearlab.store import Storable
from wearlab.table import Ticks


@dataclass(kw_only=True)
class Aligned(Storable):
    """Ticks end to end on the recording's clock, so that they stay with the labels after a gap.

    Attributes:
        length_s: How long a tick is. `auto` follows how quickly the target changes.
        phase_s: When one of them starts. `auto` is when the target's spans do.
    """

    length_s: Annotated[float, Interval(ge=0.0001, le=86_400)] = 1.0
    phase_s: NonNegative = 0.0

    reach_s: ClassVar[float] = 0.0

    def ticks(self, recording: Recording) -> Ticks:
        """Return the ticks that lie within the piece, but for a hundredth of their length."""
        first, stop = ((t - self.phase_s) / self.length_s for t in (recording.start, recording.end))
        edges = np.arange(math.ceil(first - 0.01), math.floor(stop + 0.01) + 1) * self.length_s
        return Ticks(self.phase_s + edges[:-1], self.phase_s + edges[1:])


@dataclass(kw_only=True)
class Mean(Storable):
    """The mean of a number over the tick, and over the annotators or devices that give it.

    Attributes:
        variable: Which of the recording's annotations holds the number.
        least: The fraction of a tick for which it must be known.
    """

    variable: str
    least: Fraction = 0.75

    numeric: ClassVar[bool] = True

    def label(self, recording: Recording, ticks: Ticks, classes: tuple[str, ...]) -> Floats:
        """Return one column; NaN for a tick in a gap."""
        totals, counts = np.zeros((2, len(ticks)))
        for spans in recording.annotations.get(self.variable, ()):
            if spans.values is None:
                raise WearlabError(
                    f"{recording.name}: '{self.variable}' has classes and no numbers. For a study "
                    "folder, add data.source.numeric=true."
                )
            means = tick_means(spans, ticks, self.least)
            totals, counts = totals + np.nan_to_num(means), counts + ~np.isnan(means)
        return (totals / np.where(counts, counts, np.nan))[:, None]


def tick_means(spans: Intervals, ticks: Ticks, least: float) -> Floats:
    """Return the time-weighted mean in each tick of spans that are in order and do not overlap."""
    if not len(spans) or spans.values is None:
        return np.full(len(ticks), np.nan)
    edges, lengths = np.column_stack([spans.starts, spans.ends]).ravel(), spans.ends - spans.starts

    def within_ticks(amounts: Floats) -> Floats:
        until = np.cumulative_sum(amounts, include_initial=True).repeat(2)[1:-1]
        return np.interp(ticks.ends, edges, until) - np.interp(ticks.starts, edges, until)

    known_s, level = within_ticks(lengths), spans.values[0]
    known_s[known_s < least * (ticks.ends - ticks.starts) - TIME_TOLERANCE_S] = np.nan
    return level + within_ticks(lengths * (spans.values - level)) / known_s


def with_own_numbers(piece: Recording) -> Recording:
    """Return a piece without its recording's other numbers, which may be as many as samples."""

    def own(spans: Intervals) -> Intervals:
        if spans.values is None:
            return spans
        kept = slice(spans.ends.searchsorted(piece.start), spans.starts.searchsorted(piece.end))
        return Intervals.of_numbers(spans.starts[kept], spans.ends[kept], spans.values[kept])

    annotations = {name: tuple(map(own, each)) for name, each in piece.annotations.items()}
    return replace(piece, annotations=annotations)
