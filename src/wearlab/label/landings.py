"""Targets for events that are instants, such as a foot's landing."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wearlab.arrays import Bools, Floats, Seconds
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks


@dataclass(kw_only=True)
class Landings(Storable):
    """A tick is a landing if it lies near the start of a marked step, however long that lasts.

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
        """Return the share of the annotators who saw a landing; NaN where none labelled a tick."""
        middles, votes = (ticks.starts + ticks.ends) / 2, np.zeros((len(ticks), 2))
        for spans in recording.annotations.get(self.variable, ()):
            starts = spans.starts[spans.labels == self.step]
            is_near = _within(middles, starts - self.within_s, starts + self.within_s)
            is_other = _within(middles, spans.starts, spans.ends) & ~is_near
            votes += np.column_stack([is_other, is_near])
        totals = votes.sum(axis=1, keepdims=True)
        return votes / np.where(totals > 0, totals, np.nan)


def _within(moments: Floats, starts: Floats, ends: Floats) -> Bools:
    return np.sort(starts).searchsorted(moments, "right") > np.sort(ends).searchsorted(
        moments, "right"
    )
