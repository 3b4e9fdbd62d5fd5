"""From each tick's probabilities to a table of events."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats, NonNegative, Positive, Probability
from wearlab.errors import WearlabError, suggest
from wearlab.recording import TIME_TOLERANCE_S, Intervals
from wearlab.spans import runs
from wearlab.store import Storable
from wearlab.table import Ticks

_LONGEST_CYCLE_S = 4.0


@dataclass(kw_only=True)
class Runs(Storable):
    """Each run of ticks with the same likeliest class is an event, unless it is `background`."""

    background: str | None = None

    def decode(self, ticks: Ticks, probabilities: Floats, classes: tuple[str, ...]) -> Intervals:
        """Return the events; overlapping ticks part in the middle of their overlap."""
        likeliest = probabilities.argmax(axis=1)
        middles = (ticks.ends[:-1] + ticks.starts[1:]) / 2
        starts = np.concatenate([ticks.starts[:1], np.maximum(ticks.starts[1:], middles)])
        ends = np.concatenate([np.minimum(ticks.ends[:-1], middles), ticks.ends[-1:]])
        return Intervals.of(
            (starts[run.start], ends[run.stop - 1], classes[likeliest[run.start]])
            for run in runs(np.diff(likeliest) != 0, len(ticks))
            if classes[likeliest[run.start]] != self.background
        )


@dataclass(kw_only=True)
class Bursts(Storable):
    """Brief events of one class, such as steps: the runs of ticks in which it is likely.

    An event's start depends on later ticks only until the run has met these conditions.

    Attributes:
        label: The class.
        threshold: The probability above which it counts as likely.
        bridge_s: Runs with at most this much between them are one.
        sure: The probability that a run must reach.
        apart_s: A run that starts sooner than this after an event's start is no event.
        whole: Leave out a run at the piece's edge, whose true start or end is unknown.
    """

    label: str
    threshold: Probability = 0.5
    bridge_s: NonNegative = 0.0
    shortest_s: NonNegative = 0.0
    longest_s: Positive | None = None
    sure: Probability = 0.0
    apart_s: NonNegative = 0.0
    whole: bool = False

    extra_columns: ClassVar[tuple[str, ...]] = ("duration_s", "cadence_per_min")

    def __post_init__(self) -> None:
        if self.longest_s is not None and self.longest_s < self.shortest_s:
            raise WearlabError("longest_s is below shortest_s, which leaves no event.")

    def decode(self, ticks: Ticks, probabilities: Floats, classes: tuple[str, ...]) -> Intervals:
        """Return the events in order of time; none overlaps another."""
        if self.label not in classes:
            raise WearlabError(
                f"evaluate.decoder.label: there is no class '{self.label}'. "
                + suggest(self.label, classes)
            )
        chances = probabilities[:, classes.index(self.label)]
        likely = np.flatnonzero(chances > self.threshold)
        pauses_s = ticks.starts[likely[1:]] - ticks.ends[likely[:-1]]
        breaks = (np.diff(likely) > 1) & (pauses_s > self.bridge_s + TIME_TOLERANCE_S)
        events: list[tuple[float, float, str]] = []
        for run in runs(breaks, len(likely)):
            first, last = likely[run.start], likely[run.stop - 1]
            start, end = ticks.starts[first], ticks.ends[last]
            is_cut = self.whole and (first == 0 or last == len(ticks) - 1)
            is_early = events and start - events[-1][0] < self.apart_s - TIME_TOLERANCE_S
            is_sure = chances[likely[run]].max() >= self.sure
            if is_sure and self._lasts_right(end - start) and not (is_cut or is_early):
                events.append((start, end, self.label))
        return Intervals.of(events)

    def measure(self, events: Intervals) -> Floats:
        """Return each event's duration, and its rate from the start before; none after a pause."""
        since_s = np.diff(events.starts, prepend=-np.inf)
        cadence = np.where(since_s <= _LONGEST_CYCLE_S, 60 / since_s, np.nan)
        return np.column_stack([events.ends - events.starts, cadence])

    def _lasts_right(self, seconds: float) -> bool:
        longest_s = self.longest_s or np.inf
        return self.shortest_s - TIME_TOLERANCE_S <= seconds <= longest_s + TIME_TOLERANCE_S
