"""From each tick's probabilities to a table of events."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearlab.arrays import Floats, NonNegative, Positive, Probability, Seconds, Size
from wearlab.errors import WearlabError, require_among
from wearlab.recording import TIME_TOLERANCE_S, Intervals
from wearlab.spans import runs
from wearlab.store import Storable
from wearlab.table import Ticks

_LONGEST_CYCLE_S = 4.0
_SMOOTH_TICKS = 3
_PEAK_EVENT_S = 0.1


@dataclass(kw_only=True)
class Runs(Storable):
    """Each run of ticks with the same likeliest class is an event.

    Attributes:
        background: A class whose runs are no events.
    """

    background: str | None = None

    def decode(self, ticks: Ticks, probabilities: Floats, classes: tuple[str, ...]) -> Intervals:
        """Return the events; overlapping ticks are split in the middle of their overlap."""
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
        shortest_s: A shorter run is no event.
        longest_s: A longer run is no event.
        sure: The probability that a run must reach somewhere.
        apart_s: The refractory period: a run that starts sooner after an event's start is no event.
        whole: Leave out a run at the piece's edge, whose true start or end is unknown.
        on_foot: Whether the sensor is on a foot, so that each event's stride can be measured.
    """

    label: str
    threshold: Probability = 0.5
    bridge_s: NonNegative = 0.0
    shortest_s: NonNegative = 0.0
    longest_s: Positive | None = None
    sure: Probability = 0.0
    apart_s: NonNegative = 0.0
    whole: bool = False
    on_foot: bool = True

    extra_columns: ClassVar[tuple[str, ...]] = ("duration_s", "cadence_per_min")

    def __post_init__(self) -> None:
        if self.longest_s is not None and self.longest_s < self.shortest_s:
            raise WearlabError("longest_s is below shortest_s, which leaves no event.")

    def decode(self, ticks: Ticks, probabilities: Floats, classes: tuple[str, ...]) -> Intervals:
        """Return the events in order of time; none overlaps another."""
        scores = probabilities[:, _column(self.label, classes)]
        likely = np.flatnonzero(scores > self.threshold)
        pauses_s = ticks.starts[likely[1:]] - ticks.ends[likely[:-1]]
        breaks = (np.diff(likely) > 1) & (pauses_s > self.bridge_s + TIME_TOLERANCE_S)
        events: list[tuple[float, float, str]] = []
        for run in runs(breaks, len(likely)):
            first, last = likely[run.start], likely[run.stop - 1]
            start, end = ticks.starts[first], ticks.ends[last]
            is_truncated = self.whole and (first == 0 or last == len(ticks) - 1)
            is_early = events and start - events[-1][0] < self.apart_s - TIME_TOLERANCE_S
            is_event = scores[likely[run]].max() >= self.sure and self._has_duration(end - start)
            if is_event and not (is_truncated or is_early):
                events.append((start, end, self.label))
        return Intervals.of(events)

    def measure(self, events: Intervals) -> Floats:
        """Return each event's duration, and its rate from the start before; none after a pause."""
        return np.column_stack([events.ends - events.starts, 60 / _cycles_s(events)])

    def _has_duration(self, seconds: float) -> bool:
        longest_s = self.longest_s or np.inf
        return self.shortest_s - TIME_TOLERANCE_S <= seconds <= longest_s + TIME_TOLERANCE_S


@dataclass(kw_only=True)
class PeakDecoder(Storable):
    """Instants of one class that come in series, such as landings: the peaks of its probability.

    An event starts at its peak, and is given 0.1 s.

    Attributes:
        label: The class.
        threshold: The least height of a peak.
        apart_s: Of two peaks that are nearer than this, the higher counts.
        pause_s: A longer pause ends a series.
        fewest: A series of fewer peaks is left out.
        sure: A series in which no peak is this high is left out.
    """

    label: str
    threshold: Probability = 0.5
    apart_s: Seconds = 0.3
    pause_s: Seconds = 2.0
    fewest: Size = 1
    sure: Probability = 0.0

    extra_columns: ClassVar[tuple[str, ...]] = ("step_time_s", "cadence_per_min")

    def decode(self, ticks: Ticks, probabilities: Floats, classes: tuple[str, ...]) -> Intervals:
        """Return the events in order of time; the ticks must be evenly spaced."""
        from scipy.ndimage import gaussian_filter1d
        from scipy.signal import find_peaks

        scores = probabilities[:, _column(self.label, classes)]
        if len(ticks) < 3:
            return Intervals.of([])
        apart = max(round(self.apart_s / (ticks.starts[1] - ticks.starts[0])), 1)
        smoothed = gaussian_filter1d(scores, _SMOOTH_TICKS)
        peaks = find_peaks(smoothed, height=self.threshold, distance=apart)[0]
        moments = (ticks.starts + ticks.ends)[peaks] / 2
        lasts_s = min(_PEAK_EVENT_S, self.apart_s / 2)
        return Intervals.of(
            (moment, moment + lasts_s, self.label)
            for series in runs(np.diff(moments) > self.pause_s, len(peaks))
            if len(peaks[series]) >= self.fewest and scores[peaks[series]].max() >= self.sure
            for moment in moments[series]
        )

    def measure(self, events: Intervals) -> Floats:
        """Return the time since the event before, and the rate; none for the first of a series."""
        cycles_s = _cycles_s(events, self.pause_s)
        return np.column_stack([cycles_s, 60 / cycles_s])


def _column(label: str, classes: tuple[str, ...]) -> int:
    require_among(label, classes, "evaluate.decoder.label: there is no class")
    return classes.index(label)


def _cycles_s(events: Intervals, longest_s: float = _LONGEST_CYCLE_S) -> Floats:
    since_s = np.diff(events.starts, prepend=-np.inf)
    return np.where(since_s <= longest_s, since_s, np.nan)
