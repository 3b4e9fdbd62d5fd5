"""Soft labels from annotators' intervals."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearlab.arrays import Bools, Count, Floats, Probability, Seconds
from wearlab.errors import require_among
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks


@dataclass(kw_only=True)
class Votes(Storable):
    """Each class's fraction of the intervals that cover evenly spaced points of a tick.

    Ten points a second give SPHERE's targets.csv; overlap by duration does not.

    Attributes:
        variable: Which of the recording's annotations to count.
        points: How many points a tick, the first at its start.
        min_share: Leave a tick unlabelled unless one class covers this much of it. A span that is
            too short for that keeps the tick nearest its middle, if its class leads there.
    """

    variable: str
    points: Count = 10
    min_share: Probability = 0.0

    def label(self, recording: Recording, ticks: Ticks, classes: tuple[str, ...]) -> Floats:
        """Return the soft labels; NaN for a tick that no interval covers."""
        lengths = (ticks.ends - ticks.starts)[:, None]
        points = ticks.starts[:, None] + lengths * np.arange(self.points) / self.points
        points = points.round(9)  # so that 0.1 + 0.2 lies in a span that starts at 0.3
        votes = np.zeros((len(ticks), len(classes)))
        for spans in recording.annotations.get(self.variable, ()):
            weights = np.ones(len(spans)) if spans.weights is None else spans.weights
            for label in np.unique(spans.labels).tolist():
                require_among(label, classes, f"{recording.name} has the unknown label")
                own = spans.labels == label
                begun = _weight_until(points, spans.starts[own], weights[own])
                ended = _weight_until(points, spans.ends[own], weights[own])
                votes[:, classes.index(label)] += (begun - ended).sum(axis=1)
        votes[votes < 1e-9] = 0
        if self.min_share and votes.any():
            votes[~self._is_clear(votes, recording, ticks, classes)] = 0
        totals = votes.sum(axis=1, keepdims=True)
        return votes / np.where(totals > 0, totals, np.nan)

    def _is_clear(
        self, votes: Floats, recording: Recording, ticks: Ticks, classes: tuple[str, ...]
    ) -> Bools:
        """Tell which ticks meet `min_share`, or stand for a span."""
        is_clear: Bools = votes.max(axis=1) >= self.min_share * self.points - 1e-9
        leading, middles = np.array(classes)[votes.argmax(axis=1)], (ticks.starts + ticks.ends) / 2
        for spans in recording.annotations[self.variable]:
            own = (spans.starts + spans.ends) / 2
            nearest = np.interp(own, middles, np.arange(len(ticks))).round().astype(int)
            is_inside = (ticks.starts[nearest] <= own) & (own < ticks.ends[nearest])
            is_clear[nearest[is_inside & (leading[nearest] == spans.labels)]] = True
        return is_clear


def _weight_until(points: Floats, times: Floats, weights: Floats) -> Floats:
    """Return, for each point, the summed weights of the times that are not after it."""
    order = np.argsort(times)
    summed = np.concatenate([[0], np.cumsum(weights[order])])
    return summed[times[order].round(9).searchsorted(points, side="right")]


@dataclass(kw_only=True)
class Landings(Storable):
    """A tick is a landing if it lies near the start of an annotated step, of whatever length.

    Attributes:
        variable: Which of the recording's annotations holds the steps.
        step: Their label; spans with any other say that there is no step.
        within_s: How near.
    """

    variable: str = "step"
    step: str = "step"
    within_s: Seconds = 0.1

    classes: ClassVar[tuple[str, ...]] = ("none", "landing")

    def label(self, recording: Recording, ticks: Ticks, classes: tuple[str, ...]) -> Floats:
        """Return the fraction of annotators who saw a landing; NaN where none labelled a tick."""
        middles, votes = (ticks.starts + ticks.ends) / 2, np.zeros((len(ticks), 2))
        for spans in recording.annotations.get(self.variable, ()):
            starts = spans.starts[spans.labels == self.step]
            is_near = _within(middles, starts - self.within_s, starts + self.within_s)
            is_other = _within(middles, spans.starts, spans.ends) & ~is_near
            votes += np.column_stack([is_other, is_near])
        totals = votes.sum(axis=1, keepdims=True)
        return votes / np.where(totals > 0, totals, np.nan)


def _within(moments: Floats, starts: Floats, ends: Floats) -> Bools:
    begun, ended = (np.sort(each).searchsorted(moments, "right") for each in (starts, ends))
    return begun > ended
