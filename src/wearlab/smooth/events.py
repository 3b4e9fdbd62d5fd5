"""From each tick's probabilities to a table of events."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Floats
from wearlab.recording import Intervals
from wearlab.store import Storable
from wearlab.table import Ticks, runs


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
