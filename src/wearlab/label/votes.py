"""Soft targets from annotators' intervals."""

from dataclasses import dataclass

import numpy as np

from wearlab.arrays import Count, Floats
from wearlab.errors import WearlabError, suggest
from wearlab.recording import Recording
from wearlab.store import Storable
from wearlab.table import Ticks


@dataclass(kw_only=True)
class Votes(Storable):
    """Each class's share of the intervals that cover evenly spaced points of a tick.

    Ten points a second give SPHERE's targets.csv; overlap by duration does not.

    Attributes:
        variable: Which of the recording's annotations to count.
        points: How many points a tick, the first at its start.
    """

    variable: str
    points: Count = 10

    def label(self, recording: Recording, ticks: Ticks, classes: tuple[str, ...]) -> Floats:
        """Return the shares; NaN for a tick that no interval covers."""
        lengths = (ticks.ends - ticks.starts)[:, None]
        points = ticks.starts[:, None] + lengths * np.arange(self.points) / self.points
        points = points.round(9)  # so that 0.1 + 0.2 lies in a span that starts at 0.3
        votes = np.zeros((len(ticks), len(classes)))
        for spans in recording.annotations.get(self.variable, ()):
            weights = np.ones(len(spans)) if spans.weights is None else spans.weights
            for label in np.unique(spans.labels).tolist():
                if label not in classes:
                    raise WearlabError(
                        f"{recording.name} has the unknown label '{label}'. "
                        + suggest(label, classes)
                    )
                own = spans.labels == label
                begun = _weight_until(points, spans.starts[own], weights[own])
                ended = _weight_until(points, spans.ends[own], weights[own])
                votes[:, classes.index(label)] += (begun - ended).sum(axis=1)
        votes[votes < 1e-9] = 0
        totals = votes.sum(axis=1, keepdims=True)
        return votes / np.where(totals > 0, totals, np.nan)


def _weight_until(points: Floats, times: Floats, weights: Floats) -> Floats:
    """Return, for each point, the summed weights of the times that are not after it."""
    order = np.argsort(times)
    summed = np.concatenate([[0], np.cumsum(weights[order])])
    return summed[times[order].round(9).searchsorted(points, side="right")]
