"""Found steps beside marked ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wearlab.arrays import Positive
from wearlab.evaluate.events import comparisons
from wearlab.evaluate.scored import Evidence

_PAIRED_S = 0.1


@dataclass(kw_only=True)
class Excerpt:
    """A few seconds of one held-out recording, from its first marked event."""

    variable: str = "step"
    label: str = "step"
    seconds: Positive = 6.0
    title: str = "A few steps of a person whom the model never saw"
    caption: str = "The bars above the signal are the marked events and those that were found."

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw the acceleration's magnitude, and both kinds of event."""
        scored = evidence.scored
        span = max(scored.rows.pieces(), key=lambda each: each.stop - each.start)
        piece, found = scored.recordings()[scored.rows.piece[span.start]], scored.events(span)
        marks = [
            (start, end - start)
            for each in piece.annotations.get(self.variable, ())[:1]
            for start, end, label in zip(each.starts, each.ends, each.labels, strict=True)
            if label == self.label and piece.start <= start < piece.end
        ]
        first = max(min(marks, default=(piece.start,))[0] - 0.5, piece.start)
        stream = piece.stream("acceleration").between(first, first + self.seconds)
        bars, signal = figure.subplots(2, sharex=True, height_ratios=[1, 4])
        bars.broken_barh(marks, (0.6, 0.8), color="0.4")
        bars.broken_barh(np.column_stack([found.starts, found.ends - found.starts]), (-0.4, 0.8))
        bars.set(yticks=[0, 1], yticklabels=["found", "marked"], xlim=(first, first + self.seconds))
        signal.plot(stream.times, np.linalg.norm(stream.values, axis=1), "k", linewidth=0.8)
        signal.set(xlabel="time (s)", ylabel=f"acceleration ({stream.unit or 'normalised'})")


@dataclass(kw_only=True)
class TimingErrors:
    """How early or late the found starts and ends are."""

    variable: str = "step"
    label: str = "step"
    title: str = "How exact the starts and ends are"
    caption: str = "Found less marked time, for steps with both ends within 100 ms. Green is 20 ms."

    def draw(self, figure: Any, evidence: Evidence) -> None:
        """Draw a histogram for each end."""
        errors = [
            each.found[found] - each.true[true]
            for each in comparisons(evidence.scored, self.variable, self.label)
            for true, found in each.pairs("both", _PAIRED_S)
        ]
        errors_ms, panels = 1000 * np.reshape(errors, (-1, 2)), figure.subplots(1, 2, sharey=True)
        for axes, name, own in zip(panels, ("start", "end"), errors_ms.T, strict=True):
            axes.axvspan(-25, 25, color="C2", alpha=0.15, linewidth=0)
            axes.hist(own, np.arange(-105, 106, 10), rwidth=0.85)
            axes.set(xlabel=f"error of the {name} (ms)")
        panels[0].set(ylabel="steps")
